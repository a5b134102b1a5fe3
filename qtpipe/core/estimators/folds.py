"""Splitting counts into folds, for cross-validation."""

import numpy as np

from qtpipe.core.counts import Counts, is_whole
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import Declined

FOLDS = 5
# NumPy's hypergeometric sampler takes no larger urn.
_LARGEST_URN = 10**9


def fold_sizes(shots: Array | int) -> Array:
    """Shots shared out as evenly as possible, along a new first axis."""
    return np.array([(shots + FOLDS - 1 - fold) // FOLDS for fold in range(FOLDS)])


def split_into_folds(counts: Counts, rng: np.random.Generator) -> Array:
    """Deal each setting's shots into folds without replacement: (FOLDS, *table.shape)."""
    remedy = "use another method, or give TLS and TGLS a fixed threshold"
    if not is_whole(counts.table):
        raise Declined(f"cross-validation needs whole counts to split into folds; {remedy}")
    if counts.shots.min() < FOLDS:
        raise Declined(f"cross-validation needs at least {FOLDS} shots in each setting; {remedy}")
    table = np.rint(counts.table).astype(np.int64)
    if counts.shots.max() >= _LARGEST_URN:
        # With so many shots, random folds are as good as equal ones.
        return deal_at_random(counts, rng)
    left = np.moveaxis(table, -1, 0).copy()
    folds = np.empty((FOLDS, *left.shape), np.int64)
    for fold, wanted in zip(folds[:-1], fold_sizes(left.sum(axis=0)), strict=False):
        others = left.sum(axis=0)
        for outcome, available in enumerate(left):
            others -= available
            fold[outcome] = rng.hypergeometric(available, others, wanted)
            wanted -= fold[outcome]
        left -= fold
    folds[-1] = left
    return np.ascontiguousarray(np.moveaxis(folds, 1, -1))


def deal_at_random(counts: Counts, rng: np.random.Generator) -> Array:
    """Put each shot in a uniformly random fold, after rounding the counts. Folds may be unequal."""
    table = np.rint(counts.table).astype(np.int64)
    return np.moveaxis(rng.multinomial(table, [1 / FOLDS] * FOLDS), -1, 0)
