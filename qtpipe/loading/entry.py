"""The public ways in: one data set, or a series of them."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from qtpipe.counts import Counts
from qtpipe.designs.design import same_design
from qtpipe.errors import InputError, TomographyWarning, display_name, listed, located
from qtpipe.loading.datasets import DataSet, name_of, read_source
from qtpipe.loading.pooling import pooled
from qtpipe.readers.account import ReadCounts
from qtpipe.readers.containers.script import checksum, run_reader
from qtpipe.readers.layout.keys import DEFAULTS, Layout
from qtpipe.readers.layout.text import make_layout
from qtpipe.readers.ledger import Ledger
from qtpipe.readers.packages.kwiat_conf import is_conf


def read_counts(
    source: Any,
    *,
    shots: int | None = None,
    bit_order: str = "big",
    outcomes: str = "auto",
    decimal: str = "auto",
    r_sign: str = "minus",
    readout: Any = None,
    layout: Any = None,
    **keys: Any,
) -> Counts:
    """Read counts from a file, a DataFrame, a dict {setting: {outcome: count}} or Qiskit's records.

    shots      the shots per setting, if the source holds frequencies
    bit_order  "little" reverses the bits of each outcome, and never the letters of a setting
    outcomes   "bits" or "decimal", where an outcome such as 10 could be either
    decimal    "point" or "comma", where a number such as 1,234 could have either mark
    r_sign     "minus" for R = (H - iV)/sqrt 2, "plus" for R = (H + iV)/sqrt 2
    readout    flip probabilities, confusion matrices, calibration counts, or a file of either
    layout     a YAML file or a dict that describes the source
    keys       any key of a layout, such as `pool=True`, `bits=[0, 2]` or `process=True`;
               and `reader`, a .py file whose `read(path)` opens the source

    Whatever is wrong or ambiguous raises an InputError, and what was left unused and may
    matter gives a TomographyWarning. Data sets that share a design come as a stack.
    docs/formats.md shows the formats.

    >>> read_counts({"X": {"0": 4, "1": 6}, "Y": {"+": 5, "-": 5}, "Z": {0: 10}}).table.tolist()
    [[4, 6], [5, 5], [10, 0]]
    """
    notation = {"bit_order": bit_order, "outcomes": outcomes, "decimal": decimal, "r_sign": r_sign}
    keys |= {key: value for key, value in notation.items() if value != DEFAULTS[key]}
    reader = keys.pop("reader", None)
    found = read_files([source], make_layout(layout, shots=shots, readout=readout, **keys), reader)
    for dataset in found:
        if dataset.error:
            raise InputError(
                f"{dataset.file}: " * bool(dataset._parts and dataset.file) + dataset.error
            )
    _warn(found)
    first, *others = every = [dataset.counts for dataset in found if dataset.counts]
    if not others:
        return first
    if not all(same_design(first.design, other.design) for other in others):
        raise InputError(
            f"{name_of(source) or 'the source'}: its {len(found)} data sets, by "
            f"{listed(list(found[0].labels))}, differ in design; read them with read_series"
        )
    return ReadCounts(first.design, np.array([x.table for x in every]), first.account)


def read_series(sources: Any, *, layout: Any = None, **keys: Any) -> list[DataSet]:
    """Every data set of a source, or of a list of files, for `analyse_series`.

    `by="delay"` makes a data set of each value of that column. The other keys are those of
    `read_counts`. A data set that cannot be read has an `error` and no `counts`.

    >>> rows = [{"t": t, "setting": "Z", "outcome": t, "count": 9} for t in (0, 1)]
    >>> [(x.labels, x.counts.table.tolist()) for x in read_series(rows, by="t")]
    [({'t': '0'}, [[9, 0]]), ({'t': '1'}, [[0, 9]])]
    """
    is_list = isinstance(sources, list | tuple) and all(map(name_of, sources)) and len(sources) > 0
    reader = keys.pop("reader", None)
    found = read_files(sources if is_list else [sources], make_layout(layout, **keys), reader)
    _warn(found)
    return found


def opened(source: Any, ledger: Ledger, reader: Any) -> Any:
    """The source, or what the user's reader makes of it."""
    if reader is None:
        return source
    if not isinstance(source, str | PathLike):
        raise InputError("a reader needs the path of a file or folder")
    with located(display_name(source)):
        content = run_reader(reader, Path(source))
    ledger.format, ledger.sha256 = f"the result of {display_name(reader)}", checksum(Path(source))
    return content


def read_files(
    sources: Sequence[Any], layout: Layout, reader: Any = None, label_by_file: bool = False
) -> list[DataSet]:
    """Several files are labelled by `file`, and one that cannot be read costs only itself."""

    def read(source: Any, *claimed: str) -> list[DataSet]:
        ledger, name = Ledger(layout, claimed={*claimed}), name_of(source)
        return read_source(opened(source, ledger, reader), ledger, name, reader)

    confs = [x for x in sources if len(sources) > 1 and not reader and is_conf(str(x))]
    if len(confs) == 1 and layout.conf is None:
        sources = [source for source in sources if source != confs[0]]
        layout = replace(layout, conf=str(confs[0]))
    if len(sources) == 1 and not label_by_file:
        return read(sources[0])
    names = [name_of(source) or "" for source in sources]
    if twice := [name for name in set(names) if names.count(name) > 1]:
        raise InputError(f"the file {twice[0]} is given twice")
    by_file = not layout.pool or "file" in layout.by
    layout = replace(layout, by=[name for name in layout.by if name != "file"])
    found = []
    for source, name in zip(sources, names, strict=True):
        try:
            own = read(source) if by_file else read(source, "pool")
        except InputError as error:
            if not by_file:
                raise
            own = [DataSet({}, error=str(error), file=name)]
        found += [replace(x, labels={"file": name} | x.labels) for x in own] if by_file else own
    return found if by_file else pooled(found)


def _warn(datasets: list[DataSet]) -> None:
    accounts = [dataset.counts.account for dataset in datasets if dataset.counts]
    for message in dict.fromkeys(text for account in accounts for text in account.warnings):
        warnings.warn(message, TomographyWarning, stacklevel=3)
