"""How far each count is from its mean, as twice a log-likelihood ratio."""

import numpy as np

from qtpipe.core.numerics.linalg import Array


def row_deviances(table: Array, means: Array) -> Array:
    means = np.maximum(means, 1e-30)
    return np.maximum(2 * (table * np.log(np.maximum(table, 1e-300) / means) - table + means), 0)
