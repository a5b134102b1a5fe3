"""A readout calibration that the file of counts itself holds."""

import re
from collections.abc import Mapping
from itertools import chain, permutations
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from qtpipe.core.designs.design import Design
from qtpipe.core.designs.process import ProcessDesign
from qtpipe.core.designs.readout import check_readout
from qtpipe.data.readers.advice import offer, option, question
from qtpipe.data.readers.assemble.calibration import from_flips, read_calibration
from qtpipe.data.readers.containers.grid import Grid
from qtpipe.data.readers.containers.numbers import is_number, real_number
from qtpipe.data.readers.containers.script import checksum
from qtpipe.data.readers.containers.table import Table
from qtpipe.data.readers.detect.headers import CALIBRATION, PROCESSED, names_inputs
from qtpipe.data.readers.detect.shots import first_item
from qtpipe.data.readers.ledger import Aside, Ledger
from qtpipe.errors import InputError, finite_array

_FLIP = re.compile(r"(?i)[a-z_(]*([01])(?:_?given_?|_prep|\|)([01])\)?")  # as in p1_given_0


def own_calibration(table: Table | None, labels: dict[str, str], ledger: Ledger) -> Any:
    """The calibration that the source itself holds, if any, for `readout_for`."""
    known = table.calibrations if table else {}
    if table and "experiment" in table.structure and "experiment" not in labels and len(known) > 1:
        raise question("each experiment has its own calibration", offer("say", by=["experiment"]))
    found = known.get(labels.get("experiment", next(iter(known), "")))
    what = "among the circuits" if ledger.purpose else "among the records"
    asides = [x for x in calibrations_beside(ledger) if _is_calibration(x, labels, ledger)]
    remarks = (f"{k} {x.text(0)}" for k, x in (table.columns if table and asides else {}).items())
    if found is None and len(asides) == 1 and not any(map(PROCESSED.search, remarks)):
        ((what, name, content),) = asides
        found = _as_spec(content)
        what = "among the rows" if isinstance(content, Table) else f"in {what}"
        ledger.asides = [aside for aside in ledger.asides if aside is not asides[0]]
        if ledger.layout.readout is None:
            ledger.conventions.append(f"the counts are raw; if not, say {option(ignore=name)}")
    if found is not None and (ledger.use("readout") is None or is_own_file(ledger)):
        ledger.notes.append(f"the readout calibration {what} was applied")
        return found
    if found is not None:
        ledger.unused.append(f"the readout calibration {what}, as --readout is given")
    return None


def leave_calibration_out(table: Table | None, design: Design, ledger: Ledger) -> ProcessDesign:
    """The design with no readout error, for a fit that finds its own."""
    assert isinstance(design, ProcessDesign)
    beside, ideal = calibrations_beside(ledger), design.measurement.without_readout
    places = [f"in {what}" for what, _, content in beside if not isinstance(content, Table)]
    is_known = ideal is not design.measurement or design.calibration
    if is_known or (table and table.calibrations) or len(places) < len(beside):
        places.append("that came with the counts")
    ledger.asides = [x for x in ledger.asides if not any(x is own for own in beside)]
    ledger.notes += [
        f"the readout calibration {place} was not applied, as the readout is fitted with the gate"
        for place in places
    ]
    if not is_known:
        return design
    return ProcessDesign(design.inputs, ideal.calibrated(None), design.map.pairs)


def is_own_file(ledger: Ledger) -> bool:
    """Whether --readout names the file of counts itself."""
    spec = ledger.layout.readout
    is_file = isinstance(spec, str | PathLike) and Path(spec).is_file()
    return is_file and checksum(Path(spec)) == ledger.sha256


def calibrations_beside(ledger: Ledger) -> list[Aside]:
    """What stands outside the table under a name such as readout_cal."""
    named = [x for x in ledger.asides if x[1] and CALIBRATION.search(x[1])]
    return [aside for aside in named if aside[1] not in ledger.layout.ignore]


def _as_spec(content: Any) -> Any:
    if isinstance(content, list) and isinstance(first_item(content), tuple):  # a sheet's rows
        if (block := _square_in(content)) is None:
            return Grid(content, [*range(1, len(content) + 1)], "\t")
        content = [block]
    spec = content[0] if isinstance(content, list) and len(content) == 1 else content
    if (
        isinstance(spec, Mapping)
        and len(inner := [*filter(CALIBRATION.search, map(str, spec))]) == 1
    ):
        spec = spec[inner[0]]  # as in calib/assignment_matrix
    if (flips := _from_flip_keys(spec)) is not None:
        return flips
    if isinstance(spec, Mapping | Table) or isinstance(first_item(spec), Mapping):
        return spec
    matrices = finite_array(spec, "it", float)
    if matrices.ndim < 2:
        raise InputError("it is no matrix")
    # The chances for each prepared state add up to 1, which shows whether those are the rows.
    by_column = np.allclose(matrices.sum(axis=-2), 1, atol=1e-5)
    matrices = matrices if by_column else matrices.swapaxes(-1, -2)
    return check_readout(matrices, 2 ** len(matrices) if matrices.ndim == 3 else len(matrices))


def _square_in(rows: list[tuple[str, ...]]) -> Any:
    """A bare matrix; or, if it has labels such as 'prep 01', as {prepared: {read: n}}."""
    if all(map(is_number, chain(*rows))):
        return [list(map(real_number, row)) for row in rows]
    sides = [row[0] for row in rows[1:]], rows[0][1:]
    down, across = ([re.sub(r"[^01]", "", label) for label in side] for side in sides)
    named = [names_inputs(re.sub(r"[\W\d]", "", side[0])) for side in sides if side]
    if sum(named) != 1 or sorted(down) != sorted(across) or {*map(len, rows)} != {len(rows)}:
        return None
    cells = np.array([list(map(real_number, row[1:])) for row in rows[1:]])
    down, across, cells = (down, across, cells) if named[0] else (across, down, cells.T)
    return {
        x: dict(zip(across, row, strict=True)) for x, row in zip(down, cells.tolist(), strict=True)
    }


def _from_flip_keys(spec: Any) -> Any:
    """From keys such as p1_given_0, with a number, or a list, or in a record for each qubit."""
    if isinstance(spec, Mapping) and all(isinstance(x, Mapping) for x in spec.values()):
        spec = [{"qubit": name, **own} for name, own in spec.items()]
    if isinstance(spec, list) and spec and all(isinstance(x, Mapping) for x in spec):
        spec = {key: [own.get(key) for own in spec] for key in spec[0]}
    keys = (
        {x[1] + x[2]: x[0] for x in map(_FLIP.fullmatch, map(str, spec)) if x}
        if isinstance(spec, Mapping)
        else {}
    )
    if not keys.keys() >= {"10", "01"}:
        return None
    up, down = (finite_array(spec[keys[x]], keys[x]).ravel().tolist() for x in ("10", "01"))
    qubits = np.ravel(spec.get("qubit", [])).tolist()
    if len(up) != len(down) or len(qubits) not in (0, len(up)):
        raise InputError("its lists differ in length")
    matrices = from_flips(";".join(map("{},{}".format, up, down)))
    return [
        {"qubit": qubit, "prepared": true, "outcome": read, "probability": matrix[read, true]}
        for qubit, matrix in zip(qubits, matrices.reshape(-1, 2, 2), strict=False)
        for read, true in np.ndindex(2, 2)
    ] or matrices


def _ask_which_flip(entry: Mapping[Any, Any], what: str, name: str | None) -> None:
    """Laboratories differ on whether p01 is P(0|1) or P(1|0)."""
    if not entry.keys() >= {"p01", "p10"}:
        return
    offers = []
    for up, down in permutations(("p01", "p10")):
        flips = ";".join(map("{},{}".format, np.ravel(entry[up]), np.ravel(entry[down])))
        lead = f"if {up} is the chance to read 1 for 0 say"
        offers.append(offer(lead, readout=flips, ignore=name))
    offers.append(offer("to correct nothing say", ignore=name))
    raise question(f"p01 in {what} may mean either error", *offers)


def _is_calibration(aside: Aside, labels: dict[str, str], ledger: Ledger) -> bool:
    """Whether the aside reads as a calibration. If not, its description gains the reason."""
    what, name, content = aside
    if isinstance(pair := first_item(content), Mapping) and ledger.layout.readout is None:
        _ask_which_flip(pair, what, name)
    try:
        read_calibration(_as_spec(content), labels, ledger.for_a_data_set())
    except InputError as error:
        if isinstance(content, Table):  # rows taken from among the counts must be explained
            return True
        cause = str(error).removeprefix("counts: ").partition("; ")[0]
        why = f"{what}, which cannot be read as a calibration ({cause}),"
        ledger.asides = [(why, name, content) if x is aside else x for x in ledger.asides]
        return False
    return True
