"""A result as HTML. Text goes in as text, which htmltools escapes."""

import re
from typing import Any

from shiny import ui

from qtpipe.analysis.paragraph import subject_of
from qtpipe.core.states.losses import LOSSES
from qtpipe.show.app.recipe import Result
from qtpipe.show.reports.page import data_uri
from qtpipe.show.reports.remarks import remarks
from qtpipe.show.reports.series import series_messages, series_remarks, series_table
from qtpipe.show.reports.summary import (
    gap_text,
    headline,
    leading_rows,
    reading_lines,
    summary_rows,
)

_TWO_TARGETS = (
    "The counts were drawn from the noisy state. The fidelity to the ideal state says how good the "
    "state is. The fidelity to the noisy state, the errors and the plots say how good the estimate "
    "is."
)


def progress_view(done: float, task: str, forecast: str) -> ui.TagList:
    return ui.TagList(
        ui.tags.progress(value=done, aria_label="Progress"),
        ui.div(ui.strong(task[:1].upper() + task[1:]), f" {forecast}"),
    )


def status_view(error: str | None, why_out_of_date: str | None) -> ui.TagList:
    failure = ui.div(error, id="error", class_="alert alert-danger", role="alert")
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


def result_view(result: Result, plots: dict[str, bytes]) -> ui.TagList:
    view = _series_view if "datasets" in result.report else _report_view
    return ui.TagList(
        view(result, plots),
        ui.h2("The same in Python"),
        ui.pre(result.source, id="python"),
    )


def _report_view(result: Result, plots: dict[str, bytes]) -> ui.TagList:
    report = result.report
    reports = [result.ideal, report] if result.ideal else [report]

    def labelled(label: str, of: dict[str, Any]) -> str:
        """A simulation has a true and an ideal, so its fidelities say which they are to."""
        if not result.is_simulated:
            return label
        return re.sub("(?i)fidelity", lambda x: f"{x[0]} to {of['target']['name']}", label)

    def image(name: str, description: str) -> ui.Tag:
        return ui.img(src=data_uri(plots[name]), alt=description, id=name)

    matrices = [name for name in plots if name.startswith("matrix_")]
    others = [name for name in ("deviation", "chi", "paulis", "residuals") if name in plots]
    kind = "Choi" if subject_of(report) == "channel" else "Density"
    properties = [
        [
            labelled(label, of),
            *(ui.TagList(value or "–", ui.tags.small(bounds)) for value, bounds in cells),
        ]
        for of in reports
        for label, cells in summary_rows(of)
        if label not in ("Optimality gap", "Seconds")
        and (of is report or label.startswith("Fidelity"))
    ]
    warnings = dict.fromkeys(text for of in reports for text in of["warnings"])
    return ui.TagList(
        ui.h2(f"{report['file']}: {headline(report)}", id="headline"),
        *(ui.div(text, class_="alert alert-warning") for text in warnings),
        *(
            ui.p(ui.strong(f"{labelled(label, of)}: {value}"), f" {bounds} ({remark})")
            for of in reports
            for label, (value, bounds), remark in leading_rows(of)
        ),
        ui.p(_TWO_TARGETS) if result.ideal else None,
        image(next(iter(plots)), f"The estimated {subject_of(report)}"),
        _table("losses", *_loss_rows(report)),
        ui.div(*(image(name, f"{kind} matrix: {name[7:]}") for name in matrices), class_="plots"),
        ui.h2("Spectra and properties"),
        ui.div(
            image("spectrum", "The eigenvalues of each estimate"),
            _table("properties", ["", *report["estimates"]], properties),
            class_="plots",
        ),
        *(ui.p(text) for text in remarks(reports[0])),
        ui.div(*(image(name, name.capitalize()) for name in others), class_="plots"),
        *map(ui.p, reading_lines(report["reading"]) if "reading" in report else []),
    )


def _series_view(result: Result, plots: dict[str, bytes]) -> ui.TagList:
    series = result.report
    header, rows = series_table(series)
    cells = [[ui.TagList(value or "–", ui.tags.small(bounds)) for value, bounds in x] for x in rows]
    return ui.TagList(
        ui.h2(f"{len(series['datasets'])} data sets", id="headline"),
        *(ui.div(text, class_="alert alert-warning") for text in series_messages(series)),
        *(ui.img(src=data_uri(x), alt="The main results", id="series") for x in plots.values()),
        _table("summary", header, cells),
        *(ui.p(text) for text in series_remarks(series)),
    )


def _loss_rows(report: dict[str, Any]) -> tuple[list[str], list[list[Any]]]:
    losses = LOSSES if "target" in report and subject_of(report) == "state" else {}
    rows = [
        [
            method,
            *(
                f"{entry['losses'][name]:.4g}" if name in entry["losses"] else "–"
                for name in losses
            ),
            gap_text(entry["gap"], entry["converged"]),
            f"{entry['seconds']:.3f}",
        ]
        for method, entry in report["estimates"].items()
    ]
    return [
        "Estimator",
        *(loss.label for loss in losses.values()),
        "Optimality gap",
        "Seconds",
    ], rows


def _table(name: str, header: list[str], rows: list[list[Any]]) -> ui.Tag:
    head = ui.tags.thead(ui.tags.tr(*map(ui.tags.th, header)))
    body = ui.tags.tbody(*(ui.tags.tr(*map(ui.tags.td, row)) for row in rows))
    return ui.div(
        ui.tags.table(head, body, id=name, class_="table table-sm"), class_="table-responsive"
    )
