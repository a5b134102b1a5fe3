"""Named arrays from .npy, .npz, .mat and HDF5. Sizes are checked first; nothing is unpickled."""

import io
import math
import zipfile
from typing import IO, Any

import numpy as np

from qtpipe.errors import InputError
from qtpipe.limits import MAX_FILE_BYTES, MAX_TABLE_ENTRIES, check_entries
from qtpipe.linalg import Array
from qtpipe.readers import sources
from qtpipe.readers.column import quoted


def numpy_arrays(data: bytes) -> dict[str, Array]:
    """The arrays of an .npz file, or that of an .npy file under the name 'array'."""
    try:
        if data.startswith(sources.NPY):
            return {"array": _npy(io.BytesIO(data), "the array")}
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = {name.removesuffix(".npy"): name for name in archive.namelist()}
            for name, member in names.items():
                _check_npy(archive.open(member), f"the array {quoted(name)}")
            return {name: _npy(archive.open(member), name) for name, member in names.items()}
    except InputError:
        raise
    except Exception as error:  # NumPy and zipfile signal damage in a dozen ways
        raise InputError(f"the NumPy file cannot be read: {error}") from None


def matlab_arrays(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        for name, shape, _ in whosmat(io.BytesIO(data)):
            check_entries(math.prod(shape), MAX_FILE_BYTES // 8, f"the array {quoted(name)}")
        loaded = loadmat(io.BytesIO(data), simplify_cells=True)
    except InputError:
        raise
    except Exception as error:  # as above
        raise InputError(f"the MATLAB file cannot be read: {error}") from None
    return {name: _plain(value) for name, value in loaded.items() if not name.startswith("__")}


def hdf5_tree(data: bytes, path: str | None) -> dict[str, Any]:
    """The groups as mappings. With a `path`, groups away from it are left unread."""
    import h5py

    steps, budget = [step for step in (path or "").split("/") if step], [MAX_FILE_BYTES]
    from_matlab = data.startswith(sources.MATLAB)

    def load(item: Any, depth: int) -> Any:
        if isinstance(item, h5py.Dataset):
            if item.external or item.is_virtual:
                raise InputError(f"{quoted(item.name)} is not stored in the file itself")
            budget[0] -= item.nbytes
            if budget[0] < 0:
                raise InputError(
                    f"with {quoted(item.name)} the arrays pass {MAX_FILE_BYTES >> 20} MiB; name "
                    "the one to read with the key 'path' of a --layout"
                )
            # MATLAB stores its arrays with their axes reversed.
            return _plain(np.squeeze(item[()].T) if from_matlab else item[()])
        wanted = steps[depth] if depth < len(steps) else "*"
        names = [x for x in item if isinstance(item.get(x, getlink=True), h5py.HardLink)]
        return {
            name: load(item[name], depth + 1)
            if wanted in (name, "*") or getattr(item[name], "nbytes", math.inf) < 2**26
            else {}
            for name in names
            if not name.startswith("#") and depth < 12
        }

    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            return load(file, 0)
    except InputError:
        raise
    except Exception as error:  # as above
        raise InputError(f"the HDF5 file is damaged or incomplete ({error})") from None


def is_qtpipe_hdf5(data: bytes) -> bool:
    import h5py

    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            return "format_version" in file.attrs and "kind" in file.attrs
    except Exception:  # the reader proper says what is wrong
        return True


def _plain(value: Any) -> Any:
    """Strings as text, records as mappings, and arrays of one value as that value."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if not isinstance(value, np.ndarray):
        return value.item() if isinstance(value, np.generic) else value
    if value.dtype.names:
        return {name: _plain(value[name]) for name in value.dtype.names}
    if value.dtype.kind in "OS" and all(isinstance(x, bytes | str) for x in value.flat):
        texts = [x.decode("utf-8", "replace") if isinstance(x, bytes) else x for x in value.flat]
        value = np.array(texts, str).reshape(value.shape)
    return value if value.ndim else value.item()


def as_tree(arrays: dict[str, Array]) -> dict[str, Any]:
    return {name: _plain(array) for name, array in arrays.items()}


def _check_npy(file: IO[bytes], what: str) -> None:
    major, _ = np.lib.format.read_magic(file)
    reader = np.lib.format.read_array_header_1_0 if major == 1 else None
    shape, _, dtype = (reader or np.lib.format.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError(f"{what} holds Python objects, which are never unpickled")
    check_entries(math.prod(shape), MAX_TABLE_ENTRIES, what)
    sources.check_size(math.prod(shape) * dtype.itemsize)


def _npy(file: IO[bytes], what: str) -> Array:
    _check_npy(file, what)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)
