"""Opening a file with the user's own `read(path)`. Only a script that the user names is run."""

import hashlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from qtpipe.core.basics.user_code import load_module
from qtpipe.errors import InputError, display_name, quoted


def run_reader(script: Any, path: Path) -> Any:
    name, file = f"reader {display_name(script)}", Path(str(script)).resolve()
    if file.suffix != ".py" or not file.is_file():
        raise InputError(f"{name}: there is no such .py file")
    if not path.exists():
        raise InputError("there is no such file or folder")
    with _as_a_guest(name, file):
        read = getattr(load_module(file), "read", None)
        content = read(path) if callable(read) else None
    if not callable(read):
        raise InputError(f"{name}: it has no function read(path)")
    if content is None or isinstance(content, str | Path):
        raise InputError(f"{name}: read gave {quoted(content)}, not a DataFrame, a dict or Counts")
    return content


def files_in(path: Path) -> list[Path]:
    """The files under a folder, or the one file."""
    return sorted(x for x in path.rglob("*") if x.is_file()) if path.is_dir() else [path]


def checksum(path: Path) -> str:
    digest = hashlib.sha256()
    for file in filter(Path.is_file, files_in(path)):
        with file.open("rb") as stream:
            hashlib.file_digest(stream, lambda: digest)
    return digest.hexdigest()


@contextmanager
def _as_a_guest(name: str, file: Path) -> Iterator[None]:
    """Run a user's code: prints go to stderr, errors name its line, and `sys.path` is restored."""
    before = [*sys.path], sys.dont_write_bytecode
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(file)]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(f"{name}, line {line}: {type(error).__name__}: {error}") from error
    finally:
        sys.path[:], sys.dont_write_bytecode = before
