"""Ctrl-C during a study: one line, while Snakemake still tidies up as usual."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_MESSAGE = "qtpipe: interrupted; the same command resumes"
_LOGGER = logging.getLogger("snakemake.logging")


@contextmanager
def ending_briefly() -> Iterator[None]:
    """After Ctrl-C, however Snakemake then ends, the block raises `KeyboardInterrupt`."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:  # as in a background job
        yield
        return
    interruption = _Interruption()
    before = signal.signal(signal.SIGINT, interruption.begin)
    _LOGGER.addFilter(interruption.watch)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        _LOGGER.removeFilter(interruption.watch)
        if interruption.terminal is not None:
            raise KeyboardInterrupt


class _Interruption:
    terminal: int | None = None  # the standard error stream, once that has been silenced

    def begin(self, *_: object) -> None:
        """Each killed job would be shown as a failure. Snakemake's own log still lists them."""
        if self.terminal is None:
            self.terminal = os.dup(2)
            nowhere = os.open(os.devnull, os.O_WRONLY)
            for stream in (1, 2):
                os.dup2(nowhere, stream)
            self._say("\n" + _MESSAGE if os.isatty(self.terminal) else _MESSAGE)
        raise KeyboardInterrupt

    def watch(self, record: logging.LogRecord) -> bool:
        if self.terminal is None:
            return True
        text = record.getMessage()
        if record.levelno >= logging.WARNING and "cancel" in text.lower().partition("\n")[0]:
            self._say(text)  # jobs may be left on a cluster
        # Python drops an exception that falls in a finaliser, and Snakemake some others.
        goes_on = str(getattr(record, "event", "")) in ("run_info", "job_started")
        if goes_on and threading.current_thread() is threading.main_thread():
            raise KeyboardInterrupt
        return True

    def _say(self, text: str) -> None:
        assert self.terminal is not None
        with suppress(OSError):  # Ctrl-C also ends the reader of a pipe
            os.write(self.terminal, f"{text}\n".encode(sys.stderr.encoding, "backslashreplace"))
