"""From file names and the options of `qtpipe estimate` to a report. The pipeline shares it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from qtpipe.analysis.assembly import early_warnings
from qtpipe.analysis.forecast import reports_notice
from qtpipe.analysis.options import REPORT_OPTIONS
from qtpipe.analysis.request import Request
from qtpipe.analysis.series import analyse_series, report_on
from qtpipe.core.basics.progress import silent
from qtpipe.core.estimators.options import FIT_OPTIONS
from qtpipe.data.account import ReadCounts
from qtpipe.data.loading.data import DataSet
from qtpipe.data.loading.entry import read_files
from qtpipe.data.readers.layout.keys import LAYOUT_OPTIONS, Layout
from qtpipe.data.readers.layout.text import make_layout
from qtpipe.errors import located, whole_number


def layout_for(options: Mapping[str, Any]) -> Layout:
    return make_layout(options.get("layout"), **{key: options.get(key) for key in LAYOUT_OPTIONS})


def report_on_files(
    options: Mapping[str, Any],
    progress: Callable[[float, str], None] = silent,
    warn: Callable[[str], None] = lambda message: None,
) -> dict[str, Any]:
    """`options` has `files` and `methods`; any other may be absent or None.

    `warn` hears what is known before the first fit. The report repeats it.
    """
    given = {x: options[x] for x in REPORT_OPTIONS | FIT_OPTIONS if options.get(x) is not None}
    target, run = given.pop("target", None), options.get("run")
    request = Request.of(**given)
    files, layout = options["files"], layout_for(options)
    datasets = read_files(files, layout, options.get("reader"), options.get("label_by_file", False))
    if run is not None and len(files) == 1 and datasets[0].labels:
        chosen = datasets[whole_number(run, "--run", 0, len(datasets) - 1)]
        constants = chosen.labels | chosen._constants
        datasets, run = [replace(chosen, _constants=constants, labels={})], 0
    datasets = [pick_run(dataset, run) for dataset in datasets]
    # A warning that concerns only some data sets waits, to be given with their labels.
    known = [early_warnings(x.counts, request) if x.counts else [] for x in datasets]
    for message in known[0]:
        if all(message in others for others in known):
            warn(message)
    if datasets[0].labels:
        return analyse_series(datasets, target=target, progress=progress, **given)
    notice = reports_notice((x.counts for x in datasets if x.counts), request)
    with notice, located(datasets[0].file or ""):
        return report_on(datasets[0], request, target, progress)


def pick_run(dataset: DataSet, run: int | None) -> DataSet:
    """One data set of a stack of them, as the study's files hold."""
    if (counts := dataset.counts) is None:
        return dataset
    tables = counts.table.reshape(-1, *counts.table.shape[-2:])
    with located(dataset.file or ""):
        index = whole_number(run or 0, "--run", 0, len(tables) - 1)
    chosen = ReadCounts(counts.design, tables[index], counts.account)
    if run is None and len(tables) > 1:
        note = (
            f"the file holds {len(tables)} data sets and this is the first; choose with --run, or "
            "fit them all with --by run"
        )
        chosen = chosen.with_warnings([note, *counts.account.warnings])
    return replace(dataset, counts=chosen)
