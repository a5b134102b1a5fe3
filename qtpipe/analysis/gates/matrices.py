"""The matrices of a channel in a report, and their conventions."""

from typing import Any, Self

from qtpipe.analysis.entries import Target
from qtpipe.core.channels import forms
from qtpipe.core.numerics.linalg import Array, spectrum

CONVENTIONS = """<p>The leftmost qubit is the first tensor factor.
For the channel Λ in dimension d:</p>
<ul>
<li>The Choi matrix is J = Σ |i⟩⟨j| ⊗ Λ(|i⟩⟨j|), so the input comes first and the trace is d.
The Kraus weights, or spectrum, are the eigenvalues of J/d.</li>
<li>The Pauli transfer matrix has Tr(P Λ(Q))/d in the row of P and the column of Q.</li>
<li>The χ matrix gives Λ(ρ) = Σ χ<sub>PQ</sub> P ρ Q, and has trace 1.</li>
<li>The process (or entanglement) fidelity F is that between the two matrices J/d.
The average gate fidelity is (dF + 1)/(d + 1).</li>
<li>The diamond distance is the diamond norm of the difference, with no factor of ½.</li>
</ul>"""


def matrices_of(state: Array) -> dict[str, Any]:
    """The forms of a Choi state that a target and an estimate both hold."""
    return {
        "choi": forms.input_dimension(state) * state,
        "transfer": forms.transfer_matrices(state[None])[0],
        "chi": forms.chi_matrix(state),
    }


class ChannelTarget(Target):
    choi: Array
    transfer: Array
    chi: Array
    spectrum: Array

    @classmethod
    def of(cls, state: Array, name: str = "", note: str | None = None) -> Self:
        return cls(**matrices_of(state), spectrum=spectrum(state), name=name, note=note)
