"""qtpipe beside other packages: the same Pauli counts, 1,000 shots per setting, one thread."""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any

import numpy as np

import qtpipe
from benchmarks import harness
from benchmarks.adapters import PEERS, prepare
from qtpipe.core.estimators.pilot import inverse_variances
from qtpipe.core.estimators.rank_ml import parameters
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.solvers.objectives import log_likelihood

# Work -> the qubits in the table. The figure has every size up to the last.
SIZES = {
    "ML, batch of 100": [4],
    "ML": [4],
    "ML, photon package": [3],
    "ML, descent": [5],
    "rankML": [2, 3, 5],
    "posLS": [5],
    "posGLS": [5],
    "PLS": [6],
}
STATES = ("rank 2", "noisy GHZ")
# A peer is stopped after this long, and its speed-up is then a lower bound.
PATIENCE = 30
_PREPARATION = 15


def objective(method: str, counts: qtpipe.Counts, rho: Array) -> float:
    """What `method` minimises, on the scale of a log-likelihood."""
    p = counts.design.map.apply(rho)
    if method == "PLS":
        distance = qtpipe.loss("frobenius", rho, qtpipe.estimate(counts, "LS").rho)
        return float(counts.shots.sum() * distance / 2)
    if method.startswith("pos"):
        weights = inverse_variances(counts) if method == "posGLS" else 1000 * len(rho)
        return float((weights * (p - counts.frequencies) ** 2).sum() / 2)
    rank = int((np.linalg.eigvalsh(rho) > 1e-9).sum())
    penalty = parameters(len(rho), rank) if method == "rankML" else 0
    return float(penalty - log_likelihood(counts.table, p))


def measure(work: str, qubits: int, state: str, ours: bool) -> dict[str, Any]:
    method, runs = work.split(",")[0], 100 if "batch" in work else 1
    rho = harness.make_state(state, qubits)
    tables = qtpipe.simulate(rho, qtpipe.pauli_design(qubits), 1000, runs, seed=1).table
    first = qtpipe.Counts(qtpipe.pauli_design(qubits), tables[0])

    def run_ours() -> Array:
        fit = qtpipe.estimate(qtpipe.Counts(qtpipe.pauli_design(qubits), tables), method)
        assert fit.converged.all()
        return fit.rho[0]

    found, seconds = harness.timed(run_ours if ours else prepare(work, first), budget=1.5)
    return {
        "seconds": seconds / (runs if ours else 1),
        "objective": objective(method, first, found),
    }


@cache
def result(work: str, qubits: int, state: str, ours: bool) -> dict[str, Any] | None:
    case = [work, qubits, state, ours]
    return harness.in_process("benchmarks.peers", case, 1, PATIENCE + _PREPARATION)


def rows() -> Iterator[list[str]]:
    for work, sizes in SIZES.items():
        for qubits, state in product(sizes, STATES):
            ours, peer = (result(work, qubits, state, side) for side in (True, False))
            assert ours is not None
            seconds, over = (peer["seconds"], "") if peer else (PATIENCE, "> ")
            yield [
                f"{work if 'batch' in work else work.split(',')[0]}, n={qubits}",
                PEERS[work][0],
                state,
                harness.duration(ours["seconds"]),
                over + harness.duration(seconds),
                f"{over}{seconds / ours['seconds']:,.{int(seconds < 10 * ours['seconds'])}f}×",
                f"{ours['mb']} / {peer['mb'] if peer else '?'}",
                f"{peer['objective'] - ours['objective']:+.2g}" if peer else "?",
            ]


def plot() -> None:
    from qtpipe.core.drawing.style import line_style, new_figure, save, styled

    @styled
    def draw() -> None:
        figure = new_figure(4.6)
        axes = figure.subplots()
        markers = iter("x+1")
        for work, listed in SIZES.items():
            method = work.split(",")[0]
            for ours in (True, False) if work == method else (False,):
                sizes = range(2, 8 if ours else listed[-1] + 1)
                times = [
                    (result(work, n, "rank 2", ours) or {}).get("seconds", np.nan) for n in sizes
                ]
                style = line_style(method) | {"linestyle": "-" if ours else "--"}
                if work != method:
                    style |= {"marker": next(markers), "markersize": 8, "linestyle": ":"}
                axes.plot(sizes, times, label=f"qtpipe {work}" if ours else PEERS[work][0], **style)
        axes.set(xlabel="Qubits", ylabel="Seconds for one fit", yscale="log")
        axes.set_title("Pauli bases, rank 2, 1,000 simulated shots per setting, one thread")
        axes.grid(axis="y")
        figure.legend(loc="outside right center", handlelength=3)
        save(figure, [harness.OUTPUT / "peers.png"])

    draw()


def main() -> None:
    header = ["Work", "Peer", "State", "qtpipe", "Peer's time", "Speed-up"]
    harness.publish("peers", [*header, "Peak MB, ours / peer's", "Peer's objective - ours"], rows())
    plot()


if __name__ == "__main__":
    harness.serve(measure, main)
