"""Each peer behind one call. Preparing its input is not timed; the returned function is."""

from collections.abc import Callable
from itertools import product

import numpy as np

from benchmarks import gradient_descent
from qtpipe import Counts
from qtpipe.core.maps.linear_map import as_matrix
from qtpipe.core.numerics.linalg import Array, from_real, nearest_state

Run = Callable[[], Array]


def prepare(method: str, counts: Counts) -> Run:
    """`method` is ours; the result runs its counterpart in `PEERS` on the same counts."""
    return PEERS[method][1](counts)


def _effects(counts: Counts) -> Array:
    d = counts.design.dimension
    columns = as_matrix(counts.design.map)
    return from_real(columns.T.reshape(*counts.table.shape, d, d))


def _cvxpy(counts: Counts) -> Run:
    """The textbook statement of ML, with Clarabel at its default tolerances."""
    import cvxpy as cp

    d, seen = counts.design.dimension, counts.table > 0
    rows, shares = _effects(counts)[seen].conj().reshape(-1, d * d), counts.frequencies[seen]

    def run() -> Array:
        rho = cp.Variable((d, d), hermitian=True)
        likelihood = shares @ cp.log(cp.real(rows @ cp.vec(rho, order="C")))
        cp.Problem(cp.Maximize(likelihood), [rho >> 0, cp.real(cp.trace(rho)) == 1]).solve(
            "CLARABEL"
        )
        return nearest_state(rho.value)

    return run


def _root(rank: str) -> Callable[[Counts], Run]:
    def build(counts: Counts) -> Run:
        from root_tomography.entity import State
        from root_tomography.estimator import reconstruct_state
        from root_tomography.experiment import Experiment

        experiment = Experiment(counts.design.dimension, State).set_data(
            proto=list(_effects(counts)), nshots=list(counts.shots), clicks=list(counts.table)
        )
        return lambda: reconstruct_state(experiment, rank=rank).dm

    return build


def _qiskit(fitter: str) -> Callable[[Counts], Run]:
    def build(counts: Counts) -> Run:
        from qiskit_experiments.library.tomography import basis, fitters

        # Qiskit numbers Z, X, Y as 0, 1, 2 and lists the rightmost qubit first.
        settings = np.array(list(product([1, 2, 0], repeat=counts.design.qubits or 0)))[:, ::-1]
        arguments = counts.table[None], counts.shots.astype(int), settings, settings[:, :0]

        def run() -> Array:
            rho, _ = getattr(fitters, fitter)(
                *arguments, measurement_basis=basis.PauliMeasurementBasis()
            )
            return nearest_state(np.reshape(rho, (counts.design.dimension,) * 2))

        return run

    return build


def _kets(counts: Counts) -> Array:
    return np.linalg.eigh(_effects(counts))[1][..., -1].reshape(-1, counts.design.dimension)


def _kwiat(counts: Counts) -> Run:
    """The two steps of its default method, which starts ML from linear inversion."""
    import QuantumTomography

    kets, table = _kets(counts), counts.table.ravel().astype(float)
    effects = _effects(counts).reshape(len(kets), kets.shape[1], -1)
    tomography = QuantumTomography.Tomography(counts.design.qubits)

    def run() -> Array:
        start = nearest_state(tomography.tomography_LINEAR(table, kets)[0])
        return nearest_state(tomography.tomography_MLE(start, table, effects, 0 * table)[0])

    return run


def _jax(counts: Counts) -> Run:
    return gradient_descent.prepare(_kets(counts), counts.table.ravel())


PEERS: dict[str, tuple[str, Callable[[Counts], Run]]] = {
    "ML, batch of 100": ("CVXPY/Clarabel", _cvxpy),
    "ML": ("root-tomography, full rank", _root("full")),
    "ML, photon package": ("Kwiat Quantum-Tomography", _kwiat),
    "ML, descent": ("Adam in JAX (our implementation)", _jax),
    "rankML": ("root-tomography, automatic rank", _root("auto")),
    "posLS": ("Qiskit cvxpy_linear_lstsq", _qiskit("cvxpy_linear_lstsq")),
    "posGLS": ("Qiskit cvxpy_gaussian_lstsq", _qiskit("cvxpy_gaussian_lstsq")),
    "PLS": ("Qiskit linear_inversion", _qiskit("linear_inversion")),
}
