import cvxpy as cp
import gates
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import PAULIS
from scipy.linalg import expm

import qtpipe
from qtpipe.core.channels import forms, quantities
from qtpipe.core.channels.checks import as_channel
from qtpipe.core.channels.named import named_gate


@pytest.mark.parametrize("qubits", [1, 2])
def test_every_form_acts_as_the_channel_does(qubits):
    kraus, d = gates.damped(gates.unitary(qubits)), 2**qubits
    assert_allclose(qtpipe.choi_matrix(kraus), gates.choi(kraus), atol=1e-12)
    state, rho, paulis = (
        gates.choi(kraus) / d,
        qtpipe.random_state(qubits, 2, 1),
        gates.strings(qubits),
    )
    assert_allclose(forms.transfer_matrices(state[None])[0], gates.transfer(kraus), atol=1e-12)
    by_chi = np.einsum("mn,mab,bc,ncd->ad", forms.chi_matrix(state), paulis, rho, paulis)
    assert_allclose(by_chi, gates.act(kraus, rho), atol=1e-12)
    own = forms.kraus_operators(state)
    assert len(own) == 2
    assert_allclose(gates.act(own, rho), gates.act(kraus, rho), atol=1e-12)


def test_the_average_fidelity_is_that_over_a_two_design():
    gate = gates.unitary(1)
    kraus = gates.damped(gate, 0.3)
    outputs = [(gates.act(kraus, gates.projector(x)), gate @ gates.ket(x)) for x in "01+-ij"]
    mean = np.mean([np.vdot(ideal, rho @ ideal).real for rho, ideal in outputs])
    process = np.vdot(gates.choi(kraus), gates.choi(gate[None])).real / 4
    assert quantities.average_fidelity(process, 2) == pytest.approx(mean)


def test_a_coherent_error_is_told_from_noise():
    gate = gates.unitary(2)
    x, y, z, one = (PAULIS[name] for name in "XYZI")
    turned = expm(-0.5j * (0.1 * np.kron(y, z) - 0.03 * np.kron(one, x))) @ gate
    state = qtpipe.choi_matrix(turned, noise=0.2) / 4
    assert quantities.unitarity(forms.transfer_matrices(state[None])[0]) == pytest.approx(0.8**2)
    expected = np.zeros(16)
    expected[[11, 1]] = 0.1, -0.03
    assert_allclose(
        quantities.error_angles(quantities.nearest_gate(state), gate), expected, atol=1e-7
    )


@pytest.mark.parametrize("seed", range(5))
def test_no_small_turn_improves_the_nearest_unitary(seed):
    kraus = np.array(
        [np.sqrt(w) * gates.unitary(2, seed + k) for k, w in enumerate([0.5, 0.3, 0.2])]
    )
    choi = gates.choi(kraus)
    best = quantities.nearest_gate(choi / 4)
    rivals = [expm(1e-3j * sign * p) @ best for p in gates.strings(2) for sign in (1, -1)]
    own, *others = (np.vdot(gates.choi(x[None]), choi).real for x in [best, *rivals])
    assert own > max(others) - 1e-8


@pytest.mark.parametrize("qubits", [1, 2])
def test_the_diamond_distance(qubits):
    d, gate = 2**qubits, gates.unitary(qubits)
    ideal = gates.choi(gate[None]) / d
    noisy = qtpipe.choi_matrix(gate, noise=0.1) / d
    assert quantities.diamond_distance(noisy, ideal) == pytest.approx(
        0.2 * (1 - 1 / d**2), abs=1e-5
    )
    turned = gates.choi((np.diag(np.exp(0.3j * np.linspace(0, 1, d))) @ gate)[None]) / d
    assert quantities.diamond_distance(turned, ideal) == pytest.approx(2 * np.sin(0.15), abs=1e-5)
    assert quantities.diamond_distance(ideal, ideal) < 1e-9
    # Watrous's semidefinite programme.
    state = 0.7 * gates.choi(gates.damped(gate, 0.2)) / d + 0.3 * turned
    w, rho = cp.Variable((d * d, d * d), hermitian=True), cp.Variable((d, d), hermitian=True)
    bounds = [w >> 0, cp.kron(rho, np.eye(d)) >> w, cp.real(cp.trace(rho)) == 1]
    goal = cp.Maximize(2 * cp.real(cp.trace(d * (state - ideal) @ w)))
    best = cp.Problem(goal, bounds).solve(solver="SCS", eps=1e-7)
    assert quantities.diamond_distance(state, ideal) == pytest.approx(best, abs=2e-5)


def test_named_gates_are_qiskits_with_the_control_on_the_left():
    library = pytest.importorskip("qiskit.circuit.library", reason="needs the extra 'bench'")
    from qiskit.quantum_info import Operator

    known = library.get_standard_gate_name_mapping()
    names = "x y z h s sdg t tdg sx cx cy cz swap iswap ecr ccx ccz cswap"
    pairs = [(name, known[name]) for name in names.split()]
    pairs += [
        (f"{x}(0.7rad)", type(known[x])(0.7)) for x in ("rx", "ry", "rz", "rxx", "ryy", "rzz")
    ]
    pairs += [
        ("cphase(-pi/3)", library.CPhaseGate(-np.pi / 3)),
        ("RX90", library.RXGate(np.pi / 2)),
    ]
    for name, gate in [*pairs, ("sqrtiswap", known["iswap"].power(0.5))]:
        assert Operator(gate).reverse_qargs().equiv(named_gate(name)), name
    assert Operator(library.QFTGate(3)).equiv(named_gate("qft", 3))


@pytest.mark.parametrize("form", ["Kraus", "Choi", "SuperOp", "PTM", "Chi", "Stinespring"])
def test_qiskits_channels(form):
    package = pytest.importorskip("qiskit.quantum_info", reason="needs the extra 'bench'")
    kraus = gates.damped(gates.unitary(2))
    channel = getattr(package, form)(package.Kraus(list(kraus)))
    assert_allclose(qtpipe.choi_matrix(channel), gates.choi(kraus), atol=1e-12)
    with pytest.raises(qtpipe.InputError, match=r"dimensions \(4, 4\), and not \(16, 16\)"):
        as_channel(channel, 4)


def test_products_of_named_gates():
    assert_allclose(named_gate("x, identity"), np.kron(PAULIS["X"], np.eye(2)))


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        ("cnut", "unknown gate 'cnut'"),
        ("h", "for 1 qubit.*as in h,h"),
        ("rxx(1.57)", "needs its unit"),
        ("rxx(12)", "needs its unit"),
        ("rxx(a)", "not an angle"),
        (np.eye(8), "a gate is 4 x 4 and a Choi matrix 16 x 16"),
        (np.ones((4, 4)), "not unitary"),
        (np.eye(16), "the trace 16, not 4"),
        (gates.transfer(gates.unitary(2)[None]), "a transfer matrix"),
        (np.kron(np.diag([1, 0, 0, 0]), np.eye(4)), "input as its first factor"),
    ],
)
def test_what_is_no_channel_on_two_qubits(channel, cause):
    with pytest.raises(qtpipe.InputError, match=cause):
        as_channel(channel, 2)


def test_a_printed_gate_or_choi_matrix_is_unrounded_with_a_note():
    exact = gates.choi(gates.unitary(2)[None])
    for printed in (gates.unitary(2).round(3), exact.round(3)):
        state = as_channel(printed, 2, notes=(notes := []))
        assert np.vdot(state, exact / 4).real > 1 - 1e-5
        assert "rounding" in notes[0]
