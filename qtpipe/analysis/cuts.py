"""Which subsystems a measure of entanglement sets against which."""

from itertools import combinations
from typing import Any

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.quantities import negativity

_MOST_SUBSYSTEMS = 7  # whose cuts are all tried


def cut_entry(dims: tuple[int, ...], numbers: list[int], rho: Array | None) -> dict[str, Any]:
    """The `sides` of the negativity's cut, and the `weakest` cut of the state `rho`.

    Subsystems are numbered from 0 at the left, unless they are the file's qubits, with `numbers`.
    """
    count = len(dims)
    names = numbers if len(numbers) == count else list(range(count))

    def sides(left: tuple[int, ...]) -> list[list[int]]:
        return [[names[x] for x in range(count) if (x in left) == is_left] for is_left in (1, 0)]

    entry: dict[str, Any] = {"sides": sides(tuple(range(count // 2)))}
    if rho is not None and 2 < count <= _MOST_SUBSYSTEMS:
        cuts = [(0, *x) for size in range(count - 1) for x in combinations(range(1, count), size)]
        values = [_across(left, rho, dims) for left in cuts]
        entry["weakest"] = {"sides": sides(cuts[np.argmin(values)]), "negativity": min(values)}
    return entry


def _across(left: tuple[int, ...], rho: Array, dims: tuple[int, ...]) -> float:
    order = np.argsort([x not in left for x in range(len(dims))], kind="stable")
    turned = rho.reshape(dims * 2).transpose(*order, *(order + len(dims))).reshape(1, *rho.shape)
    size = int(np.prod([dims[x] for x in left]))
    return float(negativity(turned, (size, len(rho) // size))[0])


def cut_text(report: dict[str, Any]) -> str:
    """Such as 0,1|2,3."""
    return "|".join(",".join(map(str, side)) for side in report.get("cut", {}).get("sides", []))


def cut_sentences(report: dict[str, Any]) -> list[str]:
    dims, estimates = report.get("dims") or [], report["estimates"].values()
    if not any("negativity" in x for x in estimates) or len(dims) < 2:
        return []
    # Release 1.2 stored no cut, and used this one.
    cut = report.get("cut") or cut_entry(tuple(dims), [], None)
    if set(dims) != {2}:
        left, right = (" x ".join(map(str, x)) for x in np.split(dims, [len(dims) // 2]))
        between, kind = f"the first {left} levels and the other {right}", "subsystem"
    else:
        between, kind = _between(cut["sides"], "qubit"), "qubit"
    measures = "concurrence and the negativity are" if dims == [2, 2] else "negativity is"
    sentences = [f"The {measures} between {between}."]
    if weakest := cut.get("weakest"):
        sentences.append(
            f"The weakest cut of ML's state, between {_between(weakest['sides'], kind)}, has a "
            f"negativity of {weakest['negativity']:.3f}; noise alone gives a small one."
        )
    elif len(dims) > 2:
        sentences.append("Other cuts may have none.")
    return sentences


def _between(sides: list[list[int]], kind: str) -> str:
    return " and ".join(f"{kind}{'s' if x[1:] else ''} {','.join(map(str, x))}" for x in sides)
