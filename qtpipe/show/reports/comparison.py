"""A comparison of two data sets, for the terminal."""

from qtpipe.analysis.comparison import Comparison, Difference
from qtpipe.analysis.rounding import fixed
from qtpipe.errors import display_name, p_text
from qtpipe.show.reports.text import aligned, paragraphs

_FEWEST_ROWS, _MOST_ROWS = 3, 10
_TESTS = {
    "fidelity": "the fidelity",
    "largest": "the largest single change",
    "overall": "a change that is spread over many",
}


def comparison_text(found: Comparison) -> str:
    pairs = zip("AB", found.files, found.designs, strict=True)
    lines = [f"{letter} is {file}: {design}" for letter, file, design in pairs]
    blocks = [paragraphs(lines + ([f"The target is {found.target}"] if found.target else []))]
    verdict = f"The two {found.noun}s differ" if found.differ else "No difference is shown"
    blocks.append(f"{verdict} (p {p_text(found.p_value)}).")
    clear = sum(x.p_value < 1 - found.confidence for x in found.differences)
    rows = [("", "A", "B", "B - A", "")]
    if fidelity := found.fidelity_difference:
        rows.append(_row("Fidelity", fidelity))
    rows += [
        _row(x.name, x) for x in found.differences[: min(max(clear, _FEWEST_ROWS), _MOST_ROWS)]
    ]
    blocks.append(aligned([list(x) for x in zip(*rows, strict=True)]))
    return "\n\n".join([*blocks, paragraphs(_remarks(found, clear))])


def _row(label: str, x: Difference) -> tuple[str, str, str, str, str]:
    change = " ".join(x.in_table())
    return display_name(label), fixed(x.first), fixed(x.second), change, f"p {p_text(x.p_value)}"


def _remarks(found: Comparison, clear: int) -> list[str]:
    lines = []
    if found.compared > 1:
        which = "differ most clearly" if clear else "come nearest to differing"
        lines.append(
            f"Of the {found.compared:,} {found.what}, these {which}. Their p-values allow for that "
            f"number. The brackets, {100 * found.confidence:g}% intervals, do not."
        )
    if len(found.tests) > 1:
        tests = ", ".join(f"{_TESTS[name]} (p {p_text(x)})" for name, x in found.tests.items())
        lines.append(f"The verdict joins tests of {tests}.")
    lines.append(
        "A change of the apparatus counts as a difference too, unless it is corrected or fitted."
        if found.differ
        else "That does not prove them equal: the brackets show what might still be missed."
    )
    return lines + (["The results are post-selected."] if found.post_selected else [])
