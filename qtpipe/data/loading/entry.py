"""The public ways in: one data set, or a series of them."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.designs.design import same_design
from qtpipe.data.account import ReadCounts
from qtpipe.data.dataset import DataSet, ReadMode
from qtpipe.data.loading.repeats import read_gathered, with_own_repeats
from qtpipe.data.loading.sources import Source, distinct_parts, name_of, reference_in, sources_in
from qtpipe.data.loading.trials import with_advice_tried
from qtpipe.data.readers.detect.tidying import name_their_settings
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.layout.text import make_layout
from qtpipe.data.readers.packages.kwiat_conf import is_conf
from qtpipe.data.repeated import RepeatedCounts
from qtpipe.errors import InputError, TomographyWarning, listed


class _Default(str):
    """A value that the caller did not give, and that so overrides no layout."""


def read_counts(
    source: Any,
    *,
    shots: int | None = None,
    bit_order: str = _Default("big"),
    outcomes: str = _Default("auto"),
    decimal: str = _Default("auto"),
    r_sign: str = _Default("minus"),
    readout: Any = None,
    layout: Any = None,
    **keys: Any,
) -> Counts:
    """Read counts from a file, a folder, a DataFrame, a dict {setting: {outcome: count}} or an SDK.

    shots      the shots per setting, if the source holds frequencies
    bit_order  "little" reverses the bits of each outcome, and never the letters of a setting
    outcomes   "bits" or "decimal", where an outcome such as 10 could be either
    decimal    "point" or "comma", where a number such as 1,234 could have either mark
    r_sign     "minus" for R = (H - iV)/sqrt 2, "plus" for R = (H + iV)/sqrt 2
    readout    flip probabilities, confusion matrices, calibration counts, or a file of either
    layout     a YAML file or a dict that describes the source
    keys       any key of a layout, such as `pool=True`, `bits=[0, 2]` or `process=True`;
               `manifest`, for the results of `design_experiment`'s circuits;
               and `reader`, a .py file whose `read(path)` opens the source

    Whatever is wrong or ambiguous raises an InputError, and what was left unused and may
    matter gives a TomographyWarning. Data sets that share a design come as a stack.
    With `repeats` or `reference`, the runs of a gate are one data set, with a table for each.
    docs/formats.md shows the formats.

    >>> read_counts({"X": {"0": 4, "1": 6}, "Y": {"+": 5, "-": 5}, "Z": {0: 10}}).table.tolist()
    [[4, 6], [5, 5], [10, 0]]
    """
    notation = {"bit_order": bit_order, "outcomes": outcomes, "decimal": decimal, "r_sign": r_sign}
    keys |= {key: value for key, value in notation.items() if not isinstance(value, _Default)}
    reader = keys.pop("reader", None)
    found = read_files([source], make_layout(layout, shots=shots, readout=readout, **keys), reader)
    for dataset in found:
        if dataset.mode:
            raise InputError("a mode has no table of counts; read it with read_mode")
        if dataset.error:
            raise InputError(dataset.error)
        if dataset.shots:
            cause = ": ".join(filter(None, (dataset.file, dataset.shots.why_no_state)))
            raise InputError(f"{cause}. From Python, all but --bits go through read_series")
    _warn(found)
    first, *others = every = [dataset.counts for dataset in found if dataset.counts]
    if not others:
        return first
    if isinstance(first, RepeatedCounts):
        raise InputError(
            f"{name_of(source) or 'the source'}: it has the runs of {len(found)} gates, by "
            f"{listed(list(found[0].labels))}; read them with read_series"
        )
    if not all(same_design(first.design, other.design) for other in others):
        raise InputError(
            f"{name_of(source) or 'the source'}: its {len(found)} data sets, by "
            f"{listed(list(found[0].labels))}, differ in design; read them with read_series"
        )
    return ReadCounts(first.design, np.array([x.table for x in every]), first.account)


def read_mode(source: Any, *, layout: Any = None, **keys: Any) -> ReadMode:
    """Read a mode's homodyne, heterodyne or parity data, for `analyse`.

    The source is a file, a DataFrame or a dict of arrays. The keys are a layout's, such as
    `efficiency=0.8`, `vacuum="vacuum.csv"` or `contrast="fit"`; docs/modes.md explains them.
    For several data sets, use `read_series` with `mode=True`.

    >>> import numpy as np
    >>> samples = np.random.default_rng(1).normal(0, 0.5**0.5, (6, 1000))
    >>> read_mode({"phase": np.arange(6) * np.pi / 6, "quadrature": samples})
    <6,000 homodyne samples at 6 phases>
    """
    first, *others = read_series(source, layout=layout, **keys | {"mode": True})
    if others:
        raise InputError(
            f"{name_of(source) or 'the source'}: it has {len(others) + 1} data sets, by "
            f"{listed(list(first.labels))}; read them with read_series and mode=True"
        )
    if not first.mode:
        raise InputError(first.error)
    return first.mode


def read_series(sources: Any, *, layout: Any = None, **keys: Any) -> list[DataSet]:
    """Every data set of a source, or of a list of files, for `analyse_series`.

    `by="delay"` makes a data set of each value of that column. The other keys are those of
    `read_counts`. A data set that cannot be read has an `error` and no `counts`. So has one of
    a register that is too wide for a state, but its rows of `shots` can be analysed.

    >>> rows = [{"t": t, "setting": "Z", "outcome": t, "count": 9} for t in (0, 1)]
    >>> [(x.labels, x.counts.table.tolist()) for x in read_series(rows, by="t")]
    [({'t': '0'}, [[9, 0]]), ({'t': '1'}, [[0, 9]])]
    """
    is_list = isinstance(sources, list | tuple) and all(map(name_of, sources)) and len(sources) > 0
    reader = keys.pop("reader", None)
    found = read_files(sources if is_list else [sources], make_layout(layout, **keys), reader)
    _warn(found)
    # Callers rely on a data set with no counts saying why.
    return [replace(x, error=x.shots.why_no_state) if x.shots else x for x in found]


def read_files(
    given: Sequence[Any], layout: Layout, reader: Any = None, label_by_file: bool = False
) -> list[DataSet]:
    """Several files are labelled by `file`, and one that cannot be read costs only itself."""
    sources = [source for each in given for source in sources_in(each, layout, reader)]
    if layout.mode:
        from qtpipe.data.loading.modes import read_modes

        return read_modes(sources, layout, label_by_file)
    try:
        return _of_qubits(sources, layout, reader, label_by_file)
    except InputError:
        from qtpipe.data.loading.modes import holds_a_mode

        if not holds_a_mode(sources[0]):
            raise
    advice = "these are data of a bosonic mode; use qtpipe mode, or mode=True"
    raise InputError(": ".join(filter(None, (sources[0].place, advice))))


def _of_qubits(
    sources: list[Source], layout: Layout, reader: Any, label_by_file: bool
) -> list[DataSet]:
    if layout.manifest is not None:
        from qtpipe.data.loading.designed import with_manifest  # which loads pydantic

        sources, layout = with_manifest(sources, layout)
    confs = [x for x in sources if sources[1:] and not reader and is_conf(str(x.given))]
    if len(confs) == 1 and layout.conf is None:
        sources = [source for source in sources if source is not confs[0]]
        layout = replace(layout, conf=str(confs[0].given))
    names = [source.name or "" for source in sources]
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"the file {twice[0]} is given twice")
    layout, reference = with_own_repeats(sources, layout), reference_in(layout, reader)
    by_file, are_runs = "file" in layout.by, layout.repeats == "file"
    if (label_by_file or sources[1:]) and (by_file or not layout.pool) and not are_runs:
        apart = replace(layout, by=[name for name in layout.by if name != "file"])
        each = [read_gathered([source], apart, reference) for source in sources]
        # Files that are named for their settings or inputs, and are nothing alone, belong together.
        are_unread = all(x.error for own in each for x in own) and not by_file
        if not (are_unread and name_their_settings(distinct_parts(names), layout.process)):
            return [
                replace(x, labels={"file": name} | x.labels)
                for source, name, own in zip(sources, names, each, strict=True)
                for x in with_advice_tried(own, [source], apart, reference)
            ]
    found = with_advice_tried(read_gathered(sources, layout, reference), sources, layout, reference)
    if found[0].error and not found[0].labels:
        raise InputError(found[0].error)
    return found


def _warn(datasets: list[DataSet]) -> None:
    accounts = [dataset._account for dataset in datasets if dataset._account]
    for message in dict.fromkeys(text for account in accounts for text in account.warnings):
        warnings.warn(message, TomographyWarning, stacklevel=3)
