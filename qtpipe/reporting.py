"""The ways into an analysis: from counts, from a series, and from the names of files.

Each has every data set's subject make a plan, forecasts the time, and then runs the plans.
"""

import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from numpy.typing import ArrayLike

from qtpipe.analysis.plan import AnalysisPlan, Guest, notice_for
from qtpipe.analysis.request import CONFIDENCE, SEED
from qtpipe.analysis.results import Result, SeriesEntry, SeriesResult
from qtpipe.core.basics.progress import Listener, Progress, silent
from qtpipe.core.counts import Counts
from qtpipe.data.account import ReadCounts
from qtpipe.data.dataset import Data, DataSet, account_in
from qtpipe.data.repeated import RepeatedCounts
from qtpipe.errors import InputError, listed, located, quoted, whole_number
from qtpipe.options import ANALYSIS_OPTIONS, checked_options, request_for
from qtpipe.subjects.catalog import subject_for

_NOT_ONE_DATA_SET = "expected the Counts of one data set, with a two-dimensional table"


def analyse(
    counts: Counts | DataSet,
    methods: str | Sequence[str] = "ML",
    *,
    target: ArrayLike | None = None,
    bootstrap: int | None = None,
    confidence: float = CONFIDENCE.default,
    seed: int = SEED.default,
    progress: Callable[[float, str], None] = silent,
    observables: Sequence[Any] = (),
    **options: Any,
) -> dict[str, Any]:
    """Estimates with their properties, error bars and goodness of fit, for one data set.

    counts       from `read_counts` or `read_mode`, or one data set of `read_series`
    methods      an estimator's name, a list of names, "all" or "none"
    target       a density matrix or a ket; for a process, a unitary, Kraus operators or a
                 Choi matrix; for a mode, also a state of QuTiP's; or the name or the file of any
    bootstrap    the number of resamples: by default 200, fewer at seven and eight qubits,
                 and none above
    confidence   the level of the intervals
    progress     a function that is told the fraction done and the task at hand
    observables  Pauli sums such as "XX - ZZ", Hermitian matrices, or files of them
    options      `dims`, the levels of each subsystem; `randomised=True`, if the local settings,
                 and a process's inputs, were drawn uniformly at random; `chain=True`, for a matrix
                 product state; `levels`, for a mode; and the options of `estimate`.
                 docs/options.md says which apply to what.

    The result is the dict that `qtpipe estimate --json` prints. Warnings are listed in it rather
    than raised.

    >>> import qtpipe
    >>> rho = qtpipe.named_state("bell", noise=0.2)  # its fidelity is 0.85
    >>> counts = qtpipe.simulate(rho, qtpipe.pauli_design(2), 1000, seed=1)
    >>> low, high = qtpipe.analyse(counts, target="bell")["unbiased_fidelity"]["interval"]
    >>> low < 0.85 < high
    True
    """
    named = {"methods": methods, "target": target, "observables": observables}
    named |= {"bootstrap": bootstrap, "confidence": confidence, "seed": seed}
    checked = checked_options(named | options)
    data = counts._data if isinstance(counts, DataSet) else counts
    if not isinstance(data, Data):
        raise InputError(
            getattr(counts, "error", None)
            or f"{_NOT_ONE_DATA_SET}, as from read_counts; for a list use analyse_series"
        )
    plan = plan_for(data, checked)
    with notice_for([plan]):
        return _as_report(plan.run(Progress(progress)))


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
    if not (isinstance(datasets, Collection) and datasets) or not all(
        isinstance(x, DataSet) for x in datasets
    ):
        raise InputError("expected a list of data sets, as from read_series")
    checked = checked_options({"methods": methods, "target": target} | options)
    return _as_report(_run_series(datasets, _plans(datasets, checked, progress), progress))


def analyse_files(
    options: Mapping[str, Any],
    progress: Listener = silent,
    warn: Callable[[str], None] = lambda message: None,
    guests: Sequence[Guest] = (),
) -> Result | SeriesResult:
    """`options` are the command's. They have `files`; any other may be absent or None.

    `warn` hears what is known before the first fit. The result repeats it.
    """
    from qtpipe.data.loading.entry import read_files
    from qtpipe.data.readers.layout.text import layout_among

    checked = checked_options(
        {x: options[x] for x in ANALYSIS_OPTIONS if options.get(x) is not None}
    )
    files, layout, run = options["files"], layout_among(options), options.get("run")
    if layout.manifest is not None and layout.marginals is None and checked.get("observables"):
        layout = replace(layout, marginals=0)  # they are of the register, and not of its parts
    if asking := [k for k, x in checked.items() if x and ANALYSIS_OPTIONS[k].needs_shots]:
        if layout.marginals:
            raise InputError(f"--marginals cannot be combined with --{asking[0]}; use --block")
        layout = replace(layout, marginals=0, keep_shots=True)
    datasets = read_files(files, layout, options.get("reader"), options.get("label_by_file", False))
    if run is not None and len(files) == 1 and datasets[0].labels:
        chosen = datasets[whole_number(run, "--run", 0, len(datasets) - 1)]
        constants = chosen.labels | chosen._constants
        datasets, run = [replace(chosen, _constants=constants, labels={})], 0
    datasets = [_one_run(dataset, run) for dataset in datasets]
    plans = _plans(datasets, checked, progress)
    for plan in plans:
        if isinstance(plan, AnalysisPlan):
            plan.invite(guests)
    # A warning that concerns only some data sets waits, to be given with their labels.
    known = list(map(_early_warnings, datasets, plans))
    for message in known[0]:
        if all(message in others for others in known):
            warn(message)
    if datasets[0].labels:
        return _run_series(datasets, plans, progress)
    with located(datasets[0].file or ""):
        if isinstance(plan := plans[0], InputError):
            raise plan
        with notice_for([plan]):
            return replace(plan.run(Progress(progress)), file=datasets[0].file)


def plan_for(data: Data, options: Mapping[str, Any]) -> AnalysisPlan:
    """The options have been checked."""
    if isinstance(data, Counts) and not isinstance(data, RepeatedCounts) and data.table.ndim != 2:
        raise InputError(_NOT_ONE_DATA_SET)
    if purpose := account_in(data).purpose:
        given = {k for k, x in options.items() if ANALYSIS_OPTIONS[k].asks_for_something(x)}
        options = {**options, **{k: x for k, x in purpose.options.items() if k not in given}}
    subject = subject_for(data, options)
    request, unheeded = request_for(subject, data, options)
    plan = subject.plan(data, request)
    plan.warnings += unheeded
    return plan


def _plans(
    datasets: Sequence[DataSet], options: dict[str, Any], progress: Listener
) -> list[AnalysisPlan | InputError]:
    """A data set that cannot be analysed has its error instead, and the others go on."""
    found: list[AnalysisPlan | InputError] = []
    for number, dataset in enumerate(datasets, 1):
        progress(0.0, f"{number} of {len(datasets)}: planning" if dataset.labels else "planning")
        try:
            if not (data := dataset._data):
                raise InputError(dataset.error)
            target = _target_of(dataset, options.get("target"))
            found.append(plan_for(data, options | {"target": target}))
        except InputError as error:
            found.append(error)
    return found


def _early_warnings(dataset: DataSet, plan: AnalysisPlan | InputError) -> list[str]:
    if isinstance(plan, AnalysisPlan):
        return plan.warnings
    return dataset._account.warnings if dataset._account else []  # which may explain the error


def _run_series(
    datasets: Sequence[DataSet], plans: Sequence[AnalysisPlan | InputError], progress: Listener
) -> SeriesResult:
    sound, entries = [x for x in plans if isinstance(x, AnalysisPlan)], []
    with notice_for(sound):
        for kind in {type(plan) for plan in sound}:
            kind.share_work([plan for plan in sound if type(plan) is kind])
        for index, (dataset, plan) in enumerate(zip(datasets, plans, strict=True)):

            def advance(done: float, task: str, index: int = index) -> None:
                progress((index + done) / len(plans), f"{index + 1} of {len(plans)}: {task}")

            try:
                if isinstance(plan, InputError):
                    raise plan
                result = replace(plan.run(Progress(advance)), file=dataset.file)
                entries.append(SeriesEntry(dataset.labels, result))
            except InputError as error:
                entries.append(SeriesEntry(dataset.labels, error=str(error), file=dataset.file))
    return SeriesResult(entries)


def _as_report(result: Result | SeriesResult) -> dict[str, Any]:
    from qtpipe.notebook import Report  # which loads YAML, and the command can do without

    return Report(result.to_json())


def _target_of(dataset: DataSet, target: Any) -> Any:
    """With the data set's labels in place of {column}. A file that has that very name stays."""
    is_function = callable(target) and not hasattr(target, "full")  # QuTiP's states can be called
    given = target(dataset.labels) if is_function else target
    if not isinstance(given, str | PurePath) or os.path.lexists(given):
        return given
    if re.search(r"(?s)\bgate\b.*;", str(given)):  # the braces are those of a circuit's text
        return given
    known: Mapping[str, str] = dataset._constants | dataset.labels
    known = {"stem": PurePath(dataset.file).stem, **known} if dataset.file else known

    def label(match: re.Match[str]) -> str:
        if match[1] not in known:
            raise InputError(f"target: {quoted(match[1])} is not one of {listed(list(known))}")
        return known[match[1]]

    return re.sub(r"\{([^{}]+)\}", label, str(given))


def _one_run(dataset: DataSet, run: int | None) -> DataSet:
    """One data set of a stack of them, as the study's files hold."""
    if run and dataset.mode:
        raise InputError(f"--run {run}: there is only one data set")
    if (counts := dataset.counts) is None:
        return dataset
    if isinstance(counts, RepeatedCounts):
        if run:
            raise InputError(f"--run {run}: the runs of a repeated gate are one data set")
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
