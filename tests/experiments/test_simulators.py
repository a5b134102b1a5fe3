"""The whole loop through other people's simulators, on a state and a gate with no symmetry.

`make test-sdks` installs those that are skipped here.
"""

import json

import numpy as np
import pytest
from qiskit import qasm2, qasm3
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qtpipe

STATE = """OPENQASM 2.0; include "qelib1.inc"; qreg q[3];
ry(0.9) q[0]; rx(2.1) q[1]; ry(0.3) q[2]; rz(0.8) q[0]; cz q[0], q[1]; rx(0.7) q[1]; rz(1.9) q[2];
"""
GATE = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; ry(0.9) q[0]; rz(0.5) q[0];'
KET = Operator(qasm2.loads(STATE)).reverse_qargs().data[:, 0]
# Each noisy simulator flips qubit 1 of the state with this chance just before the last two gates.
FLIP = 0.1
FLIPPED = (
    Operator(qasm2.loads(STATE.replace("rx(0.7)", "x q[1]; rx(0.7)"))).reverse_qargs().data[:, 0]
)


def check(result, experiment, is_noisy):
    report = qtpipe.analyse(qtpipe.read_counts(result, manifest=experiment), bootstrap=0)
    wanted = np.outer(KET, KET.conj())
    wanted += is_noisy * FLIP * (np.outer(FLIPPED, FLIPPED.conj()) - wanted)
    rho, fidelity = report["estimates"]["ML"]["rho"], report["unbiased_fidelity"]
    assert np.abs(np.add(rho["real"], 1j * np.array(rho["imag"])) - wanted).max() < 0.04
    assert abs(fidelity["value"] - np.vdot(KET, wanted @ KET).real) < 4 * fidelity["stderr"] + 0.002
    assert not report["warnings"]


def design(form="qasm2"):
    return qtpipe.design_experiment(circuit=STATE, format=form)


@pytest.mark.parametrize("is_noisy", [False, True])
def test_qiskit_aer(is_noisy, write):
    from qiskit_aer.noise import pauli_error

    noise, experiment = NoiseModel(), design("qasm3" if is_noisy else "qasm2")
    if is_noisy:
        noise.add_all_qubit_quantum_error(pauli_error([("XI", FLIP), ("II", 1 - FLIP)]), "cz")
        for qubit, flip in enumerate([0.01, 0.05, 0.1]):
            noise.add_readout_error([[1 - flip / 2, flip / 2], [flip, 1 - flip]], [qubit])
    circuits = [*map((qasm3 if is_noisy else qasm2).loads, experiment.to_qasm().values())]
    result = (
        AerSimulator(noise_model=noise, method="density_matrix")
        .run(circuits, shots=2000, seed_simulator=1)
        .result()
    )
    by_name = dict(zip(experiment.to_qasm(), result.get_counts(), strict=True))
    saved = write(json.dumps(result.to_dict(), default=str), "result.json")
    for form in (result, result.get_counts(), write(json.dumps(by_name), "a.json"), saved):
        check(form, experiment, is_noisy)


def test_qiskits_sampler_finds_its_circuits_by_name():
    experiment = design()
    pubs = [(x, None, x.metadata["shots"]) for x in reversed(experiment.to_qiskit())]
    check(StatevectorSampler(seed=np.random.default_rng(1)).run(pubs).result(), experiment, False)


def test_a_phase_gate_of_the_wrong_sign_is_found_and_undone():
    experiment = design()
    circuits = [qasm2.loads(x.replace("sdg ", "s ")) for x in experiment.to_qasm().values()]
    result = AerSimulator().run(circuits, shots=1000, seed_simulator=1).result()
    with pytest.warns(qtpipe.TomographyWarning, match="Y is measured with the wrong sign"):
        counts = qtpipe.read_counts(result, manifest=experiment)
    assert qtpipe.analyse(counts, "none")["unbiased_fidelity"]["value"] > 0.99


def test_a_repeated_gate_on_qiskit_aer():
    noise, experiment = NoiseModel(), qtpipe.design_experiment(circuit=GATE, process=True)
    noise.add_all_qubit_quantum_error(depolarizing_error(0.008, 1), "ry")
    noise.add_all_qubit_readout_error([[0.97, 0.03], [0.06, 0.94]])
    backend = AerSimulator(noise_model=noise, method="density_matrix")
    result = backend.run(experiment.to_qiskit(), shots=2000, seed_simulator=1).result()
    fidelity = qtpipe.analyse(qtpipe.read_counts(result, manifest=experiment))["unbiased_fidelity"]
    assert fidelity["value"] == pytest.approx(1 - 0.75 * 0.008, abs=0.001)


@pytest.mark.parametrize("form", ["qasm2", "qasm3"])
@pytest.mark.parametrize("is_noisy", [False, True])
def test_cirq(is_noisy, form):
    cirq = pytest.importorskip("cirq")
    from cirq.contrib.qasm_import import circuit_from_qasm

    def with_noise(step):
        if cirq.is_measurement(step):
            return [cirq.bit_flip(0.04)(*step.qubits), step]
        return [step, cirq.bit_flip(FLIP)(step.qubits[1])] if len(step.qubits) == 2 else step

    experiment, simulator = design(form), cirq.DensityMatrixSimulator(seed=1)
    circuits = [*map(circuit_from_qasm, experiment.to_qasm().values())]
    if is_noisy:
        circuits = [cirq.Circuit(map(with_noise, x.all_operations())) for x in circuits]
    check(simulator.run_batch(circuits, repetitions=2000), experiment, is_noisy)
    named = dict(zip(experiment.to_qasm(), circuits, strict=True))
    check({k: simulator.run(x, repetitions=2000) for k, x in named.items()}, experiment, is_noisy)


@pytest.mark.parametrize("is_noisy", [False, True])
def test_braket(is_noisy):
    pytest.importorskip("braket")
    from braket.devices import LocalSimulator
    from braket.ir.openqasm import Program

    def program(text):
        text = text.replace('include "stdgates.inc";', "").replace("sdg ", "si ")
        noise = f"#pragma braket noise bit_flip({FLIP}) q[1]\n" * is_noisy
        return Program(source=text.replace("rx(0.7)", f"{noise}rx(0.7)"))

    experiment, device = design("qasm3"), LocalSimulator("braket_dm" if is_noisy else "braket_sv")
    results = [device.run(program(x), shots=4000).result() for x in experiment.to_qasm().values()]
    check(results, experiment, is_noisy)
    check([x.measurement_counts for x in results], experiment, is_noisy)
