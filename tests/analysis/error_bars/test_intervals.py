"""What the report claims of its intervals, measured on simulated counts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import Counts, analyse, named_state, pauli_design, simulate
from qtpipe.core.designs.readout import with_calibration
from qtpipe.core.states.noise import with_noise
from qtpipe.core.states.quantities import properties

BELL = named_state("bell")


def test_bootstrap_errors_match_the_scatter_of_repeated_experiments():
    rho, design = named_state("bell", noise=0.3), pauli_design(2)
    repeats = qtpipe.estimate(simulate(rho, design, 500, 1000, seed=1)).rho
    counts = simulate(rho, design, 500, seed=2)
    reports = [
        analyse(counts, target=BELL, bootstrap=500, seed=s)["estimates"]["ML"] for s in (1, 1, 2)
    ]
    assert reports[0]["intervals"] == reports[1]["intervals"] != reports[2]["intervals"]
    errors = reports[0]["stderr"]
    assert errors["fidelity"] == pytest.approx(
        properties(repeats, fidelity=BELL)["fidelity"].std(), rel=0.15
    )
    assert_allclose(errors["rho"]["real"], repeats.real.std(axis=0), rtol=0.2)


pytestmark = pytest.mark.usefixtures("inputs")


def holds(interval, truth):
    low, high = np.array(interval)
    return (low - 1e-9 <= truth) & (truth <= high + 1e-9)


@pytest.mark.parametrize(
    ("target", "noise", "runs"),
    [
        (named_state("ghz", 4), {"white": 0.1}, 16),
        (named_state("w", 3), {"depolarising": 0.01, "damping": 0.06}, 40),
        (named_state("000"), {"white": 1}, 40),
    ],
)
def test_intervals_hold_on_noisy_states(target, noise, runs):
    rho = with_noise(target, noise)
    truth = {
        name: x[0]
        for name, x in properties(
            rho[None], (2,) * (len(rho).bit_length() - 1), fidelity=target
        ).items()
    }
    design, held = pauli_design(len(rho).bit_length() - 1), []
    for seed in range(runs):
        found = analyse(simulate(rho, design, 100, seed=seed), target=target, seed=seed)
        intervals = found["estimates"]["ML"]["intervals"]
        held.append(np.hstack([holds(intervals[name], x) for name, x in truth.items()]))
    assert np.mean(held, axis=0).min() >= 0.85
    assert np.mean(held) >= 0.94


def test_the_second_eigenvalue_may_hold_all_of_one_kind_of_error():
    second = 0.07
    rho = qtpipe.named_state("ghz", 3)
    rho[[0, 7], [7, 0]] *= 1 - 2 * second
    held = []
    for seed in range(60):
        counts = qtpipe.simulate(rho, qtpipe.pauli_design(3), 10, seed=seed)
        lows, highs = qtpipe.analyse(counts, bootstrap=60)["estimates"]["ML"]["intervals"][
            "spectrum"
        ]
        held.append(lows[1] <= second <= highs[1])
    assert np.mean(held) >= 0.92


def test_intervals_shrink_and_a_biased_value_has_a_better_one(cli, write):
    rho, design = named_state("ghz", 4, noise=0.1), pauli_design(4)
    few, many = (
        analyse(simulate(rho, design, m, seed=1))["estimates"]["ML"] for m in (100, 10_000)
    )
    for name in ("purity", "entropy", "negativity"):
        assert np.ptp(many["intervals"][name]) < 0.25 * np.ptp(few["intervals"][name])
    entropy = properties(rho[None])["entropy"][0]
    entries = [analyse(simulate(rho, design, 100, seed=s))["estimates"]["ML"] for s in range(8)]
    errors = np.array([[x["debiased"]["entropy"], x["entropy"]] for x in entries]) - entropy
    better, plain = np.abs(errors).mean(axis=0)
    assert better < 0.5 * plain
    assert few["intervals"]["spectrum"][0][-1] == 0 < few["intervals"]["spectrum"][1][-1]


@pytest.mark.parametrize("table", [[[1, 0], [0, 1], [1, 0]], [[2.5, 0], [0.2, 1], [9, 0.1]]])
def test_a_handful_of_counts_give_wide_intervals(table):
    low, high = analyse(Counts(pauli_design(1), table))["estimates"]["ML"]["intervals"]["purity"]
    assert high - low > 0.25


def test_the_noise_of_a_calibration_is_included_and_bare_probabilities_are_called_exact(
    cli, cli_json
):
    words = ["estimate", "statistics/bell_counts.json", "--target", "bell", "--readout"]
    report = cli_json(*words, "statistics/bell_calibration.json")
    assert report["ls_fidelity"]["stderr"] == pytest.approx(0.014, abs=0.001)
    assert "taken as exact" in cli(*words, "0.03,0.06")[1]


def test_coverage_with_a_noisy_calibration():
    flips, rng, held = np.array([[0.96, 0.08], [0.04, 0.92]]), np.random.default_rng(1), []
    rho = named_state("bell", noise=0.15)
    for seed in range(40):
        tallies = rng.multinomial(300, flips.T, size=(2, 2)).swapaxes(1, 2)
        table = simulate(rho, pauli_design(2, readout=flips), 3000, seed=rng).table
        counts = Counts(with_calibration(pauli_design(2), tallies), table)
        report = analyse(counts, target=BELL, bootstrap=60, seed=seed)
        intervals = (
            report["ls_fidelity"]["interval"],
            report["estimates"]["ML"]["intervals"]["fidelity"],
        )
        held.append([holds(x, 0.8875) for x in intervals])
    assert np.mean(held, axis=0).min() >= 0.875
