"""The errors and warnings that users are meant to see, and the checks behind common ones."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray


class InputError(ValueError):
    """The input cannot be used. The message gives the place and the cause."""


class Declined(InputError):
    """The input is sound, but this method cannot work with it. Another method may.

    A plug-in that raises it leaves a stated gap in a study's results.
    """


class TomographyWarning(UserWarning):
    """There is a result, but it needs care: a fit stopped early, or the data do not fix it."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of the message of an InputError from the block. It may be empty."""
    try:
        yield
    except InputError as error:
        if not place:
            raise
        raise type(error)(f"{place}: " + message_of(error)) from None


def message_of(error: Exception) -> str:
    """Unlike `str`, this keeps a subclass of str, which may carry more than its text."""
    return error.args[0] if len(error.args) == 1 and isinstance(error.args[0], str) else str(error)


def quoted(value: object) -> str:
    """A user's value as it may appear in a message: escaped, and cut if long."""
    text = repr(value)
    return text if len(text) <= 44 else f"{text[:40]}..."


def listed(names: Sequence[object], most: int = 8) -> str:
    return ", ".join(map(quoted, names[:most])) + (", ..." if len(names) > most else "")


def p_text(p_value: float) -> str:
    return f"= {p_value:.2g}" if p_value > 1e-6 else "< 1e-6"


def display_name(path: object) -> str:
    """A path or a label as text that is safe to print."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(path))


def choose(name: object, choices: Iterable[str], what: str) -> str:
    """Return the member of `choices` that `name` spells in any letter case."""
    spellings = {choice.lower(): choice for choice in choices}
    key = str(name).strip().lower()
    if key in spellings:
        return spellings[key]
    hint = f"did you mean {spellings[close]!r}? " if (close := nearest(key, spellings)) else ""
    raise InputError(f"unknown {what} {name!r}: {hint}Choose from {', '.join(spellings.values())}")


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that this one may be a slip for."""
    from difflib import get_close_matches

    return next(iter(get_close_matches(word, list(known), n=1)), None)


def whole_number(value: object, what: str, low: int, high: int | None = None) -> int:
    """Return `value` as an int, provided that it is one and lies between `low` and `high`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if is_whole and isinstance(value, Integral):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    span = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise InputError(f"{what} must be a whole number {span}, not {value!r}")


def finite_array(values: Any, what: str, dtype: type | None = None) -> NDArray[Any]:
    """Return `values` as a numeric array with no NaN or infinity. Only `complex` admits i."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{what} must be a rectangular array of numbers") from error
    if array.dtype.kind not in ("iufc" if dtype is complex else "iuf"):
        kind = "numbers" if dtype is complex else "real numbers"
        raise InputError(f"{what} must hold {kind}, not values of type {array.dtype}")
    if array.dtype.kind in "fc" and not np.isfinite(array).all():
        index = [int(i) for i in np.argwhere(~np.isfinite(array))[0]]
        raise InputError(f"{what} has a missing or infinite value at index {index}")
    return array if dtype is None else array.astype(dtype, copy=False)
