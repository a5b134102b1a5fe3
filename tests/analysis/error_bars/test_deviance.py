import numpy as np
from numpy.testing import assert_allclose
from scipy.stats import power_divergence

import qtpipe
from qtpipe.analysis.error_bars.deviance import deviance


def test_the_deviance_of_a_large_table_is_the_g_statistic():
    design = qtpipe.pauli_design(6)
    states = np.array([qtpipe.named_state("ghz", 6, noise=x) for x in (0.1, 0.3)])
    counts = qtpipe.simulate(states[0], design, 30 + np.arange(design.settings), 2, seed=1)
    for rho in (states, states[1]):
        means = design.probabilities(rho) * counts.shots[..., None]
        statistics = power_divergence(counts.table, means, axis=-1, lambda_=0).statistic
        assert_allclose(deviance(counts, rho), statistics.sum(axis=-1), rtol=1e-10)
