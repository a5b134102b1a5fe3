"""The data files that a user's code reads, which no rule names. Its result depends on them too."""

import os
import site
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from qtpipe.data.storage.provenance import ABSENT, file_checksum

_SYSTEM = ("/dev", "/etc", "/lib", "/proc", "/run", "/sys", "/usr")
_CODE = (".py", ".pyc")  # hashed into the job's parameters already


class OpenedFiles:
    """Watches Python's `open` for the rest of this process's life, so it is not for a worker."""

    def __init__(self, declared: Iterable[str]) -> None:
        self._study = Path.cwd()
        self._installed = [*site.getsitepackages(), str(Path(__file__).resolve().parents[2])]
        self._outside = [*_SYSTEM, sys.prefix, sys.base_prefix]
        self._first_seen: dict[Path, str] = {self._study / path: "" for path in declared}
        sys.addaudithook(self._notice)

    def checksums(self) -> dict[str, str]:
        """Each file's checksum when first read. Paths in the study are relative, as it may move."""
        return {
            str(self._within_the_study(path) or path): checksum
            for path, checksum in sorted(self._first_seen.items())
            if checksum == ABSENT or (checksum and path.exists())  # or it was a temporary file
        }

    def _notice(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "os.rename":
            self._first_seen[_absolute(arguments[1])] = ""
        elif event == "open" and not isinstance(arguments[0], int):
            path = _absolute(arguments[0])
            if arguments[2] & (os.O_WRONLY | os.O_CREAT):  # its own log or scratch file
                self._first_seen[path] = ""
            elif path not in self._first_seen:
                self._first_seen[path] = ""  # taking the checksum opens the file again
                with suppress(OSError, ValueError):
                    self._first_seen[path] = _content(path) if self._is_data(path) else ""

    def _is_data(self, path: Path) -> bool:
        inner = self._within_the_study(path)
        software = self._installed + ([] if inner else self._outside)
        # Libraries keep their settings and caches in hidden folders.
        is_hidden = any(x.startswith(".") and x != ".." for x in (inner or path).parent.parts)
        return not (is_hidden or path.suffix in _CODE or any(map(path.is_relative_to, software)))

    def _within_the_study(self, path: Path) -> Path | None:
        return path.relative_to(self._study) if path.is_relative_to(self._study) else None


def _absolute(name: str | bytes) -> Path:
    return Path(os.fsdecode(name)).absolute()


def _content(path: Path) -> str:
    """The file's checksum; ABSENT if it is missing, and empty for a folder or a pipe."""
    if not path.exists():
        return ABSENT
    return file_checksum(path) if path.is_file() else ""
