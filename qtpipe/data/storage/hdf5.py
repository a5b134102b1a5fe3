"""The HDF5 container: named arrays, with a format version and their provenance."""

import io
import json
import threading
from collections.abc import Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import lru_cache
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
_SMALL_BYTES, _COUNTS_BYTES = 2**14, 2**21
_REMEMBERING = threading.Event()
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
        _fill(file, Record(kind, dict(arrays), dict(parameters), seconds))


def as_bytes(kind: str, arrays: Mapping[str, Any], parameters: Mapping[str, Any]) -> bytes:
    """The file that `write` would make."""
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        _fill(file, Record(kind, dict(arrays), dict(parameters)))
    return buffer.getvalue()


def _fill(file: h5py.File, record: Record) -> None:
    file.attrs.update(
        format_version=FORMAT_VERSION,
        kind=record.kind,
        package_version=__version__,
        parameters=json.dumps(record.parameters, sort_keys=True),
        seed=record.parameters["seed"],
        seconds=record.seconds,
    )
    for name, values in record.arrays.items():
        _store(file, name, np.asarray(values, order="C"))


def _store(file: h5py.File, name: str, array: Array) -> None:
    # Counts shrink several times; floating-point noise would not repay the time.
    if array.dtype.kind in "iu" and array.ndim > 1 and array.size:
        file.create_dataset(name, data=array, compression="gzip", compression_opts=1, shuffle=True)
        return
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)  # low-level calls, as in `_load`
    properties.set_obj_track_times(False)
    form = h5py.h5t.py_create(array.dtype, logical=True), h5py.h5s.create_simple(array.shape)
    item = h5py.h5d.create(file.id, name.encode(), *form, dcpl=properties)
    item.write(h5py.h5s.ALL, h5py.h5s.ALL, array)


def read(
    source: str | Path | IO[bytes], *kinds: str, only: Collection[str] | None = None
) -> Record:
    """Load a file, which must be of one of these `kinds`: all its arrays, or `only` some."""
    try:
        if _REMEMBERING.is_set() and isinstance(source, str) and (known := _recall(source, kinds)):
            _check_kind(known.kind, kinds)
            wanted = {x: a.copy() for x, a in known.arrays.items() if only is None or x in only}
            return replace(known, arrays=wanted, parameters=deepcopy(known.parameters))
        return _decode(source, kinds, only)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(f"the HDF5 file is damaged or incomplete ({error})") from error


def remember_files() -> None:
    """From now on, decode a file only if none with the same bytes was read lately.

    This is for a study's workers: every estimator reads the counts, and every table the losses.
    """
    _REMEMBERING.set()


def _recall(path: str, kinds: tuple[str, ...]) -> Record | None:
    size = Path(path).stat().st_size
    if size <= _SMALL_BYTES:
        return _small_file(Path(path).read_bytes())
    if size <= _COUNTS_BYTES and "counts" in kinds:  # which are compressed
        return _file_of_counts(Path(path).read_bytes())
    return None


def _from_bytes(content: bytes) -> Record:
    return _decode(h5py.h5f.open_file_image(content), None, None)


_small_file, _file_of_counts = lru_cache(2048)(_from_bytes), lru_cache(12)(_from_bytes)


def _decode(source: Any, kinds: tuple[str, ...] | None, only: Collection[str] | None) -> Record:
    options = {} if isinstance(source, h5py.h5f.FileID) else {"locking": False}
    with h5py.File(source, "r", **options) as file:
        attributes = file.attrs
        _check_version(attributes.get("format_version"))
        kind = attributes["kind"]
        if kinds is not None:
            _check_kind(kind, kinds)
        parameters = json.loads(attributes["parameters"])
        names = [name.decode() for name in file.id]
        arrays = {name: _load(file, name) for name in names if only is None or name in only}
        return Record(str(kind), arrays, parameters, float(attributes["seconds"]))


def _check_version(version: Any) -> None:
    if not isinstance(version, int | np.integer) or version < 1:
        raise InputError("this HDF5 file is not from qtpipe: it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"the file has format version {version}, newer than version {FORMAT_VERSION} "
            f"that qtpipe {__version__} reads; upgrade qtpipe"
        )


def _check_kind(kind: str, kinds: tuple[str, ...]) -> None:
    if kind not in kinds:
        raise InputError(f"the file holds {kind!r}, not {' or '.join(kinds)}")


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
