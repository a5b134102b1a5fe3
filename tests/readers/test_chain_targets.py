import dense_chains as dense
import numpy as np
import pytest
from qiskit import qasm2
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector
from scipy.io import savemat

import qtpipe
from qtpipe.data.readers.chains import open_chain_target

KET = dense.noisy_circuit(4, 3)[1]
VECTOR = dense.vector_of(KET)
SITES = {f"site{q}": 3 * x for q, x in enumerate(KET)}


def overlap(given, vector, numbers=(0, 1, 2, 3)):
    return abs(np.vdot(dense.vector_of(open_chain_target(given, [*numbers]).ket), vector))


def test_tensors_and_kets_are_read_from_arrays_and_files(tmp_path):
    np.savez(tmp_path / "a.npz", **SITES)
    savemat(tmp_path / "a.mat", SITES | {"site3": SITES["site3"][..., 0]})
    np.save(tmp_path / "a.npy", VECTOR)
    for given in (KET, SITES, VECTOR, np.outer(VECTOR, VECTOR.conj()), *tmp_path.iterdir()):
        assert overlap(given, VECTOR) == pytest.approx(1)


def test_a_product_has_its_letters():
    vector = np.linalg.eigh(qtpipe.named_state("1ij-"))[1][:, -1]
    assert overlap("1ij-", vector) == pytest.approx(1)


def test_a_circuit_meets_the_chain_by_the_qubits_numbers(write):
    circuit = random_circuit(4, 3, 3, seed=2)
    last_first = Statevector(circuit).data
    first_first = Statevector(circuit.reverse_bits()).data
    for given in (circuit, qasm2.dumps(circuit), write(qasm2.dumps(circuit), "a.qasm")):
        assert overlap(given, first_first) == pytest.approx(1)
    assert overlap(circuit, last_first, (3, 2, 1, 0)) == pytest.approx(1)
    assert overlap(circuit, first_first, (1, 2, 3, 4)) == pytest.approx(1)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (KET[:3], "3 sites"),
        ({"site1": KET[0], "site2": KET[1]}, "lacks 'site0'"),
        (SITES | {"site1": KET[1][:1]}, "site1 has the shape"),
        (SITES | {"site3": KET[2].swapaxes(0, 2)[:2]}, "site3 has"),
        (SITES | {"site2": KET[2] * np.nan}, "site2"),
        (SITES | {"site2": KET[2] * 0}, "norm is zero"),
        (np.eye(16) / 16, "pure state"),
        (2 * VECTOR, "norm 1"),
        ("qreg q[5]; h q;", "has 5 qubits"),
        ("clutser", "no such file"),
    ],
)
def test_a_faulty_target_is_named(given, said):
    with pytest.raises(qtpipe.InputError, match=said):
        open_chain_target(given, [0, 1, 2, 3])
