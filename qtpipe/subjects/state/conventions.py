"""The other conventions in which a target state may be meant."""

from collections.abc import Callable

import numpy as np

from qtpipe.analysis.dense.conventions import CONJUGATED, GOOD_ENOUGH, on_rivals
from qtpipe.core.numerics.linalg import Array, decompose
from qtpipe.core.states.quantities import is_pure
from qtpipe.subjects.state.local_gates import best_gates, euler_degrees, ket_of, turned_back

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
    ket = ket_of(target) if is_pure(target) else decompose(target)[1][:, 0]
    gates = best_gates(rho, ket, only_phases=True)
    turn, degrees = turned_back(np.ones(len(ket)), gates), np.rint(-euler_degrees(gates)[:, 2])
    name = (
        "up to a local phase, that is, if the target's qubits were turned about Z by "
        f"{', '.join(map(str, degrees.astype(int)))} degrees, from the left"
    )
    return on_rivals("fidelity", own, {name: fidelity_to(target * np.outer(turn, turn.conj()))})
