"""The app's behaviour: read the form, start a run, and show what came of it."""

import io
import zipfile
from collections.abc import Iterator
from typing import Any

from shiny import App, Inputs, Outputs, Session, reactive, render, ui

from qtpipe.show.app import recipe, views
from qtpipe.show.app.fields import FIELDS, OWN_FIELDS, file_id, text_id
from qtpipe.show.app.file_fields import held_uploads
from qtpipe.show.app.form import FOLDS, in_force_view, page
from qtpipe.show.app.runs import Run
from qtpipe.show.reports.page import report_files

_FIELDS = (
    *("source", "state", "state_file", "qubits", "rank", "noise", "design", "random_bases"),
    *("state_shots", "gate", "gate_noise", "gate_shots"),
    *("counts_file", "target", "target_name", "target_file", "methods"),
    *(x for name in FIELDS if name not in OWN_FIELDS for x in (text_id(name), file_id(name)) if x),
)
_POLL_SECONDS = 0.2


def build_app() -> App:
    return App(page(), _serve)


def _serve(inputs: Inputs, outputs: Outputs, session: Session) -> None:
    uploads = {x: held_uploads(x, inputs, outputs) for x in _FIELDS if x.endswith("_file")}
    # Only the newest run is ever asked for its outcome, so an older one cannot replace it.
    running: reactive.Value[Run | None] = reactive.Value(None)
    last: reactive.Value[Run | None] = reactive.Value(None)
    shown: reactive.Value[Run | None] = reactive.Value(None)  # the last that has an answer

    @reactive.calc
    def form() -> dict[str, Any]:
        values = {name: inputs[name]() for name in _FIELDS if name not in uploads}
        for name, held in uploads.items():
            values[name] = held() if name == "counts_file" else next(iter(held()), None)
        return values

    @reactive.calc
    def why_out_of_date() -> str | None:
        run, old = last(), shown()
        if run is None or old is None:
            return None
        if running():
            return "A new estimate is running."
        if run is not old:
            return "The last run failed." if run.outcome.error else "The last run was stopped."
        return "The form has changed; press Estimate." if old.form != form() else None

    def stop() -> None:
        with reactive.isolate():
            if run := running():
                run.stop()

    session.on_ended(stop)
    reactive.effect(reactive.event(inputs.cancel)(stop))

    # It comes after any change to the uploads that arrives together with the click.
    @reactive.effect(priority=-1)
    @reactive.event(inputs.run, ignore_none=False)
    def start() -> None:
        stop()
        running.set(Run(form()))

    @reactive.effect
    def follow() -> None:
        if not (run := running()):
            return
        if not run.has_ended:
            reactive.invalidate_later(_POLL_SECONDS)
            return
        running.set(None)
        last.set(run)
        if run.outcome.answer:
            shown.set(run)

    def list_options_in(fold: str) -> None:
        @outputs(id=fold, suspend_when_hidden=False)
        @render.ui
        def in_force() -> ui.TagChild:
            return in_force_view(form(), fold)

    for fold in FOLDS:
        list_options_in(fold)

    @render.ui
    def progress() -> ui.TagChild:
        if not (run := running()):
            return None
        reactive.invalidate_later(_POLL_SECONDS)
        return views.progress_view(run.done, run.task, run.forecast)

    @render.ui
    def status() -> ui.TagChild:
        run = None if running() else last()
        return views.status_view(run.outcome.error if run else None, why_out_of_date())

    @render.ui
    def result() -> ui.TagChild:
        run = shown()
        return views.result_view(run.outcome) if run else None

    @render.ui
    def downloads() -> ui.TagChild:
        return views.download_view(not why_out_of_date()) if shown() else None

    # The button is gone by then, but a click may be on its way, or its link may have been kept.
    @render.download_button(
        filename=lambda: f"qtpipe-results{'-out-of-date' if why_out_of_date() else ''}.zip"
    )
    def download() -> Iterator[bytes]:
        if (run := shown()) and run.outcome.answer:
            yield _archive(run.outcome.answer)


def _archive(answer: recipe.Answer) -> bytes:
    files = report_files(answer.result) | {"reproduce.py": answer.source.encode()}
    if answer.ideal:
        files |= {f"to_ideal/{name}": x for name, x in report_files(answer.ideal).items()}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
