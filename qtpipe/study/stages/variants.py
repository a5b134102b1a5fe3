"""The names of swept things. A list in the config makes a *variant* for each of its values.

`mine@weight~0.1` is the estimator `mine` with the weight 0.1. The name says all that sets it apart
from its siblings, so its files stay the same when the list grows.
"""

import json
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

# A value has no underscore, which separates the parts of a cell's name, and nothing that a shell
# or a scheduler would act on. Any other byte is written as + and two hexadecimal digits.
VALUES_PATTERN = r"(?:@\w+~[A-Za-z0-9.+-]*)*"


def variant_name(base: str, values: Mapping[str, Any]) -> str:
    return base + "".join(f"@{key}~{_escaped(values[key])}" for key in sorted(values))


def base_name(variant: str) -> str:
    return variant.partition("@")[0]


def swept_values(variant: str) -> dict[str, Any]:
    """The inverse of `variant_name`."""
    pairs = (part.split("~") for part in variant.split("@")[1:])
    return {key: from_text(unquote(text.replace("+", "%"))) for key, text in pairs}


def without_key(variant: str, key: str) -> str:
    others = {name: x for name, x in swept_values(variant).items() if name != key}
    return variant_name(base_name(variant), others)


def value_labels(variant: str) -> list[str]:
    return [f"{key} = {as_text(x)}" for key, x in swept_values(variant).items()]


def variant_label(variant: str) -> str:
    """For a reader: `mine (weight = 0.1)`."""
    values = ", ".join(value_labels(variant))
    return f"{base_name(variant)} ({values})" if values else variant


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def from_text(text: str) -> Any:
    """The number, flag, null or list that JSON would read here, or else the text itself."""
    try:
        value = json.loads(text, parse_constant=str)
    except ValueError:
        return text
    return text if isinstance(value, str) else value


def _escaped(value: Any) -> str:
    text = quote(as_text(value), safe="").replace("_", "%5F").replace("~", "%7E")
    return text.replace("%", "+")
