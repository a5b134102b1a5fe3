"""Loading the best build of the core that this processor can run, on first use.

QTPIPE_CORE is `numpy` for no core, or the highest level to use. QTPIPE_CORE_FOLDER is where to
look, for builds with other flags.
"""

import ctypes
import os
from functools import cache
from pathlib import Path

from qtpipe.core.native.naming import library_name
from qtpipe.errors import choose

_LEVELS = ("baseline", "avx2", "avx512")
# p is a pointer and i a 64-bit integer.
_SIGNATURES = {
    "qt_arrange": "ppipiip",
    "qt_evaluate": "ppipi",
    "qt_descend": "ppipiippp",
    "qt_decompose": "piipp",
    "qt_products": "piipp",
}


def core() -> ctypes.CDLL | None:
    return _load(os.environ.get("QTPIPE_CORE"))[0]


def description() -> str:
    library, text = _load(os.environ.get("QTPIPE_CORE"))
    if library:
        return f"compiled core, {text}"
    return f"NumPy; {text}" if text else "NumPy, as QTPIPE_CORE asks"


def why_missing() -> str | None:
    """Why the core cannot be loaded. None if it is in use, or if the user has turned it off."""
    library, text = _load(os.environ.get("QTPIPE_CORE"))
    return None if library else text


@cache
def _load(wanted: str | None) -> tuple[ctypes.CDLL | None, str | None]:
    """The core and its level, or else None and what went wrong."""
    highest = choose(wanted or _LEVELS[-1], ("numpy", *_LEVELS), "core in QTPIPE_CORE:")
    if highest == "numpy":
        return None, None
    folder = Path(os.environ.get("QTPIPE_CORE_FOLDER") or Path(__file__).parent)
    paths = [folder / library_name(level) for level in _LEVELS[: _LEVELS.index(highest) + 1]]
    if not paths[0].exists():
        return None, "the compiled core is not built"
    try:
        usable = paths[: ctypes.CDLL(str(paths[0])).qt_instruction_level() + 1]
        level = max(index for index, path in enumerate(usable) if path.exists())
        library = ctypes.CDLL(str(paths[level]))
    except OSError as error:
        return None, f"the compiled core does not load here: {error}"
    for name, letters in _SIGNATURES.items():
        types = [ctypes.c_void_p if letter == "p" else ctypes.c_ssize_t for letter in letters]
        getattr(library, name).argtypes = types
    return library, _LEVELS[level]
