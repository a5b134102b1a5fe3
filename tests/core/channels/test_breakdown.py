"""The parts of a gate's error, against closed forms and finite differences."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from gates import strings, transfer, unitary
from scipy.linalg import expm

from qtpipe.core.channels.breakdown import Breakdown, virtual_z
from qtpipe.core.channels.generators import amplification, rotation
from qtpipe.core.channels.named import named_gate
from qtpipe.core.channels.quantities import error_angles


def relaxation(*times):
    """Kraus operators, from t / T1 and t / T2 for each qubit."""
    each = []
    for stays, coherence in np.exp(-np.array(times)):
        rest = np.sqrt([0, stays - coherence**2])
        each.append([np.diag([1, coherence]), np.diag(rest), np.diag([np.sqrt(1 - stays)], 1)])
    return np.array([reduce(np.kron, x) for x in product(*each)])


def rz(*angles):
    return reduce(np.kron, [np.diag(np.exp([-0.5j * x, 0.5j * x])) for x in angles])


@pytest.mark.parametrize("gate", [named_gate("cz"), named_gate("cnot"), unitary(2)])
@pytest.mark.parametrize("is_before", [False, True])
def test_each_qubits_rates_are_found_on_either_side_of_the_gate(gate, is_before):
    noise = relaxation((0.004, 0.003), (0.001, 0.006))
    parts = Breakdown(transfer(gate @ noise if is_before else noise @ gate))
    found = [
        parts.rate(np.array(x)).value
        for x in ([2, 0, 0, 0], [1, 0, 2, 0], [0, 2, 0, 0], [0, 1, 0, 2])
    ]
    assert found == pytest.approx([0.004, 0.003, 0.001, 0.006], abs=5e-5)
    assert abs(parts.other_noise().value) < 2e-5 and parts.coherent(gate).value < 1e-6


def test_swap_leaves_only_sums_over_the_qubits():
    parts = Breakdown(transfer(relaxation((0.004, 0.003), (0.001, 0.006)) @ named_gate("swap")))
    assert not parts.sees(np.array([1, 0, 0, 0])) and parts.sees(np.array([1, 1, 0, 0]))
    assert parts.rate(np.array([2, 2, 0, 0])).value == pytest.approx(0.005)


def test_correlated_dephasing_is_left_over_and_the_parts_add_up():
    cz, zz = named_gate("cz"), np.diag([1, -1, -1, 1])
    turn = expm(-0.5j * 0.05 * zz)
    parts = Breakdown(transfer(np.array([0.997**0.5 * np.eye(4), 0.003**0.5 * zz]) @ turn @ cz))
    assert parts.other_noise().value == pytest.approx(0.003, rel=0.01)
    assert parts.coherent(cz).value == pytest.approx(np.sin(0.025) ** 2)
    total = parts.coherent(cz).value + parts.infidelity(parts.unitary).value
    assert parts.infidelity(cz).value == pytest.approx(total, rel=0.005)
    assert parts.angles(cz)[0] == pytest.approx(np.eye(15)[-1] * 0.05, abs=1e-9)


@pytest.mark.parametrize("qubits", [1, 2])
def test_each_gradient_is_the_derivative(qubits):
    rng, gate = np.random.default_rng(1), unitary(qubits)
    noisy = (
        relaxation(*[(0.02, 0.03)] * qubits) @ rotation(rng.normal(0, 0.2, 4**qubits - 1)) @ gate
    )
    change = rng.normal(size=(4**qubits,) * 2)
    here, up, down = (Breakdown(transfer(noisy) + x * change) for x in (0, 1e-3, -1e-3))
    for term in (
        lambda x: x.coherent(gate),
        lambda x: x.infidelity(x.unitary),
        lambda x: x.coherent(virtual_z(x.unitary, gate).gate),
        Breakdown.unitarity,
        Breakdown.leakage,
    ):
        slope = (term(up).value - term(down).value) / 2e-3
        assert np.vdot(term(here).gradient, change) == pytest.approx(slope, abs=2e-4)
    weights = np.ones(2 * qubits)
    slope = (up.rate(weights).value - down.rate(weights).value) / 2e-3
    assert np.vdot(here.rate(weights).gradient, change) == pytest.approx(slope, abs=0.02)
    slopes = (up.angles(gate)[0] - down.angles(gate)[0]) / 2e-3
    assert here.angles(gate)[1] @ np.tensordot(here.turns, change) == pytest.approx(
        slopes, abs=1e-3
    )


@pytest.mark.parametrize(
    ("name", "before"), [("cz", []), ("iswap", []), ("cnot", [1]), ("h,sx", [0, 1])]
)
def test_virtual_z_undoes_any_phases_on_either_side(name, before):
    target = named_gate(name)
    actual = rz(2.5, -0.4) @ target @ rz(0.3, -1.9)
    found = virtual_z(actual, target)
    earlier = np.zeros(2)
    earlier[found.before] = found.angles[2:]
    corrected = rz(*found.angles[:2]) @ actual @ rz(*earlier)
    assert found.before == before
    assert abs(np.vdot(target, corrected)) == pytest.approx(4)
    assert abs(np.vdot(found.gate, actual)) == pytest.approx(4)


@pytest.mark.parametrize("repeats", [1, 2, 4, 7])
def test_amplification_is_the_error_of_the_power(repeats):
    gate, angles = named_gate("sx,t"), 1e-7 * np.arange(1, 16)
    noisy = expm(-0.5j * np.tensordot(angles, strings(2)[1:], 1)) @ gate
    powers = (np.linalg.matrix_power(x, repeats) for x in (noisy, gate))
    assert amplification(gate, repeats) @ angles == pytest.approx(
        error_angles(*powers)[1:], abs=1e-9
    )
