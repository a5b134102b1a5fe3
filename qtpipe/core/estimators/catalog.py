"""The list of estimators. An entry here is all that the pipeline, command line and app need."""

from dataclasses import dataclass
from functools import partial

from qtpipe.core.basics.limits import (
    MAX_ITERATIVE_QUBITS,
    MAX_QUBITS,
    MAX_TABLE_QUBITS,
    MAX_UML_QUBITS,
)
from qtpipe.errors import choose


@dataclass(frozen=True)
class Estimator:
    """`module` has `fit(data, options)`.

    One that `thresholds` another estimator also has `start(data, options)`, which fits a fold.
    """

    name: str
    module: str
    physical: bool = True  # it always gives a state
    needs_inversion: bool = True  # it declines a design that does not determine the state
    thresholds: str = ""  # the estimator whose small eigenvalues it drops
    iterative: bool = True  # it heeds the tolerance and the limit on steps
    has_cvxpy: bool = False
    in_paper: bool = True
    cross_validates: bool = False  # its spectrum, on random folds
    hedges: bool = False  # it takes beta
    max_qubits: int = MAX_ITERATIVE_QUBITS
    cost: int = 1  # in ML fits, or for a formula in PLS fits
    fits: tuple[str, ...] = ("state",)  # the nouns of the spaces that it can search

    @property
    def seeded(self) -> bool:
        return bool(self.thresholds) or self.cross_validates

    @property
    def module_path(self) -> str:
        return f"qtpipe.core.estimators.{self.module}"


_for_channels_too = partial(Estimator, fits=("state", "channel"))
_beyond_the_paper = partial(Estimator, needs_inversion=False, in_paper=False)
ESTIMATORS = {
    entry.name: entry
    for entry in (
        _for_channels_too("LS", "ls", physical=False, iterative=False, max_qubits=MAX_TABLE_QUBITS),
        Estimator("GLS", "gls", physical=False),
        Estimator("uML", "uml", cost=10, physical=False, has_cvxpy=True, max_qubits=MAX_UML_QUBITS),
        _for_channels_too("PLS", "pls", iterative=False, max_qubits=MAX_TABLE_QUBITS),
        Estimator("TLS", "tls", cost=10, thresholds="LS", iterative=False),
        Estimator("TGLS", "tgls", cost=3, thresholds="GLS", max_qubits=9),
        Estimator("posLS", "pos_ls", needs_inversion=False, has_cvxpy=True),
        Estimator("posGLS", "pos_gls", has_cvxpy=True),
        _for_channels_too("ML", "ml", needs_inversion=False, has_cvxpy=True, max_qubits=MAX_QUBITS),
        _beyond_the_paper("rankML", "rank_ml", cost=6, max_qubits=9),
        _beyond_the_paper("cvML", "cv_ml", cost=8, cross_validates=True, max_qubits=9),
        _beyond_the_paper(
            "hedgedML", "hedged_ml", cost=6, has_cvxpy=True, hedges=True, max_qubits=8
        ),
        _beyond_the_paper("maxentML", "maxent_ml", cost=20, max_qubits=7),
    )
}


def methods_for(noun: str) -> tuple[str, ...]:
    return tuple(name for name, estimator in ESTIMATORS.items() if noun in estimator.fits)


PROCESS_METHODS = methods_for("channel")


def find_estimator(name: object) -> Estimator:
    return ESTIMATORS[choose(name, ESTIMATORS, "estimator")]
