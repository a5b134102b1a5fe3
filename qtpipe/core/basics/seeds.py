"""Random streams that depend on a seed and a name alone."""

import hashlib

import numpy as np

from qtpipe.errors import whole_number

Seed = int | np.random.Generator | None


def checked_seed(seed: Seed) -> Seed:
    if seed is None or isinstance(seed, np.random.Generator):
        return seed
    return whole_number(seed, "seed", 0)


def generator(seed: Seed) -> np.random.Generator:
    return np.random.default_rng(checked_seed(seed))


def derive_seed(base: int, name: str) -> int:
    """A 63-bit seed for the thing called `name`, whatever else is computed and in what order."""
    digest = hashlib.sha256(f"{base}/{name}".encode()).digest()
    return int.from_bytes(digest[:8], "big") >> 1
