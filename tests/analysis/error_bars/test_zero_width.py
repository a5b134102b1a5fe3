"""Counts with no scatter still leave room for what was not seen."""

import numpy as np
import pytest
from chance import assert_covers, assert_width

from qtpipe import Counts, analyse, named_state, pauli_design, simulate

pytestmark = pytest.mark.usefixtures("inputs")
DIFFERENCE = "Z0 Z1 - Z2 Z3"


@pytest.mark.parametrize("bits", [[], ["--bits", "0,1,2,3"]], ids=["wide", "dense"])
def test_errors_of_both_signs_do_not_cancel(cli_json, bits):
    report = cli_json("estimate", "claims/no_errors.csv", "--observable", DIFFERENCE, *bits)
    (found,) = report["observables"]
    # The score interval for no error in 100 shots ends at 3.84 errors, and each one counts 2.
    assert found["interval"] == pytest.approx([-0.0768, 0.0768], abs=0.003)


def test_a_difference_covers_when_flips_are_rare():
    flips = np.array([[[0.995, 0.005], [0.005, 0.995]]] * 2 + [np.eye(2)] * 2)
    true, assumed = pauli_design(4, ["ZZZZ"], readout=flips), pauli_design(4, ["ZZZZ"])
    tables = simulate(named_state("ghz", 4), true, 100, 150, seed=1).table
    reports = [analyse(Counts(assumed, x), "none", observables=DIFFERENCE) for x in tables]
    found = [x["observables"][0] for x in reports]
    intervals = [x["interval"] for x in found]
    assert_covers(intervals, 0.99**2 - 1, at_least=0.95)
    assert_width(intervals, [x["value"] for x in found], 1.7, 2.5)


def test_no_entanglement_in_any_resample_is_no_proof_of_none():
    counts = simulate(named_state("mixed", 2), pauli_design(2), 1000, seed=1)
    intervals = analyse(counts, bootstrap=30)["estimates"]["ML"]["intervals"]
    assert intervals["negativity"] == pytest.approx([0, 3 / 9000], rel=0.01)
    assert intervals["concurrence"][1] > 0
