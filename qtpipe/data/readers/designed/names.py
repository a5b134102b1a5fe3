"""The names of designed circuits, as they come back."""

import re
from collections.abc import Iterable
from typing import Any

from qtpipe.data.manifest import Manifest, PlannedCircuit


class Names:
    """A name may have become that of its file, or changed its letter case."""

    def __init__(self, manifest: Manifest) -> None:
        self._circuits = {x.name.casefold(): x for x in manifest.circuits}

    def circuit(self, text: Any) -> PlannedCircuit | None:
        bare = re.sub(r"(?s).*[/\\]|\.qasm$", "", str(text).strip().casefold())
        return self._circuits.get(bare)

    def spelt(self, text: str) -> str:
        """As in the manifest, if it is there."""
        return circuit.name if (circuit := self.circuit(text)) else text

    def any_in(self, texts: Iterable[Any]) -> bool:
        return any(map(self.circuit, texts))
