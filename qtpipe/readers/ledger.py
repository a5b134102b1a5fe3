"""What became of each part of a source and of each option. It goes into the report.

Everything starts unclaimed, and the code that uses a thing claims it. `assemble/leftovers.py` then
deals with whatever is left.
"""

from copy import copy
from dataclasses import dataclass, field
from typing import Any

from qtpipe.readers.layout import Layout

LISTS = ("unused", "conventions", "notes", "warnings")


@dataclass
class Ledger:
    """`layout` starts as the user's, and grows by what the format or detection adds."""

    layout: Layout
    format: str = ""
    sha256: str | None = None
    columns: dict[str, str] = field(default_factory=dict)  # those that are claimed, and as what
    # What stands outside the table: (a phrase for it, the name that `ignore` knows, its content).
    asides: list[tuple[str, str | None, Any]] = field(default_factory=list)
    options: set[str] = field(default_factory=set)  # claimed by any data set of the source
    # Roles whose value was assumed or given by hand, so that the file might say otherwise.
    assumed: set[str] = field(default_factory=set)
    # For the fit test: what it must know of the reading to suggest an option that works.
    remedies: dict[str, Any] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    conventions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def use(self, key: str) -> Any:
        """Claim an option, and give its value."""
        self.options.add(key)
        return getattr(self.layout, key)

    def set_aside(self, what: str, content: Any, name: str | None = None) -> None:
        self.asides.append((what, name, content))

    def for_a_data_set(self) -> "Ledger":
        own = {key: copy(x) for key, x in vars(self).items() if key not in ("options", "layout")}
        return Ledger(self.layout, options=self.options, **own)

    def as_reading(self) -> dict[str, Any]:
        lists = {key: list(dict.fromkeys(getattr(self, key))) for key in LISTS}
        source = {"format": self.format, "sha256": self.sha256, "columns": self.columns}
        return source | lists | {"remedies": self.remedies}
