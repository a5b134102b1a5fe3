"""Tidy up after a run that was killed."""

from base64 import urlsafe_b64decode
from pathlib import Path


def discard_unrecorded_outputs(folder: Path) -> None:
    """Remove the files of jobs that ended after Snakemake did, so that they are made again.

    Such a file is whole, but its parameters were never recorded, and a later change of them would
    go unnoticed. A job that is still running has no file yet; it keeps its mark, and is rejoined.
    """
    marks = folder / ".snakemake/incomplete"
    if any((folder / ".snakemake/locks").glob("*")):  # a live run may own the marks
        return
    for mark in filter(Path.is_file, marks.rglob("*")):
        # A long name is split into folders that start with @.
        encoded = "".join(mark.relative_to(marks).parts).replace("@", "")
        try:
            output = folder / urlsafe_b64decode(encoded).decode()
        except ValueError:
            continue
        if output.is_file() and output.is_relative_to(folder / "results"):
            output.unlink()
            mark.unlink()
