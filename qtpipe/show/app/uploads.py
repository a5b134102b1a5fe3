"""Uploads under their own names, in a folder of their own.

A name has meaning: it fills {stem}, finds a Kwiat conf, and may be given in a layout. So a run
works in that folder and passes the bare names, just as the Python that it shows does.
"""

import filecmp
import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from qtpipe.errors import InputError, quoted

_NO_NAME = r"^\.{0,2}\Z|[/\x00]"
_NO_NAME_ON_WINDOWS = (
    r'(?i)[<>:"\\|?*\x00-\x1f]|[. ]\Z|^(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|\Z)'
)


@dataclass(frozen=True)
class Upload:
    name: str  # on the user's machine
    path: str | None  # where the server stored it, once it has arrived
    key: str = ""  # by which the page asks to remove it


@contextmanager
def in_empty_folder() -> Iterator[None]:
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        # With "" on the path, as under `python -c`, an upload named yaml.py would be imported.
        sys.path[:] = [str(Path(entry).absolute()) for entry in sys.path]
        with chdir(folder):
            yield


def place(upload: Upload) -> str:
    """Copy it into the working directory, and return its path from there.

    If another file has taken the name, it goes into the folder 2, or 3, and so keeps its stem.
    """
    name = upload.name
    _check_name(name)
    if upload.path is None:
        raise InputError(f"{quoted(name)} is not uploaded yet; wait for it, or choose it again")
    try:
        for number in count(1):
            path = Path(str(number) if number > 1 else "", name)
            if not path.parent.is_file() and not os.path.lexists(path):
                path.parent.mkdir(exist_ok=True)
                shutil.copyfile(upload.path, path)
                break
            if path.is_file() and filecmp.cmp(upload.path, path.absolute(), shallow=False):
                break
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or "its name cannot be encoded"
        raise InputError(f"the upload {quoted(name)} cannot be stored: {reason}") from None
    return path.as_posix()


def _check_name(name: str) -> None:
    is_reserved = sys.platform == "win32" and re.search(_NO_NAME_ON_WINDOWS, name)
    if is_reserved or re.search(_NO_NAME, name):
        raise InputError(
            f"{quoted(name)} cannot be the name of a file on the machine that runs the app; "
            "rename the file and upload it again"
        )
