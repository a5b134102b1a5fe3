"""`compare`. benchmarks/verdicts.py measures its level on more pairs."""

import json

import devices
import gates
import numpy as np
import pytest
from chance import assert_covers, assert_level
from projects import ROOT

import qtpipe
from qtpipe import InputError, compare, named_state, pauli_design, simulate
from qtpipe.analysis.dense.changes import Side, dense_changes
from qtpipe.core.designs.readout import with_calibration
from qtpipe.reporting import plan_for

BELL = named_state("bell", noise=0.04)


def test_the_same_state_is_seldom_called_different():
    """The two runs have different shots and different readout errors."""
    designs = pauli_design(2), pauli_design(2, readout=[[0.95, 0.1], [0.05, 0.9]])
    pairs = (
        [simulate(BELL, x, n, seed=seed + n) for x, n in zip(designs, (100, 2000), strict=True)]
        for seed in range(50)
    )
    reports = [compare(*x, target="bell") for x in pairs]
    assert_level(np.array([x["p_value"] for x in reports]))
    assert_covers([x["fidelity_difference"]["interval"] for x in reports], 0)


def test_a_change_is_placed_in_its_pauli_string():
    rho = named_state("ghz", 3, noise=0.5)
    change = np.kron(np.kron([[0, -1j], [1j, 0]], np.eye(2)), [[1, 0], [0, -1]]) * 0.12 / 8
    report = compare(
        *(simulate(x, pauli_design(3), 2000, seed=n) for n, x in enumerate([rho, rho + change]))
    )
    first, second, *_ = report["differences"]
    assert report["differ"] and report["compared"] == 63 and "fidelity_difference" not in report
    assert first["name"] == "YIZ" and first["interval"][0] < 0.12 < first["interval"][1]
    assert first["p_value"] < 1e-6 and second["p_value"] > 0.05


def test_a_change_that_is_spread_thinly_is_found():
    rho = qtpipe.random_state(4, 1, seed=1)
    states = [(1 - x) * rho + x * np.eye(16) / 16 for x in (0.1, 0.17)]
    tests = compare(*(simulate(x, pauli_design(4), 1000, seed=n) for n, x in enumerate(states)))[
        "tests"
    ]
    assert tests["overall"] < 1e-3 < tests["largest"]


def test_a_qutrit_is_compared_by_its_entries():
    bases = np.linalg.qr(np.random.default_rng(1).normal(size=(6, 3, 3, 2)) @ [1, 1j])[0]
    change = np.zeros((3, 3), complex)
    change[2, 0], change[0, 2] = 0.1j, -0.1j
    runs = (
        simulate(np.eye(3) / 3 + x, qtpipe.basis_design(bases), 20000, seed=n)
        for n, x in enumerate([0, change])
    )
    first = compare(*runs)["differences"][0]
    assert first["name"] == "Im [2, 0]" and first["value"] == pytest.approx(0.1, abs=0.02)


def test_two_gates_differ_in_entries_of_their_transfer_matrices(cli, cli_json, write):
    kraus = [np.eye(2)[None], np.diag([1, np.exp(0.2j)])[None]]
    files = [
        write(gates.as_csv(gates.rows(x, shots=5000, seed=n)), f"{n}.csv")
        for n, x in enumerate(kraus)
    ]
    report = cli_json("compare", *files, "--target", "identity")
    found = {x["name"]: x["value"] for x in report["differences"][:2]}
    assert found == pytest.approx({"X to Y": np.sin(0.2), "Y to X": -np.sin(0.2)}, abs=0.05)
    low, high = report["fidelity_difference"]["interval"]
    assert report["compared"] == 12 and low < -(np.sin(0.1) ** 2) < high
    status, out, _ = cli("compare", *files)
    assert status == 0 and "The two channels differ" in out


def test_repeated_gates_are_compared_free_of_their_apparatus(cli_json, write, tmp_path):
    experiment = qtpipe.design_experiment(1, target="z")
    experiment.save(tmp_path)

    def run(angle, flip):
        kraus = [x * np.diag([1, y * np.exp(1j * angle)]) for x, y in ((0.997, -1), (0.0774, 1))]
        counts = devices.run(
            experiment.manifest, kraus=kraus, flips=(flip, flip), seed=int(1e3 * (angle + flip))
        )
        return write(json.dumps(counts), f"{angle}_{flip}.json")

    first, same, turned = run(0, 0.01), run(0, 0.08), run(0.02, 0.01)
    assert not cli_json("compare", first, same, "--manifest", tmp_path)["differ"]
    report = cli_json("compare", first, turned, "--manifest", tmp_path)
    angle = next(x for x in report["differences"] if x["name"] == "angles_Z")
    assert report["differ"] and angle["value"] == pytest.approx(np.degrees(0.02), abs=0.2)


def test_each_file_may_have_a_layout_of_its_own(cli_json):
    files = [ROOT / "examples" / x for x in ("photons.csv", "bell_readout.json")]
    raw = cli_json("compare", *files, "--target", "bell")
    corrected = cli_json(
        "compare", *files, "--target", "bell", "--layout-b", "{readout: '0.02,0.05'}"
    )
    assert (
        raw["fidelity_difference"]["p_value"]
        < 1e-6
        < 0.5
        < corrected["fidelity_difference"]["p_value"]
    )
    assert "only one of the two is corrected" in corrected["warnings"][0]


def test_incomplete_designs_are_compared_where_they_overlap():
    lists = ["XX", "ZZ", "YY"], ["ZZ", "XY"]
    report = compare(
        *(simulate(BELL, pauli_design(2, x), 500, seed=len(x)) for x in lists), target="bell"
    )
    assert {x["name"] for x in report["differences"]} == {"ZZ", "ZI", "IZ", "XI", "IY"}
    assert any("no difference in fidelity" in x for x in report["warnings"])


def test_what_cannot_be_compared_is_refused():
    counts = simulate(BELL, pauli_design(2), 100, seed=1)
    gate = simulate(qtpipe.choi_matrix("x"), qtpipe.process_design(pauli_design(1)), 100, seed=1)
    for other in (gate, simulate([1, 0], pauli_design(1), 100)):
        with pytest.raises(InputError, match="cannot be compared with"):
            compare(counts, other)
    with pytest.raises(InputError, match="nothing in common"):
        compare(*(simulate(BELL, pauli_design(2, [x]), 100, seed=1) for x in ("XX", "ZZ")))
    assert "very same counts" in compare(counts, counts)["warnings"][0]


def test_the_noise_of_two_calibrations_is_no_difference():
    """It outweighs that of the counts, and a direction that followed it would find it again."""
    readout, rng = np.array([[0.96, 0.06], [0.04, 0.94]]), np.random.default_rng(1)

    def run():
        tallies = rng.multinomial(300, readout.T, (2, 2)).swapaxes(1, 2)
        table = simulate(BELL, pauli_design(2, readout=readout), 10**5, seed=rng).table
        return qtpipe.Counts(with_calibration(pauli_design(2), tallies), table)

    sides = (
        [
            Side(x.counts, x.bars, x.fitter())
            for x in (plan_for(run(), {"bootstrap": 0}) for _ in "AB")
        ]
        for _ in range(25)
    )
    assert_level(np.array([dense_changes(x, lambda name: (name, 1), "").overall for x in sides]))


def test_one_run_alone_may_have_a_manifest(cli_json, write, tmp_path):
    experiment = qtpipe.design_experiment(5, bits=[3, 4], target="bell")
    experiment.save(tmp_path)
    files = (
        write(json.dumps(devices.run(experiment.manifest, BELL)), "a.json"),
        ROOT / "examples/bell_readout.json",
    )
    report = cli_json("compare", *files, "--manifest", tmp_path, "--layout-b", "{manifest: none}")
    assert report["fidelity_difference"]["value"] == pytest.approx(-0.095, abs=0.02)
    assert report["warnings"][0] == "A is of the qubits 3, 4, and B of 0, 1"
