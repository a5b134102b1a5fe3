"""The design of a cell, as it is simulated and as the estimators are told of it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qtpipe.core.basics.seeds import derive_seed
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.families import named_design
from qtpipe.core.designs.process import process_design
from qtpipe.core.designs.readout import with_readout
from qtpipe.data.storage.counts import design_from_arrays
from qtpipe.errors import InputError, display_name, located


def cell_designs(spec: Mapping[str, Any], qubits: int, seed: int) -> tuple[Design, Design]:
    """The true design and the assumed one.

    `spec` has a `kind` or a `file`, maybe a readout, and for a process its `inputs`.
    """
    if spec.get("file"):
        ideal = design_in_file(spec["file"], qubits)
    else:
        ideal = named_design(spec["kind"], qubits, derive_seed(seed, f"n{qubits}_{spec['kind']}"))
    if "inputs" in spec:
        ideal = process_design(ideal, spec["inputs"])
    if spec.get("readout") is None:
        return ideal, ideal
    with located("readout"):
        true = with_readout(ideal, spec["readout"])
    return true, true if spec["modelled"] else ideal


def design_in_file(path: str, qubits: int) -> Design:
    from qtpipe.data.readers.containers import arrays, files

    with located(display_name(path)):
        kind, named = arrays.unpack(files.read_bytes(path), "counts")
        if kind != "npz":
            raise InputError("a design is an .npz file with the arrays of docs/formats.md")
        design = design_from_arrays({name: np.asarray(x) for name, x in named.items()})
        if design.dimension != 2**qubits:
            raise InputError(
                f"it has dimension {design.dimension}, and the sweep has {qubits} qubits"
            )
    return design
