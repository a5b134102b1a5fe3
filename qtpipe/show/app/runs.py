"""One estimate, made in a process of its own, so that the page stays in use and can stop it."""

import logging
import multiprocessing
import signal
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any

from qtpipe.analysis.pictures import Picture
from qtpipe.analysis.results import SeriesResult
from qtpipe.core.basics.progress import announcing_to
from qtpipe.core.drawing.style import render
from qtpipe.errors import InputError
from qtpipe.show.app import recipe
from qtpipe.show.app.fields import Form
from qtpipe.show.reports.figures import pictures_of, series_figure
from qtpipe.subjects.catalog import SUBJECTS

_BETWEEN_NEWS = 0.1  # seconds
if "forkserver" in multiprocessing.get_all_start_methods():
    # Each run is then forked from a process that has made these imports.
    _PROCESSES: Any = multiprocessing.get_context("forkserver")
    _MODULES = ["qtpipe.reporting", "qtpipe.data.loading.entry", "scipy.special", "pandas"]
    _MODULES += [subject.figures for subject in SUBJECTS if subject.figures]
    _PROCESSES.set_forkserver_preload([__name__, *_MODULES])
else:
    _PROCESSES = multiprocessing.get_context("spawn")


@dataclass(frozen=True)
class Image:
    title: str
    png: bytes
    size: str = "wide"
    is_heat_map: bool = False


@dataclass(frozen=True)
class Outcome:
    """What came of a run. With neither an answer nor an error, it was stopped."""

    answer: recipe.Answer | None = None
    images: dict[str, Image] = field(default_factory=dict)
    error: str | None = None


class Run:
    """It starts at once. A thread copies its progress here, and the session polls that."""

    def __init__(self, form: Form) -> None:
        self.form, self.done, self.task, self.forecast = form, 0.0, "starting", ""
        self.outcome, self.has_ended = Outcome(), False
        threading.Thread(target=self._follow, daemon=True).start()

    def stop(self) -> None:
        """Its process is killed, whatever step it is in."""
        self.has_ended = True

    def _follow(self) -> None:
        ours, theirs = _PROCESSES.Pipe(duplex=False)
        with ours, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            process = _PROCESSES.Process(
                target=_work, args=(self.form, theirs, scratch), daemon=True
            )
            with suppress(EOFError, OSError):
                with theirs:
                    process.start()
                while not self.has_ended:
                    news = ours.recv() if ours.poll(_BETWEEN_NEWS) else {}
                    vars(self).update({} if self.has_ended else news)
            if process.pid:
                process.kill()
                process.join()
        if not self.has_ended:
            cause = "the run ended with no result; this machine may have too little memory for it"
            self.outcome, self.has_ended = Outcome(error=cause), True


def _work(form: Form, pipe: Connection, scratch: str) -> None:
    """The run's process. What it sends are new values of the run's attributes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C, the server ends it
    tempfile.tempdir, sending, last = scratch, threading.Lock(), 0.0

    def send(**news: Any) -> None:
        with sending:
            pipe.send(news)

    def advance(done: float, task: str) -> None:
        nonlocal last
        if time.monotonic() > last + _BETWEEN_NEWS:
            last = time.monotonic()
            send(done=done, task=task)

    try:
        with announcing_to(lambda message: send(forecast=message)):
            answer = recipe.run(form, advance)
        send(done=1.0, task="drawing")
        label = "True state" if form["source"] == "simulate" else "Target"
        outcome = Outcome(answer, _images(answer, label))
    except InputError as error:
        outcome = Outcome(error=str(error))
    except MemoryError:
        outcome = Outcome(error="this machine has too little memory for the job")
    except Exception as error:
        logging.getLogger("qtpipe").exception("qtpipe: an estimate failed")
        outcome = Outcome(error=f"a fault in qtpipe ({error!r}); see the terminal")
    send(outcome=outcome, has_ended=True)


def _images(answer: recipe.Answer, target_label: str) -> dict[str, Image]:
    if isinstance(answer.result, SeriesResult):
        figure = series_figure(answer.result)
        pictures = {"series": Picture("The main results", lambda: figure, "wide")} if figure else {}
    else:
        pictures = pictures_of(answer.result, target_label)
    return {
        name: Image(x.title, render(x.draw(), "png", dpi=130), x.size, bool(x.heat_map_of))
        for name, x in pictures.items()
    }
