"""The speed of a chain: its gradient and one fit beside JAX, and the whole command.

    python -m benchmarks.chains [gradients] [fits] [reports]

The shots are simulated, 100 in each random setting, from a noisy circuit with bond 4.
"""

import contextlib
import io
import json
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import minimize

from benchmarks import harness
from benchmarks.harness import Array, duration
from qtpipe.cli.main import main as command
from qtpipe.core.chains import examples, kets
from qtpipe.core.chains.candidates import FINE_GAIN, MOST_STEPS
from qtpipe.core.chains.descent import climb
from qtpipe.core.chains.likelihood import Likelihood
from qtpipe.core.chains.model import Model, canonical, random_model
from qtpipe.core.chains.shots import LocalShots
from qtpipe.core.chains.transfers import transfers_of
from qtpipe.core.numerics.paulis import PAULIS
from qtpipe.core.numerics.threads import one_blas_thread

BOND, THREADS = 4, 2
Gradient = Callable[[Array], tuple[float, Array]]


def problem(qubits: int, shots: int, paulis: bool) -> tuple[kets.Ket, LocalShots, Model]:
    rng = np.random.default_rng(1)
    ket = kets.ket_of_circuit(qubits, examples.cz_circuit(qubits, 4, rng))
    rows = examples.random_shots(
        examples.with_noise(ket, 0.16 / qubits), shots // 100, 100, rng, paulis
    )
    return ket, rows, canonical(random_model(qubits, BOND, rng))


def in_qtpipe(shots: LocalShots, start: Model) -> Gradient:
    likelihood = Likelihood(shots)

    def evaluate(point: Array) -> tuple[float, Array]:
        model = start.at(point)
        value, gradient, slope = likelihood(transfers_of(model.sites), model.odds)
        return value, model.gradient(gradient, slope).flat()

    return evaluate


def in_jax(shots: LocalShots, start: Model) -> Gradient:
    """The same model, with the same real transfers, compiled and differentiated by JAX."""
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    n, side, ends = shots.qubits, BOND**2, np.cumsum([x.size for x in start[:2]])
    effects = shots.effects(shots.axes)[np.arange(n)[:, None], shots.settings, shots.bits]

    def log_likelihood(point: Any, effects: Any, amounts: Any) -> Any:
        parts = jnp.split(point[::2] + 1j * point[1::2], ends)
        tensors, channels, _ = (x.reshape(own.shape) for x, own in zip(parts, start, strict=True))
        sites = jnp.einsum("qsjt,qltkr->qlsjkr", channels, tensors)
        mapped = jnp.einsum("ats,qlsjkr,qmtjkp->qalmrp", PAULIS, sites, sites.conj())
        transfers = (mapped.real + mapped.imag.swapaxes(2, 3)).reshape(n, 4, side, side)

        def step(vectors: Any, own: Any) -> tuple[Any, None]:
            spread = (own[1][:, :, None] * vectors[:, None]).reshape(len(vectors), -1)
            return spread @ own[0].reshape(-1, side), None

        def chances(shares: Any) -> Any:
            first = jnp.zeros((shares.shape[1], side)).at[:, 0].set(1)
            return jax.lax.scan(step, first, (transfers, shares))[0][:, 0]

        norm = chances(jnp.zeros((n, 1, 4)).at[..., 0].set(1))
        return amounts @ jnp.log(chances(effects) / norm)

    compiled = jax.jit(jax.value_and_grad(log_likelihood))
    # Rows in pieces that fit the cache are several times faster for JAX than all at once.
    pieces = [
        (jnp.array(effects[:, x : x + 2000]), jnp.array(shots.amounts[x : x + 2000]))
        for x in range(0, len(shots.amounts), 2000)
    ]

    def evaluate(point: Array) -> tuple[float, Array]:
        values, gradients = zip(*(compiled(point, *x) for x in pieces), strict=True)
        return float(np.sum(values)), np.sum(gradients, axis=0)

    return evaluate


def measure(part: str, qubits: int, shots: int, paulis: bool, more: Any = None) -> dict[str, Any]:
    ket, rows, start = problem(qubits, shots, paulis)
    if part == "report":
        return _whole_report(ket, rows)
    with one_blas_thread():
        if part == "fit":
            began = time.perf_counter()
            found = climb(Likelihood(rows), start, rows.total, FINE_GAIN, MOST_STEPS)
            return {
                "seconds": time.perf_counter() - began,
                "value": found.value,
                "steps": found.steps,
            }
        evaluate = (in_qtpipe if part == "gradient" else in_jax)(rows, start)
        value, gradient = evaluate(start.flat())  # which compiles it
        if part == "JAX fit":
            return _fit_with_scipy(evaluate, start.flat(), rows.total, more)
        seconds = harness.timed(lambda: evaluate(start.flat()), 2)[1]
    return {"seconds": seconds, "check": [value, float(np.linalg.norm(gradient))]}


def _fit_with_scipy(evaluate: Gradient, start: Array, total: float, goal: float) -> dict[str, Any]:
    """Until it is within 5 of the log-likelihood `goal`."""

    def stop_when_near(intermediate_result: Any) -> None:
        if -intermediate_result.fun * total > goal - 5:
            raise StopIteration

    began, options = (
        time.perf_counter(),
        {"maxiter": MOST_STEPS, "maxcor": 30, "ftol": 0, "gtol": 0},
    )
    found = minimize(
        lambda x: [-own / total for own in evaluate(x)],
        start,
        jac=True,
        method="L-BFGS-B",
        callback=stop_when_near,
        options=options,
    )
    return {"seconds": time.perf_counter() - began, "value": -found.fun * total, "steps": found.nit}


def _whole_report(ket: kets.Ket, rows: LocalShots) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        arrays: dict[str, Any] = examples.as_arrays(rows)
        sites: dict[str, Any] = {f"site{q}": x for q, x in enumerate(ket)}
        np.savez("shots.npz", **arrays)
        np.savez("target.npz", **sites)
        words = ["estimate", "shots.npz", "--chain", "--target", "target.npz", "--json"]
        began = time.perf_counter()
        with contextlib.redirect_stdout(printed := io.StringIO()):
            assert command([*words, "--out", "report"]) == 0
    chain = json.loads(printed.getvalue())["chain"]
    return {"seconds": time.perf_counter() - began, "bond": chain["bond"]}


def _run(*case: Any) -> dict[str, Any]:
    return harness.finished("benchmarks.chains", case, THREADS)


def _described(qubits: int, shots: int, paulis: bool) -> list[str]:
    return [str(qubits), f"{shots:,}", "Pauli" if paulis else "Haar"]


def gradients() -> Iterator[list[str]]:
    sizes = [(20, 10**5, True), (20, 3 * 10**5, True), (50, 10**5, True), (100, 10**5, True)]
    for size in [*sizes, (20, 10**5, False)]:
        own, peer = _run("gradient", *size), _run("JAX gradient", *size)
        assert np.allclose(own["check"], peer["check"], rtol=1e-8)
        times = [duration(x["seconds"]) for x in (own, peer)]
        yield [*_described(*size), *times, f"{peer['seconds'] / own['seconds']:.0f}×"]


def fits() -> Iterator[list[str]]:
    for size in [(20, 10**5, True), (20, 10**5, False), (100, 10**5, True)]:
        own = _run("fit", *size)
        row = [*_described(*size), duration(own["seconds"]), str(own["steps"]), f"{own['mb']:,}"]
        if size == (20, 10**5, True):
            peer = _run("JAX fit", *size, own["value"])
            short = f", {own['value'] - peer['value']:.0f} short"
            row.append(f"{duration(peer['seconds'])}, {peer['steps']} steps{short}")
        yield row if row[6:] else [*row, ""]


def reports() -> Iterator[list[str]]:
    for size in [(20, 10**5, True), (20, 10**5, False), (100, 10**5, True)]:
        own = _run("report", *size)
        yield [*_described(*size), duration(own["seconds"]), str(own["bond"]), f"{own['mb']:,}"]


def main(*parts: str) -> None:
    tables = {
        "gradients": (gradients, ["qtpipe", "JAX", "Speed-up"]),
        "fits": (fits, ["Time", "Steps", "Peak MB", "JAX with SciPy's L-BFGS"]),
        "reports": (reports, ["Time", "Bond chosen", "Peak MB"]),
    }
    for name in parts or tables:
        rows, header = tables[name]
        harness.publish(f"chain_{name}", ["Qubits", "Shots", "Bases", *header], rows())


if __name__ == "__main__":
    harness.serve(measure, main)
