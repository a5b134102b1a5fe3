"""Entanglement is reported only between subsystems that the design or the user gives."""

import numpy as np
import pytest
import reference

import qtpipe
from qtpipe import Counts, InputError, analyse, basis_design, named_state, simulate
from qtpipe.core.designs.families import named_design
from qtpipe.core.designs.readout import with_calibration


def exactly(rho, design, **options):
    counts = Counts(design, np.rint(1e9 * design.probabilities(rho)))
    return analyse(counts, "PLS", **{"bootstrap": 0} | options)["estimates"]["PLS"]


def test_four_levels_are_two_qubits_only_on_evidence():
    bell, joint = named_state("bell"), basis_design(reference.haar_unitaries(6, 4, 1))
    assert not exactly(bell, joint).keys() & {"concurrence", "negativity"}
    assert exactly(bell, joint, dims="2,2")["concurrence"] == pytest.approx(1, abs=1e-3)
    pairs = reference.haar_unitaries(24, 2, 1).reshape(12, 2, 2, 2)
    products = np.array([np.kron(*pair) for pair in pairs])
    effects = np.einsum("sio,sjo->soij", products, products.conj())
    given = [basis_design(products), qtpipe.povm_design(effects), named_design("photon", 2, 1)]
    for design in [*given, qtpipe.mub_design(2), qtpipe.random_design(2, 6, 1)]:
        assert exactly(bell, design)["negativity"] == pytest.approx(0.5, abs=1e-3)
    assert "negativity" not in exactly(bell, qtpipe.pauli_design(2), dims=[4])


@pytest.mark.parametrize("dims", [(3, 3), (2, 3), (3, 2)])
def test_the_negativity_of_qudits(dims):
    """For a pure state it is ((the sum of the Schmidt coefficients)^2 - 1) / 2."""
    d = dims[0] * dims[1]
    ket = reference.haar_unitaries(2, d, 2)[0, 0]
    truth = (np.linalg.svd(ket.reshape(dims), compute_uv=False).sum() ** 2 - 1) / 2
    design = basis_design(reference.haar_unitaries(2 * d, d, 1))
    report = analyse(simulate(ket, design, 20_000, seed=1), dims=dims, bootstrap=30)
    low, high = report["estimates"]["ML"]["intervals"]["negativity"]
    assert truth - 0.03 < low < truth < high < truth + 0.03
    assert "concurrence" not in report["estimates"]["ML"]


@pytest.mark.parametrize(
    ("dims", "cause"), [("3,3", "3 x 3 is not the dim"), ("2,x", "dims"), (1, "dims")]
)
def test_wrong_dims_are_refused(dims, cause):
    with pytest.raises(InputError, match=cause):
        exactly(named_state("bell"), qtpipe.pauli_design(2), dims=dims)


def test_the_report_says_where_its_intervals_are_known_to_fail():
    def said(design, shots, target=None):
        rho = named_state("ghz", design.qubits, noise=0.1)
        report = analyse(simulate(rho, design, shots, seed=1), target=target, bootstrap=10)
        return " ".join(report["warnings"])

    assert "concurrence can fail" in said(qtpipe.pauli_design(2), 10)
    tetra = named_design("tetra", 2, 1)
    assert "POVM like this one" in said(tetra, 5000, named_state("bell", noise=0.2))
    assert not said(qtpipe.pauli_design(2), 100)
    calibrated = with_calibration(qtpipe.pauli_design(2), np.array([[[290, 20], [10, 280]]] * 2))
    assert "noisy calibration" in said(calibrated, 100, named_state("bell", noise=0.2))
    assert not said(calibrated, 100, named_state("bell"))
