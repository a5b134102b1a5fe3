"""A result as HTML. Text goes in as text, which htmltools escapes."""

import re
from typing import Any

from shiny import ui

from qtpipe.analysis.results import Result, SeriesResult
from qtpipe.analysis.rounding import TableCell
from qtpipe.core.states.losses import LOSSES
from qtpipe.show.app.fields import FIELDS, in_app_words
from qtpipe.show.app.form import FOLDS
from qtpipe.show.app.recipe import Answer
from qtpipe.show.app.runs import Image, Outcome
from qtpipe.show.reports import summary
from qtpipe.show.reports.page import data_uri
from qtpipe.show.reports.series import series_messages, series_remarks, series_table

_TWO_TARGETS = (
    "The counts were drawn from the noisy state. The fidelity to the ideal state says how good the "
    "state is. The fidelity to the noisy state, the errors and the plots say how good the estimate "
    "is."
)


def progress_view(done: float, task: str, forecast: str) -> ui.TagList:
    return ui.TagList(
        ui.tags.progress(value=done, aria_label="Progress"),
        ui.div(ui.strong(task[:1].upper() + task[1:]), f" {_worded(forecast)}"),
    )


def status_view(error: str | None, why_out_of_date: str | None) -> ui.TagList:
    failure = ui.div(_worded(error or ""), id="error", class_="alert alert-danger", role="alert")
    notice = ui.div(
        ui.strong("This result is out of date."),
        f" {why_out_of_date}",
        id="out_of_date",
        class_="alert alert-warning",
        role="status",
    )
    return ui.TagList(failure if error else None, notice if why_out_of_date else None)


def download_view(is_current: bool) -> ui.Tag:
    if is_current:
        return ui.download_button("download", "Download the results")
    return ui.tags.button("Out of date: estimate again to download", class_="btn", disabled=True)


def result_view(outcome: Outcome) -> ui.TagChild:
    if not (answer := outcome.answer):
        return None
    if isinstance(answer.result, SeriesResult):
        view = _series_view(answer.result, outcome.images)
    else:
        view = _single_view(answer.result, answer, outcome.images)
    return ui.TagList(view, ui.h2("The same in Python"), ui.pre(answer.source, id="python"))


def _worded(message: str) -> str:
    """In the app's words, and with the place of any field that is folded away."""
    text = in_app_words(message)
    for title, names in FOLDS.values():
        if hidden := [label for name in names if (label := f"“{FIELDS[name].label}”") in text]:
            text = f"{text.removesuffix('.')}. Under “{title}”: {', '.join(hidden)}."
    return text


def _single_view(result: Result, answer: Answer, images: dict[str, Image]) -> ui.TagList:
    results = [answer.ideal, result] if answer.ideal else [result]

    def labelled(label: str, of: Result) -> str:
        """A simulation has a true and an ideal, so its fidelities say which they are to."""
        name = of.target.name if answer.is_simulated and of.target else None
        return re.sub("(?i)fidelity", lambda x: f"{x[0]} to {name}", label) if name else label

    properties = [
        [labelled(label, of), *map(_cell, cells)]
        for of in results
        for label, cells in summary.summary_rows(of)
        if label not in ("Optimality gap", "Seconds")
        and (of is result or label.startswith("Fidelity"))
    ]
    observables = [[name, _cell(x), kind] for name, x, kind in summary.observable_rows(result)]
    tags = {name: _image(name, image) for name, image in images.items()}
    heat_maps = [tags.pop(name) for name, image in images.items() if image.is_heat_map]
    first, *others = tags.values() or [None]
    return ui.TagList(
        ui.h2(f"{result.file}: {summary.headline(result)}", id="headline"),
        *_warnings([text for of in results for text in of.warnings]),
        *(
            ui.p(ui.strong(f"{labelled(label, of)}: {value}"), f" {bounds} ({remark})")
            for of in results
            for label, (value, bounds), remark in summary.leading_rows(of)
        ),
        ui.p(_TWO_TARGETS) if answer.ideal else None,
        _table("observable_values", ["Observable", "Value", ""], observables),
        first,
        _table("properties", ["", *result.estimates], properties),
        *(
            _table(
                f"listing_{number}",
                [title, "", ""],
                [[x, _cell(y), _worded(z)] for x, y, z in rows],
            )
            for number, (title, rows) in enumerate(results[0].listings())
        ),
        *(ui.p(_worded(text)) for text in summary.remarks(results[0])),
        _table("losses", *_loss_rows(result)),
        ui.div(*heat_maps, *others, class_="plots"),
        *(ui.p(_worded(text)) for text in summary.reading_lines(result.reading)),
    )


def _series_view(series: SeriesResult, images: dict[str, Image]) -> ui.TagList:
    header, rows = series_table(series)
    return ui.TagList(
        ui.h2(f"{len(series.datasets)} data sets", id="headline"),
        *_warnings(series_messages(series)),
        *(_image(name, image) for name, image in images.items()),
        _table("summary", header, [list(map(_cell, row)) for row in rows]),
        *(ui.p(_worded(text)) for text in series_remarks(series)),
    )


def _loss_rows(result: Result) -> tuple[list[str], list[list[Any]]]:
    losses, rows = LOSSES if any(x.losses for x in result.estimates.values()) else {}, []
    for method, estimate in result.estimates.items():
        found = [(estimate.losses or {}).get(name) for name in losses]
        gap = summary.gap_text(estimate.gap, estimate.converged)
        texts = ["–" if x is None else f"{x:.4g}" for x in found]
        rows.append([method, *texts, gap, f"{estimate.seconds:.3f}"])
    return ["Estimator", *(x.label for x in losses.values()), "Optimality gap", "Seconds"], rows


def _warnings(texts: list[str]) -> list[ui.Tag]:
    return [ui.div(_worded(text), class_="alert alert-warning") for text in dict.fromkeys(texts)]


def _image(name: str, image: Image) -> ui.Tag:
    return ui.img(src=data_uri(image.png), alt=image.title, id=name, class_=image.size)


def _cell(cell: TableCell) -> ui.TagList:
    return ui.TagList(cell[0] or "–", ui.tags.small(cell[1]))


def _table(name: str, header: list[str], rows: list[list[Any]]) -> ui.Tag | None:
    if not rows:
        return None
    head = ui.tags.thead(ui.tags.tr(*map(ui.tags.th, header)))
    body = ui.tags.tbody(*(ui.tags.tr(*map(ui.tags.td, row)) for row in rows))
    return ui.div(
        ui.tags.table(head, body, id=name, class_="table table-sm"), class_="table-responsive"
    )
