import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import analyse, named_state, pauli_design, simulate
from qtpipe.error_bars.linear import KnownNoise, ls_fidelity
from qtpipe.states.quantities import properties

BELL = named_state("bell")


@pytest.mark.parametrize("noise", [0, 0.3, 0.8])
def test_quantities_of_werner_states(noise):
    found = properties(named_state("bell", noise=noise)[None], BELL)
    values = np.array([1 - 0.75 * noise, *[noise / 4] * 3])
    expected = {
        "fidelity": values[0],
        "purity": values @ values,
        "entropy": -sum(x * np.log2(x) for x in values if x),
        "concurrence": max(1 - 1.5 * noise, 0),
        "negativity": max(0.5 - 0.75 * noise, 0),
    }
    assert {name: found[name][0] for name in expected} == pytest.approx(expected, abs=1e-7)


def test_fidelity_to_a_mixed_target_and_the_cut_of_the_negativity():
    found = properties(np.diag([0.9, 0.1])[None], np.diag([0.5, 0.5]))
    assert found["fidelity"][0] == pytest.approx((0.45**0.5 + 0.05**0.5) ** 2)
    zero = np.diag([1, 0])
    states = np.array([np.kron(BELL, zero), np.kron(zero, BELL)])
    assert_allclose(properties(states, None)["negativity"], [0.5, 0], atol=1e-12)


def test_undefined_quantities_are_left_out():
    counts = simulate(BELL, pauli_design(2), 50, seed=1)
    estimates = analyse(counts, ["LS", "ML"], target=named_state("bell", noise=0.1), bootstrap=20)[
        "estimates"
    ]
    state_only = {"entropy", "concurrence", "negativity", "fidelity"}
    assert not state_only & {*estimates["LS"], *estimates["LS"]["intervals"]}
    assert state_only <= estimates["ML"].keys() & estimates["ML"]["intervals"].keys()
    assert "bures" not in estimates["LS"]["losses"]


@pytest.mark.parametrize(
    ("design", "shots"),
    [
        (pauli_design(2), np.arange(1, 10) * 50),
        (pauli_design(2, readout=[[0.95, 0.1], [0.05, 0.9]]), 100),
        (qtpipe.projector_design(reference.haar_unitaries(40, 4, 1)[:, 0]), 20_000),
    ],
    ids=["unequal shots", "readout error", "projectors"],
)
@pytest.mark.parametrize("noise", [0, 0.2])
def test_the_ls_interval_covers_as_it_says(design, shots, noise):
    pure = qtpipe.random_state(2, 1, 1)
    counts = simulate(qtpipe.random_state(2, 1, 1, noise=noise), design, shots, 4000, seed=1)
    value, error, (low, high) = ls_fidelity(counts, pure, 0.95)
    truth = 1 - 0.75 * noise
    assert 0.93 <= np.mean(np.abs(value - truth) <= 1.96 * error) <= 0.97
    assert 0.93 <= np.mean((low <= truth) & (truth <= high)) <= 0.97


@pytest.mark.parametrize("noise", [0.003, 0.01])
def test_the_ls_interval_covers_when_errors_are_a_few_rare_outcomes(noise):
    counts = simulate(named_state("ghz", 3, noise=noise), pauli_design(3), 200, 4000, seed=1)
    *_, (low, high) = ls_fidelity(counts, named_state("ghz", 3), 0.95)
    truth = 1 - 7 / 8 * noise
    assert 0.93 <= np.mean((low <= truth) & (truth <= high)) <= 0.97


@pytest.mark.parametrize(
    ("name", "noise", "shots"), [("0+", 0.04, 10), ("0+0", 0.02, 10), ("+", 0.001, 300)]
)
def test_the_ls_interval_covers_when_one_wrong_outcome_is_a_surprise(name, noise, shots):
    pure, rho = named_state(name), named_state(name, noise=noise)
    counts = simulate(rho, pauli_design(len(name)), shots, 2000, seed=1)
    low, high = ls_fidelity(counts, pure, 0.95, KnownNoise(qtpipe.estimate(counts).rho)).interval
    truth = np.vdot(pure, rho).real
    assert np.mean((low <= truth) & (truth <= high)) >= 0.93


def test_the_ls_interval_has_a_width_when_no_error_was_seen():
    counts = simulate(named_state("0"), pauli_design(1), 100, seed=1)
    *_, interval = ls_fidelity(counts, named_state("0"), 0.95)
    # The score interval for a Poisson count of zero ends at z^2.
    assert interval == pytest.approx([1 - 1.96**2 / 100, 1], abs=1e-4)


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
        properties(repeats, BELL)["fidelity"].std(), rel=0.15
    )
    assert_allclose(errors["rho"]["real"], repeats.real.std(axis=0), rtol=0.2)


def test_goodness_of_fit_finds_wrong_labels_and_nothing_else():
    design, rho = pauli_design(3), qtpipe.random_state(3, 1, 1)
    for shots in (3, 300):
        for table in simulate(rho, design, shots, 3, seed=1).table:
            assert not analyse(qtpipe.Counts(design, table), bootstrap=0)["warnings"]
    table[5] = table[5, ::-1]
    report = analyse(qtpipe.Counts(design, table), bootstrap=0)
    assert report["goodness_of_fit"]["worst_settings"][0] == "XYZ"
    assert "no state explains" in report["warnings"][0]


def test_all_skips_what_cannot_run_and_says_why():
    counts = qtpipe.Counts(pauli_design(1), [[10.5, 3], [4, 9], [6, 7]])
    report = analyse(counts, "all", bootstrap=0)
    assert report["declined"].keys() == {"TLS", "TGLS", "cvML"}
    assert "whole counts" in report["declined"]["TLS"]
    assert analyse(counts, "all", bootstrap=0, threshold=0.1)["declined"].keys() == {"cvML"}
