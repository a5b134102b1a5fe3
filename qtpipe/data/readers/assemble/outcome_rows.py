"""Records that have outcomes, read as bits and narrowed to the chosen qubits and shots."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qtpipe.core.designs.settings import Settings
from qtpipe.core.numerics.codes import compact
from qtpipe.core.numerics.homogeneity import Agreement, agreement
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.shots import Shots
from qtpipe.data.readers.apply.amounts import amount_role, outcome_amounts
from qtpipe.data.readers.apply.outcomes import plainly_leak, read_measured_bits, read_outcomes
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.assemble.attempts import Attempts, count_attempts
from qtpipe.data.readers.assemble.evidence import Evidence
from qtpipe.data.readers.assemble.groups import Groups, check_batches, find_groups
from qtpipe.data.readers.assemble.register import Register, is_tied, register_of, select
from qtpipe.data.readers.ledger import Ledger
from qtpipe.errors import InputError

# With more, settings and outcomes may be too many to repeat.
FEW_QUBITS = 6


@dataclass
class OutcomeRows:
    register: Register
    # These have all the rows.
    settings: Settings
    groups: Groups
    strata: Array  # a setting in one group
    evidence: Evidence
    unlisted: Array | None  # the shots of the other outcome, where only one has a row
    attempts: Attempts | None  # if not every trial is kept
    # These have the rows that are kept, on the chosen qubits.
    kept: Array
    chosen: Settings
    bits: Array
    leaked: Array | None  # of a repeated gate, which keeps such rows; their bits mean nothing

    @property
    def whole(self) -> bool:
        """Whether every row and every qubit is kept."""
        return len(self.kept) == len(self.strata) and self.chosen.qubits == len(self.register.names)

    @cached_property
    def shots(self) -> Shots:
        by_qubit = np.ascontiguousarray((self.bits & ~self.chosen.skipped[self.chosen.index]).T)
        return Shots(self.chosen, by_qubit, self.evidence.amounts[self.kept])

    def agreement_on_qubits(self, codes: Array) -> Agreement:
        """Test whether the groups agree. `codes` has the group of every row, kept or not."""
        return self.shots.agreement(codes[self.kept])


def outcome_rows(records: Records, settings: Settings) -> OutcomeRows:
    ledger, column, tied = records.ledger, records["outcome"], is_tied(records)
    is_open = ledger.layout.process and not ledger.layout.drop_leakage
    if is_open and plainly_leak(column, settings.qubits, ledger):
        ledger.layout = replace(ledger.layout, drop_leakage=True)
        ledger.notes.append("a 2 in an outcome was read as leakage to a third level")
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
    evidence = Evidence(settings.index, amounts, words.codes, strata)
    evidence.single_shots = amount_role(records) is None
    selected = select(register, words, settings, amounts, records)
    attempts = count_attempts(records, settings, strata, amounts, selected)
    kept = selected.kept, settings.keeping(selected.qubits, selected.kept), selected.bits
    rows = OutcomeRows(
        register, settings, groups, strata, evidence, unlisted, attempts, *kept, selected.leaked
    )
    _state_conventions(rows.chosen, tied, rows.whole, ledger)
    _account_for_dropped_inputs(rows, ledger)
    if len(register.names) > FEW_QUBITS and not rows.chosen.prepared:
        check_batches(records, groups, rows.agreement_on_qubits)
    return rows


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


def _account_for_dropped_inputs(rows: OutcomeRows, ledger: Ledger) -> None:
    """Note that the inputs of unchosen qubits are averaged, and warn if settings differ in that."""
    stated = rows.settings.prepared
    if not stated or stated.words.shape[1] != rows.settings.qubits:
        return
    dropped = stated.words[:, sorted({*range(rows.settings.qubits)} - {*rows.register.chosen})]
    if not dropped.size or not (inputs := compact(*dropped.T)).any():
        return
    ledger.pools_inputs = True
    ledger.notes.append("the process is the mean over the inputs of the qubits that are left out")
    inputs, amounts = inputs[rows.settings.index[rows.kept]], rows.evidence.amounts[rows.kept]
    if agreement(rows.chosen.index, 0 * inputs, inputs, amounts).p_value < 1e-4:
        ledger.warnings.append(
            "the inputs of the qubits that are left out are weighted differently from setting to "
            "setting; if those qubits act on the others, the result is off by more than the "
            "intervals allow, except for the one from --randomised"
        )
