"""Each run boiled down to a number or two, for the counts and for the fit, to plot."""

from dataclasses import replace

import numpy as np

from qtpipe.core.channels.generators import transfer_of
from qtpipe.core.gates.model import GateModel
from qtpipe.core.numerics.linalg import Array
from qtpipe.subjects.repeated_gate.results import Decay

_CURVE_POINTS = 120


def decays_of(model: GateModel, gate: Array) -> dict[str, Decay]:
    """`model` has all the runs. The contrast is 1 for the unitary `gate` in the fitted apparatus,
    and 0 for a gate that leaves white noise. Between them it is linear in the frequencies."""
    experiment, shape, strings = model.experiment, model.experiment.table.shape[1:], model.strings
    prepared, measured = model.prepared[:, :strings], model.measured[:, :strings]
    turn, white = transfer_of(gate), measured[:, 0].reshape(shape[1:])

    def contrast(repeats: int, is_measured: Array) -> Array:
        ideal = prepared @ np.linalg.matrix_power(turn, repeats).T @ measured.T
        scores = (ideal.reshape(shape) - white) * is_measured
        return scores / max(np.vdot(scores, scores), 1e-9)

    def leaked(repeats: int, is_measured: Array) -> Array:
        return is_measured * np.eye(shape[-1])[-1] / is_measured.sum()

    longest, is_measured = experiment.repeats[-1], experiment.shots > 0
    spaced = np.geomspace(1, longest + 1, _CURVE_POINTS).round().astype(int) - 1
    between, found = np.union1d(spaced, experiment.repeats), {}
    for name, scores_of, origin in (("contrast", contrast, white), ("leaked", leaked, 0)):
        if name == "leaked" and not experiment.leaks:
            continue
        scores = np.array(list(map(scores_of, experiment.repeats, is_measured)))
        means = np.vecdot(scores, experiment.frequencies)
        spreads = np.vecdot(scores**2, experiment.frequencies) - means**2
        curve = []
        for repeats in between:  # each with the pairs of the run that is nearest to it
            run = np.abs(np.log1p(experiment.repeats) - np.log1p(repeats)).argmin()
            one = replace(experiment.run(run), repeats=np.array([repeats]))
            curve.append(
                np.vdot(scores_of(repeats, is_measured[run]), model.on(one).probabilities - origin)
            )
        found[name] = Decay(
            values=(scores * (experiment.frequencies - origin)).sum(axis=(1, 2, 3)),
            stderr=np.sqrt(
                (spreads.clip(0) / np.maximum(experiment.shots[..., 0], 1)).sum(axis=(1, 2))
            ),
            fitted_repeats=between,
            fitted=np.array(curve),
        )
    return found
