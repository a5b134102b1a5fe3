"""Numbers that describe a channel, or compare it with another. Each takes Choi states."""

import numpy as np

from qtpipe.core.channels.forms import as_operators, as_vectors, input_dimension, with_fixed_phase
from qtpipe.core.numerics.linalg import Array, compose, dagger, decompose, nearest_unitary, trace
from qtpipe.core.numerics.partial_trace import over_output
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_sum

_DIAMOND_ERROR, _MOST_ROUNDS = 1e-6, 20_000


def average_fidelity(process_fidelity: Array, d: int, kept: float = 1) -> Array:
    """The mean, over pure inputs, of the fidelity to a unitary's output: (d F + 1) / (d + 1).

    If the gate leaks, the mean share that is `kept` stands in place of the first 1.
    """
    return (d * process_fidelity + kept) / (d + 1)


def unitarity(transfers: Array) -> Array:
    """sum(R[a, b]^2 for a, b > 0) / (d^2 - 1): 1 for any unitary, 0 if the input is forgotten."""
    return (transfers[..., 1:, 1:] ** 2).sum(axis=(-1, -2)) / (transfers.shape[-1] - 1)


def transmissions(state: Array) -> Array:
    """The least and the greatest chance that an input survives, relative to the mean."""
    d = input_dimension(state)
    return np.linalg.eigvalsh(d * over_output(state, d))[[0, -1]]


def nearest_gate(state: Array) -> Array:
    """The unitary of greatest process fidelity, sought from the heaviest Kraus operators.

    Each round can only raise the fidelity. For a very noisy channel the maximum may be local.
    """
    vectors = decompose(state)[1][:, :4].T
    starts = np.vstack([vectors, vectors[0] + vectors[1], vectors[0] + 1j * vectors[1]])
    found = as_vectors(nearest_unitary(as_operators(starts)))
    fidelities = np.zeros(len(found))
    for _ in range(200):
        pulled = found @ state.T
        earlier, fidelities = fidelities, np.vecdot(found, pulled).real
        if fidelities.max() - earlier.max() < 1e-13:
            break
        found = as_vectors(nearest_unitary(as_operators(pulled)))
    return with_fixed_phase(as_operators(found[fidelities.argmax()]))


def firmness(state: Array, gate: Array) -> tuple[float, Array]:
    """How clearly `gate` is the nearest unitary, and the observable that would turn it most easily.

    A rotation by t in the softest direction lowers the fidelity to the state by firmness * t^2 / 4,
    so an error e in that observable turns the gate by e / firmness. Another unitary that is far off
    may fit about as well, which shows in the second Kraus weight; that limits the firmness too.
    """
    d = len(gate)
    strings, own = pauli_sum(np.eye(d * d)[1:]), as_vectors(gate) / np.sqrt(d)
    turned, pulled = as_vectors(strings @ gate) / np.sqrt(d), state @ own
    curvature = (
        turned.conj() @ (as_vectors(strings @ as_operators(pulled)).T - state @ turned.T)
    ).real
    values, directions = np.linalg.eigh((curvature + curvature.T) / 2)
    softest = 1j * np.outer(directions[:, 0] @ turned, own.conj())
    lead = np.vdot(own, pulled).real - np.linalg.eigvalsh(state)[-2]
    return float(min(values[0], lead)), softest + dagger(softest)


def error_angles(gate: Array, target: Array) -> Array:
    """The angle t_P for each Pauli string P, with gate = exp(-i sum(t_P P) / 2) target."""
    error = gate @ dagger(target)
    values, vectors = np.linalg.eig(error * np.exp(-1j * np.angle(np.trace(error))))
    generator = (vectors * -2 * np.angle(values)) @ np.linalg.inv(vectors)
    angles = pauli_expectations(generator[None])[0] / len(gate)
    angles[0] = 0  # a global phase
    return angles


def diamond_distance(state: Array, other: Array) -> float:
    """The diamond norm of the difference, from 0 to 2. It is an upper bound, and all but tight.

    It is the greatest trace norm of M = (B (x) I) J (B* (x) I), for the difference J and any B of
    Frobenius norm one. Each B gives a lower bound. It gives an upper one too, by duality: the
    largest eigenvalue of K = B^-1 Tr_out|M| B^-*. Multiplying by a power of K closes the gap.
    """
    d = input_dimension(state)
    difference, logarithm = d * (state - other), np.zeros((d, d), complex)
    upper, lower, reach = 2.0, 0.0, 1.0
    for _ in range(_MOST_ROUNDS):
        levels, axes = decompose(logarithm)
        # The floor keeps B invertible, and costs the lower bound no more than its own size.
        weights = np.exp(np.maximum(levels - levels[0], np.log(1e-2 * _DIAMOND_ERROR)))
        root = axes * np.sqrt(weights / weights.sum())
        wide = np.kron(root, np.eye(d))
        values, vectors = decompose(dagger(wide) @ difference @ wide)
        marginal = over_output(compose(np.abs(values), vectors), d)
        inverse = np.linalg.inv(root)
        slopes, directions = decompose(dagger(inverse) @ marginal @ inverse)
        reached = float(trace(marginal))
        reach = reach * 1.1 if reached >= lower else 1.0
        upper, lower = min(upper, float(slopes[0])), reached
        if upper - lower < _DIAMOND_ERROR:
            break
        step = compose(np.log(np.maximum(slopes, 1e-300) / lower), directions)
        logarithm = compose(np.log(weights), axes) + reach * step
    return upper
