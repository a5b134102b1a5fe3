"""What the results of states and channels have in common, and the remarks on them."""

from collections.abc import Iterator, Mapping
from typing import ClassVar, Self

from qtpipe.analysis.entries import UNDETERMINED, Quantity
from qtpipe.analysis.paragraph import percent, randomised_sentence
from qtpipe.analysis.results import Leading, MethodResult, Result
from qtpipe.analysis.rounding import TableCell, cell
from qtpipe.core.numerics.linalg import Array

_SHOWN_EIGENVALUES = 4
# An interval of a fidelity that is wider than this says next to nothing.
_USELESS_WIDTH = 0.5
_MUCH_WIDER = 3
_UNBIASED_METHODS = {
    "linear": "an unbiased linear estimate",
    "cross-fitted": "an unbiased estimate in which a fit to four fifths of the shots is corrected "
    "by weighted least squares on the last fifth, and the five results are averaged",
    "shadows": "classical shadows with a control variate, which are unbiased over the draw of the "
    "{drawn}",
    "pairs": "pairs of shots that see the same Pauli string, which are unbiased over the draw of "
    "the settings",
}


class DenseEstimate(MethodResult):
    """`intervals`, `stderr`, `debiased` and `undetermined` go by the names of the other fields."""

    matrix_name: ClassVar[str]  # the field of the matrix itself
    eigenvalue: ClassVar[str]  # what to call one
    properties: ClassVar[tuple[str, ...]]  # the fields that an incomplete design may leave open

    spectrum: Array
    physical: bool
    threshold: float | None = None
    intervals: dict[str, Array] | None = None
    stderr: dict[str, Array] | None = None
    debiased: dict[str, float] | None = None

    @property
    def is_left_open(self) -> bool:
        """Whether it comes from a design that does not determine the matrix."""
        return "spectrum" in (self.undetermined or ())

    def without_standard_errors(self) -> Self:
        """Without any that a subject gives to every estimate, from the noise of the counts."""
        return self

    def interval(self, name: str) -> Array | None:
        return (self.intervals or {}).get(name)

    def quantity(self, name: str) -> Quantity | None:
        if (value := vars(self).get(name)) is None:
            return None
        interval = self.interval(name)
        return Quantity(
            value=value,
            interval=None if interval is None else interval.tolist(),
            debiased=(self.debiased or {}).get(name),
            undetermined=name in (self.undetermined or ()),
        )

    def further_rows(self) -> dict[str, TableCell]:
        rows, d, bounds = {}, len(self.spectrum), self.interval("spectrum")
        for index in sorted({*range(min(d, _SHOWN_EIGENVALUES)), d - 1}):
            interval = None if bounds is None else bounds[:, index].tolist()
            value, text = cell(float(self.spectrum[index]), interval)
            remark = UNDETERMINED if self.is_left_open else text
            rows[f"{self.eigenvalue} {index + 1}"] = value, remark
        return rows | {"Threshold": cell(self.threshold)}


class DenseResult(Result):
    fidelity_name: ClassVar[str]  # an estimate's, for the fidelity to the target
    drawn_in_full: ClassVar[str]  # `words.drawn`, for the methods paragraph
    narrower_design: ClassVar[str]  # what would narrow the unbiased fidelity's interval

    estimates: Mapping[str, DenseEstimate]
    dimension: int
    levels: str = "01"
    ls_fidelity: Quantity | None = None
    unbiased_fidelity: Quantity | None = None
    unconditional_fidelity: Quantity | None = None

    def unbiased(self) -> dict[str, Leading]:
        """The leading numbers that hold for the trials that were kept."""
        if not self.unbiased_fidelity:
            return {}
        name = self.fidelity_name
        return {name: Leading(f"{self.labels[name]}, unbiased", self.unbiased_fidelity)}

    def leading(self) -> dict[str, Leading]:
        found, name = self.unbiased(), self.fidelity_name
        if overall := self.unconditional_fidelity:
            label = f"{self.labels[name]}, unconditional"
            found[f"unconditional_{name}"] = Leading(label, overall, is_conditional=False)
        return found

    def opening(self) -> dict[str, Quantity]:
        leading, is_selected = self.leading(), self.post_selection is not None
        if self._prefers_ml():
            leading = {name: x for name, x in leading.items() if "fidelity" not in name}
        found = {x.full_label(is_selected): x.quantity for x in leading.values()}
        estimate = self.estimates.get(self.main_method)
        for name in estimate.main_names() if estimate else ():
            if estimate and name not in leading and (own := estimate.quantity(name)):
                label = self.label(name)
                found[label if own.debiased is None else f"{label}, debiased"] = own
        if self.ls_fidelity and not found and not estimate:  # as release 1.1 stored it
            found[self.labels[self.fidelity_name]] = self.ls_fidelity
        return found

    def findings(self) -> list[str]:
        sentences, fidelity = [], self.labels[self.fidelity_name].lower()
        condition = "post-selected " if self.post_selection else ""

        def stated(name: str, quantity: Quantity) -> str:
            value, interval = quantity.to_quote()
            return f"The {name} is {value} ({percent(self)} interval {interval})"

        for key, quantity in self.quantities().items():
            if quantity.method:
                name = key.removeprefix("unbiased_").replace("fidelity", fidelity)
                how = _UNBIASED_METHODS[quantity.method].format(drawn=self.words.drawn)
                sentences.append(f"{stated(condition + name, quantity)}, from {how}.")
            if quantity.method and quantity.impossible_by:
                sentences.append(
                    "That value is impossible, so the model of the apparatus is wrong."
                )
        if self.unconditional_fidelity:
            sentences.append(f"{stated(f'unconditional {fidelity}', self.unconditional_fidelity)}.")
        if self.randomised:
            sentences.append(randomised_sentence(self.drawn_in_full))
        return sentences

    def remarks(self) -> list[str]:
        return [*self.on_intervals(), *self.on_the_table()]

    def on_intervals(self) -> Iterator[str]:
        if self.unbiased_fidelity:
            yield self._advice_on_quoting(self.unbiased_fidelity)
        if self.randomised:
            yield randomised_sentence(self.words.drawn)
        if self._shows_resampled_intervals():
            yield (
                f"{'Brackets in the table' if self.unbiased_fidelity else 'Brackets'} are "
                f"{percent(self)} intervals for the true {self.words.noun}, from {self.bootstrap} "
                "bootstrap resamples. An end at the edge of what is possible means that the counts "
                "give no bound on that side."
            )
        yield from self.caveat_sentences()

    def on_the_table(self) -> Iterator[str]:
        noun, estimates = self.words.noun, self.estimates.values()
        if any((x.debiased or {}).keys() - self.leading().keys() for x in estimates):
            yield "Where an estimate is biased at this size, the row below it has the better value."
        if any(x.is_left_open for x in estimates):
            has_open_matrix = any(x.matrix_name in (x.undetermined or ()) for x in estimates)
            marked = f"{UNDETERMINED}, and the matrix itself," if has_open_matrix else UNDETERMINED
            yield f"What is marked {marked} may differ between {noun}s that fit equally well."
        if unphysical := [name for name, x in self.estimates.items() if not x.physical]:
            yield f"Not a {noun}, having a negative eigenvalue: {', '.join(unphysical)}."
        if not self.unbiased_fidelity and (linear := self.ls_fidelity):  # as release 1.1 stored it
            value, bounds = linear.in_table()
            yield (
                f"Unbiased LS {self.labels[self.fidelity_name].lower()}: {value} +- "
                f"{linear.stderr:.2g} (standard error), {percent(self)} interval {bounds}."
            )

    def _shows_resampled_intervals(self) -> bool:
        """Not if the design leaves all else open, and the fidelity has the unbiased interval."""
        estimates = self.estimates.values()
        is_open = any(x.is_left_open for x in estimates)
        # The entries of the matrix have intervals too, which no table shows.
        has_own = any(
            (x.intervals or {}).keys() - {*self.leading(), x.matrix_name} for x in estimates
        )
        has_ranges = not all(x.unbiased for x in self.observables or [])
        return bool(self.bootstrap) and (not is_open or has_own or has_ranges)

    @property
    def _width_of_ml(self) -> float:
        ml = self.estimates.get("ML")
        fidelity = ml.quantity(self.fidelity_name) if ml else None
        return fidelity.width if fidelity else float("inf")

    def _prefers_ml(self) -> bool:
        """Whether the unbiased fidelity's interval is useless, and ML's is far narrower."""
        width = _uncut_width(self.unbiased_fidelity) if self.unbiased_fidelity else 0
        return width > _USELESS_WIDTH and self._width_of_ml < min(_USELESS_WIDTH, width / 2)

    def _advice_on_quoting(self, unbiased: Quantity) -> str:
        if unbiased.impossible_by:
            return "The unbiased fidelity is impossible, so no fidelity here can be trusted."
        if self._prefers_ml():
            return (
                "With this design the unbiased fidelity is too noisy to be of use. Use ML's "
                "fidelity and its interval, which gain from positivity."
            )
        if _uncut_width(unbiased) > _USELESS_WIDTH:
            hope = "" if self.bootstrap else " ML's interval, from resamples, may be narrower."
            return f"The unbiased fidelity is too uncertain to be of use.{hope}"
        condition = ", and say that it is post-selected" if self.post_selection else ""
        sentences = [f"Quote the unbiased fidelity{condition}."]
        if self.unconditional_fidelity:
            sentences.append(
                "Where the lost trials are errors, as in leakage, quote the unconditional one."
            )
        if self.goodness_of_fit and not self.goodness_of_fit.consistent:
            sentences = [
                "The unbiased fidelity, like all the rest, assumes a model that does not fit."
            ]
        if self.estimates:
            sentences.append("Each method's own is that of its matrix, and may be biased.")
        if not 0 <= round(unbiased.value, 9) <= 1:
            sentences.append("Noise can take the unbiased one a little past 0 or 1.")
        if (ratio := unbiased.width / max(self._width_of_ml, 1e-12)) > _MUCH_WIDER:
            sentences.append(
                f"Its interval is {ratio:.0f} times as wide as ML's, which gains from positivity "
                f"and may be quoted instead; a design with {self.narrower_design} would narrow it."
            )
        return " ".join(sentences)


def _uncut_width(fidelity: Quantity) -> float:
    """The standard error tells too, since an interval may be narrow only for being cut off at 1."""
    return max(fidelity.width, 4 * (fidelity.stderr or 0))
