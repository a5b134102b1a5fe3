"""A user's matrix or ket in a file, in any of the containers that counts come in."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qtpipe.core.channels.named import GATE_NAMES, is_gate_name
from qtpipe.core.numerics.linalg import Array, dagger, hermitian_part, nearest_state, trace
from qtpipe.core.states.checks import as_state
from qtpipe.data.readers.containers import files
from qtpipe.data.readers.containers.arrays import ATTRIBUTES, AXES, unpack
from qtpipe.data.readers.containers.grid import Grid, filled_width, grid_from_text
from qtpipe.data.readers.containers.numbers import is_number, parse_number, read_numbers
from qtpipe.data.readers.containers.table import Column, clean
from qtpipe.errors import InputError, TomographyWarning, display_name, finite_array, listed, located

# A matrix that was printed with three decimals has real and imaginary parts that are off by up to
# half of this.
_ROUNDING = 1e-3
_MATRIX_KEYS = ("rho", "choi", "unitary")


def read_state(path: str | Path) -> Array:
    """The density matrix, or ket, in an .npy, .npz, .mat, JSON, CSV, xlsx or qtpipe HDF5 file."""
    notes: list[str] = []
    with located(display_name(path)):
        rho = state_in(path, notes)
    for note in notes:
        warnings.warn(note, TomographyWarning, stacklevel=2)
    return rho


def state_in(path: str | Path, notes: list[str]) -> Array:
    """If it is a state only to its rounding, that is added to `notes`."""
    values = np.squeeze(read_array(path))
    if values.ndim > 2:
        raise InputError(f"expected one ket or density matrix, not the shape {values.shape}")
    try:
        return as_state(values)
    except InputError:
        if (rho := _unrounded(values)) is None:
            raise
    kind = "pure state" if trace(rho @ rho) > 1 - 1e-9 else "state"
    notes.append(
        f"{display_name(path)} is a state only to its rounding, so the nearest {kind} was taken"
    )
    return rho


def _unrounded(values: Array) -> Array | None:
    """The state that these numbers are to three digits, if there is one; a pure one first."""
    if values.ndim == 1 and values.size > 1 and values.any():
        near = abs(np.linalg.norm(values) - 1) < _ROUNDING * np.sqrt(values.size)
        return as_state(values / np.linalg.norm(values)) if near else None
    if values.ndim < 2 or len(values) != values.shape[1] or np.abs(values).max() > 2:
        return None
    if np.abs(values - dagger(values)).max() > 2 * _ROUNDING:
        return None
    for threshold, slack in ((1.0, 1.0), (0.0, 1.5)):
        rho = hermitian_part(nearest_state(hermitian_part(values), threshold))
        if np.abs(rho - values).max() < slack * _ROUNDING:
            return rho
    return None


def read_array(path: str | Path) -> Array:
    data = files.read_bytes(path)
    return array_in(data, *unpack(data, "state", "estimate"))


def array_in(data: bytes, kind: str, content: Any) -> Array:
    """From a file's bytes, and what `unpack` made of them."""
    if kind == "xlsx":
        return _array_from_grid(_only(content, "sheet"))
    if kind == "text" and files.looks_like_json(text := files.decode(data)):
        return array_from_json(files.parse_json(text))
    if kind == "text":
        return _array_from_grid(grid_from_text(text))
    if isinstance(content, dict):
        named = {
            name.lower(): array for name, array in content.items() if name not in (ATTRIBUTES, AXES)
        }
        content = next((named[x] for x in _MATRIX_KEYS if x in named), None)
        content = _only(named, "array") if content is None else content
    return finite_array(content, "it", complex)


def array_from_json(data: Any) -> Array:
    """Nested lists, {"real": ..., "imag": ...}, or the report of a single estimate."""
    if not isinstance(data, Mapping):
        return finite_array(_numbers(data), "the matrix", complex)
    if isinstance(data, files.RepeatedKeys):
        raise InputError("a key is given twice")
    if isinstance(data.get("estimates"), Mapping):
        return array_from_json(_only(data["estimates"], "estimate"))
    if key := next((key for key in _MATRIX_KEYS if key in data), None):
        return array_from_json(data[key])
    if data.keys() >= {"re", "im"} and "real" not in data:
        data = {"real": data["re"], "imag": data["im"]}
    if "real" not in data:
        raise InputError("expected nested lists of numbers, or the keys 'real' and 'imag'")
    if others := [key for key in data if key != "imag" and str(key).lower().startswith("im")]:
        raise InputError(f"name the key {listed(others)} 'imag'")
    real = finite_array(_numbers(data["real"]), "real", complex).real
    imaginary = finite_array(_numbers(data.get("imag", 0 * real)), "imag", complex).real
    if real.shape != imaginary.shape:
        raise InputError(f"real has the shape {real.shape}, but imag has {imaginary.shape}")
    return real + 1j * imaginary


def _array_from_grid(grid: Grid) -> Array:
    """Titles are passed over, and so are the row and column labels that pandas writes."""
    rows = [tuple(map(clean, row[: filled_width(row)])) for row in grid.rows]
    if grid.delimiter == " ":  # MATLAB prints 0.5 + 0.5i
        rows = [tuple(re.sub(r" ([+-]) ", r"\1", " ".join(row)).split()) for row in rows]
    numeric = (
        i for i, row in enumerate(rows) if any(map(is_number, row)) and not _is_comment(row[0])
    )
    start = next(numeric, len(rows))
    above = rows[start - 1] if start else ("x",)
    if start + 1 < len(rows) and not rows[start][0] and rows[start + 1][0]:
        start, above = start + 1, rows[start]
    if start == len(rows):
        raise InputError("there are no numbers in it")
    labelled = not above[0] or all(x and x[0] and not is_number(x[0]) for x in rows[start:])
    labels = [row[0].strip("|>⟩") for row in rows[start:] if labelled]
    if not "".join(labels).strip("01HV") and labels != sorted(labels):
        raise InputError(f"the rows are labelled {listed(labels)}; put them in ascending order")
    cells = [row[1:] if labelled else row for row in rows[start:]]
    body = Grid(cells, grid.numbers[start:], grid.delimiter)
    width = len(cells[0])
    for index, row in enumerate(cells):
        if len(row) != width or not width:
            raise InputError(f"{body.place(index)}: {len(row)} numbers where {width} are expected")
    column = Column.of([cell for row in cells for cell in row], lambda i: body.place(i // width))
    return read_numbers(column, "auto", grid.delimiter in ";\t").reshape(-1, width).astype(complex)


def _is_comment(cell: str) -> bool:
    """A spreadsheet's errors, such as #REF!, start the same way."""
    return "#" in cell and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", cell)


def _numbers(data: Any, depth: int = 0) -> Any:
    """JSON has no complex numbers, so they may come as text."""
    if isinstance(data, list) and depth < 3:
        return [_numbers(item, depth + 1) for item in data]
    return parse_number(data) if isinstance(data, str) else data


def _only(items: Mapping[str, Any], what: str) -> Any:
    if len(items) != 1:
        raise InputError(f"expected one {what}, but found {len(items)}")
    return next(iter(items.values()))


def read_gate(text: str) -> str | Array:
    """The name of a gate as it is, or else the array in that file."""
    if is_gate_name(text):
        return text
    if not Path(text).exists():
        raise InputError(f"there is no such file, and the named gates are {GATE_NAMES}")
    return read_array(text)
