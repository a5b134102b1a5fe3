"""Simulated counts of one asymmetric channel, written in many ways."""

import json
from collections import defaultdict

import gates
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe.data.readers.assemble.process import totals_follow_the_input

KRAUS = gates.damped(gates.unitary(2))
ROWS = gates.rows(KRAUS)


def fitted(source, **keys):
    counts = qtpipe.read_counts(source, process=True, **keys)
    return qtpipe.estimate(counts, tolerance=1e-5).choi


@pytest.fixture(scope="module")
def expected():
    names = ("prepared", "setting", "outcome", "count")
    choi = fitted([dict(zip(names, row, strict=True)) for row in ROWS])
    assert np.abs(choi - gates.choi(KRAUS)).max() < 0.03
    return choi


def respelt(labels, joint):
    spellings = dict(zip("01+i", labels, strict=True))
    return gates.as_csv((f'"{joint.join(map(spellings.get, x))}"', *rest) for x, *rest in ROWS)


ANGLES = {
    "a": "0",
    "b": {"theta": 180, "phi": 0},
    "c": [1, 1],
    "d": [[0.5, "-0.5i"], ["0.5i", 0.5]],
}
GATES = {
    "a": "I",
    "b": {"gate": [[0, 1], [1, 0]]},
    "c": "D",
    "d": {"gate": [[0.7071, "0.7071i"], ["0.7071i", 0.7071]]},
}


@pytest.mark.parametrize(
    ("labels", "joint", "keys"),
    [
        (["|0>", "|1>", "|+>", "|i>"], "", {}),
        (["0", "1", "+", "+i"], "", {}),
        (["0", "1", "+", "+i"], ", ", {}),
        (["Z+", "Z-", "X+", "Y+"], "", {}),
        (["+z", "-z", "+x", "+y"], " ", {}),
        (["Zp", "Zm", "Xp", "Yp"], "_", {}),
        ("HVDL", "", {}),
        ("HVDR", "", {"r_sign": "plus"}),
        (["I", "X180", "Y90", "-X90"], " ", {"pulse_sense": "right"}),
        (["Id", "Y(pi)", "Y(-pi/2)", "X(pi/2)"], ",", {"pulse_sense": "left"}),
        ("0312", "", {"inputs": "0,+,+i,Z-"}),
        ("abcd", "", {"inputs": ANGLES}),
        ("abcd", " ", {"inputs": GATES}),
        ("ge+i", "", {"labels": {"prepared": {"g": "0", "e": "1"}}}),
    ],
)
def test_spellings_of_the_inputs(labels, joint, keys, expected, write):
    assert_allclose(fitted(write(respelt(labels, joint)), **keys), expected, atol=1e-4)


def shapes():
    nested = defaultdict(lambda: defaultdict(dict))
    for x, setting, outcome, n in ROWS:
        nested[x][setting][outcome] = n
    wide = [(x, s, *counts.values()) for x, own in nested.items() for s, counts in own.items()]
    yield json.dumps(nested), {}
    listed = [
        {"prep": [*x], "meas": [*s], "counts": n} for x in nested for s, n in nested[x].items()
    ]
    yield (
        json.dumps(listed),
        {"columns": {"setting": "meas", "outcome": "outcome", "count": "counts"}},
    )
    yield gates.as_csv(wide, "input,basis,00,01,10,11"), {}
    merged = [(x if s == "XX" else "", s, *rest) for x, s, *rest in wide]
    yield gates.as_csv(merged, "prep,basis,n00,n01,n10,n11"), {}
    split = [(x[1], x[0], s[0], s[1], o[1], o[0], n) for x, s, o, n in ROWS]
    yield gates.as_csv(split, "prep_q1,prep_q0,basis_q0,basis_q1,bit_q1,bit_q0,count"), {}
    yield gates.as_csv([(x, s, o[::-1], n) for x, s, o, n in ROWS[::-1]]), {"bit_order": "little"}
    yield (
        gates.as_csv(ROWS, "a,b,c,d"),
        {"columns": {"prepared": "a", "setting": "b", "outcome": "c", "count": "d"}},
    )
    yield gates.as_csv(ROWS, "Initial State,setting,outcome,count"), {}
    yield (
        gates.as_csv(ROWS, "state in,setting,outcome,count"),
        {"columns": {"prepared": "state in"}},
    )
    shares = [(*row[:3], row[3] / 2000) for row in ROWS]
    yield gates.as_csv(shares, "prepared,setting,outcome,probability"), {"shots": 2000}
    order = {"prepared": "01+i", "setting": "XYZ", "outcome": "01"}
    yield "".join(f"{row[3]}\n" for row in ROWS), {"order": order, "qubits": 2}
    heralded = [(f"{x}0", f"{s}Z", f"{o}{h}", 7 if h else n) for x, s, o, n in ROWS for h in (0, 1)]
    yield gates.as_csv(heralded), {"postselect": "2=0"}


@pytest.mark.parametrize(("text", "keys"), [*shapes()], ids=range(12))
def test_shapes_of_the_table(text, keys, expected, write):
    assert_allclose(fitted(write(text), **keys), expected, atol=1e-4)


def test_choosing_qubits_takes_their_inputs_along(expected, write):
    tied = [(*x, *s, *o, n) for x, s, o, n in ROWS]
    path = write(gates.as_csv(tied, "prep_q0,prep_q1,basis_q0,basis_q1,bit_q0,bit_q1,count"))
    swap = np.kron(*[np.eye(4)[[0, 2, 1, 3]]] * 2)
    assert_allclose(fitted(path, bits=[1, 0]), swap @ expected @ swap, atol=1e-4)
    apart = np.kron(gates.unitary(1), gates.unitary(1, 2))
    counts = qtpipe.read_counts(
        write(gates.as_csv(gates.rows(apart[None]))), process=True, bits=[1]
    )
    assert_allclose(qtpipe.estimate(counts).choi, gates.choi(gates.unitary(1, 2)[None]), atol=0.02)
    assert "mean over the inputs" in " ".join(counts.account.notes)


def test_arrays_and_a_users_reader(expected, write, tmp_path):
    table = np.array([row[3] for row in ROWS]).reshape(16, 9, 4)
    inputs = [gates.ket(x) for x in "01+i"]
    np.savez(
        path := tmp_path / "a.npz", effects=reference.pauli_effects(2), inputs=inputs, counts=table
    )
    assert_allclose(fitted(path), expected, atol=1e-4)
    with pytest.raises(qtpipe.InputError, match="use qtpipe process"):
        qtpipe.read_counts(path)
    reader = (
        "def read(path):\n    import pandas\n    return pandas.read_csv(path, sep='/', dtype=str)\n"
    )
    odd = write(gates.as_csv(ROWS).replace(",", "/"))
    assert_allclose(fitted(odd, reader=write(reader, "reader.py")), expected, atol=1e-4)


def test_readout_error_with_its_calibration(write):
    path = write(gates.as_csv(gates.rows(KRAUS, shots=50_000, flips=(0.03, 0.08))))
    assert np.abs(fitted(path) - gates.choi(KRAUS)).max() > 0.05
    assert_allclose(fitted(path, readout="0.03,0.08"), gates.choi(KRAUS), atol=0.01)
    errors = []
    for shots in (100, 10**6):
        tallies = [(0, 0, 97), (0, 1, 3), (1, 0, 8), (1, 1, 92)]
        rows = [(q, x, y, n * shots // 100) for q in (0, 1) for x, y, n in tallies]
        calibration = write(gates.as_csv(rows, "qubit,prepared,outcome,count"), "cal.csv")
        counts = qtpipe.read_counts(path, process=True, readout=calibration)
        report = qtpipe.analyse(counts, target=gates.unitary(2), bootstrap=30)
        errors.append(report["estimates"]["ML"]["stderr"]["process_fidelity"])
    assert errors[0] > 5 * errors[1]


def test_expectation_values_and_pyquils_table(write):
    kraus, rng = gates.damped(gates.unitary(1)), np.random.default_rng(0)
    rows = []
    for word, label in zip("01+i", ("Z0_0", "Z1_0", "X0_0", "Y0_0"), strict=True):
        for axis in "XYZ":
            mean = np.vdot(reference.PAULIS[axis], gates.act(kraus, gates.projector(word))).real
            rows.append((word, label, axis, rng.binomial(10**5, (1 + mean) / 2) / 5e4 - 1))
    plain = write(gates.as_csv([(x, a, v) for x, _, a, v in rows], "input,pauli,expectation"))
    assert_allclose(fitted(plain, shots=10**5), gates.choi(kraus), atol=0.01)
    theirs = [(f"{x}→(1+0j)*{a}0", v, 10**5) for _, x, a, v in rows]
    path = write(gates.as_csv(theirs, "setting,expectation,total_counts"), "pyquil.csv")
    assert_allclose(fitted(path), fitted(plain, shots=10**5), atol=1e-5)


def test_photon_counts_with_and_without_loss(write):
    lossy = gates.unitary(1) @ np.diag([1, 0.6])
    rows = gates.photon_rows(lossy[None], rate=10**6)
    truth = gates.choi(lossy[None]) / 0.68
    assert_allclose(
        fitted(write(gates.as_csv(rows, "input,projector,count")), lossy=True), truth, atol=0.01
    )
    grid = [(rows[i][0], *(n for *_, n in rows[i : i + 6])) for i in range(0, 24, 6)]
    assert_allclose(
        fitted(write(gates.as_csv(grid, "input,H,V,D,A,R,L")), lossy=True), truth, atol=0.01
    )
    kraus = gates.damped(gates.unitary(1))
    dark = [(x, y, n + 50_000, 2) for x, y, n in gates.photon_rows(kraus, rate=10**6)]
    path = write(gates.as_csv(dark, "input,output,counts,time"))
    assert_allclose(fitted(path, dark_counts="25kHz"), gates.choi(kraus), atol=0.01)


def test_loss_in_a_table_with_outcomes(write):
    lossy, rng = gates.unitary(1) @ np.diag([1, 0.6]), np.random.default_rng(0)
    trials = dict(zip("01+i", (10**6, 10**6, 2 * 10**6, 3 * 10**6), strict=True))
    rows = [
        (x, axis, bit, rng.poisson(trials[x] * np.vdot(effect, output).real), trials[x])
        for x in trials
        for output in [gates.act(lossy[None], gates.projector(x))]
        for axis, effects in zip("XYZ", reference.pauli_effects(1), strict=True)
        for bit, effect in enumerate(effects)
    ]
    header = "prepared,setting,outcome,count,shots"
    found = fitted(write(gates.as_csv(rows, header)), lossy=True)
    assert_allclose(found, gates.choi(lossy[None]) / 0.68, atol=0.01)
    with pytest.warns(qtpipe.TomographyWarning, match="say --lossy"):
        fitted(write(gates.as_csv(row[:4] for row in rows)))
    with pytest.raises(qtpipe.InputError, match="same in every setting, so they show no loss"):
        fitted(write(gates.as_csv(ROWS)), lossy=True)
    with pytest.raises(qtpipe.InputError, match="if that column is only their sum"):
        fitted(write(gates.as_csv([(*row, 2000) for row in ROWS], header)), lossy=True)


def test_a_steady_source_is_not_taken_for_loss():
    rng, inputs = np.random.default_rng(0), np.arange(4).repeat(3)
    assert sum(totals_follow_the_input(rng.poisson(300, 12), inputs) for _ in range(2000)) < 8
    assert not totals_follow_the_input(np.array([100, 100, 200, 200]).repeat(3), inputs)


def test_columns_of_inputs_that_are_out_of_order(write):
    rows = [(*x, *rest) for x, *rest in ROWS]
    with pytest.warns(qtpipe.TomographyWarning, match="'prep_q1', 'prep_q0' are out of order"):
        fitted(write(gates.as_csv(rows, "prep_q1,prep_q0,setting,outcome,count")))


def test_a_series_and_pooling(write):
    runs = [(t, *row) for t in (1, 2) for row in gates.rows(gates.damped(np.eye(2), t / 4), seed=t)]
    path = write(gates.as_csv(runs, "delay,prepared,setting,outcome,count"))
    series = qtpipe.read_series(path, process=True, by="delay")
    decayed = [qtpipe.estimate(x.counts).choi[2, 2].real for x in series]
    assert decayed == pytest.approx([0.25, 0.5], abs=0.03)
    with pytest.raises(qtpipe.InputError, match="groups of 'delay' disagree"):
        qtpipe.read_counts(path, process=True)


@pytest.mark.parametrize(("column", "letters"), [(0, "01+i"), (1, "ZXY")])
def test_pooling_files_that_hold_different_inputs_or_settings(column, letters, expected, write):
    parts = [gates.as_csv(x for x in ROWS if x[column][0] == first) for first in letters]
    paths = [write(text, f"{index}.csv") for index, text in enumerate(parts)]
    (pooled,) = qtpipe.read_series(paths, process=True, pool=True)
    assert_allclose(qtpipe.estimate(pooled.counts, tolerance=1e-5).choi, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (respelt("0123", ""), "row 74: the input '02' .* --inputs 0,1,\\+,i"),
        (respelt("01+I", ""), "the input '0I' must have"),
        (respelt(["I", "X180", "Y90", "X90"], " "), "--pulse-sense"),
        (gates.as_csv(ROWS).replace("\n00,", "\n0,"), "row 2: .* a spreadsheet may have read it"),
        (
            gates.as_csv((x[1], *rest) for x, *rest in ROWS[:144]),
            "inputs are for 1 qubit.* settings for 2",
        ),
        (
            gates.as_csv((row[1:] for row in ROWS[:36]), "setting,outcome,count"),
            "use qtpipe estimate",
        ),
    ],
    ids=range(6),
)
def test_faults_name_their_cause(text, cause, write):
    with pytest.raises(qtpipe.InputError, match=cause):
        qtpipe.read_counts(write(text), process=True)


def test_estimate_points_to_process(cli, write):
    photons = gates.as_csv(gates.photon_rows(KRAUS), "input,projector,count")
    for text in (gates.as_csv(ROWS), photons, *(text for text, keys in shapes() if not keys)):
        _, out, err = cli("estimate", write(text), "--bootstrap", 0)
        shown = out + err if text.startswith("{") else err  # keys may also be projectors
        assert "qtpipe process" in " ".join(shown.split()), text[:50]
