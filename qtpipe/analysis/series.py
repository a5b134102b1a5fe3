"""The reports on a series of data sets. One that fails is reported, and the others go on."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from qtpipe.analysis.assembly import assemble, assemble_for_text
from qtpipe.analysis.fitting import Fits, fit_together
from qtpipe.analysis.forecast import reports_notice
from qtpipe.analysis.request import Request
from qtpipe.analysis.wide import wide_report
from qtpipe.core.basics.progress import Progress, silent
from qtpipe.core.counts import Counts
from qtpipe.core.designs.design import same_design
from qtpipe.data.loading.data import DataSet
from qtpipe.errors import InputError, listed, quoted


def analyse_series(
    datasets: Sequence[DataSet],
    methods: str | Sequence[str] = "ML",
    *,
    target: Any = None,
    progress: Callable[[float, str], None] = silent,
    **options: Any,
) -> dict[str, Any]:
    """Analyse each data set that `read_series` gave.

    The result is a dict whose entry "datasets" lists their reports, each with its `labels`.
    A data set that cannot be analysed has an `error` in place of the report. `target` is a state,
    or its name or file, in which {column} stands for that label; or a function of the labels that
    gives one of those. The other options are those of `analyse`.
    """
    if not datasets or not all(isinstance(dataset, DataSet) for dataset in datasets):
        raise InputError("expected a list of data sets, as from read_series")
    request = Request.of(methods, **options)
    from qtpipe.notebook import Report  # which loads YAML, and the command can do without

    with reports_notice((x.counts for x in datasets if x.counts), request):
        return Report(datasets=_entries(datasets, request, target, progress))


def _entries(
    datasets: Sequence[DataSet],
    request: Request,
    target: Any,
    progress: Callable[[float, str], None],
) -> list[dict[str, Any]]:
    fits = _shared_fits(datasets, request)
    entries = []
    for index, dataset in enumerate(datasets):

        def advance(done: float, task: str, index: int = index) -> None:
            progress((index + done) / len(datasets), f"{index + 1} of {len(datasets)}: {task}")

        entry: dict[str, Any] = {"labels": dataset.labels}
        try:
            entry |= report_on(dataset, request, target, advance, fits.get(index))
        except InputError as error:
            entry |= {"file": dataset.file} if dataset.file else {}
            entry["error"] = str(error)
        entries.append(entry)
    return entries


def report_on(
    dataset: DataSet,
    request: Request,
    target: Any,
    progress: Callable[[float, str], None],
    fits: Fits | None = None,
) -> dict[str, Any]:
    """The report on one data set, whose target may be given as text."""
    head = {"file": dataset.file} if dataset.file else {}
    if dataset.shots:
        if not request.observables or target is not None:
            raise InputError(dataset.shots.why_no_state)
        return head | wide_report(dataset.shots, request)
    if dataset.counts is None:
        raise InputError(dataset.error)
    counts, bar = dataset.counts, Progress(progress)
    spec = target(dataset.labels) if callable(target) else target
    if isinstance(spec, str | PurePath):
        report = assemble_for_text(counts, request, _filled(str(spec), dataset), bar, fits)
    else:
        report = assemble(counts, request.for_counts(counts, spec), bar, fits)
    return head | report


def _filled(spec: str, dataset: DataSet) -> str:
    """Put the data set's labels in place of {column}. A file that has that very name stays."""
    known: Mapping[str, str] = dataset._constants | dataset.labels
    known = {"stem": PurePath(dataset.file).stem, **known} if dataset.file else known

    def label(match: re.Match[str]) -> str:
        if match[1] not in known:
            raise InputError(f"target: {quoted(match[1])} is not one of {listed(list(known))}")
        return known[match[1]]

    return spec if os.path.lexists(spec) else re.sub(r"\{([^{}]+)\}", label, spec)


def _shared_fits(datasets: Sequence[DataSet], request: Request) -> dict[int, Fits]:
    """Fit the data sets that share a design as one batch."""
    batches: list[tuple[Counts, list[int], list[Any]]] = []
    for index, counts in enumerate(dataset.counts for dataset in datasets):
        # Large data sets gain nothing from a batch, and would hold up the progress bar.
        if counts is None or counts.table.ndim > 2 or counts.table.size > 2**16:
            continue
        for first, members, tables in batches[-8:]:
            if same_design(first.design, counts.design):
                members.append(index)
                tables.append(counts.table)
                break
        else:
            batches.append((counts, [index], [counts.table]))
    fits: dict[int, Fits] = {}
    for first, members, tables in batches:
        if len(members) > 1:
            stack = Counts(first.design, np.array(tables))
            fits |= dict(zip(members, fit_together(stack, request), strict=True))
    return fits
