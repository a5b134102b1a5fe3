"""Named arrays as a table: an array of values gives a row each, and its axes are repeated."""

from typing import Any

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.containers.arrays import AXES
from qtpipe.data.readers.containers.table import Column, Table, column_of
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.modes.opening import BARE, Named, as_array
from qtpipe.data.readers.modes.roles import EXPECTED, named_by, roles_of
from qtpipe.errors import InputError, listed, quoted


def flattened(named: Named, ledger: Ledger) -> Table:
    dimensions = named.get(AXES, {})
    found = {name: as_array(name, x) for name, x in named.items() if name != AXES}
    if BARE in found:
        bare = found.pop(BARE)
        found[_role_of_bare(bare)] = bare
    roles = roles_of(found, ledger)
    if not roles:
        raise InputError(f"none of {listed([*found])} has a known name; a mode needs {EXPECTED}")
    main = max(roles.values(), key=lambda name: found[name].size)
    shape = found[main].shape
    if len(shape) == 2 and not roles.keys() & {"re", "im", "alpha", "quadrature", "phase"}:
        found["x"], found["y"] = _given_axes(shape, ledger)
        roles |= {"re": "x", "im": "y"}
    if not found[main].size or not shape:
        raise InputError(f"{quoted(main)} holds no list of numbers")
    needed = {*roles.values(), *named_by(ledger, "by", [*found])}
    # Of two axes that are equally long, the one that comes first here runs down the rows.
    order = ["re", "im"] if ledger.layout.grid_rows == "re" else ["im", "re"]
    first = [roles[x] for x in ("phase", *order) if x in roles]
    columns, taken = {}, {x: name for name, x in _named_axes(dimensions, main).items()}
    for name in sorted(found, key=lambda x: (x not in first, first.index(x) if x in first else 0)):
        values = found[name]
        # An array along a short axis that has no role may label data sets, so it is kept.
        short = [n for axis, n in enumerate(shape) if axis not in taken and n < max(shape)]
        is_label = values.ndim == 1 and len(values) in short
        if values.shape != shape and name not in needed and not is_label:
            content = values.tolist() if values.size == 1 else None
            ledger.set_aside(quoted(name), content, name)
            continue
        if values.ndim == 1 and len(shape) > 1:
            values = _along_its_axis(name, values, shape, taken)
        elif values.ndim == 1 == len(shape) and len(values) == shape[0] + 1:
            values = _centres(values)
        elif values.size != 1 and values.shape != shape:
            raise InputError(
                f"{quoted(name)} has the shape {values.shape}, and {quoted(main)} {shape}"
            )
        columns[name] = _column(name, np.broadcast_to(values, shape))
    if len(shape) == 2 and shape[0] == shape[1] and 0 in taken and not dimensions:
        ledger.use("grid_rows")
        ledger.conventions.append(f"{quoted(taken[0])} runs down the rows of {quoted(main)}")
    are_samples = not roles.keys() - {"phase", "quadrature", "re", "im", "alpha"}
    if len(shape) > max(len(taken) + are_samples, 2) and not ledger.use("pool"):
        raise InputError(
            f"nothing labels one axis of {quoted(main)}, of the shape {shape}; add an array for "
            "--by, or say --pool if it holds repeats"
        )
    return Table(columns, "the names")


def _role_of_bare(values: Array) -> str:
    if values.dtype.kind == "c" and values.imag.any():
        return "alpha"
    if values.ndim == 2 and min(values.shape) > 4:
        return "wigner"
    if values.ndim != 1:
        raise InputError(
            f"an array of the shape {values.shape} does not say what it holds; save named "
            f"arrays or columns: {EXPECTED}"
        )
    return "quadrature"


def _given_axes(shape: tuple[int, ...], ledger: Ledger) -> list[Array]:
    if not (given := ledger.use("axes")):
        raise InputError(
            "the grid has no axes; say --axes R if each runs from -R to R, or give their ends as "
            "--axes=-3:3,-2:2, or give two more files, named x and y"
        )
    sizes = shape if ledger.use("grid_rows") == "re" else shape[::-1]
    ends = [[*map(float, text.split(":"))] for text in (given * 2)[:2]]
    return [np.linspace(low, high, size) for (low, high), size in zip(ends, sizes, strict=True)]


def _named_axes(dimensions: dict[str, Any], main: str) -> dict[str, int]:
    """A NetCDF file says which array lies along which axis."""
    own = dimensions.get(main, ())
    return {name: own.index(name) for name in own if name}


def _along_its_axis(
    name: str, values: Array, shape: tuple[int, ...], taken: dict[int, str]
) -> Array:
    free = [axis for axis in range(len(shape)) if taken.get(axis, name) == name]
    free.sort(key=lambda axis: (taken.get(axis) != name, len(values) != shape[axis]))
    fitting = [x for x in (*free, *taken) if len(values) - shape[x] in (0, 1)]
    if not fitting:
        raise InputError(f"{quoted(name)} has {len(values)} entries, which fit no axis of {shape}")
    axis = fitting[0]
    taken.setdefault(axis, name)
    along = values if len(values) == shape[axis] else _centres(values)
    return along.reshape([-1 if x == axis else 1 for x in range(len(shape))])


def _centres(edges: Array) -> Array:
    steps = np.diff(edges) if edges.dtype.kind in "iuf" else np.zeros(1)
    if not np.ptp(steps) < 0.01 * abs(steps.mean()):
        raise InputError("an axis has one entry too many, and they are not the edges of even bins")
    return edges[:-1] + steps / 2


def _column(name: str, values: Array) -> Column:
    shape = values.shape

    def place(row: int) -> str:
        return f"{name}[{', '.join(map(str, np.unravel_index(row, shape)))}]"

    return column_of(values.ravel(), place)
