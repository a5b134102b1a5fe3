"""The app's page, with its form."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from shiny import ui

from qtpipe.core.basics.options import Option
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.show.app.file_fields import file_input, upload_view
from qtpipe.show.app.recipe import MAX_SIMULATED_QUBITS, OPTION_FIELDS, field_of, given_options
from qtpipe.show.app.uploads import Upload

_SOURCES = {"simulate": "Simulate", "gate": "Simulate a gate", "upload": "Upload counts"}
_STATES = {
    "random": "Random",
    "ghz": "GHZ",
    "w": "W",
    "zeros": "All |0⟩",
    "plus": "All |+⟩",
    "file": "Uploaded density matrix",
}
_DESIGNS = {"pauli": "Pauli bases", "random": "Random bases", "mub": "Unbiased bases"}
_FOLDED_GROUPS = ("reading", "measurement")
_ASSETS = Path(__file__).parent / "assets"


def page() -> ui.Tag:
    form = ui.div(
        ui.input_radio_buttons("source", None, _SOURCES, inline=True),
        ui.panel_conditional("input.source == 'simulate'", *_simulation_inputs()),
        ui.panel_conditional("input.source == 'gate'", *_gate_inputs()),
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
    results = ui.div(*map(ui.output_ui, ("status", "result", "downloads")), class_="results")
    # The button stands apart from the bar, which is redrawn too often to be clicked.
    run = ui.div(ui.output_ui("progress"), ui.input_action_button("cancel", "Cancel"), class_="run")
    return ui.page_fluid(
        ui.head_content(ui.tags.link(rel="icon", href="data:,")),
        ui.include_css(_ASSETS / "form.css", method="inline"),
        ui.include_js(_ASSETS / "files.js", method="inline"),
        ui.h1("Quantum state and process estimation"),
        ui.div(form, results, class_="columns"),
        run,
        title="qtpipe",
        lang="en",
    )


def folded_options_view(form: Mapping[str, Any]) -> ui.Tag | None:
    """The options in force that a folded section would hide."""
    items = []
    for name, value in given_options(form).items():
        option = OPTION_FIELDS[name]
        if option.group in _FOLDED_GROUPS:
            shown = upload_view(field_of(name), value) if isinstance(value, Upload) else str(value)
            items.append(ui.tags.li(option.label, *(() if value is True else (": ", shown))))
    return ui.div(ui.strong("In force"), ui.tags.ul(items), class_="in-force") if items else None


def _pair(*inputs: ui.TagChild) -> ui.Tag:
    return ui.div(*inputs, class_="pair")


def _simulation_inputs() -> list[ui.TagChild]:
    return [
        ui.input_select("state", "State", _STATES),
        ui.panel_conditional("input.state == 'file'", file_input("state_file", "Matrix or ket")),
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


def _gate_inputs() -> list[ui.TagChild]:
    return [
        ui.input_text("gate", "A gate such as h, rx(pi/2), cnot or iswap", "cnot"),
        _pair(
            ui.input_numeric("gate_noise", "Noise", 0.02, min=0, max=1, step=0.01),
            ui.input_numeric("gate_shots", "Shots per setting", 1000, min=1),
        ),
    ]


def _upload_inputs() -> list[ui.TagChild]:
    targets = {
        "none": "None",
        "named": "A named state or gate",
        "file": "An uploaded matrix or ket",
    }
    return [
        file_input("counts_file", "Counts: one file, or a series", multiple=True),
        *_option_inputs("subject"),
        _pair(*_option_inputs("series")),
        ui.input_select("target", "Target", targets),
        ui.panel_conditional(
            "input.target == 'named'",
            ui.input_text(
                "target_name", "Such as ghz, w, bell, psi+ or 01+; or h, cnot or cz", "ghz"
            ),
        ),
        ui.panel_conditional("input.target == 'file'", file_input("target_file", "Matrix or ket")),
        ui.tags.details(ui.tags.summary("How to read the file"), *_option_inputs(*_FOLDED_GROUPS)),
        ui.output_ui("folded_options"),
    ]


def _option_inputs(*groups: str) -> list[ui.Tag]:
    return [_input(name, x) for name, x in OPTION_FIELDS.items() if x.group in groups]


def _input(name: str, option: Option) -> ui.Tag:
    field = field_of(name)
    if option.may_be_file:
        return file_input(field, option.label)
    if option.choices:
        return ui.input_select(field, option.label, list(option.choices))
    if option.form == "flag":
        return ui.input_checkbox(field, option.label)
    if option.form == "whole":
        return ui.input_numeric(field, option.label, 0, min=0)
    return ui.input_text(field, option.label, placeholder=option.example)
