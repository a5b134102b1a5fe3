"""The numbers that a report leads with. They have no bias, and belong to no one estimator."""

from typing import Any

import numpy as np

from qtpipe.core.channels.quantities import average_fidelity

Entry = dict[str, Any]  # with a `value` and an `interval`


def leading_entries(report: dict[str, Any]) -> dict[str, Entry]:
    """By the names that an estimate has for them. A stored report may have none."""
    found = _of_the_kept_shots(report)
    if unconditional := report.get("unconditional_fidelity"):
        name = "process_fidelity" if "model" in report else "fidelity"
        found[f"unconditional_{name}"] = unconditional
    return found


def _of_the_kept_shots(report: dict[str, Any]) -> dict[str, Entry]:
    fidelity = report.get("unbiased_fidelity")
    if "model" not in report:
        found = {"fidelity": fidelity, "purity": report.get("unbiased_purity")}
        found["renyi_entropy"] = report.get("renyi_entropy")
        return {name: entry for name, entry in found.items() if entry}
    if not fidelity:
        return {}
    estimates = report["estimates"].values()
    if report["model"] == "lossy" and not any("average_fidelity" in x for x in estimates):
        return {"process_fidelity": fidelity}  # to a target that may not be unitary
    numbers = np.array([fidelity["value"], *fidelity["interval"]])
    value, *interval = average_fidelity(numbers, report["dimension"]).tolist()
    average = {"value": value, "interval": interval}
    average |= {key: fidelity[key] for key in fidelity.keys() & {"impossible_by"}}
    return {"process_fidelity": fidelity, "average_fidelity": average}


def superseded(reports: list[dict[str, Any]]) -> set[str]:
    """What a series need not show for its method too. With several, they are there to compare."""
    if not reports or any(len(report["estimates"]) > 1 for report in reports):
        return set()
    return set.intersection(*(set(leading_entries(report)) for report in reports))


def is_left_open(estimate: dict[str, Any]) -> bool:
    """Whether it comes from a design that does not determine the state or the channel."""
    return "spectrum" in estimate.get("undetermined", ())


def shows_resampled_intervals(report: dict[str, Any]) -> bool:
    """Not if the design leaves all else open, and the fidelity merely has the unbiased interval."""
    estimates, leading = report["estimates"].values(), leading_entries(report).keys()
    is_open = any(map(is_left_open, estimates))
    # The entries of the matrix have intervals too, which no table shows.
    has_own = any(x.get("intervals", {}).keys() - {*leading, "rho"} for x in estimates)
    has_ranges = not all(x["unbiased"] for x in report.get("observables", []))
    return bool(report["bootstrap"]) and (not is_open or has_own or has_ranges)
