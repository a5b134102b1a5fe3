"""The result of a mode. docs/modes.md defines each field."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field
from typing import ClassVar, Self

from qtpipe.analysis.entries import FitTest, Quantity, Target
from qtpipe.analysis.records import JsonRecord
from qtpipe.analysis.results import Leading, Listing, MethodResult, Result, Words
from qtpipe.analysis.rounding import TableCell, fixed
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import p_text

_MOST_ROWS = 16  # of photon numbers in a table; the figure and the JSON have all
_CONVENTIONS = {
    "homodyne": "The quadrature at the phase θ is x cos θ + p sin θ, with α = (x + ip)/√2, so the "
    "vacuum has the variance 1/2.",
    "heterodyne": "A sample is a value of α = (x + ip)/√2, so an ideal detector gives the vacuum "
    "a mean |α|² of 1.",
    "parity": "The parity at α = (x + ip)/√2 is that of D(−α) ρ D(α), so a coherent state peaks at "
    "its own α.",
}


class ModeTarget(Target):
    state: Array  # a ket if it is pure


class ModeFitTest(FitTest):
    """Its `deviance` is Pearson's chi-squared, which says nothing if the noise was fitted."""

    noise_is_fitted: bool

    def statistic_text(self) -> str:
        if self.noise_is_fitted:
            return "the residuals were tested for a pattern"
        return f"chi-squared {self.deviance:.1f}, expected {self.expected:.1f}"

    def method_sentence(self) -> str:
        return f"Goodness of fit: {self.statistic_text()}, p {p_text(self.p_value)}."


class Observed(JsonRecord):
    """The data as they are drawn: a value and a residual at each place."""

    x: Array
    y: Array
    values: Array
    residuals: Array


class ModeEstimate(MethodResult):
    rho: Array
    fidelity: float | None = None
    purity: float
    mean_photons: float

    def further_rows(self) -> dict[str, TableCell]:
        own = {"Fidelity": self.fidelity, "Purity": self.purity, "Mean photons": self.mean_photons}
        return {f"{k} of the fit": ("" if x is None else fixed(x), "") for k, x in own.items()}

    def arrays(self) -> dict[str, Array]:
        return {"rho": self.rho}


class ModeResult(Result):
    words = Words(
        "state",
        "Mode",
        pictured="Wigner function",
        suspects="the scale of the axes, the contrast,",
        conventions="<p>Matrices are in the Fock basis. The Wigner function W(α) has the integral "
        "1 over the complex plane, and lies between ±2/π. The fidelity is ⟨ψ|ρ|ψ⟩, or for a mixed "
        "target Uhlmann's, squared.</p>",
    )
    swept: ClassVar = ("fidelity", "purity", "mean_photons", "negativity")

    estimates: Mapping[str, ModeEstimate] = field(default_factory=dict)
    goodness_of_fit: ModeFitTest | None = None
    target: ModeTarget | None = None
    measurement: str = field()
    levels: int
    levels_chosen: bool  # from the data, and not by the user
    is_sound: bool  # whether every check passed
    fidelity: Quantity | None = None
    purity: Quantity
    mean_photons: Quantity
    negativity: Quantity
    wigner_minimum: Quantity
    parity: Quantity
    squeezing: Quantity
    antisqueezing: Quantity
    squeezing_degrees: float
    contrast: Quantity | None = None
    offset: Quantity | None = None
    noise: float | None = None
    photon_numbers: list[Quantity]
    observed: Observed

    def data_phrase(self) -> str:
        return f"{self.total_counts:,.0f} {self.design}"

    def leading(self) -> dict[str, Leading]:
        labels = {"fidelity": "Fidelity", "purity": "Purity", "mean_photons": "Mean photon number"}
        labels["negativity"] = "Wigner negativity"
        return {
            name: Leading(label, quantity, is_doubtful=not self.is_sound)
            for name, label in labels.items()
            if (quantity := getattr(self, name))
        }

    def fidelity_to_compare(self) -> Quantity | None:
        return self.fidelity

    def further_columns(self) -> dict[str, Quantity]:
        own = {name: x for name, x in self.quantities().items() if name != "fidelity"}
        return own | {f"photons_{n}": x for n, x in enumerate(self.photon_numbers[:_MOST_ROWS])}

    def further_estimates(self) -> dict[str, Quantity]:
        return {"the fidelity": self.fidelity} if self.fidelity else {}

    def verdict(self) -> str:
        return "DOUBTFUL" if super().verdict() == "ok" and not self.is_sound else super().verdict()

    def listings(self) -> list[Listing]:
        along = f"at the phase {round(self.squeezing_degrees) % 180}°"
        rows = [
            ("Squeezing (dB)", self.squeezing, f"below the vacuum's variance, {along}"),
            ("Antisqueezing (dB)", self.antisqueezing, "above it, at right angles"),
            ("Least W(α)", self.wigner_minimum, "-0.6366 is the least possible"),
            ("Parity", self.parity, ""),
            ("Contrast", self.contrast, "fitted"),
            ("Offset", self.offset, "fitted"),
        ]
        numbers = [*enumerate(self.photon_numbers)]
        likeliest = sorted(numbers, key=lambda x: -x[1].value)[:_MOST_ROWS]
        chances = [(str(n), x.in_table(), "") for n, x in sorted(likeliest, key=lambda x: x[0])]
        title = "The likeliest photon numbers" if numbers[_MOST_ROWS:] else "Photon numbers"
        return [
            Listing("Further properties", [(k, x.in_table(), note) for k, x, note in rows if x]),
            Listing(title, chances),
        ]

    def assumptions(self) -> list[str]:
        how = "chosen from the data" if self.levels_chosen else "as given"
        return [f"The state is taken to lie within {self.levels} Fock levels, {how}."]

    def _on_the_detector(self) -> Iterator[str]:
        yield _CONVENTIONS[self.measurement]
        if self.noise:
            yield "With no shots given, all values are taken to be equally noisy."
        fault = "contrast" if self.measurement == "parity" else "efficiency"
        if any(f"{fault} of" in x for x in self.corrections or []):
            yield f"The intervals take the {fault} as exact."
        elif not self.contrast:
            yield f"The {fault} is taken as 1, so the detector's faults count as the state's."

    def findings(self) -> list[str]:
        if not self.noise:
            return []
        return [f"The residuals give each parity a noise of {self.noise:.2g}."]

    @classmethod
    def definitions(cls, results: Sequence[Self]) -> list[str]:
        return [
            *dict.fromkeys(text for x in results for text in x._on_the_detector()),
            "Numbers with intervals have ML's bias removed; quote those, and not the fit's own.",
            "The negativity is the integral of |W|, less 1.",
        ]

    def remarks(self) -> list[str]:
        return [" ".join([*self.assumptions(), *self.definitions([self]), *self.findings()])]
