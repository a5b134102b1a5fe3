"""The app's behaviour: read the form, run the recipe in a thread, and show what came of it."""

import asyncio
import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from shiny import App, Inputs, Outputs, Session, reactive, render, ui

from qtpipe.app import recipe, views
from qtpipe.app.form import page
from qtpipe.app.uploads import Upload
from qtpipe.basics.progress import announcing_to
from qtpipe.errors import InputError
from qtpipe.plots.series import series_figure
from qtpipe.plots.style import render as draw
from qtpipe.reports.page import report_files, report_plots

_FIELDS = (
    *("source", "state", "state_file", "qubits", "rank", "noise", "design", "bases", "shots"),
    *("gate", "gate_noise", "gate_shots"),
    *("counts_file", "target", "target_name", "target_file", "methods", "seed", "error_bars"),
    *map(recipe.field_of, recipe.OPTION_FIELDS),
)


@dataclass
class _Work:
    """One run. The thread writes its progress here, and the session polls it."""

    form: dict[str, Any]
    done: float = 0.0
    task: str = "starting"
    forecast: str = ""

    def advance(self, done: float, task: str) -> None:
        self.done, self.task = done, task

    def run(self) -> tuple[recipe.Result, dict[str, bytes]] | str:
        try:
            with announcing_to(partial(setattr, self, "forecast")):
                result = recipe.run(self.form, self.advance)
        except InputError as error:
            return str(error)
        except MemoryError:
            return "this machine has too little memory for the job"
        self.advance(1.0, "drawing")
        report = result.report
        if "datasets" in report:
            figure = series_figure(report)
            return result, {"series": draw(figure, "png", dpi=130)} if figure else {}
        label = "True state" if self.form["source"] == "simulate" else "Target"
        return result, report_plots(report, label)


def build_app() -> App:
    return App(page(), _serve)


def _serve(inputs: Inputs, outputs: Outputs, session: Session) -> None:
    outcome: reactive.Value[Any] = reactive.Value(None)

    @reactive.effect
    @reactive.event(inputs.run, ignore_none=False)
    async def estimate() -> None:
        form = {name: inputs[name]() for name in _FIELDS}
        for name in (name for name in _FIELDS if name.endswith("_file")):
            uploads = [Upload(x["name"], x["datapath"]) for x in form[name] or []]
            form[name] = uploads if name == "counts_file" else next(iter(uploads), None)
        work = _Work(form)
        task = asyncio.create_task(asyncio.to_thread(work.run))
        with ui.Progress() as bar:
            while not task.done():
                bar.set(work.done, message=work.task.capitalize(), detail=work.forecast)
                await asyncio.wait([task], timeout=0.2)
        outcome.set(task.result())

    @render.ui
    def result() -> ui.TagChild:
        value = outcome()
        if value is None:
            return None
        if isinstance(value, str):
            return views.error_view(value)
        return views.result_view(*value)

    @render.download_button(filename="qtpipe-results.zip")
    def download() -> Iterator[bytes]:
        result, _ = outcome()
        files = report_files(result.report) | {"reproduce.py": result.source.encode()}
        if result.ideal:
            files |= {f"to_ideal/{name}": x for name, x in report_files(result.ideal).items()}
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        yield buffer.getvalue()
