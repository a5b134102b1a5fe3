"""From the records of one data set to its Counts."""

from dataclasses import replace

import numpy as np

from qtpipe.core.basics.limits import MAX_QUBITS, MAX_TABLE_ENTRIES, check_entries
from qtpipe.core.counts import Counts, as_integers
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.settings import design_of
from qtpipe.core.numerics.bits import from_bits
from qtpipe.core.numerics.codes import compact, first_rows
from qtpipe.core.numerics.homogeneity import Agreement, agreement
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.shots import Shots
from qtpipe.data.account import disturbance_warning
from qtpipe.data.readers.advice import ASK, Advice, offer, question
from qtpipe.data.readers.apply.amounts import amount_role
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.apply.settings import read_settings
from qtpipe.data.readers.assemble.attempts import Attempts
from qtpipe.data.readers.assemble.expectations import expectation_counts
from qtpipe.data.readers.assemble.groups import check_pooling
from qtpipe.data.readers.assemble.leftovers import settle_columns
from qtpipe.data.readers.assemble.outcome_rows import FEW_QUBITS, OutcomeRows, outcome_rows
from qtpipe.data.readers.assemble.photons import (
    PhotonCounts,
    exposures_of,
    has_photon_corrections,
    photon_counts,
    projector_counts,
    surviving_counts,
)
from qtpipe.data.readers.assemble.process import (
    check_loss_shows,
    inputs_of,
    process_counts,
    totals_follow_the_input,
)
from qtpipe.data.readers.assemble.register import Register
from qtpipe.data.readers.assemble.runs import not_for_repeats
from qtpipe.data.readers.detect.ambiguities import ONE_OUTCOME
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.repeated import RunCounts
from qtpipe.errors import InputError, listed


def tally(records: Records) -> tuple[Counts | PhotonCounts | Shots, Register | None]:
    """The counts of one data set, and their register if readout error can act on them.

    A register that is too wide for one table, or whose marginals are wanted, stays as its shots.
    """
    settings = read_settings(records)
    if len(names := records.names.get("setting", [])) > 1:
        records.ledger.conventions.append(f"from the left, the qubits are {listed(names)}")
    if "outcome" in records:
        rows = outcome_rows(records, settings)
        stays = records.ledger.layout.keep_shots and not _needs_a_table(records, rows)
        if records.ledger.use("marginals") or stays or rows.chosen.qubits > MAX_QUBITS:
            return _left_as_shots(records, rows), rows.register
        counts = _tabulated(records, rows)
        is_plain = isinstance(counts, Counts) or records.ledger.layout.measures_loss
        return counts, rows.register if is_plain else None
    if records.ledger.layout.is_repeated and ("expectation" in records or settings.kind != "pauli"):
        kind = "expectation values" if "expectation" in records else "of single projectors"
        raise not_for_repeats(f"are {kind}", records.ledger)
    if "expectation" in records:
        return expectation_counts(records, settings), None
    if (role := amount_role(records)) is None:
        raise InputError("the layout must give a count, a frequency, a rate or an outcome")
    if settings.kind == "pauli":
        raise question("Pauli settings need outcomes", *ONE_OUTCOME, otherwise=ASK)
    return projector_counts(records, settings, role), None


def _needs_a_table(records: Records, rows: OutcomeRows) -> bool:
    return bool(rows.chosen.prepared or has_photon_corrections(records, rows.strata))


def _left_as_shots(records: Records, rows: OutcomeRows) -> Shots:
    if _needs_a_table(records, rows):
        raise InputError(
            "a process, or counts with photon corrections, cannot be split into marginals, nor "
            f"have more than {MAX_QUBITS} qubits; --bits chooses some"
        )
    check_pooling(rows.groups, rows.agreement_on_qubits, records.ledger)
    settle_columns(records, rows.evidence)
    # A marginal pools the settings of the other qubits, so its fit test cannot see this.
    if (qubit := rows.shots.disturbed_qubit()) is not None:
        records.ledger.warnings.append(disturbance_warning(rows.register.numbers[qubit]))
    return rows.shots


def _tabulated(records: Records, rows: OutcomeRows) -> Counts | PhotonCounts:
    ledger, chosen, evidence, kept = records.ledger, rows.chosen, rows.evidence, rows.kept
    index, outcomes, amounts = chosen.index, from_bits(rows.bits), evidence.amounts[kept]
    if rows.whole and rows.leaked is None:
        evidence.outcomes = outcomes
    if rows.unlisted is not None:
        ledger.notes.append("the outcome that is not listed has the rest of each setting's shots")
        amounts, outcomes = np.append(amounts, rows.unlisted), np.append(outcomes, 1 - outcomes)
        index, kept = np.tile(index, 2), np.tile(kept, 2)
        evidence.unlisted = rows.unlisted
    if chosen.skipped.any():
        outcomes = outcomes & from_bits(~chosen.skipped)[index]
    leaked = np.resize(False if rows.leaked is None else rows.leaked, len(index))

    def compare(codes: Array) -> Agreement:
        found = agreement(codes[kept], index, np.where(leaked, 2**chosen.qubits, outcomes), amounts)
        is_sparse = chosen.qubits > FEW_QUBITS and evidence.single_shots and not chosen.prepared
        return min(found, rows.agreement_on_qubits(codes)) if is_sparse else found

    check_pooling(rows.groups, compare, ledger)
    size = len(chosen.words) << chosen.qubits
    check_entries(size, MAX_TABLE_ENTRIES, "the table")
    complete = rows.whole and rows.unlisted is None and compact(index, outcomes).max() + 1 == size
    is_corrected = has_photon_corrections(records, rows.strata)
    if is_corrected and ledger.layout.is_repeated:
        raise not_for_repeats("have corrections for photon counting", ledger)
    is_lossy = ledger.layout.measures_loss
    is_plain = not (is_corrected or "intensity" in records or chosen.skipped.any())
    if is_lossy and rows.attempts and is_plain:
        settle_columns(records, evidence)
        return surviving_counts(rows.attempts, outcomes, amounts)
    if is_lossy:
        check_loss_shows(records, np.bincount(rows.strata, evidence.amounts)[rows.strata])
    if is_lossy and not (complete or is_corrected or rows.attempts or chosen.skipped.any()):
        # Only the ratios of these exposures are known, so the totals are no share of the trials.
        first = first_rows(compact(rows.strata[kept]))
        exposures = exposures_of(records)
        sums = np.bincount(index[first], None if exposures is None else exposures[kept][first])
        settle_columns(records, evidence)
        found = surviving_counts(Attempts(chosen, sums.astype(float), index), outcomes, amounts)
        return replace(found, kept_share=None)
    if is_lossy or is_corrected:
        if not rows.whole:
            raise InputError(
                "a background, an efficiency or an intensity is that of a whole outcome, so it "
                "cannot be applied to some of its bits or shots"
            )
        if not complete:
            raise InputError("photon corrections need a row for each outcome, even with no count")
        return photon_counts(records, chosen, outcomes, evidence)
    ledger.remedies.efficiency = bool(complete) and ledger.layout.readout is None
    settle_columns(records, evidence)
    table = np.bincount((index << chosen.qubits) + outcomes, amounts * ~leaked, size)
    if evidence.single_shots and size >= 6 and (table == 1).all():
        raise InputError("every outcome is listed exactly once; is the count column missing?")
    table = as_integers(table.reshape(len(chosen.words), -1))
    if chosen.prepared:
        lost = np.bincount(index[leaked], amounts[leaked], len(table))
        return _of_a_process(table, lost, rows, complete, ledger)
    return Counts(design_of(chosen), table)


def _of_a_process(
    table: Array, leaked: Array, rows: OutcomeRows, complete: bool, ledger: Ledger
) -> Counts:
    chosen = rows.chosen

    def design_for(some: Array) -> Design:
        return design_of(replace(chosen, words=chosen.words[some]))

    prepared, totals = inputs_of(chosen), table.sum(axis=1) + leaked
    if complete and not rows.attempts and totals_follow_the_input(totals, prepared[0]):
        cause = "some inputs have more counts than others, which was put down to the source"
        ledger.warnings.append(
            Advice(cause, offer("if the gate loses the others, say", lossy=True))
        )
    counts = process_counts(table, prepared, measured := compact(*chosen.words.T), design_for)
    if rows.leaked is None:
        return counts
    pairs = prepared[0] * (measured.max() + 1) + measured
    leaked = np.bincount(pairs, leaked, counts.design.settings)
    leaked = leaked.astype(np.int64) if (leaked % 1 == 0).all() else leaked
    return RunCounts(counts.design, counts.table, leaked=leaked)
