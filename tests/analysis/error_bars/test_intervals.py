"""What the report claims of its intervals, measured on simulated counts."""

import numpy as np
import pytest
from chance import assert_covers, assert_unbiased, assert_width, holds
from numpy.testing import assert_allclose
from steps import ml_intervals, uncertainty_of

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


@pytest.mark.parametrize(
    ("target", "noise", "runs", "widths"),
    [
        (
            named_state("ghz", 4),
            {"white": 0.1},
            24,
            {"fidelity": (1.25, 1.75), "purity": (1.15, 1.65)},
        ),
        (
            named_state("w", 3),
            {"depolarising": 0.01, "damping": 0.06},
            100,
            {"fidelity": (1.15, 1.65), "purity": (1.15, 1.65)},
        ),
        (named_state("000"), {"white": 1}, 50, {"fidelity": (0.95, 1.35), "purity": (1.6, 2.25)}),
    ],
    ids=["ghz", "damped w", "mixed"],
)
def test_intervals_hold_on_noisy_states(target, noise, runs, widths):
    rho, qubits = with_noise(target, noise), len(target).bit_length() - 1
    counts, dims = simulate(rho, pauli_design(qubits), 100, 400, seed=1), (2,) * qubits
    fits = qtpipe.estimate(counts, tolerance=0.1).rho
    truth, values = (properties(x, dims, fidelity=target) for x in (rho[None], fits))
    found = [
        ml_intervals(Counts(counts.design, table), target=target, seed=seed)
        for seed, table in enumerate(counts.table[:runs])
    ]
    intervals = {name: np.array([x[name] for x in found]) for name in found[0]}
    ends = np.dstack([intervals[name] for name in truth])
    exact = np.hstack([x[0] for x in truth.values()])
    assert_covers(ends, exact, at_least=0.85)
    assert holds(ends, exact).mean() >= 0.94
    for name, bounds in widths.items():
        assert_width(intervals[name], values[name], *bounds)
    assert holds(intervals["real"], rho.real).mean() >= 0.94
    assert_width(intervals["real"], fits.real, 1, 1.4)


def test_the_second_eigenvalue_may_hold_all_of_one_kind_of_error():
    second = 0.07
    rho = qtpipe.named_state("ghz", 3)
    rho[[0, 7], [7, 0]] *= 1 - 2 * second
    counts = simulate(rho, pauli_design(3), 10, 600, seed=1)
    found = [
        ml_intervals(Counts(counts.design, table), bootstrap=60, seed=seed)["spectrum"][:, 1]
        for seed, table in enumerate(counts.table[:120])
    ]
    assert_covers(found, second, at_least=0.92)
    assert_width(found, np.linalg.eigvalsh(qtpipe.estimate(counts).rho)[:, -2], 0.92, 1.3)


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
    flips, rng = np.array([[0.96, 0.08], [0.04, 0.92]]), np.random.default_rng(1)
    rho, design = named_state("bell", noise=0.15), pauli_design(2)
    true, runs, found = pauli_design(2, readout=flips), [], []
    for _ in range(400):
        tallies = rng.multinomial(300, flips.T, size=(2, 2)).swapaxes(1, 2)
        table = simulate(rho, true, 3000, seed=rng).table
        runs.append(Counts(with_calibration(design, tallies), table))
    for seed, counts in enumerate(runs[:40]):
        known = uncertainty_of(counts, target=BELL, bootstrap=60, seed=seed)
        ml = known.intervals_around(known.ml)["fidelity"]
        found.append([known.unbiased.ls_fidelity.interval, ml])
    values = [np.vdot(BELL, qtpipe.estimate(x, "LS").rho).real for x in runs]
    assert_unbiased(values, 0.8875)
    for intervals, widths in zip(np.swapaxes(found, 0, 1), [(0.9, 1.25), (1.08, 1.5)], strict=True):
        assert_covers(intervals, 0.8875, at_least=0.875)
        assert_width(intervals, values, *widths)
