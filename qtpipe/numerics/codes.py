"""Labels as small whole numbers, by which rows are grouped."""

import numpy as np

from qtpipe.numerics.linalg import Array


def compact(*codes: Array) -> Array:
    """Number the distinct combinations of these codes from 0, in sorted order."""
    joint = np.zeros(len(codes[0]), np.intp)
    for part in codes:
        joint = joint * (int(part.max()) + 1) + part
        if joint.max() < 8 * len(joint):
            joint = (np.cumsum(np.bincount(joint) > 0) - 1)[joint]
        else:
            joint = np.unique(joint, return_inverse=True)[1]
        if joint.max() == len(joint) - 1:  # all differ already, and the rest cannot reorder them
            break
    return joint


def first_rows(codes: Array) -> Array:
    """For each compact code, the first row that has it."""
    rows = np.full(codes.max() + 1, len(codes))
    np.minimum.at(rows, codes, np.arange(len(codes)))
    return rows


def rank_within(codes: Array) -> Array:
    """For each row, how many before it have its code."""
    order = np.argsort(codes, kind="stable")
    ranks = np.empty_like(codes)
    ranks[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return ranks
