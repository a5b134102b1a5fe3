"""The design of a cell, as it is simulated and as the estimators are told of it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qtpipe.core.basics.seeds import derive_seed
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.families import family_of, named_design, nested_design
from qtpipe.core.designs.process import process_design
from qtpipe.core.designs.readout import with_readout
from qtpipe.data.storage.counts import design_from_arrays
from qtpipe.errors import InputError, display_name, located
from qtpipe.study.stages.plugin_calls import Plugin, blaming, call, seed_global_stream


def cell_designs(
    spec: Mapping[str, Any], qubits: int, seed: int, run: int = 0
) -> tuple[Design, Design]:
    """The true design and the assumed one. They depend on the `run` only if they are redrawn.

    `spec` has a `kind`, a `file` or a `plugin`. It may have `nested`, `redraw`, a `readout` with
    `modelled`, a `simulator`, and for a process its `inputs`.
    """
    ideal = _ideal_design(spec, qubits, seed, f"/{run}" if spec.get("redraw") else "")
    if "inputs" in spec:
        ideal = process_design(ideal, spec["inputs"])
    if spec.get("readout") is None:
        return ideal, ideal
    with located("readout"):
        true = with_readout(ideal, spec["readout"])
    return true, true if spec["modelled"] else ideal


def _ideal_design(spec: Mapping[str, Any], qubits: int, seed: int, draw: str) -> Design:
    if spec.get("file"):
        return design_in_file(spec["file"], qubits)
    if plugin := spec.get("plugin"):
        return _plugin_design(plugin, qubits, derive_seed(seed, f"n{qubits}_plugin{draw}"))
    kind, family = spec["kind"], family_of(spec["kind"])
    if family == "subset" or spec.get("nested") or spec.get("redraw"):
        # The seed leaves out the number of settings.
        return nested_design(kind, qubits, derive_seed(seed, f"n{qubits}_{family}{draw}"))
    return named_design(kind, qubits, derive_seed(seed, f"n{qubits}_{kind}"))


def _plugin_design(plugin: Plugin, qubits: int, seed: int) -> Design:
    seed_global_stream(seed)
    with blaming(plugin, f"at {qubits} qubits"):
        design = call(plugin, "design", qubits, rng=np.random.default_rng(seed))
        if not isinstance(design, Design) or design.space.noun != "state":
            given = repr(design) if isinstance(design, Design) else type(design).__name__
            raise InputError(f"it must return a design for states, as pauli_design does: {given}")
        if design.dimension != 2**qubits:
            raise InputError(f"its design has dimension {design.dimension}, not {2**qubits}")
    return design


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
