"""The simulated data sets of a cell of coverage. Each method's job draws the same ones again."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np

from qtpipe.core.basics.seeds import derive_seed
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.experiment import check_runs_differ, measure
from qtpipe.study.stages.gates import draw_gate
from qtpipe.study.stages.measurements import cell_designs
from qtpipe.study.stages.state_families import draw_family

_COMPARED_RUNS = 21  # enough for `check_runs_differ` with any table


class Simulation(NamedTuple):
    counts: Counts
    truth: Array
    target: Array | None  # a gate's ideal Choi state

    @property
    def checksum(self) -> int:
        return crc32(self.counts.table.astype("<i8").tobytes())


def simulations(given: Mapping[str, Any]) -> Iterator[Simulation]:
    """`given` has the `cell`, `runs`, `seed` and `design`, and a `family` of states or a `gate`."""
    cell, spec, seed = Cell.parse(given["cell"]), given["design"], given["seed"]
    shots = np.random.default_rng(derive_seed(seed, cell.unswept.name))
    first: list[Array] = []
    for run, (target, truth) in zip(range(given["runs"]), _truths(given, cell), strict=False):
        if run == 0 or spec.get("redraw"):
            true, assumed = cell_designs(spec, cell.qubits, seed, run)
        table = measure(spec, cell, truth, true, shots)
        if "simulator" in spec and run < _COMPARED_RUNS:
            first.append(table)
            check_runs_differ(spec, cell, np.array(first))
        yield Simulation(Counts(assumed, table), truth, target)


def _truths(given: Mapping[str, Any], cell: Cell) -> Iterator[tuple[Array | None, Array]]:
    rng = np.random.default_rng(derive_seed(given["seed"], cell.unswept.state_name))
    family = given.get("family", {})

    def draw() -> tuple[Array | None, Array]:
        if family:
            return None, draw_family(family, cell.qubits, rng)
        return draw_gate(given["gate"], cell.qubits, given["seed"])

    first = draw()
    yield first
    while True:
        yield draw() if family.get("redraw") else first
