"""The risks, paired differences and slopes as small LaTeX tables, one for each loss and panel."""

import csv
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from qtpipe.core.states.losses import LOSSES
from qtpipe.study.plots.latex import BookTable, Number, escaped, in_units, shortest_unit
from qtpipe.study.stages.cells import HAAR
from qtpipe.study.stages.table_files import full_names
from qtpipe.study.stages.variants import (
    as_text,
    base_name,
    swept_values,
    value_labels,
    variant_label,
)

Row = dict[str, str]
_BOUND = "Fisher"


class Setup(NamedTuple):
    """What the captions need of the config."""

    labels: Mapping[str, str]  # of the designs that are not the user's own
    fixed_states: list[str]  # those that are random, and drawn once for all runs
    fixed_designs: list[str]


class _Kind(NamedTuple):
    column: str
    opening: str  # of the caption
    is_scaled: bool = True


_KINDS = {
    "risks": _Kind("mean", "{loss}{unit}: the mean over {runs}"),
    "paired": _Kind(
        "difference",
        "{loss}{unit}: that of {baseline}, and how much each other estimator's "
        "exceeds it on the same counts, as means over {runs}",
    ),
    "slopes": _Kind(
        "slope",
        "{loss}: the slope of the logarithm of its mean against that of the shots, by "
        "least squares over {points} numbers of shots, each with {runs}",
        is_scaled=False,
    ),
}


def paper_tables(paths: Mapping[str, str], setup: Setup) -> dict[str, str]:
    """The text of each file, by its name. `paths` has the CSV file of each kind of table."""
    rows = {kind: _read(paths[kind]) for kind in _KINDS}
    unconverged = {
        key for row in rows["risks"] if row["unconverged"] != "0" for key in _curve_and_point(row)
    }
    order = list(dict.fromkeys(row["estimator"] for row in rows["risks"]))
    files: dict[str, str] = defaultdict(str)
    for kind, own in rows.items():
        for (name, baseline), panel in _grouped(own, _panel_of).items():
            stem = f"{kind}_{name}"
            label = f"tab:{stem}" + (f":{_plain(baseline)}" if stem in files else "")
            files[stem] += _table(kind, panel, label, order, setup, unconverged).latex()
    return {f"{stem}.tex": text for stem, text in files.items()}


def document(paths: list[str]) -> str:
    """All these tables, to compile and look through."""
    lines = [
        r"\documentclass{article}",
        r"\usepackage[margin=1in]{geometry}",
        r"\usepackage{booktabs}",
        r"\begin{document}",
        "The tables of a simulation study.",
    ]
    # LaTeX holds back only so many floats.
    for index, path in enumerate(paths, 1):
        lines += [rf"\input{{{path}}}", *([] if index % 6 else [r"\clearpage"])]
    return "\n".join([*lines, r"\end{document}", ""])


def _read(path: str) -> list[Row]:
    with Path(path).open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    for row in (x for x in rows if "variant" in x):
        row["state"], row["design"], row["estimator"] = full_names(row["variant"])
    return rows


def _grouped(
    rows: list[Row], key: Callable[[Row], tuple[str, ...]]
) -> dict[tuple[str, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _shots(row: Row) -> str:
    """As in the name of a cell. A slope has none."""
    if row.get("total_shots"):
        return f"N{row['total_shots']}"
    return f"m{row['shots']}" if "shots" in row else ""


def _panel_of(row: Row) -> tuple[str, str]:
    """The name of its file, and any baseline, which is another where the chosen one declined."""
    parts = row["loss"], f"n{row['qubits']}", base_name(row["design"]), _shots(row)
    return "_".join(filter(None, parts)), row.get("baseline", "")


def _plain(variant: str) -> str:
    return variant.replace("@", "_").replace("~", "-")


def _line_of(row: Row) -> tuple[str, str, str]:
    return row["state"], row["rank"] if row["state"] == HAAR else "", row["design"]


def _curve_and_point(row: Row) -> list[tuple[str, ...]]:
    curve = (row["loss"], row["qubits"], *_line_of(row), row["estimator"])
    return [(*curve, ""), (*curve, _shots(row))]


def _table(
    kind: str,
    panel: list[Row],
    label: str,
    order: list[str],
    setup: Setup,
    unconverged: set[tuple[str, ...]],
) -> BookTable:
    names = sorted({row["estimator"] for row in panel}, key=order.index)
    names.sort(key=lambda name: (name != panel[0].get("baseline"), name == _BOUND))
    stubs, numbers, by_rank = [], [], all(row["state"] == HAAR for row in panel)
    for rows in _grouped(panel, _line_of).values():
        found = {
            x["estimator"]: _number(kind, x, _curve_and_point(x)[1] in unconverged) for x in rows
        }
        stubs.append(_names_of(rows[0], by_rank))
        numbers.append([found.get(name) for name in names])
    stub = list(dict.fromkeys(heading for own in stubs for heading in own))
    given = [x for row in numbers for x in row if x]
    unit = shortest_unit(given) if _KINDS[kind].is_scaled else 0
    has_gaps = len(given) < len(names) * len(numbers)
    sentences = [_opening(kind, panel, setup, unit), *_notes(panel, given, has_gaps, setup)]
    lines = [([own.get(x, "") for x in stub], row) for own, row in zip(stubs, numbers, strict=True)]
    return BookTable(" ".join(sentences), label, stub, [*map(_heading, names)], lines, unit)


def _number(kind: str, row: Row, is_unconverged: bool) -> Number | None:
    mark = r"\dagger" if is_unconverged else ""
    if row["estimator"] == row.get("baseline"):
        return Number(float(row["baseline_mean"]), mark=mark)
    if not (value := row[_KINDS[kind].column]):
        return None
    if kind == "paired" and (float(row["low"]) > 0 or float(row["high"]) < 0):
        mark = f"*{mark}"
    return Number(float(value), float(row["stderr"]), mark)


def _heading(estimator: str) -> list[str]:
    return ["Bound"] if estimator == _BOUND else [base_name(estimator), *value_labels(estimator)]


def _names_of(row: Row, by_rank: bool) -> dict[str, str]:
    """What sets a line apart, by the heading of its column."""
    state = f"rank {row['rank']}" if row["state"] == HAAR else variant_label(row["state"])
    names = {"Rank": row["rank"]} if by_rank else {"State": state}
    return names | {key: as_text(x) for key, x in swept_values(row["design"]).items()}


def _opening(kind: str, panel: list[Row], setup: Setup, unit: int) -> str:
    first, runs = panel[0], max(int(row["runs"]) for row in panel)
    loss, design, qubits = first["loss"], base_name(first["design"]), first["qubits"]
    points = sorted({int(row.get("points", 0)) for row in panel})
    text = _KINDS[kind].opening.format(
        loss=LOSSES[loss].label if loss in LOSSES else f"The loss {escaped(loss)}",
        unit=in_units(unit),
        runs=f"{runs:,} simulated data set{'' if runs == 1 else 's'}",
        baseline=escaped(variant_label(first.get("baseline", ""))),
        points=" or ".join(map(str, points)),
    )
    parts = [f"{qubits} qubit{'' if qubits == '1' else 's'}"]
    parts.append(setup.labels.get(design, f"the measurement {escaped(design)}"))
    if shots := _shots(first):
        parts.append(f"{int(shots[1:]):,} shots {'in all' if shots[0] == 'N' else 'per setting'}")
    return f"{text}, for {', '.join(parts[:-1])} and {parts[-1]}."


def _notes(panel: list[Row], given: list[Number], has_gaps: bool, setup: Setup) -> Iterator[str]:
    states = {base_name(row["state"]) for row in panel}
    if any(x.error > 0 for x in given):
        assumed = ", if the curve is straight" if "slope" in panel[0] else ""
        yield f"Parentheses hold the standard error in the last digits{assumed}."
    if HAAR in states:
        yield "Each rank has one state, with random eigenvectors and equal eigenvalues."
    if fixed := [escaped(x) for x in setup.fixed_states if x in states]:
        yield f"One draw of {' and of '.join(fixed)} serves all the data sets."
    if base_name(panel[0]["design"]) in setup.fixed_designs:
        yield "One draw of the design serves all the data sets."
    if any(row["estimator"] == _BOUND for row in panel):
        yield r"Bound is the Cram\'er--Rao bound for unbiased estimators that know the rank."
    if any("*" in x.mark for x in given):
        yield r"$^*$The 95\% interval excludes zero, with no allowance for the number of tests."
    if any("dagger" in x.mark for x in given):
        yield r"$^\dagger$Some fits did not converge."
    if has_gaps:
        yield "A dash means that there is no result."
