"""Which of the core's kernels serves a map, and what a step then costs.

Costs are seconds on one core of the machine in docs/performance.md, fitted by
benchmarks/kernels.py. They depend on sizes alone, so a fit takes the same path on any machine and
with any number of threads.
"""

import math
from enum import IntEnum

from qtpipe.core.maps.channel import ChannelMap
from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.maps.local import LocalMap
from qtpipe.core.maps.pauli import PauliMap

# Written-out effects must fit a core's cache; beyond that NumPy's batched products are faster.
_MOST_EFFECT_ENTRIES = 2**17
_PRODUCT = 6e-11  # one multiplication and addition within a product of matrices


class Kernel(IntEnum):
    """`Kernel` in objective.h."""

    EFFECTS = 0
    TABLE = 1
    PAULI_SETTINGS = 2
    LOCAL_SETTINGS = 3

    @property
    def lists_settings(self) -> bool:
        return self in (Kernel.PAULI_SETTINGS, Kernel.LOCAL_SETTINGS)


def served_map(linear_map: LinearMap) -> LinearMap:
    """The map that the core fits a likelihood with: a process's `as_pauli_map`, if it has one."""
    if isinstance(linear_map, ChannelMap) and linear_map.dimension >= 8 and linear_map.as_pauli_map:
        return linear_map.as_pauli_map[0]
    return linear_map


def kernel_for(linear_map: LinearMap) -> Kernel | None:
    """The cheapest kernel that can serve the map, or None."""
    d, able = linear_map.dimension, []
    if d >= 8 and isinstance(linear_map, PauliMap):
        able = [Kernel.TABLE, Kernel.PAULI_SETTINGS]
    elif d >= 8 and isinstance(linear_map, LocalMap) and linear_map.axes:
        able = [Kernel.PAULI_SETTINGS if linear_map.axes.are_paulis else Kernel.LOCAL_SETTINGS]
    elif d % 2 == 0 and linear_map.settings * linear_map.outcomes * d * d <= _MOST_EFFECT_ENTRIES:
        able = [Kernel.EFFECTS]
    return min(able, key=lambda kernel: _kernel_cost(kernel, linear_map), default=None)


def is_cheaper_on_factor(kernel: Kernel, linear_map: LinearMap, rank: int) -> bool:
    """Whether a step should act on the factor itself, and not go through the d x d matrix."""
    if not kernel.lists_settings or linear_map.dimension < 64:
        return False
    return factor_cost(kernel, linear_map, rank) < matrix_cost(kernel, linear_map, rank)


def step_cost(kernel: Kernel, linear_map: LinearMap, rank: int) -> float:
    cost = factor_cost if is_cheaper_on_factor(kernel, linear_map, rank) else matrix_cost
    # Every eighth step also measures the curvature.
    return 1.125 * cost(kernel, linear_map, rank) + update_cost(linear_map.dimension, rank)


def update_cost(dimension: int, rank: int) -> float:
    """Seconds for the L-BFGS update in one step, apart from the gradient."""
    return dimension * rank * (2e-8 + 12 * _PRODUCT * rank)


def _kernel_cost(kernel: Kernel, linear_map: LinearMap) -> float:
    """Seconds to find the gradient at a d x d matrix."""
    d, qubits = linear_map.dimension, linear_map.dimension.bit_length() - 1
    listed = 16 * math.ceil(linear_map.settings / 16) * d
    own = {
        Kernel.EFFECTS: _PRODUCT * 4 * linear_map.settings * linear_map.outcomes * d * d,
        Kernel.TABLE: 1.2e-9 * 6**qubits,
        Kernel.PAULI_SETTINGS: 4e-9 * listed,
        Kernel.LOCAL_SETTINGS: (8e-9 + 2.5 * _PRODUCT * d) * listed,
    }
    to_strings_and_back = 0.8e-9 * qubits * d * d
    return own[kernel] + to_strings_and_back


def matrix_cost(kernel: Kernel, linear_map: LinearMap, rank: int) -> float:
    """Seconds to form rho = A A*, its gradient G, and G A."""
    return _kernel_cost(kernel, linear_map) + 6 * _PRODUCT * rank * linear_map.dimension**2


def factor_cost(kernel: Kernel, linear_map: LinearMap, rank: int) -> float:
    """Seconds to find G A by rotating A into each basis. A qubit measured along Z needs no turn."""
    d, qubits = linear_map.dimension, linear_map.dimension.bit_length() - 1
    turned = qubits if kernel == Kernel.LOCAL_SETTINGS else 2 / 3 * qubits
    return linear_map.settings * d * (15e-9 + 0.3e-9 * (turned + 3) * rank)
