"""What is reported of a state. docs/file_formats.md defines each field."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

from qtpipe.analysis.dense.fitting import summary_of
from qtpipe.analysis.dense.results import DenseEstimate, DenseResult
from qtpipe.analysis.entries import Quantity, Target
from qtpipe.analysis.paragraph import percent
from qtpipe.analysis.records import JsonRecord
from qtpipe.analysis.results import Leading, Listing, Words
from qtpipe.analysis.rounding import fixed
from qtpipe.core.numerics.linalg import Array, spectrum
from qtpipe.estimation import Fit
from qtpipe.subjects.state.cuts import Cut, Cuts, cut_sentences, sides_text
from qtpipe.subjects.state.verdicts import Verdicts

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
    verdicts: Verdicts | None = None

    def unbiased(self) -> dict[str, Leading]:
        found = super().unbiased()
        if self.unbiased_purity:
            found["purity"] = Leading("Purity, unbiased", self.unbiased_purity)
        if self.renyi_entropy:
            found["renyi_entropy"] = Leading("Second Renyi entropy (bits)", self.renyi_entropy)
        return found

    def cut_text(self) -> str:
        return sides_text(self.cut.sides) if self.cut else ""

    def further_estimates(self) -> dict[str, Quantity]:
        found = self.verdicts and self.verdicts.up_to_unitaries
        return {"the fidelity up to local unitaries": found.fidelity} if found else {}

    def listings(self) -> list[Listing]:
        if not self.verdicts:
            return []
        sides = self.cut.sides if self.cut else [[*range(len(self.dims or ()))]]
        condition = "if the measurement is as modelled"
        if self.goodness_of_fit and not self.goodness_of_fit.consistent:
            condition = "NOT SAFE, as the model of the measurement fails the fit test"
        condition = f"post-selected, {condition}" if self.post_selection else condition
        fidelity = self.unbiased_fidelity.value if self.unbiased_fidelity else 0
        return self.verdicts.listings([x for side in sides for x in side], condition, fidelity)

    def findings(self) -> list[str]:
        sentences = super().findings()
        if self.verdicts and (witness := self.verdicts.witness):
            sentences.append(
                f"Against the bound of {witness.bound:.4g} that the target's largest Schmidt "
                f"coefficient sets, that {witness.in_words(len(self.dims or ()))}, if the "
                "measurement is as modelled."
            )
        return [*sentences, *self._on_the_verdicts()]

    def _on_the_verdicts(self) -> list[str]:
        if not (verdicts := self.verdicts):
            return []
        chosen = ["local corrections"] if verdicts.up_to_phases else []
        chosen += ["CHSH axes"] if verdicts.chsh else []
        sentences = []
        if chosen:
            sentences.append(
                f"The {' and the '.join(chosen)} were chosen on a fifth of the shots, and scored "
                "on the rest."
            )
        if verdicts.chsh:
            sentences.append("The CHSH value is inferred from tomography, and is no Bell test.")
        if verdicts.cuts:
            sentences.append(f"Each bound on a negativity holds at the {percent(self)} level.")
        return sentences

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
        return [
            *self.on_intervals(),
            subsystems,
            " ".join(self._on_the_verdicts()),
            *self.on_the_table(),
        ]

    def _on_the_cut(self) -> list[str]:
        if not self.dims or all(x.negativity is None for x in self.estimates.values()):
            return []
        # Release 1.2 stored no cut, and used the usual one.
        sentences = cut_sentences(self.cut or Cuts(self.dims, []).usual(), self.dims)
        return sentences[:1] if self.verdicts and self.verdicts.cuts else sentences


def result_of_fit(fit: Fit) -> StateResult:
    estimates = {fit.method: StateEstimate(**vars(summary_of(fit)), rho=fit.rho)}
    return StateResult(
        design="", total_counts=0, confidence=0, seed=0, dimension=len(fit.rho), estimates=estimates
    )
