"""Which result is which circuit's, with a warning for each that is missing, repeated or foreign."""

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.data.manifest import Manifest, PlannedCircuit
from qtpipe.data.readers.apply.outcomes import digits_of, read_outcomes
from qtpipe.data.readers.containers.table import Column
from qtpipe.data.readers.designed.results import Results, Returned
from qtpipe.data.readers.ledger import Ledger
from qtpipe.errors import InputError, listed, quoted

_MOST_NAMED = 12
_UNLIKELY = 1e-3  # the chance that a second run gives the very same counts


class Seen(NamedTuple):
    """A circuit's distinct outcomes, as (rows, bits), and how often each came."""

    circuit: PlannedCircuit
    digits: Array
    amounts: Array


def matched(manifest: Manifest, results: Results, ledger: Ledger) -> list[Seen]:
    planned = {x.name: x for x in manifest.circuits}
    named = _with_names(results.circuits, [*planned], ledger)
    found, repeated, copies = dict[str, Counter[str]](), list[str](), list[str]()
    for name, counts in named:
        if name not in planned or not any(counts.values()):
            continue
        if name in found:
            if found[name] == Counter(counts) and _chance_of_a_tie(counts) < _UNLIKELY:
                copies.append(name)
                continue
            repeated.append(name)
        found.setdefault(name, Counter()).update(counts)
    foreign = [name for name, _ in named if name not in planned]
    if not any(planned[name].kind == "tomography" for name in found):
        raise InputError(_why_none(foreign or results.others, [*planned], bool(found)))
    for names, what in (
        ([x for x in planned if x not in found], "no counts came for {}"),
        (foreign, "the manifest does not have {}, left out here"),
        (repeated, "counts came more than once for {}, and were added up as separate runs"),
        (copies, "the very same counts came more than once for {}, and were taken once"),
    ):
        if names := [*dict.fromkeys(names)]:
            number = f"{len(names):,} circuit{'s' if names[1:] else ''}"
            ledger.warnings.append(what.format(f"{number} ({listed(names, _MOST_NAMED)})"))
    ledger.unused += [f"{listed(results.others)}, with no counts"] if results.others else []
    seen = _parsed([planned[x] for x in found], [*found.values()], len(manifest.bits), ledger)
    if other := [x.circuit.name for x in seen if x.amounts.sum() != x.circuit.shots]:
        ledger.notes.append(f"{len(other):,} of the circuits had other shots than were planned")
    return seen


def _chance_of_a_tie(counts: dict[str, float]) -> float:
    """Roughly, as if all but the largest were Poisson counts."""
    return math.prod((1 + 4 * math.pi * x) ** -0.5 for x in sorted(counts.values())[:-1])


def _with_names(
    circuits: list[Returned], planned: list[str], ledger: Ledger
) -> list[tuple[str, dict[str, float]]]:
    if all(x.name is not None for x in circuits):
        return [(x.name or "", dict(x.counts)) for x in circuits]
    misplaced = any(x.name not in (None, name) for x, name in zip(circuits, planned, strict=False))
    if len(circuits) != len(planned) or misplaced:
        raise InputError(
            f"these {len(circuits):,} results do not all have names, so they must be in the order "
            f"of the manifest's {len(planned):,} circuits, with none missing; or name them"
        )
    ledger.conventions.append("the results are in the order of the manifest's circuits")
    return [(name, dict(x.counts)) for name, x in zip(planned, circuits, strict=True)]


def _why_none(foreign: list[str], planned: list[str], has_others: bool) -> str:
    if has_others:
        return "only checks and calibrations have counts"
    if not foreign:
        return f"there are no counts for any circuit of the manifest, such as {quoted(planned[0])}"
    return (
        f"the manifest has circuits such as {quoted(planned[0])}, and none of "
        f"{listed(foreign, 3)}; give the manifest that was written with these circuits"
    )


def _parsed(
    circuits: list[PlannedCircuit], counts: list[Counter[str]], width: int, ledger: Ledger
) -> list[Seen]:
    ends = np.cumsum([*map(len, counts)])

    def place(row: int) -> str:
        return f"circuit {quoted(circuits[np.searchsorted(ends, row, 'right')].name)}"

    # The checks decide the order of the bits, and other options choose among them later.
    plain = replace(ledger.layout, bit_order="big", bits=[], postselect={}, drop_leakage=False)
    column = Column.of([outcome for own in counts for outcome in own], place)
    _check_width(column, width)
    words = read_outcomes(column, width, replace(ledger, layout=plain))
    digits = np.split(digits_of(words)[words.codes], ends[:-1])
    amounts = (
        _whole(x, np.array([*own.values()]), ledger)
        for x, own in zip(circuits, counts, strict=True)
    )
    return list(map(Seen, circuits, digits, amounts))


def _check_width(column: Column, width: int) -> None:
    """The usual advice on such outcomes, to choose or to pad bits, would be wrong here."""
    words = [text.replace(" ", "") for text in column.texts]
    if "".join(words).strip("01"):
        return
    has_leading_zeros = any(word[:1] == "0" and word[1:] for word in words)
    for text, word in zip(column.texts, words, strict=True):
        if len(word) > width or (len(word) < width and has_leading_zeros):
            raise column.fault(
                text,
                f"the outcome {quoted(text)} does not have the {width} bits that the circuit "
                "measures; run the circuits as they are, with no measurement added",
            )


def _whole(circuit: PlannedCircuit, amounts: Array, ledger: Ledger) -> Array:
    """Some devices return frequencies."""
    are_shares = abs(amounts.sum() - 1) < 1e-3
    if are_shares and (shots := ledger.use("shots")):
        return np.rint(amounts * shots)
    if (amounts % 1).any():
        remedy = "give the shots as --shots" if are_shares else "give them raw, with no mitigation"
        raise InputError(f"circuit {quoted(circuit.name)}: the counts are not whole; {remedy}")
    return amounts
