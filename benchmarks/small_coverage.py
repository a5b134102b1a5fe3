"""Coverage in the cases that the study's grids leave out, on simulated counts.

python -m benchmarks.small_coverage states|processes [WORD]    only the cases whose name has WORD
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from benchmarks import harness
from benchmarks.harness import Array
from qtpipe import Counts, Design, pauli_design, process_design, simulate
from qtpipe.core.designs.families import named_design
from qtpipe.core.designs.readout import with_calibration
from qtpipe.study.stages.coverage import score_data_set, stacked
from qtpipe.study.stages.gates import draw_gate
from qtpipe.study.stages.state_families import draw_family

_FLIPS = np.array([[0.96, 0.08], [0.04, 0.92]])
_CALIBRATION_SHOTS = 300
_FAMILIES = ("pure", "ghz-white", "w-damped")  # of config/noisy.yaml
_GATES = (("clifford", "perfect"), ("clifford", "depolarised"), ("random", "damped"))


class Case(NamedTuple):
    qubits: tuple[int, ...]
    design: str  # as in a study's config; or readout error, "calibrated" or "taken as exact"
    shots: tuple[int, ...]
    runs: int
    methods: tuple[str, ...] = ("ML",)
    inputs: tuple[str, ...] = ("01+i",)
    strengths: tuple[float, ...] = (0.02,)
    gates: tuple[tuple[str, str], ...] = _GATES
    loss: float = 0.0  # of the first qubit's output 1


_OTHERS = ("LS", "PLS", "TLS", "posGLS", "rankML", "hedgedML")
STATES = {
    "Six other estimators": Case((3,), "pauli", (100,), 100, _OTHERS),
    "36 projectors": Case((2,), "photon", (2000,), 100),
    "Readout error, calibrated": Case((2,), "calibrated", (3000,), 100),
    "Readout error, taken as exact": Case((2,), "taken as exact", (3000,), 100),
    "14 of 27 settings": Case((3,), "pauli14", (100,), 40),
    "40 of 81 settings": Case((4,), "pauli40", (100,), 12),
    "17 of 729 settings": Case((6,), "pauli17", (50,), 12),
}
_SMALL = Case((1, 2), "pauli", (1000,), 100)
PROCESSES = {
    "Noise of 0.2% and 20%": _SMALL._replace(strengths=(0.002, 0.2), gates=_GATES[1:]),
    "Tetrahedral and six inputs": _SMALL._replace(inputs=("tetrahedral", "01+-ij"), runs=50),
    "Readout error, calibrated": _SMALL._replace(design="calibrated"),
    "Single projectors": Case((1, 2), "photon", (100_000,), 40),
    "Single projectors, with loss": Case((1, 2), "photon", (100_000,), 40, loss=0.3),
    "Only the inputs 0, 1 and +": _SMALL._replace(inputs=("01+",), runs=40),
    "Four qubits": Case((4,), "pauli", (100, 1000), 3, gates=_GATES[1:]),
}


def designs(name: str, qubits: int, rng: np.random.Generator) -> tuple[Design, Design]:
    """The one that makes the counts, and the one that the analysis assumes."""
    if name not in ("calibrated", "taken as exact"):
        return (named_design(name, qubits, 1),) * 2
    tallies = rng.multinomial(_CALIBRATION_SHOTS, _FLIPS.T, size=(qubits, 2)).swapaxes(1, 2)
    calibrated = with_calibration(pauli_design(qubits), tallies)
    exact = pauli_design(qubits, readout=tallies / _CALIBRATION_SHOTS)
    return pauli_design(qubits, readout=_FLIPS), calibrated if name == "calibrated" else exact


def truths(case: Case, qubits: int, of_states: bool) -> Iterator[tuple[Array | None, Array, str]]:
    """The target, the true state or Choi state, and the inputs."""
    families = yaml.safe_load(Path("config/noisy.yaml").read_bytes())["states"]
    for name in _FAMILIES if of_states else ():
        yield None, draw_family(families[name], qubits, np.random.default_rng(1)), ""
    kinds = () if of_states else product(case.gates, case.strengths, case.inputs)
    for (gate, noise), strength, inputs in kinds:
        ideal, actual = draw_gate({"gate": gate, "noise": noise, "strength": strength}, qubits, 1)
        kept = np.tile(np.repeat([1, np.sqrt(1 - case.loss)], 2 ** (qubits - 1)), 2**qubits)
        actual = actual * np.outer(kept, kept)
        yield ideal, actual / np.trace(actual), inputs


def cells(case: Case, of_states: bool) -> Iterator[dict[str, Array]]:
    rng = np.random.default_rng(1)
    for qubits, shots in product(case.qubits, case.shots):
        for target, rho, inputs in truths(case, qubits, of_states):
            trials = []
            for run in range(case.runs):
                true, assumed = (
                    process_design(x, inputs, lossy=case.loss > 0) if inputs else x
                    for x in designs(case.design, qubits, rng)
                )
                counts = Counts(assumed, simulate(rho, true, shots, seed=rng).table)
                trials.append(score_data_set(counts, rho, [*case.methods], None, run, target))
            yield stacked(trials)


def summary(case: Case, of_states: bool) -> list[Any]:
    found: dict[str, list[float]] = defaultdict(list)
    for cell in cells(case, of_states):
        found["rejected"].append((cell.pop("p_value") < 0.05).mean())
        for key, scores in cell.items():
            name, (covered, widths, _) = key.partition(".")[2], scores.swapaxes(0, 1)
            if not np.isnan(covered).any():
                # As in a study, a state's entries count as one quantity.
                worst = covered.mean() if name in ("real", "imag") else covered.mean(axis=0).min()
                found["fidelity" if name.endswith("fidelity") else "other"].append(worst)
                found["width"] += [widths.mean()] if name == "fidelity" else []
    lowest = [f"{min(found[x]):.0%}" if found[x] else "No interval" for x in ("fidelity", "other")]
    rejected = found["rejected"]
    test = f"{np.mean(rejected):.1%}, at most {max(rejected):.0%}"
    return [len(rejected), case.runs, *lowest, f"{np.mean(found['width']):.2g}", test]


def main(kind: str, word: str = "") -> None:
    cases = {"states": STATES, "processes": PROCESSES}[kind]
    header = ["Case", "Cells", "Data sets", "Worst fidelity", "Worst other", "Width", "p < 0.05"]
    rows = ([name, *summary(x, kind == "states")] for name, x in cases.items() if word in name)
    harness.publish(f"small_coverage_{kind}", header, rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
