"""What is reported of a state. docs/file_formats.md defines each field."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

from qtpipe.analysis.dense.fitting import summary_of
from qtpipe.analysis.dense.results import DenseEstimate, DenseResult
from qtpipe.analysis.entries import Quantity, Target
from qtpipe.analysis.records import JsonRecord
from qtpipe.analysis.results import Leading, Words
from qtpipe.analysis.rounding import fixed
from qtpipe.core.numerics.linalg import Array, spectrum
from qtpipe.estimation import Fit
from qtpipe.subjects.state.cuts import Cut, cut_sentences, find_cut

_LARGEST_PRINTED_MATRIX = 8


class StateTarget(Target):
    rho: Array
    spectrum: Array

    @classmethod
    def of(cls, rho: Array, name: str = "", note: str | None = None) -> Self:
        return cls(rho=rho, spectrum=spectrum(rho), name=name, note=note)


class PauliValues(JsonRecord):
    """A string that the settings do not measure has None for its value and its interval."""

    names: list[str]
    values: list[float | None]
    intervals: list[list[float] | None]
    simultaneous: bool  # whether the intervals hold for all the strings at once


class StateEstimate(DenseEstimate):
    matrix_name, eigenvalue = "rho", "Eigenvalue"
    properties = ("rho", "spectrum", "fidelity", "purity", "entropy", "concurrence", "negativity")

    rho: Array
    fidelity: float | None = None
    purity: float | None = None
    entropy: float | None = None
    concurrence: float | None = None
    negativity: float | None = None

    def main_names(self) -> tuple[str, ...]:
        return "fidelity", "purity", "negativity" if self.concurrence is None else "concurrence"

    def printed(self) -> list[str]:
        if len(self.rho) > _LARGEST_PRINTED_MATRIX:
            return []
        blocks = []
        for part, values in (("Real", self.rho.real), ("Imaginary", self.rho.imag)):
            lines = (" ".join(f"{fixed(value):>8}" for value in row) for row in values)
            blocks.append("\n".join([f"{part} part", *lines]))
        return blocks

    def arrays(self) -> dict[str, Array]:
        return {"rho": self.rho}


class StateResult(DenseResult):
    words = Words("state", "State", pictured="matrix")
    labels: ClassVar = {
        "fidelity": "Fidelity",
        "purity": "Purity",
        "entropy": "Entropy (bits)",
        "concurrence": "Concurrence",
        "negativity": "Negativity",
    }
    swept = ("fidelity", "purity")
    fidelity_name, drawn_in_full, narrower_design = "fidelity", "local settings", "more settings"

    estimates: Mapping[str, StateEstimate]
    target: StateTarget | None = None
    dims: list[int] | None = None  # empty if they are not known, and None before release 1.2
    cut: Cut | None = None
    unbiased_purity: Quantity | None = None
    renyi_entropy: Quantity | None = None
    paulis: PauliValues | None = None

    def unbiased(self) -> dict[str, Leading]:
        found = super().unbiased()
        if self.unbiased_purity:
            found["purity"] = Leading("Purity, unbiased", self.unbiased_purity)
        if self.renyi_entropy:
            found["renyi_entropy"] = Leading("Second Renyi entropy (bits)", self.renyi_entropy)
        return found

    def cut_text(self) -> str:
        return "|".join(",".join(map(str, side)) for side in self.cut.sides) if self.cut else ""

    def label(self, name: str) -> str:
        has_other_cuts = name == "negativity" and "," in self.cut_text()
        return f"{self.labels[name]} {self.cut_text()}" if has_other_cuts else self.labels[name]

    @classmethod
    def definitions(cls, results: Sequence[Self]) -> list[str]:
        cuts = {sentence for result in results for sentence in result._on_the_cut()[:1]}
        if len(cuts) <= 1:
            return [*cuts]
        return ["Entanglement is between the first half of the qubits, rounded down, and the rest."]

    def remarks(self) -> list[str]:
        subsystems, d = " ".join(self._on_the_cut()), self.dimension
        if self.estimates and self.dims == [] and any(d % x == 0 for x in range(2, d)):
            subsystems = (
                "The design does not show subsystems; --dims states them, for entanglement."
            )
        return [*self.on_intervals(), subsystems, *self.on_the_table()]

    def _on_the_cut(self) -> list[str]:
        if not self.dims or all(x.negativity is None for x in self.estimates.values()):
            return []
        # Release 1.2 stored no cut, and used the usual one.
        return cut_sentences(self.cut or find_cut(self.dims, [], None), self.dims)


def result_of_fit(fit: Fit) -> StateResult:
    estimates = {fit.method: StateEstimate(**vars(summary_of(fit)), rho=fit.rho)}
    return StateResult(
        design="", total_counts=0, confidence=0, seed=0, dimension=len(fit.rho), estimates=estimates
    )
