"""The levels of the verdicts, of `compare` and of the test for drift, on simulated counts.

python -m benchmarks.verdicts [witness|cuts|local|chsh|compare|drift]    by default, all
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial, reduce
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg import expm
from scipy.stats import unitary_group

import qtpipe
from benchmarks import harness
from benchmarks.designs import counts_by_name
from benchmarks.harness import Array
from qtpipe import Counts, analyse, named_state, pauli_design, simulate
from qtpipe.core.designs.readout import with_calibration, with_readout
from qtpipe.core.numerics.linalg import inner
from qtpipe.core.numerics.paulis import PAULIS, pauli_expectations
from qtpipe.core.states.noise import with_noise, with_white_noise
from qtpipe.subjects.state.cuts import Cuts
from qtpipe.subjects.state.local_gates import best_gates, ket_of, turned_back

Rows = Iterator[list[object]]
Source = Callable[[int], Counts]  # from a seed
_READOUT = np.array([[0.98, 0.05], [0.02, 0.95]])


def counts_of(state: Array, shots: int, calibration: int, seed: int, design: Any = None) -> Counts:
    """With `calibration` shots, behind a readout error of 2% and 5% that those measure."""
    qubits = len(state).bit_length() - 1
    design = design or pauli_design(qubits)
    if not calibration:
        return simulate(state, design, shots, seed=seed)
    rng = np.random.default_rng([seed, 1])
    table = simulate(state, with_readout(design, _READOUT), shots, seed=seed).table
    tallies = rng.multinomial(calibration, _READOUT.T, (design.qubits, 2)).swapaxes(1, 2)
    return Counts(with_calibration(design, tallies), table)


def turned(state: Array, axis: int, angles: list[float]) -> Array:
    gate = reduce(np.kron, [expm(-0.5j * angle * PAULIS[axis]) for angle in angles])
    return np.asarray(gate @ state @ gate.conj().T)


def shares_below(p_values: list[float]) -> list[str]:
    return [f"{np.mean(np.less(p_values, level)):.1%}" for level in (0.05, 0.025, 0.01)]


def witness() -> Rows:
    """States whose fidelity is exactly at the bound."""
    w_part = np.kron(named_state("0"), named_state("psi+"))
    states = {
        "Bell, with white noise": (named_state("bell", noise=2 / 3), "bell"),
        "000, against GHZ": (named_state("000"), "ghz"),
        "0 and a Bell pair, against W": (w_part, "w"),
        "Dephased GHZ of 5": (with_noise(named_state("ghz", 5), {"dephasing": 1}), "ghz"),
    }
    for (name, (state, target)), (shots, calibration) in product(states.items(), _SIZES):
        sources = (counts_of(state, shots, calibration, seed) for seed in range(1000))
        reports = (analyse(x, "none", target=target)["verdicts"] for x in sources)
        yield [name, shots, calibration, *shares_below([x["witness"]["p_value"] for x in reports])]


_SIZES = [(10, 0), (1000, 0), (1000, 500)]


def _verdicts(state: Array, target: Any, shots: int, calibration: int, runs: int) -> Iterator[Any]:
    for seed in range(runs):
        counts = counts_of(state, shots, calibration, seed)
        yield analyse(counts, target=target, bootstrap=10, seed=seed)["verdicts"]


def cuts() -> Rows:
    pair = named_state("bell", noise=0.05)
    states = {
        "A Bell pair and a qubit": (np.kron(pair, named_state("+")), None),
        "GHZ of 3, at the edge of separability": (named_state("ghz", 3, noise=0.8), "ghz"),
        "GHZ of 3, with 10% noise": (named_state("ghz", 3, noise=0.1), "ghz"),
        "Two Bell pairs": (np.kron(pair, pair), None),
    }
    for (name, (state, target)), (shots, calibration) in product(states.items(), _SIZES):
        truth = Cuts([2] * (len(state).bit_length() - 1), [], state).negativities or []
        found = _verdicts(state, target, shots, calibration, 300)
        bounds = np.array([[cut["at_least"] for cut in x["cuts"]] for x in found])
        held = (bounds <= np.add(truth, 1e-9)).mean(axis=0)
        yield [
            name,
            shots,
            calibration,
            f"{held.min():.1%}",
            f"{bounds.mean(0).max() / max(truth):.2f}" if max(truth) > 1e-9 else "",
        ]


def local() -> Rows:
    """The truth is the fidelity after the stated gates, and then the best of any."""
    rotations = reduce(np.kron, unitary_group.rvs(2, 3, random_state=1))
    damped = with_noise(named_state("w", 3), {"damping": 0.05})
    states = {
        "Bell, perfect": (named_state("bell"), named_state("bell")),
        "Maximally mixed, against GHZ of 3": (np.eye(8) / 8, named_state("ghz", 3)),
        "Damped W of 3, turned at random": (
            rotations @ damped @ rotations.conj().T,
            named_state("w", 3),
        ),
        "Noisy GHZ of 4, with phases": (
            turned(named_state("ghz", 4, noise=0.15), 3, [2, 0.1, -0.5, 0]),
            named_state("ghz", 4),
        ),
    }
    for (name, (state, target)), (shots, calibration) in product(states.items(), _SIZES):
        ket, row = ket_of(target), [name, shots, calibration]
        reports = [*_verdicts(state, target, shots, calibration, 300)]
        for key in ("up_to_phases", "up_to_unitaries"):
            ends = np.array([x[key]["fidelity"]["interval"] for x in reports]).T
            stated = [_fidelity_after(x[key]["degrees"], state, target) for x in reports]
            best = turned_back(ket, best_gates(state, ket, key == "up_to_phases"))
            for truth in (stated, np.vdot(best, state @ best).real):
                row.append(f"{np.mean((ends[0] - 1e-6 <= truth) & (truth <= ends[1] + 1e-6)):.1%}")
        yield row


def _fidelity_after(degrees: list[Any], state: Array, target: Array) -> float:
    angles = np.radians([x if isinstance(x, list) else [0, 0, x] for x in degrees]).T.tolist()
    return float(
        inner(target, turned(turned(turned(state, 3, angles[2]), 2, angles[0]), 3, angles[1]))
    )


def chsh() -> Rows:
    states = {
        "00": named_state("00"),
        "Bell, with noise to a value of 2": named_state("bell", noise=1 - 0.5**0.5),
        "Bell, damped by 10%": with_noise(named_state("bell"), {"damping": 0.1}),
    }
    for (name, state), (shots, calibration) in product(states.items(), _SIZES):
        correlations = pauli_expectations(state[None]).reshape(4, 4)[1:, 1:]
        best = 2 * np.hypot(*np.linalg.svd(correlations, compute_uv=False)[:2])
        found = [x["chsh"] for x in _verdicts(state, None, shots, calibration, 500)]
        stated = np.array([_chsh_along(x["degrees"], correlations) for x in found])
        low, high = np.array([x["interval"] for x in found]).T
        held = [f"{np.mean((low - 1e-9 <= x) & (x <= high + 1e-9)):.1%}" for x in (stated, best)]
        yield [name, shots, calibration, *held, f"{np.mean(low > 2):.1%}"]


def _chsh_along(degrees: dict[str, list[float]], correlations: Array) -> float:
    theta, phi = np.radians([*degrees.values()]).T
    a, a2, b, b2 = np.array(
        [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    ).T
    return float(a @ correlations @ (b + b2) + a2 @ correlations @ (b - b2))


def _designed(state: Array, target: Any, **options: Any) -> Source:
    experiment = qtpipe.design_experiment(len(state).bit_length() - 1, target=target, **options)
    return lambda seed: qtpipe.read_counts(
        counts_by_name(experiment.manifest, state, 0.01, seed), manifest=experiment
    )


def _repeated(angle: float, flip: float, seed: int) -> Counts:
    runs = [qtpipe.choi_matrix(f"rx({angle * k}deg)", noise=1 - 0.995**k) for k in (0, 1, 3, 9)]
    ideal = qtpipe.process_design(pauli_design(1))
    design = with_readout(ideal, [[1 - flip, flip], [flip, 1 - flip]])
    rng = np.random.default_rng(seed)
    tables = [simulate(x, design, 1000, seed=rng).table for x in runs]
    return qtpipe.read_counts(Counts(ideal, tables), repeats=[0, 1, 3, 9])


def _pairs() -> Iterator[tuple[str, Source, Source, Any, float]]:
    """Each with its target, and the true difference in fidelity."""
    bell, ghz = named_state("bell", noise=0.002), named_state("ghz", 3, noise=0.1)
    of = partial(partial, counts_of)
    kets = [ket_of(named_state(x + y)) for x, y in product("01+-ij", repeat=2)]
    photons = qtpipe.projector_design(kets)
    noisy = named_state("bell", noise=0.05)
    channel, cz = qtpipe.process_design(pauli_design(1)), qtpipe.process_design(pauli_design(2))
    gate, big = qtpipe.choi_matrix("sx", noise=0.01), qtpipe.choi_matrix("cz", noise=0.02)
    generic = qtpipe.random_state(4, 2, seed=1)
    few = _designed(named_state("ghz", 4, noise=0.05), "ghz", precision=0.02)
    yield "Same: nearly perfect Bell, 100 shots", of(bell, 100, 0), of(bell, 100, 0), "bell", 0
    yield "Same: that, 30 and 30,000 shots", of(bell, 30, 0), of(bell, 30000, 0), "bell", 0
    yield "Same: GHZ of 3, 10 shots", of(ghz, 10, 0), of(ghz, 10, 0), "ghz", 0
    yield "Same: GHZ of 3, calibrations of 500", of(ghz, 5000, 500), of(ghz, 5000, 500), "ghz", 0
    yield "Same: rank 2 of 4 qubits, no target", of(generic, 100, 0), of(generic, 100, 0), None, 0
    yield (
        "Same: photons and Pauli settings",
        partial(counts_of, noisy, 20000, 0, design=photons),
        of(noisy, 1000, 0),
        "bell",
        0,
    )
    yield "Same: GHZ of 4, designed for its fidelity", few, few, "ghz", 0
    for name, choi, design in (("sx", gate, channel), ("cz", big, cz)):
        source = partial(counts_of, choi, 500, 0, design=design)
        yield f"Same: the gate {name}", source, source, name, 0
    yield (
        "Same: repeated sx, readout 1% and 4%",
        partial(_repeated, 91, 0.01),
        partial(_repeated, 91, 0.04),
        "sx",
        0,
    )
    for name, other in (
        ("noise from 10% to 14%", named_state("ghz", 3, noise=0.14)),
        ("one qubit turned by 6 degrees", turned(ghz, 1, [0, np.radians(6), 0])),
    ):
        change = float(inner(named_state("ghz", 3), other - ghz))
        yield f"Changed: GHZ of 3, {name}", of(ghz, 1000, 0), of(other, 1000, 0), "ghz", change


def compare() -> Rows:
    for name, first, second, target, change in _pairs():
        reports = [
            qtpipe.compare(first(2 * x), second(2 * x + 1), target=target, seed=x)
            for x in range(400)
        ]
        ends = [x["fidelity_difference"]["interval"] for x in reports if target]
        held = f"{np.mean([low <= change <= high for low, high in ends]):.1%}" if ends else ""
        five, _, one = shares_below([x["p_value"] for x in reports])
        yield [name, five, one, held]


def drift() -> Rows:
    from qtpipe.data.manifest import Manifest
    from qtpipe.data.readers.designed.drift import drift_p_value
    from qtpipe.data.readers.designed.matching import matched
    from qtpipe.data.readers.designed.names import Names
    from qtpipe.data.readers.designed.results import open_results
    from qtpipe.data.readers.layout.keys import Layout
    from qtpipe.data.readers.ledger import Ledger

    for qubits, shots, rounds, noise, step in [
        (1, 1000, 2, 0.01, 0),
        (2, 20, 10, 0.1, 0),
        (3, 1000, 3, 0.002, 0),
        (5, 30, 3, 0.1, 0),
        (3, 1000, 3, 0.1, 0.04),
    ]:
        manifest = qtpipe.design_experiment(
            qubits, shots=shots, rounds=rounds, checks=False
        ).manifest
        planned, ideal, p_values = Manifest.from_json(manifest), named_state("ghz", qubits), []
        states = [with_white_noise(ideal, noise + step * x) for x in range(rounds)]
        for seed in range(1000 if qubits < 5 else 300):
            counts = counts_by_name(manifest, states, 0.01, seed)
            seen = matched(planned, open_results(counts, Names(planned)), Ledger(Layout()))
            p_values.append(drift_p_value(seen))
        below = [f"{np.mean(np.less(p_values, x)):.1%}" for x in (0.05, 0.01, 0.001)]
        yield [qubits, shots, rounds, step, *below]


_SIZE = ["State", "Shots", "Calibration shots"]
TABLES = {
    witness: [*_SIZE, "p < 0.05", "p < 0.025", "p < 0.01"],
    cuts: [*_SIZE, "Worst cut's bound holds", "Bound / negativity, strongest cut"],
    local: [*_SIZE, "Phases: stated", "Best", "Unitaries: stated", "Best"],
    chsh: [*_SIZE, "Covers: stated axes", "Best", "Called above 2"],
    compare: ["Pair", "p < 0.05", "p < 0.01", "Difference in fidelity covered"],
    drift: ["Qubits", "Shots", "Rounds", "Noise added each round", "p < 0.05", "0.01", "0.001"],
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", qtpipe.TomographyWarning)
    harness.publish_chosen("verdicts", TABLES)
