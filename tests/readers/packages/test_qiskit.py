import json

import gates
import numpy as np
import pytest
from numpy.testing import assert_allclose

import qtpipe


def test_records_keep_qiskits_order_and_drop_other_registers():
    record = {"counts": {"01 1": 7, "0x3": 1}, "metadata": {"m_idx": [0, 2], "clbits": [1, 2]}}
    as_qiskit, reversed_ = (qtpipe.read_counts([record], bit_order=x) for x in ("big", "little"))
    assert (as_qiskit.design.labels.setting_name(0), as_qiskit.table.tolist()) == (
        "YZ",
        [[0, 8, 0, 0]],
    )
    assert (reversed_.design.labels.setting_name(0), reversed_.table.tolist()) == (
        "ZY",
        [[0, 0, 8, 0]],
    )
    record["metadata"]["p_idx"] = [1]
    with pytest.raises(qtpipe.InputError, match="record 1: .* process tomography"):
        qtpipe.read_counts([record])


def test_a_real_state_tomography_run(write):
    experiments = pytest.importorskip(
        "qiskit_experiments.library", reason="needs the extra 'bench'"
    )
    from qiskit import QuantumCircuit
    from qiskit.providers.basic_provider import BasicSimulator
    from qiskit.quantum_info import DensityMatrix

    circuit = QuantumCircuit(3, 1)
    circuit.rx(0.7, 0)
    circuit.ry(1.9, 1)
    circuit.cx(0, 2)
    circuit.t(1)
    experiment = experiments.StateTomography(circuit)
    experiment.analysis.set_options(fitter="linear_inversion", rescale_positive=False)
    run = experiment.run(
        BasicSimulator(), backend_run=True, shots=500, seed_simulator=1
    ).block_for_results()
    theirs = run.analysis_results("state", dataframe=True).iloc[0].value

    for source in (run.data(), write(json.dumps(run.data(), default=str))):
        assert_allclose(
            qtpipe.estimate(qtpipe.read_counts(source), "LS").rho, theirs.data, atol=1e-12
        )
    little = qtpipe.estimate(qtpipe.read_counts(run.data(), bit_order="little"), "LS").rho
    assert_allclose(little, theirs.reverse_qargs().data, atol=1e-12)
    assert np.abs(theirs.data - DensityMatrix(circuit).data).max() < 0.08


def run_on_a_simulator(experiment):
    from qiskit.providers.basic_provider import BasicSimulator

    class ThreeQubits(BasicSimulator):
        num_qubits = 3

    options = {"backend_run": True, "shots": 1000, "seed_simulator": 1, "analysis": None}
    run = experiment.run(ThreeQubits(), **options).block_for_results()
    return json.loads(json.dumps(run.data(), default=str))


def test_real_composite_and_conditional_runs():
    library = pytest.importorskip("qiskit_experiments.library", reason="needs the extra 'bench'")
    from qiskit import QuantumCircuit
    from qiskit_experiments.framework import BatchExperiment, ParallelExperiment

    one, pair, heralded = QuantumCircuit(1), QuantumCircuit(2), QuantumCircuit(2, 1)
    one.x(0)
    pair.rx(np.pi / 2, 0)
    pair.h(1)
    heralded.h(0)
    heralded.cx(0, 1)
    heralded.measure(0, 0)

    def parts(second=library.StateTomography):
        return [
            library.StateTomography(one, physical_qubits=[2]),
            second(pair, physical_qubits=[0, 1]),
        ]

    conditional = library.StateTomography(
        heralded, measurement_indices=[1], conditional_circuit_clbits=True
    )
    for experiment, states in (
        (library.MitigatedStateTomography(pair), {"": "+j"}),
        (ParallelExperiment(parts()), {"0": "1", "1": "+j"}),
        (BatchExperiment(parts(library.MitigatedStateTomography)), {"0": "1", "1": "+j"}),
        (conditional, {"0": "0", "1": "1"}),
    ):
        series = qtpipe.read_series(run_on_a_simulator(experiment))
        found = {"".join(x.labels.values()): qtpipe.estimate(x.counts).rho for x in series}
        assert found.keys() == states.keys()
        for label, name in states.items():
            assert np.vdot(qtpipe.named_state(name), found[label]).real > 0.98


def test_a_real_run_in_a_custom_basis():
    library = pytest.importorskip("qiskit_experiments.library", reason="needs the extra 'bench'")
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import DensityMatrix
    from qiskit_experiments.library.tomography.basis import LocalMeasurementBasis

    gates, circuit = [QuantumCircuit(1) for _ in range(3)], QuantumCircuit(2)
    gates[1].rx(1.3, 0)
    gates[2].ry(1.8, 0)
    circuit.rx(0.7, 0)
    circuit.ry(1.9, 1)
    basis = LocalMeasurementBasis("tilted", gates)
    records = run_on_a_simulator(library.StateTomography(circuit, measurement_basis=basis))
    rho = qtpipe.estimate(qtpipe.read_counts(records, bases=basis)).rho
    assert np.vdot(DensityMatrix(circuit).data, rho).real > 0.99


def asymmetric_circuit():
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(2)
    circuit.rx(0.7, 0)
    circuit.ry(1.9, 1)
    circuit.cx(0, 1)
    circuit.t(1)
    return circuit


def test_a_real_process_tomography_run():
    library = pytest.importorskip("qiskit_experiments.library", reason="needs the extra 'bench'")
    from qiskit.providers.basic_provider import BasicSimulator
    from qiskit.quantum_info import PTM, Chi, Operator, average_gate_fidelity, process_fidelity

    experiment = library.ProcessTomography(circuit := asymmetric_circuit())
    experiment.analysis.set_options(fitter="linear_inversion", rescale_positive=False)
    options = {"backend_run": True, "shots": 500, "seed_simulator": 1}
    run = experiment.run(BasicSimulator(), **options).block_for_results()
    theirs, gate = run.analysis_results("state", dataframe=True).iloc[0].value, Operator(circuit)
    counts = qtpipe.read_counts(run.data(), process=True)
    ours = qtpipe.analyse(counts, "LS", target=gate.data, bootstrap=0)["estimates"]["LS"]
    assert_allclose(gates.matrix(ours["choi"]), theirs.data, atol=1e-12)
    assert_allclose(ours["transfer"], PTM(theirs).data, atol=1e-12)
    assert_allclose(4 * gates.matrix(ours["chi"]), Chi(theirs).data, atol=1e-12)
    lenient = {"require_cp": False, "require_tp": False}
    assert ours["process_fidelity"] == pytest.approx(process_fidelity(theirs, gate, **lenient))
    assert ours["average_fidelity"] == pytest.approx(average_gate_fidelity(theirs, gate, **lenient))
    little = qtpipe.read_counts(run.data(), process=True, bit_order="little")
    turned = qtpipe.choi_matrix(gate.reverse_qargs().data)
    assert np.vdot(turned, qtpipe.estimate(little).choi).real / 16 > 0.97


def test_real_process_runs_mitigated_and_with_other_inputs():
    library = pytest.importorskip("qiskit_experiments.library", reason="needs the extra 'bench'")
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Operator
    from qiskit_experiments.library.tomography import basis

    circuit, turns = asymmetric_circuit(), [QuantumCircuit(1) for _ in range(4)]
    for turn, azimuth in zip(turns[1:], (0.3, -1.8, 2.4), strict=True):
        turn.u(1.9, azimuth, 0, 0)
    tetrahedral = basis.LocalPreparationBasis("tetrahedral", turns)
    six = library.ProcessTomography(circuit, preparation_basis=basis.Pauli6PreparationBasis())
    for experiment, keys in (
        (six, {}),
        (
            library.ProcessTomography(circuit, preparation_basis=tetrahedral),
            {"inputs": tetrahedral},
        ),
        (library.MitigatedProcessTomography(circuit), {}),
    ):
        counts = qtpipe.read_counts(run_on_a_simulator(experiment), process=True, **keys)
        report = qtpipe.analyse(counts, target=Operator(circuit).data, bootstrap=0)
        assert report["estimates"]["ML"]["process_fidelity"] > 0.98
    assert "shot noise of the readout calibration" in report["calibration"]
