"""A series of results as one table, for the terminal, the page, the app and summary.csv."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.paragraph import correction_sentences, percent, randomised_sentence
from qtpipe.analysis.post_selection import share_text
from qtpipe.analysis.results import MethodResult, Result, SeriesEntry, SeriesResult
from qtpipe.analysis.rounding import TableCell
from qtpipe.errors import listed
from qtpipe.show.reports.summary import reading_lines

_MOST_NAMED = 20  # data sets in one message; summary.csv has each one's own
_MOST_CORRECTIONS = 6


def superseded(results: list[Result]) -> set[str]:
    """The quantities whose unbiased value replaces the method's own, if there is one method."""
    if not results or any(len(result.estimates) > 1 for result in results):
        return set()
    return set.intersection(*(set(result.leading()) for result in results))


def series_table(series: SeriesResult) -> tuple[list[str], list[list[TableCell]]]:
    """A header, and a row of cells for each data set and method."""
    names, results = _label_names(series), series.results
    is_selected = any(result.post_selection for result in results)
    leading = {name: x.full_label(is_selected) for y in results for name, x in y.leading().items()}
    shown = _columns(results)
    observables = _distinct(x.name for result in results for x in result.observables or [])
    conditions = {"Target": _target_name} if len(set(map(_target_name, results))) > 1 else {}
    conditions |= {"Trials kept": _kept_text} if is_selected else {}
    rows = []
    for entry, method, estimate in _rows(series):
        result = entry.result
        texts = [entry.labels.get(name, "") for name in names]
        texts += [*(text_of(result) for text_of in conditions.values()), method]
        own = {name: x.quantity for name, x in result.leading().items()} if result else {}
        found = [*map(own.get, leading), *(estimate and estimate.quantity(x) for x in shown)]
        found += map(_observables(result).get, observables)
        cells = [x.in_table() if x else ("", "") for x in found]
        rows.append([*((text, "") for text in texts), *cells, (_verdict(result), "")])
    quantities = [*leading.values(), *shown.values(), *observables]
    return [*names, *conditions, "Method", *quantities, "Fit"], rows


def _columns(results: list[Result]) -> dict[str, str]:
    """The labels of the methods' own quantities. One that differs between data sets is plain."""
    estimates = [x for result in results for x in result.estimates.values()]
    wanted = {name for x in estimates for name in x.main_names()} - superseded(results)
    columns = {}
    for name, plain in {k: x for result in results for k, x in result.labels.items()}.items():
        if name in wanted and any(x.quantity(name) for x in estimates):
            own = {x.label(name) if name in x.labels else plain for x in results}
            columns[name] = own.pop() if len(own) == 1 else plain
    return columns


def _verdict(result: Result | None) -> str:
    if not result:
        return "ERROR"
    if any(x.impossible_by for x in [*result.quantities().values(), *(result.observables or [])]):
        return "IMPOSSIBLE"
    return result.verdict()


def _observables(result: Result | None) -> dict[str, Quantity]:
    return {x.name: x for x in result.observables or []} if result else {}


def _target_name(result: Result | None) -> str:
    return result.target.name if result and result.target else ""


def _kept_share(result: Result | None) -> float | None:
    """None if it is not known."""
    if not result:
        return None
    return result.post_selection.share if result.post_selection else 1


def _kept_text(result: Result | None) -> str:
    share = _kept_share(result)
    return "not known" if share is None else "all" if share == 1 else share_text(share)


def series_remarks(series: SeriesResult) -> list[str]:
    results = series.results
    targets = set(map(_target_name, results))
    lines = [f"The target is {name}." for name in targets if name and len(targets) == 1]
    if any(result.post_selection for result in results):
        lines.append("The results are post-selected, on the share of the trials that is shown.")
    lines += _on_corrections(series)
    for kind in _distinct(map(type, results)):
        lines += kind.definitions([result for result in results if type(result) is kind])
    if any(result.bootstrap or result.leading() for result in results):
        lines.append(f"Brackets are {percent(results[0])} intervals.")
    lines += _distinct(" ".join(result.assumptions()) for result in results)
    lines += _distinct(randomised_sentence(x.words.drawn) for x in results if x.randomised)
    if any(x.goodness_of_fit and not x.goodness_of_fit.calibrated for x in results):
        lines.append("The fit test made no refits, so it is lenient.")
    owners = _owners(series, lambda x: x.caveat_sentences() + reading_lines(x.reading))
    for line, names in owners.items():
        lines.append(line if len(names) == len(results) else f"For {listed(names, 3)}: {line}")
    lines += _distinct(
        f"The target: {x.target.note}." for x in results if x.target and x.target.note
    )
    return list(filter(None, lines))


def _on_corrections(series: SeriesResult) -> list[str]:
    owners = _owners(series, lambda result: [" ".join(correction_sentences(result))])
    if len(owners) == 1:
        return [*owners]
    lines = [f"For {listed(x, 3)}: {text}" for text, x in [*owners.items()][:_MOST_CORRECTIONS]]
    if len(owners) > _MOST_CORRECTIONS:
        lines.append("The corrections of the others are in summary.csv, which --out writes.")
    return lines


def series_messages(series: SeriesResult) -> list[str]:
    """Errors and warnings, each once, with the data sets that it concerns."""

    def named(names: list[str]) -> str:
        text, more = "; ".join(names[:_MOST_NAMED]), len(names) - _MOST_NAMED
        return f"{text} and {more:,} more" if more > 0 else text

    return [
        message if len(names) == len(series.datasets) > 1 else f"{named(names)}: {message}"
        for message, names in _owners(series, lambda x: x.warnings, with_errors=True).items()
    ]


def _owners(
    series: SeriesResult, texts_of: Callable[[Result], list[str]], with_errors: bool = False
) -> dict[str, list[str]]:
    """Each text, with the names of the data sets that have it."""
    owners = defaultdict(list)
    for entry in series.datasets:
        errors = [f"not estimated: {entry.error}"] if with_errors else []
        for text in texts_of(entry.result) if entry.result else errors:
            owners[text].append(entry.name)
    return owners


def summary_csv(series: SeriesResult) -> str:
    rows = []
    for entry, method, estimate in _rows(series):
        result = entry.result
        row = {"method": method, "counts": result.total_counts if result else None}
        test = result.goodness_of_fit if result else None
        last = {
            "p_value": test.p_value if test else None,
            "warnings": "; ".join(result.warnings) if result else "",
            "error": entry.error,
            "target": _target_name(result),
            "corrections": "; ".join(result.corrections or []) if result else "",
            "kept_share": _kept_share(result),
            "cut": result.cut_text() if result else "",
        }
        rows.append((entry.labels, row | (_numbers(result, estimate) if result else {}), last))
    keys = [*dict.fromkeys(key for _, row, _ in rows for key in row), *rows[0][2]]
    names, buffer = _label_names(series), io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_as_text, [*(f"{x} (label)" if x in keys else x for x in names), *keys]))
    for labels, row, last in rows:
        cells = [*map(labels.get, names), *map((row | last).get, keys)]
        writer.writerow(map(_as_text, cells))
    return buffer.getvalue()


def _numbers(result: Result, estimate: MethodResult | None) -> dict[str, Any]:
    own = {name: x for name in result.labels if estimate and (x := estimate.quantity(name))}
    cells: dict[str, Any] = {}
    every = own | result.quantities() | result.further_columns() | _observables(result)
    for name, quantity in every.items():
        low, high = quantity.interval or (None, None)
        cells |= {name: quantity.value, f"{name}_low": low, f"{name}_high": high}
    if estimate and estimate.undetermined:
        cells["not_determined"] = " ".join(estimate.undetermined)
    return cells


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run text that starts as a formula does; an apostrophe stops that."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return cell if re.fullmatch(r"[-+][\d.]+([eE][-+]?\d+)?", cell) else f"'{cell}"
    return cell


def _distinct(items: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(items))


def _label_names(series: SeriesResult) -> list[str]:
    return _distinct(name for entry in series.datasets for name in entry.labels)


def _rows(series: SeriesResult) -> Iterator[tuple[SeriesEntry, str, MethodResult | None]]:
    for entry in series.datasets:
        if entry.result and entry.result.estimates:
            yield from ((entry, method, x) for method, x in entry.result.estimates.items())
        else:
            yield entry, "", None
