"""Whether the target was meant in another convention.

A wrong convention turns one state or channel into another, which no fit test can see.
"""

import math
from collections.abc import Callable

import numpy as np

from qtpipe.core.channels import forms
from qtpipe.core.numerics.bits import to_bits
from qtpipe.core.numerics.linalg import Array, dagger, inner
from qtpipe.core.states.quantities import fidelity

_GOOD_ENOUGH = 0.9  # a fidelity above this raises no doubt
_LARGEST_FOR_PHASES = 1024
_CONJUGATED = "conjugated, as the other sign of Y or of R would give"


def state_warnings(
    target: Array, fidelity_to: Callable[[Array], float], rho: Array | None, dims: tuple[int, ...]
) -> list[str]:
    """`rho` is a fit, if there is one, and `dims` has the levels of the subsystems."""
    if not (own := fidelity_to(target)) < _GOOD_ENOUGH:
        return []
    variants = {_CONJUGATED: target.conj()}
    if len(dims) > 1:
        order = np.arange(len(target)).reshape(dims[::-1]).T.ravel()
        name = "with its qubits in reverse order (Qiskit has qubit 0 on the right)"
        turned = target[order][:, order]
        variants = {name: turned} | variants | {f"{name}, and {_CONJUGATED}": turned.conj()}
    rivals = {
        f"to the target {name}": fidelity_to(state)
        for name, state in variants.items()
        if not np.allclose(state, target)
    }
    if found := _warnings("fidelity", own, rivals):
        return found
    if rho is None or set(dims) != {2} or len(target) > _LARGEST_FOR_PHASES:
        return []
    bits = to_bits(np.arange(len(target)), len(dims))
    angles = _best_phases(target.conj() * rho, bits)
    turn, degrees = np.exp(1j * bits @ angles), np.rint(np.degrees(angles)).astype(int)
    name = (
        "up to a local phase, that is, if the target's qubits were turned about Z by "
        f"{', '.join(map(str, degrees))} degrees, from the left"
    )
    return _warnings("fidelity", own, {name: fidelity_to(target * np.outer(turn, turn.conj()))})


def _best_phases(overlaps: Array, bits: Array) -> Array:
    """The angles a that maximise v* overlaps v for v = exp(i bits a), one qubit at a time."""
    qubits = bits.shape[1]

    def climbed(angles: Array) -> tuple[float, Array]:
        for qubit in [*range(qubits)] * 10:
            turn, is_one = np.exp(1j * bits @ angles), bits[:, qubit] == 1
            coherence = np.vdot(turn * is_one, overlaps @ (turn * ~is_one))
            angles[qubit] += np.angle(coherence) if abs(coherence) > 1e-9 else 0
        turn = np.exp(1j * bits @ angles)
        return float(np.vdot(turn, overlaps @ turn).real), np.angle(np.exp(1j * angles))

    # From no phase at all, which gives the plainest angles, and from elsewhere in case it sticks.
    starts = np.random.default_rng(0).uniform(-math.pi, math.pi, (3, qubits))
    plain, *others = map(climbed, [np.zeros(qubits), *starts])
    best = max(others, key=lambda found: found[0])
    return best[1] if best[0] > plain[0] + 0.01 else plain[1]


def channel_warnings(rho: Array, target: Array, gate: Array | None) -> list[str]:
    """`rho` and `target` are Choi states, and `gate` is the target as a unitary if it is one."""
    own = fidelity(rho[None], target)[0]
    if not own < _GOOD_ENOUGH:  # it is NaN for some estimates that are not physical
        return []
    if gate is not None:
        return gate_warnings(gate, own, lambda state: float(inner(state, rho)))
    rivals = {name: float(x) for name, x in _in_other_forms(rho, target).items()}
    return _warnings("process fidelity", own, rivals)


def gate_warnings(gate: Array, own: float, fidelity_to: Callable[[Array], float]) -> list[str]:
    """`own` is the fidelity to the gate, and `fidelity_to` gives that to another's Choi state."""
    if not own < _GOOD_ENOUGH:
        return []
    states = {name: forms.state_of_kraus(x) for name, x in _variants(gate).items()}
    rivals = {
        f"to the target {name}": fidelity_to(state)
        for name, state in states.items()
        if not np.allclose(state, forms.state_of_kraus(gate))
    }
    return _warnings("process fidelity", own, rivals)


def _warnings(quantity: str, own: float, rivals: dict[str, float]) -> list[str]:
    """Of the best rival, if it would remove at least half of the infidelity."""
    enough = max(own + 0.1, 0.5, (1 + own) / 2)
    if not (better := {name: x for name, x in rivals.items() if x >= enough}):
        return []
    best = max(better, key=lambda name: round(better[name], 9))
    comparison = f"the {quantity} is {own:.3f}, but would be {better[best]:.3f} {best}"
    return [f"{comparison}; check the conventions"]


def _in_other_forms(rho: Array, target: Array) -> dict[str, Array]:
    """The fidelity if the target's matrix was no Choi matrix."""
    chi, transfer = forms.chi_matrix(rho), forms.transfer_matrices(rho[None])[0]
    size = np.linalg.norm(target) * forms.input_dimension(rho)
    misread = "if the target, which was read as a Choi matrix, were a {} matrix"
    return {
        misread.format("chi"): fidelity(chi[None], target)[0],
        misread.format("transfer"): np.vdot(target, transfer).real / size,
    }


def _variants(gate: Array) -> dict[str, Array]:
    levels = np.arange(len(gate))
    turned = levels.reshape((2,) * (len(gate).bit_length() - 1)).T.ravel()
    z = np.diag((-1.0) ** np.bitwise_count(levels))
    pulses = "with Z on each qubit {} it, as the other --pulse-sense would give"
    return {
        "with its qubits in reverse order (a named gate's control is on the left, and Qiskit "
        "has qubit 0 on the right)": gate[turned][:, turned],
        "with only the inputs' qubits in reverse order": gate[:, turned],
        "with only the measured qubits in reverse order": gate[turned],
        _CONJUGATED: gate.conj(),
        "inverted": dagger(gate),
        "transposed": gate.T,
        pulses.format("before and after"): z @ gate @ z,
        pulses.format("before"): gate @ z,
        pulses.format("after"): z @ gate,
    }
