"""The runs of the question on chains: their states, their shots, the fits and the losses."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from qtpipe.core.basics.limits import MAX_ITERATIVE_QUBITS
from qtpipe.core.basics.seeds import derive_seed
from qtpipe.core.chains import examples, properties
from qtpipe.core.chains.kets import ket_of_circuit, padded
from qtpipe.core.chains.model import Model, depolarising, stored_sites
from qtpipe.core.chains.search import fit_chain
from qtpipe.core.chains.shots import LocalShots
from qtpipe.core.chains.transfers import transfers_of
from qtpipe.core.counts import Counts
from qtpipe.core.designs.pauli import pauli_design
from qtpipe.core.numerics.bits import from_bits
from qtpipe.core.numerics.linalg import Array
from qtpipe.estimation import checked_method, run_method
from qtpipe.study.stages.questions.names import CHAIN

Arrays = dict[str, Array]  # each name ends in its run's number
_OF_SHOTS = ("letters", "settings", "bits", "amounts")


def _each(arrays: Arrays, *names: str) -> Iterator[list[Array]]:
    for run in range(sum(name.startswith(names[0]) for name in arrays)):
        yield [arrays[f"{name}{run}"] for name in names]


def _generator(seed: int, run: int) -> np.random.Generator:
    return np.random.default_rng(derive_seed(seed, str(run)))


def draw_states(qubits: int, layers: int, noise: float, runs: int, seed: int) -> Arrays:
    """`noise` is the chance of an error on each qubit, summed over the qubits."""
    found = {}
    for run in range(runs):
        ket = ket_of_circuit(qubits, examples.cz_circuit(qubits, layers, _generator(seed, run)))
        found[f"sites{run}"] = Model(padded(ket), depolarising(qubits, noise / qubits)).sites
    return found


def simulate(states: Arrays, settings: int, shots: int, seed: int) -> Arrays:
    found: Arrays = {}
    for run, (sites,) in enumerate(_each(states, "sites")):
        own = examples.random_shots(transfers_of(sites), settings, shots, _generator(seed, run))
        arrays = own.axes.argmax(axis=2).astype(np.uint8), own.settings, own.bits, own.amounts
        found |= {f"{name}{run}": x for name, x in zip(_OF_SHOTS, arrays, strict=True)}
    return found


def fit(shots: Arrays, estimator: str, solver: dict[str, Any], seed: int) -> Arrays:
    found, converged = {}, []
    for run, (letters, settings, bits, amounts) in enumerate(_each(shots, *_OF_SHOTS)):
        if estimator == CHAIN:
            perfect = np.tile(np.eye(2), (len(letters), 1, 1))
            rows = LocalShots(np.eye(3)[letters], perfect, settings, bits, amounts)
            best = fit_chain(rows, _generator(seed, run)).climbs[0]
            found[f"sites{run}"] = padded(stored_sites(best.model))
            converged.append(best.converged)
        else:
            method, options = checked_method(estimator, seed, **solver)
            # cvML's usual limit is for all the settings, and these are few.
            method = replace(method, max_qubits=MAX_ITERATIVE_QUBITS)
            dense = run_method(_counts(letters, settings, bits, amounts), method, options)
            found[f"rho{run}"] = dense.rho
            converged.append(bool(dense.converged))
    return found | {"converged": np.array(converged)}


def _counts(letters: Array, settings: Array, bits: Array, amounts: Array) -> Counts:
    words, index = np.unique_inverse([*map("".join, np.array([*"XYZ"])[letters.T])])
    table = np.zeros((len(words), 2 ** len(letters)), np.int64)
    np.add.at(table, (index[settings], from_bits(bits.T)), amounts.astype(np.int64))
    return Counts(pauli_design(len(letters), words.tolist()), table)


def losses(fits: Arrays, states: Arrays) -> Arrays:
    """The squared Frobenius error, which for a chain needs no matrix."""
    found: list[Any] = []
    for run, (sites,) in enumerate(_each(states, "sites")):
        truth = transfers_of(sites)
        if (rho := fits.get(f"rho{run}")) is not None:
            found.append(np.linalg.norm(rho - properties.marginal(truth, range(len(truth)))) ** 2)
        else:
            own = transfers_of(fits[f"sites{run}"])
            squares = properties.overlap(own, own) + properties.overlap(truth, truth)
            found.append(squares - 2 * properties.overlap(own, truth))
    return {"frobenius": np.array(found), "converged": fits["converged"]}
