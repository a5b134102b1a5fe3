"""A table as people and pandas write it, made into one whose columns each hold one thing."""

import re

import numpy as np

from qtpipe.data.readers.containers.reshape import rows_of
from qtpipe.data.readers.containers.table import Table
from qtpipe.data.readers.detect.dataframes import with_cells_opened
from qtpipe.data.readers.detect.headers import names_inputs
from qtpipe.data.readers.detect.labels import (
    with_bare_values_named,
    with_headings_unpacked,
    with_labels_unpacked,
    with_nested_settings_joined,
)
from qtpipe.data.readers.detect.margins import without_margins
from qtpipe.data.readers.detect.orientation import warn_of_nested_grids, with_inputs_in_a_column
from qtpipe.data.readers.detect.parts import MOST_LABELS, are_packed
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.packages import pyquil
from qtpipe.data.readers.spellings import are_settings, is_outcome

_CALIBRATION = re.compile(r"(?i)(?:cal(?:ib[a-z]*)?|readout|ro)[\W_]*(?:cal[\W_]*)?([01]+)\W*")


def tidied(table: Table, ledger: Ledger) -> Table:
    if not (given := ledger.layout).columns:
        pyquil.layout_of(table, ledger)
    if ledger.layout is not given or table.top in ("the layout", "the records"):
        return table  # another package defines it
    keys = table.columns.get("setting") if table.top == "the keys" else None
    names = table.structure.get("file")
    if keys and names and all(map(is_outcome, keys.texts)) and name_their_settings(names.texts):
        table.columns["outcome"] = table.columns.pop("setting")  # each file's only keys
    table = with_cells_opened(without_margins(table, ledger))
    table = with_headings_unpacked(_without_calibration(table, ledger), ledger.layout)
    table = with_labels_unpacked(with_nested_settings_joined(table, ledger.layout), ledger)
    table = with_bare_values_named(table, ledger.layout)
    warn_of_nested_grids(table, ledger)
    return with_inputs_in_a_column(table, ledger) if ledger.layout.process else table


def name_their_settings(names: list[str], or_inputs: bool = False) -> bool:
    """Whether these are, or hold, settings, but for any that are of a calibration."""
    names = [name for name in names if not _CALIBRATION.fullmatch(name)]
    return are_settings(names) or are_packed(names, or_inputs)


def _without_calibration(table: Table, ledger: Ledger) -> Table:
    """Rows such as cal_01, among the settings, are the counts of that prepared state."""
    for name, column in (table.columns | table.structure).items():
        texts = column.texts if column.numbers is None and len(column.texts) < MOST_LABELS else []
        found = [_CALIBRATION.fullmatch(text) for text in texts]
        if any(found) and name_their_settings(texts):
            rows = column.spread(list(map(bool, found)))
            own, table = (rows_of(table, np.flatnonzero(x)) for x in (rows, ~rows))
            labels = (own.columns if name in own.columns else own.structure).pop(name)
            prepared = labels.merged(lambda x: _CALIBRATION.sub(r"\1", x))
            others = {k: x for k, x in own.columns.items() if not names_inputs(k)}
            own.columns = {"prepared": prepared} | others
            ledger.set_aside("the calibration among the rows", own, "calibration")
            break
    return table
