"""Options as flags of argparse, which by itself would forget the first of two values."""

from argparse import Action, ArgumentParser, Namespace
from typing import Any

from qtpipe.core.basics.options import Form, Option
from qtpipe.errors import InputError, quoted


class Once(Action):
    """A second, different value is refused."""

    def __call__(self, _: ArgumentParser, found: Namespace, value: Any, flag: Any = None) -> None:
        earlier = vars(found).setdefault("_given", {}).setdefault(self.dest, value)
        if earlier != value:
            raise InputError(f"{flag} is given twice, as {quoted(earlier)} and {quoted(value)}")
        setattr(found, self.dest, value)


class _Listed(Action):
    """Lists with commas add up."""

    def __call__(self, _: ArgumentParser, found: Namespace, value: Any, flag: Any = None) -> None:
        earlier = getattr(found, self.dest)
        setattr(found, self.dest, value if earlier is None else f"{earlier},{value}")


_PARSING: dict[Form, dict[str, Any]] = {
    "whole": {"type": int},
    "real": {"type": float},
    "list": {"action": _Listed},
    "repeated": {"action": "append"},
    "flag": {"action": "store_const", "const": True},
}


def add_flag(group: Any, name: str, option: Option) -> None:
    """Its value is None unless it is given, so that it overrides a layout only then."""
    group.add_argument(
        option.as_flag(name),
        dest=name,
        help=option.with_default(option.help),
        metavar=option.metavar,
        **({"choices": option.choices} if option.choices else _PARSING.get(option.form, {})),
    )
