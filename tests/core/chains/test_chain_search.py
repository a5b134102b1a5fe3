import dense_chains as dense
import numpy as np
import pytest

import qtpipe
from qtpipe.core.chains import examples, kets, properties
from qtpipe.core.chains.model import depolarising
from qtpipe.core.chains.search import fit_chain


def fitted(transfers, settings=300, shots=30, **options):
    rng = np.random.default_rng(0)
    shots = examples.random_shots(transfers, settings, shots, rng)
    return shots, fit_chain(shots, rng, **options)


@pytest.mark.parametrize(("layers", "bond"), [(0, 1), (2, 2)])
def test_it_finds_the_bond_and_the_state_with_no_hint(layers, bond):
    _, _, truth = dense.noisy_circuit(14, layers, 0.01)
    found = fitted(truth)[1]
    model = found.climbs[0].model
    assert (model.bond, model.noise, found.wanting) == (bond, 1, None)
    assert properties.overlap(model.transfers, truth) > 0.9 * properties.overlap(truth, truth)


def test_a_w_state_is_not_taken_for_a_product():
    assert fitted(examples.with_noise(kets.w_ket(24), 0.005))[1].climbs[0].model.bond == 2


def test_noise_that_is_not_local_needs_the_noise_index():
    truth = dense.random_chain(3, 2, noise=2)._replace(channels=depolarising(3, 0)).transfers
    model = fitted(truth, shots=1000)[1].climbs[0].model
    matrices = (properties.marginal(x, range(3)) for x in (model.transfers, truth))
    assert model.noise > 1 and qtpipe.loss("frobenius", *matrices) < 1e-3


def test_with_room_for_any_state_it_reaches_the_certified_maximum():
    shots, found = fitted(dense.random_chain(3, 2).transfers, 60, 200, bond=4, noise=4)
    counts = qtpipe.read_counts(examples.as_arrays(shots), pool=True)
    most = qtpipe.analyse(counts, bootstrap=0)["estimates"]["ML"]["log_likelihood"]
    assert most - 1 < found.climbs[0].value < most + 0.01


def test_too_small_a_bond_is_noticed():
    wanting = fitted(dense.noisy_circuit(6, 4)[2], bond=2)[1].wanting
    assert wanting.bond == 3 and wanting.gain > 10
