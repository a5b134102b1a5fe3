"""The theory stages and the requests to a scheduler, without Snakemake."""

import numpy as np
import pytest

from qtpipe.study.stages import paper_check
from qtpipe.study.stages.geometry import METHODS, geometry_example


def test_geometry_puts_each_estimator_where_its_metric_says():
    example = geometry_example(20, seed=1)
    points = dict(zip(METHODS, example["points"], strict=True))
    for name, point in points.items():
        assert (
            np.hypot(*point) > 1.01
            if name in ("LS", "GLS", "uML")
            else np.hypot(*point) == pytest.approx(1, abs=1e-5)
        )
    assert np.allclose(points["PLS"], points["LS"] / np.hypot(*points["LS"]))
    states = np.hypot(*np.meshgrid(*example["axes"])) <= 1
    for values, level in zip(example["objectives"], example["levels"], strict=True):
        assert np.nanmin(values) < level <= np.nanmin(values[states])


def test_paper_check_tells_agreement_from_disagreement():
    quote = paper_check.QUOTES[0]
    runs = 0.0225 + 0.0002 * np.linspace(-1, 1, 10)
    assert paper_check._agrees(quote, runs, 0.0226)
    assert not paper_check._agrees(quote, runs + 0.001, 0.0226)
    formula = quote._replace(kind="formula")
    assert paper_check._agrees(formula, runs, 0.02254)
    assert not paper_check._agrees(formula, runs, 0.0228)
