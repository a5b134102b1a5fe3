"""The questions' estimators on trial, their ratios, and the verdicts that the page gives."""

import numpy as np
import pandas as pd
import pytest
from projects import DEFAULTS

import qtpipe
from qtpipe.study.planning.config import load_config
from qtpipe.study.stages.questions import incomplete, optimality
from qtpipe.study.stages.questions.nearby import ANGLE, nearby_states
from qtpipe.study.stages.questions.ratios import Ratio, growth_factor, ratio_of_means
from qtpipe.study.stages.questions.results import Key, Score, time_rows
from qtpipe.study.stages.questions.trials import TRIALS, fit_on_trial
from qtpipe.study.stages.questions.wording import Tables, caveats


def simulated(design, rank, shots, runs=40):
    rho = qtpipe.random_state(3, rank, seed=rank)
    tables = [qtpipe.simulate(rho, design, shots, seed=run).table for run in range(runs)]
    return rho, qtpipe.Counts(design, np.array(tables))


@pytest.mark.parametrize("name", TRIALS)
@pytest.mark.parametrize("shots", [1, 1000])
def test_every_trial_gives_states(name, shots):
    fits = fit_on_trial(name, simulated(qtpipe.pauli_design(3), 2, shots, runs=5)[1])
    assert np.allclose(np.trace(fits, axis1=1, axis2=2), 1)
    assert np.linalg.eigvalsh(fits).min() > -1e-12


@pytest.mark.parametrize("name", ["scoring", "quasiNewton"])
@pytest.mark.parametrize("rank", [1, 2])
def test_steps_from_pls_come_near_the_bound(name, rank):
    rho, counts = simulated(qtpipe.pauli_design(3), rank, 10_000)
    bound = qtpipe.theory.fisher_risk(rho, counts.design, 10_000)
    risk = qtpipe.loss("frobenius", fit_on_trial(name, counts), rho).mean()
    pls = qtpipe.loss("frobenius", qtpipe.estimate(counts, "PLS").rho, rho).mean()
    assert 0.8 * bound < risk < 1.25 * bound < pls


def test_filled_pls_is_the_state_nearest_to_the_pseudo_inverse():
    design = qtpipe.pauli_design(3, settings=["XXX", "XYZ", "ZZZ", "ZZY", "YXZ"])
    counts = simulated(design, 1, 100, runs=1)[1]
    units = np.eye(64).reshape(64, 8, 8)
    basis = (units + units.mT) / 2 + 1j * (units - units.mT) / 2  # orthonormal and Hermitian
    matrix = design.probabilities(basis).reshape(64, -1).T
    shortest = np.tensordot(np.linalg.pinv(matrix) @ counts.frequencies.ravel(), basis, 1)
    (fit,) = fit_on_trial("filledPLS", counts)
    # The condition for a projection onto a convex set.
    residual = shortest - fit
    assert np.linalg.eigvalsh(residual)[-1] == pytest.approx(np.trace(residual @ fit).real)


def test_a_nearby_state_has_the_same_spectrum_and_no_impossible_outcome():
    rho = np.diag([0.5, 0.5, 0, 0, 0, 0, 0, 0]).astype(complex)[None]
    near = nearby_states(rho, np.random.default_rng(0))
    assert np.allclose(np.linalg.eigvalsh(near), np.linalg.eigvalsh(rho))
    assert ANGLE / 2 < np.linalg.norm(near - rho) < 2 * ANGLE
    assert qtpipe.pauli_design(3).probabilities(near).min() > 1e-9


@pytest.mark.parametrize(("runs", "bounds"), [(3, 3), (40, 40), (40, 10)])
def test_the_interval_of_a_ratio_covers(runs, bounds):
    rng, hits = np.random.default_rng(runs + bounds), 0
    for _ in range(1000):
        luck = rng.gamma(50, 1 / 50, runs)  # of the run's state, which both share
        ratio = ratio_of_means(2 * luck * rng.gamma(15, 1 / 15, runs), luck[:bounds])
        hits += ratio.interval[0] < 2 < ratio.interval[1]
    assert 925 < hits < 975


def test_growth_is_the_slope_of_the_logarithm():
    sizes, values = [3, 4, 6], [1.1, 1.5, 2.0]
    found = growth_factor(sizes, [Ratio(x, 0.1, 20) for x in values])
    (slope, _), covariance = np.polyfit(sizes, np.log(values), 1, w=[10] * 3, cov="unscaled")
    assert (np.log(found.value), found.spread**2) == pytest.approx((slope, covariance[0, 0]))


def page_of(question, risks, noise=0.01, scale=1000):
    """From made-up risks, by key. An estimator other than ML takes a tenth of its time."""
    rng, results = np.random.default_rng(0), {}
    for key, risk in risks.items():
        losses = risk * np.exp(noise * rng.standard_normal(30)) if risk else np.empty(0)
        seconds = 1.0 if key.estimator == "ML" else 0.1
        results[key] = Score(losses / scale, 900, seconds, reason="" if risk else "too wide")
    tables = Tables(*map(pd.DataFrame, (*question.tables(results), time_rows(results))))
    return "\n".join([*question.findings(tables), *caveats(tables.risks)])


@pytest.mark.parametrize(
    ("risk", "noise", "verdict", "aim"),
    [(1.0, 0.01, "Yes", "met"), (1.5, 0.01, "No,", "missed"), (1.1, 0.3, "Undecided", "")],
)
def test_the_verdicts_follow_the_numbers(risk, noise, verdict, aim):
    own = {"PLS": risk, "scoring": risk, "ML": 1.0, "Fisher": 1.0, "posGLS": None}
    risks = {Key("random", 1, n, 3**n, name): x for n in (2, 3) for name, x in own.items()}
    page = page_of(optimality, risks, noise)
    assert page.startswith(f"**{verdict}")
    assert f"scoring {aim}" in page
    assert "posGLS is missing in 2 cells: too wide." in page


def test_the_fewest_settings_must_be_enough_at_every_greater_number():
    curve = {3: 1.1, 5: 1.5, 7: 1.15, 9: 1.0}
    risks = {Key("random", 1, 2, number, "ML"): x for number, x in curve.items()}
    assert "Of the 9 settings, ML needs 7 at rank 1" in page_of(incomplete, risks)
    assert "ML needs more shots" in page_of(incomplete, risks, scale=5)


def test_a_bound_as_large_as_the_state_confirms_nothing():
    risks = {Key("random", 4, 3, 27, name): 1.0 for name in ("PLS", "ML", "Fisher")}
    assert page_of(optimality, risks, scale=3).startswith("**Undecided")


def test_scoring_lets_some_runs_finish_before_others():
    counts = qtpipe.simulate([0.6, 0.8], qtpipe.pauli_design(1), 20, runs=200, seed=1)
    fits = fit_on_trial("scoring", counts)
    alone = [fit_on_trial("scoring", qtpipe.Counts(counts.design, x[None])) for x in counts.table]
    assert np.allclose(fits, np.concatenate(alone))


@pytest.mark.parametrize(
    ("question", "change", "message"),
    [
        ("optimality", {"ranks": [3]}, "must be powers of 2"),
        ("optimality", {"qubits": [1]}, "rank 4 is impossible"),
        ("optimality", {"runs": 1000}, "holds at most"),
        ("incomplete", {"ranks": [32]}, "below the dimension"),
        ("incomplete", {"settings": [300]}, "below all 243"),
        ("incomplete", {"total_shots": 100}, "one for each setting"),
        ("incomplete", {"estimators": ["newton"]}, "unknown estimator 'newton'"),
    ],
)
def test_a_bad_section_is_named(question, change, message):
    section = {question: DEFAULTS["questions"][question] | change}
    with pytest.raises(qtpipe.InputError, match=f"questions.{question}.*{message}"):
        load_config(DEFAULTS | {"questions": section})
