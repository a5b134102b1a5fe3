"""Named arrays from .npy, .npz, .mat, HDF5 and NetCDF. Nothing is ever unpickled."""

import io
import math
import re
import zipfile
from typing import IO, Any

import numpy as np

from qtpipe.core.basics.limits import MAX_FILE_BYTES, MAX_TABLE_ENTRIES, check_entries
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.containers.files import check_size
from qtpipe.data.readers.containers.workbook import grids_from_workbook
from qtpipe.errors import InputError, quoted

# An HDF5 file's attributes are under this key of its tree, each with its value at each path.
ATTRIBUTES = "attributes of the file"
# A NetCDF file names the axes of each array, and this key has those names.
AXES = "axes of the arrays"
_DEEPEST = 12
_OF_NETCDF = re.compile(r"_[A-Z]\w+|CLASS|NAME|DIMENSION_LIST|REFERENCE_LIST|coordinates")


def unpack(data: bytes, *kinds: str, path: str | None = None) -> tuple[str, Any]:
    """The format, with the sheets, the arrays by name or the one array; or "text" and None.

    A file of our own must be of one of the `kinds`. Large arrays away from `path` are left unread.
    """
    try:
        if data.startswith(b"\x93NUMPY"):
            return "npy", _npy(io.BytesIO(data), "the array")
        if data.startswith(b"PK\x03\x04"):
            return _archive(data)
        if b"\x89HDF" in (data[:4], data[512:516]):
            return _hdf5(data, kinds, [step for step in (path or "").split("/") if step])
        if data.startswith(b"MATLAB ") and b"MAT-file" in data[:40]:
            return "MATLAB", _matlab(data)
        if data[:4] in (b"CDF\x01", b"CDF\x02"):
            return "NetCDF", _netcdf3(data)
    except InputError:
        raise
    except Exception as error:  # the libraries signal damage in a dozen ways
        raise InputError(f"the file is damaged or incomplete ({error})") from None
    return "text", None


def _archive(data: bytes) -> tuple[str, Any]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        members = {name.removesuffix(".npy"): name for name in archive.namelist()}
        if any(name.startswith("xl/") for name in members):
            return "xlsx", grids_from_workbook(data)
        return "npz", {
            k: _npy(archive.open(x), f"the array {quoted(k)}") for k, x in members.items()
        }


def _npy(file: IO[bytes], what: str) -> Any:
    major, _ = np.lib.format.read_magic(file)
    reader = np.lib.format.read_array_header_1_0 if major == 1 else None
    shape, _, dtype = (reader or np.lib.format.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError(f"{what} holds Python objects, which are never unpickled; use --reader")
    check_entries(math.prod(shape), MAX_TABLE_ENTRIES, what)
    check_size(math.prod(shape) * dtype.itemsize)
    file.seek(0)
    return _plain(np.lib.format.read_array(file, allow_pickle=False))


def _matlab(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    for name, shape, _ in whosmat(io.BytesIO(data)):
        check_entries(math.prod(shape), MAX_FILE_BYTES // 8, f"the array {quoted(name)}")
    loaded = loadmat(io.BytesIO(data), simplify_cells=True)
    return {name: _plain(value) for name, value in loaded.items() if not name.startswith("__")}


def _netcdf3(data: bytes) -> dict[str, Any]:
    from scipy.io import netcdf_file

    tree: dict[str, Any] = {AXES: {}}
    with netcdf_file(io.BytesIO(data)) as file:
        tree[ATTRIBUTES] = {key: {"/": _plain(x)} for key, x in file._attributes.items()}
        for name, variable in file.variables.items():
            values, axes = variable.data, variable.dimensions
            if values.dtype == "S1":  # its last axis runs through the letters
                values, axes = values.copy().view(f"S{values.shape[-1]}")[..., 0], axes[:-1]
            tree[name] = _plain(values.astype(values.dtype.newbyteorder("=")))
            tree[AXES][name] = axes
    return tree


def _hdf5(data: bytes, kinds: tuple[str, ...], steps: list[str]) -> tuple[str, Any]:
    import h5py

    from qtpipe.data.storage import hdf5

    budget, from_matlab = [MAX_FILE_BYTES], data.startswith(b"MATLAB")
    attributes: dict[str, dict[str, Any]] = {}
    axes: dict[str, tuple[str | None, ...]] = {}

    def load(item: Any, depth: int) -> Any:
        # The charge for each item stops a file whose links run in circles.
        budget[0] -= getattr(item, "nbytes", 0) + 2000
        if budget[0] < 0 or depth > _DEEPEST:
            raise InputError(
                f"with {quoted(item.name)} the arrays pass {MAX_FILE_BYTES >> 20} MiB or "
                f"{_DEEPEST} levels; name the one to read with the key 'path' of a --layout"
            )
        for key, value in [] if from_matlab else item.attrs.items():
            if not _OF_NETCDF.fullmatch(key):
                attributes.setdefault(key, {})[item.name] = _plain(value)
        if depth == 1 and "DIMENSION_LIST" in item.attrs:
            axes[item.name[1:]] = tuple(x[0].name[1:] if len(x) else None for x in item.dims)
        if isinstance(item, h5py.Dataset):
            if item.external or item.is_virtual:
                raise InputError(f"{quoted(item.name)} is not stored in the file itself")
            return matlab_array(item, depth) if from_matlab else _plain(item[()])
        wanted = steps[depth] if depth < len(steps) else "*"
        return {
            name: load(item[name], depth + 1)
            if wanted in (name, "*") or getattr(item[name], "nbytes", math.inf) < 2**26
            else {}
            for name in item
            if isinstance(item.get(name, getlink=True), h5py.HardLink) and has_values(item[name])
        }

    def has_values(item: Any) -> bool:
        """Not a named type, MATLAB's store of references, or a NetCDF axis with no labels."""
        is_bare_axis = "not a netCDF variable" in str(item.attrs.get("NAME"))
        return not (isinstance(item, h5py.Datatype) or is_bare_axis or "/#" in item.name)

    def matlab_array(item: Any, depth: int) -> Any:
        """As version 5 gives it: axes in MATLAB's order, and those of length one left out."""
        values: Array = item[()].T
        if item.attrs.get("MATLAB_empty"):
            return np.zeros(0)
        if "MATLAB_object_decode" in item.attrs:
            return "(a MATLAB object, such as a string or a table; save it as char or as an array)"
        if item.attrs.get("MATLAB_class") == b"char":
            rows = np.moveaxis(values, 1, -1).astype(np.uint32, order="C")
            values = rows.view(f"U{rows.shape[-1]}")[..., 0]
        elif values.dtype.names == ("real", "imag"):
            values = values["real"] + 1j * values["imag"]
        elif values.dtype.kind == "O":  # a cell array, or one field of an array of structs
            cells = np.empty(values.shape, object)
            for index, reference in np.ndenumerate(values):
                cells[index] = load(item.file[reference], depth + 1)
            values = cells
        return _plain(np.squeeze(values))

    with h5py.File(io.BytesIO(data), "r") as file:
        if "format_version" in file.attrs and "kind" in file.attrs:
            return "qtpipe HDF5", dict(hdf5.read(io.BytesIO(data), *kinds).arrays)
        tree = load(file, 0)
    kind = "MATLAB 7.3" if from_matlab else "NetCDF" if axes else "HDF5"
    return kind, tree | {ATTRIBUTES: attributes} | ({AXES: axes} if axes else {})


def _plain(value: Any) -> Any:
    """Strings as text, records as mappings, and arrays of one value as that value."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if hasattr(value, "_fieldnames"):  # SciPy leaves these in a matrix of MATLAB's structs
        return {name: _plain(getattr(value, name)) for name in value._fieldnames}
    if not isinstance(value, np.ndarray):
        return value.item() if isinstance(value, np.generic) else value
    if value.dtype.names:
        return {name: _plain(value[name]) for name in value.dtype.names}
    if value.dtype.kind in "OS" and all(isinstance(x, bytes | str) for x in value.flat):
        texts = [x.decode("utf-8", "replace") if isinstance(x, bytes) else x for x in value.flat]
        value = np.array(texts, str).reshape(value.shape)
    elif value.dtype.kind == "O" and value.size:
        cells = np.empty(value.shape, object)
        for index, cell in np.ndenumerate(value):
            cells[index] = _plain(cell)
        value = cells
    return value if value.ndim else value.item()
