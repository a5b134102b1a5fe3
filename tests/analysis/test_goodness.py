import numpy as np
import pandas as pd
import pytest
from chance import assert_level
from numpy.testing import assert_allclose
from scipy.stats import chi2_contingency
from steps import fit_p_value

import qtpipe
from qtpipe import Counts, analyse, named_state, pauli_design, random_state, simulate
from qtpipe.analysis.error_bars.deviance import NullDeviances
from qtpipe.core.designs.families import named_design
from qtpipe.core.designs.readout import with_calibration, with_readout

pytestmark = pytest.mark.usefixtures("inputs")


def test_goodness_of_fit_finds_wrong_labels_and_nothing_else():
    design, rho = pauli_design(3), qtpipe.random_state(3, 1, 1)
    for shots in (3, 300):
        for table in simulate(rho, design, shots, 3, seed=1).table:
            assert not analyse(qtpipe.Counts(design, table), bootstrap=0)["warnings"]
    table[5] = table[5, ::-1]
    report = analyse(qtpipe.Counts(design, table), bootstrap=0)
    assert report["goodness_of_fit"]["worst_settings"][0] == "XYZ"
    assert "no state explains" in report["warnings"][0]


def test_the_fit_test_is_calibrated_on_sparse_and_incomplete_counts():
    design, rho = named_design("pauli8", 4, 1), named_state("ghz", 4, noise=0.1)
    tables = simulate(rho, design, 15, 120, seed=1).table
    p = np.array([fit_p_value(Counts(design, x), seed) for seed, x in enumerate(tables)])
    assert_level(p)
    assert 0.48 < p.mean() < 0.66  # the test errs towards leniency, and the mean is about 0.57
    assert p[:60].min() > 0.001


def spoilt(name):
    rho = random_state(2, 1, 3, noise=0.02)
    design = pauli_design(2)
    table = simulate(rho, design, 20_000, seed=1).table
    if name == "bit order":
        return Counts(design, table[:, [0, 2, 1, 3]])
    if name == "outcomes of qubit":
        return Counts(design, table[:, [1, 0, 3, 2]])
    if name == "leaving out the readout":
        return Counts(pauli_design(2, readout=[[0.9, 0.1], [0.1, 0.9]]), table)
    return Counts(design, np.random.default_rng(1).binomial(table, [1, 0.7, 1, 0.7]))


@pytest.mark.parametrize(
    "name", ["bit order", "outcomes of qubit", "leaving out the readout", "unequal detectors"]
)
def test_a_failed_fit_names_what_mends_it_and_applies_nothing(name):
    counts = spoilt(name)
    report = analyse(counts, bootstrap=0)
    assert any(name in x["cause"] and x["mends"] for x in report["goodness_of_fit"]["explanations"])
    assert name.lower() in report["warnings"][0].lower()
    assert_allclose(report["estimates"]["ML"]["rho"]["real"], qtpipe.estimate(counts).rho.real)


def test_the_size_of_a_misfit_and_its_worst_projector(write):
    rows = [line.split(",") for line in open("clean/photons.csv").read().split()[1:]]  # noqa: SIM115, PTH123
    errors = 1 + 0.03 * np.random.default_rng(1).standard_normal(36)
    counts = {
        name: round(1e4 * int(n) * error) for (name, n), error in zip(rows, errors, strict=True)
    }
    test = analyse(qtpipe.read_counts(counts), bootstrap=0)["goodness_of_fit"]
    assert 0.012 < test["misfit"] < 0.03
    assert test["inflation"] == pytest.approx(np.sqrt(test["deviance"] / 20), rel=0.15)
    assert not test["explanations"]
    exact = {name: int(n) + 400 * (name == "DR") for name, n in rows}
    assert analyse(qtpipe.read_counts(exact))["goodness_of_fit"]["worst_rows"][0]["name"] == "DR"


def photon_table(rate, seed, gains=(1, 1)):
    kets = dict(zip("HVDARL", [[1, 0], [0, 1], [1, 1], [1, -1], [1, -1j], [1, 1j]], strict=True))
    names = [a + b for a in kets for b in kets]
    design = qtpipe.projector_design([np.kron(kets[a], kets[b]) for a, b in names])
    means = design.probabilities(random_state(2, 1, 3, noise=0.1))[0] * rate
    means *= [
        np.prod([g for x, g in zip(name, gains, strict=True) if x in "VAL"]) for name in names
    ]
    return dict(zip(names, np.random.default_rng(seed).poisson(means).tolist(), strict=True))


def test_counts_in_a_wrong_unit_scatter_too_little():
    counts = photon_table(10**7, 1)
    assert not analyse(qtpipe.read_counts(counts), bootstrap=0)["warnings"]
    in_thousands = qtpipe.read_counts({name: round(n / 1000) for name, n in counts.items()})
    assert "scatter far less" in analyse(in_thousands, bootstrap=0)["warnings"][0]


def test_no_efficiency_at_the_end_of_its_range_is_offered():
    counts = photon_table(10**6, 1, gains=(1, 0.049))
    assert "--efficiency" not in analyse(qtpipe.read_counts(counts), bootstrap=0)["warnings"][0]
    with pytest.raises(qtpipe.InputError, match="end of its range"):
        qtpipe.read_counts(counts, efficiency="fit")


def test_two_settings_behind_readout_error_leave_nothing_to_spare(cli_json):
    test = cli_json("estimate", "claims/two.csv", "--readout", "0.02,0.04")["goodness_of_fit"]
    assert test["expected"] == pytest.approx(0.24, abs=0.3)


FLIPS = np.array([[0.97, 0.08], [0.03, 0.92]])


def roughly_calibrated(truth, design, seed):
    rng = np.random.default_rng(seed)
    tallies = rng.multinomial(100, FLIPS.T, size=(design.qubits, 2)).swapaxes(1, 2)
    table = simulate(truth, with_readout(design, FLIPS), 5000, seed=rng).table
    return Counts(with_calibration(design, tallies), table)


def test_the_fit_test_holds_its_level_with_a_rough_calibration():
    runs = (roughly_calibrated(named_state("bell"), pauli_design(2), seed) for seed in range(150))
    p = np.array([analyse(x, bootstrap=0)["goodness_of_fit"]["p_value"] for x in runs])
    assert (p < 0.05).sum() <= 12
    assert (p < 0.01).sum() <= 3
    assert 0.42 < p.mean() < 0.62


def test_a_rough_calibration_hides_no_fault():
    counts = roughly_calibrated(random_state(2, 1, 3, noise=0.02), pauli_design(2), 1)
    report = analyse(Counts(counts.design, counts.table[:, [0, 2, 1, 3]]), bootstrap=0)
    assert "Reversing the bit order (--bit-order) fixes the fit" in report["warnings"][0]


def test_the_joint_fit_of_one_qubit_is_that_of_two_binomials():
    """The counts see 1% of errors and the calibration 8%, so the best fit pools the two."""
    tallies, table = np.array([[[92.0, 5], [8, 95]]]), np.array([[990, 10]])
    counts = Counts(with_calibration(pauli_design(1, ["Z"]), tallies), table)
    expected = chi2_contingency([[92, 8], [990, 10]], correction=False, lambda_=0).statistic
    test = analyse(counts, bootstrap=0)["goodness_of_fit"]
    assert test["deviance"] == pytest.approx(expected, abs=0.05)


def test_the_joint_fit_steps_back_from_a_singular_readout():
    tallies = np.array([[10.0, 1, 0, 0], [0, 9, 0, 2], [0, 0, 10, 2], [0, 0, 0, 6]])
    true = with_readout(pauli_design(2), [[0.98, 0.05], [0.02, 0.95]])
    for seed in range(3):
        table = simulate(named_state("bell", noise=0.02), true, 20_000, seed=seed).table
        report = analyse(Counts(with_calibration(pauli_design(2), tallies), table), bootstrap=0)
        assert report["goodness_of_fit"]["consistent"]


def test_fitted_efficiencies_use_up_degrees_of_freedom():
    """36 counts, less the rate, 15 parameters of a state of full rank, and the three gains."""
    tables = (photon_table(10**6, seed, gains=(0.8, 0.6)) for seed in range(8))
    counts = (qtpipe.read_counts(table, efficiency="fit") for table in tables)
    tests = [analyse(x, bootstrap=0)["goodness_of_fit"] for x in counts]
    assert np.mean([x["expected"] for x in tests]) == pytest.approx(36 - 1 - 15 - 3, abs=1.6)


@pytest.mark.parametrize("process", [False, True])
def test_the_joint_fit_of_a_contrast_is_that_of_two_binomials(process):
    """Z of |0> is read better than its calibration allows, so the best fit pools the two."""
    rows = pd.DataFrame(
        {"setting": [*"XZY"], "expectation": [0, 0.98, 0], "contrast": [0.7, 0.84, 0.9]}
    ).assign(shots=1000, contrast_shots=100)
    if process:  # a channel that resets its qubit
        rows = pd.concat([rows.assign(prepared=x) for x in "01+i"])
    counts = qtpipe.read_counts(rows, layout={"columns": {x: x for x in rows}}, process=process)
    read = np.array([990, 10]) * len(rows) // 3
    expected = chi2_contingency([[92, 8], read], correction=False, lambda_=0).statistic
    test = analyse(counts, bootstrap=0)["goodness_of_fit"]
    assert test["deviance"] == pytest.approx(expected, abs=0.05)


def bell_through_contrasts(shots, contrasts, trials, seed):
    """The true contrast is 0.5. `contrasts` are those that were measured for XX, YY and ZZ."""
    names = [a + b for a in "IXYZ" for b in "IXYZ"][1:]
    means = np.array([{"XX": 0.5, "YY": -0.5, "ZZ": 0.5}.get(x, 0) for x in names])
    values = 2 * np.random.default_rng(seed).binomial(shots, (1 + means) / 2) / shots - 1
    measured = dict(zip(["XX", "YY", "ZZ"], contrasts, strict=True))
    rows = pd.DataFrame({"setting": names, "expectation": values, "shots": shots})
    rows = rows.assign(contrast=[measured.get(x, 0.5) for x in names], contrast_shots=trials)
    return qtpipe.read_counts(rows, layout={"columns": {x: x for x in rows}})


def test_a_contrast_that_came_out_far_too_low_is_no_misfit():
    counts = bell_through_contrasts(10_000, [1 / 3, 2 / 15, 2 / 3], 30, 0)
    assert analyse(counts, bootstrap=0)["goodness_of_fit"]["p_value"] > 0.001


def test_the_noise_of_contrasts_is_expected_when_shots_are_many():
    """Three contrasts, of which about half come out too low, each add a chi-squared of one."""
    drawn = 2 * np.random.default_rng(0).binomial(100, 0.75, (25, 3)) / 100 - 1
    runs = (bell_through_contrasts(10**6, x, 100, seed) for seed, x in enumerate(drawn))
    expected = [analyse(x, bootstrap=0)["goodness_of_fit"]["expected"] for x in runs]
    assert 1.5 < np.mean(expected) < 3


def test_a_large_fits_deviance_follows_its_rank_and_not_a_trait_that_barely_moves():
    """The groups are like the resamples of a noisy three-qubit gate. The truth lies between."""
    rng = np.random.default_rng(0)
    groups = [(11470, 13905, 13.2), (11132, 13896, 16.2), (11068, 13894, 16.8)]
    resampled = np.concatenate([rng.normal(x, [150, 0.4, 0.6], (20, 3)) for x in groups])
    reference = NullDeviances.like(np.array([11316, 13896, 15.3]), resampled)
    assert 0.3 < reference.p_value(11316) < 0.7
