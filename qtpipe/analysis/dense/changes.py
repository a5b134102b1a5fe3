"""Where two states or two channels differ. Each data set keeps its own design and calibration.

A change in one component, such as a Pauli string, is found by testing each. One that is spread over
many is found by fitting its direction to some of the shots, and testing that on the others.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qtpipe.analysis.comparison import Changes, change_between, difference
from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.error_bars.held_out import can_set_aside, set_aside, shares_noise
from qtpipe.analysis.error_bars.linear import expectation
from qtpipe.analysis.error_bars.plan import ErrorPlan, Refitter
from qtpipe.analysis.error_bars.unbiased import Unbiased
from qtpipe.core.counts import Counts
from qtpipe.core.designs.design import Design
from qtpipe.core.numerics.bits import qubits_for
from qtpipe.core.numerics.linalg import Array, hermitian_part
from qtpipe.core.numerics.partial_trace import with_even_marginal
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_names, pauli_sum

# From a Pauli string to its component's name, and the sign with which the string gives that.
Naming = Callable[[str], tuple[str, int]]
_CHOOSING_FIFTHS = 2


class Side(NamedTuple):
    counts: Counts
    plan: ErrorPlan
    fitter: Refitter

    def measure(self, counts: Counts, rho: Array) -> Callable[[Array], Quantity | None]:
        """Linear estimates from these counts, whose noise is judged at the state `rho`."""
        noise = Unbiased(counts, rho, self.plan, self.fitter).noise

        def estimate(observable: Array) -> Quantity | None:
            found = expectation(counts, observable, self.plan.confidence, noise)
            return found and found.quantity()

        return estimate


def dense_changes(sides: Sequence[Side], naming: Naming, what: str) -> Changes:
    designs, level = [x.counts.design for x in sides], sides[0].plan.confidence
    fits = [x.fitter.refit(x.counts) for x in sides]
    measures = [x.measure(x.counts, rho) for x, rho in zip(sides, fits, strict=True)]
    if has_qubits := qubits_for(designs[0].dimension) is not None:
        shared = _strings_seen(designs[0]) & _strings_seen(designs[1])
        compared, components = int(shared.sum()), _strings(fits, designs[0], shared, naming)
    else:
        shared, compared, components = None, designs[0].dimension ** 2, _entries(fits)
    found = []
    for name, observable in components:
        first, second = (measure(observable) for measure in measures)
        found += [difference(name, first, second, level)] if first and second else []
    what = what if has_qubits else "parts of the matrix's entries"
    overall = _along_the_change(sides, fits, shared) if compared else None
    return Changes(found, compared, what, overall)


def _most_tested(dimension: int) -> int:
    """Each takes a pass over the counts, so in a large matrix only the likeliest are tested."""
    return 255 if dimension <= 16 else 32 if dimension <= 256 else 8


def _weighted(design: Design, change: Array) -> Array:
    """Each part of a change, times how precisely the design measures it."""
    weighted = design.map.gram(change) if design.frame.is_identity else change
    return with_even_marginal(weighted, design.input_dimension, 0)


def _strings_seen(design: Design) -> Array:
    """Those on which the counts depend, other than any that the trace fixes."""
    shape = design.dimension, design.dimension, 2
    generic = hermitian_part(np.random.default_rng(0).standard_normal(shape) @ [1, 1j])
    sizes = np.abs(pauli_expectations(_weighted(design, generic)[None])[0])
    return np.asarray(sizes > 1e-12 * sizes.max())


def _strings(
    fits: list[Array], design: Design, shared: Array, naming: Naming
) -> Iterator[tuple[str, Array]]:
    change = fits[1] - fits[0]
    sizes = np.abs(pauli_expectations(np.array([change, _weighted(design, change)])).prod(axis=0))
    order = np.flatnonzero(shared)[np.argsort(-sizes[shared], kind="stable")]
    chosen = order[: _most_tested(design.dimension)]
    for index, letters in zip(
        chosen, pauli_names(chosen, len(sizes).bit_length() // 2), strict=True
    ):
        name, sign = naming(str(letters))
        yield name, pauli_sum(sign * np.eye(1, len(sizes), index))[0]


def _entries(fits: list[Array]) -> Iterator[tuple[str, Array]]:
    """The real parts stand on and above the diagonal, and the imaginary ones below."""
    change = fits[1] - fits[0]
    sizes = np.abs(np.triu(change.real) + np.tril(change.imag, -1))
    for index in np.argsort(-sizes, None, "stable")[: _most_tested(len(change))]:
        row, column = divmod(int(index), len(change))
        unit = np.zeros_like(change)
        unit[row, column] = 1 if row <= column else 1j
        yield f"{'Re' if row <= column else 'Im'} [{row}, {column}]", hermitian_part(unit)


def _along_the_change(
    sides: Sequence[Side], fits: list[Array], shared: Array | None
) -> float | None:
    if not all(can_set_aside(x.counts) and not shares_noise(x.counts.design) for x in sides):
        return None
    # Splitting both alike would cancel that noise in their difference, and tie the parts together.
    rng = sides[0].plan.rng("comparison")
    parts = [set_aside(x.counts, rng, _CHOOSING_FIFTHS) for x in sides]
    first, second = (x.fitter.refit_roughly(own) for x, (own, _) in zip(sides, parts, strict=True))
    direction = _weighted(sides[0].counts.design, second - first)
    if shared is not None:
        direction = pauli_sum(pauli_expectations(direction[None]) * shared)[0]
    if (size := np.abs(direction).max()) < 1e-12:
        return 1.0
    before, after = (
        side.measure(rest, rho)(direction / size)
        for side, (_, rest), rho in zip(sides, parts, fits, strict=True)
    )
    if not (before and after):
        return None
    return change_between(before, after).p_value_if_at_most(0, sides[0].plan.confidence)
