"""How each file of a study was made. The records lie among the results, and travel with them."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from qtpipe.core.basics.atomic import write_text

RESULTS = Path("results")
RECORDS = RESULTS / ".provenance"
ABSENT = "absent"  # in place of the checksum of a file that could not be found
_SUFFIX = ".record"


class Provenance(NamedTuple):
    """How a job's outputs were made. Inputs, outputs and `opened` map paths to checksums.

    An output's checksum is empty until the job ends. `opened` has the files a user's code read.
    """

    rule: str
    wildcards: dict[str, str]
    parameters: str
    inputs: dict[str, str]
    outputs: dict[str, str]
    opened: dict[str, str]
    software: str = ""  # names what the job ran with: see software.py

    def write(self) -> None:
        text = json.dumps(self._asdict(), indent=1)
        for output in self.outputs:
            write_text(record_of(output), text)


def record_of(output: str) -> Path:
    return RECORDS / f"{output.removeprefix(f'{RESULTS}/')}{_SUFFIX}"


def read_provenance(output: str) -> Provenance | None:
    """The record of an output, or None if it is missing or damaged."""
    with suppress(OSError, ValueError, TypeError):
        found = Provenance(**json.loads(record_of(output).read_bytes()))
        mappings = found.wildcards, found.inputs, found.outputs, found.opened
        if all(isinstance(x, dict) for x in mappings):
            return found
    return None


def recorded_outputs() -> Iterator[str]:
    for record in RECORDS.rglob(f"*{_SUFFIX}"):
        yield str(RESULTS / record.relative_to(RECORDS).with_suffix(""))


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def content_checksum(path: str, of_file: Callable[[Path], str] = file_checksum) -> str:
    """The SHA-256 of a file, or of a folder without hidden files such as Snakemake's time stamp."""
    root = Path(path)
    if not root.is_dir():
        return of_file(root)
    files = sorted(x for x in root.rglob("[!.]*") if x.is_file())
    listing = [(str(x.relative_to(root)), of_file(x)) for x in files]
    return hashlib.sha256(json.dumps(listing).encode()).hexdigest()
