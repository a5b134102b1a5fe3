"""Layouts as users write them: in YAML, and as options."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from itertools import islice
from os import PathLike, path
from typing import Any

from qtpipe.data.readers.advice import as_yaml
from qtpipe.data.readers.containers import files
from qtpipe.data.readers.layout import checks
from qtpipe.data.readers.layout.keys import LAYOUT_OPTIONS, Layout
from qtpipe.errors import InputError, choose, display_name, located, quoted

_MOST_BYTES, _MOST_VALUES = 2**20, 300_000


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


def layout_among(options: Mapping[str, Any]) -> Layout:
    """From the command's options, which include others than a layout's."""
    return make_layout(options.get("layout"), **{key: options.get(key) for key in LAYOUT_OPTIONS})


def with_keys(layout: Layout, keys: dict[str, Any]) -> Layout:
    """The layout with these keys added. A key that contradicts the layout replaces it."""
    found = _checked(keys)
    for key in found.keys() & layout.given().keys():
        own = getattr(layout, key)
        if key in ("by", "ignore"):
            found[key] = own + found[key]
        elif isinstance(own, dict) and isinstance(found[key], dict) and key != "order":
            found[key] = own | found[key]
    return replace(layout, **found)


def is_layout_file(description: Any) -> bool:
    return isinstance(description, str) and (description[:1] != "{" or path.lexists(description))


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
                if name not in ("readout", "reference", "manifest", "vacuum") and [
                    *islice(files.leaves(value), _MOST_VALUES, _MOST_VALUES + 1)
                ]:
                    raise InputError("it is too large once its YAML aliases are written out")
                found[name] = LAYOUT_OPTIONS[name].check(value)
    return found
