"""Counts and calibrations stay joined by qubit through choosing, reordering and post-selecting."""

import re
from functools import reduce
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import Counts, InputError, TomographyWarning, analyse, read_counts

RHO = qtpipe.random_state(3, 2, 1)
FLIPS = np.array([[[1 - a, b], [a, 1 - b]] for a, b in ((0.01, 0.02), (0.1, 0.2), (0.05, 0.3))])
FULL = reduce(np.kron, FLIPS)
TABLE = 1e6 * reference.probabilities(reference.pauli_effects(3), RHO) @ FULL.T
ROWS = [
    (s, f"{o:03b}", n)
    for s, row in zip(reference.pauli_settings(3), TABLE, strict=True)
    for o, n in enumerate(row)
]


def reduced(qubits):
    rest = [q for q in range(3) if q not in qubits]
    d = 2 ** len(qubits)
    axes = [*qubits, *rest, *(3 + q for q in (*qubits, *rest))]
    return np.einsum(
        "axbx->ab", RHO.reshape((2,) * 6).transpose(axes).reshape(d, 8 // d, d, 8 // d)
    )


def by_column(names):
    """The columns stand in another order than their qubits."""
    parts = {f"q{names[q]}": [row[1][q] for row in ROWS] for q in (2, 0, 1)}
    parts |= {f"basis_q{names[q]}": [row[0][q] for row in ROWS] for q in (1, 2, 0)}
    return pd.DataFrame(parts | {"count": [row[2] for row in ROWS]})


def in_turn(names, flips=FLIPS):
    rows = [(names[q], t, o, 1e4 * p) for (q, o, t), p in np.ndenumerate(flips)]
    return pd.DataFrame(rows[::-1], columns=["qubit", "prepared", "outcome", "count"])


def strings(turn=1):
    return {
        f"{t:03b}"[::turn]: {f"{o:03b}"[::turn]: 1e6 * FULL[o, t] for o in range(8)}
        for t in range(8)
    }


def state(source, **keys):
    return qtpipe.estimate(read_counts(source, **keys), "LS").rho


@pytest.mark.filterwarnings("ignore:the qubits are bits")
@pytest.mark.parametrize("bits", [[0], [2], [1, 2], [2, 0], [2, 0, 1]])
def test_any_choice_of_qubits_keeps_each_its_own_calibration(bits):
    plain = pd.DataFrame(ROWS, columns=["setting", "outcome", "count"])
    little = plain.assign(outcome=plain["outcome"].str[::-1])
    cases = [
        (by_column([3, 5, 8]), {"readout": in_turn([3, 5, 8])}),
        (by_column([3, 5, 8]), {"readout": strings()}),
        (by_column([0, 1, 2]), {"readout": in_turn([9, 4, 6]), "readout_qubits": "9,4,6"}),
        (by_column([0, 1, 2]), {"readout": FLIPS[::-1], "readout_qubits": [2, 1, 0]}),
    ]
    if len(bits) < 3:  # with all of them, --bits would reorder these outcomes alone
        cases += [(plain, {"readout": x}) for x in (strings(), in_turn("012"), FLIPS, FULL)]
        cases += [(little, {"readout": strings(-1), "bit_order": "little"})]
        cases += [(plain, {"readout": in_turn("756"), "readout_qubits": ["756"[q] for q in bits]})]
    for source, keys in cases:
        assert_allclose(state(source, bits=bits, **keys), reduced(bits), atol=1e-8)


def test_the_share_of_shots_that_a_misread_herald_lets_in():
    one = np.trace(RHO[4:, 4:]).real
    share = one * FLIPS[0, 0, 1] / (one * FLIPS[0, 0, 1] + (1 - one) * FLIPS[0, 0, 0])
    with pytest.warns(TomographyWarning, match=f"about {share:.1%} of the kept shots"):
        read_counts(by_column([0, 1, 2]), postselect="0=0", readout=strings())


def test_a_calibration_is_accounted_for_as_counts_are():
    counts, first = by_column([0, 1, 2]), in_turn("012").assign(day="mon")
    both = pd.concat([first, in_turn("012", FLIPS[::-1]).assign(day="tue")])
    with pytest.raises(InputError, match="readout: .*groups of 'day' disagree"):
        read_counts(counts, readout=both)
    (monday,) = qtpipe.read_series(counts.assign(day="mon"), by="day", readout=both)
    assert_allclose(qtpipe.estimate(monday.counts, "LS").rho, RHO, atol=1e-8)
    noted = first.assign(gain=np.random.default_rng(1).random(12))
    with pytest.warns(TomographyWarning, match="in the calibration, the column 'gain'"):
        read_counts(counts, readout=noted)
    assert_allclose(state(counts, readout=noted, ignore="gain"), RHO, atol=1e-8)


def noisy_rows(order, turn=1):
    design = qtpipe.pauli_design(3, readout=FLIPS[list(order)])
    table = qtpipe.simulate(qtpipe.random_state(3, 1, 2), design, 50_000, seed=1).table
    rows = [
        (design.labels.setting_name(s), f"{o:03b}"[::turn], n)
        for (s, o), n in np.ndenumerate(table)
    ]
    return pd.DataFrame(rows, columns=["setting", "outcome", "count"])


def follow_the_advice(source, **keys):
    best = analyse(read_counts(source, **keys), bootstrap=0)["goodness_of_fit"]["explanations"][0]
    name, value = re.search(r"\(--(\S+) '?([^')]+)", best["cause"]).groups()
    keys[name.replace("-", "_")] = value
    return analyse(read_counts(source, **keys), target=qtpipe.random_state(3, 1, 2), bootstrap=0)


@pytest.mark.parametrize("order", list(permutations(range(3)))[1::2])
def test_the_fit_test_finds_swapped_calibrations(order):
    report = follow_the_advice(noisy_rows(order), readout=in_turn("012"))
    assert (report["estimates"]["ML"]["fidelity"] > 0.99, report["warnings"]) == (True, [])


@pytest.mark.parametrize("readout", [strings(-1), in_turn("012")], ids=["strings", "named"])
def test_advice_on_the_bit_order_treats_the_calibration_as_the_option_does(readout):
    report = follow_the_advice(noisy_rows(range(3), -1), readout=readout)
    assert (report["estimates"]["ML"]["fidelity"] > 0.99, report["warnings"]) == (True, [])


def test_dropping_the_correction_comes_with_its_cost():
    table = qtpipe.simulate(qtpipe.named_state("bell"), qtpipe.pauli_design(2), 5000, seed=1).table
    report = analyse(Counts(qtpipe.pauli_design(2, readout=FLIPS[1]), table), bootstrap=0)
    assert re.search("leaving out the readout .* too low", report["warnings"][0], re.I)


@pytest.mark.parametrize("corner", ["prepared", "measured \\ prepared"])
def test_a_calibration_with_the_prepared_states_along_the_top(corner):
    square = pd.DataFrame(strings()).rename_axis(corner)
    with pytest.raises(InputError, match="transpose"):
        read_counts(by_column([0, 1, 2]), readout=square)
    upright = square.T.rename_axis("prepared \\ measured")
    assert_allclose(state(by_column([0, 1, 2]), readout=upright), RHO, atol=1e-8)
