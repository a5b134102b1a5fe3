"""The folder of a report or an experiment, which may be used again, and may hold other files.

A list of what was written, with checksums, tells our files from theirs. A file that the user has
changed counts as theirs.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from qtpipe.core.basics.atomic import check_replaceable, remove_scratch, write_text, write_together
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.errors import InputError


class Lists(NamedTuple):
    """A report and an experiment have their own, so that neither removes the other's files."""

    written: str
    # While files are being replaced, each may be the old one or the new. This lists them all, as
    # pairs of a name and a checksum, so that the folder is still known if the command is killed.
    journal: str


REPORT = Lists(".qtpipe-files.json", ".qtpipe-replacing.json")
EXPERIMENT = Lists(".qtpipe-experiment.json", ".qtpipe-replacing-experiment.json")


def check_folder(
    folder: Path, names: Iterable[str], inputs: Iterable[Path], lists: Lists = REPORT
) -> set[str]:
    """Make sure that these files can be written, and return those of ours that are there now."""
    _check_can_be_made(folder)
    read = {_plain_name(path): path for path in filter(os.path.exists, inputs)}
    ours = _our_files(folder, lists)

    def is_input(path: Path) -> bool:
        namesake = read.get(_plain_name(path))
        return namesake is not None and path.exists() and path.samefile(namesake)

    for name in names:
        path = folder / name
        if is_input(path):
            raise InputError(f"--out would overwrite the input {str(path)!r}; use another folder")
        if (path.exists() or path.is_symlink()) and name not in ours:
            raise InputError(
                f"--out would overwrite {str(path)!r}, which qtpipe did not write or which was "
                "changed since; move it, or use another folder"
            )
    return {name for name in ours if not is_input(folder / name)}


def replace_files(
    folder: Path, files: dict[str, bytes], inputs: Iterable[Path], lists: Lists = REPORT
) -> None:
    ours = check_folder(folder, files, inputs, lists)
    listing = {name: _digest(content) for name, content in files.items()}
    journal = folder / lists.journal
    files = files | {lists.written: json.dumps(listing, indent=0).encode()}
    interrupted, stale = _read_journal(journal), ours - files.keys()
    old = [(name, _digest((folder / name).read_bytes())) for name in ours]
    write_text(journal, json.dumps([*interrupted, *old, *listing.items()]))
    try:
        write_together({folder / x: files[x] for x in files}, [folder / name for name in stale])
    except OSError:  # after which the folder is as it was
        if not interrupted:
            journal.unlink()
        raise
    for name in {lists.written, *(name for name, _ in interrupted if _is_inside(folder, name))}:
        remove_scratch(folder / name)
    journal.unlink()
    for name in stale:
        for parent in Path(name).parents[:-1]:
            with suppress(OSError):  # it still holds something
                (folder / parent).rmdir()


def _check_can_be_made(folder: Path) -> None:
    """By trying, since each system forbids other names. Nothing is left behind."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"--out needs a folder, and {str(folder)!r} is a file")
    whole = Path(os.path.abspath(folder))  # noqa: PTH100 (resolving would follow links)
    existing = next(filter(os.path.exists, [whole, *whole.parents]), whole)
    # The trial is made aside, as other runs may be making the same parents. tempfile will not do:
    # on Windows it can try for hours in a folder that may not be written.
    private = existing / f".{os.urandom(4).hex()}"
    try:
        (private / whole.relative_to(existing)).mkdir(parents=True)
    except OSError as error:
        raise InputError(
            f"--out: cannot write in the folder '{folder}': {error.strerror}"
        ) from None
    finally:
        shutil.rmtree(private, ignore_errors=True)


def _plain_name(path: Path) -> str:
    """On Windows and macOS, names that differ in letter case are one file."""
    return str(path.resolve()).casefold()


def _our_files(folder: Path, lists: Lists) -> set[str]:
    written = _read_journal(folder / lists.journal)
    with suppress(OSError, ValueError, AttributeError):
        written += json.loads((folder / lists.written).read_bytes()).items()

    def is_there(name: str) -> bool:
        return _is_inside(folder, name) and (folder / name).is_file()

    if written or lists != REPORT:
        return {name for name, x in written if is_there(name) and _is_unchanged(folder / name, x)}
    # Release 1.0 kept no list, but its report tells what it wrote.
    with suppress(OSError, ValueError, KeyError, TypeError):
        report = json.loads((folder / "report.json").read_bytes())
        methods = [name for name in report["estimates"] if name in ESTIMATORS and report["qtpipe"]]
        names = ["report.json", "report.html", "spectrum.png"]
        names += [f"matrix_{name}.png" for name in methods]
        names += ["matrix_Target.png"] if "target" in report else []
        names += [f"rho_{name}.{kind}" for name in methods for kind in ("npy", "csv")]
        return set(filter(is_there, names))
    return set()


def _is_unchanged(path: Path, digest: str) -> bool:
    check_replaceable(path)  # so that the user hears of an open file before a long fit
    return _digest(path.read_bytes()) == digest


def _is_inside(folder: Path, name: str) -> bool:
    return (folder / name).resolve() == folder.resolve() / name and not Path(name).is_absolute()


def _read_journal(path: Path) -> list[tuple[str, str]]:
    with suppress(OSError, ValueError, TypeError):
        return [(str(name), x) for name, x in json.loads(path.read_bytes())]
    return []


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
