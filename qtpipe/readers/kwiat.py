"""The files of the Kwiat group's Quantum-Tomography package, as a table with its layout.

A row is: time, singles, coincidences, and two amplitudes for each qubit. With one detector per
qubit there are n singles and one coincidence count; with two, 2n and 2^n.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from qtpipe.designs.rotations import completed
from qtpipe.errors import InputError, finite_array, located
from qtpipe.limits import MAX_BASIS_QUBITS
from qtpipe.linalg import Array, dagger, to_real
from qtpipe.readers.account import Account
from qtpipe.readers.column import Column, NumberColumn, Place, quoted
from qtpipe.readers.kwiat_conf import Conf, corrections, is_on
from qtpipe.readers.layout import Layout
from qtpipe.readers.matrices import array_from_json
from qtpipe.readers.numbers import read_numbers, real_number
from qtpipe.readers.table import Table

# Row width -> (qubits, detectors per qubit). No two layouts share a width.
_SHAPES = {3 * n + 2: (n, 1) for n in range(1, MAX_BASIS_QUBITS + 1)} | {
    4 * n + 2**n + 1: (n, 2) for n in range(1, MAX_BASIS_QUBITS + 1)
}
_JSON_KEYS = {"n_qubits", "n_detectors_per_qubit", "n_measurements_per_qubit", "data"}
_JSON_KEYS |= {"measurement_states", "coincidence_window", "relative_efficiency", "crosstalk"}
_RECORD_KEYS = {"basis", "counts", "integration_time", "relative_intensity", "detectors_used"}


def layout_of_numbers(table: Table, names: list[str]) -> Layout | None:
    """For a bare block that is plainly such a file: its last columns are kets, some complex."""
    if len(names) not in _SHAPES:
        return None
    qubits, detectors = _SHAPES[len(names)]
    try:
        parts = [read_numbers(table[name], "auto", table.delimiter) for name in names]
    except InputError:
        return None
    kets = np.abs(np.array(parts[-2 * qubits :]).reshape(qubits, 2, -1)).max(axis=1)
    if kets.min() < 0.49 or kets.max() > 1.01 or not np.imag(parts[-2 * qubits :]).any():
        return None
    return _layout(names, qubits, detectors, timed=bool(parts[0].any()))


def shape_of(layout: Layout) -> tuple[int, int]:
    """The qubits, and the detectors per qubit."""
    return len(layout.columns["ket"]) // 2, 2 if layout.order else 1


def describe(layout: Layout) -> str:
    qubits, detectors = shape_of(layout)
    return (
        f"the Kwiat layout of time, singles, coincidences and kets (qubits: {qubits}; detectors "
        f"per qubit: {detectors})"
    )


def _layout(names: list[str], qubits: int, detectors: int, timed: bool) -> Layout:
    singles, counts = 1 + qubits * detectors, len(names) - 2 * qubits
    columns = {"time": names[:1]} if timed else {}
    columns |= {"singles": names[1:singles], "count": names[singles:counts], "ket": names[counts:]}
    ignore = [] if timed else names[:1]
    if detectors == 1:
        return Layout(columns=columns, ignore=ignore)
    return Layout(columns=columns, ignore=ignore, order={"outcome": ["0", "1"]}, qubits=qubits)


def from_assignments(
    values: Mapping[str, Any], conf: Conf, account: Account
) -> tuple[Table, Layout]:
    """The older text format, from the values of `tomo_input` and `intensity`."""
    rows = values["tomo_input"]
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
    columns: dict[str, Column] = {
        name: NumberColumn(column, place) for name, column in zip(names, numbers.T, strict=True)
    }
    layout = _layout(names, qubits, detectors, timed=bool(numbers[:, 0].any()))
    layout = replace(layout, **corrections(conf, qubits, detectors))
    account.conventions.append(describe(layout))
    kets = numbers[:, -2 * qubits :].reshape(len(rows), qubits, 2)
    counts = numbers[:, 1 + qubits * detectors : -2 * qubits].real.sum(axis=1)
    evidence = (kets if detectors == 1 else None), counts
    return _with_exposure(columns, layout, values.get("intensity"), evidence, conf, place, account)


def is_kwiat_json(tree: Any) -> bool:
    return isinstance(tree, Mapping) and tree.keys() >= {"measurement_states", "data"}


def from_json(tree: Mapping[str, Any], conf: Conf, account: Account) -> tuple[Table, Layout]:
    """The current format. With two detectors, each record is one outcome of a basis."""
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
    columns: dict[str, Column] = {
        name: NumberColumn(np.array([row[name] for row in fields]), place)
        for name in fields[0]
        if name not in ("basis", "outcome")
    }
    columns |= {x: Column.of([row[x] for row in fields], place) for x in ("basis", "outcome")}
    roles = {"setting": ["basis"], "count": ["coincidences"], "time": ["integration_time"]}
    roles["singles"] = [name for name in columns if name.startswith("singles")]
    if detectors == 2:
        roles["outcome"] = ["outcome"]
        if (np.bincount(columns["basis"].codes) % 2**qubits).any():
            raise InputError(f"with two detectors, each basis needs {2**qubits} records")
    else:
        del columns["outcome"]
    with_data = {**conf, **_json_corrections(tree, qubits, detectors)}
    layout = Layout(
        columns=roles,
        bases={name: [repr(x) for x in ket.tolist()] for name, ket in kets.items()},
        **corrections(with_data, qubits, detectors),
    )
    extra = (tree.keys() - _JSON_KEYS) | {key for x in records for key in x.keys() - _RECORD_KEYS}
    account.unused += [f"the entry {quoted(key)}" for key in sorted(extra)]
    account.conventions.append("the Kwiat JSON layout, with the states that the file defines")
    intensities = [record.get("relative_intensity") for record in records]
    products = np.array([[kets[name] for name in record["basis"]] for record in records])
    evidence = products, np.array([row["coincidences"] for row in fields])
    given = intensities if any(x is not None for x in intensities) else None
    return _with_exposure(columns, layout, given, evidence, conf, place, account)


def _ket(name: str, value: Any) -> Array:
    with located(f"the state {quoted(name)}"):
        ket = array_from_json(value)
        if ket.shape != (2,) or not 1e-6 < np.abs(ket).max() < 1e6 or len(name.split()) != 1:
            raise InputError("expected a name of one word, and a ket of two numbers")
    return ket / np.linalg.norm(ket)


def _record(record: Any, kets: dict[str, Array], qubits: int, detectors: int) -> dict[str, Any]:
    basis, counts = (
        record.get(x) if isinstance(record, Mapping) else 0 for x in ("basis", "counts")
    )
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
    """Qubit q has the detectors q and q + n. Unless stated, the state defined first is on q."""
    if "detectors_used" not in record:
        order = list(kets)
        return [int(order.index(_partner(x, kets)) < order.index(x)) for x in record["basis"]]
    used = finite_array(record["detectors_used"], "detectors_used")
    if used.shape != (qubits,) or not np.isin(used - np.arange(qubits), (0, qubits)).all():
        raise InputError("'detectors_used' must have detector q or q + n for each qubit q of n")
    return (used // qubits).astype(int).tolist()


def _json_corrections(tree: Mapping[str, Any], qubits: int, detectors: int) -> Conf:
    """Windows and efficiencies are indexed by detector there, and by outcome in a conf."""
    found = {"crosstalk": ("crosstalk", tree["crosstalk"])} if "crosstalk" in tree else {}
    bits = np.arange(2**qubits)[:, None] >> np.arange(qubits)[::-1] & 1
    for key, name in (("window", "coincidence_window"), ("efficiency", "relative_efficiency")):
        if name in tree:
            values = finite_array(tree[name], name, float)
            if detectors == 2 and values.shape == (2 * qubits,) * qubits:
                values = values[tuple((np.arange(qubits) + qubits * bits).T)]
            found[key] = name, values.tolist()
    return found


def _with_exposure(
    columns: dict[str, Column],
    layout: Layout,
    intensities: Any,
    evidence: tuple[Array | None, Array],
    conf: Conf,
    place: Place,
    account: Account,
) -> tuple[Table, Layout]:
    """That package scales counts by `intensity` alone, so its users put the time into that too."""
    table, rows = Table(columns, "the layout"), len(evidence[1])
    if intensities is None:
        if is_on(conf, "dodriftcorrection"):
            raise InputError("the conf asks for drift correction, but there are no intensities")
        return table, layout
    values = finite_array(intensities, "intensity", float)
    if values.shape != (rows,) or values.min() <= 0:
        raise InputError(f"intensity must list {rows} positive numbers, one for each row")
    roles = layout.columns
    times = columns[roles["time"][0]].numbers if "time" in roles else None
    if times is not None and times.real.min() > 0 and np.ptp(times.real) and np.ptp(values):
        if _includes_the_time(values, times.real, *evidence):
            values = values / times.real
            account.conventions.append("the intensity includes the time, as upstream takes it")
        else:
            account.conventions.append("the exposure is time x intensity; upstream omits the time")
    columns["intensity"] = NumberColumn(values, place)
    return table, replace(layout, columns=roles | {"intensity": ["intensity"]})


def _includes_the_time(values: Array, times: Array, kets: Array | None, counts: Array) -> bool:
    """By the counts, if they can tell, and otherwise by whether intensity follows time."""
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
