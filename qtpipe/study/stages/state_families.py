"""The families of states that a config can name. config/README.md defines their keys."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qtpipe.core.numerics.linalg import Array, dagger, hermitian_part, trace
from qtpipe.core.states.checks import as_state
from qtpipe.core.states.named import named_state
from qtpipe.core.states.noise import with_noise
from qtpipe.core.states.random import haar_isometries, random_state
from qtpipe.core.states.structured import random_product_state, random_stabiliser_state
from qtpipe.errors import InputError
from qtpipe.study.stages.plugin_calls import blaming, call, seed_global_stream

Spec = Mapping[str, Any]
RANDOM_KINDS = ("spectrum", "hilbert_schmidt", "bures", "stabiliser", "random_product")


def draw_family(spec: Spec, qubits: int, rng: np.random.Generator) -> Array:
    ideal = _from_plugin if "plugin" in spec else STATE_KINDS[spec["kind"]]
    return with_noise(ideal(spec, qubits, rng), spec.get("noise") or {})


def rank_of(spec: Spec, dimension: int) -> int:
    """`rank` is a number, d, or a share of it such as d/4."""
    text = str(spec.get("rank") or 1)
    rank = max(dimension // int(text[2:] or 1), 1) if text.startswith("d") else int(text)
    if rank > dimension:
        raise InputError(f"rank {rank} is impossible in dimension {dimension}")
    return rank


def spectrum_of(spec: Spec, dimension: int) -> Array:
    index = np.arange(1.0, dimension + 1)
    if spec.get("values"):
        values = np.array(spec["values"])
        if len(values) > dimension:
            raise InputError(f"{len(values)} eigenvalues are too many for dimension {dimension}")
    elif spec.get("ratio"):
        values = spec["ratio"] ** (index - 1)
    elif spec.get("power"):
        values = index ** -spec["power"]
    else:
        values = np.ones(rank_of(spec, dimension))
    return values / values.sum()


def _cluster(spec: Spec, qubits: int, rng: np.random.Generator) -> Array:
    bits = np.arange(2**qubits)
    return as_state((-1.0) ** np.bitwise_count(bits & bits >> 1) / 2 ** (qubits / 2))


def _product(spec: Spec, qubits: int, rng: np.random.Generator) -> Array:
    return named_state(((spec.get("letters") or "0") * qubits)[:qubits])


def _spectrum(spec: Spec, qubits: int, rng: np.random.Generator) -> Array:
    return random_state(qubits, None, rng, spectrum=spectrum_of(spec, 2**qubits))


def _ensemble(spec: Spec, qubits: int, rng: np.random.Generator) -> Array:
    """G G* for a square Gaussian G; for Bures, G is first multiplied by 1 + a Haar unitary."""
    d = 2**qubits
    root = rng.standard_normal((d, d, 2)) @ [1, 1j]
    if spec["kind"] == "bures":
        root = root + haar_isometries((d, d), rng) @ root
    rho = hermitian_part(root @ dagger(root))
    return rho / trace(rho)


def _file(spec: Spec, qubits: int, rng: np.random.Generator) -> Array:
    from qtpipe.data.readers.matrices import read_state

    rho = read_state(spec["file"])
    if len(rho) != 2**qubits:
        raise InputError(
            f"{spec['file']} has dimension {len(rho)}, but the sweep has {qubits} qubits; "
            "set qubits to match it"
        )
    return rho


def _from_plugin(spec: Spec, qubits: int, rng: np.random.Generator) -> Array:
    seed_global_stream(int(rng.integers(2**32)))
    with blaming(spec["plugin"], f"at {qubits} qubits"):
        rho = as_state(call(spec["plugin"], "state", qubits, rng=rng))
        if rho.shape != (2**qubits, 2**qubits):
            raise InputError(f"its state has shape {rho.shape}; expected dimension {2**qubits}")
    return rho


STATE_KINDS: dict[str, Callable[[Spec, int, np.random.Generator], Array]] = {
    "ghz": lambda spec, qubits, rng: named_state("ghz", qubits),
    "w": lambda spec, qubits, rng: named_state("w", qubits),
    "cluster": _cluster,
    "product": _product,
    "spectrum": _spectrum,
    "hilbert_schmidt": _ensemble,
    "bures": _ensemble,
    "stabiliser": lambda spec, n, rng: random_stabiliser_state(n, rank_of(spec, 2**n), rng),
    "random_product": lambda spec, n, rng: random_product_state(n, rank_of(spec, 2**n), rng),
    "file": _file,
}
