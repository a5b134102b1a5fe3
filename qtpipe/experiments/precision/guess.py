"""What the experiment is expected to show, from the options or from a pilot run."""

from typing import Any, NamedTuple

import numpy as np

from qtpipe.analysis.corrections import readout_phrase
from qtpipe.core.basics.progress import Progress
from qtpipe.core.counts import Counts
from qtpipe.core.designs.pauli import pauli_design
from qtpipe.core.designs.readout import mean_by_qubit
from qtpipe.core.numerics.linalg import Array, inner
from qtpipe.core.states.noise import with_white_noise
from qtpipe.data.loading.entry import read_counts
from qtpipe.data.readers.assemble.calibration import from_flips
from qtpipe.errors import InputError, located
from qtpipe.experiments.request import DesignRequest
from qtpipe.experiments.settings import USUAL_NOISE
from qtpipe.options import checked_options
from qtpipe.reporting import plan_for

# A fit to few shots rules out outcomes that are only rare. So this share of the guess is the
# target with white noise.
_CAUTION = 0.3
_ROUGH = 0.7  # a pilot whose half-width is this share of the infidelity tells little
USUAL_FLIP = 0.01


class Guess(NamedTuple):
    state: Array  # or Choi state
    noise: float  # the white noise that would give its fidelity
    readout: Array  # (qubits, 2, 2)
    text: str


def guess_for(request: DesignRequest, target: Array) -> Guess:
    readout = _stated_readout(request)
    if request.pilot is not None:
        with located("the pilot"):
            return _from_pilot(request, target, readout)
    noise = USUAL_NOISE[request.process] if request.noise is None else request.noise
    if readout is None:
        readout = np.tile(from_flips(str(USUAL_FLIP)), (request.size, 1, 1))
    text = f"{100 * noise:.3g}% white noise and {_phrase(readout, request)}"
    return Guess(with_white_noise(target, noise), noise, readout, text)


def _stated_readout(request: DesignRequest) -> Array | None:
    if request.readout is None:
        return None
    # The reader knows all the forms that a readout may take.
    design = pauli_design(request.size, ["Z" * request.size])
    counts = Counts(design, np.ones((1, design.outcomes), int))
    return _by_qubit(read_counts(counts, readout=request.readout))


def _by_qubit(counts: Counts) -> Array | None:
    matrices = counts.design.arrays().get("readout")
    return matrices if matrices is None or matrices.ndim == 3 else mean_by_qubit(matrices)


def _phrase(readout: Array, request: DesignRequest) -> str:
    return readout_phrase(readout, request.bits) if has_errors(readout) else "no readout error"


def has_errors(readout: Array) -> bool:
    return bool(readout.diagonal(0, 1, 2).min() < 1)


def _from_pilot(request: DesignRequest, target: Array, readout: Array | None) -> Guess:
    keys = {"manifest": request.manifest, "process": request.process or None}
    counts = read_counts(request.pilot, readout=request.readout, **keys)
    if counts.design.dimension != len(target):
        raise InputError(f"it has {counts.design.describe()}, and not this experiment's qubits")
    scale = 2**request.size if request.process else 1
    plan = plan_for(counts, checked_options({"target": scale * target, "bootstrap": 0}))
    result: Any = plan.run(Progress())
    if not (fidelity := result.unbiased_fidelity):
        raise InputError("its settings do not measure the fidelity to this target")
    estimate = result.estimates["ML"]
    fitted = estimate.choi / scale if request.process else estimate.rho
    caution = _CAUTION
    if apparatus := getattr(result, "apparatus", None):  # which was fitted with a repeated gate
        flips = np.clip([x.error.value for x in apparatus], 0, 0.4)[:, None, None]
        readout = np.eye(2) * (1 - 2 * flips) + flips
        # A fit always has some stray rotation, which would widen this subject's interval.
        coherent = result.budget.coherent
        caution = _CAUTION if coherent and coherent.interval[0] > 1e-9 else 1
    elif readout is None:
        readout = _by_qubit(counts)
    if readout is None:  # any that there was is then part of the fitted state
        readout = np.tile(np.eye(2), (request.size, 1, 1))
    # With no error seen, the true one may still be as large as the standard error.
    infidelity = float(np.clip(1 - fidelity.value, fidelity.stderr or 0, 1 - 1 / len(target)))
    if fidelity.width / 2 > _ROUGH * infidelity:
        request.notes.append(
            f"the pilot fixes the infidelity only to {fidelity.width / 2:.2g}, so that half-width "
            "is rough"
        )
    noise = infidelity / (1 - 1 / len(target))
    own = float(inner(fitted, target))  # which may be too high, and is then brought down
    excess = (own - 1 + infidelity) / max(own - 1 / len(target), 1e-9)
    fitted = with_white_noise(fitted, float(np.clip(excess, 0, 1)))
    state = (1 - caution) * fitted + caution * with_white_noise(target, noise)
    text = (
        f"the pilot's fit, whose fidelity is {1 - infidelity:.3f}, and {_phrase(readout, request)}"
    )
    return Guess(state, noise, readout, text)
