"""The app's form, and the rendering of a result. Text goes in as text, which htmltools escapes."""

from pathlib import Path
from typing import Any

from shiny import ui

from qtpipe.app.recipe import MAX_SIMULATED_QUBITS
from qtpipe.estimators.catalog import ESTIMATORS
from qtpipe.readers.layout import CHOICES
from qtpipe.reports.page import data_uri
from qtpipe.reports.series import series_messages, series_remarks, series_table
from qtpipe.reports.summary import gap_text, headline, reading_lines, remarks, summary_rows
from qtpipe.states.losses import LOSSES

_STATES = {
    "random": "Random",
    "ghz": "GHZ",
    "w": "W",
    "zeros": "All |0⟩",
    "plus": "All |+⟩",
    "file": "Uploaded density matrix",
}
_DESIGNS = {"pauli": "Pauli bases", "random": "Random bases", "mub": "Unbiased bases"}
_READING_LABELS = {
    "bit_order": "Bit order",
    "outcomes": "Outcomes such as 10",
    "decimal": "Decimal mark",
    "r_sign": "Sign of iV in R",
    "pulse_sense": "Sense of pulses such as X90",
}


def page() -> ui.Tag:
    form = ui.div(
        ui.input_radio_buttons(
            "source", None, {"simulate": "Simulate", "upload": "Upload counts"}, inline=True
        ),
        ui.panel_conditional("input.source == 'simulate'", *_simulation_inputs()),
        ui.panel_conditional("input.source == 'upload'", *_upload_inputs()),
        ui.input_checkbox_group(
            "methods", "Estimators", list(ESTIMATORS), selected=["LS", "PLS", "ML"], inline=True
        ),
        _pair(
            ui.input_numeric("seed", "Seed", 1, min=0),
            ui.input_checkbox("error_bars", "Error bars", True),
        ),
        ui.input_action_button("run", "Estimate", class_="btn-primary w-100"),
        class_="form",
    )
    return ui.page_fluid(
        ui.head_content(ui.tags.link(rel="icon", href="data:,")),
        ui.include_css(Path(__file__).parent / "assets" / "layout.css", method="inline"),
        ui.h1("Quantum state estimation"),
        ui.div(form, ui.output_ui("result"), class_="columns"),
        title="qtpipe",
        lang="en",
    )


def _pair(*inputs: ui.TagChild) -> ui.Tag:
    return ui.div(*inputs, class_="pair")


def _simulation_inputs() -> list[ui.TagChild]:
    return [
        ui.input_select("state", "State", _STATES),
        ui.panel_conditional("input.state == 'file'", ui.input_file("state_file", "Matrix or ket")),
        ui.panel_conditional(
            "input.state != 'file'",
            _pair(
                ui.input_numeric("qubits", "Qubits", 2, min=1, max=MAX_SIMULATED_QUBITS),
                ui.panel_conditional(
                    "input.state == 'random'", ui.input_numeric("rank", "Rank", 1, min=1)
                ),
                ui.input_numeric("noise", "Noise", 0, min=0, max=1, step=0.01),
            ),
        ),
        ui.input_select("design", "Design", _DESIGNS),
        _pair(
            ui.input_numeric("shots", "Shots per setting", 200, min=1),
            ui.panel_conditional(
                "input.design == 'random'", ui.input_numeric("bases", "Bases", 100, min=1)
            ),
        ),
    ]


def _upload_inputs() -> list[ui.TagChild]:
    targets = {"none": "None", "named": "A named state", "file": "An uploaded matrix or ket"}
    return [
        ui.input_file("counts_file", "Counts: one file, or a series", multiple=True),
        _pair(
            ui.input_text("by", "A data set for each", placeholder="column"),
            ui.input_checkbox("pool", "Pool the groups"),
        ),
        ui.input_select("target", "Target", targets),
        ui.panel_conditional(
            "input.target == 'named'",
            ui.input_text("target_name", "Such as ghz, w, bell, psi+ or 01+", "ghz"),
        ),
        ui.panel_conditional(
            "input.target == 'file'", ui.input_file("target_file", "Matrix or ket")
        ),
        ui.tags.details(
            ui.tags.summary("How to read the file"),
            ui.input_file("layout_file", "Layout (YAML)"),
            ui.input_file("readout_file", "Readout calibration"),
            ui.input_text(
                "readout_qubits", "Calibrated qubits that were measured", placeholder="3,4"
            ),
            _pair(
                ui.input_text("bits", "Bits of the qubits", placeholder="0,1"),
                ui.input_text("postselect", "Post-select", placeholder="2=0"),
            ),
            ui.input_checkbox("drop_leakage", "Drop leakage"),
            ui.input_numeric("frequency_shots", "Shots, if it holds frequencies", 0, min=0),
            *(
                ui.input_select(name, label, list(CHOICES[name]))
                for name, label in _READING_LABELS.items()
            ),
        ),
    ]


def error_view(message: str) -> ui.Tag:
    return ui.div(message, id="error", class_="alert alert-danger", role="alert")


def result_view(report: dict[str, Any], plots: dict[str, bytes], source: str) -> ui.TagList:
    def image(name: str, description: str) -> ui.Tag:
        return ui.img(src=data_uri(plots[name]), alt=description, id=name)

    matrices = [name for name in plots if name.startswith("matrix_")]
    others = [name for name in ("paulis", "residuals") if name in plots]
    properties = [
        [label, *(ui.TagList(value or "–", ui.tags.small(bounds)) for value, bounds in cells)]
        for label, cells in summary_rows(report)
        if label not in ("Optimality gap", "Seconds")
    ]
    return ui.TagList(
        ui.h2(f"{report['file']}: {headline(report)}", id="headline"),
        *(ui.div(text, class_="alert alert-warning") for text in report["warnings"]),
        image(next(iter(plots)), "The estimated state"),
        _table("losses", *_loss_rows(report)),
        ui.div(*(image(name, f"Density matrix: {name[7:]}") for name in matrices), class_="plots"),
        ui.h2("Spectra and properties"),
        ui.div(
            image("spectrum", "The eigenvalues of each estimate"),
            _table("properties", ["", *report["estimates"]], properties),
            class_="plots",
        ),
        *(ui.p(text) for text in remarks(report)),
        ui.div(*(image(name, name.capitalize()) for name in others), class_="plots"),
        *map(ui.p, reading_lines(report["reading"]) if "reading" in report else []),
        *_takeaways(source),
    )


def series_view(series: dict[str, Any], plots: dict[str, bytes], source: str) -> ui.TagList:
    header, rows = series_table(series)
    cells = [[ui.TagList(value or "–", ui.tags.small(bounds)) for value, bounds in x] for x in rows]
    return ui.TagList(
        ui.h2(f"{len(series['datasets'])} data sets", id="headline"),
        *(ui.div(text, class_="alert alert-warning") for text in series_messages(series)),
        *(ui.img(src=data_uri(x), alt="Fidelity and purity", id="series") for x in plots.values()),
        _table("summary", header, cells),
        *(ui.p(text) for text in series_remarks(series)),
        *_takeaways(source),
    )


def _takeaways(source: str) -> list[ui.TagChild]:
    return [
        ui.h2("The same in Python"),
        ui.pre(source, id="python"),
        ui.download_button("download", "Download the results"),
    ]


def _loss_rows(report: dict[str, Any]) -> tuple[list[str], list[list[Any]]]:
    losses = LOSSES if "target" in report else {}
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
