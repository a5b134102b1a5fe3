"""Files that appear whole or not at all, on Unix and on Windows."""

import os
import re
import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from zlib import crc32

# Seconds to wait before each new try. A virus scanner keeps a new file open for a moment.
_PAUSES = (0.05, 0.2, 0.75)


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` if the block succeeds."""
    with _scratch_for(Path(path)) as scratch:
        yield scratch
        _move(scratch, Path(path), Path(path))


def write_text(path: str | Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())


def write_together(files: Mapping[Path, bytes], removing: Iterable[Path] = ()) -> None:
    """Write all these files and remove those others, or else leave everything as it was."""
    with ExitStack() as cleanup, ExitStack() as undo:
        listing = cache(_scratch_names)  # or many files in one folder would take quadratic time
        new = {path: cleanup.enter_context(_scratch_for(path, "", listing)) for path in files}
        for path, scratch in new.items():
            scratch.write_bytes(files[path])
        for path in [*removing, *filter(Path.is_file, files)]:
            check_replaceable(path)
            old = cleanup.enter_context(_scratch_for(path, ".old", listing))
            _move(path, old, path)
            undo.callback(_move, old, path, path)
        for path, scratch in new.items():
            _move(scratch, path, path)
            undo.callback(path.unlink)
        undo.pop_all()


def check_replaceable(path: Path) -> None:
    """Raise if a program has the file open. Windows then refuses even a rename to the same name."""
    _move(path, path, path)


def _move(source: Path, target: Path, known_as: Path) -> None:
    for pause in (0, *_PAUSES):
        if pause:  # even a sleep of no length gives up the processor
            time.sleep(pause)
        try:
            source.replace(target)
            return
        except PermissionError as error:
            reason = error.strerror
    raise PermissionError(
        f"{known_as} cannot be replaced ({reason}); if it is open in another program, close it"
    )


def _scratch_names(folder: Path) -> list[str]:
    return [name for name in os.listdir(folder) if name.endswith(".partial")]  # noqa: PTH208


@contextmanager
def _scratch_for(
    target: Path, tag: str = "", listing: Callable[[Path], list[str]] = _scratch_names
) -> Iterator[Path]:
    """Yield a scratch path beside `target`, unique to this thread, as jobs may overlap."""
    target.parent.mkdir(parents=True, exist_ok=True)
    prefix = _scratch_prefix(target, tag)
    _remove_orphans(target.parent, prefix, listing(target.parent))
    scratch = target.with_name(f"{prefix}{os.getpid()}.{threading.get_native_id()}.partial")
    try:
        yield scratch
    finally:
        scratch.unlink(missing_ok=True)


def _scratch_prefix(target: Path, tag: str) -> str:
    """The start of a scratch name. Host and file are hashed, as Windows allows 260 characters."""
    return f".{target.name[:50]}{tag}.{crc32(os.fsencode(socket.gethostname() + target.name)):x}."


def remove_scratch(target: Path) -> None:
    """Delete the scratch files that a killed `write_together` left beside this file."""
    for tag in ("", ".old") if target.parent.is_dir() else ():
        _remove_orphans(target.parent, _scratch_prefix(target, tag), _scratch_names(target.parent))


def _remove_orphans(folder: Path, prefix: str, names: list[str]) -> None:
    """Delete the scratch files of this machine's dead processes. Other machines' may be in use."""
    for name in names:
        if name.startswith(prefix) and (
            found := re.fullmatch(r"(\d+)\.\d+\.partial", name[len(prefix) :])
        ):
            import psutil

            if int(found[1]) not in psutil.pids():
                (folder / name).unlink(missing_ok=True)
