"""The purities of blocks and the parent Hamiltonian's bound, against full matrices."""

from dataclasses import replace
from itertools import permutations, product

import dense_chains as dense
import numpy as np
import pytest

from qtpipe.core.chains import examples, kets, properties
from qtpipe.core.chains.shots import LocalShots, simulated
from qtpipe.errors import Declined
from qtpipe.subjects.chain.blocks import largest_block, purities_of
from qtpipe.subjects.chain.marginals import blind_windows, worst_misfit
from qtpipe.subjects.chain.parent import ParentBound

READOUT = np.array([[0.97, 0.08], [0.03, 0.92]])


def exact_shots(rho, qubits):
    """Every Pauli setting and outcome, with its expected count behind the readout error."""
    axes = np.eye(3)[[*product(range(3), repeat=qubits)]].swapaxes(0, 1)
    readout, outcomes = np.tile(READOUT, (qubits, 1, 1)), [*product((0, 1), repeat=qubits)]
    rows = [*product(range(3**qubits), outcomes)]
    amounts = np.array([1e10 * dense.chance(rho, axes[:, s], readout, x) for s, x in rows])
    settings, bits = (np.array(x) for x in zip(*rows, strict=True))
    return LocalShots(axes, readout, settings, bits.T.astype(np.uint8), amounts)


def test_pairs_within_settings_have_the_purity_as_their_mean():
    model = dense.random_chain(3, 2)
    shots = exact_shots(dense.matrix_of(model.sites), 3)
    assert largest_block(shots) == (3, None)
    assert purities_of(shots).values == pytest.approx(properties.purities(model.transfers)[0])
    assert worst_misfit(shots, model.transfers).errors < 1e-6


def test_single_shots_are_paired_as_classical_shadows():
    shots = examples.random_shots(
        dense.random_chain(3, 2).transfers, 20, 2, np.random.default_rng(0), False
    )
    shadows = []
    for setting, bits, amount in zip(shots.settings, shots.bits.T, shots.amounts, strict=True):
        along = np.tensordot(shots.axes[:, setting], [dense.PAULIS[x] for x in "XYZ"], 1)
        factors = (np.eye(2) + 3 * (1 - 2.0 * bits)[:, None, None] * along) / 2
        shadows += [(setting, np.kron(np.kron(*factors[:2]), factors[2]))] * int(amount)
    pairs = [np.vdot(a, b).real for (s, a), (t, b) in permutations(shadows, 2) if s != t]
    assert purities_of(shots).values[-1] == pytest.approx(np.mean(pairs))


def test_settings_that_repeat_along_the_chain_serve_only_their_period():
    letters = np.array([x * 3 for x in product(range(3), repeat=4)]).T
    perfect, rng = np.tile(np.eye(2), (12, 1, 1)), np.random.default_rng(0)
    shots = simulated(dense.noisy_circuit(12)[2], np.eye(3)[letters], perfect, np.full(81, 50), rng)
    size, reason = largest_block(shots)
    assert size == 4 and "go together" in reason


def test_the_bound_is_one_less_the_parent_hamiltonians_energy():
    gates, ket, transfers = dense.noisy_circuit(4, 3, 0.03)
    rho = properties.marginal(transfers, range(4))
    starts = [kets.product_ket(np.eye(2)[[*x]]) for x in product((0, 1), repeat=4)]
    levels = np.array([dense.vector_of(kets.after_gates(x, gates)) for x in starts])
    chances = np.einsum("ai,ij,aj->a", levels.conj(), rho, levels).real
    shots = exact_shots(rho, 4)
    bound = ParentBound(kets.ChainTarget("", ket, gates), shots).value(shots)
    assert bound == pytest.approx(1 - chances @ [x.bit_count() for x in range(16)])
    assert bound < chances[0]

    drawn = simulated(
        transfers,
        *[
            examples.random_shots(transfers, 400, 1, rng := np.random.default_rng(0), False).axes,
            shots.readout,
        ],
        np.full(400, 200),
        rng,
    )
    found = ParentBound(kets.ChainTarget("", ket, gates), drawn).quantity(drawn, 0, 0.99)
    assert found.interval[0] < bound < found.interval[1] < bound + 0.15


def test_no_bound_is_given_without_a_local_hamiltonian_that_the_settings_see():
    n, rng = 10, np.random.default_rng(0)
    shots = examples.random_shots(examples.with_noise(kets.ghz_ket(n), 0), 150, 2, rng)
    ghz = [kets.cluster_gates(n)[0], *((np.eye(4)[[0, 1, 3, 2]], [q, q + 1]) for q in range(n - 1))]
    with pytest.raises(Declined, match="spreads a qubit"):
        ParentBound(kets.ChainTarget("", kets.ghz_ket(n), ghz), shots)
    cluster = kets.ChainTarget(
        "", kets.ket_of_circuit(n, kets.cluster_gates(n)), kets.cluster_gates(n)
    )
    with pytest.raises(Declined, match="not random"):
        ParentBound(cluster, replace(shots, axes=0 * shots.axes + [0, 0, 1]))


def test_many_sorted_settings_see_every_window():
    letters = np.array([*product(range(3), repeat=9)]).T
    rows = np.arange(letters.shape[1])
    shots = LocalShots(
        np.eye(3)[letters], np.tile(np.eye(2), (9, 1, 1)), rows, 0 * letters, rows + 1
    )
    assert blind_windows(shots) == []
    assert blind_windows(shots.with_amounts(1.0 * (letters[0] == 2))) == [0]


def test_a_qubit_that_is_never_measured_leaves_no_bound():
    shots = examples.random_shots(dense.noisy_circuit(2)[2], 20, 5, np.random.default_rng(0))
    target = kets.ChainTarget("", kets.product_ket([(1, 0)] * 2), [])
    with pytest.raises(Declined, match="do not measure"):
        ParentBound(target, replace(shots, axes=shots.axes * [[[0]], [[1]]]))
