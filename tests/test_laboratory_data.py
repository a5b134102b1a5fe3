"""Public laboratory counts, against the published or independently computed answers."""

import json
import re

import numpy as np
import pytest
import reference
from projects import ROOT, Project, unix_only
from reference import matrix_of

import qtpipe


@pytest.mark.parametrize("name", ["a1", "a2", "a3", "a4", "b1", "b2", "b3", "b4", "c1", "c2"])
def test_trapped_ions(laboratory_data, cli_json, name):
    folder = laboratory_data / "ion-3q"
    report = cli_json("estimate", folder / f"{name}.csv", "--method", "ML", "--bootstrap", 0)
    ours = matrix_of(report["estimates"]["ML"])
    published = matrix_of({"rho": json.loads((folder / "published_ml.json").read_text())[name]})
    assert np.abs(ours - published).max() < 1e-3
    table, effects = qtpipe.read_counts(folder / f"{name}.csv").table, reference.pauli_effects(3)
    theirs = reference.log_likelihood(effects, table, published)
    assert (
        reference.log_likelihood(effects, table, ours) + report["estimates"]["ML"]["gap"] >= theirs
    )
    # Some published fits are at the maximum to rounding, so matching them takes a tighter stop.
    tight = qtpipe.estimate(qtpipe.read_counts(folder / f"{name}.csv"), tolerance=1e-9).rho
    assert reference.log_likelihood(effects, table, tight) >= theirs - 1e-9


@pytest.mark.parametrize(
    ("file", "target", "fidelity", "purity"),
    [
        ("james-2q/counts.csv", "phi+", 0.9597, 0.9321),
        ("photon-2q/counts.csv", "phi+", 0.9959, 0.9937),
        ("kwiat-2q/bell_psi_data.txt", "psi+", 0.7971, 0.7383),
    ],
)
def test_photons(laboratory_data, cli_json, file, target, fidelity, purity):
    ml = cli_json("estimate", laboratory_data / file, "--target", target)["estimates"]["ML"]
    assert (ml["fidelity"], ml["purity"]) == pytest.approx((fidelity, purity), abs=1e-4)


def test_linear_inversion_of_sixteen_projectors(laboratory_data, cli_json):
    path = laboratory_data / "james-2q/counts.csv"
    ls = cli_json("estimate", path, "--target", "bell", "--method", "LS")["estimates"]["LS"]
    assert (ls["fidelity"], ls["spectrum"][-1]) == pytest.approx((1.0138, -0.0653), abs=1e-4)


PHOTON_SERIES = """\
path: Data
columns: {count: 14}
qubits: 2
order: {projector: [H, V, D, A, R, L]}
r_sign: plus
"""


def test_a_series_of_photon_tomograms(laboratory_data, cli_json, write):
    path, layout = (
        laboratory_data / "photon-series/CaseEv4test.json",
        write(PHOTON_SERIES, "l.yaml"),
    )
    entries = cli_json("estimate", path, "--layout", layout, "--bootstrap", 0)["datasets"]
    purities = [entry["estimates"]["ML"]["purity"] for entry in entries]
    assert len(purities) == 18
    assert [*purities[:2], purities[-1]] == pytest.approx([0.9984, 0.9872, 0.9953], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "target"), [("1_qubit", "i"), ("bell_state", "bell"), ("2n_detector", "bell")]
)
def test_the_kwiat_groups_json(laboratory_data, cli_json, name, target):
    folder = laboratory_data / "kwiat-json"
    for conf in ([], [folder / "conf.toml"]):
        words = [folder / f"{name}_example.json", *conf, "--target", target, "--bootstrap", 0]
        report = cli_json("estimate", *words)
        assert report["estimates"]["ML"]["fidelity"] > 0.9999
        assert "conf.toml" in report["reading"]["notes"][0]


@unix_only
def test_the_photon_series_as_a_snakemake_target(laboratory_data, tmp_path):
    layout = {"path": "Data", "columns": {"count": 14}, "qubits": 2, "r_sign": "plus"}
    layout["order"] = {"projector": list("HVDARL")}
    file = str(laboratory_data / "photon-series/CaseEv4test.json")
    datasets = {"photons": {"file": file, "layout": layout, "bootstrap": 30}}
    Project(tmp_path).run("results/datasets/photons/report.html", datasets=datasets)
    summary = (tmp_path / "results/datasets/photons/files/summary.csv").read_text()
    assert len(summary.splitlines()) == 1 + 18


def process_fidelities(report):
    return {name: x["process_fidelity"] for name, x in report["estimates"].items()}


def test_ibms_two_qubit_gate(laboratory_data, cli_json):
    folder = laboratory_data / "ibm-gate-2q"
    words = ["process", folder / "result_qpt_v1.json", "--target", folder / "target.json"]
    report = cli_json(*words, "--method", "LS,ML")
    assert round(report["estimates"]["ML"]["average_fidelity"], 3) == 0.927
    assert process_fidelities(report) == pytest.approx({"LS": 0.9203, "ML": 0.9084}, abs=1e-4)
    assert report["goodness_of_fit"]["deviance"] == pytest.approx(994, abs=1)
    assert "no channel explains" in report["warnings"][0]
    device = json.loads((folder / "properties_qpt_v1.json").read_text())["qubits"]
    errors = [{x["name"]: x["value"] for x in qubit} for qubit in device[:2]]
    flips = ";".join(f"{x['prob_meas1_prep0']},{x['prob_meas0_prep1']}" for x in errors[::-1])
    corrected = cli_json(*words, "--readout", flips, "--bootstrap", 0)
    assert process_fidelities(corrected) == pytest.approx({"ML": 0.9668}, abs=1e-4)


def test_one_qubit_gates(laboratory_data, cli_json):
    folder, both = laboratory_data / "gates-1q", ["--method", "all", "--bootstrap", 0]
    ion = cli_json("process", folder / "ion_rx90.csv", "--target", "rx(pi/2)", *both)
    # The source's own projection gives 0.7792; the nearest channel, by CVXPY too, has 0.7821.
    expected = {"LS": 0.7985, "PLS": 0.7821, "ML": 0.7815}
    assert process_fidelities(ion) == pytest.approx(expected, abs=1e-4)
    names = "{nothing: 0, Ry13: 1, RyRz23: 2, RyRz43: 3}"
    layout = f"{{labels: {{prepared: {names}}}, bases: {{Ry: Y90, Rx: X90, Id: I}}}}"
    words = ["--layout", layout, "--inputs", "tetrahedral", "--pulse-sense", "right", *both]
    words += ["--readout", "0.028,0.093", "--target", "identity"]
    teleported = process_fidelities(cli_json("process", folder / "teleport.csv", *words))
    assert teleported == pytest.approx(dict.fromkeys(expected, 0.8512), abs=1e-4)


def ions_reader(write):
    manual = (ROOT / "docs" / "wide.md").read_text("utf-8")
    return write(
        re.search(r"(?s)```python\n(import numpy[^`]*loadmat[^`]*)```", manual)[1], "ions.py"
    )


def test_ten_ions_have_their_published_entropies(laboratory_data, cli_json, write):
    reader = ions_reader(write)
    path, words = laboratory_data / "ions-10q" / "t5ms.mat", ["--randomised", "--method", "none"]
    for bits, entropy, error in (("0", 0.940, 0.005), ("0,1", 1.68, 0.02), ("0,1,2", 2.28, 0.03)):
        report = cli_json("estimate", path, "--reader", reader, "--bits", bits, *words)
        assert report["renyi_entropy"]["value"] == pytest.approx(entropy, abs=error)


def test_a_chain_of_too_small_a_bond_distrusts_the_ions_wrong_entropies(
    laboratory_data, cli_json, write
):
    words = ["--reader", ions_reader(write), "--chain", "--bond", 2, "--bootstrap", 0]
    report = cli_json("estimate", laboratory_data / "ions-10q" / "t5ms.mat", *words)
    published = {
        1: (0.940, 0.005),
        2: (1.68, 0.02),
        3: (2.28, 0.03),
        5: (2.76, 0.06),
        10: (0.5, 0.1),
    }
    for size, (entropy, error) in published.items():
        assert report["model_free_renyi"][size - 1]["value"] == pytest.approx(entropy, abs=error)
        is_wrong = abs(report["chain"]["renyi"][size - 1]["value"] - entropy) > 0.1
        assert is_wrong == (size in report["chain"]["distrusted"]) == (size > 2)
