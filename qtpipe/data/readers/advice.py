"""A message with its ways on, kept as data so that `loading/trials.py` can try each first."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Self

from qtpipe.core.basics.shell import as_typed
from qtpipe.errors import InputError

ASK = "describe the file with --layout (--print-layout gives a start), or read it with --reader"
# The keys of a layout that are no flags of the command.
LAYOUT_ONLY = {"path", "header", "columns", "wide", "labels", "order", "qubits", "fastest", "units"}
LAYOUT_ONLY |= {"first_plate", "retardance", "plate_zero", "ignore", "constants", "coefficients"}
LAYOUT_ONLY |= {"keep_shots"}
_DOUBLE_QUOTED = partial(json.dumps, ensure_ascii=False)


class Blank(NamedTuple):
    """A value that only the user knows. It is shown as `word`, and tried with `sample`."""

    word: str
    sample: Any


SECONDS, SHOTS = Blank("SECONDS", 1), Blank("NUMBER", 1000)


class Offer(NamedTuple):
    """`lead` stands before the option, as in 'if it is a clock say'.

    A `guess` is one of several candidates, and is never shown unless it reads the file soundly.
    """

    lead: str
    keys: dict[str, Any]
    guess: bool = False


def offer(lead: str, **keys: Any) -> Offer:
    return Offer(lead, keys)


def guess(lead: str, **keys: Any) -> Offer:
    return Offer(lead, keys, guess=True)


class Advice(str):
    """The text of an error or a warning. `otherwise` is a last way on, which is no option."""

    cause: str
    offers: Sequence[Offer]
    otherwise: str

    def __new__(cls, cause: str, *offers: Offer, otherwise: str = "") -> Self:
        text = super().__new__(cls, worded(cause, [x for x in offers if not x.guess], otherwise))
        text.cause, text.offers, text.otherwise = cause, offers, otherwise
        return text

    def __radd__(self, place: str) -> "Advice":
        """`place + advice` is still an Advice, with the same offers."""
        return Advice(place + self.cause, *self.offers, otherwise=self.otherwise)


def question(cause: str, *offers: Offer, otherwise: str = "") -> InputError:
    return InputError(Advice(cause, *offers, otherwise=otherwise))


def worded(cause: str, offers: Sequence[Offer], otherwise: str = "", tried: str = "") -> str:
    clauses = [f"{x.lead} {option(**x.keys)}".lstrip() for x in offers]
    joints = ["; ", *(", and " if x.startswith("if") else ", or " for x in clauses[1:])]
    ways = "".join(map("".join, zip(joints, clauses, strict=False))) + tried
    return f"{cause}{ways}; {'or ' if offers else ''}{otherwise}" if otherwise else cause + ways


def option(**keys: Any) -> str:
    """The options that add these keys to the layout, as they are typed in a shell."""
    flags, rest = [], {}
    for key, value in keys.items():
        items = value if isinstance(value, list) else [value]
        text = ",".join(str(x.word if isinstance(x, Blank) else x) for x in items)
        has_comma = isinstance(value, list) and text.count(",") >= len(items)
        if key in LAYOUT_ONLY or isinstance(value, Mapping) or has_comma or not as_typed(text):
            rest[key] = value
        else:
            flag = f"--{key.replace('_', '-')}"
            flags.append(flag if value is True else f"{flag} {as_typed(text)}")
    if rest:
        text = as_yaml(rest)
        word = as_typed(text, as_yaml(rest, lambda x: "'" + x.replace("'", "''") + "'"))
        flags.append(f"--layout {word}" if word else f"--layout FILE, with {text} in the file")
    return " ".join(flags)


def as_yaml(value: Any, quote: Callable[[str], str] = _DOUBLE_QUOTED) -> str:
    """On one line, and quoted only where it must be."""
    if isinstance(value, Blank):
        return value.word
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        pairs = (f"{as_yaml(key, quote)}: {as_yaml(x, quote)}" for key, x in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(as_yaml(x, quote) for x in value)}]"
    text = str(value)
    return text if re.fullmatch(r"-?\w[\w.]*", text, re.A) else quote(text)
