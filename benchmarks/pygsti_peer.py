"""pyGSTi's fit of a repeated gate, with inputs and effects that are products of one-qubit factors.

This imports nothing from qtpipe, so that it can run in an environment of its own.
"""

from collections.abc import Sequence
from contextlib import redirect_stderr
from io import StringIO
from itertools import product
from time import perf_counter
from typing import NamedTuple

import numpy as np
import pygsti
from pygsti.modelmembers import operations, povms, states

BLOCH = dict(zip("+i0-j1", np.vstack([np.eye(3), -np.eye(3)]), strict=True))
AXES = dict(zip("xyz", np.eye(3), strict=True))
SIMULATOR = "map"  # On two qubits, "matrix" finds the same fit in about twice the time.


class PeerFit(NamedTuple):
    transfer: np.ndarray  # In the fit's last gauge: pyGSTi cannot transform product states.
    fidelity: float
    log_likelihood: float
    parameters: int
    seconds: float
    converged: bool  # False if the last optimisation stopped at pyGSTi's iteration limit.


def fit(
    table: np.ndarray,
    repeats: Sequence[int],
    inputs: str,
    target: np.ndarray,
    physical: bool = False,
) -> PeerFit:
    """Fit p = Tr[E G^k(rho)], starting from ideal inputs, ideal effects and the unitary `target`.

    `table` has the axes (repeats, input and then Pauli setting, outcome), last qubit fastest.
    `physical` makes G the target followed by the exponential of a Lindbladian.
    """
    start = perf_counter()
    qubits = len(target).bit_length() - 1
    ideal = pygsti.tools.unitary_to_pauligate(np.asarray(target, complex)).real
    model = _model(qubits, inputs, ideal, physical)
    runs = [_circuits(qubits, inputs, k) for k in repeats]
    outcomes = ["".join(bits) for bits in product("01", repeat=qubits)]
    data = pygsti.data.DataSet(outcome_labels=outcomes)
    for run, rows in zip(runs, table, strict=True):
        for circuit, row in zip(run, rows.tolist(), strict=True):
            data.add_count_list(circuit, outcomes, row)
    data.done_adding_data()

    # The run without the gate gets no stage of its own: it joins the shortest of the others.
    stages = [
        [c for k, run in zip(repeats, runs, strict=True) if k <= most for c in run]
        for most in sorted(set(repeats) - {0})
    ]
    # The default protocol's core: chi-squared at each stage, and then the log-likelihood.
    builders = pygsti.protocols.GSTObjFnBuilders.create_from("logl")
    with redirect_stderr(StringIO()):  # It warns of its iteration limit at any verbosity.
        models, optima, objective, _ = pygsti.algorithms.run_iterative_gst(
            data, model, stages, None, builders.iteration_builders, builders.final_builders, None
        )
    transfer = np.array(models[-1].operations["Gate"].to_dense())
    seconds = perf_counter() - start

    # pyGSTi's own log-likelihood is the Poisson one, and is smoothed near zero.
    objective.fn(models[-1].to_vector())
    seen = objective.counts > 0
    log_likelihood = objective.counts[seen] @ np.log(objective.probs[seen])
    fidelity = np.vdot(ideal, transfer) / len(ideal)
    converged = "Maximum iterations" not in optima[-1].optimizer_specific_qtys["msg"]
    return PeerFit(
        transfer, float(fidelity), float(log_likelihood), model.num_params, seconds, converged
    )


def _circuits(qubits: int, inputs: str, repeats: int) -> list[pygsti.circuits.Circuit]:
    readouts = [
        [f"Gread{q}{axis}" for q, axis in enumerate(setting)]
        for setting in product(AXES, repeat=qubits)
    ]
    return [
        pygsti.circuits.Circuit([f"rho{i}", *["Gate"] * repeats, *readout, "Mz"])
        for i in range(len(inputs) ** qubits)
        for readout in readouts
    ]


def _model(
    qubits: int, inputs: str, ideal: np.ndarray, physical: bool
) -> pygsti.models.ExplicitOpModel:
    space = pygsti.baseobjs.QubitSpace(qubits)
    model = pygsti.models.ExplicitOpModel(space, "pp", simulator=SIMULATOR)
    factors = [
        [states.TPState(np.r_[1, BLOCH[letter]] / np.sqrt(2), "pp") for letter in inputs]
        for _ in range(qubits)
    ]
    for i, shared in enumerate(product(*factors)):
        model.preps[f"rho{i}"] = states.TensorProductState(list(shared), space)

    # In pyGSTi 0.10.2, TensorProductPOVM has wrong derivatives in the map simulator and raises in
    # the matrix one. A map with a free Z row, before an ideal readout, is the same general POVM.
    model.povms["Mz"] = povms.ComputationalBasisPOVM(qubits)
    z_row = {column: [(3, column)] for column in range(4)}
    for q, (axis, vector) in product(range(qubits), AXES.items()):
        readout = operations.LinearlyParamArbitraryOp(
            np.diag([1.0, 0, 0, 0]), np.r_[0, vector], z_row, real=True
        )
        model.operations[f"Gread{q}{axis}"] = operations.EmbeddedOp(space, [q], readout)

    model.operations["Gate"] = _lindblad(ideal) if physical else operations.FullTPOp(ideal)
    return model


def _lindblad(ideal: np.ndarray) -> operations.ComposedOp:
    # The rates are squares of the parameters, so a start without noise has no gradient in them.
    noise = np.diag([0] + [-1e-3] * (len(ideal) - 1))
    generator = operations.LindbladErrorgen.from_error_generator(noise, "CPTPLND")
    return operations.ComposedOp(
        [operations.StaticArbitraryOp(ideal), operations.ExpErrorgenOp(generator)]
    )
