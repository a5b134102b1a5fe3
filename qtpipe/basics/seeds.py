"""Random streams that depend on a seed and a name alone."""

import hashlib

import numpy as np

from qtpipe.errors import whole_number

Seed = int | np.random.Generator | None


def generator(seed: Seed) -> np.random.Generator:
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(whole_number(seed, "seed", 0))


def derive_seed(base: int, name: str) -> int:
    """A 63-bit seed for the thing called `name`, whatever else is computed and in what order."""
    digest = hashlib.sha256(f"{base}/{name}".encode()).digest()
    return int.from_bytes(digest[:8], "big") >> 1
