"""A bosonic mode: ML beside the R rho R iteration and CVXPY, and the whole command on large files.

    python -m benchmarks.modes [peers|commands]    by default, both

Each peer gets the same binned data, with its effects written out, and must come within 0.01 of the
maximal log-likelihood. Its time leaves out building those effects. Ours includes building the map,
and runs on to a certified gap of 0.01.
"""

import contextlib
import io
import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import qtpipe
from benchmarks import harness
from qtpipe.cli.main import main as command
from qtpipe.core.maps.linear_map import as_matrix
from qtpipe.core.modes import simulate, states
from qtpipe.core.modes.fit import fit_mode
from qtpipe.core.numerics.linalg import Array, from_real, nearest_state, to_real, trace
from qtpipe.core.solvers.solution import Stopping

THREADS, CLOSE, LIMIT = 2, 0.01, 60
# The cat's amplitude, the levels, and the phases and samples at each, or the grid's side and shots.
CASES = {
    "Homodyne, 12 phases, 60,000 samples": ("homodyne", 1.5, 12, 12, 5000),
    "Homodyne, 40 phases, a million samples": ("homodyne", 3.0, 30, 40, 25_000),
    "Homodyne, scanned phase, a million samples": ("homodyne", 3.0, 30, 2000, 500),
    "Heterodyne, a million samples": ("heterodyne", 1.5, 12, 1, 10**6),
    "Parity, 21 × 21 points of 500 shots": ("parity", 2.0, 16, 21, 500),
    "Parity, 41 × 41 points of 1,000 shots": ("parity", 3.0, 30, 41, 1000),
    "Parity, 101 × 101 points of 1,000 shots": ("parity", 5.0, 60, 101, 1000),
}
_LARGE = [name for name in CASES if "million" in name or "101" in name]


def _simulated(name: str) -> tuple[simulate.Columns, dict[str, float]]:
    kind, alpha, _, points, shots = CASES[name]
    rho = states.after_loss(states.as_density(states.cat(alpha)), 0.99)
    rng = np.random.default_rng(1)
    if kind == "parity":
        grid = simulate.square_grid(alpha + 1.5, points)
        return simulate.parity_counts(rho, grid, shots, rng), {}
    if kind == "heterodyne":
        return simulate.heterodyne_samples(rho, shots, 1, rng), {"added_noise": 1}
    lossy, phases = states.after_loss(rho, 0.9), np.arange(points) * np.pi / points
    return simulate.homodyne_samples(lossy, phases, shots, rng), {"efficiency": 0.9}


def _rrr(effects: Array, counts: Array, goal: float) -> float | None:
    """Hradil's fixed point, rho <- R rho R with R the sum of the effects times counts over p."""
    levels, began = round(effects.shape[1] ** 0.5), time.perf_counter()
    rho = np.eye(levels, dtype=complex) / levels
    while time.perf_counter() - began < LIMIT:
        for _ in range(10):
            chances = np.maximum(effects @ to_real(rho).ravel(), 1e-300)
            pull = from_real((counts / chances @ effects).reshape(levels, levels))
            rho = pull @ rho @ pull
            rho /= trace(rho)
        if counts @ np.log(chances) >= goal:
            return time.perf_counter() - began
    return None


def _cvxpy(effects: Array, counts: Array, goal: float, solver: str) -> float | None:
    import cvxpy as cp

    levels = round(effects.shape[1] ** 0.5)
    rho = cp.Variable((levels, levels), hermitian=True)
    chances = effects @ cp.vec(cp.real(rho) + cp.imag(rho), order="C")
    objective = cp.Maximize(counts / counts.mean() @ cp.log(chances))
    problem = cp.Problem(objective, [rho >> 0, cp.real(cp.trace(rho)) == 1])
    for accuracy in (1e-5, 1e-7) if solver == "SCS" else (None,):
        began = time.perf_counter()
        with contextlib.suppress(cp.SolverError):
            problem.solve(solver, **({"eps": accuracy, "warm_start": False} if accuracy else {}))
        if rho.value is not None:
            found = np.maximum(effects @ to_real(nearest_state(rho.value)).ravel(), 1e-300)
            if counts @ np.log(found) >= goal:
                return time.perf_counter() - began
    return None


def measure(name: str, who: str, file: str = "") -> dict[str, Any]:
    levels = CASES[name][2]
    if file and who == "write":
        pd.DataFrame(_simulated(name)[0]).to_csv(file, index=False, float_format="%.6f")
        return {}
    if file:
        flags = {"homodyne": ["--efficiency=0.9"], "heterodyne": ["--added-noise=1"]}
        words = ["mode", file, "--json", f"--target=cat:{CASES[name][1]}"]
        words += [*flags.get(CASES[name][0], []), *[f"--levels={levels}"] * (who == "given")]
        began = time.perf_counter()
        with contextlib.redirect_stdout(printed := io.StringIO()):
            command(words)
        seconds = time.perf_counter() - began
        return {"seconds": seconds, "levels": json.loads(printed.getvalue())["levels"]}
    columns, keys = _simulated(name)
    measured = qtpipe.read_mode(columns, **keys).measured
    fits = []
    for _ in range(3 if who == "qtpipe" else 1):
        began = time.perf_counter()
        fit = fit_mode(measured, levels, Stopping())
        fits.append(time.perf_counter() - began)
    if who == "qtpipe":
        return {"seconds": float(np.median(fits))}
    seen = measured.table.ravel() > 0
    effects, counts = as_matrix(measured.map(levels)).T[seen], measured.table.ravel()[seen]
    goal = float(counts @ np.log(fit.probabilities.ravel()[seen])) - CLOSE
    return {
        "seconds": _rrr(effects, counts, goal)
        if who == "RρR"
        else _cvxpy(effects, counts, goal, who)
    }


def peers() -> Iterator[list[object]]:
    for name, (_, _, levels, points, _) in CASES.items():
        if points > 1000:
            continue
        ours = harness.finished("benchmarks.modes", [name, "qtpipe"], THREADS)["seconds"]
        # CVXPY would need tens of gigabytes for the largest.
        solvers = ["RρR", *(["CLARABEL", "SCS"] if levels <= 30 else [])]
        runs = (
            harness.in_process("benchmarks.modes", [name, x], THREADS, LIMIT + 20) for x in solvers
        )
        rrr, *convex = ((x and x["seconds"]) or np.inf for x in runs)
        times = [rrr, min(convex, default=np.inf)]
        texts = [harness.duration(x) if x < np.inf else "not reached" for x in times]
        ratio = f"{'over ' * (min(times) > LIMIT)}{min(*times, LIMIT) / ours:,.0f}×"
        yield [
            name,
            levels,
            harness.duration(ours),
            texts[0],
            texts[1] if convex else "not run",
            ratio,
        ]


def commands() -> Iterator[list[object]]:
    for name in _LARGE:
        with tempfile.TemporaryDirectory() as folder:
            file = str(Path(folder, "data.csv"))
            harness.finished("benchmarks.modes", [name, "write", file], THREADS)
            for how in ("given", "chosen"):
                found = harness.finished("benchmarks.modes", [name, how, file], THREADS)
                seconds = harness.duration(found["seconds"])
                yield [name, f"{found['levels']}, {how}", seconds, f"{found['mb']:,}"]


TABLES = {
    peers: ["Data", "Levels", "qtpipe", "RρR", "CVXPY", "Gain over the faster"],
    commands: ["Data", "Levels", "Whole report", "Peak MB"],
}

if __name__ == "__main__":
    harness.serve(measure, lambda *_: harness.publish_chosen("modes", TABLES))
