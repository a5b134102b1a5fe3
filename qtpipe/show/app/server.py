"""The app's behaviour: read the form, start a run, and show what came of it."""

import io
import zipfile
from collections.abc import Iterator
from typing import Any

from shiny import App, Inputs, Outputs, Session, reactive, render, ui

from qtpipe.show.app import recipe, views
from qtpipe.show.app.file_fields import held_uploads
from qtpipe.show.app.form import folded_options_view, page
from qtpipe.show.app.runs import Outcome, Run
from qtpipe.show.reports.page import report_files

_FIELDS = (
    *("source", "state", "state_file", "qubits", "rank", "noise", "design", "bases", "shots"),
    *("gate", "gate_noise", "gate_shots"),
    *("counts_file", "target", "target_name", "target_file", "methods", "seed", "error_bars"),
    *map(recipe.field_of, recipe.OPTION_FIELDS),
)
_POLL_SECONDS = 0.2


def build_app() -> App:
    return App(page(), _serve)


def _serve(inputs: Inputs, outputs: Outputs, session: Session) -> None:
    uploads = {x: held_uploads(x, inputs, outputs) for x in _FIELDS if x.endswith("_file")}
    # Only the newest run is ever asked for its outcome, so an older one cannot replace it.
    running: reactive.Value[Run | None] = reactive.Value(None)
    last: reactive.Value[Outcome | None] = reactive.Value(None)
    shown: reactive.Value[Outcome | None] = reactive.Value(None)  # the last that has a result

    @reactive.calc
    def form() -> dict[str, Any]:
        values = {name: inputs[name]() for name in _FIELDS if name not in uploads}
        for name, held in uploads.items():
            values[name] = held() if name == "counts_file" else next(iter(held()), None)
        return values

    @reactive.calc
    def why_out_of_date() -> str | None:
        outcome, old = last(), shown()
        if outcome is None or old is None:
            return None
        if running():
            return "A new estimate is running."
        if outcome is not old:
            return "The last run failed." if outcome.error else "The last run was cancelled."
        return "The form has changed; press Estimate." if old.form != form() else None

    def stop() -> None:
        with reactive.isolate():
            if run := running():
                run.cancel()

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
        if not (outcome := run.outcome()):
            reactive.invalidate_later(_POLL_SECONDS)
            return
        running.set(None)
        last.set(outcome)
        if outcome.result:
            shown.set(outcome)

    @outputs(suspend_when_hidden=False)
    @render.ui
    def folded_options() -> ui.TagChild:
        return folded_options_view(form())

    @render.ui
    def progress() -> ui.TagChild:
        if not (run := running()):
            return None
        reactive.invalidate_later(_POLL_SECONDS)
        return views.progress_view(run.done, run.task, run.forecast)

    @render.ui
    def status() -> ui.TagChild:
        outcome = None if running() else last()
        return views.status_view(outcome.error if outcome else None, why_out_of_date())

    @render.ui
    def result() -> ui.TagChild:
        outcome = shown()
        return (
            views.result_view(outcome.result, outcome.plots) if outcome and outcome.result else None
        )

    @render.ui
    def downloads() -> ui.TagChild:
        return views.download_view(not why_out_of_date()) if shown() else None

    # The button is gone by then, but a click may be on its way, or its link may have been kept.
    @render.download_button(
        filename=lambda: f"qtpipe-results{'-out-of-date' if why_out_of_date() else ''}.zip"
    )
    def download() -> Iterator[bytes]:
        if (outcome := shown()) and outcome.result:
            yield _archive(outcome.result)


def _archive(result: recipe.Result) -> bytes:
    files = report_files(result.report) | {"reproduce.py": result.source.encode()}
    if result.ideal:
        files |= {f"to_ideal/{name}": x for name, x in report_files(result.ideal).items()}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
