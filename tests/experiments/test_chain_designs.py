import json

import numpy as np
import pytest

import qtpipe
from qtpipe.core.chains import examples, kets
from qtpipe.core.chains.shots import simulated

CLUSTER = "OPENQASM 2.0; qreg q[14]; gate link a, b { cz a, b; } h q; " + " ".join(
    f"link q[{q}], q[{q + 1}];" for q in range(13)
)


def settings_of(**asked):
    circuits = qtpipe.design_experiment(chain=True, **asked).manifest["circuits"]
    return [(x["setting"], x["shots"]) for x in circuits if "setting" in x]


def test_a_chain_gets_random_settings_and_a_ghz_state_some_without_z():
    usual, ghz = (settings_of(qubits=30, target=x) for x in ("cluster", "ghz"))
    assert len(usual) == 1000 and {shots for _, shots in usual} == {100}
    assert [sum("Z" not in x for x, _ in own) for own in (usual, ghz)] == [0, 24]
    assert len(settings_of(qubits=4)) == 81


def test_the_manifest_brings_the_chain_and_its_circuit_to_the_analysis(cli_json, tmp_path):
    asked = {"random": 150, "shots": 30, "checks": False, "calibration": "none"}
    experiment = qtpipe.design_experiment(circuit=CLUSTER, chain=True, **asked)
    experiment.save(tmp_path)
    circuits = experiment.manifest["circuits"]
    axes = np.eye(3)[[[*map("XYZ".index, x["setting"])] for x in circuits]].swapaxes(0, 1)
    transfers = examples.with_noise(kets.ket_of_circuit(14, kets.cluster_gates(14)), 0.01)
    perfect, rng = np.tile(np.eye(2), (14, 1, 1)), np.random.default_rng(0)
    shots = simulated(transfers, axes, perfect, np.full(150, 30), rng)
    counts = {x["name"]: {} for x in circuits}
    for setting, bits, amount in zip(shots.settings, shots.bits.T, shots.amounts, strict=True):
        counts[circuits[setting]["name"]]["".join(map(str, bits))] = int(amount)
    (tmp_path / "counts.json").write_text(json.dumps(counts))
    report = cli_json(
        "estimate", tmp_path / "counts.json", "--manifest", tmp_path, "--bootstrap", 10
    )
    assert report["chain"]["fidelity"]["value"] == pytest.approx(0.99**14, abs=0.05)
    assert report["target"]["name"] == "the ideal of the circuit" and "fidelity_bound" in report


@pytest.mark.parametrize(
    ("asked", "said"),
    [({"qubits": 201}, "qubits of a chain"), ({"qubits": 9, "marginals": 2}, "cannot be combined")],
)
def test_what_is_no_chain_is_refused(asked, said):
    with pytest.raises(qtpipe.InputError, match=said):
        qtpipe.design_experiment(chain=True, **asked)
