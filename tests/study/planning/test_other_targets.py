"""Plug-ins and swept values in the plans of `coverage`, `processes` and `datasets`."""

import json
from copy import deepcopy
from types import SimpleNamespace

import pytest
from projects import DEFAULTS, ROOT
from snakemake.utils import update_config

import qtpipe
from qtpipe.study.planning.config import load_config
from qtpipe.study.planning.coverage import CoveragePlan
from qtpipe.study.planning.datasets import DatasetPlan
from qtpipe.study.planning.plan import Plan
from qtpipe.study.planning.processes import ProcessPlan

OWN = {
    "plugins": {"estimators": {"mine": {"file": "example:bayes.py", "params": {"w": [1, 2]}}}},
    "states": {"a": {"kind": "ghz"}},
    "measurements": {"drift": {"simulator": {"file": "example:drift.py"}}},
    "coverage": {"qubits": [1], "shots": [10]},
    "processes": {"qubits": [1], "shots": [10], "gates": ["qft"], "noises": ["damped"]},
}


def plan(**changes):
    config = deepcopy(DEFAULTS)
    for layer in (OWN, changes):
        update_config(config, deepcopy(layer))
    return Plan(load_config(config), ROOT)


def test_coverage_has_a_job_for_each_variant():
    given = plan(
        coverage={"methods": ["ML", "hedgedml", "MINE"], "designs": ["few"]},
        measurements={"few": {"kind": "local", "settings": [4, 5]}},
        params={"hedgedML": {"beta": [0.1]}},
    )
    assert CoveragePlan(given).files(None) == [
        f"results/coverage/n1_s-a_few@settings~{settings}_m10{method}.h5"
        for settings in (4, 5)
        for method in ("", "/hedgedML@beta~0.1", "/mine@w~1", "/mine@w~2")
    ]


def test_only_a_plugins_own_job_holds_its_checksum():
    coverage = CoveragePlan(plan(coverage={"methods": ["mine"]}))
    wildcards = SimpleNamespace(cell="n1_s-a_pauli_m10", estimator="mine@w~1")
    checksum = json.loads(coverage.method_job(wildcards))["plugin"]["checksum"]
    assert checksum not in coverage.job(wildcards)


def test_processes_try_the_plugins_of_the_main_sweep():
    def fitted(**changes):
        files = ProcessPlan(plan(**changes)).loss_files(None)
        return [path.rpartition("/")[2].removesuffix(".h5") for path in files]

    assert fitted() == ["LS", "PLS", "ML"]
    assert fitted(estimators=["mine"]) == ["LS", "PLS", "ML", "mine@w~1", "mine@w~2"]
    assert fitted(estimators=["mine"], processes={"estimators": ["ML"]}) == ["ML"]
    wildcards = SimpleNamespace(cell="n1_s-qft-damped_pauli_m10", estimator="mine@w~2")
    for listed in (None, ["mine"]):
        processes = ProcessPlan(plan(estimators=["mine"], processes={"estimators": listed}))
        job = json.loads(processes.method_job(wildcards))
        assert (job["unasked"], job["plugin"]["params"]) == (not listed, {"w": 2})


def test_a_data_set_gets_ml_beside_a_plugin():
    datasets = DatasetPlan(plan(datasets={"a": {"file": "example:ghz.csv", "methods": "mine"}}))
    job = json.loads(datasets.job(SimpleNamespace(dataset="a", part="all")))
    assert job["methods"] == ["ML"]
    assert [x["plugin"]["params"] for x in job["guests"]] == [{"w": 1}, {"w": 2}]


@pytest.mark.parametrize(
    ("kind", "changes", "message"),
    [
        (ProcessPlan, {"processes": {"design": "drift"}}, "drift has a simulator"),
        (ProcessPlan, {"processes": {"estimators": ["cvML"]}}, r"processes\.estimators: unknown"),
        (CoveragePlan, {"coverage": {"methods": ["mien"]}}, "did you mean 'mine'"),
        (CoveragePlan, {"coverage": {"designs": ["drifts"]}}, r"coverage\.designs: "),
        (CoveragePlan, {"coverage": {"shots": [*range(1, 60_000)]}}, "raise max_jobs"),
    ],
)
def test_refusals(kind, changes, message):
    with pytest.raises((qtpipe.InputError, SystemExit), match=message):
        kind(plan(**changes)).check(None)


def test_a_figure_of_coverage_names_the_designs_that_break_the_model():
    def notes(designs):
        return json.loads(CoveragePlan(plan(coverage={"designs": designs})).summary_job(None))[
            "notes"
        ]

    assert "cells of drift have a simulator" in notes(["pauli", "drift"])[-1]
    assert not notes(["pauli"])
