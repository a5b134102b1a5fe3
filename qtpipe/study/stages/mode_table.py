"""The table of a mode's coverage: apart from the scores, so an edit refits nothing."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.data.storage.hdf5 import Record

MODE_QUANTITIES = (
    *("fidelity", "purity", "mean_photons", "photon_numbers", "parity", "negativity"),
    *("wigner_minimum", "squeezing", "antisqueezing", "contrast", "offset"),
)
_ROUNDING = 1e-5  # of the truths, which are of states that are cut off too


def mode_rows(records: Iterable[Record]) -> Iterator[dict[str, Any]]:
    for record in records:
        head = {key: record.parameters[key] for key in ("name", "state", "transmission")}
        head = {"experiment": head.pop("name")} | head
        yield from (head | row for row in summarise_mode(record.arrays))


def summarise_mode(scores: Mapping[str, Array]) -> Iterator[dict[str, Any]]:
    """A row for each quantity."""
    of_the_cell = {
        "data_sets": len(scores["seeds"]),
        "levels": float(scores["levels"].mean()),
        "ml_fidelity_bias": float(np.mean(scores["ml_fidelity"] - scores["fidelity"][:, 0])),
        "p_below_5_percent": float(np.mean(scores["p_value"] < 0.05)),
        "warned": float(np.mean(scores["warnings"] != b"")),
    }
    for name in filter(scores.__contains__, MODE_QUANTITIES):
        truth, value, low, high = scores[name].T
        covers = (low - _ROUNDING <= truth) & (truth <= high + _ROUNDING)
        yield {
            "quantity": name,
            "intervals": len(truth),
            "coverage": float(covers.mean()),
            "width": float(np.mean(high - low)),
            "bias": float(np.mean(value - truth)),
            "scatter": float(np.std(value - truth)),
        } | of_the_cell
