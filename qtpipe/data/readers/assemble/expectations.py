"""Pauli expectation values, as the counts of +1 and -1 that they stand for."""

import numpy as np

from qtpipe.core.basics.limits import MAX_SHOTS
from qtpipe.core.counts import Counts, as_integers
from qtpipe.core.designs.calibration import Calibration
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.expectations import ExpectationDesign, contrast_calibration
from qtpipe.core.designs.settings import Settings
from qtpipe.core.numerics.codes import compact
from qtpipe.core.numerics.homogeneity import agreement
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import SHOTS, Advice, guess, offer, question
from qtpipe.data.readers.apply.amounts import nearest_counts, shots_of
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.assemble.evidence import Evidence
from qtpipe.data.readers.assemble.groups import check_pooling, find_groups
from qtpipe.data.readers.assemble.leftovers import settle_columns
from qtpipe.data.readers.assemble.process import inputs_of, process_counts
from qtpipe.errors import InputError, quoted

# A value v with the standard error s is fitted as (1 - (c v)^2) / (c s)^2 shots at this low
# contrast c. Their likelihood is all but normal, and admits values beyond +-1.
_STAND_IN_CONTRAST = 0.02


def expectation_counts(records: Records, settings: Settings) -> Counts:
    if settings.kind != "pauli":
        raise InputError("expectation values need Pauli strings as their settings")
    groups, column = find_groups(records, settings.index, settings.index), records["expectation"]
    values = records.measured("expectation")[0]
    contrast = records.amounts("contrast")[0] if "contrast" in records else np.ones(len(records))
    if (wrong := (contrast <= 0) | (contrast > 1)).any():
        raise column.fault_at(wrong, "the contrast must lie in (0, 1]")
    digits = np.array(["IXYZ".index(label) for label in settings.labels])[settings.words]
    paulis = (digits @ 4 ** np.arange(settings.qubits)[::-1])[settings.index]
    if not (kept := np.flatnonzero(paulis)).size:
        raise InputError("the identity is the only Pauli string")
    if (wrong := (np.abs(values) > 3) | ((paulis == 0) & (np.abs(values - 1) > 0.1))).any():
        in_percent = {x: "%" for x in ("expectation", "stderr") if x in records}
        cause = Advice(
            f"{values[wrong][0]:g} is no expectation value",
            guess("if it is a percentage say", units=in_percent),
        )
        raise column.fault_at(wrong, cause if abs(values).max() > 3 else "the identity must be 1")
    shots, scale = _shots(records, values, paulis > 0)
    if (wrong := (np.abs(values * scale) > 1) & (paulis > 0)).any():
        raise column.fault_at(
            wrong,
            f"{values[wrong][0]:g} is no mean of +1 and -1; if it was corrected for readout, give "
            "its standard error in a column 'stderr'",
        )
    table = shots[:, None] * (1 + np.outer(values * scale, [1, -1])) / 2
    spread = np.abs(1 - values**2)
    derived = [*table.T, (1 + values) / 2, (1 - values) / 2, spread, np.sqrt(spread)]
    derived += [np.sqrt(spread / np.maximum(shots, 1))]
    table = nearest_counts(table[kept]) if scale == 1 else np.rint(table[kept])
    both, sides = np.repeat(kept, 2), np.tile([0, 1], len(kept))
    cells = settings.index[both], sides, table.ravel()
    check_pooling(groups, lambda codes: agreement(codes[both], *cells), records.ledger)

    trials = records.amounts("contrast_shots")[0] if "contrast_shots" in records else None
    if trials is not None and not trials[kept].all():
        wrong = (trials == 0) & (paulis > 0)
        raise records["contrast_shots"].fault_at(wrong, "the contrast has no shots")

    def design_of(rows: Array) -> Design:
        """`rows` are among those that are kept."""
        own, stand_in = kept[rows], None if scale == 1 else scale

        def design_at(found: Array) -> Design:
            return ExpectationDesign(settings.qubits, paulis[own], scale * found, stand_in)

        if trials is None:
            exact: Calibration[Design] = Calibration("the readout contrasts are taken as exact")
            return design_at(contrast[own]).calibrated(exact if "contrast" in records else None)
        return design_at(contrast[own]).calibrated(
            contrast_calibration(contrast[own], trials[own], design_at)
        )

    settle_columns(records, Evidence(settings.index, values, derived=derived))
    if not settings.prepared:
        return Counts(design_of(np.arange(len(kept))), as_integers(table))
    index, inputs = inputs_of(settings)
    measured = compact(*(np.unique_inverse(x[kept])[1] for x in (paulis, contrast)))
    prepared = index[settings.index[kept]], inputs
    return process_counts(as_integers(table), prepared, measured, design_of)


def _shots(records: Records, values: Array, used: Array) -> tuple[Array, float]:
    """The shots behind each value, and the contrast at which they are counted."""
    ledger, shots = records.ledger, shots_of(records)
    ledger.conventions.append("the expectation values are taken as measured independently")
    if "stderr" not in records:
        if shots is None or not shots.any():
            raise question(
                "expectation values need a column 'shots' or 'stderr'",
                offer("if each had the same shots say", shots=SHOTS),
            )
        return shots, 1
    errors, name = records.amounts("stderr")[0], records.name("stderr")
    one_shot = np.sqrt(np.maximum(1 - values**2, 0))
    per_shot = np.allclose(errors, one_shot, atol=0.03) and errors.max() > 0.1
    if shots is not None and shots.all() and np.abs(values).max() <= 1:
        if per_shot:
            ledger.columns[name] = "the spread of one shot"
        if per_shot or np.allclose(errors, one_shot / np.sqrt(shots), rtol=0.2):
            return shots, 1
    lacking = {"shots": SHOTS} if shots is None else {}
    by_shots = offer("to go by the shots say", ignore=name, **lacking)
    ratio = 1 if shots is None else np.median((errors * np.sqrt(shots))[used])
    if per_shot or np.median(errors[used]) > 0.9 or not 0.1 < ratio < 10:
        offers = [by_shots, offer("if it is a percentage say", units={"stderr": "%"})]
        if "shots" in records.names:
            offers.append(offer("to go by it say", ignore=records.name("shots")))
        cause = "large for" if shots is None else "at odds with the shots, as"
        raise question(f"{quoted(name)} is {cause} a standard error", *offers)
    if (wrong := (errors * _STAND_IN_CONTRAST < MAX_SHOTS**-0.5) & used).any():
        cause = f"a standard error of {errors[wrong][0]:g} claims an exact value"
        raise records["stderr"].fault_at(wrong, Advice(cause, by_shots))
    ledger.conventions.append("each value is taken as normal, with its standard error")
    if shots is not None:
        ledger.notes.append("the standard errors were used, and not the shots")
    variances = (_STAND_IN_CONTRAST * np.where(used, errors, 1)) ** 2
    return np.maximum(1 - (_STAND_IN_CONTRAST * values) ** 2, 0) / variances, _STAND_IN_CONTRAST
