"""What the keys of a mapping in a tree are: labels of counts, or the fields of a record."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from qtpipe.data.readers.advice import guess, question
from qtpipe.data.readers.containers.table import text_of
from qtpipe.data.readers.detect.headers import CALIBRATION, heading_of
from qtpipe.data.readers.detect.parts import are_packed
from qtpipe.data.readers.detect.shots import LISTS, holds_bits
from qtpipe.data.readers.layout.roles import VALUES
from qtpipe.data.readers.spellings import are_settings
from qtpipe.errors import listed, quoted

NESTED = (Mapping, *LISTS)
WRAPPERS = {"data", "results", "result", "tomography", "measurements", "records", "datasets"}
WRAPPERS |= {"experiments", "runs"}
SHOT_LISTS = {"memory", "outcomes", "samples", "bitstrings"}
ASIDES = {"metadata", "meta", "info", "config", "settings", "header"}


def key_text(key: Any) -> str:
    # An integer key is an outcome's number, which the prefix keeps from being read as bits.
    return hex(key) if isinstance(key, Integral) and int(key) >= 0 else text_of(key)


def key_role(key: Any) -> str | None:
    return heading_of(str(key)).role


def key_word(key: Any) -> str:
    return "".join(filter(str.isalnum, str(key).lower()))


def packed_keys(sample: Mapping[Any, Any], is_process: bool) -> list[Any]:
    """The keys, such as basis_X and basis_Y, that hold a label among other words."""
    keys = [x for x in sample if key_word(x) not in ASIDES and not CALIBRATION.search(str(x))]
    keys = [x for x in keys if isinstance(sample[x], NESTED)] or keys
    may_be_inputs = is_process and all(isinstance(sample[x], Mapping | Real) for x in keys)
    return keys if are_packed(list(map(text_of, keys)), may_be_inputs) else []


def main_field(samples: dict[str, Any], is_top: bool, path: str) -> str | None:
    """The field of a record that leads on to the counts, if any. `path` leads to the record."""
    nested = [name for name, sample in samples.items() if isinstance(sample, NESTED)]
    valued = any(key_role(name) in VALUES for name in samples.keys() - nested)
    bits = [name for name in nested if not valued and holds_bits(samples[name])]
    longest = max(reversed(bits), key=lambda name: len(samples[name]), default=None)
    lists = {name: x for name, x in samples.items() if isinstance(x, LISTS)}
    rows = [len(x) for x in lists.values() if are_settings([*map(text_of, x[:50])])]
    columns = [
        name
        for name, x in lists.items()
        if len(x) in rows and len(x) > 2 and isinstance(x[0], Real)
    ]
    ranks = {
        x: (VALUES.index(h.role), h.tier) for x in nested if (h := heading_of(x)).role in VALUES
    }
    for fits in (
        lambda name: name in ranks and ranks[name] == min(ranks.values()),
        lambda name: key_word(name) in WRAPPERS and (is_top or not valued),
        lambda name: key_word(name) in SHOT_LISTS,
        lambda name: name == longest,  # any others run in step with it
        lambda name: not valued and key_role(name) in ("shots", "outcome"),
        lambda name: not valued and name in columns[-1:],  # of a table, beside its settings
        lambda name: is_top and key_word(name) not in ASIDES and not CALIBRATION.search(name),
    ):
        if len(names := list(filter(fits, nested))) > 1:
            raise question(
                f"each of {listed(names)} could hold the counts",
                *(guess(f"for {quoted(x)} say", path=f"{path}/{x}".strip("/")) for x in names),
                otherwise="make one the path of a --layout, or read the file with --reader",
            )
        if names:
            return names[0]
    return None
