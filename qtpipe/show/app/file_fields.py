"""A field that lists its uploads and lets each be removed. `assets/form.js` is its other half.

Shiny's own file input cannot be emptied, and keeps its old value while a new file is on its way.
"""

from shiny import Inputs, Outputs, reactive, render, ui

from qtpipe.show.app.uploads import Upload


def file_input(field: str, label: ui.TagChild, multiple: bool = False) -> ui.Tag:
    chooser = ui.input_file(field, label, multiple=multiple, placeholder="or drop a file here")
    return ui.div(chooser, ui.output_ui(f"{field}_list"), class_="files")


def upload_view(field: str, upload: Upload) -> ui.Tag:
    remove = ui.tags.button(
        "Remove",
        {"data-field": field, "data-upload": upload.key, "aria-label": f"Remove {upload.name}"},
        type="button",
        class_="btn btn-link btn-sm remove",
    )
    waiting = None if upload.path else ui.tags.em(" (not uploaded yet)")
    return ui.div(ui.span(upload.name, waiting), remove, class_="upload")


def held_uploads(field: str, inputs: Inputs, outputs: Outputs) -> reactive.Value[list[Upload]]:
    """What the field holds, from the moment that it is chosen."""
    held: reactive.Value[list[Upload]] = reactive.Value([])

    @reactive.effect
    @reactive.event(inputs[f"{field}_chosen"])
    def choose() -> None:
        chosen = inputs[f"{field}_chosen"]()
        held.set([Upload(x["name"], None, x["key"]) for x in chosen])

    @reactive.effect
    @reactive.event(inputs[field])
    def arrive() -> None:
        files, chosen = inputs[field](), inputs[f"{field}_chosen"]()
        kept = {upload.key for upload in held()}
        arrived = (
            Upload(x["name"], file["datapath"], x["key"])
            for x, file in zip(chosen, files, strict=True)
        )
        held.set([upload for upload in arrived if upload.key in kept])

    @reactive.effect
    @reactive.event(inputs[f"{field}_removed"])
    def remove() -> None:
        held.set([upload for upload in held() if upload.key != inputs[f"{field}_removed"]()])

    @outputs(id=f"{field}_list", suspend_when_hidden=False)
    @render.ui
    def listing() -> ui.TagList:
        return ui.TagList(*(upload_view(field, upload) for upload in held()))

    return held
