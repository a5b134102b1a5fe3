"""Designed experiments: the sizes of covering arrays, and the shots for a precision.

python -m benchmarks.designs [covering|gains|promises]    by default, all
"""

import time
import warnings
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

import qtpipe
from benchmarks import harness
from benchmarks.harness import Array
from qtpipe.core.designs.preparations import QUBIT_STATES
from qtpipe.core.numerics.bits import to_bits
from qtpipe.core.numerics.linalg import inner
from qtpipe.core.states.noise import with_noise, with_white_noise
from qtpipe.data.manifest import PlannedCircuit
from qtpipe.experiments.covering import covering_array
from qtpipe.experiments.precision.guess import Guess
from qtpipe.experiments.precision.search import tuned_shots
from qtpipe.experiments.precision.shares import (
    FidelityModel,
    KnownApparatusModel,
    RepeatedGateModel,
)
from qtpipe.experiments.settings import Row

Rows = Iterator[list[object]]
_BEST_KNOWN = {
    2: {4: 9, 10: 14, 20: 15, 50: 20, 100: 22},
    3: {4: 27, 10: 45, 20: 59, 50: 102, 100: 128},
}


def counts_by_name(manifest: dict[str, Any], truth: Any, flip: float, seed: int) -> dict[str, Any]:
    """`truth` is a state, a list with one for each round, or a Choi state."""
    rng, size, counts = np.random.default_rng(seed), len(manifest["bits"]), {}
    readout, d = [[1 - flip, flip], [flip, 1 - flip]], 2**size
    for circuit in map(PlannedCircuit.model_validate, manifest["circuits"]):
        if circuit.prepared:
            state = reduce(np.kron, map(QUBIT_STATES.__getitem__, circuit.prepared))
            for _ in range(circuit.repeats or 0):
                state = d * np.einsum("ab,aibj->ij", state, truth.reshape(d, d, d, d))
        else:
            state = truth[circuit.round - 1] if isinstance(truth, list) else truth
        design = _designs.get(key := (circuit.measured, flip))
        design = _designs[key] = design or qtpipe.pauli_design(size, [key[0]], readout=readout)
        chances = design.probabilities(state)[0].clip(0)
        drawn = rng.multinomial(circuit.shots, chances / chances.sum()).tolist()
        counts[circuit.name] = {f"{x:0{size}b}": n for x, n in enumerate(drawn) if n}
    return counts


_designs: dict[tuple[str, float], qtpipe.Design] = {}


def covering() -> Rows:
    for size, best in _BEST_KNOWN.items():
        for qubits, known in best.items():
            started = time.perf_counter()
            rows = len(covering_array(qubits, size))
            yield [size, qubits, rows, known, harness.duration(time.perf_counter() - started)]


def _targets() -> dict[str, Array]:
    bits = to_bits(np.arange(64), 6)
    cluster = (-1.0) ** (bits[:, 1:] * bits[:, :-1]).sum(axis=1) / 8
    return {
        "GHZ": qtpipe.named_state("ghz", 6),
        "W": qtpipe.named_state("w", 6),
        "Cluster": np.outer(cluster, cluster) + 0j,
        "Random": qtpipe.random_state(6, 1, seed=1),
    }


def _total(experiment: qtpipe.DesignedExperiment) -> int:
    return sum(x["shots"] for x in experiment.manifest["circuits"])


def _evenly(model: FidelityModel) -> FidelityModel:
    """All its rows get the same shots. The calibration still gets its best share."""
    own, rows = model.deviations, len(model.rows)

    def deviations(shots: Array) -> Array:
        found = own(shots)
        return np.append(np.full(rows, np.sqrt(np.mean(found[:rows] ** 2))), found[rows:])

    vars(model)["deviations"] = deviations
    return model


def _uniform_shots(target: Array, noise: float, flip: float, wanted: float, **options: Any) -> int:
    """Of all the settings, for the same half-width from the same analysis."""
    size = (len(target).bit_length() - 1) // (2 if options else 1)
    # Six inputs serve plain tomography of a good gate far better than four.
    inputs = "01+-ij" if options.get("repeats") == [1] else None
    circuits = qtpipe.design_experiment(size, inputs=inputs, **options).manifest["circuits"]
    rows = [
        Row(x["setting"], x.get("prepared"), x.get("repeats")) for x in circuits if "setting" in x
    ]
    rows.sort(key=lambda x: (x.repeats or 0, x.prepared or "", x.setting))
    readout = np.tile([[1 - flip, flip], [flip, 1 - flip]], (size, 1, 1))
    guess = Guess(with_white_noise(target, noise), noise, readout, "")
    if len(repeats := options.get("repeats", [])) > 1:
        model: FidelityModel = RepeatedGateModel(rows, repeats, target, guess)
    else:
        model = KnownApparatusModel(rows, ["0" * size, "1" * size] if flip else [], target, guess)
    shots, width = tuned_shots(_evenly(model), target, wanted)
    return int(shots.sum() * (width / wanted) ** 2)


def gains() -> Rows:
    """The designed total includes its checks. Both include a calibration if the readout errs."""
    cz = qtpipe.choi_matrix("cz") / 4
    cases: list[Any] = [(name, x, x, 0.05, 0.01, {}) for name, x in _targets().items()]
    cases += [("CZ, plain", cz, "cz", 0.01, 0.002, {"repeats": [1]})]
    cases += [("CZ, repeated", cz, "cz", 0.01, 0.002, {"repeats": [0, 1, 3, 9, 27]})]
    for name, target, given, noise, wanted, options in cases:
        for flip in (0, 0.01, 0.03):
            started, size = time.perf_counter(), 2 if options else 6
            guess = {"noise": noise, "readout": flip, "precision": wanted}
            experiment = qtpipe.design_experiment(size, target=given, **guess, **options)
            seconds = harness.duration(time.perf_counter() - started)
            own = _total(experiment) * (experiment.manifest["precision"] / wanted) ** 2
            uniform = _uniform_shots(target, noise, flip, wanted, **options)
            settings = sum("setting" in x for x in experiment.manifest["circuits"])
            yield [
                name,
                flip,
                settings,
                f"{own:,.0f}",
                f"{uniform:,}",
                f"{uniform / own:.1f}",
                seconds,
            ]


def _obtained(experiment: Any, truth: Array, target: Array, flip: float, runs: int) -> list[str]:
    intervals = []
    for seed in range(1000, 1000 + runs):
        counts = counts_by_name(experiment.manifest, truth, flip, seed)
        report = qtpipe.analyse(qtpipe.read_counts(counts, manifest=experiment), "none")
        intervals.append(report["unbiased_fidelity"]["interval"])
    (low, high), fidelity = np.transpose(intervals), inner(truth, target)
    ratios = (high - low) / 2 / experiment.manifest["precision"]
    held = np.mean((low <= fidelity) & (fidelity <= high))
    return [f"{ratios.mean():.2f}", f"{np.mean(abs(ratios - 1) <= 0.2):.0%}", f"{held:.0%}"]


def promises() -> Rows:
    """The guess is right; or it has the right fidelity and the wrong kind of noise; or it comes
    from a pilot, of a fifth of the shots, on that other state."""
    cases: list[Any] = [(name, x, x, 0.05, 0.01, {}) for name, x in _targets().items()]
    cases += [("Bell", *[qtpipe.named_state("bell")] * 2, 0.05, x, {}) for x in (0.05, 0.002)]
    cases += [("W of 3", *[qtpipe.named_state("w", 3)] * 2, 0.3, 0.02, {})]
    cz = qtpipe.choi_matrix("cz") / 4
    cases += [("CZ, plain", cz, "cz", 0.01, 0.002, {"repeats": [1]})]
    cases += [("CZ, repeated", cz, "cz", 0.01, 0.001, {})]
    for name, target, given, noise, wanted, options in cases:
        size = 2 if "CZ" in name else len(target).bit_length() - 1
        white, runs = with_white_noise(target, noise), 60
        other = _dephased(target, float(inner(white, target)), size)
        own = {"target": given, **options}
        guessed = qtpipe.design_experiment(size, precision=wanted, noise=noise, **own)
        yield [name, wanted, "right", *_obtained(guessed, white, target, 0.01, runs)]
        yield [name, wanted, "wrong kind", *_obtained(guessed, other, target, 0.01, runs)]
        small = qtpipe.design_experiment(
            size, precision=min(wanted * 5**0.5, 0.1), noise=noise, **own
        )
        pilot = counts_by_name(small.manifest, other, 0.01, 0)
        piloted = qtpipe.design_experiment(
            size, precision=wanted, pilot=pilot, manifest=small, **own
        )
        yield [name, wanted, "pilot", *_obtained(piloted, other, target, 0.01, runs)]


def _dephased(target: Array, fidelity: float, size: int) -> Array:
    """With dephasing and damping on each qubit, as far as gives this fidelity."""
    from scipy.optimize import brentq

    def noisy(x: float) -> Array:
        spared = len(target).bit_length() - 1 - size
        return with_noise(target, {"dephasing": x, "damping": x / 2}, spared)

    return noisy(brentq(lambda x: inner(noisy(x), target) - fidelity, 0, 1))


TABLES = {
    covering: ["K", "Qubits", "Settings", "Best known", "Time"],
    gains: ["Target", "Readout error", "Settings", "Shots", "Uniform", "Gain", "Time"],
    promises: ["Target", "P", "Guess", "Obtained / promised", "Within 20%", "Covered"],
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", qtpipe.TomographyWarning)
    harness.publish_chosen("designs", TABLES)
