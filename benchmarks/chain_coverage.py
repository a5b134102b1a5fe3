"""The errors and the coverage of a chain's whole report, on simulated shots of known states.

    python -m benchmarks.chain_coverage [RUNS [CASE...]]

Every run has its own state, settings and shots, and the report has its default options.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import qtpipe
from benchmarks import harness
from benchmarks.harness import Array
from qtpipe.core.chains import examples, kets, properties
from qtpipe.core.chains.shots import simulated
from qtpipe.core.chains.transfers import with_white
from qtpipe.core.numerics.paulis import PAULIS

_OBSERVABLE = "Z2 Z3 + X5 - Y6 X7 Z8"


class Case(NamedTuple):
    qubits: int
    state: str
    size: float  # a circuit's layers, or a quench's time
    noise: str = "depolarising"
    settings: int = 1000
    shots: int = 100
    paulis: bool = True
    readout: float = 0
    infidelity: float = 0.16  # to first order


CASES = {
    "circuit, bond 4": Case(20, "circuit", 4),
    "quench, bond 4": Case(20, "quench", 0.8),
    "circuit, bond 2": Case(50, "circuit", 2),
    "quench, bond 2": Case(50, "quench", 0.35),
    "damped cluster": Case(50, "cluster", 2, "damping", readout=0.02),
    "noisy gates, bond 4": Case(20, "circuit", 4, "gates"),
    "noisy gates, bond 2": Case(50, "circuit", 2, "gates"),
    "white noise": Case(12, "circuit", 2, "white", settings=300, shots=60),
    "rare errors": Case(9, "cluster", 2, settings=150, shots=20, infidelity=0.016),
    "no noise": Case(20, "circuit", 2, infidelity=0),
    "few shots": Case(20, "circuit", 4, settings=200),
    "very few shots": Case(20, "circuit", 4, settings=200, shots=10),
    "single shots": Case(13, "circuit", 2, settings=10_000, shots=1, paulis=False),
    "much noise": Case(9, "circuit", 3, settings=300, shots=30, paulis=False, infidelity=0.8),
}


def with_noisy_gates(qubits: int, gates: list[kets.Gate], error: float) -> Array:
    """The transfers of a circuit whose two-qubit gates are each followed by a two-qubit error."""
    sites = [np.array([1.0, 0, 0, 1]).reshape(1, 4, 1)] * qubits
    for gate, (q, *others) in gates:
        strings = np.array([np.kron(a, b) for a in PAULIS for b in PAULIS]) if others else PAULIS
        turn = np.einsum("aij,jk,bkl,il->ab", strings, gate, strings, gate.conj()).real / len(gate)
        if not others:
            sites[q] = turn @ sites[q]
            continue
        turn[1:] *= 1 - error * 16 / 15
        pair = turn @ np.tensordot(sites[q], sites[q + 1], 1).reshape(len(sites[q]), 16, -1)
        left, values, right = np.linalg.svd(pair.reshape(4 * len(pair), -1), False)
        roots = np.sqrt(values[values > 1e-10 * values[0]])
        sites[q] = (left[:, : len(roots)] * roots).reshape(-1, 4, len(roots))
        sites[q + 1] = (roots[:, None] * right[: len(roots)]).reshape(len(roots), 4, -1)
    transfers = np.zeros((qubits, 4, *[max(map(len, sites))] * 2))
    for whole, site in zip(transfers, sites, strict=True):
        whole[:, : len(site), : site.shape[2]] = site.swapaxes(0, 1)
    return transfers


def as_qasm(qubits: int, gates: list[kets.Gate]) -> str:
    """Of one-qubit gates and CZ."""
    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{qubits}];"]
    for gate, (q, *others) in gates:
        a, b = gate[:, 0] / np.sqrt(np.linalg.det(gate) + 0j) if not others else (0, 0)
        angles = (
            2 * np.arctan2(abs(b), abs(a)),
            np.angle(b) - np.angle(a),
            -np.angle(a) - np.angle(b),
        )
        turn = f"u3({', '.join(f'{x:.15f}' for x in angles)}) q[{q}];"
        lines.append(f"cz q[{q}], q[{q + 1}];" if others else turn)
    return "\n".join(lines)


def truth_of(case: Case, rng: np.random.Generator) -> tuple[Any, kets.Ket, Array]:
    """The target as a user gives it, its ket, and the noisy state's transfers."""
    n, layers, error = case.qubits, int(case.size), case.infidelity / case.qubits
    if case.state == "quench":
        ket = examples.quench(n, case.size, 4 if case.size > 0.5 else 2)
        return ket, ket, examples.with_noise(ket, error)
    gates = (
        kets.cluster_gates(n) if case.state == "cluster" else examples.cz_circuit(n, layers, rng)
    )
    target, ket = as_qasm(n, gates), kets.ket_of_circuit(n, gates)
    if case.noise == "gates":
        return target, ket, with_noisy_gates(n, gates, 2 * error / layers)
    if case.noise == "depolarising":
        return target, ket, examples.with_noise(ket, error)
    if case.noise == "white":
        return target, ket, with_white(examples.with_noise(ket, error / 4), case.infidelity)
    lost = 2 * error
    damping = np.diag([1, np.sqrt(1 - lost), np.sqrt(1 - lost), 1 - lost]) + lost * np.eye(4, k=-3)
    return target, ket, np.einsum("ab,qbij->qaij", damping, examples.with_noise(ket, 0))


def run(job: tuple[Case, int]) -> dict[str, Any]:
    (case, seed), n = job, job[0].qubits
    target, ket, transfers = truth_of(case, rng := np.random.default_rng(seed))
    shots = examples.random_shots(transfers, case.settings, case.shots, rng, case.paulis)
    confusion = np.array(
        [[1 - case.readout / 2, case.readout], [case.readout / 2, 1 - case.readout]]
    )
    if case.readout:
        misread = replace(shots, readout=np.tile(confusion, (n, 1, 1)))
        shots = simulated(transfers, shots.axes, misread.readout, shots.by_setting, rng)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        keys = {"readout": confusion} if case.readout else {}
        (data,) = qtpipe.read_series(examples.as_arrays(shots), keep_shots=True, **keys)
        report = qtpipe.analyse(data, chain=True, target=target, observables=[_OBSERVABLE])
    chain, entropies = report["chain"], -np.log2(properties.purities(transfers)[0])
    fidelity = properties.fidelity_with_gradient(transfers, ket)[0]
    terms = [
        (float(w), x.ljust(n, "I")) for w, x in ((1, "IIZZ"), (1, "IIIIIX"), (-1, "IIIIIIYXZ"))
    ]
    pairs = properties.pair_information(properties.pair_strings(transfers)).diagonal(1)
    low, high = (np.diagonal(chain["pair_information"][x], 1) for x in ("low", "high"))

    def covered(quantities: list[Any], truths: Any) -> float:
        each = zip(quantities, truths, strict=False)
        return float(
            np.mean([x["interval"][0] - 1e-9 <= y <= x["interval"][1] + 1e-9 for x, y in each])
        )

    return {
        "fidelity": fidelity,
        "own": chain["uncorrected_fidelity"] - fidelity,
        "error": chain["fidelity"]["value"] - fidelity,
        "width": np.ptp(chain["fidelity"]["interval"]),
        "entropy": np.abs([x["value"] for x in chain["renyi"]] - entropies).max(),
        "F": covered([chain["fidelity"]], [fidelity]),
        "S": covered(chain["renyi"], entropies),
        "I": np.mean((low - 1e-9 <= pairs) & (pairs <= high + 1e-9)),
        "O": covered(report["observables"], [properties.mean_with_gradient(transfers, terms)[0]]),
        "free": covered(report["model_free_renyi"], entropies),
        "bound": report.get("fidelity_bound", {"interval": [0]})["interval"][0] <= fidelity,
        "warned": bool(report["warnings"]),
    }


def main(runs: str = "20", *names: str) -> None:
    def row(name: str) -> list[str]:
        found = [*pool.map(run, [(CASES[name], seed) for seed in range(int(runs))])]
        x = {key: np.array([own[key] for own in found]) for key in found[0]}
        errors = [f"{x['own'].mean():+.3f}", f"{x['error'].mean():+.3f} ± {x['error'].std():.3f}"]
        shares = [np.abs(x["error"]) < 0.02, x["entropy"] < 0.1]
        shares += [x[key] for key in ("F", "S", "I", "O", "free", "bound", "warned")]
        sizes = [str(CASES[name].qubits), f"{x['fidelity'].mean():.2f}"]
        return [
            name,
            *sizes,
            *errors,
            f"{x['width'].mean():.3f}",
            *(f"{y.mean():.0%}" for y in shares),
        ]

    header = ["Case", "Qubits", "F", "Own error", "Corrected", "Width", "F within 0.02"]
    header += ["All entropies within 0.1", "F covered", "Entropies", "Pair information"]
    header += ["Observable", "Model-free entropies", "Bound holds", "Warned"]
    with ProcessPoolExecutor() as pool:
        harness.publish("chain_coverage", header, map(row, names or CASES))


if __name__ == "__main__":
    main(*sys.argv[1:])
