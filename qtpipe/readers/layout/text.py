"""Layouts as users write them: read from YAML and options, and written into advice."""

import json
import re
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import partial
from itertools import islice
from os import PathLike, path
from typing import Any

from qtpipe.basics.shell import as_typed
from qtpipe.errors import InputError, choose, display_name, located, quoted
from qtpipe.readers.containers import files
from qtpipe.readers.layout import checks
from qtpipe.readers.layout.keys import LAYOUT_OPTIONS, Layout

ASK = "describe the file with --layout (--print-layout gives a start), or read it with --reader"
_MOST_BYTES, _MOST_VALUES = 2**20, 300_000
_DOUBLE_QUOTED = partial(json.dumps, ensure_ascii=False)


def make_layout(description: Any = None, **options: Any) -> Layout:
    """From a YAML file, YAML text in braces, a mapping or a list of those; `options` override."""
    keys: dict[str, Any] = {}
    for part in description if isinstance(description, list) else [description]:
        is_text = isinstance(part, str | PathLike)
        with located(f"layout {display_name(part)[:200]}") if is_text else nullcontext():
            found = _checked(_load(str(part)) if is_text else {} if part is None else part)
            keys |= {
                key: _added(key, keys[key], x) if key in keys else x for key, x in found.items()
            }
    return Layout(**keys | _checked(options))


def is_layout_file(description: Any) -> bool:
    return isinstance(description, str) and (description[:1] != "{" or path.lexists(description))


def as_yaml(value: Any, quote: Callable[[str], str] = _DOUBLE_QUOTED) -> str:
    """On one line, and quoted only where it must be."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        pairs = (f"{as_yaml(key, quote)}: {as_yaml(x, quote)}" for key, x in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(as_yaml(x, quote) for x in value)}]"
    text = str(value)
    return text if re.fullmatch(r"-?\w[\w.]*", text, re.A) else quote(text)


def option(**keys: Any) -> str:
    """The option that adds these keys to the layout, as it is typed in a shell."""
    text = as_yaml(keys)
    word = as_typed(text, as_yaml(keys, lambda x: "'" + x.replace("'", "''") + "'"))
    return f"--layout {word}" if word else f"--layout FILE, with {text} in the file"


def _added(key: str, first: Any, second: Any) -> Any:
    """What two layouts say of one key: lists of columns and mappings add up."""
    if key in ("by", "ignore"):
        return first + second
    if isinstance(first, dict) and isinstance(second, dict) and key != "order":
        return first | {k: _added(k, first[k], x) if k in first else x for k, x in second.items()}
    if as_yaml(first) != as_yaml(second):
        raise InputError(f"{key} is already given, as {quoted(first)}")
    return first


def _load(spec: str) -> Any:
    import yaml

    class Loader(yaml.BaseLoader):
        """Every value stays text, or the label 01 would become the number 1."""

        def construct_mapping(self, node: Any, deep: bool = False) -> Any:
            checks.distinct([key.value for key, _ in node.value if isinstance(key.value, str)])
            return super().construct_mapping(node, deep)

    text = files.decode(files.read_bytes(spec, _MOST_BYTES)) if is_layout_file(spec) else spec
    try:
        return yaml.load(text, Loader) or {}
    except (yaml.YAMLError, RecursionError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", "")
        raise InputError(f"line {mark.line + 1 if mark else 1}: not YAML ({problem})") from None


def _checked(values: Any) -> dict[str, Any]:
    found = {}
    for key, value in checks.as_mapping(values).items():
        if key == "reader":
            raise InputError("a layout cannot name code to run; give it with --reader")
        name = choose(key.replace("-", "_"), LAYOUT_OPTIONS, "key")
        if value is not None:
            with located(name):
                if name != "readout" and [
                    *islice(files.leaves(value), _MOST_VALUES, _MOST_VALUES + 1)
                ]:
                    raise InputError("it is too large once its YAML aliases are written out")
                found[name] = LAYOUT_OPTIONS[name].check(value)
    return found
