"""From the rows of one data set to its Counts."""

from dataclasses import replace

import numpy as np

from qtpipe.counts import Counts
from qtpipe.designs.base import Design
from qtpipe.designs.local import LocalDesign, basis_effects, pauli_factors
from qtpipe.designs.pauli import pauli_design
from qtpipe.errors import InputError
from qtpipe.limits import MAX_QUBITS, MAX_TABLE_ENTRIES, check_entries
from qtpipe.linalg import Array
from qtpipe.readers import amounts as amounts_of
from qtpipe.readers.account import Account
from qtpipe.readers.column import compact
from qtpipe.readers.expectations import expectation_counts
from qtpipe.readers.groups import Groups, account_for_others, check_pooling, find_groups
from qtpipe.readers.labels import read_outcomes
from qtpipe.readers.layout import AMOUNTS
from qtpipe.readers.photons import asks_for_corrections, exposures_of, photon_counts
from qtpipe.readers.register import Register, choose_bits
from qtpipe.readers.rows import Rows
from qtpipe.readers.settings import Settings, read_settings


def tally(rows: Rows, account: Account) -> Counts:
    settings = read_settings(rows)
    account.conventions += filter(None, [settings.convention])
    if "outcome" in rows:
        return _with_outcomes(rows, settings, account)
    if rows.layout.bit_order != "big" or rows.layout.selects_bits:
        raise InputError("--bit-order, --bits and --postselect need outcomes, and there are none")
    if "expectation" in rows:
        return expectation_counts(rows, settings, account)
    if not rows.roles.keys() & set(AMOUNTS):
        raise InputError("the layout must give a count, a frequency, a rate or an outcome")
    if settings.kind == "pauli":
        raise InputError("Pauli settings need outcomes or expectation values")
    groups = find_groups(rows, settings.index, settings.index, single_shots=False)
    account_for_others(rows, groups, settings.index, False, account)
    amounts, exposures = amounts_of.projector_amounts(rows), exposures_of(rows)
    if exposures is None and groups.names[-1:] == ["repeat"]:
        _refuse_uneven_repeats(rows, settings)
    check_pooling(groups, settings.index, None, amounts, exposures, rows.layout.pool, account)
    return photon_counts(rows, settings, None, amounts, account)


def _refuse_uneven_repeats(rows: Rows, settings: Settings) -> None:
    times = np.bincount(settings.index)
    if times.min() < times.max():
        row = int(np.flatnonzero(settings.index == times.argmax())[-1])
        raise InputError(
            f"{next(iter(rows.roles.values()))[0].place(row)}: {settings.names[times.argmax()]} is "
            "listed more often than other projectors, which may or may not mean more time; add a "
            "time column"
        )


def _with_outcomes(rows: Rows, settings: Settings, account: Account) -> Counts:
    layout, column = rows.layout, rows["outcome"]
    register = choose_bits(column, layout) if layout.selects_bits else None
    outcomes = column.codes if register else _outcomes(rows, settings)
    single_shots = not rows.roles.keys() & set(AMOUNTS)
    groups = find_groups(rows, settings.index, compact(settings.index, outcomes), single_shots)
    account_for_others(rows, groups, settings.index, single_shots, account)
    strata = compact(groups.codes, settings.index)
    amounts, unlisted = amounts_of.outcome_amounts(rows, strata, outcomes, account)
    index, codes = settings.index, groups.codes
    if unlisted is not None and register is None and settings.qubits == 1:
        account.notes.append("the outcome that is not listed has the rest of each setting's shots")
        amounts, outcomes = np.append(amounts, unlisted), np.append(outcomes, 1 - outcomes)
        index, codes = np.tile(index, 2), np.tile(codes, 2)
    elif unlisted is not None:
        raise InputError("only one outcome is listed, and the rest of the shots could be any other")
    if register:
        kept, settings = _selected(register, settings, amounts, rows, account)
        chosen = replace(layout, bit_order="big", outcomes="bits")
        outcomes = read_outcomes(register.outcomes, settings.qubits, chosen)[kept]
        index, codes, amounts = settings.index, codes[kept], amounts[kept]
    side = "right" if layout.bit_order == "little" else "left"
    account.conventions.append(
        f"outcome 0 is {'the eigenvalue +1' if settings.kind == 'pauli' else 'the named state'}"
        + (f"; the {side}most bit belongs to the setting's first letter" * (settings.qubits > 1))
    )
    if settings.skipped.any():
        account.conventions.append("the bit of a qubit whose setting is I is summed over")
        outcomes = outcomes & (~settings.skipped @ 2 ** np.arange(settings.qubits)[::-1])[index]
    check_pooling(Groups(groups.names, codes), index, outcomes, amounts, None, layout.pool, account)
    if asks_for_corrections(rows):
        if len(amounts) != len(rows) or register or settings.skipped.any():
            raise InputError("photon corrections need every outcome of every qubit, as it was read")
        return photon_counts(rows, settings, outcomes, amounts, account)
    size = len(settings.words) << settings.qubits
    check_entries(size, MAX_TABLE_ENTRIES, "the table")
    table = np.bincount((index << settings.qubits) + outcomes, amounts, size)
    if single_shots and size > 6 and (table == 1).all():
        raise InputError("every outcome is listed exactly once; is the count column missing?")
    table = amounts_of.as_integers(table.reshape(len(settings.words), -1))
    return Counts(_design(settings), table)


def _outcomes(rows: Rows, settings: Settings) -> Array:
    """A setting with I may have bits for its other qubits only."""
    column, qubits, measured = rows["outcome"], settings.qubits, ~settings.skipped
    lengths = column.spread([len(text.replace(" ", "")) for text in column.texts])
    weights = measured.sum(axis=1)[settings.index]
    if measured.all() or (lengths != weights).any() or (lengths == qubits).all():
        return read_outcomes(column, qubits, rows.layout)
    outcomes = np.zeros(len(column), int)
    for weight in np.unique(weights).tolist():
        part = np.flatnonzero(weights == weight)
        bits = read_outcomes(column.take(part).merged(), weight, rows.layout)
        mask = measured[settings.index[part]]
        spread = bits[:, None] >> np.maximum(weight - np.cumsum(mask, axis=1), 0) & 1
        outcomes[part] = (spread * mask) @ 2 ** np.arange(qubits)[::-1]
    return outcomes


def _selected(
    register: Register, settings: Settings, amounts: Array, rows: Rows, account: Account
) -> tuple[Array, Settings]:
    """The rows that are kept, and their settings on the chosen qubits."""
    layout, qubits = rows.layout, list(range(settings.qubits))
    if len(register.bits) > MAX_QUBITS:
        raise InputError(f"{len(register.bits)} bits are chosen; the limit is {MAX_QUBITS}")
    elsewhere = np.zeros(len(amounts), bool)
    if settings.qubits != len(register.bits):
        if settings.qubits != register.width:
            raise InputError(
                f"the settings have {settings.qubits} letters, for {len(register.bits)} chosen "
                f"bits of {register.width}; name one bit for each letter with --bits"
            )
        qubits = register.bits
        for bit in layout.postselect:
            letters = np.array(settings.labels)[settings.words[:, bit]]
            if len(set(letters)) > 1:
                elsewhere |= (letters != "Z")[settings.index]
    reasons = {
        "a post-selected qubit was not measured along Z": elsewhere,
        "they failed the post-selection": register.rejected & ~elsewhere,
        "they leaked out of 0 and 1": register.leaked & ~register.rejected & ~elsewhere,
    }
    for reason, gone in reasons.items():
        if gone.any():
            lost, total = amounts[gone].sum(), amounts.sum()
            share = lost / max(total, 1e-300)
            account.notes.append(
                f"{lost:,.0f} of {total:,.0f} shots ({share:.1%}) were dropped: {reason}"
            )
    kept = np.flatnonzero(~(elsewhere | register.rejected | register.leaked))
    if not kept.size:
        raise InputError("no shot is left after the selection")
    if len(register.bits) < register.width:
        side = "right" if layout.bit_order == "little" else "left"
        bits = ", ".join(map(str, register.bits))
        account.conventions.append(f"the qubits are bits {bits}, counted from 0 at the {side}")
    return kept, settings.keeping(qubits, kept)


def _design(settings: Settings) -> Design:
    if settings.kind == "pauli" and not settings.skipped.any():
        return pauli_design(settings.qubits, settings.names)
    factors = pauli_factors(basis_effects(settings.bases))[settings.words]
    factors[settings.skipped] = [[1, 0, 0, 0], [0, 0, 0, 0]]
    design = LocalDesign(factors)
    design.setting_names = settings.names
    photons = settings.kind == "polarisation" or "H" in settings.labels
    design.levels = "HV" if photons else "01"
    return design
