"""Single shots in the shapes that SDKs give. `make test-sdks` installs the real packages."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import reference
from advice import offered_layouts
from scipy.linalg import expm

import qtpipe
from qtpipe import InputError, read_counts

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
DATA = Path(__file__).parents[2] / "data" / "packages"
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
    pytest.importorskip("qiskit_experiments")
    from qiskit.primitives import StatevectorSampler
    from qiskit_experiments.library import StateTomography
    from qiskit_ibm_runtime import RuntimeEncoder

    state, circuits = qiskit.QuantumCircuit(2), []
    state.rx(0.7, 0), state.ry(1.9, 1), state.cx(0, 1), state.t(1)
    for setting in SETTINGS:
        circuit = state.copy()
        for qubit, letter in enumerate(setting):
            circuit.u(np.pi / 2 * (letter != "Z"), 0, np.pi / (1 + (letter == "Y")), qubit)
            circuit.add_register(qiskit.ClassicalRegister(1, "ba"[qubit]))
        circuit.measure([0, 1], [0, 1])
        circuit.metadata = {"basis": setting}
        circuits.append(circuit)
    sampler = StatevectorSampler(seed=np.random.default_rng(1))
    result = sampler.run(circuits).result()
    arrays = [x.join_data() for x in result]
    records = sampler.run([x.decompose() for x in StateTomography(state).circuits()]).result()
    saved = write(as_json(result, cls=RuntimeEncoder, sort_keys=True))
    for source in (result, saved, keyed(arrays), records):
        assert_is_the_state(source, bit_order="little")
    assert_is_the_state(arrays, bit_order="little", **IN_ORDER)


def test_saved_registers_follow_their_field_names():
    tree = json.loads((DATA / "sampler_sort_keys.json").read_text())
    found = read_counts(tree).table
    for result in tree["__value__"]["pub_results"]:
        data = result["__value__"]["data"]["__value__"]
        assert [*data["fields"]] != data["field_names"]
        data["fields"] = {name: data["fields"][name] for name in data["field_names"]}
    assert np.array_equal(found, read_counts(tree).table)


def measured(keys, order):
    """`order` gives, for a setting, the qubits as they were measured."""
    return {s: {keys[q]: x[:, [q]] for q in order(s)} for s, x in keyed(BITS).items()}


def as_timed(setting):
    return (0, 1) if setting[1] == "Y" else (1, 0)


def offered_tables(source):
    with pytest.raises(InputError, match="order in which they were made") as caught:
        read_counts(source)
    return [read_counts(source, layout=x).table for x in offered_layouts(caught.value)]


@pytest.mark.parametrize("keys", [("q(9)", "q(10)"), ("q(4, 2)", "q(5, 1)")])
def test_cirqs_keys_are_sorted_or_asked_about(keys, write):
    for order in (as_timed, lambda _: (0, 1)):
        assert np.array_equal(read_counts(write(as_json(measured(keys, order)))).table, TABLE)
    records = [{"basis": s, **x} for s, x in measured(keys, as_timed).items()]
    assert np.array_equal(read_counts(records).table, TABLE)
    # No state explains the order in which they were made, so that is not offered.
    (by_qubit,) = offered_tables(measured(keys, lambda _: (1, 0)))
    assert np.array_equal(by_qubit, TABLE)


def test_keys_that_name_no_qubit_are_asked_about_only_if_their_order_changes():
    def results(order):
        found = measured(("signal", "idler"), order)
        return {setting: SimpleNamespace(measurements=x) for setting, x in found.items()}

    assert np.array_equal(read_counts(results(lambda _: (0, 1))).table, TABLE)
    assert np.array_equal(offered_tables(results(lambda x: as_timed(x)[::-1]))[0], TABLE)


@pytest.mark.parametrize("grid", [False, True])
@pytest.mark.parametrize("each", [False, True])
def test_cirq(write, each, grid):
    cirq = pytest.importorskip("cirq")
    a, b = qubits = cirq.GridQubit.rect(1, 2, 4, 9) if grid else cirq.LineQubit.range(9, 11)
    gates = {"X": [cirq.H], "Y": [cirq.S**-1, cirq.H], "Z": []}
    results, simulator = {}, cirq.Simulator(seed=1)
    for setting in SETTINGS:
        circuit = cirq.Circuit(cirq.rx(0.7)(a), cirq.ry(1.9)(b), cirq.CNOT(a, b), cirq.T(b))
        circuit.append([cirq.I(a)] * 2)  # so that b is mostly measured first
        circuit.append(g(q) for q, x in zip(qubits, setting, strict=True) for g in gates[x])
        circuit.append(cirq.measure_each(a, b) if each else cirq.measure(a, b, key="m"))
        results[setting] = simulator.run(circuit, repetitions=1000)
    assert [*results["XX"].measurements] == ([str(b), str(a)] if each else ["m"])
    assert_is_the_state(results)
    assert_is_the_state(write(as_json({k: x.measurements for k, x in results.items()})))


def test_braket():
    devices = pytest.importorskip("braket.devices")
    from braket.circuits import Circuit

    def run(setting, order):
        circuit = Circuit().rx(0, 0.7).ry(1, 1.9).cnot(0, 1).t(1)
        for qubit, letter in enumerate(setting):
            circuit.u(qubit, np.pi / 2 * (letter != "Z"), 0, np.pi / (1 + (letter == "Y")))
        circuit = circuit.measure(order) if order else circuit
        return devices.LocalSimulator().run(circuit, shots=4000).result()

    assert_is_the_state({x: run(x, None) for x in SETTINGS})
    assert_is_the_state({x: run(x, as_timed(x)) for x in SETTINGS})
    (table,) = offered_tables({x: run(x, (1, 0)) for x in SETTINGS})  # the other fits no state
    assert_is_the_state(qtpipe.Counts(qtpipe.pauli_design(2), table))


def test_a_shadows_columns_follow_its_wire_map():
    rng = np.random.default_rng(1)
    shadow = {"bits": rng.integers(2, size=(300, 3)), "recipes": rng.integers(3, size=(300, 3))}
    expected = read_counts(shadow).table
    turned = {name: x[:, [2, 0, 1]] for name, x in shadow.items()} | {"wire_map": [10, 0, 9]}
    for source in (turned, shadow | {"wire_map": ["b", "a", "c"]}):
        assert np.array_equal(read_counts(source).table, expected)
    with pytest.raises(InputError, match="3 different wires"):
        read_counts(shadow | {"wire_map": [0, 0, 1]})


def test_pennylane(tmp_path):
    qml = pytest.importorskip("pennylane")

    @qml.set_shots(9000)
    @qml.qnode(qml.device("default.qubit", wires=2, seed=1))
    def run(setting=None, wires=(0, 1)):
        qml.RX(0.7, 0), qml.RY(1.9, 1), qml.CNOT([0, 1]), qml.T(1)
        if setting is None:
            return qml.classical_shadow(wires=wires, seed=1)
        return tuple(qml.sample(getattr(qml, x)(wire)) for wire, x in enumerate(setting))

    np.save(tmp_path / "shadow.npy", shadow := run())
    for source in (
        tmp_path / "shadow.npy",
        qml.ClassicalShadow(*shadow),
        qml.ClassicalShadow(*run(wires=[1, 0]), wire_map=[1, 0]),
        keyed(map(run, SETTINGS)),
    ):
        assert_is_the_state(source)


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
