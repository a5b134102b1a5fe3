"""The section `questions`. Each question has a section within it, which lists its cells."""

from abc import abstractmethod
from itertools import product
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from qtpipe.core.basics import limits
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.core.estimators.folds import FOLDS
from qtpipe.errors import InputError
from qtpipe.study.planning.sections.base import DISTINCT, LIST, Section, names_among, whole
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.questions.names import BOUND, CHAIN, KINDS, TRIAL_NAMES, state_name

_Shots = Annotated[int, whole(1, limits.MAX_SHOTS)]
_WITH_ML = AfterValidator(lambda names: [*names, "ML"])


class _WithRuns(Section):
    runs: Annotated[list[Annotated[int, whole(2, 10**6)]], LIST]

    def runs_at(self, qubits: int) -> int:
        """`runs` is for 1, 2, ... qubits, and its last entry holds for all greater numbers."""
        return self.runs[:qubits][-1]


class Question(_WithRuns):
    """What every question has. ML is always among its estimators, as their baseline."""

    qubits: Annotated[list[Annotated[int, whole(1, limits.MAX_ITERATIVE_QUBITS)]], LIST, DISTINCT]
    ranks: Annotated[list[Annotated[int, whole(1)]], LIST, DISTINCT]
    estimators: Annotated[
        list[str],
        names_among((*ESTIMATORS, *TRIAL_NAMES), "estimator"),
        _WITH_ML,
        DISTINCT,
    ]

    @abstractmethod
    def cells(self) -> list[Cell]: ...

    @abstractmethod
    def design(self, cell: Cell) -> dict[str, Any]:
        """As `cell_designs` takes it."""

    def scored(self, cell: Cell) -> list[str]:
        """Whose losses the cell has."""
        return [*self.estimators, BOUND]

    def _sizes(self) -> list[tuple[int, int]]:
        return [(n, r) for r, n in product(sorted(self.ranks), sorted(self.qubits)) if r <= 2**n]

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if max(self.ranks) > 2 ** max(self.qubits):
            raise InputError(f"rank {max(self.ranks)} is impossible with these qubits")
        for qubits in self.qubits:
            if self.runs_at(qubits) > (most := limits.MAX_TABLE_ENTRIES // (FOLDS * 6**qubits)):
                raise InputError(f"a cell of {qubits} qubits holds at most {most} runs; use fewer")
        return self


class Optimality(Question):
    states: Annotated[list[str], names_among(tuple(KINDS), "kind of state"), DISTINCT]
    shots: _Shots

    def cells(self) -> list[Cell]:
        grid = product(self.states, self._sizes())
        return [Cell(n, 0, "pauli", self.shots, state_name(kind, r)) for kind, (n, r) in grid]

    def design(self, cell: Cell) -> dict[str, Any]:
        return {"kind": cell.design}

    @model_validator(mode="after")
    def _ranks_suit_the_states(self) -> Self:
        if self.states != ["random"] and any(rank.bit_count() > 1 for rank in self.ranks):
            raise InputError("the ranks of product and stabiliser states must be powers of 2")
        return self


class Incomplete(Question):
    settings: Annotated[list[Annotated[int, whole(1)]], LIST, DISTINCT]
    total_shots: _Shots

    def cells(self) -> list[Cell]:
        """All the settings are always among them, as the baseline.

        Full rank is left out. It is the maximally mixed state, which a blind guess gets right.
        """
        return [
            Cell(n, 0, f"pauli{number}", self.total_shots, state_name("random", rank), total=True)
            for n, rank in self._sizes()
            if rank < 2**n
            for number in sorted({min(x, 3**n) for x in [*self.settings, 3**n]})
        ]

    def design(self, cell: Cell) -> dict[str, Any]:
        return {"kind": cell.design, "redraw": True}

    @model_validator(mode="after")
    def _has_something_to_compare(self) -> Self:
        if min(self.ranks) >= 2 ** max(self.qubits):
            raise InputError("give a rank below the dimension")
        if min(self.settings) >= 3 ** max(self.qubits):
            raise InputError(f"give a number of settings below all {3 ** max(self.qubits):,}")
        if self.total_shots < (settings := 3 ** max(self.qubits)):
            raise InputError(f"total_shots must be at least {settings:,}, one for each setting")
        return self


class Chains(_WithRuns):
    """The chain is fitted in every cell, and the `estimators` where a matrix can be."""

    qubits: Annotated[list[Annotated[int, whole(2, limits.MAX_CHAIN_QUBITS)]], LIST, DISTINCT]
    layers: Annotated[int, whole(0, 6)]
    noise: Annotated[float, Field(ge=0, le=1)]
    shots: Annotated[int, whole(1, 10**6)]
    total_shots: Annotated[list[Annotated[int, whole(100, 10**6)]], LIST, DISTINCT]
    compared_at: Annotated[int, whole(100, 10**6)]
    estimators: Annotated[
        list[str],
        names_among(("ML", "cvML", "rankML", "hedgedML", "maxentML"), "estimator"),
        _WITH_ML,
        DISTINCT,
    ]

    def cells(self) -> list[Cell]:
        grid = product(sorted(self.qubits), sorted({*self.total_shots, self.compared_at}))
        state = state_name("circuit", 1)
        return [Cell(n, 0, f"pauli{x // self.shots}", x, state, total=True) for n, x in grid]

    def scored(self, cell: Cell) -> list[str]:
        is_compared = cell.shots == self.compared_at and cell.qubits <= limits.MAX_ITERATIVE_QUBITS
        return [*self.estimators, CHAIN] if is_compared else [CHAIN]

    @model_validator(mode="after")
    def _shots_fill_the_settings(self) -> Self:
        for total in (*self.total_shots, self.compared_at):
            if total % self.shots or total < 10 * self.shots:
                raise InputError(
                    f"{total:,} shots do not fill 10 or more settings of {self.shots:,}"
                )
        return self


class Questions(Section):
    """The cells of the target `questions`. One that is null is left out."""

    optimality: Optimality | None = None
    incomplete: Incomplete | None = None
    chains: Chains | None = None
