"""The figures of a state, by name."""

from dataclasses import replace
from functools import partial
from typing import Any

from qtpipe.analysis.dense.figures import shared_pictures
from qtpipe.analysis.pictures import Figures, Picture
from qtpipe.core.numerics.bits import qubits_for
from qtpipe.core.states.checks import as_state
from qtpipe.core.states.named import named_state
from qtpipe.errors import InputError
from qtpipe.subjects.state.bars import bars_figure, bloch_figure, paulis_figure
from qtpipe.subjects.state.pairs import pairs_figure
from qtpipe.subjects.state.results import StateResult, StateTarget


def _pictures(result: StateResult, method: str, label: str) -> dict[str, Picture]:
    if not result.estimates:
        return {}
    rho, target = result.estimates[method].rho, result.target
    drawn, found = (rho, method, target.rho if target else None), {}
    if len(rho) == 2:
        found["bloch"] = Picture(
            "Bloch sphere", partial(bloch_figure, *drawn, result.levels), "small"
        )
    found["bars"] = Picture("Density matrix", partial(bars_figure, *drawn, result.levels), "wide")
    if qubits_for(len(rho)):
        draw = partial(paulis_figure, *drawn, result.paulis, result.confidence)
        found["paulis"] = Picture("Pauli expectation values", draw, "wide")
    matrices = {label: target.rho} if target else {}
    matrices |= {name: x.rho for name, x in result.estimates.items()}
    return found | shared_pictures(result, matrices, target.spectrum if target else None, label, "")


def _with_target(result: StateResult, given: Any) -> StateResult:
    is_name = isinstance(given, str)
    state = (
        named_state(given, qubits_for(result.dimension))
        if is_name
        else as_state(given, "the target")
    )
    if state.shape != (result.dimension, result.dimension):
        raise InputError(f"the target has shape {state.shape}, unlike the estimate")
    return replace(result, target=StateTarget.of(state))


FIGURES = Figures(_pictures, _with_target, pairs_figure)
