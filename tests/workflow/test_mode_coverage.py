import json
import shutil

import numpy as np
import pandas as pd
import pytest
from projects import DEFAULTS, ROOT, Project

import qtpipe
from qtpipe.study.planning.config import load_config
from qtpipe.study.stages.mode_scores import score_modes
from qtpipe.study.stages.mode_table import summarise_mode

EXPERIMENTS = DEFAULTS["modes"]["experiments"]
SIZES = {"states": ["binomial:+"], "transmissions": [0.9], "data_sets": 2}
SIZES |= {"experiments": {name: None for name in EXPERIMENTS if name != "parity"}}


def test_a_tiny_grid_and_a_data_set_with_its_vacuum_trace(tmp_path):
    shutil.copy(ROOT / "examples/photon_homodyne.csv", tmp_path)
    trace = np.random.default_rng(1).normal(0, 0.5**0.5, 20_000)
    np.savetxt(tmp_path / "vacuum.txt", trace)
    entry = {"file": "photon_homodyne.csv", "mode": True, "vacuum": "vacuum.txt"}
    config = {
        "modes": SIZES,
        "datasets": {"light": entry | {"efficiency": 0.85, "target": "fock:1"}},
    }
    project = Project(tmp_path)
    project.run("mode_coverage", "datasets", **config)
    (row,) = (
        pd.read_csv(tmp_path / "results/modes/coverage.csv")
        .query("quantity == 'fidelity'")
        .itertuples()
    )
    assert (row.experiment, row.state, row.data_sets) == ("parity", "binomial:+", 2)
    assert abs(row.bias) < row.width < 0.1
    assert (tmp_path / "results/modes/coverage.png").stat().st_size > 10_000
    found = json.loads((tmp_path / "results/datasets/light/estimates.json").read_bytes())
    assert found["fidelity"]["value"] == pytest.approx(0.9, abs=0.04)
    np.savetxt(tmp_path / "vacuum.txt", trace[1:])
    assert "datasets/light/report.html" in project.pending("datasets", **config)


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_each_default_experiment_is_simulated_as_it_is_read(name):
    experiment = load_config(DEFAULTS).modes.experiments[name].model_dump()
    row, *_ = summarise_mode(score_modes("fock:1", 0.8, experiment, [1]))
    assert abs(row["bias"]) < row["width"] < 0.25 and not row["warned"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"states": ["ghz"]}, "unknown state"),
        ({"experiments": {"x": {"kind": "parity", "shots": 9, "efficiency": 0.5}}}, "no effect"),
    ],
)
def test_a_wrong_section(changes, cause):
    with pytest.raises(qtpipe.InputError, match=cause):
        load_config(DEFAULTS | {"modes": DEFAULTS["modes"] | changes})
