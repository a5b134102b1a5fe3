"""Every number that is reported of one fit, as arrays by name."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qtpipe.core.chains import properties
from qtpipe.core.chains.kets import ChainTarget
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import PauliSum

# Errors multiply a fidelity, so it is corrected as a logarithm. This keeps that finite at zero.
_FIDELITY_OFFSET = 0.01
# A coherence that is not seen leaves a range of 1 in the fidelity, and of a bit in the entropy.
_FAR, _FAR_ENTROPY = 0.25, 0.6


class Asked(NamedTuple):
    """Qubits are counted by their places in the chain."""

    target: ChainTarget | None
    observables: list[tuple[str, PauliSum]]
    blocks: list[list[int]]


class Reported(NamedTuple):
    """`values` are on the scale on which errors add, and `shown` takes them back from it."""

    values: Array
    least: Array | float  # that is possible, as shown
    most: Array | float
    far: float  # if the data allow a range this wide, as shown, they do not determine it
    shown: Callable[[Array], Array] = np.asarray


def reported_of(transfers: Array, asked: Asked) -> dict[str, Reported]:
    n = len(transfers)
    firsts, lasts = (-np.log2(x) for x in properties.purities(transfers))
    strings, sizes = properties.pair_strings(transfers), np.arange(1, n + 1)
    both = strings[..., [1, 2, 3], [1, 2, 3]] - strings[..., 1:, 0] * strings[..., 0, 1:]
    across, smaller = firsts[:-1] + lasts[-2::-1] - firsts[-1], np.minimum(sizes, n - sizes)[:-1]
    found = {
        "renyi": Reported(firsts, 0, sizes, _FAR_ENTROPY),
        "cut_information": Reported(across, -2 * smaller, 2 * smaller, _FAR_ENTROPY),
        "pair_information": Reported(properties.pair_information(strings), 0, 2, _FAR_ENTROPY),
        "correlations": Reported(np.moveaxis(both, 2, 0) * (1 - np.eye(n)), -1, 1, 2 * _FAR),
    }
    if asked.target:
        fidelity = max(properties.fidelity_with_gradient(transfers, asked.target.ket)[0], 0)
        found["fidelity"] = Reported(
            np.log(fidelity + _FIDELITY_OFFSET), 0, 1, _FAR, lambda x: np.exp(x) - _FIDELITY_OFFSET
        )
    for index, (_, terms) in enumerate(asked.observables):
        constant, size = constant_and_size(terms)
        mean = np.array(properties.mean_with_gradient(transfers, terms)[0])
        found[f"observable {index}"] = Reported(
            mean, constant - size, constant + size, 2 * _FAR * size
        )
    for index, block in enumerate(asked.blocks):
        rho = properties.marginal(transfers, block)
        found[f"block {index}"] = Reported(np.array([rho.real, rho.imag]), -1, 1, _FAR)
        entropy = -np.log2(np.vdot(rho, rho).real)
        found[f"entropy {index}"] = Reported(entropy, 0, len(block), _FAR_ENTROPY)
    return found


def constant_and_size(terms: PauliSum) -> tuple[float, float]:
    """The sum lies within the second of the first."""
    constant = sum(weight for weight, letters in terms if not letters.strip("I"))
    return constant, sum(abs(weight) for weight, letters in terms if letters.strip("I"))
