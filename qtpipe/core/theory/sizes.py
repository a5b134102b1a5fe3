"""The check of d, r and N that the formulas share."""

from qtpipe.errors import whole_number


def check_sizes(dimension: int, rank: int = 1, samples: int = 1) -> tuple[int, int, int]:
    d = whole_number(dimension, "dimension", 2)
    return d, whole_number(rank, "rank", 1, d), whole_number(samples, "samples", 1)
