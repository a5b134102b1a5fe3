"""The one declaration of an option, from which the command, the config and the app are built."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

# What the user gives. A "list" has commas, "repeated" may be given many times, and a "value" is
# text on the command line and any YAML elsewhere.
Form = Literal["text", "whole", "real", "flag", "choice", "list", "repeated", "value"]
# The part of `qtpipe estimate --help` that lists the option.
Group = Literal["subject", "report", "series", "reading", "measurement", "fitting"]


@dataclass(frozen=True)
class Option:
    """`check` gives the value in its usual form, or raises an InputError.

    With a `group`, it is a flag of its `commands`, and a key under `datasets` in the config.
    With a `label` too, the app has a field for it.
    """

    check: Callable[[Any], Any] = lambda value: value
    group: Group | None = None
    form: Form = "value"
    help: str = ""
    metavar: str | None = None
    default: Any = None
    choices: tuple[str, ...] | None = None
    flag: str | None = None  # if it is not the option's name
    may_be_file: bool = False  # such a file is never overwritten, and the app takes it as an upload
    in_datasets: bool = True  # a fit option that is not goes under `solver`
    label: str | None = None
    example: str | None = None  # for the app's empty field
    commands: tuple[str, ...] = ("estimate", "process")


def checked(options: Mapping[str, Option], **values: Any) -> dict[str, Any]:
    """Each value, through its option's check. None passes for an option that has no default."""
    return {
        name: None
        if value is None and options[name].default is None
        else options[name].check(value)
        for name, value in values.items()
    }
