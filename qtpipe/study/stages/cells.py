"""The cell, the unit that is cached: one state, design and shot count, with all its runs."""

from typing import NamedTuple

# The paper's states, which have a Haar eigenbasis and equal eigenvalues, and go by their rank.
HAAR = "haar"
STATE_PATTERN = r"n\d+_(r\d+|s-[\w-]+)"
CELL_PATTERN = rf"{STATE_PATTERN}_[a-z][a-z0-9]*_m\d+"


class Cell(NamedTuple):
    qubits: int
    rank: int  # 0 for a named family
    design: str
    shots: int
    state: str = HAAR

    @property
    def state_name(self) -> str:
        return f"n{self.qubits}_" + (f"r{self.rank}" if self.state == HAAR else f"s-{self.state}")

    @property
    def name(self) -> str:
        return f"{self.state_name}_{self.design}_m{self.shots}"

    @classmethod
    def parse(cls, name: str) -> "Cell":
        head, design, shots = name.rsplit("_", 2)
        return cls.of_state(head)._replace(design=design, shots=int(shots[1:]))

    @classmethod
    def of_state(cls, state_name: str) -> "Cell":
        qubits, state = state_name.split("_", 1)
        if state.startswith("s-"):
            return cls(int(qubits[1:]), 0, "", 0, state[2:])
        return cls(int(qubits[1:]), int(state[1:]), "", 0)
