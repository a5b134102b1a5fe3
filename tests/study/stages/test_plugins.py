import numpy as np
import pytest

import qtpipe
from qtpipe.study.stages.plugins import fit_with_plugin, loss_with_plugin


@pytest.mark.usefixtures("own_imports")
def test_a_plugins_loss_may_be_complex_only_by_rounding(write):
    a, b = (np.array([qtpipe.random_state(2, 2, seed)]) for seed in (1, 2))
    path = write("def loss(a, b):\n    return (a @ b).trace(axis1=1, axis2=2)", "overlap.py")
    assert loss_with_plugin({"file": path}, a, b) == pytest.approx([np.vdot(a, b).real])
    path = write("def loss(a, b):\n    return a[:, 0, 1]", "entry.py")
    with pytest.raises(qtpipe.InputError, match="run 0 is not real"):
        loss_with_plugin({"file": path}, a, b)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ("np.eye(2)", r"shape \(2, 2\); expected \(3, 2, 2\)"),
        ("np.full((3, 2, 2), np.nan)", "NaN"),
        ("np.tile(np.tri(2), (3, 1, 1))", "run 0 is not Hermitian"),
        ("None", "must hold numbers"),
        ("((", "SyntaxError"),
    ],
)
@pytest.mark.usefixtures("own_imports")
def test_a_plugins_result_is_checked(write, result, message):
    path = write(f"import numpy as np\ndef fit(counts):\n    return {result}", "bad.py")
    with pytest.raises(qtpipe.InputError, match=message):
        fit_with_plugin(
            {"file": path}, qtpipe.simulate([1, 0], qtpipe.pauli_design(1), 9, 3, seed=1), 1
        )


@pytest.mark.parametrize(
    "result",
    ["rho, {'purity': (0, 1)}", "{'rho': rho}", "rho, [0] * 3, [1] * 3", "rho, np.full(3, 0.1)"],
)
@pytest.mark.usefixtures("own_imports")
def test_error_bars_returned_from_fit_are_shown_their_place(write, result):
    text = f"import numpy as np\nrho = [np.eye(2) / 2] * 3\nfit = lambda counts: ({result})"
    counts = qtpipe.simulate([1, 0], qtpipe.pauli_design(1), 9, 3, seed=1)
    with pytest.raises(qtpipe.InputError, match=r"a separate function intervals\(counts\)"):
        fit_with_plugin({"file": write(text, "bad.py")}, counts, 1)
