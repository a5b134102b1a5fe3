"""A readout calibration that the file of counts itself holds."""

import re
from collections.abc import Mapping
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from qtpipe.designs.readout import check_readout
from qtpipe.errors import InputError, finite_array
from qtpipe.readers.advice import offer, option, question
from qtpipe.readers.assemble.calibration import from_flips, read_calibration
from qtpipe.readers.containers.grid import Grid
from qtpipe.readers.containers.numbers import is_number, real_number
from qtpipe.readers.containers.script import checksum
from qtpipe.readers.containers.table import Table
from qtpipe.readers.detect.headers import CALIBRATION, PROCESSED
from qtpipe.readers.detect.shots import first_item
from qtpipe.readers.ledger import Ledger

_FLIP = re.compile(r"(?i)[a-z_(]*([01])(?:_?given_?|_prep|\|)([01])\)?")  # as in p1_given_0


def own_calibration(table: Table | None, labels: dict[str, str], ledger: Ledger) -> Any:
    """The calibration that the source itself holds, if any, for `readout_for`."""
    known = table.calibrations if table else {}
    if table and "experiment" in table.structure and "experiment" not in labels and len(known) > 1:
        raise question("each experiment has its own calibration", offer("say", by=["experiment"]))
    found = known.get(labels.get("experiment", next(iter(known), "")))
    what = "among the records"
    asides = [x for x in calibrations_beside(ledger) if _is_calibration(x[2], labels, ledger)]
    remarks = (f"{k} {x.text(0)}" for k, x in (table.columns if table and asides else {}).items())
    if found is None and len(asides) == 1 and not any(map(PROCESSED.search, remarks)):
        ((what, name, content),) = asides
        found, what = (
            _as_spec(content),
            "among the rows" if isinstance(content, Table) else f"in {what}",
        )
        ledger.asides = [aside for aside in ledger.asides if aside is not asides[0]]
        if ledger.layout.readout is None:
            ledger.conventions.append(f"the counts are raw; if not, say {option(ignore=name)}")
    if found is not None and (ledger.use("readout") is None or is_own_file(ledger)):
        ledger.notes.append(f"the readout calibration {what} was applied")
        return found
    if found is not None:
        ledger.unused.append(f"the readout calibration {what}, as --readout is given")
    return None


def is_own_file(ledger: Ledger) -> bool:
    """Whether --readout names the file of counts itself."""
    spec = ledger.layout.readout
    is_file = isinstance(spec, str | PathLike) and Path(spec).is_file()
    return is_file and checksum(Path(spec)) == ledger.sha256


def calibrations_beside(ledger: Ledger) -> list[tuple[str, str | None, Any]]:
    """What stands outside the table under a name such as readout_cal."""
    named = [x for x in ledger.asides if x[1] and CALIBRATION.search(x[1])]
    return [aside for aside in named if aside[1] not in ledger.layout.ignore]


def _as_spec(content: Any) -> Any:
    if isinstance(content, list) and isinstance(content[0], tuple):  # the rows of a sheet
        if not all(map(is_number, chain(*content))):
            return Grid(content, [*range(1, len(content) + 1)], "\t")
        content = [[list(map(real_number, row)) for row in content]]
    spec = content[0] if isinstance(content, list) and len(content) == 1 else content
    if (flips := _from_flips(spec)) is not None:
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


def _from_flips(spec: Any) -> Any:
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


def _is_calibration(content: Any, labels: dict[str, str], ledger: Ledger) -> bool:
    """What is none stays aside, where it causes a warning."""
    try:
        read_calibration(_as_spec(content), labels, ledger.for_a_data_set())
    except InputError:
        return isinstance(content, Table)  # rows taken from among the counts must be explained
    return True
