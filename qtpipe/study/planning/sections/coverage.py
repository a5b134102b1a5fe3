"""The section `coverage`."""

from typing import Annotated, Literal

from pydantic import (
    BeforeValidator,
)

from qtpipe.core.basics import limits
from qtpipe.study.planning.sections.base import DISTINCT, LIST, Runs, Section, ShotCounts, whole


class Coverage(Section):
    """The cells of the target `coverage`."""

    qubits: Annotated[list[Annotated[int, whole(1, 8)]], LIST, DISTINCT]
    designs: Annotated[
        list[Annotated[str, BeforeValidator(lambda x: str(x).lower())]], LIST, DISTINCT
    ]
    shots: ShotCounts
    runs: Runs
    runs_from_five_qubits: Runs
    methods: Annotated[list[str], LIST, DISTINCT]  # CoveragePlan checks the names
    bootstrap: Literal[0] | Annotated[int, whole(10, limits.MAX_RESAMPLES)] | None = None
