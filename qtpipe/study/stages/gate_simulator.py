"""Simulated runs of a repeated gate, and the truth behind them.

It uses nothing of the fit or of the error budget, so that it can check them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from qtpipe.core.channels.named import named_gate
from qtpipe.core.designs.pauli import pauli_design
from qtpipe.core.designs.process import process_design
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.random import haar_isometries
from qtpipe.data.repeated import RepeatedCounts
from qtpipe.errors import InputError
from qtpipe.study.stages import superoperators as ops
from qtpipe.study.stages.gate_apparatus import TrueApparatus
from qtpipe.study.stages.gate_specs import GateSpec

_TAILS = 6  # standard deviations of the detuning


@dataclass(frozen=True, eq=False)
class GateTruth:
    """In the simulator's own frame, and in the units of a report's budget.

    A gate that changes between runs or between shots is described by its mean.
    """

    target: Array
    transfer: Array  # within the qubits' levels
    unitary: Array  # the nearest one
    fidelity: float
    coherent: float
    incoherent: float
    angles: dict[str, float]  # in degrees, for each Pauli string
    damping: Array  # for each qubit
    dephasing: Array
    other: float
    unitarity: float
    virtual_z_fidelity: float
    leakage: float
    seepage: float
    apparatus: TrueApparatus
    probabilities: Array  # (runs, settings, outcomes). What they lack of 1 has leaked.


class SimulatedGate(NamedTuple):
    truth: GateTruth
    counts: RepeatedCounts


def simulate_gate(spec: GateSpec, seed: int, counts_seed: int | None = None) -> SimulatedGate:
    """`seed` draws the truth, and the counts too unless they have their own."""
    design = process_design(pauli_design(spec.qubits), spec.inputs)
    truth = _draw_truth(spec, np.random.default_rng([seed, 0]))
    rng = np.random.default_rng([seed if counts_seed is None else counts_seed, 1])
    # The multinomial gives its last outcome whatever chance the others leave.
    padding = [(0, 0), (0, 0), (0, leaks := int(spec.fault == "leakage"))]
    drawn = rng.multinomial(spec.shots, np.pad(truth.probabilities, padding))
    table, leaked = drawn[..., : 2**spec.qubits], drawn[..., -1] if leaks else None
    return SimulatedGate(truth, RepeatedCounts(design, table, repeats=spec.repeats, leaked=leaked))


def _draw_truth(spec: GateSpec, rng: np.random.Generator) -> GateTruth:
    target, strings = _target(spec, rng), 4**spec.qubits
    axis = rng.normal(size=strings - 1)
    angles = 2 * np.sqrt(spec.coherent_share * spec.infidelity) * axis / np.linalg.norm(axis)
    shares = rng.dirichlet(np.full(2 * spec.qubits, 2)).reshape(2, -1)
    damping, dephasing = (1 - spec.coherent_share) * spec.infidelity * shares
    apparatus, unitary = TrueApparatus.draw(spec, rng), ops.turn_by(angles) @ target
    noise = _loss(spec) @ _relaxation(damping, dephasing)
    drifts = spec.strength_of("angle_drift") * rng.normal(size=len(spec.repeats))
    own_axis = _own_axis(target)
    gates = [noise @ ops.superoperator(unitary @ expm(-1j * x * own_axis)) for x in drifts]

    undetuned = np.mean([x for x, k in zip(gates, spec.repeats, strict=True) if k], axis=0)
    mean = sum(weight * x for weight, x in _detunings(spec, 1)) * undetuned
    nearest, transfer = ops.closest_unitary(mean, unitary), ops.pauli_transfer(mean)
    steady = ops.fidelity_to(noise, np.eye(len(target)))
    return GateTruth(
        target=target,
        transfer=transfer,
        unitary=nearest,
        fidelity=ops.fidelity_to(mean, target),
        coherent=1 - ops.fidelity_to(ops.superoperator(nearest), target),
        incoherent=1 - ops.fidelity_to(mean, nearest),
        angles={k: float(np.degrees(x)) for k, x in ops.angles_between(nearest, target).items()},
        damping=damping,
        dephasing=dephasing + spec.strength_of("detuning") ** 2 / 4,
        other=steady - ops.fidelity_to(undetuned, nearest) if drifts.any() else 0.0,
        unitarity=float((transfer[1:, 1:] ** 2).sum()) / (strings - 1),
        virtual_z_fidelity=ops.fidelity_after_virtual_z(mean, target),
        leakage=1 - float(transfer[0, 0]) if spec.fault == "leakage" else 0.0,
        seepage=spec.seepage if spec.fault == "leakage" else 0.0,
        apparatus=apparatus,
        probabilities=np.array([*_probabilities(spec, gates, apparatus, rng)]),
    )


def _target(spec: GateSpec, rng: np.random.Generator) -> Array:
    d = 2**spec.qubits
    if not isinstance(spec.gate, str):
        given = np.asarray(spec.gate, complex)
        if given.shape != (d, d) or not np.allclose(given @ given.conj().T, np.eye(d)):
            raise InputError(f"the gate must be a unitary of the shape {d, d}")
        return given
    if spec.gate == "random":
        return haar_isometries((d, d), rng)
    if spec.gate == "clifford" and spec.qubits > 1:
        return np.diag([(-1.0 + 0j) ** (x & x >> 1).bit_count() for x in range(d)])
    return named_gate("sx" if spec.gate == "clifford" else spec.gate, spec.qubits)


def _own_axis(target: Array) -> Array:
    """The gate's Hamiltonian, scaled so that a unit of it adds a radian to the gate's angle."""
    generator = ops.generator_of(target)
    spread = np.ptp(np.linalg.eigvalsh(generator))
    return generator / spread if spread > 1e-6 else _top_level(len(target))


def _top_level(d: int) -> Array:
    return np.diag(np.eye(d)[-1])


def _relaxation(damping: Array, dephasing: Array) -> Array:
    """Each qubit's, from the process infidelities that they cause to first order."""
    steps, qubits = [], len(damping)
    for qubit in range(qubits):
        decay, flip = -np.expm1(-2 * damping[qubit]), -np.expm1(-2 * dephasing[qubit]) / 2
        for kraus in (
            [np.diag([1, np.sqrt(1 - decay)]), np.sqrt(decay) * np.eye(2, k=1)],
            [np.sqrt(1 - flip) * np.eye(2), np.sqrt(flip) * ops.PAULI_MATRICES["Z"]],
        ):
            left, right = np.eye(2**qubit), np.eye(2 ** (qubits - 1 - qubit))
            steps.append(ops.superoperator(*(ops.tensor([left, x, right]) for x in kraus)))
    return reduce(np.matmul, steps)


def _loss(spec: GateSpec) -> Array:
    """Leakage from |1..1> alone, so that level loses d times the mean."""
    d = 2**spec.qubits
    return ops.superoperator(np.sqrt(np.eye(d) - d * spec.strength_of("leakage") * _top_level(d)))


def _detunings(spec: GateSpec, repeats: int) -> Iterator[tuple[float, Array]]:
    """Weights, and the diagonals of Z rotations as columns, for a mean over each qubit's detuning.

    An even grid integrates a normal law well, if it resolves the phase of so many repeats.
    """
    spread = spec.strength_of("detuning")
    step = 2 * np.pi / (repeats * spread + _TAILS + 1)
    reach = np.ceil(_TAILS / step) if spread else 0
    nodes = step * np.arange(-reach, reach + 1)
    weights = np.exp(-(nodes**2) / 2) / np.exp(-(nodes**2) / 2).sum()
    for chosen in map(list, product(range(len(nodes)), repeat=spec.qubits)):
        phases = ops.tensor(np.exp([0, 1j * spread * x]) for x in nodes[chosen])
        yield weights[chosen].prod(), np.kron(phases, phases.conj())[:, None]


def _probabilities(
    spec: GateSpec, gates: list[Array], apparatus: TrueApparatus, rng: np.random.Generator
) -> Iterator[Array]:
    inputs, projectors = apparatus.joint_inputs(), apparatus.joint_projectors()
    for gate, repeats in zip(gates, spec.repeats, strict=True):
        whole = sum(w * _repeated(x * gate, repeats, spec) for w, x in _detunings(spec, repeats))
        chances = np.einsum("ia,soa->iso", inputs @ np.transpose(whole), projectors.conj()).real
        read = chances @ apparatus.confusion_in_a_run(spec, rng).T
        yield read.reshape(-1, 2**spec.qubits).clip(0, 1)


def _repeated(gate: Array, repeats: int, spec: GateSpec) -> Array:
    """One more entry holds the leaked population, which seeps back into |1..1>."""
    d = 2**spec.qubits
    trace, returned = np.eye(d).ravel(), spec.seepage * _top_level(d).reshape(-1, 1)
    whole = np.block([[gate, returned], [trace - trace @ gate, 1 - spec.seepage]])
    return np.linalg.matrix_power(whole, repeats)[:-1, :-1]
