"""The other conventions in which a target state may be meant."""

import math
from collections.abc import Callable

import numpy as np

from qtpipe.analysis.dense.conventions import CONJUGATED, GOOD_ENOUGH, on_rivals
from qtpipe.core.numerics.bits import to_bits
from qtpipe.core.numerics.linalg import Array

_LARGEST_FOR_PHASES = 1024


def state_warnings(
    target: Array, fidelity_to: Callable[[Array], float], rho: Array | None, dims: tuple[int, ...]
) -> list[str]:
    """`rho` is a fit, if there is one, and `dims` has the levels of the subsystems."""
    if not (own := fidelity_to(target)) < GOOD_ENOUGH:
        return []
    variants = {CONJUGATED: target.conj()}
    if len(dims) > 1:
        order = np.arange(len(target)).reshape(dims[::-1]).T.ravel()
        name = "with its qubits in reverse order (Qiskit has qubit 0 on the right)"
        turned = target[order][:, order]
        variants = {name: turned} | variants | {f"{name}, and {CONJUGATED}": turned.conj()}
    rivals = {
        f"to the target {name}": fidelity_to(state)
        for name, state in variants.items()
        if not np.allclose(state, target)
    }
    if found := on_rivals("fidelity", own, rivals):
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
    return on_rivals("fidelity", own, {name: fidelity_to(target * np.outer(turn, turn.conj()))})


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
