"""Reading the user's circuit, and writing the experiment around it. Qiskit is the reference."""

import json

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, qasm2, qasm3
from qiskit.circuit import Parameter
from qiskit.circuit.library import C3XGate, get_standard_gate_name_mapping
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Operator, Statevector, random_statevector

import qtpipe
from qtpipe.data.readers.circuits.ideal import ideal_unitary
from qtpipe.data.readers.circuits.library import DEFINITIONS, MATRICES
from qtpipe.data.readers.circuits.program import read_program

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
LOADERS = {"qasm3": qasm3.loads, "qasm2": lambda text: qasm2.loads(text, strict=True)}


def unitary_of(circuit):
    return Operator(circuit.remove_final_measurements(inplace=False)).reverse_qargs().data


def assert_same_gate(left, right):
    assert abs(np.vdot(left, right)) == pytest.approx(len(left))


def along_z(experiment):
    (text,) = (x for name, x in experiment.to_qasm().items() if {*name.split("_")[1]} == {"Z"})
    return text


@pytest.mark.parametrize("name", sorted({*MATRICES, *DEFINITIONS}))
def test_each_standard_gate_is_qiskits(name):
    others = {"U": "u", "CX": "cx", "phase": "p", "cphase": "cp", "c3sqrtx": "c3sx"}
    kind = (get_standard_gate_name_mapping() | {"c3x": C3XGate()})[others.get(name, name)]
    angles, size = [0.3, 1.1, -2.0, 0.7][: len(kind.params)], kind.num_qubits
    wanted = Operator(kind.base_class(*angles)).reverse_qargs().data
    call = f"{name}({', '.join(map(str, angles))})" if angles else name
    source = f"qubit[{size}] q; {call} {', '.join(f'q[{x}]' for x in range(size))};"
    assert_same_gate(ideal_unitary(read_program(source), [*range(size)]), wanted)
    for form, load in LOADERS.items():  # with any definition that is added for it
        experiment = qtpipe.design_experiment(circuit=source, format=form, observables="Z0")
        assert_same_gate(unitary_of(load(along_z(experiment))), wanted)


OLD = """OPENQASM 2.0;
include "qelib1.inc";
gate swap a, b { cx a, b; h b; }  // a name that the later version takes
gate own(y, x) a, b { rz(y*2^3 - ln(2)) a; cu1(-x/3 + 3/2) a, b; }
qreg c[2]; qreg extra[1]; creg unused[3];
h c; ry(-1/2) c[0]; own(0.7, 0.2) c[1], extra[0]; swap extra[0], c[0];
barrier c; U(1.0e-5, 1, 2) c[0];
"""
NEW = """OPENQASM 3.0;
include "stdgates.inc";
gate own(x) a, b { rz(x*2) a; gphase(0.3); cry(-x) a, b; }
qubit[2] q; qubit[1] c;
sx q; own(π/3) q[1], c[0]; swap c[0], q[0]; cp(1e-05) q[0], q[1]; cu(1, 2, 3, 4) q[0], c[0];
"""


@pytest.mark.parametrize("form", LOADERS)
@pytest.mark.parametrize("source", [OLD, NEW], ids=["from 2", "from 3"])
def test_a_circuit_keeps_its_meaning_in_either_version(source, form):
    wanted = unitary_of((qasm2 if source is OLD else qasm3).loads(source))
    experiment = qtpipe.design_experiment(circuit=source, format=form)
    loaded = LOADERS[form](along_z(experiment))
    assert loaded.num_clbits == 3
    assert_same_gate(unitary_of(loaded), wanted)
    target = experiment.manifest["target"]
    assert abs(
        np.vdot(np.add(target["real"], 1j * np.array(target["imag"])), wanted[:, 0])
    ) == pytest.approx(1)


def test_qiskits_circuits_go_in_and_come_out_with_their_qubits_in_order():
    circuit = QuantumCircuit(QuantumRegister(1, "b"), QuantumRegister(2, "a"))
    circuit.prepare_state(random_statevector(4, seed=1), [2, 0])
    circuit.ecr(0, 1)
    experiment, ket = (
        qtpipe.design_experiment(circuit=circuit),
        Statevector(circuit).reverse_qargs(),
    )
    target = experiment.manifest["target"]
    assert abs(
        np.vdot(np.add(target["real"], 1j * np.array(target["imag"])), ket.data)
    ) == pytest.approx(1)
    texts = qtpipe.design_experiment(circuit=circuit, format="qasm2").to_qasm()
    for made, text in [*zip(experiment.to_qiskit(), texts.values(), strict=True)][::4]:
        assert_same_gate(unitary_of(made), unitary_of(qasm2.loads(text)))
    assert [(x.name, x.metadata["shots"]) for x in experiment.to_qiskit()] == [
        (x["name"], x["shots"]) for x in experiment.manifest["circuits"]
    ]


def test_barriers_keep_the_repeats_of_a_gate_apart():
    experiment = qtpipe.design_experiment(circuit=f"{HEAD}qubit q; x q;", repeats=[0, 3])
    for planned, text in zip(
        experiment.manifest["circuits"], experiment.to_qasm().values(), strict=True
    ):
        assert text.count("barrier q;\nx q;\n") == planned.get("repeats", 0)


def test_what_is_no_plain_gate_is_passed_on_and_gives_no_target():
    source = f"{HEAD}qubit[2] q;\nfor int k in [0:2] {{ ctrl @ x q[0], q[1]; }}"
    experiment = qtpipe.design_experiment(circuit=source)
    assert "target" not in experiment.manifest and "line 4: this is no plain gate" in " ".join(
        str(experiment).split()
    )
    assert "ctrl @ x" in along_z(experiment)
    with pytest.raises(qtpipe.InputError, match="line 4 has no form in OpenQASM 2"):
        qtpipe.design_experiment(circuit=source, format="qasm2")


def test_a_part_of_a_register_has_a_target_only_if_it_is_pure():
    source = f"{HEAD}qubit[40] q; h q[3]; cx q[3], q[30]; x q[7];"
    target = qtpipe.design_experiment(circuit=source, bits=[3, 30]).manifest["target"]
    assert target["real"] == pytest.approx([0.5**0.5, 0, 0, 0.5**0.5])
    assert "target" not in qtpipe.design_experiment(circuit=source, bits=[3, 7]).manifest


def test_a_target_in_the_other_order_gets_a_warning():
    with pytest.warns(qtpipe.TomographyWarning, match="fidelity of only 0.000"):
        qtpipe.design_experiment(circuit=f"{HEAD}qubit[2] q; x q[0];", target="01")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEAD}qubit[2] q; bit[2] c;\nc = measure q;", "line 4: the circuit already measures"),
        ("OPENQASM 2.0;\nqreg q[2]; creg c[2];\nmeasure q -> c;", "line 3: the circuit already"),
        (f"{HEAD}qubit[2] q; for int k in [0:1] {{ measure q[k]; }}", "already measures"),
        (f"{HEAD}qubit[3] q;", "has 3 qubits, and --qubits is 2; to measure only some"),
        (f"{HEAD}qubit q;", "has 1 qubit, and --qubits is 2"),
        (f"{HEAD}qubit[2] q;\nh q[2];", "line 4: there is no qubit q[2]"),
        (f"{HEAD}qubit[2] q;\nh r;", "'r' is not declared"),
        (f"{HEAD}qubit[2] q;\ncx q[0];", "line 4: the gate 'cx' is given the wrong"),
        (f"{HEAD}input float a; qubit[2] q;", "'a' has no value"),
        (f"{HEAD}qubit[2] q; bit c; if (c) x q[0];", "depends on the classical bits 'c'"),
        (f"{HEAD}qubit[2] q;\nrx(1 q;", "not OpenQASM 2 or 3 (line 4"),
        (f"{HEAD}qubit[2] q;\nry(3/2) q;", "line 4: 3 / 2 divides whole numbers"),
        ("setting,count\n", "not OpenQASM"),
        ("// nothing\n", "it is empty"),
    ],
)
def test_a_circuit_that_will_not_do_is_refused(text, message, cli, write, tmp_path):
    path, out = write(text, "mine.qasm"), tmp_path / "out"
    status, _, err = cli("design", "--qubits", 2, "--circuit", path, "--out", out)
    assert status == 2 and "mine.qasm" in err and message in err and err.count("\n") == 1
    assert not out.exists()


def test_a_qiskit_circuit_that_will_not_do_is_refused():
    measured, unbound = QuantumCircuit(1), QuantumCircuit(1)
    measured.measure_all()
    unbound.rx(Parameter("angle"), 0)
    for circuit, message in ((measured, "already measures"), (unbound, "angle has no value")):
        with pytest.raises(qtpipe.InputError, match=message):
            qtpipe.design_experiment(circuit=circuit)


def test_the_folder_is_used_again_and_spares_the_users_files(cli, tmp_path):
    def design(*words):
        return cli("design", "--qubits", 2, "--out", tmp_path, *words)

    assert design()[0] == 0
    (mine := tmp_path / "circuits/mine.qasm").write_text("mine")
    assert design("--seed", 1)[0] == 0
    names = {x["name"] for x in json.loads((tmp_path / "manifest.json").read_text())["circuits"]}
    assert {x.stem for x in mine.parent.iterdir()} == {*names, "mine"}
    # A report in the same folder and the experiment leave each other alone.
    (counts := tmp_path / "counts.csv").write_text("setting,0,1\nX,5,5\nY,5,5\nZ,9,1\n")
    assert cli("estimate", counts, "--out", tmp_path, "--method", "none")[0] == 0
    assert len([*mine.parent.iterdir()]) == len(names) + 1
    assert design()[0] == 0 and (tmp_path / "report.html").exists()
    (table := tmp_path / "settings.csv").write_text(filled := table.read_text() + "my counts")
    status, _, err = design("--seed", 2)
    assert status == 2 and "would overwrite" in err and table.read_text() == filled


def test_physical_qubits_keep_their_numbers_and_may_come_in_any_order():
    source = f"{HEAD}ry(0.6) $4; cx $4, $1; x $3;"
    assert qtpipe.design_experiment(3, circuit=source).manifest["bits"] == [1, 3, 4]
    experiment = qtpipe.design_experiment(circuit=source, bits=np.array([4, 3, 1]), shots=300)
    jobs = [(x, None, x.metadata["shots"]) for x in experiment.to_qiskit()]
    result = StatevectorSampler(seed=np.random.default_rng(1)).run(jobs).result()
    counts = qtpipe.read_counts(result, manifest=experiment)
    ket = np.cos(0.3) * np.eye(8)[0b010] + np.sin(0.3) * np.eye(8)[0b111]
    report = qtpipe.analyse(counts, "none", target=ket, observables=["Z3", "Z4"])
    assert report["unbiased_fidelity"]["value"] > 0.99
    assert [x["value"] for x in report["observables"]] == pytest.approx([-1, np.cos(0.6)], abs=0.05)


def test_a_folder_may_have_the_targets_name(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [cli("design", "--qubits", 1, "--target", "h", "--out", "h")[0] for _ in "ab"] == [0, 0]


def test_the_names_follow_the_circuit_and_not_its_format():
    def names(source, form):
        return {*qtpipe.design_experiment(circuit=source, format=form).to_qasm()}

    assert names(NEW, "qasm2") == names(NEW, "qasm3")
    assert names(NEW, "qasm3").isdisjoint(names(NEW.replace("x*2", "x*3"), "qasm3"))
