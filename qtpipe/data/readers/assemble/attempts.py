"""The trials behind each setting, where shots were dropped or never gave an outcome."""

from dataclasses import dataclass

import numpy as np

from qtpipe.core.counts import is_whole
from qtpipe.core.designs.settings import Settings
from qtpipe.core.numerics.homogeneity import agreement
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import Advice, offer
from qtpipe.data.readers.apply.amounts import amount_role, fall_short, shots_of
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.assemble.process import inputs_of
from qtpipe.data.readers.assemble.register import Selected
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.selection import NO_INPUT, Selection, Survival

_SIGNIFICANCE = 1e-4


@dataclass(frozen=True)
class Attempts:
    """The number of `trials` of each of the `settings`, including any that lost all their shots."""

    settings: Settings
    trials: Array
    of_kept_rows: Array  # the setting of each


def count_attempts(
    records: Records, settings: Settings, strata: Array, amounts: Array, selected: Selected
) -> Attempts | None:
    """The trials, or None if all are in the counts. The ledger gets the `Selection` of any loss."""
    unrecorded = _unrecorded(records, strata, amounts)[selected.tried]
    causes = (*selected.causes, "no outcome") if unrecorded.any() else selected.causes
    if not causes:
        return None
    tried = settings.keeping(selected.qubits, selected.tried)
    of_kept_rows = tried.index[np.searchsorted(selected.tried, selected.kept)]
    trials = np.bincount(tried.index, amounts[selected.tried] + unrecorded)
    kept = np.bincount(of_kept_rows, amounts[selected.kept], len(trials))
    if tried.prepared:
        inputs, (names, states) = inputs_of(tried)
    else:
        inputs, names, states = np.zeros(len(trials), int), *(np.array([x]) for x in NO_INPUT)
    sums = zip(states, np.bincount(inputs, kept), np.bincount(inputs, trials), strict=True)
    by_input = {str(name): Survival(*x) for name, x in zip(names, sums, strict=True) if x[2]}
    records.ledger.selection = Selection(causes, by_input)
    _warn_of_uneven_loss(inputs, kept, trials, records.ledger)
    return Attempts(tried, trials, of_kept_rows)


def _unrecorded(records: Records, strata: Array, amounts: Array) -> Array:
    """Each row's equal part of the trials by which its stratum falls short of its shots."""
    nothing = np.zeros(len(amounts))
    if (role := amount_role(records)) is None or (shots := shots_of(records)) is None:
        return nothing
    given, rows = records.amounts(role)[0], np.bincount(strata)[strata]
    if not (role == "count" and is_whole(given)) and not fall_short(given, strata):
        return nothing
    missing = shots - np.bincount(strata, amounts)[strata]
    is_constant = np.allclose(np.bincount(strata, shots)[strata] / rows, shots, rtol=1e-12)
    # Otherwise the column is no number of trials, or the file lists one outcome of two.
    are_trials = is_constant and missing.min() > -0.5 and rows.max() > 1
    return np.where(missing > 0.5, missing / rows, 0) if are_trials else nothing


def _warn_of_uneven_loss(inputs: Array, kept: Array, trials: Array, ledger: Ledger) -> None:
    amounts, is_lost = np.append(kept, trials - kept), np.repeat([0, 1], len(kept))

    def differ(groups: Array, within: Array) -> bool:
        test = agreement(np.tile(groups, 2), np.tile(within, 2), is_lost, amounts)
        return test.p_value < _SIGNIFICANCE

    def span(groups: Array) -> str:
        tried = np.bincount(groups, trials)
        shares = np.bincount(groups, kept)[tried > 0] / tried[tried > 0]
        return f"from {shares.min():.1%} to {shares.max():.1%}"

    if differ(settings := np.arange(len(kept)), inputs):
        ledger.warnings.append(
            f"the share of shots kept depends on the setting, {span(settings)}, so they may not be "
            "a fair sample; the intervals do not allow for that"
        )
    if not ledger.layout.lossy and differ(inputs, 0 * inputs):
        ledger.remedies.lossy = True
        cause = (
            f"the share of shots kept depends on the input, {span(inputs)}, which the model of a "
            "trace-preserving map does not allow, so its fidelities may be off"
        )
        ledger.warnings.append(Advice(cause, offer("say", lossy=True)))
