"""The HDF5 container: named arrays, with a format version and their provenance."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from qtpipe import __version__
from qtpipe.errors import InputError
from qtpipe.limits import MAX_TABLE_ENTRIES, check_entries
from qtpipe.linalg import Array
from qtpipe.storage.atomic import replacing

FORMAT_VERSION = 1
# Files are opened without HDF5's locks, which some cluster file systems lack. They need none, as
# each is written under a name of its own and never changed after it is moved into place.


@dataclass(frozen=True)
class Record:
    kind: str
    arrays: dict[str, Array]
    parameters: dict[str, Any]
    seconds: float = 0.0

    def __getitem__(self, name: str) -> Array:
        if name not in self.arrays:
            raise InputError(f"this {self.kind} file lacks the array {name!r}")
        return self.arrays[name]


def write(
    path: str | Path,
    kind: str,
    arrays: Mapping[str, Any],
    parameters: Mapping[str, Any],
    seconds: float = 0.0,
) -> None:
    """`parameters` must hold the base `seed`. `seconds` is the CPU time that the arrays took."""
    with replacing(path) as scratch, h5py.File(scratch, "w", locking=False) as file:
        file.attrs.update(
            format_version=FORMAT_VERSION,
            kind=kind,
            package_version=__version__,
            parameters=json.dumps(parameters, sort_keys=True),
            seed=parameters["seed"],
            seconds=seconds,
        )
        for name, values in arrays.items():
            array = np.asarray(values)
            # Counts shrink several times; floating-point noise would not repay the time.
            squeeze = array.dtype.kind in "iu" and array.size > 1
            options = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
            file.create_dataset(name, data=array, **(options if squeeze else {}))


def read(
    source: str | Path | IO[bytes], *kinds: str, only: Collection[str] | None = None
) -> Record:
    """Load a file, which must be of one of these `kinds`: all its arrays, or `only` some."""
    try:
        with h5py.File(source, "r", locking=False) as file:
            _check_header(file.attrs, kinds)
            parameters = json.loads(file.attrs["parameters"])
            arrays = {name: _load(file, name) for name in file if only is None or name in only}
            return Record(file.attrs["kind"], arrays, parameters, float(file.attrs["seconds"]))
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(f"the HDF5 file is damaged or incomplete ({error})") from error


def _check_header(attributes: Mapping[str, Any], kinds: tuple[str, ...]) -> None:
    version = attributes.get("format_version")
    if not isinstance(version, int | np.integer) or version < 1:
        raise InputError("this HDF5 file is not from qtpipe: it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"the file has format version {version}, newer than version {FORMAT_VERSION} "
            f"that qtpipe {__version__} reads; upgrade qtpipe"
        )
    if attributes["kind"] not in kinds:
        raise InputError(f"the file holds {attributes['kind']!r}, not {' or '.join(kinds)}")


def _load(file: h5py.File, name: str) -> Array:
    # Links and external storage would let a file make us read other files.
    item = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
    if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
        raise InputError(f"{name!r} is not an array stored in the file itself")
    check_entries(item.nbytes // 8, 5 * MAX_TABLE_ENTRIES, f"the array {name!r}")
    return np.asarray(item[()])
