"""Single shots in the shapes that SDKs give. `make test-sdks` installs the real packages."""

import json

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose
from scipy.linalg import expm

import qtpipe
from qtpipe import InputError, read_counts

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
SETTINGS = reference.pauli_settings(2)
IN_ORDER = {"qubits": 2, "order": {"setting": "XYZ"}}
# Rx(0.7) and Ry(1.9), a CNOT, and T on the second qubit: complex, and not symmetric.
TURNED = np.kron(
    *(expm(-0.5j * a * reference.PAULIS[p])[:, 0] for p, a in (("X", 0.7), ("Y", 1.9)))
)
PSI = TURNED[[0, 1, 3, 2]] * np.exp(0.25j * np.pi * np.array([0, 1, 0, 1]))
TABLE = qtpipe.simulate(PSI, qtpipe.pauli_design(2), 100, seed=1).table
NUMBERS = np.random.default_rng(1).permuted([np.repeat(range(4), row) for row in TABLE], axis=1)
BITS = NUMBERS[..., None] >> np.array([1, 0]) & 1


def keyed(shots):
    return dict(zip(SETTINGS, shots, strict=True))


SHAPES = {
    "bits": keyed(BITS),
    "booleans": keyed(BITS.astype(bool)),
    "eigenvalues": keyed(1 - 2 * BITS),
    "numbers": keyed(NUMBERS),
    "bytes": keyed(NUMBERS[..., None]),
    "a register of strings": keyed({"c": [f"{x:02b}" for x in row]} for row in NUMBERS),
    "strings": keyed([[f"{x:02b}" for x in row] for row in NUMBERS]),
    "a list per qubit": keyed(BITS.swapaxes(1, 2)),
    "a key": keyed({"m": x} for x in BITS),
    "a key per qubit": keyed({"q(0)": x[:, :1], "q(1)": x[:, 1:]} for x in BITS),
    "records": [{"basis": s, "samples": x} for s, x in keyed(BITS).items()],
    "arrays": {"settings": SETTINGS, "shots": BITS},
    "a setting per shot": {"settings": np.repeat(SETTINGS, 100), "outcomes": BITS.reshape(-1, 2)},
}


def as_json(tree, **keys):
    return json.dumps(tree, **keys or {"default": lambda array: array.tolist()})


@pytest.mark.parametrize("shape", SHAPES)
def test_lists_of_single_shots(shape, write, cli):
    path = write(as_json(SHAPES[shape]))
    layout = write(cli("estimate", path, "--print-layout")[1], "layout.yaml")
    for counts in (read_counts(SHAPES[shape]), read_counts(path), read_counts(path, layout=layout)):
        assert np.array_equal(counts.table, TABLE)


def test_shots_without_settings_take_an_order():
    with pytest.raises(InputError, match="single shots.*{qubits: 2, order: {setting: XYZ}}"):
        read_counts(BITS)
    assert np.array_equal(read_counts(BITS, **IN_ORDER).table, TABLE)


def test_small_counts_and_clicks_are_not_taken_for_shots():
    assert read_counts({"X": [1, 0], "Z": [1, 1]}).table.tolist() == [[1, 0], [1, 1]]
    clicks = pd.DataFrame({"basis": ["Z"] * 5, "0": [1, 1, 0, 1, 1], "1": [0, 0, 1, 0, 0]})
    assert read_counts(clicks).table.tolist() == [[4, 1]]


def assert_is_the_state(source, **keys):
    rho = qtpipe.estimate(read_counts(source, **keys)).rho
    assert np.vdot(PSI, rho @ PSI).real > 0.98


def test_qiskits_sampler(write):
    qiskit = pytest.importorskip("qiskit")
    from qiskit.primitives import StatevectorSampler
    from qiskit_experiments.library import StateTomography
    from qiskit_ibm_runtime import RuntimeEncoder

    state, circuits = qiskit.QuantumCircuit(2), []
    state.rx(0.7, 0), state.ry(1.9, 1), state.cx(0, 1), state.t(1)
    for setting in SETTINGS:
        circuit = state.copy()
        for qubit, letter in enumerate(setting):
            circuit.u(np.pi / 2 * (letter != "Z"), 0, np.pi / (1 + (letter == "Y")), qubit)
            circuit.add_register(qiskit.ClassicalRegister(1, f"c{qubit}"))
        circuit.measure([0, 1], [0, 1])
        circuit.metadata = {"basis": setting}
        circuits.append(circuit)
    sampler = StatevectorSampler(seed=np.random.default_rng(1))
    result = sampler.run(circuits).result()
    arrays = [x.join_data() for x in result]
    records = sampler.run([x.decompose() for x in StateTomography(state).circuits()]).result()
    for source in (result, write(as_json(result, cls=RuntimeEncoder)), keyed(arrays), records):
        assert_is_the_state(source, bit_order="little")
    assert_is_the_state(arrays, bit_order="little", **IN_ORDER)


@pytest.mark.parametrize("each", [False, True])
def test_cirq(write, each):
    cirq = pytest.importorskip("cirq")
    a, b = qubits = cirq.LineQubit.range(2)
    gates = {"X": [cirq.H], "Y": [cirq.S**-1, cirq.H], "Z": []}
    results, simulator = {}, cirq.Simulator(seed=1)
    for setting in SETTINGS:
        circuit = cirq.Circuit(cirq.rx(0.7)(a), cirq.ry(1.9)(b), cirq.CNOT(a, b), cirq.T(b))
        circuit.append(g(q) for q, x in zip(qubits, setting, strict=True) for g in gates[x])
        circuit.append(cirq.measure_each(a, b) if each else cirq.measure(a, b, key="m"))
        results[setting] = simulator.run(circuit, repetitions=1000)
    assert_is_the_state(results)
    assert_is_the_state(write(as_json({k: x.measurements for k, x in results.items()})))


def test_braket():
    devices = pytest.importorskip("braket.devices")
    from braket.circuits import Circuit

    results = {}
    for setting in SETTINGS:
        circuit = Circuit().rx(0, 0.7).ry(1, 1.9).cnot(0, 1).t(1)
        for qubit, letter in enumerate(setting):
            circuit.u(qubit, np.pi / 2 * (letter != "Z"), 0, np.pi / (1 + (letter == "Y")))
        results[setting] = devices.LocalSimulator().run(circuit, shots=4000).result()
    assert_is_the_state(results)


def test_pennylane(tmp_path):
    qml = pytest.importorskip("pennylane")

    @qml.set_shots(9000)
    @qml.qnode(qml.device("default.qubit", wires=2, seed=1))
    def run(setting=None):
        qml.RX(0.7, 0), qml.RY(1.9, 1), qml.CNOT([0, 1]), qml.T(1)
        if setting is None:
            return qml.classical_shadow(wires=[0, 1], seed=1)
        return tuple(qml.sample(getattr(qml, x)(wire)) for wire, x in enumerate(setting))

    np.save(tmp_path / "shadow.npy", shadow := run())
    for source in (
        tmp_path / "shadow.npy",
        qml.ClassicalShadow(*shadow),
        keyed(map(run, SETTINGS)),
    ):
        assert_is_the_state(source)


@pytest.mark.parametrize("contrast", [None, 0.8])
def test_pyquil(write, contrast):
    """Running an experiment needs Rigetti's servers, so its results are filled in here."""
    experiment = pytest.importorskip("pyquil.experiment")
    from pyquil.paulis import PauliTerm

    results, zeros = [], experiment.zeros_state([0, 1])
    for index, (a, b) in enumerate((a, b) for a in "IXYZ" for b in "IXYZ"):
        sign, pauli = (-1.0) ** index, np.kron(reference.PAULIS[a], reference.PAULIS[b])
        value = sign * np.vdot(PSI, pauli @ PSI).real
        setting = experiment.ExperimentSetting(
            zeros, PauliTerm.from_list([(b, 1), (a, 0)][::-1], sign)
        )
        extra = {"std_err": np.sqrt(abs(1 - value**2) / 1e4)}
        if contrast and index:
            extra |= {"raw_expectation": contrast * value, "calibration_expectation": contrast}
            extra["calibration_counts"] = 10**4
        results.append(experiment.ExperimentResult(setting, value, 10**4, **extra))
    table = pd.DataFrame([result.serializable() for result in results])
    for source in (results, write(table.to_csv())):
        assert_is_the_state(source)


def test_a_pyquil_coefficient_is_divided_out(inputs):
    frame = pd.read_csv("packages/pyquil_neg.csv")
    sign = np.where(frame["setting"].str.contains("-1"), -1, 1)
    positive = frame.assign(
        setting=frame["setting"].str.replace("-1", "1"),
        raw_expectation=frame["raw_expectation"] * sign,
    )
    assert sign.min() == -1
    assert_allclose(read_counts(frame).table, read_counts(positive).table)


def test_matlab_7_3(tmp_path):
    storage = pytest.importorskip("hdf5storage")
    records = np.array([*keyed(TABLE).items()], [("basis", "O"), ("counts", "O")])
    for index, content in enumerate(
        [
            {"counts": TABLE, "settings": np.array([list(x) for x in SETTINGS])},
            {"data": {"counts": TABLE, "settings": np.array(SETTINGS, object), "kelvin": 4.0}},
            {"data": records},
        ]
    ):
        storage.savemat(
            path := str(tmp_path / f"{index}.mat"), content, store_python_metadata=False
        )
        assert np.array_equal(read_counts(path).table, TABLE)


def test_the_shots_of_a_setting_are_not_the_count_of_each_outcome():
    rows = [dict(zip(("00", "01", "10", "11"), row.tolist(), strict=True)) for row in TABLE]
    records = [{"basis": s, "shots": 100, "measurement_counts": x} for s, x in keyed(rows).items()]
    assert np.array_equal(read_counts(records).table, TABLE)
    cells = [(s, o, n, 100) for s, row in keyed(rows).items() for o, n in row.items()]
    with pytest.raises(InputError, match="'seen', may hold counts"):
        read_counts(pd.DataFrame(cells, columns=["basis", "outcome", "seen", "shots"]))
