"""The pictures of a channel."""

from dataclasses import replace
from typing import Any

from qtpipe.analysis.dense.figures import shared_pictures
from qtpipe.analysis.gates.figures import budget_picture, matrix_pictures
from qtpipe.analysis.gates.matrices import ChannelTarget
from qtpipe.analysis.pictures import Figures, Picture
from qtpipe.core.channels.checks import as_channel
from qtpipe.subjects.channel.results import ChannelResult


def _pictures(result: ChannelResult, method: str, label: str) -> dict[str, Picture]:
    if not result.estimates:
        return {}
    estimate, target = result.estimates[method], result.target
    interval = estimate.interval("transfer")
    found = matrix_pictures(method, estimate.transfer, estimate.chi, target, label, interval)
    if result.budget:
        found["budget"] = budget_picture(result.budget, result.confidence)
    matrices = {label: target.choi} if target else {}
    matrices |= {name: x.choi for name, x in result.estimates.items()}
    weights = target.spectrum if target else None
    return found | shared_pictures(result, matrices, weights, label, "Choi matrix of ")


def _with_target(result: ChannelResult, given: Any) -> ChannelResult:
    state = as_channel(given, result.qubits, result.is_lossy)
    return replace(result, target=ChannelTarget.of(state), budget=None)


FIGURES = Figures(_pictures, _with_target, needing_a_target=("deviation",))
