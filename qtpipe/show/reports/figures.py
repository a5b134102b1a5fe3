"""The figures of a result, from its subject."""

from importlib import import_module

from matplotlib.figure import Figure

from qtpipe.analysis.pictures import Figures, Picture
from qtpipe.analysis.results import Result, SeriesResult
from qtpipe.show.reports.sweep import sweep_figure
from qtpipe.subjects.catalog import subject_of


def figures_of(result: Result) -> Figures:
    module = subject_of(result).figures
    return import_module(module).FIGURES if module else Figures(lambda *_: {})


def pictures_of(result: Result, target_label: str = "Target") -> dict[str, Picture]:
    return figures_of(result).pictures(result, result.main_method, target_label)


def series_figure(series: SeriesResult) -> Figure | None:
    if not (entries := [(x.labels, x.result) for x in series.datasets if x.result]):
        return None
    is_of_one_subject = len({type(result) for _, result in entries}) == 1
    own = figures_of(entries[0][1]).of_series if is_of_one_subject else None
    return (own(entries) if own else None) or sweep_figure(entries)
