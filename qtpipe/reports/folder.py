"""A report's folder, which may be used again and may hold the user's own files.

A list of what was written, with checksums, tells our files from theirs. A file that the user has
changed counts as theirs.
"""

import hashlib
import json
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from qtpipe.errors import InputError
from qtpipe.estimators.catalog import ESTIMATORS
from qtpipe.storage.atomic import replacing

_LIST = ".qtpipe-files.json"


def write_files(folder: str | Path, files: dict[str, bytes]) -> None:
    """Write everything first, and only then move it all into place."""
    with ExitStack() as stack:
        for name, content in files.items():
            stack.enter_context(replacing(Path(folder) / name)).write_bytes(content)


def check_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> set[str]:
    """Make sure that these files can be written, and return those of ours that are there now."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out needs a folder, and {str(folder)!r} is a file")
    read, ours = {path.resolve() for path in inputs}, _our_files(folder)
    for name in names:
        path = folder / name
        if path.resolve() in read:
            raise InputError(f"--out would overwrite the input {str(path)!r}; use another folder")
        if (path.exists() or path.is_symlink()) and name not in ours:
            raise InputError(
                f"--out would overwrite {str(path)!r}, which qtpipe did not write or which was "
                "changed since; move it, or use another folder"
            )
    return {name for name in ours if (folder / name).resolve() not in read}


def replace_report(folder: Path, files: dict[str, bytes], inputs: Iterable[Path]) -> None:
    stale = check_folder(folder, files, inputs) - files.keys()
    listing = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    write_files(folder, files | {_LIST: json.dumps(listing, indent=0).encode()})
    for name in stale:
        (folder / name).unlink()
        for parent in Path(name).parents[:-1]:
            with suppress(OSError):  # it still holds something
                (folder / parent).rmdir()


def _our_files(folder: Path) -> set[str]:
    def is_inside(name: str) -> bool:
        path = folder / name
        return path.is_file() and path.resolve() == folder.resolve() / name

    with suppress(OSError, ValueError, AttributeError):
        return {
            name
            for name, digest in json.loads((folder / _LIST).read_bytes()).items()
            if is_inside(name)
            and hashlib.sha256((folder / name).read_bytes()).hexdigest() == digest
        }
    # Release 1.0 kept no list, but its report tells what it wrote.
    with suppress(OSError, ValueError, KeyError, TypeError):
        report = json.loads((folder / "report.json").read_bytes())
        methods = [name for name in report["estimates"] if name in ESTIMATORS and report["qtpipe"]]
        names = ["report.json", "report.html", "spectrum.png"]
        names += [f"matrix_{name}.png" for name in methods + ["Target"] * ("target" in report)]
        names += [f"rho_{name}.{kind}" for name in methods for kind in ("npy", "csv")]
        return set(filter(is_inside, names))
    return set()
