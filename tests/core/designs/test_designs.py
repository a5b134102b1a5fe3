import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import InputError


@pytest.mark.parametrize("qubits", range(1, 7))
def test_bases_are_mutually_unbiased(qubits):
    bases, d = qtpipe.mub_design(qubits).arrays()["bases"], 2**qubits
    assert len(bases) == d + 1
    for index, basis in enumerate(bases):
        overlaps = np.abs(basis.conj().T @ bases[index:]) ** 2
        assert_allclose(overlaps[0], np.eye(d), atol=1e-12)
        assert_allclose(overlaps[1:], 1 / d)


def test_what_is_unmeasured_is_named():
    assert (
        "(YY)"
        in qtpipe.pauli_design(2, [s for s in reference.pauli_settings(2) if s != "YY"]).unmeasured
    )
    assert "affect Y)" in qtpipe.povm_design(reference.pauli_effects(1)[[0, 2]]).unmeasured
    assert "rho[0,1]" in qtpipe.basis_design([np.eye(3)]).unmeasured


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qtpipe.pauli_design(30), "from 1 to 12"),
        (lambda: qtpipe.pauli_design(2, ["XI"]), "'XI' is not 2 of"),
        (lambda: qtpipe.basis_design([np.eye(2), [[1, 1], [0, 1]]]), "basis 1 is not unitary"),
        (lambda: qtpipe.povm_design([[np.diag([2, 1]), np.diag([-1, 0])]]), "outcome 1 is not pos"),
        (lambda: qtpipe.povm_design([[np.diag([1, 0]), np.diag([0, 0.5])]]), "do not sum"),
        (lambda: qtpipe.pauli_design(1, readout=[[0.9, 0.1], [0.3, 0.7]]), "each column"),
        (lambda: qtpipe.random_design(8, 10**6), "the limit is"),
        (lambda: qtpipe.local_design(np.tile(np.eye(2), (10_001, 12, 1, 1))), "limit is 10,000"),
        (lambda: qtpipe.local_design(np.tile(np.eye(2), (65_537, 3, 1, 1))), "limit is 65,536"),
        (lambda: qtpipe.Counts(qtpipe.pauli_design(1), np.ones((2, 3))), r"expected \(..., 3, 2\)"),
        (lambda: qtpipe.Counts(qtpipe.pauli_design(1), -np.eye(3, 2)), r"negative.*\[0, 0\]"),
        (lambda: qtpipe.Counts(qtpipe.pauli_design(1), np.zeros((3, 2))), "no counts"),
    ],
)
def test_bad_designs_and_counts_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_twelve_qubits_are_allowed_with_a_list_of_settings_only():
    assert qtpipe.pauli_design(12, ["XYZ" * 4]).dimension == 4096
    with pytest.raises(qtpipe.InputError, match="531,441 settings of 12 qubits"):
        qtpipe.pauli_design(12)
