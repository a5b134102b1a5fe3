"""How an option is declared, and the checks that several options share.

`qtpipe/options.py` gathers the declarations into the table from which the flags, the Python
arguments, the config's keys, the app's fields and docs/options.md are made.
"""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from qtpipe.errors import InputError, choose, quoted

# What the user gives. A "list" has commas, "repeated" may be given many times, and a "value" is
# text on the command line and any YAML elsewhere.
Form = Literal["text", "whole", "real", "flag", "choice", "list", "repeated", "value"]
# The part of `--help` that lists the option. One of the group "command" is set by the command.
Group = Literal["report", "series", "reading", "measurement", "fitting", "output", "command"]


@dataclass(frozen=True, eq=False)
class Option:
    """`check` gives the value in its usual form, or raises an InputError.

    With a `group`, it is a flag and a key under `datasets` in the config. With a `label` too, the
    app has a field for it.
    """

    check: Callable[[Any], Any] = lambda value: value
    group: Group | None = None
    form: Form = "value"
    help: str = ""
    metavar: str | None = None
    default: Any = None
    neutral: Any = None  # a value besides the default that asks for nothing, as 0 resamples do
    choices: tuple[str, ...] | None = None
    flag: str | None = None  # if it is not the option's name
    may_be_file: bool = False  # such a file is never overwritten, and the app takes it as an upload
    in_datasets: bool = True  # a fit option that is not goes under `solver`
    needs_shots: bool = False  # it asks for the rows of the whole register, and for no table
    label: str | None = None
    example: str | None = None  # for the app's empty field
    # The names of the subjects that it applies to, or none for all. The table fills this in for
    # the options of each subject's `Request`.
    subjects: tuple[str, ...] = ()

    def checked(self, value: Any) -> Any:
        return None if value is None and self.default is None else self.check(value)

    def asks_for_something(self, value: Any) -> bool:
        idle = [x for x in (self.default, self.neutral) if x is not None]
        return value is not None and value not in idle

    def with_default(self, text: str) -> str:
        """A line of help, followed by the default if there is one."""
        shown = ",".join(self.default) if isinstance(self.default, list) else self.default
        return text if shown is None else f"{text} (default: {shown})"

    def as_flag(self, name: str) -> str:
        """Its flag, or its name if only Python takes it."""
        if not self.group:
            return name
        return self.flag or f"--{name.replace('_', '-')}"


def declared(option: Option, default: Any = None) -> Any:
    """A field of a dataclass that holds this option's value."""
    value = option.default if default is None else default
    return field(default_factory=lambda: copy(value), metadata={"option": option})


def options_in(holder: Any) -> dict[str, Option]:
    """The options of a dataclass whose fields are `declared`."""
    return {x.name: x.metadata["option"] for x in fields(holder)}


def as_texts(value: Any) -> list[str]:
    items = value if isinstance(value, list | tuple | range) else [value]
    if any(isinstance(item, Mapping | list | tuple) for item in items):
        raise InputError(f"expected a name or a list of names, not {quoted(value)}")
    return [str(item).strip() for item in items]


def as_comma_list(value: Any) -> list[str]:
    return as_texts(value.split(",") if isinstance(value, str) else value)


def as_yes_or_no(value: Any) -> bool:
    return choose(value, ("true", "false", "yes", "no"), "value") in ("true", "yes")
