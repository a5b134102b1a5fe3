"""What a sweep varies, and which cells a figure of risk against each of those keys shows."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from qtpipe.core.designs.families import FAMILIES, count_settings, family_of
from qtpipe.study.planning.sections.sweep import Measurement
from qtpipe.study.planning.sweep import Sweep
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.variants import base_name, swept_values, variant_label, without_key


class SweptAxis(NamedTuple):
    name: str  # in the figure's file name
    role: str  # state, design or estimator
    key: str
    cells: list[Cell]


def swept_axes(sweep: Sweep, cells: list[Cell], main_design: str) -> Iterator[SweptAxis]:
    """Of these `cells`. A key of a state or an estimator is shown for the main design."""
    named = {"state": sweep.states, "design": sweep.designs, "estimator": sweep.estimators}
    keys = dict.fromkeys(
        (role, k) for role, xs in named.items() for x in xs for k in swept_values(x)
    )
    keys.pop(("design", "settings"), None)
    in_series = {name for series in settings_series(sweep).values() for name in series}
    uses = Counter([*(key for _, key in keys), "settings"])
    if in_series:
        yield SweptAxis(
            "settings", "design", "settings", [x for x in cells if x.design in in_series]
        )
    for role, key in keys:
        shown = [x for x in cells if role == "design" or x.design == main_design]
        shown = [x for x in shown if role == "estimator" or key in swept_values(getattr(x, role))]
        yield SweptAxis(key if uses[key] == 1 else f"{role}_{key}", role, key, shown)


def settings_series(sweep: Sweep) -> dict[str, list[str]]:
    """The designs that differ only in their number of settings, by a label for each such series."""
    alike = defaultdict(list)
    for name in sweep.designs:
        found = sweep.measurement(name)
        rest = found.model_dump(exclude={"kind", "settings", "redraw", "params"})
        params = {key: x for key, x in found.params.items() if key != "settings"}
        alike[found.kind.rstrip("0123456789"), repr(rest), repr(params)].append(name)
    series = [part for names in alike.values() for part in _without_repeats(sweep, names)]
    return {_label(sweep, names): names for names in series if len(names) > 1}


def _without_repeats(sweep: Sweep, names: list[str]) -> list[list[str]]:
    """Two designs with one number of settings cannot be on one curve, so those are split."""
    found = {name: sweep.measurement(name) for name in names}
    if len({_size(x, max(sweep.config.qubits)) for x in found.values()}) == len(names):
        return [names]
    groups = defaultdict(list)
    for name, measurement in found.items():
        own_list = base_name(name) if "settings" in swept_values(name) else ""
        groups[own_list, measurement.redraw].append(name)
    return list(groups.values())


def _size(measurement: Measurement, qubits: int) -> object:
    if measurement.file:
        return repr(measurement.params.get("settings"))
    return measurement.settings or count_settings(measurement.kind, qubits)


def _label(sweep: Sweep, names: list[str]) -> str:
    if not any(base_name(name) in sweep.config.measurements for name in names):
        return FAMILIES[family_of(names[0])].label
    return ", ".join(dict.fromkeys(variant_label(without_key(x, "settings")) for x in names))
