"""What an analysis is asked for, checked."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from qtpipe.counts import Counts
from qtpipe.errors import InputError, choose, whole_number
from qtpipe.estimators.catalog import ESTIMATORS
from qtpipe.limits import MAX_RESAMPLES, default_resamples
from qtpipe.linalg import Array
from qtpipe.seeds import derive_seed
from qtpipe.states import as_state


@dataclass(frozen=True)
class Request:
    methods: tuple[str, ...]
    skips_declined: bool
    bootstrap: int | None
    confidence: float
    seed: int
    options: dict[str, Any] = field(default_factory=dict)  # for `estimate`
    target: Array | None = None
    resamples: int = 0

    @classmethod
    def of(
        cls,
        methods: str | Sequence[str],
        bootstrap: int | None = None,
        confidence: float = 0.95,
        seed: int = 0,
        **options: Any,
    ) -> "Request":
        listed = methods.split(",") if isinstance(methods, str) else methods
        names = [choose(name, [*ESTIMATORS, "all"], "estimator") for name in listed or [""]]
        if bootstrap:
            bootstrap = whole_number(bootstrap, "bootstrap", 10, MAX_RESAMPLES)
        if not (isinstance(confidence, Real) and 0 < float(confidence) < 1):
            raise InputError(f"confidence must lie strictly between 0 and 1, not {confidence}")
        chosen = tuple(ESTIMATORS if "all" in names else dict.fromkeys(names))
        seed = whole_number(seed, "seed", 0)
        return cls(chosen, "all" in names, bootstrap, confidence, seed, options)

    def for_counts(self, counts: Counts, target: Any) -> "Request":
        """With the target, and the defaults that depend on the size."""
        if not isinstance(counts, Counts) or counts.table.ndim != 2:
            raise InputError("expected the Counts of one data set, with a two-dimensional table")
        d = counts.design.dimension
        state = None if target is None else as_state(target, "the target")
        if state is not None and state.shape != (d, d):
            raise InputError(f"the target has shape {state.shape}; expected {(d, d)}")
        resamples = default_resamples(d) if self.bootstrap is None else self.bootstrap
        return replace(self, target=state, resamples=resamples)

    def rng(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng(derive_seed(self.seed, purpose))
