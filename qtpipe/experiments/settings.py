"""The settings that answer each kind of question, all with the same shots."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from qtpipe.core.basics import limits
from qtpipe.core.basics.seeds import derive_seed
from qtpipe.core.channels.forms import unitary_of
from qtpipe.core.designs.randomness import FEWEST_RANDOM_SETTINGS
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.observables import pauli_terms
from qtpipe.errors import InputError, display_name, located
from qtpipe.experiments.covering import covering_array, line_array
from qtpipe.experiments.grouping import settings_for
from qtpipe.experiments.repeats import chosen_repeats
from qtpipe.experiments.request import DesignRequest

USUAL_SHOTS, CHAIN_SHOTS = 1000, 100
_CHAIN_SETTINGS, _WITHOUT_Z = 1000, 24
USUAL_NOISE = {False: 0.05, True: 0.01}  # of a state, and of a gate
_MOST_SUBSETS, _LARGEST_MARGINAL = 2 * 10**5, 4  # that a search for a covering array takes on


class Row(NamedTuple):
    """A row of the table of counts. Only a process has the last two."""

    setting: str
    prepared: str | None = None
    repeats: int | None = None


def rows_for(request: DesignRequest, repeats: list[int]) -> list[Row]:
    if request.chain:
        return _chain_rows(request)
    if request.random:
        return _random_rows(request, request.random)
    if request.process:
        return process_rows(request, repeats)
    if request.marginals:
        return [*map(Row, _words(_for_marginals(request, request.marginals), "XYZ"))]
    if request.observables:
        return [*map(Row, _for_observables(request))]
    remedy = (
        "choose some qubits with --bits, or ask for --chain, --marginals, --random or --observable"
    )
    check_circuits(3**request.size, remedy)
    return [*map(Row, _all("XYZ", request.size))]


def repeats_for(request: DesignRequest, noise: float) -> list[int]:
    if not request.process:
        return []
    is_small = request.size <= limits.MAX_REPEATED_QUBITS
    if request.repeats and request.repeats != [1] and not is_small:
        raise InputError(f"a gate is repeated on up to {limits.MAX_REPEATED_QUBITS} qubits")
    gate = None if request.state is None else unitary_of(request.state)
    is_plain = request.random or not is_small or (request.state is not None and gate is None)
    if is_plain and request.repeats not in (None, [1]):
        raise InputError("a repeated gate needs a unitary as its target, and this is not one")
    return request.repeats or ([1] if is_plain else chosen_repeats(gate, noise))


def process_rows(request: DesignRequest, repeats: list[int]) -> list[Row]:
    inputs, size = request.inputs or "01+i", request.size
    check_circuits(len(repeats) * (3 * len(inputs)) ** size, "draw some of them with --random")
    return [Row(z, y, x) for x, y, z in product(repeats, _all(inputs, size), _all("XYZ", size))]


def check_circuits(number: int, remedy: str) -> None:
    if number > limits.MAX_CIRCUITS:
        shown = f"{number:,}" if number < 10**12 else "too many"
        raise InputError(
            f"that is {shown} circuits, and the limit is {limits.MAX_CIRCUITS:,}; {remedy}"
        )


def _all(letters: str, length: int) -> list[str]:
    return [*map("".join, product(letters, repeat=length))]


def _words(codes: Array, letters: str) -> list[str]:
    return [*map("".join, np.array([*letters])[codes].tolist())]


def _random_rows(request: DesignRequest, number: int) -> list[Row]:
    """Drawn without replacement."""
    inputs = (request.inputs or "01+-ij") if request.process else "0"
    choices, rng = 3 * len(inputs), np.random.default_rng(derive_seed(request.seed, "settings"))
    if number > (every := choices**request.size):
        raise InputError(f"there are only {every:,} settings to draw from; leave out --random")
    if number < FEWEST_RANDOM_SETTINGS:
        raise InputError(
            f"--random needs at least {FEWEST_RANDOM_SETTINGS} settings to average over"
        )
    drawn: dict[bytes, Array] = {}
    while len(drawn) < number:
        drawn |= {x.tobytes(): x for x in rng.integers(choices, size=(number, request.size))}
    prepared, settings = np.divmod([*drawn.values()][:number], 3)
    if not request.process:
        return [*map(Row, _words(settings, "XYZ"))]
    return [Row(*x, 1) for x in zip(_words(settings, "XYZ"), _words(prepared, inputs), strict=True)]


def _chain_rows(request: DesignRequest) -> list[Row]:
    """Random settings. A wide GHZ state's phase shows only in those with no Z, so some are added
    if few would be drawn."""
    number, size = request.random or _CHAIN_SETTINGS, request.size
    if not request.random and 3**size <= number:
        return [*map(Row, _all("XYZ", size))]
    if number * (request.shots or CHAIN_SHOTS) < limits.FEWEST_CHAIN_SHOTS:
        raise InputError(f"a chain needs at least {limits.FEWEST_CHAIN_SHOTS} shots in all")
    rows = _random_rows(request, number)
    if not request.is_cat or number * (2 / 3) ** size >= _WITHOUT_Z / 2:
        return rows
    rng = np.random.default_rng(derive_seed(request.seed, "phase"))
    added = {*map(Row, _words(rng.integers(2, size=(_WITHOUT_Z, size)), "XY"))} - {*rows}
    request.notes.append(f"{len(added)} more settings have no Z, to see the target's phase")
    return rows + sorted(added)


def _for_marginals(request: DesignRequest, size: int) -> Array:
    check_circuits(3**size, "ask for smaller marginals")
    if request.line:
        return line_array(request.size, size)
    subsets, needs_a_search = math.comb(request.size, size), size > 2 and request.size > size + 1
    if needs_a_search and (size > _LARGEST_MARGINAL or subsets > _MOST_SUBSETS):
        raise InputError(
            f"settings are found for marginals of up to {_LARGEST_MARGINAL} qubits, and up to "
            f"{_MOST_SUBSETS:,} of them; these are {subsets:,} of {size}. Try --line or --random"
        )
    if subsets > (most := limits.most_marginals(size)):
        request.notes.append(
            f"one analysis fits at most {most:,} of these {subsets:,} marginals, so choose qubits "
            "for each with --bits"
        )
    return covering_array(request.size, size)


def _for_observables(request: DesignRequest) -> list[str]:
    terms = []
    for text in request.observables:
        with located(f"observable {display_name(text)}"):
            terms += pauli_terms(text, request.bits)
    strings = np.array([[*map("IXYZ".index, letters)] for _, letters in terms])
    if not (found := settings_for(strings, np.array([weight for weight, _ in terms]))):
        raise InputError("these observables are constants, so there is nothing to measure")
    return found
