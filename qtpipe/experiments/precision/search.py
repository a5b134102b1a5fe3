"""The fewest shots whose interval has the wanted half-width."""

from typing import Any, NamedTuple

import numpy as np

from qtpipe.analysis.error_bars.ends import normal_quantile
from qtpipe.analysis.request import CONFIDENCE
from qtpipe.core.basics.limits import MAX_SHOTS
from qtpipe.core.basics.progress import Listener, Progress, silent
from qtpipe.core.channels.forms import unitary_of
from qtpipe.core.estimators.folds import FOLDS
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.quantities import is_pure
from qtpipe.errors import InputError
from qtpipe.experiments.precision.guess import Guess, guess_for, has_errors
from qtpipe.experiments.precision.shares import (
    FidelityModel,
    KnownApparatusModel,
    RepeatedGateModel,
    rows_for_fidelity,
)
from qtpipe.experiments.request import DesignRequest
from qtpipe.experiments.schedule import calibration_states
from qtpipe.experiments.settings import Row, process_rows, repeats_for
from qtpipe.options import checked_options
from qtpipe.reporting import plan_for

# Each rehearsal is a whole analysis.
_MOST_STATE_QUBITS, _MOST_GATE_QUBITS, _MOST_REPEATED_QUBITS = 8, 3, 2
_FEWEST_IN_A_CALIBRATION = 100
_SHARING_STEPS, _MOST_TRIALS = 8, 10
_CLOSE_ENOUGH = 0.04


class ShotPlan(NamedTuple):
    by_row: dict[Row, int]
    by_calibration: dict[str, int]
    half_width: float
    guess: str


def shots_for_precision(request: DesignRequest, progress: Listener) -> ShotPlan:
    target, wanted = request.state, request.precision
    assert target is not None and wanted
    if not is_pure(target) or (request.process and unitary_of(target) is None):
        raise InputError("--precision needs a pure state or a unitary as the target")
    if request.size > (most := _MOST_GATE_QUBITS if request.process else _MOST_STATE_QUBITS):
        noun = "gate" if request.process else "state"
        raise InputError(f"--precision goes up to {most} qubits for a {noun}; try --random")
    guess = guess_for(request, target)
    model = _model(request, target, guess)
    shots, width = tuned_shots(model, target, wanted, request.rounds, progress)
    if width > (1 + 3 * _CLOSE_ENOUGH) * wanted:
        raise InputError(
            f"the search found no shots for a half-width below {width:.2g}, given {guess.text}; "
            "ask for less precision"
        )
    by_row, rest = np.split(shots, [len(model.rows)])
    return ShotPlan(
        dict(zip(model.rows, by_row.tolist(), strict=True)),
        dict(zip(model.calibrated, rest.tolist(), strict=True)),
        wanted if width == wanted else float(f"{width:.2g}"),
        guess.text,
    )


def _model(request: DesignRequest, target: Array, guess: Guess) -> FidelityModel:
    repeats = repeats_for(request, guess.noise)
    calibrated = calibration_states(request, repeats)
    if len(repeats) > 1:
        if request.size > _MOST_REPEATED_QUBITS:
            raise InputError(
                f"--precision goes up to {_MOST_REPEATED_QUBITS} qubits for a repeated gate; say "
                "--repeats 1 for plain process tomography"
            )
        return RepeatedGateModel(process_rows(request, repeats), repeats, target, guess)
    if calibrated and not (request.calibration or has_errors(guess.readout)):
        calibrated = []
    if request.inputs:
        raise InputError("with --repeats 1, --precision chooses the inputs; leave out --inputs")
    return KnownApparatusModel(
        rows_for_fidelity(target, request.process), calibrated, target, guess
    )


def tuned_shots(
    model: FidelityModel, target: Array, wanted: float, rounds: int = 1, progress: Listener = silent
) -> tuple[Array, float]:
    """The shots, and the mean half-width that they gave in simulation."""
    fewest = np.repeat([FOLDS, _FEWEST_IN_A_CALIBRATION], [len(model.rows), len(model.calibrated)])

    def shared(total: float, shares: Array) -> Array:
        shots = np.clip(total * shares, fewest, MAX_SHOTS / 10)
        return (np.ceil(shots / rounds - 0.25).clip(1) * rounds).astype(np.int64)

    shares, total = np.full(len(fewest), 1 / len(fewest)), wanted**-2
    for step in range(_SHARING_STEPS):
        progress(0.2 * step / _SHARING_STEPS, "sharing out the shots")
        deviations = model.deviations(shared(total, shares)) + 1e-12
        best, even = deviations / deviations.sum(), 1 / len(deviations)
        shares = best + model.even_share * (even - best)
        total = (normal_quantile(CONFIDENCE.default) / wanted) ** 2 * np.sum(deviations**2 / shares)
    trials: list[tuple[float, float, Array]] = []
    for step in range(_MOST_TRIALS):
        progress(0.2 + 0.8 * step / _MOST_TRIALS, "trying them on simulated counts")
        shots = shared(total, shares)
        if trials and np.array_equal(shots, trials[-1][2]):  # as few as the analysis can work with
            break
        width = rehearsed_width(model, target, shots)
        # The width falls as a power of the shots: 1/2, or up to 1 where errors are rarely seen.
        power = 0.5
        if trials:
            power = -np.log(width / trials[-1][1]) / np.log(total / trials[-1][0])
        trials.append((total, width, shots))
        total *= np.clip((width / wanted) ** (1 / np.clip(power, 0.25, 1)), 0.05, 20)
        if abs(width / wanted - 1) <= _CLOSE_ENOUGH:  # so that last step needs no trial
            return shared(total, shares), wanted
    _, width, shots = min(trials, key=lambda x: abs(np.log(x[1] / wanted)))
    return shots, width


def rehearsed_width(model: FidelityModel, target: Array, shots: Array) -> float:
    """The mean half-width that the real analysis gives for counts simulated from the guess."""
    is_gate, is_repeated = model.rows[0].prepared is not None, isinstance(model, RepeatedGateModel)
    given = unitary_of(target) if is_gate else target
    options = checked_options({"target": given, "methods": "none"})
    widths = []
    # A large analysis is slower, and its width scatters less.
    runs = 2 if len(target) > 64 else 4 if len(target) > 16 or is_repeated else 12
    for seed in range(runs):
        counts = model.simulated(shots, np.random.default_rng(seed))
        result: Any = plan_for(counts, options).run(Progress())
        widths.append(result.unbiased_fidelity.width / 2)
    return float(np.mean(widths))
