"""`snakemake --logger qtpipe`: a progress bar, failures in full, and where the results are.

Snakemake finds its logger plug-ins by the name of their top-level package.
"""

import logging
import sys
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from snakemake_logger_plugin_qtpipe.places import places_of


class LogHandler(LogHandlerBase):
    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._bar: Any = None
        self._tenths = 0
        self._started = self._failed = False

    def emit(self, record: logging.LogRecord) -> None:
        event = getattr(record, "event", None)
        if self.common_settings.dryrun:
            self._write(self.format(record))
        elif event == LogEvent.PROGRESS:
            self._advance(record.__dict__["done"], record.__dict__["total"])
        elif record.levelno >= logging.WARNING:
            self._failed |= record.levelno >= logging.ERROR
            self._write(self.format(record))
        elif event == LogEvent.RUN_INFO:
            self._started = True
        elif event is None and not self._started:
            message = record.getMessage()
            self._started = message.startswith("Nothing to be done")
            if not message.startswith(
                ("host:", "Using", "Provided", "Rules claiming", "Assuming", "Config file", "Conda")
            ):
                self._write(message)

    def _advance(self, done: int, total: int) -> None:
        from tqdm import tqdm

        on_terminal = sys.stderr.isatty()
        if self._bar is None:
            layout = "{percentage:3.0f}%|{bar}| {n}/{total} jobs, {elapsed} gone, {remaining} left"
            # Jobs differ too much for the recent rate to say anything.
            options = {"bar_format": layout, "smoothing": 0, "dynamic_ncols": on_terminal}
            self._bar = tqdm(total=total, file=sys.stderr if on_terminal else _Nowhere(), **options)
        self._bar.total = total
        self._bar.update(done - self._bar.n)
        if not on_terminal and 10 * done // total > self._tenths:
            self._tenths = 10 * done // total
            print(self._bar, file=sys.stderr, flush=True)

    def _write(self, text: str) -> None:
        if self._bar is not None and sys.stderr.isatty():
            self._bar.write(text, file=sys.stderr)
        elif text:
            print(text, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        if self._started and not self._failed:
            self._started = False
            for name, place in places_of(_targets()):
                print(f"{name}: {place.resolve()}", file=sys.stderr)
        super().close()


def _targets() -> list[str]:
    """Snakemake tells its loggers of no target, and an idle run has no jobs to go by."""
    from snakemake.cli import get_argument_parser

    return list(get_argument_parser().parse_known_args()[0].targets or ["all"])


class _Nowhere:
    def write(self, text: str) -> None: ...

    def flush(self) -> None: ...
