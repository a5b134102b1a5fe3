"""A series of reports as one table, for the terminal, the page, the app and summary.csv."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from qtpipe.analysis.cuts import cut_sentences, cut_text
from qtpipe.analysis.leading import leading_entries, superseded
from qtpipe.analysis.paragraph import (
    INPUTS_ARE_EXACT,
    MODELS,
    correction_sentences,
    randomised_sentence,
    subject_of,
)
from qtpipe.analysis.post_selection import share_text
from qtpipe.analysis.rounding import TableCell, value_cell
from qtpipe.errors import listed
from qtpipe.show.reports.summary import (
    QUANTITIES,
    leading_label,
    quantity_cell,
    quantity_label,
    reading_lines,
)

Series = dict[str, Any]
_SHOWN = (
    "fidelity",
    "purity",
    "concurrence",
    "negativity",
    "process_fidelity",
    "average_fidelity",
    "unitarity",
)
_MOST_NAMED = 20  # data sets in one message; summary.csv has each one's own
_OF_NO_METHOD = (
    *("ls_fidelity", "unbiased_fidelity", "unconditional_fidelity"),
    *("unbiased_purity", "renyi_entropy"),
)
_MOST_CORRECTIONS = 6


def label_text(entry: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {text}" for name, text in entry["labels"].items())


def label_names(series: Series) -> list[str]:
    return list(dict.fromkeys(name for entry in series["datasets"] for name in entry["labels"]))


def series_table(series: Series) -> tuple[list[str], list[list[TableCell]]]:
    """A header, and a row of cells for each data set and method."""
    names, fitted = label_names(series), _fitted(series)
    estimates = [x for entry in fitted for x in entry["estimates"].values()]
    leading = list(dict.fromkeys(key for entry in fitted for key in leading_entries(entry)))
    known = {key for estimate in estimates for key in estimate} - superseded(fitted)
    known -= {"negativity"} if all("concurrence" in x for x in estimates) else set()
    shown = [key for key in _SHOWN if key in known]
    observables = list(dict.fromkeys(x["name"] for e in fitted for x in e.get("observables", [])))
    conditions = ["Target"] if len(set(map(_target_name, fitted))) > 1 else []
    is_selected = any("post_selection" in entry for entry in fitted)
    conditions += ["Trials kept"] if is_selected else []
    rows = []
    for entry, method, estimate in _rows(series):
        known_of = {"Target": _target_name(entry), "Trials kept": _kept_text(entry)}
        row = [(entry["labels"].get(name, ""), "") for name in names]
        row += [(text, "") for text in (*map(known_of.__getitem__, conditions), method)]
        row += [value_cell(leading_entries(entry).get(key, {})) for key in leading]
        row += [quantity_cell(estimate, key) for key in shown]
        own = {x["name"]: x for x in entry.get("observables", [])}
        row += [value_cell(own.get(name, {})) for name in observables]
        rows.append([*row, (_verdict(entry), "")])
    quantities = [leading_label(key, is_selected) for key in leading]
    # Marginals have other qubits on the two sides of each cut, which the remarks explain.
    same_cut = fitted[0] if len({str(x.get("cut", {}).get("sides")) for x in fitted}) == 1 else {}
    quantities += [quantity_label(key, same_cut) for key in shown]
    return [*names, *conditions, "Method", *quantities, *observables, "Fit"], rows


def _verdict(entry: dict[str, Any]) -> str:
    if "error" in entry:
        return "ERROR"
    numbers = [*leading_entries(entry).values(), *entry.get("observables", [])]
    if any("impossible_by" in x for x in numbers):
        return "IMPOSSIBLE"
    test = entry.get("goodness_of_fit")
    return ("ok" if test["consistent"] else "MISFIT") if test else ""


def _target_name(entry: dict[str, Any]) -> str:
    return str(entry.get("target", {}).get("name", ""))


def _kept_share(entry: dict[str, Any]) -> float | None:
    """None if it is not known."""
    return entry.get("post_selection", {"share": 1}).get("share") if "estimates" in entry else None


def _kept_text(entry: dict[str, Any]) -> str:
    share = _kept_share(entry)
    return "not known" if share is None else "all" if share == 1 else share_text(share)


def _conditions(fitted: list[dict[str, Any]]) -> list[str]:
    """The target, the selection, the corrections and the cut, each once if all share it."""
    targets = set(map(_target_name, fitted))
    lines = [f"The target is {name}." for name in targets if name and len(targets) == 1]
    if any("post_selection" in entry for entry in fitted):
        lines.append("The results are post-selected, on the share of the trials that is shown.")
    owners = defaultdict(list)
    for entry in fitted:
        owners[" ".join(correction_sentences(entry))].append(label_text(entry))
    if len(owners) == 1:
        lines += filter(None, owners)
    else:
        lines += [
            f"For {listed(x, 3)}: {text}" for text, x in [*owners.items()][:_MOST_CORRECTIONS]
        ]
    if len(owners) > _MOST_CORRECTIONS:
        lines.append("The corrections of the others are in summary.csv, which --out writes.")
    cuts = {sentence for entry in fitted for sentence in cut_sentences(entry)[:1]}
    if len(cuts) > 1:
        cuts = {"Entanglement is between the first half of the qubits, rounded down, and the rest."}
    return [*lines, *cuts]


def series_remarks(series: Series) -> list[str]:
    fitted = _fitted(series)
    lines = _conditions(fitted)
    if any(entry["bootstrap"] or leading_entries(entry) for entry in fitted):
        lines.append(f"Brackets are {100 * fitted[0]['confidence']:g}% intervals.")
    if fitted and subject_of(fitted[0]) == "channel":
        lines.append(f"{MODELS[fitted[0]['model']]} {INPUTS_ARE_EXACT}")
    lines += [randomised_sentence(entry) for entry in fitted if entry.get("randomised")][:1]
    if not all(entry.get("goodness_of_fit", {}).get("calibrated", True) for entry in fitted):
        lines.append("The fit test made no refits, so it is lenient.")
    owners = defaultdict(list)
    for entry in fitted:
        caveats = [f"{text[0].upper()}{text[1:]}." for text in entry.get("caveats", [])]
        for line in caveats + (reading_lines(entry["reading"]) if "reading" in entry else []):
            owners[line].append(label_text(entry))
    for line, labels in owners.items():
        lines.append(line if len(labels) == len(fitted) else f"For {listed(labels, 3)}: {line}")
    notes = (entry.get("target", {}).get("note") for entry in fitted)
    return lines + [f"The target: {note}." for note in dict.fromkeys(filter(None, notes))]


def series_messages(series: Series) -> list[str]:
    """Errors and warnings, each once, with the data sets that it concerns."""
    owners = defaultdict(list)
    for entry in series["datasets"]:
        error = [f"not estimated: {entry['error']}"] if "error" in entry else []
        for message in error + entry.get("warnings", []):
            owners[message].append(label_text(entry))
    everywhere = len(series["datasets"])

    def named(labels: list[str]) -> str:
        more = len(labels) - _MOST_NAMED
        return "; ".join(labels[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)

    return [
        message if len(labels) == everywhere > 1 else f"{named(labels)}: {message}"
        for message, labels in owners.items()
    ]


def summary_csv(series: Series) -> str:
    rows = []
    for entry, method, estimate in _rows(series):
        row = {"method": method, "counts": entry.get("total_counts")}
        intervals = estimate.get("intervals", {})
        triples = [(key, estimate.get(key), intervals.get(key)) for key in QUANTITIES]
        named = [{"name": key} | entry[key] for key in _OF_NO_METHOD if key in entry]
        triples += [
            (x["name"], x["value"], x["interval"]) for x in named + entry.get("observables", [])
        ]
        for key, value, interval in triples:
            if value is not None:
                low, high = interval or (None, None)
                row |= {key: value, f"{key}_low": low, f"{key}_high": high}
        if "undetermined" in estimate:
            row["not_determined"] = " ".join(estimate["undetermined"])
        last = {
            "p_value": entry.get("goodness_of_fit", {}).get("p_value"),
            "warnings": "; ".join(entry.get("warnings", [])),
            "error": entry.get("error"),
            "target": _target_name(entry),
            "corrections": "; ".join(entry.get("corrections", [])),
            "kept_share": _kept_share(entry),
            "cut": cut_text(entry),
        }
        rows.append((entry["labels"], row, last))
    keys = [*dict.fromkeys(key for _, row, _ in rows for key in row), *rows[0][2]]
    names, buffer = label_names(series), io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_as_text, [*(f"{x} (label)" if x in keys else x for x in names), *keys]))
    for labels, row, last in rows:
        cells = [*map(labels.get, names), *map((row | last).get, keys)]
        writer.writerow(map(_as_text, cells))
    return buffer.getvalue()


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run text that starts as a formula does; an apostrophe stops that."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return cell if re.fullmatch(r"[-+][\d.]+([eE][-+]?\d+)?", cell) else f"'{cell}"
    return cell


def _fitted(series: Series) -> list[dict[str, Any]]:
    return [entry for entry in series["datasets"] if "estimates" in entry]


def _rows(series: Series) -> Iterator[tuple[dict[str, Any], str, dict[str, Any]]]:
    for entry in series["datasets"]:
        for method, estimate in (entry.get("estimates") or {"": {}}).items():
            yield entry, method, estimate
