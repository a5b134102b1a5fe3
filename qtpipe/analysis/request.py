"""What an analysis is asked for, checked."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

from qtpipe.analysis.options import CONFIDENCE, REPORT_OPTIONS
from qtpipe.basics.limits import default_resamples
from qtpipe.basics.options import checked
from qtpipe.counts import Counts
from qtpipe.error_bars.goal import Goal
from qtpipe.errors import InputError
from qtpipe.estimators.catalog import ESTIMATORS
from qtpipe.numerics.linalg import Array
from qtpipe.readers.observables import read_observable
from qtpipe.states.checks import as_state


@dataclass(frozen=True)
class Request:
    methods: tuple[str, ...]
    skips_declined: bool
    bootstrap: int | None
    confidence: float
    seed: int
    options: dict[str, Any] = field(default_factory=dict)  # for `estimate`
    observables: tuple[Any, ...] = ()  # as given; `for_counts` makes each a name and a matrix
    target: Array | None = None
    resamples: int = 0

    @classmethod
    def of(
        cls,
        methods: str | Sequence[str],
        bootstrap: int | None = None,
        confidence: float = CONFIDENCE,
        seed: int = 0,
        observables: Any = (),
        **options: Any,
    ) -> "Request":
        listed = methods.split(",") if isinstance(methods, str) else methods
        names, bootstrap, confidence, seed = checked(
            REPORT_OPTIONS, methods=listed, bootstrap=bootstrap, confidence=confidence, seed=seed
        ).values()
        chosen = tuple(
            ESTIMATORS if "all" in names else dict.fromkeys(x for x in names if x != "none")
        )
        single = isinstance(observables, str | PurePath) or getattr(observables, "ndim", 0) == 2
        given = (observables,) if single else tuple(() if observables is None else observables)
        return cls(chosen, "all" in names, bootstrap, confidence, seed, options, given)

    def for_counts(self, counts: Counts, target: Any) -> "Request":
        """With the target, and the defaults that depend on the size."""
        if not isinstance(counts, Counts) or counts.table.ndim != 2:
            raise InputError("expected the Counts of one data set, with a two-dimensional table")
        d = counts.design.dimension
        state = None if target is None else as_state(target, "the target")
        if state is not None and state.shape != (d, d):
            raise InputError(f"the target has shape {state.shape}; expected {(d, d)}")
        resamples = default_resamples(d) if self.bootstrap is None else self.bootstrap
        named = tuple(read_observable(x, d, i) for i, x in enumerate(self.observables, 1))
        return replace(
            self, target=state, observables=named, resamples=resamples if self.methods else 0
        )

    @property
    def goal(self) -> Goal:
        targets = {} if self.target is None else {"fidelity": self.target}
        return Goal(targets, self.confidence, self.resamples, self.seed)
