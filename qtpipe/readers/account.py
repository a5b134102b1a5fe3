"""The record of how a source was read, which travels with its counts into the report."""

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass
class Account:
    format: str
    sha256: str | None = None
    columns: dict[str, str] = field(default_factory=dict)  # name -> role
    unused: list[str] = field(default_factory=list)
    conventions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    def copy(self) -> "Account":
        return Account(**asdict(self))
