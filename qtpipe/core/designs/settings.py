"""Settings that have a basis on each qubit, of a register that may be too wide for a design."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qtpipe.core.designs.design import Design
from qtpipe.core.designs.labels import Labels
from qtpipe.core.designs.local import LocalDesign, basis_effects, pauli_factors
from qtpipe.core.designs.pauli import pauli_design
from qtpipe.core.designs.preparations import Preparations
from qtpipe.core.numerics.codes import compact, first_rows
from qtpipe.core.numerics.linalg import Array


@dataclass
class Settings:
    """The distinct settings. `words[s, q]` picks the label and the basis of qubit q.

    In a process, each input makes a setting of its own.
    """

    index: Array  # of each row's setting
    words: Array
    labels: list[str]
    bases: Array  # (labels, 2, 2), with the vector of outcome 0 as the first column
    kind: str  # pauli, polarisation or other
    numbers: list[int] | None = None  # of the qubits, where settings such as X3 Y5 give them
    prepared: Preparations | None = None  # with a row for each setting

    @property
    def qubits(self) -> int:
        return self.words.shape[1]

    @property
    def names(self) -> list[str]:
        joint = "" if max(map(len, self.labels)) == 1 else " "
        return [joint.join(row) for row in np.array(self.labels)[self.words].tolist()]

    @cached_property
    def skipped(self) -> Array:
        """(settings, qubits): where a Pauli setting has I."""
        return np.array([self.kind == "pauli" and x == "I" for x in self.labels])[self.words]

    @property
    def axes(self) -> Array:
        """(labels, 3): the Bloch vector of each basis's outcome 0, or zeros for a Pauli I."""
        found = 2 * pauli_factors(basis_effects(self.bases))[:, 0, 1:]
        found[[self.kind == "pauli" and x == "I" for x in self.labels]] = 0
        return found

    def keeping(self, qubits: list[int], rows: Array | slice = slice(None)) -> "Settings":
        """These qubits and rows alone, with settings that are then alike made one, and sorted."""
        used, index = np.unique_inverse(self.index[rows])
        words, prepared = self.words[used].take(qubits, axis=1), self.prepared
        if prepared:  # inputs that are for all the measured qubits lose the same ones
            is_as_wide = prepared.words.shape[1] == self.qubits
            prepared = prepared.take(used, qubits if is_as_wide else slice(None))
        first = first_rows(codes := compact(*(prepared.words.T if prepared else ()), *words.T))
        prepared = prepared and prepared.take(first)
        return replace(self, index=codes[index], words=words[first], prepared=prepared)


def design_of(settings: Settings) -> Design:
    if settings.kind == "pauli" and not settings.skipped.any():
        return pauli_design(settings.qubits, settings.names)
    factors = pauli_factors(basis_effects(settings.bases))[settings.words]
    factors[settings.skipped] = [[1, 0, 0, 0], [0, 0, 0, 0]]
    photons = settings.kind == "polarisation" or "H" in settings.labels
    labels = Labels(np.array(settings.names), levels="HV" if photons else "01")
    return LocalDesign(factors).labelled(labels)
