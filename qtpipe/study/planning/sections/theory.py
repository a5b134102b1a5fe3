"""The section `theory`."""

from typing import Annotated

from qtpipe.core.basics import limits
from qtpipe.study.planning.sections.base import LIST, Runs, Section, whole


class Covariant(Section):
    qubits: Annotated[int, whole(2, limits.MAX_COVARIANT_QUBITS)]
    samples: Annotated[int, whole(1, 10**9)]
    runs: Runs


class Theory(Section):
    enabled: bool
    wigner: Covariant
    asymptotics: Annotated[list[Covariant], LIST]
    geometry_shots: Annotated[int, whole(10, 10**6)]
    paper_check_runs: Annotated[int, whole(2, 1000)]
