"""Files that appear whole or not at all."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` if the block succeeds."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    # Each writer has its own, as a resubmitted cluster job may meet its earlier self.
    prefix = f".{target.name[:100]}.{os.uname().nodename[:60]}."
    _remove_orphans(target.parent, prefix)
    scratch = target.with_name(f"{prefix}{os.getpid()}.{threading.get_native_id()}.partial")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def _remove_orphans(folder: Path, prefix: str) -> None:
    """Scratch files of this machine's killed writers. Those of other machines may be in use."""
    for name in os.listdir(folder):  # noqa: PTH208
        if name.startswith(prefix) and (
            found := re.fullmatch(r"(\d{1,9})\.\d+\.partial", name[len(prefix) :])
        ):
            try:
                os.kill(int(found[1]), 0)  # signal 0 only asks whether the process exists
            except ProcessLookupError:
                (folder / name).unlink(missing_ok=True)
            except PermissionError:
                continue


def write_text(path: str | Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
