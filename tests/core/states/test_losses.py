import numpy as np
import pytest
from numpy.linalg import cholesky
from numpy.testing import assert_allclose

from qtpipe import InputError, loss, random_state


@pytest.mark.parametrize("seed", range(5))
def test_losses_match_their_definitions(seed):
    rng = np.random.default_rng(seed)
    a, b = (random_state(2, spectrum=rng.dirichlet(np.ones(4)), seed=rng) for _ in range(2))
    expected = {
        "frobenius": np.linalg.norm(a - b) ** 2,
        "trace": np.linalg.norm(a - b, "nuc"),
        "operator": np.linalg.norm(a - b, 2),
        # SciPy's sqrtm would lose nine digits here in its older releases.
        "bures": 2 - 2 * np.linalg.norm(cholesky(a).conj().T @ cholesky(b), "nuc"),
        "hellinger": 2 - 2 * np.sqrt(np.linalg.eigvalsh(a) * np.linalg.eigvalsh(b)).sum(),
    }
    for name, value in expected.items():
        assert_allclose(loss(name, [a, b], b), [value, 0], atol=1e-12)


def test_bures_is_accurate_for_pure_states():
    a, b = random_state(4, 1, 1), random_state(4, 1, 2)
    assert_allclose(loss("bures", a, b), 2 - 2 * np.sqrt(np.trace(a @ b).real), atol=1e-12)


@pytest.mark.parametrize("name", ["bures", "hellinger"])
def test_state_losses_refuse_rather_than_clip(name):
    with pytest.raises(InputError, match="states only"):
        loss(name, np.diag([1.001, -0.001]), np.eye(2) / 2)
