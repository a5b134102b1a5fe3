"""A readout calibration: flip probabilities, confusion matrices, or counts read as any others."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from qtpipe.core.counts import is_whole
from qtpipe.core.designs.calibration import Tallies
from qtpipe.core.designs.readout import check_readout
from qtpipe.core.numerics.bits import to_bits
from qtpipe.core.numerics.codes import compact
from qtpipe.core.numerics.homogeneity import agreement
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.account import REMARKS
from qtpipe.data.readers.apply.amounts import amount_role, outcome_amounts
from qtpipe.data.readers.apply.arranging import apply_layout, as_label, value_of
from qtpipe.data.readers.apply.outcomes import digits_of, read_outcomes
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.assemble.evidence import Evidence
from qtpipe.data.readers.assemble.groups import check_pooling, find_groups
from qtpipe.data.readers.assemble.leftovers import settle_asides, settle_columns
from qtpipe.data.readers.assemble.register import qubits_named
from qtpipe.data.readers.containers.grid import Grid
from qtpipe.data.readers.containers.table import Column, Table
from qtpipe.data.readers.detect.dataframes import with_cells_opened
from qtpipe.data.readers.detect.headers import heading_of
from qtpipe.data.readers.detect.margins import without_margins
from qtpipe.data.readers.detect.sources import find_layout, open_source
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.matrices import array_from_json, read_array
from qtpipe.data.readers.spellings import is_outcome, outcome_token
from qtpipe.data.readers.units import SHARE, quantities
from qtpipe.errors import InputError, display_name, finite_array, listed, located, quoted

LEFT_OUT = 255
_SHARED_KEYS = ("decimal", "bit_order", "drop_leakage", "pool", "ignore", "units")
_EXPECTED = "a calibration has the columns prepared, outcome and count, and perhaps qubit"
_OR_FLIPS = "or give each qubit's P(1|0),P(0|1) in the option itself, with semicolons between"


@dataclass
class ReadoutRows:
    """Rows of what was prepared and read on each qubit; LEFT_OUT where a row leaves a qubit out."""

    truth: Array  # (rows, qubits)
    seen: Array
    amounts: Array
    exact: bool  # probabilities, and not counts
    names: list[int] | None = None  # the qubits' numbers, if the source gives them


def is_inline(spec: str) -> bool:
    return re.fullmatch(r"[-+\d.,;eE% ]*\d[-+\d.,;eE% ]*", spec) is not None


def from_flips(spec: str) -> Array:
    """'p' or 'p10,p01' for all qubits, or such a group for each, with semicolons between."""
    matrices = []
    for group in spec.split(";"):
        flips = quantities(group.split(","), SHARE)
        if len(flips) > 2 or not all(0 <= flip < 0.5 for flip in flips):
            raise InputError("a qubit takes one or two flip probabilities, from 0 to below 0.5")
        up, down = flips[0], flips[-1]
        matrices.append([[1 - up, down], [up, 1 - down]])
    return np.array(matrices[0] if len(matrices) == 1 else matrices)


def read_calibration(spec: Any, labels: dict[str, str], ledger: Ledger) -> ReadoutRows | Array:
    """Counts, or else bare matrices. `labels` are those of the data set that it is for."""
    is_file = isinstance(spec, str | PathLike)
    if isinstance(spec, float | int) or (isinstance(spec, str) and is_inline(spec)):
        return from_flips(str(spec))
    if isinstance(spec, list) and not any(isinstance(item, Mapping) for item in spec):
        return _real(array_from_json(spec))
    if isinstance(spec, Tallies):
        return replace(_as_rows(spec.table), exact=False)
    if not is_file and not isinstance(spec, Mapping | list | Grid) and not hasattr(spec, "columns"):
        return finite_array(spec, "readout", float)
    # It has a ledger of its own, and the counts' notation. Labels such as g and e carry over.
    renamed = ledger.layout.labels.get("outcome", {})
    words = {old: new for old, new in renamed.items() if not is_outcome(old)}
    notation = Layout(**{key: getattr(ledger.layout, key) for key in _SHARED_KEYS})
    if isinstance(spec, Table):  # rows among the counts, of which each pooled file may have its own
        notation = replace(notation, pool=False)
    own = Ledger(replace(notation, labels=dict.fromkeys(("prepared", "outcome"), words)))
    with located(display_name(spec) if is_file else "counts"):
        try:
            table = open_source(spec, own, wanted="prepared")
            if isinstance(table, Table):
                table = with_cells_opened(without_margins(table, own))
        except InputError as error:  # its advice would be for counts
            raise InputError(f"{str(error).partition('; ')[0]}; {_EXPECTED}; {_OR_FLIPS}") from None
        if isinstance(table, Table) and table.top == "the keys" and "setting" in table.columns:
            table.columns["prepared"] = table.columns.pop("setting")  # {prepared: {outcome: n}}
        roles = {heading_of(x).role for x in table.columns} if isinstance(table, Table) else set()
        if is_file and not roles & {"prepared", "outcome", "count", "setting"}:
            return _matrices_in(spec)
        if not isinstance(table, Table) or "prepared" not in roles or "setting" in roles:
            raise InputError(_EXPECTED)
        # The columns that tell the data sets apart get no other role, whatever their names.
        own.layout = replace(own.layout, by=[name for name in labels if name in table.columns])
        find_layout(table, own)
        calibration = _from_records(_rows_for(apply_layout(table, own), labels))
    if own.sha256 and own.sha256 in (ledger.sha256 or ""):
        # One file has both, so neither is left over.
        unused = {None, *(name for _, name, _ in own.asides)}
        ledger.asides = [aside for aside in ledger.asides if aside[1] in unused]
    else:
        settle_asides(own)
    if words != renamed:
        own.warnings.append("the layout's outcome labels were not applied")
    for key in REMARKS:
        getattr(ledger, key).extend(f"in the calibration, {text}" for text in getattr(own, key))
    ledger.claimed |= {x for x in own.claimed if x.partition(" ")[0] in (*_SHARED_KEYS, "labels")}
    return calibration


def rows_from(matrices: Array, qubits: int) -> ReadoutRows:
    """From one (2, 2) matrix for all of these qubits, one for each, or a full matrix."""
    size = len(matrices) if matrices.ndim else 0
    width = size if matrices.ndim == 3 else max(size, 2).bit_length() - 1
    width = qubits if matrices.shape == (2, 2) else width
    return _as_rows(check_readout(matrices, 2**width))


def _as_rows(matrices: Array) -> ReadoutRows:
    width = len(matrices) if matrices.ndim == 3 else len(matrices).bit_length() - 1
    *qubit, seen, truth = where = np.nonzero(matrices)
    if qubit:
        own = qubit[0][:, None] == np.arange(width)
        truth, seen = (np.where(own, x[:, None], LEFT_OUT) for x in (truth, seen))
    else:
        truth, seen = to_bits(truth, width), to_bits(seen, width)
    return ReadoutRows(truth, seen, matrices[where], exact=True)


def _matrices_in(path: Any) -> Array:
    matrix = _real(read_array(path))
    if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2]:
        raise InputError(f"this is no square matrix; {_EXPECTED}; {_OR_FLIPS}")
    if np.abs(matrix.sum(axis=-2) - 1).max() > 1e-5:
        turned = np.abs(matrix.sum(axis=-1) - 1).max() < 1e-3
        remedy = "its rows do, so transpose it" if turned else f"{_EXPECTED}; {_OR_FLIPS}"
        raise InputError(f"each column of a readout matrix must sum to 1; {remedy}")
    return matrix


def _real(matrix: Array) -> Array:
    if np.imag(matrix).any():
        raise InputError("a confusion matrix must be real")
    return np.real(matrix)


def _rows_for(records: Records, labels: dict[str, str]) -> Records:
    """A calibration may have rows of its own for each data set of a series."""
    for name in labels.keys() & records.others.keys():
        column = as_label(records.others.pop(name))
        own = column.spread([value_of(text) == value_of(labels[name]) for text in column.texts])
        if not own.any():
            raise InputError(f"no row has {quoted(labels[name])} as its {quoted(name)}")
        records = records.take(np.flatnonzero(own))
    return records


def _from_records(records: Records) -> ReadoutRows:
    ledger = records.ledger
    if "outcome" not in records:
        raise InputError(f"none of {listed([*records.table.columns])} is the outcome; {_EXPECTED}")
    qubit, names = _qubit_column(records), qubits_named(records, "prepared")
    truth, seen = _words(records, len(names) > 1, ledger.layout.drop_leakage)
    owners = truth.codes if qubit is None else compact(qubit, truth.codes)
    groups = find_groups(records, owners, compact(owners, seen.codes))
    strata, role, rest = compact(groups.codes, owners), amount_role(records), None
    if role in ("count", "frequency") and "shots" not in records:
        amounts, unit = records.amounts(role)
        totals = np.bincount(strata, amounts)
        exact = not is_whole(amounts) or totals.min() < 1.5 or bool(unit and unit.kind == "share")
    else:
        (amounts, rest), exact = outcome_amounts(records, strata, seen.codes), False
    rows = np.arange(len(records))
    is_square = records.table.top == "the keys" or len(records.names.get(role or "", [])) > 1
    if is_square and qubit is None:
        _check_orientation(records.name("prepared"), amounts, truth.codes, seen.codes)
    if not exact:
        test = partial(agreement, settings=owners, outcomes=seen.codes, amounts=amounts)
        remedy = "name the column 'qubit' if it is that, or keep only the rows that apply"
        if "file" in groups.names:
            remedy = (
                "each file has calibration counts of its own; fit them apart, or give --readout"
            )
        check_pooling(groups, test, ledger, remedy)
    elif groups.names:
        ledger.warnings.append(f"the probabilities for each {listed(groups.names)} were averaged")
    settle_columns(records, Evidence(owners, amounts, seen.codes, strata, single_shots=not role))
    prepared, read = (digits_of(words)[words.codes] for words in (truth, seen))
    if len(seen.texts) == 1 and (rest is None or read.shape[1] > 1):
        raise InputError("only one outcome is listed; add the others, or a column 'shots'")
    if rest is not None:
        rows, amounts = np.tile(rows, 2), np.append(amounts, rest)
        read = np.vstack([read, 1 - read])
    if qubit is None:
        return ReadoutRows(prepared[rows], read, amounts, exact, names if len(names) > 1 else None)
    if read.shape[1] > 1:
        raise InputError("with a column of qubits, each row must prepare and read one bit")
    own = qubit[rows, None] == (numbers := np.unique(qubit))
    prepared, read = (np.where(own, x, LEFT_OUT) for x in (prepared[rows], read))
    return ReadoutRows(prepared, read, amounts, exact, numbers.tolist())


def _check_orientation(corner: str, amounts: Array, rows: Array, columns: Array) -> None:
    """Refuse a square of counts that seems transposed. Prepared states have equal totals."""
    across, down = (
        np.ptp(np.bincount(x, amounts)) / max(amounts.max(), 1e-9) for x in (rows, columns)
    )
    if re.search(r"(?i)\w\s*[\\/|]\s*prep", corner) or (down < 1e-3 < across):
        raise InputError(
            f"the rows under {quoted(corner)} must be the prepared states, but the columns seem to "
            "be; transpose the table"
        )


def qubit_number(text: str) -> int:
    """The number in a qubit's name, such as 3, q3 or Alice."""
    bare = outcome_token(re.sub(r"^\D+(?=\d+$)", "", text))
    if (number := heading_of(f"q {bare}").qubit) is None:
        raise InputError(f"{quoted(text)} is not a qubit's number, such as 3 or q3")
    return number


def _qubit_column(records: Records) -> Array | None:
    """The number of the qubit that each row calibrates, in a table that takes them in turn."""
    for group in (records.others, records.structure):
        for name, column in group.items():
            tagged = all(
                re.fullmatch(r"(?i)(qubit|ion|[a-z]{1,2})\W?_?\d+", text) for text in column.texts
            )
            if tagged or (heading_of(name).role == "qubit" and not heading_of(name).words):
                labels = as_label(group.pop(name))
                return labels.spread(labels.parse_distinct(qubit_number))
    return None


def _words(records: Records, tied: bool, may_leak: bool) -> tuple[Column, Column]:
    """The prepared and the read bits. The prepared labels show the notation and the width."""
    if tied and qubits_named(records, "outcome") not in ([], qubits_named(records, "prepared")):
        raise InputError("the columns of prepared and outcome must name the same qubits")
    numbers, tokens = _numbers(records["prepared"]), map(outcome_token, records["prepared"].texts)
    bits = (re.sub(r"^0b|(?<=[-+])1", "", token) for token in tokens)
    width = max(numbers).bit_length() if numbers else max(1, *map(len, bits))

    def read(column: Column, is_decimal: bool) -> Column:
        notation = "decimal" if is_decimal else "bits"
        layout = replace(records.ledger.layout, outcomes=notation, drop_leakage=False)
        quiet = replace(records.ledger, layout=layout, conventions=[])
        return read_outcomes(column, width, quiet, tied)

    seen = _numbers(records["outcome"])
    is_decimal = bool(seen) and max(seen) < 2**width and (bool(numbers) or not may_leak)
    return read(records["prepared"], bool(numbers)), read(records["outcome"], is_decimal)


def _numbers(column: Column) -> list[int]:
    """The labels as numbers, or none if they are strings of bits or signs."""
    tokens = list(map(outcome_token, column.texts))
    are_numbers = all(re.fullmatch(r"0x[0-9a-f]{1,30}|0|[1-9][0-9]{0,30}", x) for x in tokens)
    return [int(x, 0) for x in tokens] if are_numbers and "".join(tokens).strip("01") else []
