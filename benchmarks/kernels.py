"""The time of one step on each of the core's paths, beside the cost that the choice rests on."""

import os
import time
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np

from benchmarks import harness
from qtpipe.core.designs.families import named_design
from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.native import kernels
from qtpipe.core.native.kernels import Kernel
from qtpipe.core.native.problem import Problem

DESIGNS = {
    4: ("pauli9", "local100"),
    6: ("pauli17", "pauli200", "local20", "local200"),
    8: ("pauli20", "pauli200", "pauli2000", "local50", "local500"),
    10: ("pauli50", "pauli500", "local100"),
}
RANKS = (8, 32)


def step_seconds(linear_map: LinearMap, kernel: Kernel, on_factor: bool, rank: int) -> float:
    """From the difference between a long run and a short one, which leaves out the setting up."""
    d, rng = linear_map.dimension, np.random.default_rng(0)
    table = rng.poisson(0.3, (1, linear_map.settings, d))
    root = rng.standard_normal((1, d, 2 * rank)).view(complex)
    with (
        patch("qtpipe.core.native.problem.kernel_for", return_value=kernel),
        patch("qtpipe.core.native.problem.is_cheaper_on_factor", return_value=on_factor),
    ):
        problem = Problem.of(linear_map, table, np.ones(1), None, squares=False)
        assert problem, "the core is not built"

        def seconds(steps: int) -> float:
            began = time.perf_counter()
            problem.descend(root, np.array([[0.0, 0.0, steps]]))
            return time.perf_counter() - began

        short = min(seconds(8), seconds(8))
        more = 8 * int(np.clip(0.05 / short, 2, 50))
        return (min(seconds(8 + more), seconds(8 + more)) - short) / more


def rows() -> Iterator[list[object]]:
    for qubits, names in DESIGNS.items():
        for name in names:
            linear_map = named_design(name, qubits, 1).map
            listed = Kernel.LOCAL_SETTINGS if "local" in name else Kernel.PAULI_SETTINGS
            for rank in (x for x in RANKS if x < 2**qubits):
                cells = []
                for kernel, on_factor in ((Kernel.TABLE, False), (listed, False), (listed, True)):
                    cost = kernels.factor_cost if on_factor else kernels.matrix_cost
                    if kernel == Kernel.TABLE and ("local" in name or qubits > 8):
                        cells.append("")
                        continue
                    measured = step_seconds(linear_map, kernel, on_factor, rank)
                    expected = cost(kernel, linear_map, rank)
                    cells.append(f"{1e3 * measured:.3g} ({1e3 * expected:.3g})")
                yield [qubits, name, rank, *cells]


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = "1"
    paths = ["Whole table, ms (cost)", "Listed settings", "On the factor"]
    harness.publish("kernels", ["Qubits", "Design", "Columns", *paths], rows())
