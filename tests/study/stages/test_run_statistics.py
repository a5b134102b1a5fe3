import numpy as np
import pytest
from scipy import stats

from qtpipe.study.stages.run_statistics import mean_of, slope_of


def test_a_mean_has_students_interval():
    values = np.random.default_rng(1).exponential(size=7)
    assert mean_of(values)[2:] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    assert np.isnan(mean_of(values[:1])[1:]).all()


@pytest.mark.parametrize("shared", [0, 1], ids=["own states", "shared states"])
def test_a_slopes_error_is_its_spread_over_studies(shared):
    rng, samples = np.random.default_rng(2), np.array([1e2, 1e3, 1e5])
    states = rng.lognormal(0, 0.7 * shared, (600, 1, 50))
    studies = states * rng.gamma(4, size=(600, 3, 50)) / samples[:, None] ** 0.5
    slopes, errors, lows, highs = np.array([slope_of(samples, x) for x in studies]).T
    assert slopes.mean() == pytest.approx(-0.5, abs=0.003)
    assert errors.mean() == pytest.approx(slopes.std(), rel=0.1)
    assert 0.92 < np.mean((lows < -0.5) & (highs > -0.5)) < 0.98
