"""Tables of counts: checked, and simulated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.basics.limits import MAX_SHOTS, MAX_TABLE_ENTRIES, check_entries
from qtpipe.core.basics.seeds import Seed, generator
from qtpipe.core.designs.design import Design
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import InputError, finite_array, whole_number


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Counts:
    """How often each outcome of `design` was seen: `table` is (..., settings, outcomes).

    Leading axes index independent data sets. Counts need not be whole, and settings may have
    different totals.
    """

    design: Design
    table: Array

    def __init__(self, design: Design, table: ArrayLike) -> None:
        _check_design(design)
        array = finite_array(table, "the table of counts")
        if array.shape[-2:] != (design.settings, design.outcomes) or not array.size:
            raise InputError(
                f"the table of counts has shape {array.shape}; "
                f"expected (..., {design.settings}, {design.outcomes}) for {design.describe()}"
            )
        if array.min() < 0:
            index = [int(i) for i in np.argwhere(array < 0)[0]]
            raise InputError(f"the table of counts has a negative count at index {index}")
        wide = array.astype(float if array.dtype.kind == "f" else array.dtype, copy=False)
        object.__setattr__(self, "design", design)
        object.__setattr__(self, "table", wide)
        if self.shots.max() > MAX_SHOTS:
            raise InputError(f"a setting has more than {MAX_SHOTS:.0e} counts, which is the limit")
        if not (self.shots.max(axis=-1) > 1e-9).all():
            raise InputError("a data set has no counts at all")

    def __repr__(self) -> str:
        return f"<Counts of shape {self.table.shape} for {self.design.describe()}>"

    @cached_property
    def shots(self) -> Array:
        """The total of each setting, of shape (..., settings)."""
        return np.einsum("...o->...", self.table, dtype=float)

    @property
    def frequencies(self) -> Array:
        """The table, with each setting divided by its total."""
        return self.table / np.where(self.shots > 0, self.shots, 1)[..., None]


def simulate(
    rho: ArrayLike, design: Design, shots: ArrayLike, runs: int | None = None, seed: Seed = None
) -> Counts:
    """Draw multinomial counts from the state `rho`, a density matrix or a ket.

    For a `process_design`, `rho` is a Choi matrix, or anything that `choi_matrix` takes.
    `shots` is one number, or one for each setting. The table is (runs, settings, outcomes),
    without the first axis if `runs` is None. The cost does not depend on `shots`.

    >>> from qtpipe import named_state, pauli_design
    >>> simulate(named_state("0"), pauli_design(1), shots=10, runs=4, seed=1).table[0, 2].tolist()
    [10, 0]
    """
    _check_design(design)
    state = design.space.checked(rho, design.qubits, design.lossy)
    if state.shape[-1] != design.dimension:
        raise InputError(f"the state has dimension {state.shape[-1]}, not that of {design!r}")
    totals = finite_array(shots, "shots")
    if totals.shape not in ((), (design.settings,)):
        raise InputError(f"shots has shape {totals.shape}; expected () or ({design.settings},)")
    if totals.min() < 0 or not 0 < totals.max() <= MAX_SHOTS or (totals % 1).any():
        raise InputError(f"shots must be whole numbers from 1 to {MAX_SHOTS:.0e}, not {shots!r}")
    leading = () if runs is None else (whole_number(runs, "runs", 1),)
    size = (*leading, *state.shape[:-2], design.settings)
    check_entries(
        int(np.prod(size, dtype=object)) * design.outcomes, MAX_TABLE_ENTRIES, "the table"
    )
    return Counts(design, draw(design.probabilities(state), totals, size, generator(seed)))


def draw(
    probabilities: Array, shots: Array, size: tuple[int, ...], rng: np.random.Generator
) -> Array:
    """Multinomial counts of shape (*size, outcomes). Overwrites `probabilities`."""
    # Rounding must not make an impossible outcome possible, however many the shots.
    probabilities[probabilities < 1e-15] = 0
    # The sampler branches on ties, such as p = 1/2. Rounding to 11 digits keeps last bits, which
    # differ between processors, from breaking a tie and so changing a seed's counts.
    bits = probabilities.view(np.int64)
    bits += 2**15
    bits &= -(2**16)
    probabilities /= probabilities.sum(axis=-1, keepdims=True)
    return rng.multinomial(shots.astype(np.int64), probabilities, size=size)


def without_empty_settings(design: Design, table: Array, measured: Array) -> Counts:
    if measured.all():
        return Counts(design, table)
    return Counts(design.select(np.flatnonzero(measured)), table[..., measured, :])


def is_whole(table: Array) -> bool:
    return table.dtype.kind in "iu" or bool(np.abs(table - np.rint(table)).max() < 1e-6)


def as_integers(table: Array) -> Array:
    if not table.any():
        raise InputError("all counts are zero")
    if table.dtype.kind in "iu":
        return table
    exact = table.max() < 2**53 and (table == np.rint(table)).all()
    return table.astype(np.int64) if exact else table


def _check_design(design: object) -> None:
    if not isinstance(design, Design):
        raise InputError(f"expected a design such as pauli_design(2), not {type(design).__name__}")
