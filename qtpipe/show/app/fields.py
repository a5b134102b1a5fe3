"""The app's fields for the table of options: their ids and values, and their names in messages."""

import re
import shlex
from collections.abc import Mapping
from contextlib import suppress
from pathlib import PurePath
from typing import Any

from qtpipe.core.basics.options import Option
from qtpipe.errors import InputError, located, quoted
from qtpipe.options import ANALYSIS_OPTIONS, COMMANDS, OPTIONS

FIELDS = {name: option for name, option in OPTIONS.items() if option.label}
OWN_FIELDS = ("methods", "target")  # these two are drawn and read in a way of their own
Form = Mapping[str, Any]  # each field's value, by its id
_BY_FLAG = {option.as_flag(name): name for name, option in OPTIONS.items()}
_FLAG = re.compile(
    r"""
    (?<![\w'"/-]) (--[a-z][a-z-]*) (?![\w'"/-]|\.\w)   # a flag, and no part of a user's name
    (?:[ ] (                                           # the word after it, which may be its value:
        '(?:[^']|'"'"')*' | "[^"]*"                    # quoted for a shell,
        | [^\s'"]*[\dA-Z_][^\s'"]*? (?=[,;.)]?(?:\s|$))  # with a digit, a capital or an underscore,
        | [a-z]+\b                                     # or plain, and then perhaps just prose
    ))?
    """,
    re.VERBOSE,
)


def text_id(name: str) -> str | None:
    """The id of the field that is typed in or ticked, unless the option takes only a file."""
    return None if FIELDS[name].may_be_file and not FIELDS[name].example else name


def file_id(name: str) -> str | None:
    return f"{name}_file" if FIELDS[name].may_be_file else None


def default_text(option: Option) -> str:
    """What a choice starts at, and what an empty field shows."""
    if option.default is not None:
        return str(option.default)
    if option.choices:
        return option.choices[0]
    return f"e.g. {option.example}" if option.example else ""


def entered(form: Form, name: str) -> list[Any]:
    """What the option's field and its upload hold, unless that is empty or its default."""
    option = FIELDS[name]
    values = [form.get(x) for x in (text_id(name), file_id(name)) if x]
    values = [x.strip() if isinstance(x, str) else x for x in values]
    return [x for x in values if x and not (option.choices and x == default_text(option))]


def typed_values(name: str, text: Any) -> list[Any]:
    """From what was typed or ticked. Semicolons or commas part the values of a repeated option."""
    option = FIELDS[name]
    if not isinstance(text, str):
        return [text]
    with located(f"“{option.label}”"):
        is_list = option.form == "repeated" and not text.startswith("{")
        # A comma between digits is a decimal mark or a slip, and never a separator.
        parts = re.split(r";|,(?!\d)", text) if is_list else [text]
        values: list[Any] = [x.strip() for x in parts if x.strip()]
        if option.may_be_file and any(map(leads_elsewhere, values)):
            raise InputError("upload the file, in place of typing its path")
        if option.form in ("whole", "real"):
            values = [_number(text)]
        if name in ANALYSIS_OPTIONS:  # reading checks its own, and names the key
            option.checked(values if is_list else values[0])
    return values


def leads_elsewhere(text: str) -> bool:
    """Whether the text is a path out of the folder of uploads."""
    return bool(PurePath(text).anchor) or ".." in PurePath(text).parts


def _number(text: str) -> float:
    with suppress(ValueError):
        return int(text)
    try:
        return int(float(text)) if float(text).is_integer() else float(text)
    except ValueError:
        raise InputError(f"{quoted(text)} is not a number") from None


def in_app_words(message: str) -> str:
    """With the app's fields in place of the command's flags and of Python's arguments."""
    for command in COMMANDS.values():
        for name in FIELDS.keys() & command.sets:
            label = f"“{FIELDS[name].label}”"
            message = re.sub(
                rf"use qtpipe {command.name}(, or {name}=True)?", f"tick {label}", message
            )
            message = message.replace("use qtpipe estimate", f"untick {label}")
    for name, option in FIELDS.items():
        # A key stands before its fault. One with an underscore is never an ordinary word.
        pattern = (
            rf"(?<![\w'./-]){name}(?![\w'./])"
            if "_" in name
            else rf"(?:^|(?<=: ))(?:a )?{name}(?=: | applies )"
        )
        message = re.sub(pattern, f"“{option.label}”", message)
    message = re.sub(r"\bsay (?=“[^”]+” =)", "set ", _FLAG.sub(_as_field, message))
    return re.sub(r"(“[^”]+”: )\1", r"\1", message.replace("say “", "use “"))


def _as_field(match: re.Match[str]) -> str:
    flag, value = match.groups()
    if flag not in _BY_FLAG:
        return match[0]
    option, rest = OPTIONS[_BY_FLAG[flag]], f" {value}" if value else ""
    if not option.label:
        return f"the download{rest}" if flag == "--out" else f"the command's {flag}{rest}"
    is_prose = re.fullmatch("[a-z]+", value or "") and value not in (
        *(option.choices or ()),
        "none",
    )
    if not value or option.form == "flag" or is_prose:
        return f"“{option.label}”{rest}"
    unquoted = shlex.split(value)[0] if value.startswith("'") else value
    return f"“{option.label}” = {unquoted}"
