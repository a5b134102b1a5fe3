"""Two properties that find a kind of fault in the readers, rather than a case."""

import csv
import io
import json
import re
import tempfile
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from projects import DATA

import qtpipe

INPUTS = DATA / "inputs"


def read(rows, delimiter=",", **keys):
    """The data sets of a table, or None if it is refused. `readout` may be a table too."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for name, table in {"counts": rows, "readout": keys.get("readout")}.items():
            if isinstance(table, list):
                with Path(folder, name).open("w", encoding="utf-8", newline="") as file:
                    csv.writer(file, delimiter=delimiter).writerows(table)
                keys |= {name: Path(folder, name)}
        try:
            return qtpipe.read_series(keys.pop("counts"), **keys)
        except qtpipe.InputError:
            return None


def rows_of(name):
    return list(csv.reader(io.StringIO((INPUTS / name).read_text(encoding="utf-8"))))


def result(datasets):
    """The counts, their design, and the design as a repeat of its calibration might find it."""
    parts = [x.labels for x in datasets]
    for counts in filter(None, (x.counts for x in datasets)):
        redraw = counts.design.calibration and counts.design.calibration.redraw
        again = redraw and redraw(np.random.default_rng(1)).arrays()
        parts += [counts.table, counts.design.arrays(), again]
    return json.dumps(parts, default=lambda array: str(array.tolist()))


ACCEPTED = {
    "tables/acc_hz.csv": {},
    "tables/singles_hz.csv": {"window": 4},
    "tables/singles_ok.csv": {},
    "tables/dk2.csv": {"dark_counts": 40},
    "tables/plates_deg.csv": {"layout": INPUTS / "tables/plates.yaml"},
    "tables/ev_pct.csv": {},
    "tables/ev_sigma.csv": {},
    "tables/ser2.csv": {"by": "delay,sample"},
    "tables/q1q0_both.csv": {},
    "tables/f.csv": {"readout": rows_of("tables/cal_qubits.csv")},
    "misread/percent.csv": {},
    "misread/ones_of_shots.csv": {},
    "misread/photon_shots.csv": {},
    "refused/photon_6x6.csv": {},
    "packages/pyquil_neg.csv": {},
}
OPTIONS = {
    "window": 7,
    "dark_counts": "3Hz",
    "efficiency": "1,0.9,0.8,0.7",
    "shots": 777,
    "crosstalk": "0.9,0.1;0.1,0.9",
    "bit_order": "little",
    "r_sign": "plus",
    "pool": True,
    "pulse_sense": "left",
    "outcomes": "decimal",
    "decimal": "comma",
    "bits": "0",
    "postselect": "0=1",
    "drop_leakage": True,
    "readout": "0.1",
    "readout_qubits": "1,0",
    "first_plate": "hwp",
    "retardance": {"qwp": 0.2},
    "plate_zero": {"hwp": 3},
    "qubits": 2,
    "fastest": "first",
    "constants": {"time": 3},
    "labels": {"setting": {"X": "Y", "Y": "X"}},
    "units": {"time": "min"},
    "ignore": "nothing",
    "path": "a",
    "bases": "X,Y,Z",
}


def changes(rows):
    """(the changed table, the column's heading): a further column, each unit, and some cells."""
    noise = ["spare", *np.random.default_rng(1).random(len(rows) - 1).round(3).astype(str)]
    yield [[*row, cell] for row, cell in zip(rows, noise, strict=True)], "spare"
    for column, heading in enumerate(rows[0]):
        stem = heading.partition(" (")[0]
        edits = [(0, f"{stem} ({unit})") for unit in ("kHz", "min", "mrad", "x100", "furlongs")]
        for row in (1, len(rows) // 2, len(rows) - 1):
            cell = rows[row][column]
            other = next((x[column] for x in rows[1:] if x[column] != cell), "7")
            edits += [(row, other), (row, f"#{cell}"), (row, "")]
        for row, text in edits:
            changed = [list(cells) for cells in rows]
            changed[row][column] = text
            yield changed, changed[0][column] if row == 0 or column or text[:1] != "#" else "#"


@pytest.mark.parametrize("name", ACCEPTED)
def test_any_one_change_alters_the_result_or_is_named(name):
    rows, keys = rows_of(name), ACCEPTED[name]
    before = result(read(rows, **keys))
    cases = [(changed, keys, heading) for changed, heading in changes(rows)]
    cases += [(rows, keys | {key: x}, key.replace("_", ".")) for key, x in OPTIONS.items()]
    if "readout" in keys:
        cases += [(rows, {"readout": changed}, word) for changed, word in changes(keys["readout"])]
    for changed, options, word in cases:
        if (found := read(changed, **options)) and result(found) == before:
            reading = vars(found[0].counts.account)
            idle = [k for k, role in reading["columns"].items() if " " in role]
            said = [
                *idle,
                *(
                    x
                    for key in ("unused", "conventions", "notes", "warnings")
                    for x in reading[key]
                ),
            ]
            pattern = word if word.replace(".", "_") in OPTIONS else re.escape(word[:30].strip())
            assert re.search(pattern, " ".join(said)), (changed[:2], options, word)


# A grammar of photon tables. Each spelling comes with the size of its unit.
RHO = qtpipe.random_state(2, 2, 1, noise=0.1)
KETS = dict(zip("HVDARL", [[1, 0], [0, 1], [1, 1], [1, -1], [1, -1j], [1, 1j]], strict=True))
TIMES = {"s": 1, "sec": 1, "ms": 1e-3, "msec": 1e-3, "µs": 1e-6, "min": 60, "ticks": 0.01}
RATES = {"Hz": 1, "cps": 1, "1/s": 1, "kHz": 1e3, "kcps": 1e3, "counts/min": 1 / 60, "a.u.": 7}
STYLES = ["{} ({})", "{} [{}]", "{}_{}", "{} in {}", "{} / {}", "cells", "row"]
NAMES = {
    "count": ["coincidences", "Counts", "CC", "raw counts", "Coinc."],
    "time": ["time", "integration time", "T_int", "Duration", "acquisition"],
    "accidentals": ["accidentals", "Background", "dark counts", "bkg"],
    "singles": ["singles", "Singles count"],
}


@st.composite
def photon_tables(draw):
    pairs, times = list(product(KETS, repeat=2)), np.resize([2.0, 3.0, 5.0, 3.0, 2.0], 36)
    kets = [np.kron(KETS[a], KETS[b]) for a, b in pairs]
    signal = np.array([np.vdot(x, RHO @ x).real / np.vdot(x, x).real for x in kets]) * 1e4
    source = draw(st.sampled_from(["none", "column", "singles", "option"]))
    floor, keys = 0 if source == "none" else 400, {}
    rates = [("count", "", signal + floor)]
    if source == "column":
        rates += [("accidentals", "", np.full(36, floor))]
    elif source == "singles":
        tags = draw(st.sampled_from([("1", "2"), (" A", " B"), ("_alice", "_bob")]))
        rates += [("singles", tag, np.full(36, 1e5)) for tag in tags]
        keys["window"] = draw(st.sampled_from([40, "40ns", "0.04 us", "4e-8s", "40000 ps", 4e-8]))
    elif source == "option":
        keys["dark_counts"] = draw(st.sampled_from([400, "400Hz", "0.4 kHz", "24000/min"]))
    unit = draw(st.sampled_from(list(TIMES)))
    columns = [("time", "", unit, times / TIMES[unit])]
    for role, tag, rate in rates:
        unit = draw(st.sampled_from([None, *RATES]))
        columns += [(role, tag, unit, rate / RATES[unit] if unit else rate * times)]
    style, comma = draw(st.sampled_from(STYLES)), draw(st.booleans())
    split = draw(st.booleans())
    table = [["Alice", "", *(a for a, _ in pairs)], ["Bob", "", *(b for _, b in pairs)]]
    table = table if split else [["projector", "", *map("".join, pairs)]]
    for role, tag, unit, numbers in draw(st.permutations(columns)):
        name = draw(st.sampled_from(NAMES[role])) + tag
        cells = [f"{x:.10g}".replace(".", "," if comma else ".") for x in numbers]
        if unit and style == "cells":
            cells = [f"{cell} {unit}" for cell in cells]
        table.append(
            [style.format(name, unit) if unit and "{" in style else name, unit or "", *cells]
        )
    rows = [list(row) for row in zip(*table, strict=True)]
    return rows[:1] + rows[1 + (style != "row") :], ";" if comma else ",", keys


@st.composite
def pauli_tables(draw):
    flips = np.array([[[0.99, 0.02], [0.01, 0.98]], [[0.9, 0.2], [0.1, 0.8]]])
    misread, turn = draw(st.booleans()), draw(st.sampled_from([1, -1]))
    table = qtpipe.pauli_design(2, readout=flips if misread else None).probabilities(RHO)
    keys = {"bit_order": "little"} if turn < 0 else {}
    spell = draw(
        st.sampled_from(
            [
                str,
                lambda x: x.translate({48: "+", 49: "-"}),
                "|{}>".format,
                lambda x: str(int(x, 2)),
                lambda x: str(int(x, 2) + 1),
                lambda x: hex(int(x, 2)),
                " ".join,
            ]
        )
    )
    name, scale = draw(
        st.sampled_from(
            [
                ("counts", 1e6),
                ("N", 1e6),
                ("probability", 1),
                ("P (%)", 100),
                ("freq", 1),
                ("counts (x1000)", 1e3),
                ("percent", 100),
            ]
        )
    )
    outcomes, names = [spell(f"{o:02b}"[::turn]) for o in range(4)], reference.pauli_settings(2)
    if draw(st.booleans()):
        rows = [
            [
                draw(st.sampled_from(["basis", "Setting", "meas_basis"])),
                draw(st.sampled_from(["outcome", "bitstring", "measured state"])),
                name,
                "shots",
            ]
        ]
        rows += [
            [names[s], outcomes[o], f"{scale * p:.9f}", 10**6]
            for (s, o), p in np.ndenumerate(table)
        ]
    else:
        prefix = draw(st.sampled_from(["{}", "n_{}", "P({})"]))
        rows = [["basis", *map(prefix.format, outcomes), "shots"]]
        rows += [
            [s, *(row * (1 if "P" in prefix else 1e6)), 10**6]
            for s, row in zip(names, table, strict=True)
        ]
    if misread:
        full, by_qubit = np.kron(*flips), [["qubit", "prepared", "outcome", "count"]]
        by_qubit += [[f"q{q}", t, o, 1e4 * p] for (q, o, t), p in np.ndenumerate(flips)]
        joint = [["prepared", "outcome", "count"]]
        joint += [
            [f"{t:02b}"[::turn], f"{o:02b}"[::turn], 1e6 * p] for (o, t), p in np.ndenumerate(full)
        ]
        keys["readout"] = draw(st.sampled_from([by_qubit, joint, "1%,2%;0.1,0.2"]))
    if draw(st.booleans()):
        rows = [
            [*row, extra] for row, extra in zip(rows, ["id", *range(len(rows) - 1)], strict=True)
        ]
    return rows, draw(st.sampled_from(",\t")), keys


@pytest.mark.parametrize("tables", [photon_tables, pauli_tables])
def test_known_counts_in_any_spelling_give_their_state_or_a_question(tables):
    answered = []

    @settings(max_examples=150)
    @given(tables())
    def check(case):
        rows, delimiter, keys = case
        answered.append(bool(found := read(rows, delimiter, **keys)))
        if found:
            assert_allclose(qtpipe.estimate(found[0].counts, "LS").rho, RHO, atol=1e-4)
            assert found[0].counts.table.sum() > 2e5

    check()
    assert np.mean(answered) > 0.4
