"""Rows and columns of totals, which would count everything twice."""

import re
from dataclasses import replace

import numpy as np

from qtpipe.core.numerics.codes import compact
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.containers.numbers import numbers_or_none
from qtpipe.data.readers.containers.reshape import rows_of
from qtpipe.data.readers.containers.table import Table
from qtpipe.data.readers.detect.headers import TOTAL, heading_of
from qtpipe.data.readers.layout.roles import VALUES
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.spellings import POLARISATIONS, are_inputs, are_settings, is_spelt_with
from qtpipe.errors import quoted

_SUMMARY = re.compile(
    r"(?i)(?<![a-z])(all|(sub)?totals?|sum(med)?"
    r"|combined|merged|pooled|overall|mean|av(era)?ge?)(?![a-z])"
)


def without_margins(table: Table, ledger: Ledger) -> Table:
    """The table without its totals: rows so named that are the sum, or can be nothing else."""
    labels = {k: x for k, x in (table.structure | table.columns).items() if x.numbers is None}
    marks = {
        name: column.spread([text in words for text in column.texts])
        for name, column in labels.items()
        if (words := _totals_among(column.texts))
    }
    plain = ~np.any([*marks.values()], axis=0)
    if not marks or not plain.any():
        return table
    body = rows_of(table, np.flatnonzero(plain))
    keys = [k for k, x in body.columns.items() if _are_labels(k, x.texts)]
    blanks = [x.spread([y in ("", "nan") for y in x.texts]) for x in labels.values()]
    blanks = [x for x in blanks if not x[plain].any()]
    totals = np.zeros(len(table), bool)
    for name, marked in marks.items():
        is_word = table[name].spread([bool(TOTAL.fullmatch(x)) for x in table[name].texts])
        is_no_data = is_word & (name in keys or np.any(blanks, axis=0))
        word = table[name].text(int(marked.argmax()))
        totals |= marked & (is_no_data | _are_sums(table, marked, plain, keys, word))
    if not totals.any():
        return table
    ledger.unused.append(f"the totals, as in {table.first.place(int(totals.argmax()))}")
    table = rows_of(table, np.flatnonzero(~totals))
    *names, last = table.columns
    may_be_shots = last != "All" and any(heading_of(name).outcome for name in names)
    if may_be_shots or not TOTAL.fullmatch(last):
        return table
    ledger.unused.append(f"the totals in the column {quoted(last)}")
    return replace(table, columns={name: table[name] for name in names})


def _totals_among(texts: list[str]) -> set[str]:
    words = {text for text in texts if len(text) < 60 and _SUMMARY.search(text)}
    # ALL is also a projector of three photons.
    has_three = any(len(x) == 3 and is_spelt_with(x, POLARISATIONS) for x in {*texts[:50]} - words)
    return words - {"ALL", "all"} if has_three else words


def _are_labels(name: str, texts: list[str]) -> bool:
    """Settings, inputs or outcomes, among which a word such as SUM means nothing."""
    texts = [text for text in texts if text]
    return are_settings(texts) or are_inputs(texts) or heading_of(name).role == "outcome"


def _are_sums(table: Table, marked: Array, plain: Array, keys: list[str], word: str) -> bool:
    """Whether in some column of counts each marked row is the sum, or mean, of those like it."""
    codes = compact(np.zeros(len(table), np.intp), *(table[name].codes for name in keys))
    if (sizes := np.bincount(codes, plain)[codes[marked]]).max() < 2:
        return False
    share = 1 / np.maximum(sizes, 1) if re.search(r"(?i)mean|av", word) else 1
    rows = np.flatnonzero(marked | plain)
    names = [name for name, x in table.columns.items() if name not in keys and x.texts[1:]]
    counts = [x for x in names if heading_of(x).role in VALUES or heading_of(x).outcome]
    holds = []
    for name in counts or names:
        if (values := numbers_or_none(table[name].take(rows))) is not None and values.any():
            sums = np.bincount(codes[rows], values * plain[rows])[codes[marked]]
            holds.append(np.allclose(share * sums, values[marked[rows]], rtol=1e-3))
    return any(holds)
