"""From the records of one data set to its Counts."""

from dataclasses import replace

import numpy as np

from qtpipe.basics.limits import MAX_QUBITS, MAX_TABLE_ENTRIES, check_entries
from qtpipe.counts import Counts
from qtpipe.designs.design import Design
from qtpipe.errors import InputError, listed
from qtpipe.numerics.bits import from_bits
from qtpipe.numerics.homogeneity import Agreement, agreement
from qtpipe.numerics.linalg import Array
from qtpipe.readers.apply.amounts import amount_role, as_integers, outcome_amounts
from qtpipe.readers.apply.outcomes import read_measured_bits, read_outcomes
from qtpipe.readers.apply.records import Records
from qtpipe.readers.apply.settings import Settings, read_settings
from qtpipe.readers.assemble.evidence import Evidence
from qtpipe.readers.assemble.expectations import expectation_counts
from qtpipe.readers.assemble.groups import check_batches, check_pooling, find_groups
from qtpipe.readers.assemble.leftovers import settle_columns
from qtpipe.readers.assemble.photons import (
    PhotonCounts,
    needs_photon_model,
    photon_counts,
    projector_counts,
)
from qtpipe.readers.assemble.process import (
    check_loss_shows,
    inputs_of,
    process_counts,
    totals_follow_the_input,
)
from qtpipe.readers.assemble.register import Register, is_tied, register_of, select
from qtpipe.readers.assemble.shots import Shots, design_of
from qtpipe.readers.containers.table import compact
from qtpipe.readers.layout.text import option
from qtpipe.readers.ledger import Ledger

# With more, settings and outcomes may be too many to repeat.
_FEW_QUBITS = 6


def tally(records: Records) -> tuple[Counts | PhotonCounts | Shots, Register | None]:
    """The counts of one data set, and their register if readout error can act on them.

    A register that is too wide for one table, or whose marginals are wanted, stays as its shots.
    """
    settings = read_settings(records)
    if len(names := records.names.get("setting", [])) > 1:
        records.ledger.conventions.append(f"from the left, the qubits are {listed(names)}")
    if "outcome" in records:
        return _with_outcomes(records, settings)
    if "expectation" in records:
        return expectation_counts(records, settings), None
    if (role := amount_role(records)) is None:
        raise InputError("the layout must give a count, a frequency, a rate or an outcome")
    if settings.kind == "pauli":
        answer = option(constants={"outcome": 1})
        raise InputError(
            f"Pauli settings need outcomes; if all are of one, say so as with {answer}"
        )
    return projector_counts(records, settings, role), None


def _with_outcomes(
    records: Records, settings: Settings
) -> tuple[Counts | PhotonCounts | Shots, Register | None]:
    ledger, column, tied = records.ledger, records["outcome"], is_tied(records)
    partial = settings.skipped.any() and not ledger.layout.selects_bits
    words = (
        read_measured_bits(column, ~settings.skipped[settings.index], ledger) if partial else None
    )
    words = words or read_outcomes(column, settings.qubits, ledger, tied)
    register = register_of(records, settings, len(words.texts[0]))
    groups = find_groups(records, settings.index, compact(settings.index, words.codes))
    strata = compact(groups.codes, settings.index)
    amounts, unlisted = outcome_amounts(records, strata, words.codes)
    if unlisted is not None and (len(register.names) > 1 or ledger.layout.marginals):
        raise InputError("only one outcome is listed, and the other shots could be any other")
    kept, chosen, bits = select(register, words, settings, amounts, records)
    whole = len(kept) == len(words) and chosen.qubits == len(register.names)
    _state_conventions(chosen, tied, whole, ledger)
    evidence = Evidence(settings.index, amounts, words.codes, strata)
    evidence.single_shots = amount_role(records) is None
    index, amounts = chosen.index, amounts[kept]
    by_qubit = np.ascontiguousarray((bits & ~chosen.skipped[index]).T)
    shots = Shots(chosen, by_qubit, amounts, column.place(0))
    if len(register.names) > _FEW_QUBITS and not chosen.prepared:
        check_batches(records, groups, lambda codes: shots.agreement(codes[kept]))
    if ledger.use("marginals") or chosen.qubits > MAX_QUBITS:
        if chosen.prepared or needs_photon_model(records, strata):
            raise InputError(
                "a process, or counts with photon corrections, cannot be split into marginals, nor "
                f"have more than {MAX_QUBITS} qubits; --bits chooses some"
            )
        check_pooling(groups, lambda codes: shots.agreement(codes[kept]), ledger)
        settle_columns(records, evidence)
        return shots, register
    outcomes = from_bits(bits)
    evidence.outcomes = outcomes if whole else words.codes
    if unlisted is not None:
        ledger.notes.append("the outcome that is not listed has the rest of each setting's shots")
        amounts, outcomes = np.append(amounts, unlisted), np.append(outcomes, 1 - outcomes)
        index, kept = np.tile(index, 2), np.tile(kept, 2)
        evidence.unlisted = unlisted
    if chosen.skipped.any():
        outcomes = outcomes & from_bits(~chosen.skipped)[index]

    def compare(codes: Array) -> Agreement:
        found = agreement(codes[kept], index, outcomes, amounts)
        is_sparse = chosen.qubits > _FEW_QUBITS and evidence.single_shots and not chosen.prepared
        return min(found, shots.agreement(codes[kept])) if is_sparse else found

    check_pooling(groups, compare, ledger)
    size = len(chosen.words) << chosen.qubits
    check_entries(size, MAX_TABLE_ENTRIES, "the table")
    complete = whole and unlisted is None and compact(index, outcomes).max() + 1 == size
    if needs_photon_model(records, strata):
        if not complete:
            raise InputError("photon corrections need a row for each outcome, even with no count")
        if ledger.layout.measures_loss:
            check_loss_shows(records, np.bincount(strata, amounts)[strata])
        return photon_counts(records, chosen, outcomes, evidence), None
    ledger.remedies.efficiency = bool(complete) and ledger.layout.readout is None
    settle_columns(records, evidence)
    table = np.bincount((index << chosen.qubits) + outcomes, amounts, size)
    if evidence.single_shots and size >= 6 and (table == 1).all():
        raise InputError("every outcome is listed exactly once; is the count column missing?")
    table = as_integers(table.reshape(len(chosen.words), -1))
    if not chosen.prepared:
        return Counts(design_of(chosen), table), register
    if settings.prepared and settings.prepared.words.shape[1] > chosen.qubits:
        ledger.notes.append(
            "the process is the mean over the inputs of the qubits that are left out"
        )

    def design_for(rows: Array) -> Design:
        return design_of(replace(chosen, words=chosen.words[rows]))

    prepared = inputs_of(chosen)
    if complete and totals_follow_the_input(table.sum(axis=1), prepared[0]):
        ledger.warnings.append(
            "some inputs have more counts than others, which was put down to the source; if the "
            "gate loses the others, say --lossy"
        )
    return process_counts(table, prepared, compact(*chosen.words.T), design_for), register


def _state_conventions(chosen: Settings, tied: bool, whole: bool, ledger: Ledger) -> None:
    turned = ledger.layout.bit_order == "little"
    first = "the eigenvalue +1" if chosen.kind == "pauli" else "the named state"
    ledger.conventions.append(f"outcome 0 is {first}")
    if chosen.qubits > 1 and not tied and not ledger.layout.bits:
        side, other = ("right", "big") if turned else ("left", "little")
        ledger.conventions.append(f"the {side}most bit belongs to the setting's first letter")
        ledger.remedies.bit_order = other if whole else None
    if chosen.skipped.any():
        ledger.conventions.append("the bit of a qubit whose setting is I is summed over")
