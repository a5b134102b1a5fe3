"""What an analysis is asked for, checked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

from qtpipe.analysis.error_bars.goal import Goal
from qtpipe.analysis.options import CONFIDENCE, REPORT_OPTIONS
from qtpipe.analysis.randomised import is_randomised
from qtpipe.core.basics.limits import MAX_REFITTED_DIMENSION, default_resamples
from qtpipe.core.basics.options import checked
from qtpipe.core.channels.checks import as_channel
from qtpipe.core.counts import Counts
from qtpipe.core.designs.design import Design
from qtpipe.core.estimators.catalog import ESTIMATORS, PROCESS_METHODS
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.checks import as_state
from qtpipe.core.states.quantities import is_pure
from qtpipe.data.account import account_of
from qtpipe.data.readers.observables import read_observable
from qtpipe.errors import InputError, located


def refits_the_test(counts: Counts, resamples: int) -> bool:
    """That takes too long for a large state, or for many marginals with no other resamples."""
    is_quick = account_of(counts).marginals and not resamples
    return counts.design.dimension <= MAX_REFITTED_DIMENSION and not is_quick


@dataclass(frozen=True)
class Request:
    methods: tuple[str, ...]
    skips_declined: bool
    bootstrap: int | None
    confidence: float
    seed: int
    options: dict[str, Any] = field(default_factory=dict)  # for `estimate`
    observables: tuple[Any, ...] = ()  # as given; `for_counts` makes each a name and a matrix
    dims: tuple[int, ...] = ()
    randomised: bool | None = None  # None leaves it to the file
    target: Array | None = None
    target_labels: dict[str, str] = field(default_factory=dict)  # its name, and any note on it
    resamples: int = 0
    refits_the_test: bool = True
    subject: str = "state"
    pools_inputs: bool = False

    @classmethod
    def of(
        cls,
        methods: str | Sequence[str],
        bootstrap: int | None = None,
        confidence: float = CONFIDENCE,
        seed: int = 0,
        observables: Any = (),
        dims: Any = None,
        randomised: bool | None = None,
        **options: Any,
    ) -> "Request":
        listed = methods.split(",") if isinstance(methods, str) else methods
        own = checked(
            REPORT_OPTIONS,
            methods=listed,
            bootstrap=bootstrap,
            confidence=confidence,
            seed=seed,
            dims=dims,
            randomised=randomised,
        )
        names, own["dims"] = own.pop("methods"), own["dims"] or ()
        chosen = tuple(
            ESTIMATORS if "all" in names else dict.fromkeys(x for x in names if x != "none")
        )
        single = isinstance(observables, str | PurePath) or getattr(observables, "ndim", 0) == 2
        given = (observables,) if single else tuple(() if observables is None else observables)
        return cls(chosen, "all" in names, options=options, observables=given, **own)

    def for_counts(self, counts: Counts, target: Any) -> "Request":
        """With the target, and the defaults that depend on the size."""
        if not isinstance(counts, Counts) or counts.table.ndim != 2:
            raise InputError("expected the Counts of one data set, with a two-dimensional table")
        design, d = counts.design, counts.design.dimension
        resamples = (
            default_resamples(d, design.subject) if self.bootstrap is None else self.bootstrap
        )
        own = replace(self, resamples=resamples if self.methods else 0, subject=design.subject)
        refits = refits_the_test(counts, own.resamples)
        own = replace(
            own, randomised=is_randomised(counts, self.randomised), refits_the_test=refits
        )
        own = replace(own, target_labels={"name": "given as an array"})
        if design.subject == "channel":
            own = replace(
                own, pools_inputs=bool(own.randomised) and account_of(counts).pools_inputs
            )
            return own._for_channel(design, target)
        state = None if target is None else as_state(target, "the target")
        if state is not None and state.shape != (d, d):
            raise InputError(f"the target has shape {state.shape}; expected {(d, d)}")
        qubits = account_of(counts).qubits
        named = tuple(read_observable(x, d, i, qubits) for i, x in enumerate(self.observables, 1))
        if self.dims and not self.methods:
            raise InputError("dims is for the entanglement of a fit, and the method is none")
        if self.dims and math.prod(self.dims) != d:
            stated = " x ".join(map(str, self.dims))
            raise InputError(f"dims: {stated} is not the dimension of the state, which is {d}")
        return replace(own, target=state, observables=named, dims=self.dims or design.subsystems)

    def _for_channel(self, design: Design, target: Any) -> "Request":
        if self.observables:
            raise InputError("observables are for states; a process has its transfer matrix")
        if self.dims:
            raise InputError("dims is for the entanglement of states, and not for a process")
        with located("the target"):
            state = None if target is None else as_channel(target, design.qubits, design.lossy)
        methods = PROCESS_METHODS if self.skips_declined else self.methods
        return replace(self, target=state, methods=methods)

    @property
    def goal(self) -> Goal:
        targets = {} if self.target is None else {"fidelity": self.target}
        if self.subject == "channel":
            # For a noisy target, the interval covered a dephased gate only 83% of the time.
            targets = {name: x for name, x in targets.items() if is_pure(x)}
        return Goal(
            targets,
            self.confidence,
            self.resamples,
            self.seed,
            self.subject,
            self.dims,
            bool(self.randomised),
            self.refits_the_test,
            pools_inputs=self.pools_inputs,
        )
