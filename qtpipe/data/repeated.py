"""The counts of one gate, from runs that applied it different numbers of times."""

from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.basics.limits import MAX_REPEATS
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.process import ProcessDesign
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.account import Account, ReadCounts
from qtpipe.errors import InputError, finite_array


class RunCounts(ReadCounts):
    """One run, before it joins the others. `leaked` has a number for each setting."""

    def __init__(
        self,
        design: Design,
        table: ArrayLike,
        account: Account | None = None,
        *,
        leaked: Array | None = None,
    ) -> None:
        super().__init__(design, table, account)
        self.leaked = leaked

    def with_warnings(self, warnings: list[str]) -> Self:
        account = replace(self.account, warnings=warnings)
        return type(self)(self.design, self.table, account, leaked=self.leaked)


class RepeatedCounts(ReadCounts):
    """One data set, although its `table` is a stack: (runs, settings, outcomes).

    design   serves all the runs, and has no readout error. A pair of input and setting that a run
             lacks has zeros.
    repeats  how often each run applied the gate, in ascending order
    leaked   (runs, settings): the shots in which a qubit was read in a level above 1. They are not
             in the table. It is None if no outcome has such a level.
    """

    design: ProcessDesign

    def __init__(
        self,
        design: Design,
        table: ArrayLike,
        account: Account | None = None,
        *,
        repeats: ArrayLike,
        leaked: ArrayLike | None = None,
    ) -> None:
        super().__init__(design, table, account)
        if not isinstance(design, ProcessDesign):
            raise InputError(f"repeats need the outcomes of a process, not {design.describe()}")
        numbers = finite_array(repeats, "repeats")
        if self.table.ndim != 3 or numbers.shape != self.table.shape[:1] or len(numbers) < 2:
            raise InputError("expected at least two runs, each with a table and its repeats")
        is_allowed = np.isin(numbers, np.arange(MAX_REPEATS + 1)).all()
        if not is_allowed or (numbers[1:] <= numbers[:-1]).any():
            raise InputError(f"repeats must be ascending whole numbers from 0 to {MAX_REPEATS:,}")
        self.repeats: Array = numbers.astype(np.int64)
        self.leaked: Array | None = None if leaked is None else finite_array(leaked, "leaked")
        if self.leaked is not None and (
            self.leaked.shape != self.table.shape[:2] or self.leaked.min() < 0
        ):
            raise InputError(f"leaked must be counts of the shape {self.table.shape[:2]}")

    def __repr__(self) -> str:
        return f"<Counts after {self.repeats.tolist()} repeats for {self.design.describe()}>"

    def with_warnings(self, warnings: list[str]) -> Self:
        account = replace(self.account, warnings=warnings)
        return type(self)(
            self.design, self.table, account, repeats=self.repeats, leaked=self.leaked
        )
