"""Whatever the form, counts read back equal; and no damage gives anything but an InputError."""

import io
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from projects import DATA

import qtpipe

INPUTS = DATA / "inputs"
HARMLESS = {
    "notes": lambda n: [f"seen {i % 3}" for i in range(n)],
    "timestamp": lambda n: [f"2026-01-01T00:{i // 60 % 60:02d}:{i % 60:02d}" for i in range(n)],
    "index": lambda n: range(n),
    "tick": lambda n: np.arange(n) * 0.5 + 100,
    "device": lambda n: ["trap 2"] * n,
    "run": lambda n: [7] * n,
}


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def wide(frame):
    return frame.pivot(index="setting", columns="outcome", values="count")


def per_qubit(frame):
    parts = {
        f"{name}_q{q}": frame[name].str[q]
        for name in ("setting", "outcome")
        for q in range(len(frame["setting"][0]))
    }
    return frame.drop(columns=["setting", "outcome"]).assign(**parts)


def nested(frame):
    return wide(frame).to_dict("index")


def named_arrays(frame):
    return {"counts": wide(frame).to_numpy(), "settings": list(wide(frame).index)}


FORMS = {
    "csv": lambda x: x.to_csv(index=False),
    "csv with an index": lambda x: x.to_csv(),
    "tsv, utf-16": lambda x: x.to_csv(index=False, sep="\t").encode("utf-16"),
    "semicolons": lambda x: x.to_csv(index=False, sep=";", decimal=","),
    "wide": lambda x: wide(x).to_csv(),
    "transposed": lambda x: wide(x).T.to_csv(),
    "a column per qubit": lambda x: per_qubit(x).to_csv(index=False),
    "xlsx": lambda x: saved(lambda file: x.to_excel(file, index=False)),
    "records": lambda x: x.to_json(orient="records"),
    "lines": lambda x: x.to_json(orient="records", lines=True),
    "columns": lambda x: x.to_json(),
    "lists": lambda x: json.dumps(x.to_dict("list")),
    "nested": lambda x: json.dumps({"backend": "x", "counts": nested(x)}),
    "repr": lambda x: repr(nested(x)),
    "npz": lambda x: saved(lambda file: np.savez(file, **named_arrays(x))),
    "mat": lambda x: saved(lambda file: scipy.io.savemat(file, named_arrays(x))),
}


def read(content, **keys):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "counts")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return qtpipe.read_series(path, **keys)


@st.composite
def frames(draw):
    qubits = draw(st.integers(1, 3))
    table = draw(arrays(np.int64, (3**qubits, 2**qubits), elements=st.integers(0, 10**6)))
    table[:, 0] += 2
    names = reference.pauli_settings(qubits)
    rows = [(names[s], f"{o:0{qubits}b}", n) for (s, o), n in np.ndenumerate(table)]
    frame = pd.DataFrame(rows, columns=["setting", "outcome", "count"])
    if draw(st.booleans()):
        frame = frame.sample(frac=1, random_state=1).reset_index(drop=True)
    for name in draw(st.sets(st.sampled_from(list(HARMLESS)), max_size=2).map(sorted)):
        frame.insert(draw(st.integers(0, 3)), name, HARMLESS[name](len(frame)))
    return table, frame


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=15)
@given(frames())
def test_counts_read_back_equal(form, case):
    table, frame = case
    (found,) = read(FORMS[form](frame))
    assert np.array_equal(found.counts.table, table)
    assert np.array_equal(qtpipe.read_counts(frame).table, table)


SEEDS = [
    path.read_bytes()
    for path in sorted(INPUTS.glob("[cmrs][lit]*/*")) + sorted(INPUTS.glob("refused/*"))
]
SPLICES = [b"", *b', \n " - 1e999 [ ] {} [] null \xff . 0x # I 2 "a": ; 0 true'.split(b" "), b" "]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 2, 5, 10**6]), st.sampled_from(SPLICES)),
    min_size=1,
    max_size=3,
)
OPTIONS = [
    {},
    {},
    {"bits": [0]},
    {"pool": True},
    {"by": "0"},
    {"shots": 100},
    {"drop_leakage": True},
]


@settings(max_examples=1200)
@given(st.sampled_from(SEEDS), EDITS, st.sampled_from(OPTIONS))
def test_a_mutated_file_gives_a_result_or_an_input_error(seed, edits, keys):
    data = bytearray(seed)
    for position, length, splice in edits:
        start = int(position * len(data))
        data[start : start + length] = splice
    try:
        with warnings.catch_warnings(action="ignore", category=qtpipe.TomographyWarning):
            found = read(bytes(data), **keys)
    except qtpipe.InputError as error:
        assert "counts: " in str(error)
    else:
        assert all(x.error or np.isfinite(x.counts.table).all() for x in found)


TEXTS = [
    path.read_bytes()
    for folder in ("tables", "layouts", "packages")
    for path in sorted(INPUTS.glob(f"{folder}/*.[cj]s*"))
    if path.stat().st_size < 20_000
]


@settings(max_examples=600)
@given(st.sampled_from(TEXTS), EDITS, st.sampled_from([*OPTIONS, {"window": 4}]))
def test_so_does_a_mutated_file_with_units_or_records(seed, edits, keys):
    test_a_mutated_file_gives_a_result_or_an_input_error.hypothesis.inner_test(seed, edits, keys)


@pytest.mark.parametrize("before", [{}, {"0": 1, "1": 2}])
def test_a_wrong_key_of_a_nested_file_is_placed_at_itself(before):
    with pytest.raises(qtpipe.InputError, match="^at 'banana':"):
        qtpipe.read_counts({"X": before, "Y": {"0": 1, "1": 2}, "banana": {"0": 1}})
