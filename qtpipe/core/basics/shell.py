"""Where the shells of Unix and Windows differ: quotes, wildcards, and whether a study can run."""

import glob
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterable

from qtpipe.errors import InputError

# Inside double quotes, cmd or PowerShell would still act on these.
_ACTIVE_ON_WINDOWS = r'["$`\u201c-\u201e\x00-\x1f]|%.*%|!.*!|\\$'


def as_typed(*spellings: str) -> str | None:
    """The first spelling of a value that the user's shell can take as one word, quoted for it."""
    if sys.platform != "win32" or re.fullmatch(r"[A-Za-z]\w*", spellings[0], re.A):
        return shlex.quote(spellings[0])
    return next((f'"{x}"' for x in spellings if not re.search(_ACTIVE_ON_WINDOWS, x)), None)


def expand_wildcards(names: Iterable[str]) -> list[str]:
    """Expand ~, * and ? in file names, since the shells of Windows pass them on unchanged."""
    found = []
    for name in map(expand_home, names):
        is_pattern = re.search(r"[*?]", name) and not os.path.lexists(name)
        matches = glob.glob(name.replace("[", "[[]")) if is_pattern else []  # noqa: PTH207
        found += sorted(matches) or [name]
    return found


def expand_home(name: str) -> str:
    """A leading ~ is the user's folder. The shells of Windows leave that to the program."""
    return name if os.path.lexists(name) else os.path.expanduser(name)  # noqa: PTH111


def require_unix() -> None:
    """Raise unless a study can run here: its rules are shell commands, and its workers fork."""
    has_shell = any(map(shutil.which, ("bash", "sh")))
    if sys.platform == "win32" or not (has_shell and hasattr(os, "fork")):
        raise InputError(
            "a study needs a Unix shell, as on Linux, on macOS, or in WSL on Windows, and there is "
            "none here. qtpipe estimate, process, plan and app work without one"
        )
