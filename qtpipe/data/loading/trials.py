"""Advice is tried before it is given: each option in a message is run, and what it reads is judged.

Only the options that do best are shown, each with what it reads.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from qtpipe.core.counts import Counts, is_whole, without_empty_settings
from qtpipe.core.estimators import ml
from qtpipe.core.estimators.options import Options
from qtpipe.core.numerics.deviances import row_deviances
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_expectations
from qtpipe.core.solvers.solution import Stopping
from qtpipe.data.dataset import DataSet
from qtpipe.data.loading.repeats import read_gathered
from qtpipe.data.loading.sources import Source
from qtpipe.data.readers.advice import ASK, Advice, Blank, Offer, worded
from qtpipe.data.readers.containers.files import leaves
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.layout.text import with_keys
from qtpipe.data.repeated import RepeatedCounts
from qtpipe.errors import InputError, listed

# A source is read again at most so many times, and fewer if that would pass so many bytes.
_MOST_TRIALS, _MOST_BYTES = 40, 2**23
_MOST_QUESTIONS = 3  # that may follow one another on the way to a reading
_MOST_SHOWN = 4
_LARGEST_FITTED = 64  # dimension
_SIGNIFICANCE = 1e-4
# With many counts a real apparatus fails any fit test. Its deviance for each count is below this,
# and that of a misread file is not.
_SMALL_MISFIT = 0.01


class Grade(IntEnum):
    SOUND = 0  # the design is complete, and the fit test passes
    NEAR = 1  # but for a small misfit, or counts that are not whole
    READS = 2
    UNTRIED = 3
    OTHER_FAULT = 4
    NO_HELP = 5


class Trial(NamedTuple):
    grade: Grade
    shown: str = ""
    has_warnings: bool = False


def with_advice_tried(
    found: list[DataSet], sources: list[Source], layout: Layout, reference: Sequence[Source] = ()
) -> list[DataSet]:
    """`found` is what the sources gave with this layout. Its messages come back as plain text."""
    size = sum(source.size for source in (*sources, *reference))
    budget = min(_MOST_TRIALS, _MOST_BYTES // max(size, 1))
    # With no result to hold up, even a large file is worth a few more readings.
    budget = max(budget, 3) if all(x.error for x in found) else budget
    trials = _Trials(sources, reference, budget)
    for index, dataset in enumerate(found):
        if isinstance(dataset.error, Advice):
            found[index] = replace(dataset, error=trials.worded(dataset.error, layout, True))
        elif dataset._account and any(isinstance(x, Advice) for x in dataset._account.warnings):
            warnings = [trials.worded(x, layout, False) for x in dataset._account.warnings]
            found[index] = dataset._with_warnings(warnings)
    return found


@dataclass
class _Trials:
    sources: list[Source]
    reference: Sequence[Source]
    budget: int
    _readings: dict[str, list[DataSet]] = field(default_factory=dict)
    _verdicts: dict[str, Trial] = field(default_factory=dict)

    def worded(self, message: str, layout: Layout, is_error: bool) -> str:
        if not isinstance(message, Advice):
            return message
        grade, best = self._best(message, layout, ())
        offers, shown = [x for x, _ in best], [trial.shown for _, trial in best]
        if not is_error and all(x.keys.keys() == {"ignore"} for x in offers):
            tried = ""  # it reads what was read
        elif len(set(shown)) > 1:
            ordinals = ("first", "second", "third", "fourth")
            tried = f" ({'; '.join(map('the {} {}'.format, ordinals, shown))})"
        else:
            tried = f" ({'each' if shown[1:] else 'that'} {shown[0]})" if shown else ""
        is_stuck = is_error and grade >= Grade.OTHER_FAULT
        return worded(message.cause, offers, message.otherwise or (ASK if is_stuck else ""), tried)

    def _best(
        self, advice: Advice, layout: Layout, asked: tuple[str, ...]
    ) -> tuple[Grade, list[tuple[Offer, Trial]]]:
        """`asked` are the causes of the questions that led to this one."""
        tried = []
        for offer in advice.offers:
            trial = self._trial(offer, layout, (*asked, advice.cause))
            if offer.guess and trial.has_warnings:  # it yields to one that explains everything
                trial = trial._replace(grade=max(trial.grade, Grade.NEAR))
            if trial.grade <= (Grade.NEAR if offer.guess else Grade.OTHER_FAULT):
                tried.append((offer, trial))
        grade = min((trial.grade for _, trial in tried), default=Grade.NO_HELP)
        kept = [(x, y) for x, y in tried if y.grade in (grade, Grade.UNTRIED)]
        if any(x.guess for x, _ in kept):  # which fills in what would be left to the user
            kept = [(x, y) for x, y in kept if not _blanks(x)]
        return grade, kept[:_MOST_SHOWN]

    def _trial(self, offer: Offer, layout: Layout, asked: tuple[str, ...]) -> Trial:
        try:
            layout = with_keys(layout, _with_samples(offer.keys))
        except InputError:
            return Trial(Grade.NO_HELP)
        if (key := repr(layout)) not in self._readings:
            if len(self._readings) >= self.budget:
                return Trial(Grade.UNTRIED, "was not tried, to save time")
            self._readings[key] = read_gathered(self.sources, layout, self.reference)
        found = self._readings[key]
        messages = [
            x
            for own in found[:50]
            for x in (own._account.warnings if own._account else [own.error])
        ]
        if any(getattr(message, "cause", None) in asked for message in messages):
            return Trial(Grade.NO_HELP)
        error = found[0].error if all(x.error for x in found) else None
        if isinstance(error, Advice) and len(asked) < _MOST_QUESTIONS:
            grade, best = self._best(error, layout, asked)
            if best and grade <= Grade.READS:
                return best[0][1]._replace(shown="leads to one more question")
        if error:
            cause = getattr(error, "cause", error).removeprefix(f"{self.sources[0].place}: ")
            return Trial(
                Grade.OTHER_FAULT, f"gets as far as another fault: {cause.partition('; ')[0]}"
            )
        if key not in self._verdicts:
            self._verdicts[key] = _judged(found, _blanks(offer))._replace(
                has_warnings=any(messages)
            )
        return self._verdicts[key]


def _blanks(offer: Offer) -> list[Blank]:
    return [x for x in leaves(offer.keys) if isinstance(x, Blank)]


def _with_samples(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _with_samples(item) for key, item in value.items()}
    return value.sample if isinstance(value, Blank) else value


def _judged(found: list[DataSet], blanks: list[Blank]) -> Trial:
    """By its first data set. With blanks, the number of counts or the labels are unknown."""
    first = next(x for x in found if not x.error)
    several = f"{len(found):,} data sets, beginning with " if found[1:] else ""
    if first.counts is None:
        return Trial(Grade.SOUND, f"reads {several}{repr(first.shots).strip('<>')}")
    if isinstance(first.counts, RepeatedCounts):
        several += f"runs with {listed(first.counts.repeats.tolist())} repeats, the first of "
    table = first.counts.table.reshape(-1, *first.counts.table.shape[-2:])[0]
    counts = without_empty_settings(first.counts.design, table, table.any(axis=-1))
    design = counts.design
    shown = f"reads {several}{design.describe()}"
    if not blanks and design.stand_in_contrast is None:
        shown += f" and {table.sum():,.0f} counts"
    grade = Grade.READS if any(x.error for x in found) else Grade.SOUND
    if not blanks and not is_whole(table):
        grade = max(grade, Grade.NEAR)
    if design.dimension > _LARGEST_FITTED:
        return Trial(grade, shown)
    if design.unmeasured:
        return Trial(Grade.READS, f"{shown}, which do not determine the {design.space.noun}")
    if any(isinstance(blank.sample, str) for blank in blanks):
        return Trial(grade, shown)
    rho = ml.fit(Counts(design, counts.table[None]), Options(Stopping(1e-2))).rho[0]
    # Fewer shots than the sample's would pass for a misfit.
    misfit = _misfit(counts, rho, 10 * _SMALL_MISFIT if blanks else _SMALL_MISFIT)
    if misfit > (Grade.NEAR if blanks else Grade.SOUND):
        how = "exactly" if misfit is Grade.NEAR else "at all"
        return Trial(max(grade, misfit), f"{shown}, which no {design.space.noun} explains {how}")
    if design.dimension == 2:
        bloch = ", ".join(f"{x:z.2f}" for x in pauli_expectations(rho[None])[0, 1:])
        return Trial(grade, f"{shown}, with the Bloch vector ({bloch})")
    return Trial(grade, f"{shown}, with a purity of {np.vdot(rho, rho).real:.2f}")


def _misfit(counts: Counts, rho: Array, small: float) -> Grade:
    """A lenient test, as it takes no degrees of freedom for the fit."""
    from scipy.special import chdtrc

    means = np.maximum(counts.design.probabilities(rho) * counts.shots[:, None], 1e-9)
    deviance = row_deviances(counts.table, means).sum()
    if chdtrc(counts.table.size - len(counts.table), deviance) > _SIGNIFICANCE:
        return Grade.SOUND
    return Grade.NEAR if deviance < small * counts.table.sum() else Grade.READS
