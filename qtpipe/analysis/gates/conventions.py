"""The other conventions in which a target gate may be meant."""

from collections.abc import Callable

import numpy as np

from qtpipe.analysis.dense.conventions import CONJUGATED, GOOD_ENOUGH, on_rivals
from qtpipe.core.channels import forms
from qtpipe.core.numerics.linalg import Array, dagger, inner
from qtpipe.core.states.quantities import fidelity


def channel_warnings(rho: Array, target: Array, gate: Array | None) -> list[str]:
    """`rho` and `target` are Choi states, and `gate` is the target as a unitary if it is one."""
    own = fidelity(rho[None], target)[0]
    if not own < GOOD_ENOUGH:  # it is NaN for some estimates that are not physical
        return []
    if gate is not None:
        return gate_warnings(gate, own, lambda state: float(inner(state, rho)))
    rivals = {name: float(x) for name, x in _in_other_forms(rho, target).items()}
    return on_rivals("process fidelity", own, rivals)


def gate_warnings(gate: Array, own: float, fidelity_to: Callable[[Array], float]) -> list[str]:
    """`own` is the fidelity to the gate, and `fidelity_to` gives that to another's Choi state."""
    if not own < GOOD_ENOUGH:
        return []
    states = {name: forms.state_of_kraus(x) for name, x in _variants(gate).items()}
    rivals = {
        f"to the target {name}": fidelity_to(state)
        for name, state in states.items()
        if not np.allclose(state, forms.state_of_kraus(gate))
    }
    return on_rivals("process fidelity", own, rivals)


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
        CONJUGATED: gate.conj(),
        "inverted": dagger(gate),
        "transposed": gate.T,
        pulses.format("before and after"): z @ gate @ z,
        pulses.format("before"): gate @ z,
        pulses.format("after"): z @ gate,
    }
