"""Pauli expectation values, as the counts of +1 and -1 that they stand for."""

import numpy as np

from qtpipe.counts import Counts
from qtpipe.designs.base import Calibration
from qtpipe.designs.expectations import ExpectationDesign
from qtpipe.errors import InputError
from qtpipe.limits import MAX_SHOTS
from qtpipe.linalg import Array
from qtpipe.readers.account import Account
from qtpipe.readers.amounts import as_integers, nearest_counts
from qtpipe.readers.groups import Groups, account_for_others, check_pooling, find_groups
from qtpipe.readers.rows import Rows
from qtpipe.readers.settings import Settings

# A value with a standard error is a normal variable. Very many shots of a measurement with this
# little contrast have the same likelihood, and admit values beyond +-1.
_FAINT = 0.02


def expectation_counts(rows: Rows, settings: Settings, account: Account) -> Counts:
    if settings.kind != "pauli":
        raise InputError("expectation values need Pauli strings as their settings")
    groups = find_groups(rows, settings.index, settings.index, single_shots=False)
    account_for_others(rows, groups, settings.index, False, account)
    values, place = rows.reals("expectation")[:, 0], rows["expectation"].place
    contrast = rows.amounts("contrast") if "contrast" in rows else np.ones(len(rows))
    if (wrong := (contrast <= 0) | (contrast > 1)).any():
        raise InputError(f"{place(int(wrong.argmax()))}: the contrast must lie in (0, 1]")
    digits = np.array(["IXYZ".index(label) for label in settings.labels])[settings.words]
    paulis = (digits @ 4 ** np.arange(settings.qubits)[::-1])[settings.index]
    shots, scale = _shots(rows, values, paulis > 0, account)
    if (wrong := (np.abs(values * scale) > 1) & (paulis > 0)).any():
        raise InputError(
            f"{place(int(wrong.argmax()))}: {values[wrong.argmax()]:g} is no mean of +1 and -1; if "
            "it was corrected for readout, give its standard error in a column 'stderr'"
        )
    kept = np.flatnonzero(paulis)
    if not kept.size:
        raise InputError("the identity is the only Pauli string")
    table = (shots[:, None] * (1 + np.outer(values * scale, [1, -1])) / 2)[kept]
    table = nearest_counts(table) if scale == 1 else np.rint(table)
    both = np.repeat(kept, 2)
    sides = np.arange(len(both)) % 2
    paired = Groups(groups.names, groups.codes[both])
    pool = rows.layout.pool
    check_pooling(paired, settings.index[both], sides, table.ravel(), None, pool, account)

    def design_at(found: Array) -> ExpectationDesign:
        return ExpectationDesign(settings.qubits, paulis[kept], scale * found[kept])

    design = design_at(contrast)
    if "contrast_shots" in rows:
        halves = rows.amounts("contrast_shots") * (1 + np.outer([1, -1], contrast)) / 2 + 0.5
        design.calibration = Calibration(
            "the error bars include the shot noise of the readout calibration",
            lambda rng: design_at(2 * rng.beta(*halves) - 1),
        )
    elif "contrast" in rows:
        design.calibration = Calibration("the readout contrasts are taken as exact")
    return Counts(design, as_integers(table))


def _shots(rows: Rows, values: Array, used: Array, account: Account) -> tuple[Array, float]:
    """The shots behind each value, and the contrast at which they are counted."""
    shots = np.full(len(rows), float(rows.layout.shots or 0))
    if "shots" in rows and rows.layout.shots is None:
        shots = rows.amounts("shots")
    account.conventions.append("the expectation values are taken as measured independently")
    if "stderr" not in rows:
        if not shots.any():
            raise InputError(
                "expectation values need their noise: give --shots, or a column 'shots' or 'stderr'"
            )
        return shots, 1
    errors = rows.amounts("stderr")
    binomial = np.sqrt(np.maximum(1 - values**2, 0) / np.maximum(shots, 1))
    if shots.all() and np.abs(values).max() <= 1 and np.allclose(errors, binomial, rtol=0.2):
        return shots, 1
    if (wrong := (errors * _FAINT < MAX_SHOTS**-0.5) & used).any():
        raise InputError(
            f"{rows['stderr'].place(int(wrong.argmax()))}: a standard error of "
            f"{errors[wrong.argmax()]:g} claims an exact value; give the shots instead"
        )
    account.conventions.append("each value is taken as normal, with its standard error")
    variances = (_FAINT * np.where(used, errors, 1)) ** 2
    return np.maximum(1 - (_FAINT * values) ** 2, 0) / variances, _FAINT
