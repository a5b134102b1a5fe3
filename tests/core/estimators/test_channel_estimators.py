"""LS, PLS and ML for processes, against CVXPY and dense algebra."""

import cvxpy as cp
import gates
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from scipy.linalg import null_space

import qtpipe

FLIPS = np.array([[0.97, 0.08], [0.03, 0.92]])
MIXED = [0.9 * gates.projector(x) + 0.05 * np.eye(2) for x in "01+j"]


def pauli_case(qubits, letters, readout=None):
    measurement = reference.pauli_effects(qubits)
    if readout is not None:
        measurement = np.einsum("ro,soij->srij", reference.kron([readout] * qubits), measurement)
    inputs = [gates.projector(word) for word in gates.words(letters, qubits)]
    design = qtpipe.process_design(qtpipe.pauli_design(qubits, readout=readout), letters)
    return design, gates.effects(inputs, measurement)


def bases_case():
    bases = reference.haar_unitaries(6, 4, 3)
    inputs = [np.kron(a, b) for a in MIXED for b in MIXED]
    design = qtpipe.process_design(qtpipe.basis_design(bases), MIXED)
    return design, gates.effects(inputs, reference.basis_effects(bases))


CASES = {
    "one qubit": lambda: pauli_case(1, "01+i"),
    "six inputs": lambda: pauli_case(1, "01+-ij", FLIPS),
    "two qubits": lambda: pauli_case(2, "0j+1", FLIPS),
    "mixed inputs in random bases": bases_case,
}


def simulated(name, shots=300, dropped=()):
    design, effects = CASES[name]()
    choi = gates.choi(gates.damped(gates.unitary(design.qubits)))
    assert_allclose(
        design.probabilities(choi / 2**design.qubits),
        reference.probabilities(effects, choi),
        atol=1e-12,
    )
    totals = np.where(np.isin(np.arange(design.settings), dropped), 0, shots)
    return qtpipe.simulate(choi, design, totals, seed=2), effects


def over_channels(d, goal, scale_free=False):
    """Maximise goal(J, its trace with some effects) in CVXPY."""
    choi = cp.Variable((d * d, d * d), hermitian=True)

    def traces(effects):
        return cp.real(effects.reshape(-1, d**4).conj() @ cp.vec(choi, order="C"))

    marginal = cp.partial_trace(choi, (d, d), 1) == (cp.Variable() if scale_free else 1) * np.eye(d)
    cp.Problem(cp.Maximize(goal(choi, traces)), [choi >> 0, marginal]).solve(solver="SCS", eps=1e-8)
    return choi.value * d / np.trace(choi.value).real


def assert_physical(choi):
    assert np.linalg.eigvalsh(choi)[0] > -1e-13
    assert_allclose(gates.over_output(choi), np.eye(round(len(choi) ** 0.5)), atol=1e-13)


def likelihood(table, effects, choi):
    chances = np.maximum(reference.probabilities(effects, choi), 1e-30)
    return (table * np.log(chances / chances.sum(axis=-1, keepdims=True))).sum()


@pytest.mark.parametrize("core", ["numpy", ""])
@pytest.mark.parametrize("name", CASES)
def test_ml_is_cvxpys_and_its_gap_is_a_bound(name, core, monkeypatch):
    monkeypatch.setenv("QTPIPE_CORE", core)
    counts, effects = simulated(name)
    seen, table = counts.table > 0, counts.table
    theirs = over_channels(
        2**counts.design.qubits, lambda _, traces: table[seen] / 300 @ cp.log(traces(effects[seen]))
    )
    ours = qtpipe.estimate(counts, tolerance=1e-6)
    assert_allclose(ours.choi, theirs, atol=2e-4)
    for tolerance in (30, 1, 0.01):
        fit = qtpipe.estimate(counts, tolerance=tolerance)
        assert_physical(fit.choi)
        lead = likelihood(table, effects, ours.choi) - likelihood(table, effects, fit.choi)
        assert lead - 1e-9 <= fit.gap <= tolerance


@pytest.mark.parametrize(
    ("name", "dropped"), [*((name, ()) for name in CASES), ("six inputs", (0, 4, 17))]
)
def test_ls_is_the_dense_regression_and_pls_its_projection(name, dropped):
    counts, effects = simulated(name, 50, dropped)
    kept, n = counts.shots > 0, counts.design.qubits
    free = np.array([np.kron(p, q) for p in gates.strings(n) for q in gates.strings(n)[1:]])
    centre = np.eye(4**n) / 2**n
    columns = reference.probabilities(effects[kept], free).reshape(len(free), -1).T
    assert not null_space(columns).size
    rest = counts.frequencies[kept] - reference.probabilities(effects[kept], centre)
    dense = centre + np.tensordot(np.linalg.lstsq(columns, rest.ravel())[0], free, 1)
    assert_allclose(qtpipe.estimate(counts, "LS").choi, dense, atol=1e-9)
    projected = qtpipe.estimate(counts, "PLS").choi
    assert_physical(projected)
    theirs = over_channels(2**n, lambda choi, _: -cp.sum_squares(choi - dense))
    assert_allclose(projected, theirs, atol=1e-5)


@pytest.mark.parametrize("method", ["LS", "PLS", "ML"])
def test_a_batch_is_its_members(method):
    design = qtpipe.process_design(qtpipe.pauli_design(2), "tetrahedral")
    counts = qtpipe.simulate(gates.damped(gates.unitary(2)), design, 100, runs=4, seed=1)
    alone = qtpipe.estimate(qtpipe.Counts(design, counts.table[2]), method, tolerance=1e-6)
    assert_allclose(qtpipe.estimate(counts, method, tolerance=1e-6).choi[2], alone.choi, atol=1e-5)


@pytest.mark.parametrize("shots", [1, 100, 10**7])
@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_hard_channels_converge_to_physical_ones(qubits, shots):
    d = 2**qubits
    reset = np.kron(np.eye(d), np.diag(np.eye(d)[0]))
    design = qtpipe.process_design(qtpipe.pauli_design(qubits))
    for channel in ("identity", gates.unitary(qubits), reset, np.eye(d * d) / d):
        counts = qtpipe.simulate(channel, design, shots, seed=1)
        for method in ("PLS", "ML"):
            fit = qtpipe.estimate(counts, method, tolerance=0.1)
            assert fit.converged
            assert_physical(fit.choi)
        truth = qtpipe.choi_matrix(channel, qubits)
        linear = qtpipe.estimate(counts, "LS").choi
        assert np.linalg.norm(fit.choi - truth) < 1.1 * np.linalg.norm(linear - truth)


def photon_case(lossy):
    """Four projectors, whose sum is no multiple of the identity, with unequal exposures."""
    times, projectors = np.array([1, 2, 1.5, 1]), np.array([gates.projector(x) for x in "HVDR"])
    analysers = qtpipe.projector_design([gates.ket(x) for x in "HVDR"], times)
    design = qtpipe.process_design(analysers, "01+i", lossy=lossy)
    effects = gates.effects(map(gates.projector, "01+i"), [projectors * times[:, None, None]])
    return design, effects.reshape(1, -1, 4, 4)


def test_ml_behind_single_projectors_is_cvxpys():
    design, effects = photon_case(lossy=False)
    counts = qtpipe.simulate(gates.damped(gates.unitary(1)), design, 3000, seed=1)
    shares = counts.table[0] / 3000
    theirs = over_channels(
        2, lambda _, traces: shares @ cp.log(traces(effects)) - cp.sum(traces(effects)), True
    )
    ours = qtpipe.estimate(counts, tolerance=1e-6)
    assert_allclose(ours.choi, theirs, atol=2e-4)
    rough = qtpipe.estimate(counts, tolerance=20)
    lead = np.diff([likelihood(counts.table, effects, x.choi) for x in (rough, ours)])
    assert 0 < lead <= rough.gap <= 20
    for method in ("PLS", "ML"):
        assert_physical(qtpipe.estimate(counts, method).choi)


@pytest.mark.parametrize("method", ["LS", "PLS", "ML"])
def test_a_map_that_loses_photons(method):
    polariser = gates.unitary(1) @ np.diag([1, 0.4]) @ gates.unitary(1, 5)
    counts = qtpipe.simulate(polariser, photon_case(lossy=True)[0], 10**8, seed=1)
    choi = gates.choi(polariser[None])
    assert_allclose(qtpipe.estimate(counts, method).choi, 2 * choi / np.trace(choi), atol=3e-3)


def test_what_is_refused():
    counts, _ = simulated("one qubit")
    with pytest.raises(qtpipe.Declined, match="cvML fits states only; .* LS, PLS, ML"):
        qtpipe.estimate(counts, "cvML")
    with pytest.raises(qtpipe.InputError, match="1 to 5 qubits, and this has 6"):
        qtpipe.process_design(qtpipe.pauli_design(6))
    with pytest.raises(qtpipe.InputError, match="lossy needs a projector_design"):
        qtpipe.process_design(qtpipe.pauli_design(1), lossy=True)


@pytest.mark.parametrize(
    ("inputs", "settings", "dropped", "named"),
    [
        ("01+", "XYZ", [], r"3 of the 16 entries .*what becomes of the inputs Y\)"),
        ("01+i", "XZ", [], r"4 of the 16 entries .*the outputs Y\)"),
        ("01+i", "XYZ", [11], r"1 of the 16 entries .*the entries Y to Z\)"),
    ],
)
def test_an_incomplete_design_names_what_is_open(inputs, settings, dropped, named):
    design = qtpipe.process_design(qtpipe.pauli_design(1, list(settings)), inputs)
    shots = np.where(np.isin(np.arange(design.settings), dropped), 0, 100)
    counts = qtpipe.simulate(gates.unitary(1), design, shots, seed=1)
    with pytest.warns(qtpipe.TomographyWarning, match=named):
        assert_physical(qtpipe.estimate(counts).choi)
    with pytest.raises(qtpipe.Declined, match=named):
        qtpipe.estimate(counts, "LS")
