"""Labels as small whole numbers, by which rows are grouped."""

import numpy as np

from qtpipe.core.numerics.linalg import Array


def compact(*codes: Array) -> Array:
    """Number the distinct combinations of these codes from 0, in sorted order."""
    joint, size = np.zeros(len(codes[0]), np.intp), 1
    for part in codes:
        width = int(part.max()) + 1
        joint, size = joint * width + part if size > 1 else part.astype(np.intp), size * width
        if size < 8 * len(joint):
            is_used = np.bincount(joint, minlength=size) > 0
            joint = joint if is_used.all() else (np.cumsum(is_used) - 1)[joint]
            size = int(is_used.sum())
        else:
            used, joint = np.unique_inverse(joint)
            size = len(used)
        if size == len(joint):  # all differ already, and the rest cannot reorder them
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
