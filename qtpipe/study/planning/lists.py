"""The lists in an entry of the config, and the variants that they make of it."""

from collections.abc import Iterator
from itertools import product
from math import prod
from typing import Any, TypeVar

from qtpipe.errors import InputError
from qtpipe.study.planning.sections.base import Section
from qtpipe.study.stages.variants import variant_name

Entry = TypeVar("Entry", bound=Section | dict[str, Any])
_NOT_SWEPT = ("values",)  # a state's eigenvalues
_LONGEST_NAME = 100  # a state's and a design's must fit in one file name


def lists_in(entry: Section | dict[str, Any]) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for key, values in _lists(entry):
        if found.setdefault(key, values) is not values:
            raise InputError(f"two lists are named {key}, and need a column each; rename one")
    return found


def count_variants(entry: Section | dict[str, Any]) -> int:
    return prod(map(len, lists_in(entry).values()))


def variants_of(name: str, entry: Entry) -> dict[str, Entry]:
    """A copy of the entry for each combination of its lists' values, by the variant's name."""
    lists, variants = lists_in(entry), {}
    for values in product(*lists.values()):
        chosen = dict(zip(lists, values, strict=True))
        if len(variant := variant_name(name, chosen)) > _LONGEST_NAME and chosen:
            raise InputError(
                f"the variant {variant[:40]}... has too long a name for a file; sweep short "
                "values, and write a list that is one value inside a mapping"
            )
        variants[variant] = _choosing(entry, chosen)
    return variants


def _parts(entry: Any) -> dict[str, Any]:
    """A mapping is opened, but not one that is a parameter's value."""
    if isinstance(entry, Section):
        return {key: x for key, x in vars(entry).items() if key not in _NOT_SWEPT}
    return dict(entry)


def _is_opened(entry: Any, part: Any) -> bool:
    return isinstance(entry, Section) and isinstance(part, Section | dict)


def _lists(entry: Any) -> Iterator[tuple[str, list[Any]]]:
    for key, part in _parts(entry).items():
        if isinstance(part, list):
            yield key, part
        elif _is_opened(entry, part):
            yield from _lists(part)


def _choosing(entry: Any, chosen: dict[str, Any]) -> Any:
    parts = _parts(entry)
    for key, part in parts.items():
        if isinstance(part, list):
            parts[key] = chosen[key]
        elif _is_opened(entry, part):
            parts[key] = _choosing(part, chosen)
    return entry.model_copy(update=parts) if isinstance(entry, Section) else parts
