"""The packages and the machine that a study's job ran with.

Each job notes its own, since results are made over several runs and on several machines.
"""

import hashlib
import json
import os
import platform
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from qtpipe import __version__
from qtpipe.core.basics.atomic import write_text
from qtpipe.core.native.library import core, description

_FOLDER = Path("results/.provenance/software")
_METADATA = re.compile(r"([\w.]+)-(\d[^-]*)(-py[\d.]+)?\.(dist|egg)-info")


def note_software() -> str:
    """Store the description of this process among the results, and return its short name."""
    text = _description()
    name = hashlib.sha256(text.encode()).hexdigest()[:8]
    if not (path := _FOLDER / f"{name}.json").exists():
        write_text(path, text)
    return name


def read_software(name: str) -> dict[str, Any] | None:
    """What `note_software` stored under this name, or None if that is missing or damaged."""
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((_FOLDER / f"{name}.json").read_bytes()))
    return None


@cache
def _description() -> str:
    """Results get published, so it has no path, user name or host name."""
    machine = {
        "system": f"{platform.system()} {platform.release()}",
        "architecture": platform.machine(),
        "processor": _processor(),
        "logical_cores": os.cpu_count(),
    }
    described = {
        "qtpipe": __version__,
        "engine": description() if core() else "NumPy",  # the reason for NumPy may hold a path
        "python": platform.python_version(),
        "machine": machine,
        "packages": _packages(),
    }
    return json.dumps(described, indent=1)


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"(?m)^model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or "unknown"


def _packages() -> dict[str, str]:
    """All that are installed, since a plug-in may use any.

    The names of their folders say enough. `importlib.metadata` would take longer than most jobs.
    """
    versions: dict[str, str] = {}
    for folder in sys.path:
        with suppress(OSError):
            for found in filter(None, map(_METADATA.fullmatch, os.listdir(folder))):  # noqa: PTH208
                versions.setdefault(re.sub(r"[_.]+", "-", found[1].lower()), found[2])
    versions.pop("qtpipe", None)  # a checkout's may be that of an earlier release
    return dict(sorted(versions.items()))
