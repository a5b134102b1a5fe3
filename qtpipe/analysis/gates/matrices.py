"""The matrices of a channel in a report, and their conventions."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from qtpipe.analysis.entries import Quantity, Target
from qtpipe.core.channels import forms
from qtpipe.core.channels.quantities import average_fidelity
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


def as_average(process: Quantity, d: int, kept: float = 1) -> Quantity:
    """The average gate fidelity, from a process fidelity and the share that does not leak."""
    numbers = np.array([process.value, *(process.interval or [])])
    value, *interval = average_fidelity(numbers, d, kept).tolist()
    return replace(process, value=value, interval=interval, stderr=None)


class ChannelTarget(Target):
    choi: Array
    transfer: Array
    chi: Array
    spectrum: Array

    @classmethod
    def of(cls, state: Array, name: str = "", note: str | None = None) -> Self:
        return cls(**matrices_of(state), spectrum=spectrum(state), name=name, note=note)
