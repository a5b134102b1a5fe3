"""The cell, the unit that is cached: one state, design and shot count, with all its runs."""

import re
from typing import NamedTuple

from qtpipe.study.stages.variants import VALUES_PATTERN, base_name

# The paper's states, which have a Haar eigenbasis and equal eigenvalues, and go by their rank.
HAAR = "haar"
STATE_PATTERN = rf"n\d+_(?:r\d+|s-[\w-]+{VALUES_PATTERN})"
_DESIGN_PATTERN = rf"[a-z][a-z0-9]*{VALUES_PATTERN}"
CELL_PATTERN = rf"{STATE_PATTERN}_{_DESIGN_PATTERN}_[mN]\d+"
_PARTS = re.compile(rf"({STATE_PATTERN})_({_DESIGN_PATTERN})_([mN])(\d+)")


class Cell(NamedTuple):
    """`state` and `design` may be the names of variants."""

    qubits: int
    rank: int  # 0 for a named family
    design: str
    shots: int
    state: str = HAAR
    total: bool = False  # whether `shots` is shared among the settings, or is that of each

    @property
    def state_name(self) -> str:
        return f"n{self.qubits}_" + (f"r{self.rank}" if self.state == HAAR else f"s-{self.state}")

    @property
    def name(self) -> str:
        return f"{self.state_name}_{self.design}_{'N' if self.total else 'm'}{self.shots}"

    @property
    def unswept(self) -> "Cell":
        """What seeds go by, so that along a sweep only the swept value changes."""
        return self._replace(state=base_name(self.state), design=base_name(self.design))

    @classmethod
    def parse(cls, name: str) -> "Cell":
        parts = _PARTS.fullmatch(name)
        assert parts, "the rules take no other names"
        head, design, unit, shots = parts.groups()
        return cls.of_state(head)._replace(design=design, shots=int(shots), total=unit == "N")

    @classmethod
    def of_state(cls, state_name: str) -> "Cell":
        qubits, state = state_name.split("_", 1)
        if state.startswith("s-"):
            return cls(int(qubits[1:]), 0, "", 0, state[2:])
        return cls(int(qubits[1:]), int(state[1:]), "", 0)
