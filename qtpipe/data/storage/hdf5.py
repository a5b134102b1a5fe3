"""The HDF5 container: named arrays, with a format version and their provenance."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from qtpipe import __version__
from qtpipe.core.basics.atomic import replacing
from qtpipe.core.basics.limits import MAX_TABLE_ENTRIES, check_entries
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import InputError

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
            attributes = file.attrs
            kind = _checked_kind(attributes, kinds)
            parameters = json.loads(attributes["parameters"])
            names = [name.decode() for name in file.id]
            arrays = {name: _load(file, name) for name in names if only is None or name in only}
            return Record(kind, arrays, parameters, float(attributes["seconds"]))
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(f"the HDF5 file is damaged or incomplete ({error})") from error


def _checked_kind(attributes: Mapping[str, Any], kinds: tuple[str, ...]) -> str:
    version = attributes.get("format_version")
    if not isinstance(version, int | np.integer) or version < 1:
        raise InputError("this HDF5 file is not from qtpipe: it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"the file has format version {version}, newer than version {FORMAT_VERSION} "
            f"that qtpipe {__version__} reads; upgrade qtpipe"
        )
    if (kind := attributes["kind"]) not in kinds:
        raise InputError(f"the file holds {kind!r}, not {' or '.join(kinds)}")
    return str(kind)


def _load(file: h5py.File, name: str) -> Array:
    """One array, by h5py's low-level calls, which are faster over thousands of small files."""
    # Links and external storage would let a file make us read other files.
    is_own = file.id.links.get_info(name.encode()).type == h5py.h5l.TYPE_HARD
    item = h5py.h5o.open(file.id, name.encode()) if is_own else None
    if not isinstance(item, h5py.h5d.DatasetID) or _is_stored_elsewhere(item.get_create_plist()):
        raise InputError(f"{name!r} is not an array stored in the file itself")
    shape, dtype = item.shape, item.dtype
    check_entries(prod(shape) * dtype.itemsize // 8, 5 * MAX_TABLE_ENTRIES, f"the array {name!r}")
    array = np.zeros(shape, dtype)
    item.read(h5py.h5s.ALL, h5py.h5s.ALL, array)
    return array


def _is_stored_elsewhere(properties: h5py.h5p.PropDCID) -> bool:
    return bool(properties.get_external_count() or properties.get_layout() == h5py.h5d.VIRTUAL)


def stored_reason(reason: str) -> Array:
    """Why an estimator declined, as the array `reason`."""
    return np.array(reason.encode())


def reason_in(record: Record) -> str:
    return str(record["reason"].item().decode())
