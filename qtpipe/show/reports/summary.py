"""A result as rows and sentences, shared by the terminal, the page and the app."""

from qtpipe.analysis.entries import FitTest, Reading
from qtpipe.analysis.paragraph import (
    correction_sentences,
    percent,
    selection_sentences,
)
from qtpipe.analysis.post_selection import selection_phrase
from qtpipe.analysis.results import MethodResult, Result
from qtpipe.analysis.rounding import TableCell, cell, fixed, upper_bound
from qtpipe.errors import listed, p_text

_IMPOSSIBLE = "IMPOSSIBLE: see the warning"
_OPENING_OBSERVABLES = 3
Remarked = tuple[str, TableCell, str]  # a label, a cell and a remark


def headline(result: Result) -> str:
    parts = [result.data_phrase()]
    if result.target and result.target.name:
        parts.append(f"target {result.target.name}")
    if result.post_selection:
        parts.append(selection_phrase(result.post_selection))
    return "; ".join(parts)


def key_numbers(result: Result) -> list[tuple[str, TableCell]]:
    """The few numbers to open with, each rounded to its error."""
    observables = [(x.name, x) for x in (result.observables or [])[:_OPENING_OBSERVABLES]]
    return [(label, x.to_quote()) for label, x in [*result.opening().items(), *observables]]


def leading_rows(result: Result) -> list[Remarked]:
    """What to quote."""
    rows, is_selected = [], result.post_selection is not None
    for leading in result.leading().values():
        quantity = leading.quantity
        has_interval = quantity.interval and not quantity.undetermined
        notes = [f"{percent(result)} interval"] if has_interval else []
        if quantity.stderr is not None:
            notes.append(f"standard error {quantity.stderr:.2g}")
        if quantity.impossible_by:
            notes.append(_IMPOSSIBLE)
        if leading.is_doubtful and not quantity.undetermined:
            notes.append("DISTRUST: see the warning")
        rows.append((leading.full_label(is_selected), quantity.in_table(), "; ".join(notes)))
    return rows


def observable_rows(result: Result) -> list[Remarked]:
    return [
        (x.name, x.in_table(), _IMPOSSIBLE if x.impossible_by else x.remark)
        for x in result.observables or []
    ]


def summary_rows(result: Result) -> list[tuple[str, list[TableCell]]]:
    """(label, a cell for each method)."""
    columns = [_cells(estimate, result) for estimate in result.estimates.values()]
    rows = [(label, [x[label] for x in columns]) for label in (columns[0] if columns else ())]
    return [(label, row) for label, row in rows if any(map(any, row))]


def _cells(estimate: MethodResult, result: Result) -> dict[str, TableCell]:
    cells, leading = {}, result.leading()
    for name, label in result.labels.items():
        quantity = estimate.quantity(name)
        cells[result.label(name)] = quantity.in_table() if quantity else ("", "")
        if name not in leading:  # an unbiased value leaves no use for a debiased one
            without_unit = label.partition(" (")[0]
            cells[f"{without_unit}, debiased"] = cell(quantity.debiased if quantity else None)
    likelihood = estimate.log_likelihood
    return (
        cells
        | estimate.further_rows()
        | {
            "Log-likelihood": ("" if likelihood is None else fixed(likelihood, 2), ""),
            "Optimality gap": (gap_text(estimate.gap, estimate.converged), ""),
            "Seconds": (f"{estimate.seconds:.3f}", ""),
        }
    )


def gap_text(gap: float | None, converged: bool) -> str:
    bound = "no bound" if gap is None else upper_bound(gap, 2)
    return bound if converged else f"{bound} (unconverged)"


def remarks(result: Result) -> list[str]:
    """The paragraphs below the table."""
    lines = [" ".join(x(result)) for x in (selection_sentences, correction_sentences)]
    lines += result.remarks()
    if result.goodness_of_fit:
        lines.append(_on_the_fit(result.goodness_of_fit, result.words.noun))
    if result.target and result.target.note:
        lines.append(f"The target: {result.target.note}.")
    lines += [f"{name} was skipped: {why}." for name, why in result.declined.items()]
    return list(filter(None, lines))


def _on_the_fit(test: FitTest, noun: str) -> str:
    verdict = "consistent with a" if test.consistent else "NOT consistent with any"
    lenient = "" if test.calibrated else " The test made no refits, so it is lenient."
    if test.consistent and test.expected < 0.5:
        lenient = " These settings have no data to spare, so most faults would pass too."
    return (
        f"Goodness of fit: {test.statistic_text()}, "
        f"p {p_text(test.p_value)}; {verdict} {noun}.{lenient}"
    )


def reading_lines(reading: Reading | None) -> list[str]:
    """How the file was read: a sentence for its columns, what was left, and what was assumed."""
    if not reading:
        return []
    roles: dict[str, list[str]] = {}
    for name, role in reading.columns.items():
        roles.setdefault(role, []).append(name)
    columns = "; ".join(f"{listed(names, 4)} as {role}" for role, names in roles.items())
    lists = {"Not used": reading.unused, "Assumed": reading.conventions, "Note": reading.notes}
    lines = [f"{title}: {'; '.join(items)}." for title, items in lists.items() if items]
    return [f"Read as {reading.format}{columns and ': '}{columns}.", *lines]
