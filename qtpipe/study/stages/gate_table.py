"""The table of a repeated gate's coverage: apart from the scores, so an edit refits nothing."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.data.storage.hdf5 import Record

GATE_QUANTITIES = (
    *("fidelity", "with_slow_noise", "virtual_z_fidelity", "unitarity", "coherent", "incoherent"),
    *("angles", "damping", "dephasing", "other", "leakage", "seepage"),
)
_CELL_COLUMNS = ("qubits", "gate", "infidelity", "apparatus_error", "shots", "fault", "strength")
_Z = 1.96
_ROUNDING = 1e-12


def gate_rows(records: Iterable[Record]) -> Iterator[dict[str, Any]]:
    for record in records:
        spec = record.parameters["spec"]
        head = {key: spec[key] for key in _CELL_COLUMNS} | {"fault": spec["fault"] or "none"}
        head["repeats"] = " ".join(map(str, spec["repeats"]))
        yield from (head | row for row in summarise_scores(record.arrays))


def summarise_scores(scores: Mapping[str, Array]) -> Iterator[dict[str, Any]]:
    """A row for each quantity that some report had."""
    is_warned = scores["warnings"] != b""
    of_the_cell = {
        "data_sets": len(is_warned),
        "failed_fit": float(np.mean(~scores["consistent"])),
        "warned": float(is_warned.mean()),
        "silently_wrong": float(np.mean(~_covers(scores["fidelity"]) & ~is_warned)),
    }
    for name in filter(scores.__contains__, GATE_QUANTITIES):
        _, truth, value, stderr, low, high = scores[name].T
        bias, width = float(np.mean(value - truth)), float(np.mean(high - low))
        least = 2 * _Z * float(scores["cramer_rao"].mean())
        yield {
            "quantity": name,
            "intervals": len(truth),
            "bias": bias,
            "bias_in_stderrs": bias / float(stderr.mean()) if stderr.any() else np.nan,
            "coverage": float(_covers(scores[name]).mean()),
            "width": width,
            "width_over_bound": width / least if name == "fidelity" else np.nan,
        } | of_the_cell


def _covers(entries: Array) -> Array:
    _, truth, _, _, low, high = entries.T
    return (low - _ROUNDING <= truth) & (truth <= high + _ROUNDING)
