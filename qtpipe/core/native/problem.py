"""A stack of objectives as the compiled core holds it, and the calls that work on one."""

import ctypes
import threading
from copy import copy
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np

from qtpipe.core.maps.linear_map import LinearMap, as_matrix
from qtpipe.core.native.kernels import Kernel, is_cheaper_on_factor, kernel_for, served_map
from qtpipe.core.native.library import core
from qtpipe.core.numerics.bits import qubits_for
from qtpipe.core.numerics.linalg import Array, from_real, to_real
from qtpipe.core.numerics.threads import WAKE_SECONDS, this_worker, threads

_BATCH = 16  # kBatch in axes.h
_KINDS = {np.dtype(float): 0, np.dtype(np.int64): 1, np.dtype(np.uint16): 2}
_DENSE_EFFECTS: WeakKeyDictionary[LinearMap, Array] = WeakKeyDictionary()
_POINTERS = ("design", "tables", "scales", "linear")
_FIELDS = (
    *("dimension", "inputs", "qubits", "settings", "outcomes", "kernel", "design", "entries"),
    *("tables", "table_stride", "narrow", "squares", "scales", "linear", "threads"),
)


class _Fields(ctypes.Structure):
    """`Problem` in objective.h."""

    _fields_ = tuple(
        (name, ctypes.c_void_p if name in _POINTERS else ctypes.c_ssize_t) for name in _FIELDS
    )


def _fits_16_bits(tables: Array) -> bool:
    return bool(tables.dtype.kind in "iu" and tables.max() < 2**16)


def _spread_out(tables: Array, channel_map: Any) -> Array:
    """A process's counts in its `as_pauli_map` table, with zeros for what was not prepared."""
    doubled, rows = channel_map.as_pauli_map
    kind = np.uint16 if _fits_16_bits(tables) else float
    wide = np.zeros((len(tables), doubled.settings, doubled.outcomes), kind)
    wide.reshape(len(tables), -1, tables.shape[-1])[:, rows] = tables
    return wide


class Problem:
    """Row i has the gradient scales[i] * pull_back(rho, tables[i]) + linear[i].

    The tables are counts, for minus the log-likelihood, or the weights of `squares`. One table may
    serve all the rows.
    """

    def __init__(self, linear_map: LinearMap, kernel: Kernel, inputs: int, tables: Array) -> None:
        self._core: Any = core()
        self._map, self._kernel, self._rows = linear_map, kernel, np.arange(len(tables))
        d, self._arrays = linear_map.dimension, dict[str, Array]()
        sizes = qubits_for(d) or 0, linear_map.settings, linear_map.outcomes
        self._fields = _Fields(d, inputs, *sizes, kernel)
        if kernel.lists_settings:
            self._arrange_settings(linear_map, tables)
        elif kernel == Kernel.TABLE:
            self._arrange_table(linear_map, tables)
        else:
            self._arrange_effects(linear_map, tables)
        self._fields.table_stride = self._fields.entries if len(tables) > 1 else 0

    @classmethod
    def of(
        cls,
        linear_map: LinearMap,
        tables: Array,
        scales: Array,
        linear: Array | None,
        squares: bool,
    ) -> Self | None:
        """The problem, or None if there is no core or if it has no kernel for this map."""
        if not core():
            return None
        inputs = linear_map.input_dimension
        # A likelihood's gradient does not feel a factor in the effects, but that of squares does.
        if not squares and (served := served_map(linear_map)) is not linear_map:
            linear_map, tables = served, _spread_out(tables, linear_map)
        if (kernel := kernel_for(linear_map)) is None:
            return None
        problem = cls(linear_map, kernel, inputs, tables)
        problem._rows, problem._fields.squares = np.arange(len(scales)), squares
        problem._point("scales", np.ascontiguousarray(scales, float))
        if linear is not None:
            problem._point("linear", np.ascontiguousarray(to_real(linear)))
        return problem

    def _point(self, name: str, array: Array) -> None:
        self._arrays[name] = array  # which keeps it alive
        setattr(self._fields, name, array.ctypes.data)

    def _arrange_settings(self, linear_map: Any, tables: Array) -> None:
        (rows, settings, d), fields = tables.shape, self._fields
        self._point("design", linear_map.axes.packed)
        batches = -(-settings // _BATCH)
        fields.entries, fields.narrow = batches * _BATCH * d, _fits_16_bits(tables)
        arranged = np.zeros((rows, batches, d, _BATCH), np.uint16 if fields.narrow else float)
        for lane in range(min(_BATCH, settings)):
            own = tables[:, lane::_BATCH]
            arranged[:, : own.shape[1], :, lane] = own
        self._point("tables", arranged)

    def _arrange_table(self, linear_map: Any, tables: Array) -> None:
        qubits, fields = self._fields.qubits, self._fields
        self._point("design", np.ascontiguousarray(linear_map.readings[:, 0]))
        fields.entries = 6**qubits
        fields.narrow = _fits_16_bits(tables)
        wanted = tables.dtype if tables.dtype in _KINDS else np.uint16 if fields.narrow else float
        source = np.ascontiguousarray(tables, wanted)
        arranged = np.zeros((len(tables), fields.entries), np.uint16 if fields.narrow else float)
        self._point("tables", arranged)
        indices = (
            None
            if linear_map.indices is None
            else np.ascontiguousarray(linear_map.indices, np.intp)
        )
        sizes = linear_map.settings, len(tables)
        self._call("qt_arrange", source, _KINDS[source.dtype], indices, *sizes, arranged)

    def _arrange_effects(self, linear_map: LinearMap, tables: Array) -> None:
        d, count = linear_map.dimension, linear_map.settings * linear_map.outcomes
        self._fields.entries = entries = -(-count // 16) * 16
        if linear_map not in _DENSE_EFFECTS:
            columns = as_matrix(linear_map).reshape(d, d, -1)
            effects = _DENSE_EFFECTS[linear_map] = np.zeros((entries, d, -(-d // 8) * 8))
            effects[:count, :, :d] = np.moveaxis(columns, -1, 0)
        self._point("design", _DENSE_EFFECTS[linear_map])
        arranged = np.zeros((len(tables), entries))
        arranged[:, :count] = tables.reshape(len(tables), -1)
        self._point("tables", arranged)

    def select(self, rows: Array) -> Self:
        part = copy(self)
        part._rows = self._rows[rows]
        return part

    def without_linear_term(self) -> Self:
        plain = copy(self)
        plain._fields = _Fields.from_buffer_copy(self._fields)
        plain._fields.linear = None
        return plain

    def evaluate(self, rho: Array, curvature: bool = False) -> Array:
        packed = np.ascontiguousarray(to_real(rho), float)
        assert packed.shape == (len(self._rows), *(self._fields.dimension,) * 2)
        self._call("qt_evaluate", self._rows, len(packed), packed, curvature)
        return from_real(packed)

    def descend(self, root: Array, goals: Array) -> tuple[Array, Array]:
        """The better roots, and their slacks.

        `goals` has each row's gap, promise and number of steps to stop at. On return its last two
        columns hold the last promise and the steps taken.
        """
        root = np.array(root, complex, order="C")
        count, d, rank = root.shape
        assert (count, d, goals.shape) == (len(self._rows), self._fields.dimension, (count, 3))
        slack, worker = np.empty((count, d, d)), this_worker()
        cancel = worker.stop if worker else np.zeros(1, np.intp)
        is_plain = not (self._fields.squares or self._fields.linear or self._fields.inputs > 1)
        on_factor = is_plain and is_cheaper_on_factor(self._kernel, self._map, rank)
        arguments = "qt_descend", self._rows, count, root, rank, on_factor, slack, goals, cancel
        if worker or (count * self._fields.entries < 2**14 and d <= 64):
            self._call(*arguments)
        else:
            self._call_interruptibly(arguments, cancel)
        return root, from_real(slack)

    def _call(self, name: str, *arguments: Any) -> None:
        fields = _Fields.from_buffer_copy(self._fields)
        fields.threads = threads()
        plain = (x.ctypes.data if isinstance(x, np.ndarray) else x for x in arguments)
        if getattr(self._core, name)(ctypes.addressof(fields), *plain):
            raise MemoryError

    def _call_interruptibly(self, arguments: tuple[Any, ...], cancel: Array) -> None:
        """Python hears Ctrl-C only between its own steps, so another thread makes the call."""
        faults: list[MemoryError] = []

        def work() -> None:
            try:
                self._call(*arguments)
            except MemoryError as error:
                faults.append(error)

        worker = threading.Thread(target=work)
        try:
            worker.start()
            while worker.is_alive():
                worker.join(WAKE_SECONDS)
        finally:
            cancel[0] = 1
        if faults:
            raise faults[0]
