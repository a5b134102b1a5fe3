"""The files of the Kwiat group's Quantum-Tomography package, as a table with its layout.

A row is: time, singles, coincidences, and two amplitudes for each qubit. With one detector per
qubit there are n singles and one coincidence count; with two, 2n and 2^n.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from qtpipe.core.basics.limits import MAX_BASIS_QUBITS
from qtpipe.core.designs.rotations import completed
from qtpipe.core.numerics.bits import to_bits
from qtpipe.core.numerics.linalg import Array, dagger, to_real
from qtpipe.data.readers.containers.numbers import read_numbers, real_number
from qtpipe.data.readers.containers.table import NumberColumn, Table, column_of
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.matrices import array_from_json
from qtpipe.data.readers.packages.kwiat_conf import Conf, assignments, corrections, find_conf, is_on
from qtpipe.errors import InputError, finite_array, located, quoted

# Row width -> (qubits, detectors per qubit). No two layouts share a width.
_SHAPES = {3 * n + 2: (n, 1) for n in range(1, MAX_BASIS_QUBITS + 1)} | {
    4 * n + 2**n + 1: (n, 2) for n in range(1, MAX_BASIS_QUBITS + 1)
}
_JSON_KEYS = {"n_qubits", "n_detectors_per_qubit", "n_measurements_per_qubit", "data"}
_JSON_KEYS |= {"measurement_states", "coincidence_window", "relative_efficiency", "crosstalk"}
_RECORD_KEYS = {"basis", "counts", "integration_time", "relative_intensity", "detectors_used"}


def describe_bare(table: Table, ledger: Ledger) -> None:
    """Give the ledger a layout if a block of numbers plainly ends in kets, some of them complex."""
    names = [
        name for name in table.columns if name not in (*ledger.layout.by, *ledger.layout.ignore)
    ]
    try:
        qubits, _ = _SHAPES[len(names)]
        parts = np.array([read_numbers(table[name]) for name in names])
    except (KeyError, InputError):
        return
    kets = np.abs(parts[-2 * qubits :].reshape(qubits, 2, -1)).max(axis=1)
    if kets.min() >= 0.49 and kets.max() <= 1.01 and parts[-2 * qubits :].imag.any():
        _describe_rows(names, parts, find_conf(None, ledger), ledger)


def add_conf(ledger: Ledger) -> None:
    """Apply the corrections of a conf file to rows whose layout the user gave."""
    shape = len(ledger.layout.columns["ket"]) // 2, 2 if ledger.layout.order else 1
    _adopt({}, find_conf(None, ledger), *shape, ledger)


def _describe_rows(names: list[str], parts: Array, conf: Conf, ledger: Ledger) -> None:
    qubits, detectors = _SHAPES[len(names)]
    singles, counts = 1 + qubits * detectors, len(names) - 2 * qubits
    if not parts[1:singles].any():  # there are no accidentals, so nothing to ask about them
        conf = {"doaccidentalcorrection": ("", 0)} | conf
    columns = {"time": names[:1]} if parts[0].any() else {}
    columns |= {"singles": names[1:singles], "count": names[singles:counts], "ket": names[counts:]}
    order = {"order": {"outcome": ["0", "1"]}, "qubits": qubits} if detectors == 2 else {}
    _adopt({"columns": columns, **order}, conf, qubits, detectors, ledger)
    ledger.conventions.append(
        f"the Kwiat layout of time, singles, coincidences and kets (qubits: {qubits}; detectors "
        f"per qubit: {detectors})"
    )


def _adopt(keys: dict[str, Any], conf: Conf, qubits: int, detectors: int, ledger: Ledger) -> None:
    own = Layout(**keys, **corrections(conf, qubits, detectors, ledger))
    ledger.layout = ledger.layout.over(own)
    # The format always has singles, and the conf says whether they count.
    ledger.columns |= dict.fromkeys(own.columns.get("singles", []), "singles, not needed")


def from_text(text: str, path: str, ledger: Ledger) -> Table:
    """The older format, which assigns `tomo_input`, `intensity` and perhaps the conf."""
    ledger.format, (values, own) = "Kwiat text", assignments(text)
    conf = find_conf(None if own else path, ledger) | own
    rows = values.get("tomo_input")
    if not isinstance(rows, list | tuple) or not rows:
        raise InputError("tomo_input must be a list of rows")

    def place(index: int) -> str:
        return f"row {index + 1} of tomo_input"

    arrays = [finite_array(row, place(index), complex) for index, row in enumerate(rows)]
    for index, array in enumerate(arrays):
        if array.shape != (arrays[0].size,):
            raise InputError(f"{place(index)}: expected a flat list of {arrays[0].size} numbers")
    numbers = np.array(arrays)
    if numbers.shape[1] not in _SHAPES:
        raise InputError(
            f"{place(0)}: {numbers.shape[1]} numbers fit no Kwiat layout, which has 3n + 2 or "
            f"4n + 2^n + 1 for n qubits, up to {MAX_BASIS_QUBITS}"
        )
    qubits, detectors = _SHAPES[numbers.shape[1]]
    names = ["time", *(f"singles {k + 1}" for k in range(qubits * detectors))]
    names += [f"coincidences {k + 1}" for k in range(detectors**qubits)]
    names += [f"ket {q + 1}{level}" for q in range(qubits) for level in "HV"]
    columns = {x: NumberColumn(column, place) for x, column in zip(names, numbers.T, strict=True)}
    table = Table({**columns}, "the layout")
    _describe_rows(names, numbers.T, conf, ledger)
    kets = numbers[:, -2 * qubits :].reshape(len(rows), qubits, 2) if detectors == 1 else None
    counts = numbers[:, 1 + qubits * detectors : -2 * qubits].real.sum(axis=1)
    return _with_intensity(table, values.get("intensity"), kets, counts, conf, ledger)


def is_json(tree: Any) -> bool:
    return isinstance(tree, Mapping) and tree.keys() >= {"measurement_states", "data"}


def from_json(tree: Any, path: str | None, ledger: Ledger) -> Table:
    """The current format. With two detectors, each record is one outcome of a basis."""
    ledger.format, conf = "Kwiat JSON", find_conf(path, ledger)
    records, states = tree["data"], tree["measurement_states"]
    if not isinstance(states, Mapping) or not isinstance(records, list) or not records:
        raise InputError("expected a mapping 'measurement_states' and a list 'data'")
    kets = {name: _ket(name, value) for name, value in states.items()}
    qubits, detectors = tree.get("n_qubits", 0), tree.get("n_detectors_per_qubit", 1)
    if qubits not in range(1, MAX_BASIS_QUBITS + 1) or detectors not in (1, 2):
        raise InputError(
            f"n_qubits must be from 1 to {MAX_BASIS_QUBITS}, and n_detectors_per_qubit 1 or 2"
        )
    qubits, detectors = int(qubits), int(detectors)

    def place(index: int) -> str:
        return f"record {index + 1} of data"

    fields = []
    for index, record in enumerate(records):
        with located(place(index)):
            fields.append(_record(record, kets, qubits, detectors))
    columns = {name: column_of([row[name] for row in fields], place) for name in fields[0]}
    roles = {"setting": ["basis"], "count": ["coincidences"], "time": ["integration_time"]}
    roles["singles"] = [name for name in columns if name.startswith("singles")]
    if detectors == 2:
        roles["outcome"] = ["outcome"]
        if (np.bincount(columns["basis"].codes) % 2**qubits).any():
            raise InputError(f"with two detectors, each basis needs {2**qubits} records")
    else:
        del columns["outcome"]
    keys = {"columns": roles, "bases": {k: [*map(repr, x.tolist())] for k, x in kets.items()}}
    _adopt(keys, conf | _json_corrections(tree, qubits, detectors), qubits, detectors, ledger)
    for key in [key for key in tree if key not in _JSON_KEYS]:
        ledger.set_aside(f"the entry {quoted(key)}", tree[key], key)
    for key in dict.fromkeys(key for x in records for key in x if key not in _RECORD_KEYS):
        columns[f"{key} of a record"] = column_of([x.get(key) for x in records], place)
    ledger.conventions.append("the Kwiat JSON layout, with the states that the file defines")
    intensities = [record.get("relative_intensity") for record in records]
    products = np.array([[kets[str(name)] for name in record["basis"]] for record in records])
    counts = np.array([row["coincidences"] for row in fields])
    given = intensities if any(x is not None for x in intensities) else None
    return _with_intensity(Table(columns, "the layout"), given, products, counts, conf, ledger)


def _ket(name: str, value: Any) -> Array:
    with located(f"the state {quoted(name)}"):
        ket = array_from_json(value)
        if ket.shape != (2,) or not 1e-6 < np.abs(ket).max() < 1e6 or len(name.split()) != 1:
            raise InputError("expected a name of one word, and a ket of two numbers")
    return ket / np.linalg.norm(ket)


def _record(record: Any, kets: dict[str, Array], qubits: int, detectors: int) -> dict[str, Any]:
    record = dict(record) if isinstance(record, Mapping) else {}
    basis, counts = record.get("basis"), record.get("counts")
    if not isinstance(basis, list) or len(basis) != qubits or set(map(str, basis)) - kets.keys():
        raise InputError(f"'basis' must name one of the measurement_states for each of {qubits}")
    if not isinstance(counts, list) or len(counts) != 2**qubits - 1:
        raise InputError(f"'counts' must list {2**qubits - 1} numbers, the singles first")
    basis = record["basis"] = list(map(str, basis))
    ports = [0] * qubits if detectors == 1 else _ports(record, kets, qubits)
    singles = np.zeros(qubits * detectors)
    singles[np.arange(qubits) + qubits * np.array(ports)] = list(map(real_number, counts[:qubits]))
    names = [_partner(x, kets) if port else x for x, port in zip(basis, ports, strict=True)]
    return {
        "basis": " ".join(names),
        "outcome": "".join(map(str, ports)),
        "coincidences": real_number(counts[-1]),
        "integration_time": real_number(record.get("integration_time", 1)),
    } | {f"singles {k + 1}": value for k, value in enumerate(singles)}


def _partner(name: str, kets: dict[str, Array]) -> str:
    for other, ket in kets.items():
        if abs(np.vdot(ket, kets[name])) < 1e-3:
            return other
    raise InputError(f"no measurement state is orthogonal to {quoted(name)}")


def _ports(record: Mapping[str, Any], kets: dict[str, Array], qubits: int) -> list[int]:
    """Each qubit's detector, 0 or 1. Unless the record says, the state defined first is on 0."""
    if "detectors_used" not in record:
        order = list(kets)
        return [int(order.index(_partner(x, kets)) < order.index(x)) for x in record["basis"]]
    used = finite_array(record["detectors_used"], "detectors_used")
    if used.shape != (qubits,) or not np.isin(used - np.arange(qubits), (0, qubits)).all():
        raise InputError("'detectors_used' must have detector q or q + n for each qubit q of n")
    return (used // qubits).astype(int).tolist()


def _json_corrections(tree: Mapping[str, Any], qubits: int, detectors: int) -> Conf:
    """The JSON's corrections as a conf, which indexes them by outcome and not by detector."""
    found = {"crosstalk": ("crosstalk", tree["crosstalk"])} if "crosstalk" in tree else {}
    bits = to_bits(np.arange(2**qubits), qubits)
    for key, name in (("window", "coincidence_window"), ("efficiency", "relative_efficiency")):
        if name in tree:
            values = finite_array(tree[name], name, float)
            if detectors == 2 and values.shape == (2 * qubits,) * qubits:
                values = values[tuple((np.arange(qubits) + qubits * bits).T)]
            found[key] = name, values.tolist()
    return found


def _with_intensity(
    table: Table, intensities: Any, kets: Array | None, counts: Array, conf: Conf, ledger: Ledger
) -> Table:
    """Add the column of intensities, divided by the time if, as is common, they include it."""
    if intensities is None:
        if is_on(conf, "dodriftcorrection"):
            raise InputError("the conf asks for drift correction, but there are no intensities")
        return table
    values, roles = finite_array(intensities, "intensity", float), ledger.layout.columns
    if values.shape != counts.shape or values.min() <= 0:
        raise InputError(f"intensity must list {len(counts)} positive numbers, one for each row")
    times = read_numbers(table[roles["time"][0]]).real if "time" in roles else 0 * values
    if times.min() > 0 and np.ptp(times) and np.ptp(values):
        if _includes_the_time(values, times, kets, counts):
            values = values / times
            ledger.conventions.append("the intensity includes the time, as upstream takes it")
        else:
            ledger.conventions.append("the exposure is time x intensity; upstream omits the time")
    table.columns["intensity"] = NumberColumn(values, next(iter(table.columns.values())).place)
    ledger.layout = replace(ledger.layout, columns=roles | {"intensity": ["intensity"]})
    return table


def _includes_the_time(values: Array, times: Array, kets: Array | None, counts: Array) -> bool:
    """Whether the intensities include the time: by the better fit, or else by their scatter."""
    matrix = np.ones((len(counts), 1))
    if kets is not None and kets.shape[1] <= 4 and np.abs(kets).max(axis=-1).min() > 1e-6:
        units = completed(kets / np.linalg.norm(kets, axis=-1, keepdims=True))[..., :1]
        matrix = np.array([to_real(reduce(np.kron, x @ dagger(x))).ravel() for x in units])
    noise = np.sqrt(np.maximum(counts, 1))
    misfits = []
    for exposures in (values, values * times):
        model = matrix * (exposures / noise)[:, None]
        fitted = model @ np.linalg.lstsq(model, counts / noise)[0]
        misfits.append(((fitted - counts / noise) ** 2).sum())
    if max(misfits) > 2 * min(misfits) + 20:
        return bool(misfits[0] < misfits[1])
    return bool(np.std(np.log(values / times)) < np.std(np.log(values)))
