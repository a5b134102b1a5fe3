"""One estimate, made in the background so that the page stays in use."""

import logging
from collections.abc import Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from qtpipe.core.basics.progress import announcing_to
from qtpipe.core.drawing.style import render
from qtpipe.errors import InputError
from qtpipe.show.app import recipe
from qtpipe.show.reports.page import report_plots
from qtpipe.show.reports.plots.series import series_figure

# One at a time, as each needs the process's working directory.
_QUEUE = ThreadPoolExecutor(1)


@dataclass(frozen=True)
class Outcome:
    """What came of a run. With neither a result nor an error, it was cancelled."""

    form: Mapping[str, Any]
    result: recipe.Result | None = None
    plots: dict[str, bytes] = field(default_factory=dict)
    error: str | None = None


class Run:
    """It starts at once. Its thread writes the progress here, and the session polls it."""

    def __init__(self, form: Mapping[str, Any]) -> None:
        self.form, self._is_cancelled = form, False
        self.done, self.task, self.forecast = 0.0, "waiting for another run to end", ""
        self._future = _QUEUE.submit(self._work)

    def cancel(self) -> None:
        """The thread stops at its next word of progress, and nothing that it finds is used."""
        self._is_cancelled = True

    def outcome(self) -> Outcome | None:
        if self._is_cancelled:
            return Outcome(self.form)
        return self._future.result() if self._future.done() else None

    def _advance(self, done: float, task: str) -> None:
        if self._is_cancelled:
            raise CancelledError
        self.done, self.task = done, task

    def _work(self) -> Outcome:
        try:
            self._advance(0.0, "starting")
            with announcing_to(partial(setattr, self, "forecast")):
                result = recipe.run(self.form, self._advance)
            self._advance(1.0, "drawing")
            return Outcome(self.form, result, self._plots(result.report))
        except CancelledError:
            return Outcome(self.form)
        except InputError as error:
            return Outcome(self.form, error=str(error))
        except MemoryError:
            return Outcome(self.form, error="this machine has too little memory for the job")
        except Exception as error:  # which would end the session, and lose its uploads
            logging.getLogger("qtpipe").exception("qtpipe: an estimate failed")
            return Outcome(self.form, error=f"a fault in qtpipe ({error!r}); see the terminal")

    def _plots(self, report: dict[str, Any]) -> dict[str, bytes]:
        if "datasets" in report:
            figure = series_figure(report)
            return {"series": render(figure, "png", dpi=130)} if figure else {}
        return report_plots(report, "True state" if self.form["source"] == "simulate" else "Target")
