"""What the user calls the parts of a measurement. Reports use it, and no fit does."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from qtpipe.core.numerics.bits import qubits_for
from qtpipe.core.numerics.linalg import Array


@dataclass(frozen=True, eq=False)
class Labels:
    """Settings with no names are numbered, and outcomes with none are written as bits."""

    settings: Array | None = None
    outcomes: Sequence[str] | None = None
    levels: str = "01"  # how the two levels of a qubit are written: "HV" for photons
    # For each single projector, which of each qubit's two detectors counted it, as bits.
    detectors: Array | None = None

    def select(self, settings: Array) -> Self:
        return self if self.settings is None else replace(self, settings=self.settings[settings])

    def setting_name(self, index: int) -> str:
        return f"#{index + 1}" if self.settings is None else str(self.settings[index])

    def row_name(self, row: int, outcomes: int) -> str:
        """The name of entry `row` of the flattened table, with this many outcomes to a setting."""
        setting, outcome = divmod(row, outcomes)
        if self.outcomes and self.settings is None:  # a list of projectors
            return self.outcomes[outcome]
        plain = f"{outcome:0{qubits_for(outcomes)}b}" if qubits_for(outcomes) else str(outcome)
        return f"{self.setting_name(setting)} {self.outcomes[outcome] if self.outcomes else plain}"
