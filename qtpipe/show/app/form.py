"""The app's page, with its form."""

from itertools import groupby
from pathlib import Path

from shiny import ui

from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.show.app.fields import FIELDS, OWN_FIELDS, Form, default_text, entered, file_id, text_id
from qtpipe.show.app.file_fields import file_input, upload_view
from qtpipe.show.app.recipe import MAX_SIMULATED_QUBITS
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
# The folded sections: the id of each one's summary when it is folded, its title and its options.
FOLDS = {
    "folded_options": (
        "How to read the file",
        [k for k, x in FIELDS.items() if x.group in ("reading", "measurement") and k != "readout"],
    ),
    "folded_fitting": ("Fitting", [k for k, x in FIELDS.items() if x.group == "fitting"]),
}
_ASSETS = Path(__file__).parent / "assets"


def page() -> ui.Tag:
    methods = FIELDS["methods"]
    fields = ui.div(
        ui.input_radio_buttons("source", None, _SOURCES, inline=True),
        ui.panel_conditional("input.source == 'simulate'", *_simulation_inputs()),
        ui.panel_conditional("input.source == 'gate'", *_gate_inputs()),
        ui.panel_conditional("input.source == 'upload'", *_upload_inputs()),
        ui.input_checkbox_group(
            "methods",
            f"{methods.label} (with none, nothing is fitted)",
            [*ESTIMATORS, "all"],
            selected=methods.default,
            inline=True,
        ),
        *_inputs_of("report"),
        *_fold("folded_fitting"),
        class_="fields",
    )
    estimate = ui.input_action_button("run", "Estimate", class_="btn-primary w-100")
    form = ui.div(fields, estimate, class_="form")
    results = ui.div(*map(ui.output_ui, ("status", "downloads", "result")), class_="results")
    # The button stands apart from the bar, which is redrawn too often to be clicked.
    run = ui.div(ui.output_ui("progress"), ui.input_action_button("cancel", "Stop"), class_="run")
    return ui.page_fluid(
        ui.head_content(ui.tags.link(rel="icon", href="data:,")),
        ui.include_css(_ASSETS / "form.css", method="inline"),
        ui.include_js(_ASSETS / "form.js", method="inline"),
        ui.h1("Quantum tomography"),
        ui.div(form, results, class_="columns"),
        run,
        title="qtpipe",
        lang="en",
    )


def in_force_view(form: Form, fold: str) -> ui.Tag | None:
    """The options in force that a folded section would hide."""
    items = []
    for name in FOLDS[fold][1]:
        for value in entered(form, name):
            shown = upload_view(f"{name}_file", value) if isinstance(value, Upload) else str(value)
            items.append(ui.tags.li(FIELDS[name].label, *(() if value is True else (": ", shown))))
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
                ui.input_numeric("noise", "Noise", 0.1, min=0, max=1, step=0.01),
            ),
        ),
        ui.input_select("design", "Design", _DESIGNS),
        _pair(
            ui.input_numeric("state_shots", "Shots per setting", 200, min=1),
            ui.panel_conditional(
                "input.design == 'random'", ui.input_numeric("random_bases", "Bases", 100, min=1)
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
        *_inputs_of("command"),
        ui.input_select("target", FIELDS["target"].label, targets),
        ui.panel_conditional(
            "input.target == 'named'",
            ui.input_text(
                "target_name",
                "Such as ghz, w, bell or 01+; h, cnot or cz; fock:1 or cat:2",
                "ghz",
            ),
        ),
        ui.panel_conditional("input.target == 'file'", file_input("target_file", "Matrix or ket")),
        _input("readout"),
        *_inputs_of("series"),
        *_fold("folded_options"),
    ]


def _fold(fold: str) -> list[ui.TagChild]:
    title, names = FOLDS[fold]
    return [ui.tags.details(ui.tags.summary(title), *map(_input, names)), ui.output_ui(fold)]


def _inputs_of(group: str) -> list[ui.Tag]:
    """Neighbours that each hold one number stand side by side."""
    names = [name for name, x in FIELDS.items() if x.group == group and name not in OWN_FIELDS]
    rows: list[ui.Tag] = []
    for is_number, alike in groupby(names, lambda name: FIELDS[name].form in ("whole", "real")):
        inputs = list(map(_input, alike))
        rows += (
            [_pair(*inputs[i : i + 3]) for i in range(0, len(inputs), 3)] if is_number else inputs
        )
    return rows


def _input(name: str) -> ui.Tag:
    option, field, upload = FIELDS[name], text_id(name), file_id(name)
    if field is None:
        return file_input(str(upload), option.label)
    if option.choices:
        tag = ui.input_select(field, option.label, list(option.choices))
    elif option.form == "flag":
        tag = ui.input_checkbox(field, option.label)
    else:  # A browser's field for numbers would pass on a slip, such as 95%, as if it were empty.
        tag = ui.input_text(field, option.label, placeholder=default_text(option))
    tag.attrs["title"] = option.help
    if upload is None:
        return tag
    unseen_label = ui.span(f"{option.label}, as a file", class_="visually-hidden")
    return ui.div(tag, file_input(upload, unseen_label), class_="with-file")
