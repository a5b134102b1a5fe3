"""What the user gave to read: files, folders, and what a reader makes of them."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from qtpipe.core.counts import Counts
from qtpipe.data.readers.containers.files import Piped, read_bytes
from qtpipe.data.readers.containers.script import checksum, files_in, run_reader
from qtpipe.data.readers.containers.table import Table
from qtpipe.data.readers.detect.sources import open_source
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.ledger import Ledger
from qtpipe.errors import InputError, display_name, located, quoted

_DATA = {"csv", "tsv", "txt", "dat", "json", "jsonl", "xlsx"}
_DATA |= {"npy", "npz", "mat", "h5", "hdf5", "nc"}
_DESIGNED_NAME = re.compile(r"\bc\d+_([XYZ]+|setting|check|calibration)_[0-9a-f]{4}\b")
_ABOUT = re.compile(r"(?i)readme|licen[cs]e|(run_?)?(meta(data)?|info|notes?|config|param(eter)?s)")


@dataclass
class Source:
    """One thing to read. Its content is cached, as trying advice reads it several times."""

    given: Any
    reader: Any = None
    passed_over: Sequence[Path] = ()  # the files of its folder that are no data
    is_reference: bool = False

    @property
    def name(self) -> str | None:
        return name_of(self.given)

    @property
    def place(self) -> str:
        how = f", as read by {display_name(self.reader)}" if self.reader else ""
        return f"{self.name}{how}" if self.name else ""

    @property
    def size(self) -> int:
        """In bytes, roughly, or 0 where that is not plain."""
        if self.name and Path(self.given).is_file():
            return Path(self.given).stat().st_size
        parts = self.given.values() if isinstance(self.given, dict) else [self.given]
        return sum(8 * getattr(x, "size", len(x) if isinstance(x, list) else 0) for x in parts)

    @cached_property
    def content(self) -> Any:
        if not self.name:
            if self.reader:
                raise InputError("a reader needs the path of a file or folder")
            return self.given
        path = Path(self.given)
        with located(self.name):
            if self.reader:
                return run_reader(self.reader, path)
            is_pipe = os.path.exists(path) and not path.is_file()  # noqa: PTH110 (it never raises)
            return Piped(str(path), read_bytes(path)) if is_pipe else self.given

    @cached_property
    def _checksum(self) -> str:
        return checksum(Path(self.given))

    def opened(self, layout: Layout) -> tuple[Table | Counts, Ledger]:
        content, ledger = self.content, self.ledger(layout)
        with located(self.place):
            _check_is_not_designed(content)
            return open_source(content, ledger), ledger

    def ledger(self, layout: Layout) -> Ledger:
        ledger = Ledger(layout, is_reference=self.is_reference)
        for path in self.passed_over:  # what these say may bear on the counts
            is_text = _ABOUT.fullmatch(path.stem) and path.stat().st_size < 2**16
            lines = path.read_text("utf-8", "replace").splitlines() if is_text else []
            ledger.set_aside(f"the file {quoted(path.name)}", lines, path.name)
        if self.reader and self.name:
            ledger.format = f"the result of {display_name(self.reader)}"
            ledger.sha256 = self._checksum
        return ledger


def _check_is_not_designed(content: Any) -> None:
    """Without their manifest such counts might be read, but with checks taken for settings."""
    start = " ".join(map(str, islice(content, 5))) if isinstance(content, Mapping) else ""
    if isinstance(content, str | Path):
        with suppress(OSError, ValueError), Path(content).open("rb") as file:
            start = file.read(2**12).decode("ascii", "ignore")
    if found := _DESIGNED_NAME.search(start):
        raise InputError(f"{quoted(found[0])} is a circuit of qtpipe design; give its --manifest")


def name_of(source: Any) -> str | None:
    return display_name(source) if isinstance(source, str | PathLike) else None


def sources_in(given: Any, layout: Layout, reader: Any) -> list[Source]:
    """A folder stands for its files of data, unless a reader is to open it."""
    if reader or not name_of(given) or not os.path.isdir(given):  # noqa: PTH112 (it never raises)
        return [Source(given, reader)]
    apart = {Path(x).resolve() for x in (layout.readout, layout.reference) if name_of(x)}
    apart -= {*Path(given).resolve().parents, Path(given).resolve()}
    found = [x for x in files_in(Path(given)) if apart.isdisjoint(_with_parents(x))]
    found = [x for x in found if not any(part[0] == "." for part in x.relative_to(given).parts)]
    data = [x for x in found if x.suffix[1:].lower() in _DATA and not _ABOUT.fullmatch(x.stem)]
    data = [x for x in data if x.name not in layout.ignore]
    if not data:
        raise InputError(f"{name_of(given)}: the folder has no file of data; --reader opens others")
    others = sorted({*found} - {*data})[:20]
    return [Source(str(x), None, others if x is data[0] else ()) for x in data]


def _with_parents(path: Path) -> list[Path]:
    return [path.resolve(), *path.resolve().parents]


def reference_in(layout: Layout, reader: Any) -> list[Source]:
    """The sources of the run with no gate, if there is one."""
    if (given := layout.reference) is None:
        return []
    with located("reference"):
        sources = sources_in(given, layout, reader if name_of(given) else None)
    return [replace(source, is_reference=True) for source in sources]


def distinct_parts(names: list[str]) -> list[str]:
    """The files' names without their common folder, or their extensions if those are not needed."""
    parts = [Path(name).parts for name in names]
    common = len(os.path.commonprefix([x[:-1] for x in parts]))  # noqa: RUF071
    own = [Path(*x[common:]) for x in parts]
    bare = [x.with_suffix("").as_posix() if x.suffix[1:2].isalpha() else x.as_posix() for x in own]
    return bare if len(set(bare)) == len(bare) else [x.as_posix() for x in own]
