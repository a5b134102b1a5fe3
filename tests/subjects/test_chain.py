"""A chain's report, on simulated shots."""

import json

import dense_chains as dense
import h5py
import numpy as np
import pytest
from projects import ROOT

import qtpipe
from qtpipe.core.chains import examples, kets, properties
from qtpipe.core.chains.shots import simulated
from qtpipe.core.chains.transfers import with_white
from qtpipe.show.reports.text import as_text
from qtpipe.subjects.stored import load_report

EXAMPLE = ROOT / "examples/chain.npz"


def covers(quantity, truth):
    return quantity["interval"][0] <= truth <= quantity["interval"][1]


@pytest.fixture(scope="module")
def small():
    """Its report, and its true matrix and ket."""
    _, ket, transfers = dense.noisy_circuit(6, 2, 0.03)
    asked = {"observables": ["Y0 X1 - 2*Z5"], "blocks": [[4, 1]], "bootstrap": 20}
    report = dense.report_on(dense.arrays_of(transfers, 300, 60, paulis=False), target=ket, **asked)
    return report, properties.marginal(transfers, range(6)), dense.vector_of(ket)


def test_every_number_is_near_the_truth_and_has_an_interval(small):
    report, rho, vector = small
    chain, entropies = report["chain"], [dense.renyi(rho, range(k + 1)) for k in range(6)]
    assert report["warnings"] == [] and chain["is_sound"] and chain["bond"] == 2
    assert covers(chain["fidelity"], (vector.conj() @ rho @ vector).real)
    assert np.ptp(chain["fidelity"]["interval"]) < 0.1
    assert covers(chain["purity"], 0.5 ** entropies[-1])
    for own in (chain["renyi"], report["model_free_renyi"]):
        assert [x["value"] for x in own] == pytest.approx(entropies, abs=0.15)
        assert sum(map(covers, own, entropies)) >= 5
    across = entropies[1] + dense.renyi(rho, range(2, 6)) - entropies[5]
    assert chain["cut_information"][1]["value"] == pytest.approx(across, abs=0.1)
    mean = np.trace((dense.string("YXIIII") - 2 * dense.string("IIIIIZ")) @ rho).real
    assert report["observables"][0]["value"] == pytest.approx(mean, abs=0.06)
    block = chain["blocks"][0]["rho"]["value"]
    found = np.array(block["real"]) + 1j * np.array(block["imag"])
    np.testing.assert_allclose(found, dense.reduced(rho, [4, 1]), atol=0.02)
    z, zz = np.trace(dense.string("ZIIIII") @ rho), np.trace(dense.string("ZZIIII") @ rho)
    connected = (zz - z * np.trace(dense.string("IZIIII") @ rho)).real
    assert chain["correlations"]["value"][2][1][0] == pytest.approx(connected, abs=0.03)


def test_it_says_what_it_assumes(small):
    text = " ".join(as_text(load_report(small[0])).split())
    for phrase in ("not convex", "assume that the state is", "Y0 X1 - 2*Z5", "from the model"):
        assert phrase in text and "unbiased" not in text


def test_the_tensors_go_to_a_file_and_come_back(small, tmp_path):
    chain = qtpipe.read_chain(small[0])
    chain.save(tmp_path / "chain.h5")
    (tmp_path / "report.json").write_text(json.dumps(small[0]))
    with h5py.File(tmp_path / "chain.h5") as file:
        assert (file.attrs["format_version"], file.attrs["kind"]) == (1, "chain")
        rho = dense.matrix_of([file[f"site{q}"][:] for q in range(6)])
    assert rho.trace() == pytest.approx(1) and qtpipe.loss("frobenius", rho, small[1]) < 0.02
    for name in ("chain.h5", "report.json"):
        again = qtpipe.read_chain(tmp_path / name)
        np.testing.assert_allclose(again.marginal([5, 0]), dense.reduced(rho, [5, 0]), atol=1e-10)
        assert again.expectation("X2 Y3") == pytest.approx(
            np.trace(dense.string("IIXYII") @ rho).real
        )
    with pytest.raises(qtpipe.InputError, match="one fitted chain"):
        qtpipe.read_chain({"datasets": []})
    with pytest.raises(qtpipe.InputError, match="not different qubits"):
        chain.marginal([0, 6])


def test_the_bias_of_many_parameters_is_corrected():
    _, ket, transfers = dense.noisy_circuit(40, 2, 0.004)
    truth = properties.fidelity_with_gradient(transfers, ket)[0]
    chain = dense.report_on(dense.arrays_of(transfers, 400, 25), target=ket, bond=2)["chain"]
    assert chain["uncorrected_fidelity"] < truth - 0.03
    assert abs(chain["fidelity"]["value"] - truth) < 0.03 and covers(chain["fidelity"], truth)


def test_readout_error_is_in_the_effects_whichever_way_the_data_come():
    ket, rng = kets.ket_of_circuit(4, kets.cluster_gates(4)), np.random.default_rng(0)
    confusion = np.array([[[1 - x, 2 * x], [x, 1 - 2 * x]] for x in (0.01, 0.06, 0.03, 0)])
    rho = np.outer(vector := dense.vector_of(ket), vector.conj())
    counts = qtpipe.simulate(rho, qtpipe.pauli_design(4, readout=confusion), 200, seed=1)
    table = qtpipe.analyse(counts, chain=True, target="cluster", bootstrap=10)
    axes = np.eye(3)[rng.integers(3, size=(4, 300))]
    shots = simulated(examples.with_noise(ket, 0), axes, confusion, np.full(300, 50), rng)
    rows = dense.report_on(examples.as_arrays(shots), {"readout": confusion}, target="cluster")
    for report in (table, rows):
        assert report["chain"]["fidelity"]["value"] > 0.97
        assert report["fidelity_bound"]["value"] == pytest.approx(1, abs=0.05)
        assert "readout error" in report["corrections"][0]
    plain = dense.report_on(examples.as_arrays(shots), target="cluster", bootstrap=0)
    assert plain["chain"]["fidelity"]["value"] < 0.85


def test_the_noise_of_a_calibration_widens_the_intervals(write):
    arrays = dense.arrays_of(dense.noisy_circuit(3, 0, 0.1)[2], 200, 300)
    errors = []
    for x in (1, 10**4):
        lines = [f"{a * 3},{b * 3},{x * (98 if a == b else 2)}" for a in "01" for b in "01"]
        calibration = write("\n".join(["prepared,outcome,count", *lines]))
        report = dense.report_on(arrays, {"readout": calibration})
        errors.append(
            [report["chain"]["purity"]["stderr"], report["model_free_renyi"][2]["stderr"]]
        )
    assert errors[0][0] > 3 * errors[1][0] and errors[0][1] > errors[1][1]


def test_too_small_a_bond_names_the_entropies_to_distrust():
    _, ket, transfers = dense.noisy_circuit(6, 4, 0.01)
    report = dense.report_on(dense.arrays_of(transfers, 400, 60, paulis=False), target=ket, bond=2)
    said, chain = " ".join(report["warnings"]), report["chain"]
    assert "bond 2 is too small" in said and "distrust the entropies of the first" in said
    errors = np.abs(
        [x["value"] for x in chain["renyi"]] + np.log2(properties.purities(transfers)[0])
    )
    assert (
        {*(1 + np.flatnonzero(errors > 0.3))}
        <= {*chain["distrusted"]}
        <= {*(1 + np.flatnonzero(errors > 0.05))}
    )
    assert 6 in chain["distrusted"] and "DISTRUST" in as_text(load_report(report))


@pytest.mark.parametrize("target", [None, "ghz"])
def test_the_phase_of_a_wide_ghz_state_is_not_determined(target):
    arrays = dense.arrays_of(examples.with_noise(kets.ghz_ket(22), 0.005), 160, 30)
    report = dense.report_on(arrays, target=target, observables=["Z0 Z21", "X" * 22])
    chain = report["chain"]
    assert chain["purity"]["undetermined"] and "GHZ" in report["warnings"][0]
    assert not target or (
        chain["fidelity"]["undetermined"] and chain["fidelity"]["interval"] == [0, 1]
    )
    assert [x.get("undetermined") for x in report["observables"]] == [None, True]
    assert not any(x.get("undetermined") for x in chain["renyi"][:-1])


def test_settings_without_z_show_that_phase():
    rng, transfers = np.random.default_rng(0), examples.with_noise(kets.ghz_ket(16), 0.005)
    letters = np.hstack([rng.integers(3, size=(16, 200)), rng.integers(2, size=(16, 24))])
    shots = simulated(
        transfers, np.eye(3)[letters], np.tile(np.eye(2), (16, 1, 1)), np.full(224, 40), rng
    )
    report = dense.report_on(examples.as_arrays(shots), target="ghz")
    truth = properties.fidelity_with_gradient(transfers, kets.ghz_ket(16))[0]
    assert report["warnings"] == []
    assert report["chain"]["fidelity"]["value"] == pytest.approx(truth, abs=0.04)


def test_qubits_in_the_wrong_order_fail_the_marginals():
    bell = [(np.array([[1, 1], [1, -1]]) / 2**0.5, [0]), (np.eye(4)[[0, 1, 3, 2]], [0, 7])]
    arrays = dense.arrays_of(examples.with_noise(kets.ket_of_circuit(8, bell), 0.01))
    report = dense.report_on(arrays, bond=1, bootstrap=0)
    assert {x[1] for x in report["chain"]["worst_string"]["name"].split()} == {"0", "7"}
    assert "does not match the shots" in " ".join(report["warnings"])


def test_two_settings_give_a_cluster_states_bound_and_nothing_else():
    transfers = examples.with_noise(kets.ket_of_circuit(8, kets.cluster_gates(8)), 0.015)
    axes, perfect = np.eye(3)[[[0, 2], [2, 0]] * 4], np.tile(np.eye(2), (8, 1, 1))
    shots = simulated(transfers, axes, perfect, np.full(2, 3000), np.random.default_rng(0))
    report = dense.report_on(examples.as_arrays(shots), target="cluster", bond=2)
    kept = 1 - 0.015 * 4 / 3
    assert covers(report["fidelity_bound"], 1 - (6 * (1 - kept**3) + 2 * (1 - kept**2)) / 2)
    assert report["chain"]["fidelity"]["undetermined"] and report["model_free_renyi"] == []
    assert "see too little of the state of three neighbours" in report["warnings"][0]


def test_the_command_writes_the_page_the_figures_and_the_tensors(cli, tmp_path):
    words = ["--chain", "--bits", "4,5,6,7", "--block", "7,5", "--bootstrap", "10"]
    status, out, _ = cli("estimate", EXAMPLE, *words, "--out", tmp_path)
    assert status == 0 and "The block 7, 5" in out
    assert {"entropy.png", "correlations.pdf", "report.html"} <= {
        x.name for x in tmp_path.iterdir()
    }
    assert qtpipe.read_chain(tmp_path / "chain.h5").qubits == [4, 5, 6, 7]


def test_one_command_gives_the_entropies_with_no_model(cli_json):
    report = cli_json("estimate", EXAMPLE, "--chain", "--method", "none")
    assert "chain" not in report and len(report["model_free_renyi"]) == 8
    assert qtpipe.plot(report).axes[0].get_xlabel() == "Qubits before the cut"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--bond", "13"], "bond must be"),
        (["--bits", "3"], "2 to 200 qubits"),
        (["--marginals", "2"], "use --block"),
        (["--block", "3,20"], "no qubit 20"),
        (["--block", "1,1"], "different qubits"),
        (["--chain-order", "0,20"], "no qubit 20"),
        (["--target", "mixed"], "pure state"),
        (["--target", "0101"], "has 4 qubits"),
    ],
)
def test_what_cannot_be_done_is_refused(cli, words, said):
    status, _, err = cli("estimate", EXAMPLE, "--chain", *words)
    assert status == 2 and said in err


def test_other_measurements_are_refused(cli):
    assert "a basis on each qubit" in cli("estimate", ROOT / "examples/photons.csv", "--chain")[2]


@pytest.mark.parametrize("has_target", [False, True])
def test_too_much_entanglement_is_not_reported_as_noise_in_silence(has_target):
    ket = kets.ket_of_circuit(14, examples.brickwork(14, 4, np.random.default_rng(0)))
    arrays = dense.arrays_of(examples.with_noise(kets.truncated(ket, 8), 0), 30, 10)
    report = dense.report_on(arrays, target=ket if has_target else None, bond=1, bootstrap=0)
    said = " ".join(report["warnings"])
    assert ("the target needs a larger bond" if has_target else "the fit is mixed") in said
    assert "DISTRUST: see the warning" in as_text(load_report(report))


@pytest.mark.parametrize("name", ["ghz", "cluster"])
def test_white_noise_is_not_taken_for_local_errors(name):
    ket = kets.ghz_ket(8) if name == "ghz" else kets.ket_of_circuit(8, kets.cluster_gates(8))
    arrays = dense.arrays_of(with_white(examples.with_noise(ket, 0), 0.2), 300, 60)
    chain = dense.report_on(arrays, target=name)["chain"]
    assert covers(chain["fidelity"], 0.8) and 0.1 < chain["white_noise"] < 0.25
    assert chain["uncorrected_fidelity"] == pytest.approx(0.8, abs=0.05)


def test_a_weak_coupling_of_distant_qubits_is_not_taken_for_noise():
    coupling = np.diag(np.exp(0.2j * np.array([1, -1, -1, 1]))), [1, 6]
    ket = kets.ket_of_circuit(8, [*kets.cluster_gates(8), coupling])
    chain = dense.report_on(dense.arrays_of(examples.with_noise(ket, 0), 300, 60), bootstrap=0)[
        "chain"
    ]
    assert chain["bond"] == 4 and chain["purity"]["value"] > 0.97


def test_seeing_no_error_does_not_prove_a_pure_state():
    ket = kets.ket_of_circuit(5, kets.cluster_gates(5))
    arrays = dense.arrays_of(examples.with_noise(ket, 0), 150, 10)
    report = dense.report_on(arrays, target="cluster", observables=["Z0 X1 Z2"])
    assert 0.95 < report["chain"]["fidelity"]["interval"][0] < 0.995
    assert 0.9 < report["observables"][0]["interval"][0] < 0.99


def test_the_chains_order_moves_whole_qubits(cli, cli_json, write):
    swap = np.eye(4)[[0, 2, 1, 3]], [1, 2]
    ket = kets.ket_of_circuit(4, [*kets.cluster_gates(4), swap])
    counts = qtpipe.simulate(dense.vector_of(ket), qtpipe.pauli_design(4), 50, seed=0)
    names = counts.design.arrays()["settings"].astype(str)
    lines = [f"{names[s]},{x:04b},{n}" for (s, x), n in np.ndenumerate(counts.table) if n]
    words = ["estimate", write("\n".join(["setting,outcome,count", *lines])), "--chain"]
    words += ["--target", "cluster", "--bootstrap", 0]
    report = cli_json(*words, "--chain-order", "0,2,1,3")
    assert report["chain"]["fidelity"]["value"] > 0.97 and report["chain_qubits"] == [0, 2, 1, 3]
    assert "use --chain-order instead" in cli(*words, "--bits", "0,2,1,3")[2]


def test_a_target_in_another_convention_is_pointed_out():
    _, ket, transfers = dense.noisy_circuit(4)
    for target, said in (
        ([x.conj() for x in ket], "sign of Y"),
        ([x.T for x in ket[::-1]], "Qiskit"),
    ):
        report = dense.report_on(dense.arrays_of(transfers), target=target, bond=2, bootstrap=0)
        assert said in report["warnings"][0]
