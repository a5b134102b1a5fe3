"""Arrays that describe their own measurement: as Counts, or as a Table if options choose rows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.designs.local import local_unitaries
from qtpipe.core.designs.pauli import PauliDesign
from qtpipe.core.designs.preparations import qubit_factors
from qtpipe.core.designs.process import ProcessDesign
from qtpipe.core.designs.randomness import local_axes
from qtpipe.core.designs.rotations import bloch_kets, completed
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.containers.table import Column, NumberColumn, Table, words_of_rows
from qtpipe.data.readers.detect.headers import heading_of
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.spellings import are_inputs
from qtpipe.data.storage.counts import DESIGN_ARRAYS, counts_from_arrays
from qtpipe.errors import InputError, finite_array, quoted

# MATLAB leaves out axes of length one, as for one qubit. These arrays need this many.
_AXES = {"local_bases": 4, "local_effects": 5}


def from_described(tree: Mapping[Any, Any], ledger: Ledger) -> Table | Counts | None:
    """The counts of arrays that describe a design. None if they are only the columns of a table."""
    names = {str(name).lower(): name for name in tree}
    if not _are_described({key: tree[name] for key, name in names.items()}, ledger):
        return None
    data = next(x for x in ("counts", "batches", "outcomes") if x in names)
    known = [*DESIGN_ARRAYS, "readout", data]
    if "kets" in names:
        known += ["exposures", "background"]
    if ledger.layout.process:
        known += ["inputs", "lossy", "pairs"]
    used = {key: np.asarray(tree[names[key]]) for key in known if key in names}
    for key, axes in _AXES.items():
        if key in used and used[key].ndim == axes - 1 and ledger.format.startswith("MATLAB"):
            used[key] = used[key][:, None]
    ledger.columns |= {str(names[key]): "array" for key in used}
    for name in [name for name in tree if str(name) not in ledger.columns]:
        ledger.set_aside(f"the array {quoted(name)}", [tree[name]], str(name))
    if "inputs" in names.keys() - used.keys() and np.ndim(tree[names["inputs"]]) > 1:
        raise InputError("the array 'inputs' marks this as process tomography; use qtpipe process")
    if data == "outcomes":
        return _of_shots(used, ledger)
    if "inputs" in used and "kets" in used and ledger.use("lossy"):
        used["lossy"] = np.array(True)
    return for_the_options(counts_from_arrays(used), ledger)


def _are_described(named: dict[str, Any], ledger: Ledger) -> bool:
    if "local_bases" in named and "outcomes" in named:
        return True
    if not named.keys() & {"counts", "batches"} or isinstance(named.get("counts"), Mapping):
        return False
    if named.keys() & {*DESIGN_ARRAYS, "batches"} - {"settings"}:
        return "bases" not in named or getattr(named["bases"], "ndim", 0) > 2
    if ledger.layout.process and getattr(named.get("inputs"), "ndim", 0) > 1:
        return True
    if ledger.format not in ("npz", "HDF5", "qtpipe HDF5", "MATLAB", "MATLAB 7.3"):
        return False
    settings = [str(x) for x in np.ravel(named.get("settings", []))]
    if not settings or "".join(settings).upper().strip("XYZ") or len({*settings}) < len(settings):
        return False
    # Other labels, shapes or orders of the axes are left to detection.
    counts = named["counts"]
    if "readout" in named or not isinstance(counts, np.ndarray) or counts.dtype.kind not in "iuf":
        return "readout" in named
    texts = (x for x in named.values() if isinstance(x, np.ndarray) and x.dtype.kind == "U")
    if any(heading_of(name).role == "outcome" for name in named) or any(
        are_inputs(x.ravel().tolist()) for x in texts
    ):
        return False
    is_turned = counts.shape == (len(settings),) * 2 and not np.ptp(counts.sum(axis=0))
    return counts.shape[-2:] == (len(settings), 2 ** len(settings[0])) and not is_turned


def for_the_options(counts: Counts, ledger: Ledger) -> Table | Counts:
    """The counts unchanged, or as a Table if an option acts on their bits or on their totals."""
    layout, design = ledger.layout, counts.design
    needs = [key for key in ("bits", "postselect") if getattr(layout, key)]
    if layout.measures_loss and isinstance(design, ProcessDesign):
        needs.append("lossy")
    if not (needs or layout.marginals or layout.bit_order != "big"):
        return counts
    measurement = design.measurement if isinstance(design, ProcessDesign) else design
    ideal, known = measurement.without_readout, design.calibration
    if (axes := local_axes(ideal)) is None:
        if needs:
            raise InputError(f"--{needs[0]} needs a basis on each qubit, not {design.describe()}")
        return counts
    stack = counts.table.reshape(-1, design.settings, design.outcomes)
    # A small table keeps its zeros, which the corrections of photon counts need.
    run, pair, outcome = where = np.nonzero(stack if stack.size > 2**16 else stack + 1)
    pairs = getattr(design.map, "pairs", None)
    prepared, setting = np.divmod(pair if pairs is None else pairs[pair], measurement.settings)
    bits = [f"{x:0{design.qubits}b}" for x in range(design.outcomes)]

    def place(row: int) -> str:
        return f"setting {pair[row]}, outcome {outcome[row]}"

    def column(codes: Array, texts: list[str]) -> Column:
        return Column(np.arange(len(texts)), texts, place).take(codes).alone()

    table = Table(
        {"outcome": column(outcome, bits), "count": NumberColumn(stack[where], place)}, "the arrays"
    )
    if isinstance(ideal, PauliDesign):
        table.columns["setting"] = column(setting, ideal.arrays()["settings"].astype(str).tolist())
    else:
        table.columns["setting"] = NumberColumn(setting, place)
        table.bases = completed(
            bloch_kets(np.arccos(axes[..., 2].clip(-1, 1)), np.arctan2(axes[..., 1], axes[..., 0]))
        )
    if isinstance(design, ProcessDesign):
        named, words = qubit_factors(design.inputs.states)
        table.columns["prepared"] = column(prepared, list(map(" ".join, words)))
        layout = replace(layout, inputs={label: x.tolist() for label, x in named.items()})
    if len(stack) > 1:
        table.structure["run"] = NumberColumn(run, place)
        layout = replace(layout, by=layout.by or ([] if layout.pool else ["run"]))
    if (readout := design.arrays().get("readout")) is not None:
        table.calibrations[""] = known.tallies if known and known.tallies else readout
    ledger.layout = replace(layout, columns={name: [name] for name in table.columns})
    return table


def _of_shots(arrays: dict[str, Array], ledger: Ledger) -> Table:
    """Single shots in local bases, as bits or as numbers, with no table of all the outcomes."""
    bases = local_unitaries(arrays["local_bases"])
    shots, (settings, qubits) = finite_array(arrays["outcomes"], "outcomes"), bases.shape[:2]
    are_bits = shots.ndim == 3 or (shots.shape[1:] == (qubits,) and shots.max() < 2)
    fits = shots.size and shots.ndim in (2, 3) and len(shots) == settings
    if not fits or (are_bits and shots.shape[-1] != qubits):
        raise InputError(
            f"outcomes has the shape {shots.shape}; expected ({settings}, shots, {qubits}) bits, "
            f"or ({settings}, shots) numbers"
        )
    shots = shots.reshape(-1, qubits if are_bits else 1)
    each = len(shots) // settings

    def place(row: int) -> str:
        return f"setting {row // each}, shot {row % each}"

    outcomes = words_of_rows(shots, "01", place)
    if not are_bits:
        outcomes = outcomes.merged(lambda x: f"{int(x):0{qubits}b}" if x.isdecimal() else x)
    table = Table(
        {"setting": NumberColumn(np.arange(len(shots)) // each, place), "outcome": outcomes},
        "the arrays",
        bases=bases,
    )
    table.calibrations |= {"": arrays["readout"]} if "readout" in arrays else {}
    ledger.layout = replace(ledger.layout, columns={name: [name] for name in table.columns})
    return table
