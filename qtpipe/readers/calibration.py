"""Readout error from flip probabilities, a confusion matrix, or calibration counts."""

import re
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from qtpipe.counts import is_whole
from qtpipe.designs.base import Design
from qtpipe.designs.pauli import with_calibration, with_readout
from qtpipe.errors import InputError, located
from qtpipe.linalg import Array
from qtpipe.readers import sources
from qtpipe.readers.column import Column
from qtpipe.readers.formats import open_source
from qtpipe.readers.guess import guess_layout
from qtpipe.readers.headers import meaning_of
from qtpipe.readers.labels import outcome_token, read_outcomes
from qtpipe.readers.layout import Layout
from qtpipe.readers.matrices import array_from_bytes, array_from_json
from qtpipe.readers.numbers import parse_number
from qtpipe.readers.register import choose_bits
from qtpipe.readers.rows import Rows, apply_layout
from qtpipe.readers.table import Table


def is_inline(spec: str) -> bool:
    return re.fullmatch(r"[-+\d.,;eE ]*\d[-+\d.,;eE ]*", spec) is not None


def behind_readout(design: Design, spec: Any, layout: Layout) -> Design:
    """`design` with the readout error that `spec` describes. Labels are read as the counts' are."""
    if isinstance(spec, float | int) or (isinstance(spec, str) and is_inline(spec)):
        return with_readout(design, from_flips(str(spec)))
    if isinstance(spec, list) and not any(isinstance(item, Mapping) for item in spec):
        return with_readout(design, _real(array_from_json(spec)))
    if not isinstance(spec, str | PathLike | Mapping | list) and not hasattr(spec, "columns"):
        return with_readout(design, spec)
    with located(sources.display_name(str(spec)) if isinstance(spec, str | PathLike) else "counts"):
        rows = _calibration_rows(spec, layout)
        if rows is None:
            return with_readout(design, _real(array_from_bytes(sources.read_bytes(str(spec)))))
        tallies = _tallies(rows, design.outcomes, layout)
        if is_whole(tallies) and tallies.sum(axis=-2).min() > 1.5:
            return with_calibration(design, tallies)
        return with_readout(design, tallies / tallies.sum(axis=-2, keepdims=True))


def _real(matrix: Array) -> Array:
    if np.imag(matrix).any():
        raise InputError("a confusion matrix must be real")
    return np.real(matrix)


def from_flips(spec: str) -> Array:
    """'p' or 'p10,p01' for all qubits, or such a group for each, with semicolons between."""
    matrices = []
    for group in spec.split(";"):
        flips = [parse_number(text.strip()).real for text in group.split(",")]
        if len(flips) > 2 or not all(0 <= flip < 0.5 for flip in flips):
            raise InputError("a qubit takes one or two flip probabilities, from 0 to below 0.5")
        up, down = flips[0], flips[-1]
        matrices.append([[1 - up, down], [up, 1 - down]])
    return np.array(matrices[0] if len(matrices) == 1 else matrices)


def _calibration_rows(spec: Any, layout: Layout) -> Rows | None:
    """The rows of calibration counts, or None for a file that holds a bare matrix."""
    notation = Layout(decimal=layout.decimal)
    try:
        table = open_source(spec, notation, wanted="prepared").content
    except InputError:
        if isinstance(spec, str | PathLike):
            return None
        raise
    if not isinstance(table, Table):
        return None
    if table.top == "the keys" and "setting" in table.columns:  # {prepared: {outcome: count}}
        table.columns["prepared"] = table.columns.pop("setting")
    roles = {meaning.role for meaning in map(meaning_of, table.columns) if meaning}
    if "prepared" not in roles and isinstance(spec, str | PathLike) and not roles - {""}:
        return None
    rows = apply_layout(table, guess_layout(table, notation)) if "prepared" in roles else None
    if rows is None or not all(role in rows for role in ("prepared", "outcome", "count")):
        raise InputError("a calibration has the columns prepared, outcome and count")
    return rows


def _tallies(rows: Rows, outcomes: int, layout: Layout) -> Array:
    """[read, prepared]: a full matrix if every basis state was prepared, else one per qubit."""
    qubits = outcomes.bit_length() - 1
    if outcomes != 2**qubits:
        raise InputError("calibration counts are for qubits; give a confusion matrix instead")
    amounts = rows.amounts("count")
    (truth, _), (seen, leaked) = (_labels(rows[x], qubits, layout) for x in ("prepared", "outcome"))
    amounts = np.where(leaked, 0, amounts)
    if np.bincount(truth, amounts, outcomes).all():
        return np.bincount(seen * outcomes + truth, amounts, outcomes**2).reshape(outcomes, -1)
    pairs = [2 * (seen >> s & 1) + (truth >> s & 1) for s in reversed(range(qubits))]
    tallies = np.array([np.bincount(pair, amounts, 4) for pair in pairs]).reshape(-1, 2, 2)
    if not tallies.sum(axis=1).all():
        qubit, bit = np.argwhere(tallies.sum(axis=1) == 0)[0]
        raise InputError(f"qubit {qubit + 1} from the left was never prepared in {bit}")
    return tallies


def _labels(column: Column, qubits: int, layout: Layout) -> tuple[Array, Array | bool]:
    """Labels of the whole register lose the bits that the counts lost; none is post-selected."""
    widest = max(len(outcome_token(text)) for text in column.texts)
    if not layout.selects_bits or (widest <= qubits and not layout.drop_leakage):
        return read_outcomes(column, qubits, layout), False
    bits = layout.bits or [bit for bit in range(widest) if bit not in layout.postselect]
    register = choose_bits(
        column, replace(layout, bits=bits if widest > qubits else [], postselect={})
    )
    return read_outcomes(register.outcomes, qubits, Layout(outcomes="bits")), register.leaked
