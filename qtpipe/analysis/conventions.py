"""Whether a channel's target was meant in another convention.

A wrong convention turns one channel into another, which no fit test can see.
"""

import numpy as np

from qtpipe.channels import forms
from qtpipe.numerics.linalg import Array, dagger, inner
from qtpipe.states.quantities import fidelity


def convention_warnings(rho: Array, target: Array, gate: Array | None) -> list[str]:
    """`rho` and `target` are Choi states, and `gate` is the target as a unitary if it is one."""
    own = fidelity(rho[None], target)[0]
    if not own < 0.9:  # it is NaN for some estimates that are not physical
        return []
    if gate is None:
        rivals = _in_other_forms(rho, target)
    else:
        states = {name: forms.state_of_kraus(x) for name, x in _variants(gate).items()}
        rivals = {f"to the target {name}": inner(x, rho) for name, x in states.items()}
    best = max(rivals, key=lambda name: round(float(rivals[name]), 9))
    if not rivals[best] >= max(own + 0.1, 0.5, (1 + own) / 2):
        return []
    return [
        f"the process fidelity is {own:.3f}, but would be {rivals[best]:.3f} {best}; check the "
        "conventions"
    ]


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
        "conjugated, as the other sign of Y or of R would give": gate.conj(),
        "inverted": dagger(gate),
        "transposed": gate.T,
        pulses.format("before and after"): z @ gate @ z,
        pulses.format("before"): gate @ z,
        pulses.format("after"): z @ gate,
    }
