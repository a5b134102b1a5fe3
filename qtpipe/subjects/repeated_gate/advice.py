"""What the runs leave open or contradict, and which further runs would settle it."""

from collections.abc import Iterator
from math import gcd

import numpy as np

from qtpipe.analysis.entries import FitTest, Quantity
from qtpipe.analysis.gates.angles import LOOSEST_ANGLE
from qtpipe.analysis.gates.budget import Accountant
from qtpipe.core.basics.limits import MAX_REPEATS
from qtpipe.core.channels.generators import are_unamplified
from qtpipe.core.gates.gauge import axes_of, misalignments, tilts_of
from qtpipe.core.gates.model import GateModel
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_names
from qtpipe.errors import listed, p_text
from qtpipe.subjects.repeated_gate.goodness import Goodness
from qtpipe.subjects.repeated_gate.results import Decay
from qtpipe.subjects.repeated_gate.search import Search

# An input or an effect that keeps less than this of its labelled axis is not what its label says.
_LEAST_KEPT, _MOST_TILT = 0.4, np.radians(20)
_STEP = 3  # the ratio of one run's repeats to those of the run before
_SLOWEST_GROWTH = 4  # incoherent leakage levels off at no less than so many gates' worth
_SUSPECT = 0.02
_NOTABLE_TILT = np.radians(3)
_FAULTS = {"contrast": "in contrast", "angles": "in angle", "deviance": "in deviance"}


def on_the_search(search: Search, repeats: Array) -> Iterator[str]:
    found = search.found
    if found.unambiguous:
        before, used = (len(x.experiment.repeats) for x in (found.unambiguous, found.best.model))
        last, further = int(repeats[before - 1]), int(repeats[before])
        effect = f"So the angles and the coherent error come from the runs up to {last} alone"
        if used < len(repeats):
            effect += f", and no angles were found that suit {_runs(repeats[used:])}, left out here"
        yield (
            f"the step from {last} to {further} repeats is too long for these shots: the angles "
            f"are ambiguous by whole turns over the longer run. {effect}. To settle it, add "
            f"{_runs(_between(last, further, found.reach))}"
        )
    if not found.best.converged:
        yield "the fit did not converge, so its numbers and their intervals may be off"
    if search.agreeing < 2:
        yield (
            f"the fit ended at a different maximum from each of {search.starts} starts, so even "
            "the best may not be the highest; check the labels, and add runs with fewer repeats"
        )


def _between(last: int, further: int, reach: int) -> list[int]:
    """Odd numbers, since even ones hide many errors of a gate that is its own inverse."""
    ratio = np.clip(reach / last, 2, 10)
    steps = max(int(np.ceil(np.log(further / last) / np.log(ratio))), 2)
    wanted = {int(x) | 1 for x in np.geomspace(last, further, steps + 1)[1:-1]}
    return sorted(wanted - {last, further}) or [last + 1]


def on_the_repeats(accountant: Accountant, repeats: Array) -> Iterator[str]:
    """Warnings of angles that no run shows."""
    if (factor := gcd(*repeats.tolist())) > 1:
        yield (
            f"every run has a multiple of {factor} repeats, so an error of {360 / factor:.3g} "
            "degrees would not show, and the gate was taken to be the one nearest to the target. "
            "A run with 1 repeat would settle it"
        )
    variances = accountant.turns.covariance.diagonal()
    if names := _names(variances > LOOSEST_ANGLE**2):
        remedy = "More shots" if 1 in repeats else "A run with 1 repeat"
        yield (
            f"these runs do not determine the rotations about {names}, so nor do they the coherent "
            f"error and the fidelity. The incoherent error does not depend on them. {remedy} would "
            "settle it, unless the noise erases those axes"
        )


def on_further_runs(accountant: Accountant, repeats: Array) -> Iterator[str]:
    """Caveats on what would narrow the intervals."""
    longest, error = int(repeats[-1]), max(float(accountant.incoherent.interval[1]), 1e-9)
    if _STEP * longest <= min(0.5 / error, MAX_REPEATS) or longest == 1:
        more = [x for x in (longest * _STEP, longest * _STEP**2) if x <= MAX_REPEATS]
        more = [x for x in more if x * error <= 0.5] or more[:1]
        yield f"the signal outlasts these runs, so {_runs(more)} would narrow the intervals"
    if (target := accountant.target) is None or longest == 1:
        return
    if names := _names(are_unamplified(target, longest)):
        fewest = repeats[repeats > 0][0]
        yield (
            f"repeats do not amplify all of a rotation about {names}, since the gate turns those "
            f"axes. More shots at 0 and {fewest} repeats would narrow that part"
        )


def on_the_fit(goodness: Goodness, is_ambiguous: bool, leaks: bool) -> Iterator[str]:
    if goodness.test.consistent:
        return
    runs = sorted((x for x in goodness.runs if x.misfits), key=lambda x: x.p_value)
    where = ", ".join(f"{x.repeats} ({_FAULTS[x.worst]})" for x in runs[:5])
    sentences = [
        f"no one gate and apparatus explain these runs (p {p_text(goodness.test.p_value)}), so the "
        "intervals may be too narrow"
    ]
    if runs:
        sentences.append(f"The numbers of repeats that misfit, from the worst, are {where}")
    causes = ["drift between the runs", "noise with a memory"]
    if any(not x.repeats for x in runs):
        causes[1:] = ["crosstalk in the preparation or the readout", "wrong labels"]
    causes += ["leakage that is coherent or is read as 0 or 1"] if leaks else []
    causes += ["the ambiguous angles"] if is_ambiguous else []
    sentences.append(f"That points to {', '.join(causes[:-1])} or {causes[-1]}")
    if goodness.asks_for_slow_noise and not any(
        x.worst == "deviance" for x in runs[:1] if not x.repeats
    ):
        sentences.append(
            "The longest runs lose more than the short ones predict, as with a detuning that "
            "changes from shot to shot. One gate is then better than this fit says"
        )
    yield ". ".join(sentences)


def on_a_near_misfit(test: FitTest) -> Iterator[str]:
    """Drift biases the gate by a few standard errors before it fails the test."""
    if test.consistent and test.p_value < _SUSPECT:
        yield (
            f"the fit test passes only narrowly (p {p_text(test.p_value)}). If that is drift or "
            "slow noise, the intervals are too narrow"
        )


def on_leakage(leaked: Decay | None, repeats: Array, seepage: Quantity | None) -> Iterator[str]:
    """Incoherent leakage adds up over many gates. Coherent leakage swings, or grows as a square."""
    if seepage and seepage.impossible_by and seepage.value < 0:
        yield (
            "the leaked share grows faster than the repeats, so the leakage is coherent, which the "
            "model does not allow for. One gate leaks less than this fit says"
        )
    if not leaked or repeats[0] or len(repeats) < 3:
        return
    rises, errors = (
        leaked.values[1:] - leaked.values[0],
        np.hypot(leaked.stderr[1:], leaked.stderr[0]),
    )
    growth = rises[1:] / np.minimum(repeats[2:] / repeats[1], _SLOWEST_GROWTH)
    if rises[0] > 3 * errors[0] and growth.min() < (rises[0] - errors[0]) / 2:
        yield (
            f"the leaked share rises by {rises[0]:.2%} in {_runs(repeats[1:2])}, and then does not "
            "keep growing. That suggests coherent leakage, which later gates undo and the model "
            "does not allow for. One gate may then be worse than this fit says, by about that share"
        )


def on_the_labels(model: GateModel, numbers: list[int]) -> Iterator[str]:
    """The fit can mend a wrong label, but its frame is then arbitrary."""
    fitted, ideal, owners = axes_of(model)
    is_short = np.vecdot(fitted, ideal) < _LEAST_KEPT * np.vecdot(ideal, ideal)
    if qubits := [numbers[x] for x in np.unique(owners[is_short | (tilts_of(model) > _MOST_TILT)])]:
        yield (
            f"the fitted inputs or settings of qubit {listed(qubits)} are far from their labels, "
            "so the frame is in doubt, and with it the coherent error and the fidelity; check the "
            "labels, the sign of Y, --bit-order, and that the run with 0 repeats has no gate"
        )


def on_the_frame(model: GateModel) -> Iterator[str]:
    if (tilt := misalignments(model).max()) > _NOTABLE_TILT:
        yield (
            f"the fitted inputs and settings are about {np.degrees(tilt):.0f} degrees off their "
            "labels, from the pulses or from shot noise. So the frame is only that sure, which "
            "widens the intervals of the coherent error and the fidelity"
        )


def _names(is_chosen: Array) -> str:
    qubits = len(is_chosen).bit_length() // 2
    names = pauli_names(1 + np.flatnonzero(is_chosen), qubits).tolist()
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if names[4:] else "")


def _runs(repeats: Array | list[int]) -> str:
    *first, last = map(str, repeats)
    return (
        f"runs with {', '.join(first)} and {last} repeats"
        if first
        else f"a run with {last} repeat{'' if last == '1' else 's'}"
    )
