"""What became of each part of a source and of each option.

Everything starts unclaimed, and the code that uses a thing claims it. `assemble/leftovers.py` then
deals with whatever is left.
"""

from copy import copy
from dataclasses import dataclass, field
from typing import Any

from qtpipe.data.account import Account
from qtpipe.data.readers.layout.keys import Layout

# What stands outside the table: a phrase for it, the name that `ignore` knows, and its content.
Aside = tuple[str, str | None, Any]


@dataclass
class Ledger(Account):
    """The account while it is being written, and what is still to be accounted for.

    `layout` starts as the user's, and grows by what the format or detection adds.
    """

    layout: Layout
    asides: list[Aside] = field(default_factory=list)
    claimed: set[str] = field(default_factory=set)  # options that any data set of the source used
    # Roles whose value was assumed or given by hand, so that the file might say otherwise.
    assumed: set[str] = field(default_factory=set)
    is_reference: bool = False  # a run with no gate, which may lack the columns that label runs

    def use(self, key: str) -> Any:
        """Claim an option, and give its value."""
        self.claimed.add(key)
        return getattr(self.layout, key)

    def set_aside(self, what: str, content: Any, name: str | None = None) -> None:
        self.asides.append((what, name, content))

    def for_a_data_set(self) -> "Ledger":
        own = {key: copy(x) for key, x in vars(self).items() if key not in ("claimed", "layout")}
        return Ledger(self.layout, claimed=self.claimed, **own)
