"""The settings that each question gets."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qtpipe
from qtpipe.core.channels.named import named_gate
from qtpipe.core.designs.rotations import transmitted_kets
from qtpipe.core.states.named import QUBIT_KETS
from qtpipe.experiments.bench_table import ANALYSER, SOURCE
from qtpipe.experiments.covering import covering_array
from qtpipe.experiments.grouping import settings_for
from qtpipe.experiments.repeats import chosen_repeats


def settings_of(*arguments, **options):
    circuits = qtpipe.design_experiment(*arguments, **options).manifest["circuits"]
    return [x["setting"] for x in circuits if "setting" in x]


def covers(array, subsets):
    codes = array[:, subsets].astype(int) @ 3 ** np.arange(subsets.shape[1])
    return all((codes == word).any(axis=0).all() for word in range(3 ** subsets.shape[1]))


@pytest.mark.parametrize(
    ("qubits", "size", "most"),
    [
        (7, 1, 3),
        (2, 2, 9),
        (4, 2, 9),
        (9, 2, 15),
        (20, 2, 17),
        (100, 2, 24),
        (131, 2, 27),
        (3, 3, 27),
        (4, 3, 27),
        (10, 3, 51),
        (20, 3, 75),
        (7, 4, 159),
        (6, 5, 243),
    ],
)
def test_a_covering_array_covers_with_few_settings(qubits, size, most):
    array = covering_array(qubits, size)
    assert len(array) <= most and array.shape[1] == qubits
    assert covers(array, np.array([*combinations(range(qubits), size)]))


@pytest.mark.parametrize("size", [1, 2, 3])
def test_neighbours_on_a_line_need_no_more_than_one_marginal_does(size):
    words = settings_of(31, marginals=size, line=True)
    assert len(words) == 3**size
    assert all(len({x[q : q + size] for x in words}) == 3**size for q in range(32 - size))


@settings(max_examples=40)
@given(st.lists(st.text("IIXYZ", min_size=6, max_size=6), min_size=1, max_size=25))
def test_every_string_is_measured_by_some_setting(strings):
    codes = np.array([[*map("IXYZ".index, x)] for x in strings])
    found = settings_for(codes, np.ones(len(codes)))
    assert len(found) == len({*found}) <= len({*strings})
    for string in {*strings} - {"IIIIII"}:
        assert any(all(a in ("I", b) for a, b in zip(string, x, strict=True)) for x in found)


def test_a_heisenberg_chain_takes_three_settings():
    energy = " + ".join(f"{x}{q} {x}{q + 1}" for q in range(39) for x in "XYZ")
    assert sorted(settings_of(40, observables=[energy])) == [x * 40 for x in "XYZ"]


def test_the_order_is_shuffled_by_the_seed():
    first, again, other = (settings_of(3, seed=x) for x in (1, 1, 2))
    assert first == again != other
    assert sorted(first) == sorted(other) == [*map("".join, product("XYZ", repeat=3))] != first


def test_each_round_has_every_setting_and_its_share_of_the_shots():
    circuits = qtpipe.design_experiment(2, rounds=4, shots=1000).manifest["circuits"]
    rounds = [[x for x in circuits if x["round"] == n and "setting" in x] for n in range(1, 5)]
    assert all(len({x["setting"] for x in own}) == len(own) == 9 for own in rounds)
    assert {x["shots"] for own in rounds for x in own} == {250}
    assert [x["round"] for x in circuits] == sorted(x["round"] for x in circuits)
    assert [x["name"] for x in circuits] == sorted({x["name"] for x in circuits})


def test_random_settings_are_distinct_and_even():
    words = settings_of(30, random=300)
    assert len({*words}) == 300
    assert all(2850 < "".join(words).count(x) < 3150 for x in "XYZ")


@pytest.mark.parametrize("name", ["cz", "cnot", "sx", "x", "t", "iswap", "rx(10deg)", "identity"])
def test_the_repeats_amplify_each_error_nearly_as_far_as_any_could(name):
    gate = named_gate(name, 2 if name in ("cz", "cnot", "iswap") else 1)
    repeats = chosen_repeats(gate, 0.003)
    assert repeats[:2] == [0, 1] and 25 <= repeats[-1] <= 100
    assert (np.divide(repeats[2:], repeats[1:-1]) <= 4).all()
    # An error between two of the gate's eigenvectors adds up with their difference in phase.
    values = np.linalg.eigvals(gate)
    for ratio in np.outer(values, values.conj()).ravel():
        gains = np.abs(np.cumsum([0, *ratio ** np.arange(100)]))
        assert gains[repeats].max() > (0.25 if abs(ratio - 1) < 1e-9 else 0.69) * gains.max()
        assert gains[repeats[1:]].min() > 0.5


def test_the_wave_plates_give_the_states_that_they_are_listed_for():
    def overlap(plates, letter):
        ket = transmitted_kets([(np.radians(angle), np.array(waves)) for angle, waves in plates])
        return abs(np.vdot(ket, QUBIT_KETS[letter]))

    for letter, basis in zip("+i0", "XYZ", strict=True):
        own = ANALYSER[basis]
        assert overlap([(own["qwp"], 0.25), (own["hwp"], 0.5)], letter) == pytest.approx(1)
    for letter, own in SOURCE.items():  # what undoes the plates is plates of opposite retardance
        assert overlap([(own["qwp"], -0.25), (own["hwp"], -0.5)], letter) == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give the number of qubits"),
        ({"qubits": 0}, "qubits must be a whole number"),
        ({"qubits": 14}, "the limit is 60,000; choose some qubits"),
        ({"qubits": 4, "random": 2}, "at least 10"),
        ({"qubits": 1, "shots": 2, "rounds": 5}, "at least --rounds"),
        ({"qubits": 4, "bits": [4]}, "qubits 0 to 3"),
        ({"qubits": 4, "marginals": 5}, "from 1 to 4"),
        ({"qubits": 200, "marginals": 3}, "Try --line"),
        ({"qubits": 4, "marginals": 2, "random": 20}, "each choose the settings"),
        ({"qubits": 4, "line": True}, "no effect without --marginals"),
        ({"qubits": 2, "random": 10}, "only 9 settings"),
        ({"qubits": 2, "observables": ["Z5"]}, "no qubit 5"),
        ({"qubits": 2, "observables": ["II"]}, "nothing to measure"),
        ({"qubits": 2, "precision": 0.01}, "give a --target"),
        ({"qubits": 2, "precision": 0, "target": "bell"}, "precision must be"),
        ({"qubits": 2, "precision": 0.01, "target": "mixed"}, "a pure state"),
        ({"qubits": 2, "precision": 0.01, "target": "bell", "shots": 9}, "cannot be combined"),
        ({"qubits": 3, "target": "bell"}, "has 2 qubits"),
        ({"qubits": 2, "target": "cz", "repeats": [3]}, "several numbers"),
        ({"qubits": 2, "target": "cz", "inputs": "01+-"}, "must be letters that span"),
        ({"qubits": 2, "target": "cz", "calibration": "full"}, "needs no calibration"),
        ({"qubits": 4, "repeats": [0, 1]}, "on up to 3 qubits"),
    ],
)
def test_what_cannot_be_designed_is_refused(options, message):
    with pytest.raises(qtpipe.InputError, match=message):
        qtpipe.design_experiment(**options)
