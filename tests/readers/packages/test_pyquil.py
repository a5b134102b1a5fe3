"""pyQuil's results: simulated files, and its own routines run on a local simulator."""

import json
from collections import defaultdict
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import InputError, read_counts

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
DATA = Path(__file__).parents[2] / "data" / "packages"
BLOCH = np.array([0.6, 0.5, -0.2])


def results(weight, included, shots=1000, total=1000):
    """With the formulas of measure_observables if `included`, and else of run_experiment."""
    weights = np.array([1, weight, 1])
    scale = weights if included else 1
    return pd.DataFrame(
        {
            "setting": [f"→({w}+0j)*{x}0" for w, x in zip(weights, "XYZ", strict=True)],
            "expectation": scale * BLOCH,
            "std_err": np.abs(scale) * np.sqrt((1 - BLOCH**2) / (shots - (not included))),
            "total_counts": total,
        }
    )


def bloch(source, **keys):
    return read_counts(source, **keys).table @ [1, -1] / 1000


@pytest.mark.parametrize("weight", [-1, 0.5, -1.5])
def test_the_errors_show_whether_a_coefficient_is_included(weight):
    for frame in (results(weight, False), results(weight, True), results(weight, True, shots=997)):
        assert_allclose(bloch(frame), BLOCH)


@pytest.mark.parametrize("answer", ["included", "excluded"])
def test_it_is_asked_where_nothing_shows_it(answer):
    frame = results(-1, answer == "included")
    for source in (frame.round(4), frame.drop(columns="std_err")):
        with pytest.raises(InputError, match="coefficients: included.*coefficients: excluded"):
            read_counts(source)
        assert_allclose(bloch(source, layout={"coefficients": answer}), BLOCH)


@pytest.mark.parametrize(("weight", "included"), [(1, True), (1, False), (3, True), (0.2, False)])
def test_it_is_not_asked_where_the_values_suffice(weight, included):
    assert_allclose(bloch(results(weight, included).drop(columns="std_err")), BLOCH)


def test_saved_results_of_run_experiment():
    records = json.loads((DATA / "pyquil_run_experiment_minus.json").read_text())
    positive = [x | {"setting": x["setting"].replace("-1", "1")} for x in records]
    assert_allclose(read_counts(records).table, read_counts(positive).table)


def test_a_coefficient_is_divided_out_of_calibrated_results(inputs):
    frame = pd.read_csv("packages/pyquil_neg.csv")
    sign = np.where(frame["setting"].str.contains("-1"), -1, 1)
    positive = frame.assign(
        setting=frame["setting"].str.replace("-1", "1"),
        raw_expectation=frame["raw_expectation"] * sign,
    )
    assert sign.min() == -1
    assert_allclose(read_counts(frame).table, read_counts(positive).table)


def process_fidelity(source, gate):
    found = qtpipe.estimate(read_counts(source, process=True)).rho
    return np.vdot(qtpipe.choi_matrix(gate), found).real / len(gate)


def test_saved_results_with_sic_inputs():
    found = process_fidelity(DATA / "sic.json", np.load(DATA / "u1.npy"))
    assert found == pytest.approx(0.985, abs=0.003)


class Simulator:
    """Stands in for a QuantumComputer, which needs Rigetti's servers. It has no readout error."""

    def __init__(self, qubits):
        self.qubits, self.rng = qubits, np.random.default_rng(1)

    def ket(self, program, memory=None):
        from pyquil.quilbase import Gate
        from pyquil.simulation import NumpyWavefunctionSimulator

        simulator = NumpyWavefunctionSimulator(max(self.qubits) + 1)
        for gate in (x for x in program.instructions if isinstance(x, Gate)):
            angles = [memory[x.name, x.offset] if hasattr(x, "offset") else x for x in gate.params]
            simulator.do_gate(Gate(gate.name, angles, gate.qubits))
        return simulator.wf

    def sample(self, ket, shots, qubits):
        drawn = self.rng.choice(ket.size, shots, p=np.abs(ket.ravel()) ** 2)
        return np.array(np.unravel_index(drawn, ket.shape)).T[:, list(qubits)]

    def run_symmetrized_readout(self, program, shots, symmetrisation, qubits):
        return self.sample(self.ket(program), shots, qubits)

    def compile(self, program):
        return program

    def run(self, program, memory_map):
        memory = defaultdict(float)  # what is not set is zero
        memory |= {(name, i): x for name, row in memory_map.items() for i, x in enumerate(row)}
        bits = self.sample(self.ket(program, memory), program.num_shots, self.qubits)
        return type("Result", (), {"readout_data": {"ro": bits}})


def experiment_on(qubits, strings, inputs=None, additional=None):
    package = pytest.importorskip("pyquil.experiment")
    from pyquil import Program, gates
    from pyquil.paulis import PauliTerm

    a, b = qubits
    program = Program(gates.RX(0.7, a), gates.RY(1.9, b), gates.CNOT(a, b), gates.T(b))
    terms = [
        PauliTerm.from_list([*zip(x, qubits, strict=True)], (-1) ** x.count("Y")) for x in strings
    ]
    states = inputs or [package.zeros_state(qubits)]
    settings = [package.ExperimentSetting(x, y, additional) for x in states for y in terms]
    return package.Experiment(settings, program.wrap_in_numshots_loop(2000))


STRINGS = list(product("IXYZ", repeat=2))[1:]
GATE = np.diag(np.exp(0.25j * np.pi * np.array([0, 1, 0, 1])))[:, [0, 1, 3, 2]] @ np.kron(
    np.cos(0.35) * np.eye(2) - 1j * np.sin(0.35) * np.array([[0, 1], [1, 0]]),
    np.cos(0.95) * np.eye(2) + np.sin(0.95) * np.array([[0, -1], [1, 0]]),
)


def assert_is_the_state(source):
    rho = qtpipe.estimate(read_counts(source)).rho
    assert np.vdot(GATE[:, 0], rho @ GATE[:, 0]).real > 0.98


@pytest.mark.parametrize("calibrated", [False, True])
def test_both_of_its_routines(calibrated, tmp_path):
    experiment, computer = experiment_on((0, 1), STRINGS), Simulator((0, 1))
    from pyquil.api import QuantumComputer
    from pyquil.experiment import correct_experiment_result, to_json
    from pyquil.operator_estimation import measure_observables

    bare = QuantumComputer.run_experiment(computer, experiment)
    if calibrated:
        known = experiment.generate_calibration_experiment()
        bare = [
            *map(correct_experiment_result, bare, QuantumComputer.run_experiment(computer, known))
        ]
    method = "plus-eig" if calibrated else None
    for found in (bare, [*measure_observables(computer, experiment, calibrate_readout=method)]):
        assert_is_the_state(found)
        assert_is_the_state(to_json(str(tmp_path / "results.json"), found))


@pytest.mark.parametrize("qubits", [(0, 1), (1, 2)])
def test_additional_results(qubits):
    experiment = experiment_on(qubits, product("XYZ", repeat=2), additional=[[0], [1]])
    from pyquil.api import QuantumComputer

    found = QuantumComputer.run_experiment(Simulator(qubits), experiment)
    assert read_counts(found).table.sum() == 3 * sum(x.total_counts for x in found)
    assert_is_the_state(found)


def test_sic_inputs_beside_pauli_eigenstates():
    package = pytest.importorskip("pyquil.experiment")
    from pyquil.operator_estimation import measure_observables

    sic = (package.SIC0, package.SIC1, package.SIC2, package.SIC3)
    pauli = (package.plusZ, package.minusZ, package.plusX, package.minusY)
    experiment = experiment_on((0, 1), STRINGS, [a(0) * b(1) for a in sic for b in pauli])
    found = [*measure_observables(Simulator((0, 1)), experiment, calibrate_readout=None)]
    assert process_fidelity(found, GATE) > 0.98
