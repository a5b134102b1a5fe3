"""The maps of a mode, against QuTiP and the textbook."""

import mode_reference as reference
import numpy as np
import pytest
import qutip
from scipy.integrate import quad
from scipy.ndimage import gaussian_filter

from qtpipe.core.maps.linear_map import as_matrix
from qtpipe.core.modes.hermite import WignerExpansion
from qtpipe.core.modes.maps import DisplacedParity, HeterodyneMap, HomodyneMap, ParityMap
from qtpipe.core.modes.simulate import square_grid
from qtpipe.core.numerics.linalg import from_real, inner

RHO = qutip.rand_dm(7, seed=1).full()
PHASES, EDGES = np.array([0, 0.7, 4]), np.array([-2, -0.5, 0.1, 1.5])
HARMONICS = np.exp(1j * np.outer(PHASES, np.arange(10)))
SCATTERED = np.random.default_rng(1).normal(0, 1.2, 40).view(complex)
MAPS = {
    "homodyne": HomodyneMap(7, HARMONICS, EDGES, 0.6),
    "own bins": HomodyneMap(7, HARMONICS, EDGES + PHASES[:, None], 0.2),
    "heterodyne": HeterodyneMap(7, EDGES, EDGES[1:], 1.5),
    "grid": ParityMap(5, square_grid(2, 4)[1:], 0.8, 0.1, (1, -1)),
    "scattered": ParityMap(7, SCATTERED, 1, 0, ()),
}


@pytest.mark.parametrize("points", [SCATTERED, square_grid(2.5, 4)], ids=["scattered", "grid"])
def test_a_parity_is_that_of_the_state_displaced_in_a_far_larger_space(points):
    expected = [reference.parity(RHO, alpha) for alpha in points]
    assert DisplacedParity(7, points).apply(RHO) == pytest.approx(expected, abs=1e-9)


def test_it_holds_at_the_most_levels():
    rho, axis = qutip.rand_dm(100, seed=2).full(), np.linspace(-9, 9, 5)
    expected = np.pi / 2 * reference.wigner_grid(rho, axis).ravel()
    assert DisplacedParity(100, square_grid(9, 5)).apply(rho) == pytest.approx(expected, abs=1e-9)
    assert np.linalg.norm(WignerExpansion(100).apply(rho)) == pytest.approx(np.linalg.norm(rho))


@pytest.mark.parametrize("efficiency", [1, 0.55, 0.1])
def test_a_homodyne_bin_is_the_integral_of_the_density_after_loss(efficiency):
    rho, ends = reference.lossy(RHO, efficiency) if efficiency < 1 else RHO, [-12, *EDGES, 12]
    expected = [
        [
            quad(lambda x, y=phase: reference.density(rho, [x], y)[0], *ends[i : i + 2])[0]
            for i in range(5)
        ]
        for phase in PHASES
    ]
    found = HomodyneMap(7, HARMONICS, EDGES, efficiency).apply(RHO)
    assert found == pytest.approx(np.array(expected), abs=1e-7)


@pytest.mark.parametrize("noise", [0, 1.5])
def test_a_heterodyne_cell_holds_the_blurred_q_function(noise):
    edges, step = np.linspace(-8, 8, 321, retstep=True)
    centres = edges[:-1] + step / 2
    q = qutip.qfunc(qutip.Qobj(RHO), centres, centres, g=2).T
    found = HeterodyneMap(7, edges, edges, noise).apply(RHO).reshape(322, 322)[1:-1, 1:-1]
    expected = gaussian_filter(q, np.sqrt(noise / 2) / step, truncate=6)
    assert np.abs(found / step**2 - expected).max() < 5e-5


@pytest.mark.parametrize("name", MAPS)
def test_each_is_a_povm_with_its_adjoint(name):
    linear_map, rng = MAPS[name], np.random.default_rng(2)
    effects = from_real(as_matrix(linear_map).T.reshape(linear_map.settings, -1, 7, 7))
    assert np.linalg.eigvalsh(effects).min() > -1e-12
    assert np.abs(effects.sum(axis=1) - np.eye(7)).max() < 1e-10
    tables = rng.normal(size=(2, 3, linear_map.settings, linear_map.outcomes))
    matrices = from_real(rng.normal(size=(2, 3, 7, 7)))
    expected = inner(linear_map.apply(matrices), tables)
    assert inner(matrices, linear_map.adjoint(tables)) == pytest.approx(expected)
