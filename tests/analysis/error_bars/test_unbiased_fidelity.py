"""The fidelity that a report leads with."""

import csv
import json

import numpy as np
import pytest
import reference
from chance import assert_covers, assert_unbiased, assert_width

import qtpipe
from qtpipe import Counts, analyse, named_state, pauli_design, random_state, simulate
from qtpipe.analysis.error_bars.cross_fitted import cross_fitted_fidelity
from qtpipe.analysis.error_bars.linear import KnownNoise, ls_fidelity
from qtpipe.analysis.error_bars.scores import weighted_scores
from qtpipe.core.designs.families import named_design
from qtpipe.core.maps.linear_map import as_matrix
from qtpipe.core.numerics.linalg import to_real

BELL, GHZ = named_state("bell"), named_state("ghz", 3)
CNOT = qtpipe.choi_matrix("cnot") / 4
DESIGNS = {
    "photons": (named_design("photon", 2, 1), BELL),
    "uneven projectors": (qtpipe.projector_design(reference.haar_unitaries(40, 4, 1)[:, 0]), BELL),
    "readout": (pauli_design(2, readout=[[0.95, 0.1], [0.05, 0.9]]), random_state(2, 1, 1)),
    "incomplete": (pauli_design(3, ["ZZZ", "XXX", "XYY", "YXY", "YYX", "ZZX", "XZZ"]), GHZ),
    "gate": (qtpipe.process_design(pauli_design(2), "01+-ij"), CNOT),
}


def estimated(counts, target, refit=lambda data: qtpipe.estimate(data, tolerance=0.1).rho):
    rng = np.random.default_rng(1)
    return cross_fitted_fidelity(counts, target, refit, 0.95, KnownNoise(), rng)


def test_the_weighted_scores_reach_the_least_variance_of_a_dense_solve():
    design, target = pauli_design(3), random_state(3, 1, 1)
    chances = design.probabilities(random_state(3, 1, 1, noise=0.003))
    (scores,) = weighted_scores(Counts(design, chances), target[None], chances[None])
    effects, wanted = as_matrix(design.map), to_real(target - np.eye(8) / 8).ravel()
    # The Cramer-Rao bound of single shots, less the part that lies in the trace.
    inverse = np.linalg.inv(effects / chances.ravel() @ effects.T)
    identity = to_real(np.eye(8) + 0j).ravel()
    bound = wanted @ inverse @ wanted
    bound -= (wanted @ inverse @ identity) ** 2 / (identity @ inverse @ identity)
    centred = scores - np.vecdot(scores, chances)[:, None]
    assert bound * (1 - 1e-9) <= (centred**2 * chances).sum() <= 1.01 * bound


@pytest.mark.parametrize("name", ["photons", "readout", "incomplete", "gate"])
def test_it_is_exact_on_average_whatever_is_fitted(name):
    """Only whole counts are dealt into folds, so these stay exact probabilities in each."""
    design, target = DESIGNS[name]
    white = np.eye(design.dimension) / design.dimension
    rho = 0.8 * target + 0.2 * white
    counts = Counts(design, 1e13 * design.probabilities(rho).clip(0))
    found = estimated(counts, target, lambda data: np.array([0.999 * target + 0.001 * white] * 5))
    assert found.value == pytest.approx(np.vdot(target, rho).real, abs=1e-9)


@pytest.mark.parametrize(("name", "widest"), [("photons", 1.25), ("uneven projectors", 1.6)])
def test_it_covers_and_is_nearly_as_sharp_as_ml(name, widest):
    (design, target), truth = DESIGNS[name], 1 - 0.75 * 0.013
    counts = simulate(named_state("bell", noise=0.013), design, 20_000, 400, seed=1)
    fidelities = np.einsum("ij,rji->r", target, qtpipe.estimate(counts).rho).real
    found = [estimated(Counts(design, table), target) for table in counts.table[:200]]
    intervals, values = np.array([x.interval for x in found]), [x.value for x in found]
    assert_covers(intervals, truth)
    assert_unbiased(values, truth)
    assert_width(intervals, values, 0.85, 1.25)
    low, high = intervals.T
    assert np.mean(high - low) < widest * np.ptp(np.quantile(fidelities, [0.025, 0.975]))
    assert np.mean(high - low) < 0.75 * np.ptp(ls_fidelity(counts, target, 0.95).interval, 0).mean()


def test_settings_with_too_few_shots_for_the_folds_add_no_bias():
    rho, shots = named_state("bell", noise=0.3), [1, 7, 40, 2, 3, 40, 6, 40, 4]
    counts = simulate(rho, pauli_design(2), shots, 200, seed=1)
    with pytest.warns(qtpipe.TomographyWarning):  # the folds leave those settings out
        found = [estimated(Counts(counts.design, table), BELL) for table in counts.table]
    intervals, values = [x.interval for x in found], [x.value for x in found]
    assert_unbiased(values, 0.775)
    assert_covers(intervals, 0.775)
    assert_width(intervals, values, 1.45, 2.1)


def test_perfect_counts_leave_an_interval_and_a_standard_error():
    counts = simulate(BELL, pauli_design(2), 1000, seed=1)
    found = analyse(counts, "none", target=BELL)["unbiased_fidelity"]
    # The limit after no wrong outcome is three or four, and each would cost 1/2000.
    assert 1 - 4 / 2000 < found["interval"][0] < 1 - 2.8 / 2000
    assert found["interval"][1] == pytest.approx(1)
    assert found["stderr"] > 1e-4


def test_the_intervals_of_a_report_agree_with_each_other():
    for seed, qubits in enumerate([2, 2, 4, 4, 4]):
        target = named_state("ghz", qubits)
        counts = simulate(
            named_state("ghz", qubits, noise=0.05), pauli_design(qubits), 100, seed=seed
        )
        report = analyse(counts, target=target, bootstrap=30)
        found = {k: np.array(x) for k, x in report["estimates"]["ML"]["intervals"].items()}
        first = found["spectrum"][:, 0]
        for lesser in (found["fidelity"], report["unbiased_fidelity"]["interval"], found["purity"]):
            assert lesser[1] <= first[1]
        assert (found["fidelity"] <= first).all()
        assert (first**2 <= found["purity"] + 1e-12).all()
        assert (2 * found["negativity"] <= found.get("concurrence", 9)).all()


def test_every_view_leads_with_it(cli, tmp_path):
    words = ["estimate", "examples/photons.csv", "--target", "bell", "--bootstrap", "0"]
    _, text, _ = cli(*words, "--out", str(tmp_path / "one"))
    report = json.loads((tmp_path / "one/report.json").read_text())
    value = report["unbiased_fidelity"]["value"]
    assert text.splitlines()[2].startswith(f"Fidelity, unbiased   {value:.4f} [")
    assert report["methods"].startswith(f"The fidelity is {value:.3f} (95% interval [")
    assert (tmp_path / "one/report.html").read_text().split("<dt>")[1].startswith("Fidelity, unb")
    words = ["estimate", "examples/decay.csv", "--by", "delay_us", "--target", "+"]
    _, text, _ = cli(*words, "--method", "none", "--out", str(tmp_path / "all"))
    assert text.splitlines()[0].split("   ")[2] == "Fidelity, unbiased"
    rows = list(csv.DictReader((tmp_path / "all/summary.csv").read_text().splitlines()))
    assert float(rows[0]["unbiased_fidelity_low"]) < float(rows[0]["unbiased_fidelity"])
    assert (tmp_path / "all/series.png").exists()
