"""Checksums of a study's results, remembered so that a large file is not read in every run."""

import json
import time
from contextlib import suppress
from pathlib import Path

from qtpipe.core.basics.atomic import write_text
from qtpipe.data.storage.provenance import content_checksum, file_checksum

_MEMORY = Path(".snakemake/qtpipe/checksums.json")
_LARGE_BYTES = 2**18
# Some file systems count time in steps this long, within which a second write would not show.
_SETTLED_SECONDS = 2


class Checksums:
    def __init__(self) -> None:
        self._known: dict[str, str] = {}
        self._used: dict[str, str] = {}
        with suppress(OSError, ValueError, TypeError):
            self._known = dict(json.loads(_MEMORY.read_bytes()))

    def __call__(self, path: str) -> str:
        return content_checksum(path, self._of_file)

    def _of_file(self, path: Path) -> str:
        status = path.stat()
        if status.st_size < _LARGE_BYTES or time.time() - status.st_ctime < _SETTLED_SECONDS:
            return file_checksum(path)
        # Unlike the modification time, the change time cannot be set back or copied.
        key = f"{path} {status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
        self._used[key] = self._used.get(key) or self._known.get(key) or file_checksum(path)
        return self._used[key]

    def remember(self) -> None:
        write_text(_MEMORY, json.dumps(self._used))
