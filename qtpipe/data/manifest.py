"""The manifest of a designed experiment: what each circuit is, and what they are all for.

docs/file_formats.md defines each key. Strings have a letter for each qubit in `bits`.
"""

import os
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from qtpipe.core.basics.limits import MAX_QUBITS, MAX_REGISTER_QUBITS, MAX_REPEATS
from qtpipe.core.designs.preparations import EIGENSTATES
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import InputError, quoted

MANIFEST_VERSION = 1
# The one-qubit states by their letters, and the basis of which each is an eigenstate.
BASIS_OF = {letter: name[0] for name, letter in EIGENSTATES.items()}
Kind = Literal["tomography", "calibration", "check"]
_Letters = Annotated[str, Field(pattern="^[XYZ]+$")]


def manifest_file(given: str | PathLike[str]) -> Path:
    """The experiment's folder stands for it."""
    return Path(given) / "manifest.json" if os.path.isdir(given) else Path(given)  # noqa: PTH112


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class PlannedCircuit(_Part):
    """A check or a calibration has no `setting`: it measures each qubit along what it prepared."""

    name: str = ""
    kind: Kind = "tomography"
    shots: int = Field(ge=1)
    round: int = Field(default=1, ge=1)
    setting: _Letters | None = None
    prepared: Annotated[str, Field(pattern="^[-+01ij]+$")] | None = None
    repeats: Annotated[int, Field(ge=0, le=MAX_REPEATS)] | None = None
    # The axis of the rotation with which a check prepares i. Elsewhere that is always x.
    about: Literal["x", "z"] | None = None

    @property
    def measured(self) -> str:
        return self.setting or "".join(BASIS_OF[x] for x in self.prepared or "")


class PlannedTarget(_Part):
    """A ket, a density matrix or a unitary. A chain's may be a `circuit`, in OpenQASM.

    With neither that nor `real`, the name says it all.
    """

    name: str
    real: list[float] | list[list[float]] | None = None
    imag: list[float] | list[list[float]] | None = None
    circuit: str | None = None

    @classmethod
    def of(cls, name: str, array: Array) -> Self:
        return cls(name=name, real=array.real.tolist(), imag=array.imag.tolist())

    @property
    def array(self) -> Array | None:
        return None if self.real is None else np.array(self.real) + 1j * np.array(self.imag)

    @model_validator(mode="after")
    def _has_both_parts(self) -> Self:
        if np.shape(self.real or []) != np.shape(self.imag or []):
            raise ValueError("real and imag differ in shape")
        return self


class Manifest(_Part):
    format_version: int
    qtpipe: str
    qubits: int = Field(ge=1, le=MAX_REGISTER_QUBITS)
    bits: list[Annotated[int, Field(ge=0)]] = Field(min_length=1)
    seed: int
    process: bool = False
    marginals: Annotated[int, Field(ge=1, le=MAX_QUBITS)] | None = None
    line: bool = False
    chain: bool = False
    randomised: bool = False
    observables: list[str] = []
    target: PlannedTarget | None = None
    precision: float | None = None
    guess: str | None = None
    circuits: list[PlannedCircuit] = Field(min_length=1)

    @classmethod
    def from_json(cls, data: Any) -> Self:
        if not (isinstance(data, dict) and {"format_version", "circuits"} <= data.keys()):
            raise InputError("this is not a manifest, as qtpipe design writes one")
        if (version := data["format_version"]) != MANIFEST_VERSION:
            raise InputError(
                f"it has the format {quoted(version)}, and this qtpipe knows {MANIFEST_VERSION}; "
                "upgrade qtpipe"
            )
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"])) or "circuits"
            cause = first["msg"].removeprefix("Value error, ")
            raise InputError(f"it is damaged at {quoted(place)}: {cause}") from None

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)

    @property
    def is_repeated(self) -> bool:
        return len({x.repeats for x in self.circuits if x.kind == "tomography"}) > 1

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        names = set[str]()
        for circuit in self.circuits:
            if not circuit.name or circuit.name in names:
                raise ValueError(f"the name {quoted(circuit.name)} is empty or is used twice")
            names.add(circuit.name)
            is_data = circuit.kind == "tomography"
            lengths = len(circuit.setting or ""), len(circuit.prepared or "")
            wanted = len(self.bits) * is_data, len(self.bits) * (self.process or not is_data)
            if lengths != wanted or (is_data and self.process and circuit.repeats is None):
                raise ValueError(f"{quoted(circuit.name)} does not suit the rest of the manifest")
        return self
