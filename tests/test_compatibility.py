"""Promises that outlive a release. Additions may extend these lists; nothing may leave them."""

import dataclasses
import inspect
import json

import h5py
import numpy as np
import pytest
from projects import DATA, ROOT

import qtpipe
from qtpipe.cli.main import build_parser
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.data.dataset import DataSet
from qtpipe.data.readers.layout.keys import LAYOUT_OPTIONS
from qtpipe.data.readers.layout.roles import MODE_ROLES, ROLES
from qtpipe.data.storage import hdf5
from qtpipe.show.reports.page import report_files
from qtpipe.show.reports.text import as_text
from qtpipe.study.planning.config import Config
from qtpipe.study.planning.sections.coverage import Coverage
from qtpipe.study.planning.sections.datasets import Dataset
from qtpipe.study.planning.sections.figures import FigureStyle
from qtpipe.study.planning.sections.modes import ModeExperiment, Modes
from qtpipe.study.planning.sections.processes import Processes
from qtpipe.study.planning.sections.questions import Chains, Incomplete, Optimality, Questions
from qtpipe.study.planning.sections.repeated_gates import GateFaults, RepeatedGates
from qtpipe.study.planning.sections.sweep import Measurement, Plugin, Plugins, Solver, State
from qtpipe.study.planning.sections.theory import Covariant, Theory
from qtpipe.study.stages.coverage import coverage_rows
from qtpipe.study.stages.gate_table import gate_rows
from qtpipe.study.stages.mode_table import mode_rows
from qtpipe.study.stages.result_tables import risk_rows
from qtpipe.subjects.stored import load_report

STORED = DATA / "format_1"


def signature(function):
    def plain(parameter):
        default = (
            "..."
            if callable(parameter.default) and parameter.default is not parameter.empty
            else parameter.default
        )
        return parameter.replace(annotation=parameter.empty, default=default)

    return str(
        inspect.Signature([plain(p) for p in inspect.signature(function).parameters.values()])
    )


def public_interface():
    lines = []
    for module in (qtpipe, qtpipe.theory):
        for name in module.__all__:
            item = getattr(module, name)
            called = inspect.isfunction(item) or item is qtpipe.Counts
            lines.append(f"{module.__name__}.{name}{signature(item) if called else ''}")
    lines += [f"Fit.{field.name}" for field in dataclasses.fields(qtpipe.Fit)]
    lines += [f"method {name}" for name in ESTIMATORS]
    lines += [f"layout {key}" for key in LAYOUT_OPTIONS]
    lines += [f"role {role}" for role in {*ROLES, *MODE_ROLES}]
    for command, parser in build_parser()._subparsers._group_actions[0].choices.items():
        lines += [
            f"qtpipe {command} {action.option_strings[-1]}"
            for action in parser._actions
            if action.option_strings
        ]
    for section in (
        Config,
        Solver,
        Theory,
        Covariant,
        Dataset,
        State,
        Measurement,
        Plugins,
        Plugin,
        FigureStyle,
        Coverage,
        Processes,
        RepeatedGates,
        GateFaults,
        Modes,
        ModeExperiment,
        Questions,
        Optimality,
        Incomplete,
        Chains,
    ):
        lines += [f"config {section.__name__}.{key}" for key in section.model_fields]
    lines += [f"DataSet.{x.name}" for x in dataclasses.fields(DataSet) if x.name[0] != "_"]
    return lines


def test_public_names_signatures_flags_and_keys():
    pinned = (DATA / "public_interface.txt").read_text().splitlines()
    assert sorted(public_interface()) == sorted(pinned)


def test_public_attributes():
    counts = qtpipe.simulate([1, 0], qtpipe.pauli_design(1), 10, seed=1)
    design = counts.design
    assert (design.dimension, design.settings, design.outcomes) == (2, 3, 2)
    assert (
        design.probabilities(np.eye(2) / 2).shape == counts.table.shape == counts.frequencies.shape
    )
    assert counts.shots.tolist() == [10, 10, 10]
    assert issubclass(qtpipe.InputError, ValueError)


KINDS = {
    "state": {"rho"},
    "counts": {"batches", "settings"},
    "counts_bases": {"batches", "bases"},
    "estimate": {"rho", "gap", "converged", "iterations"},
    "estimate_thresholded": {"rho", "eigenvectors", "spectrum_frobenius", "spectrum_bures"},
    "thresholds": {"frobenius", "trace", "operator", "bures", "hellinger"},
    "losses": {"frobenius", "bures", "gap", "converged", "settings"},
    "prediction": {"frobenius", "runs", "settings"},
    "covariant": {"LS_frobenius", "PLS_bures", "noise_spectrum"},
    "geometry": {"methods", "points", "objectives", "levels"},
    "counts_local": {"batches", "local_effects", "readout"},
    "counts_process": {"batches", "settings", "inputs"},
    "redrawn": {"batches", "settings"},
    "state_per_run": {"rho"},
    "estimate_tuned": {"rho", "rho_bures"},
    "losses_family": {"frobenius", "rank"},
    "declined": {"reason"},
    "coverage": {"ML.purity", "ML.spectrum", "p_value"},
    "coverage_process": {"ML.transfer", "ML.unbiased_fidelity", "p_value"},
    "estimate_process": {"rho", "gap", "converged", "iterations"},
    "state_gate": {"rho"},
    "modes": {
        "fidelity",
        "photon_numbers",
        "levels",
        "ml_fidelity",
        "p_value",
        "warnings",
        "seeds",
    },
    "chain": {"site0", "site2", "qubits"},
    "repeats": {"fidelity", "leakage", "cramer_rao", "p_value", "consistent", "warnings", "seeds"},
}


@pytest.mark.parametrize("name", KINDS)
def test_format_1_opens_whole(name):
    record = hdf5.read(STORED / f"{name}.h5", name.split("_")[0])
    assert record.arrays.keys() >= KINDS[name]
    with h5py.File(STORED / f"{name}.h5") as file:
        assert file.attrs["format_version"] == 1
        assert record.parameters == json.loads(file.attrs["parameters"])
        for key in file:
            np.testing.assert_array_equal(record[key], file[key][()])


def test_format_1_still_means_the_same():
    rho = qtpipe.read_state(STORED / "state.h5")
    fit = qtpipe.estimate(qtpipe.read_counts(STORED / "counts.h5"), "ML")
    assert np.allclose(fit.rho, hdf5.read(STORED / "estimate.h5", "estimate")["rho"], atol=0.01)
    (row,) = risk_rows([hdf5.read(STORED / "losses.h5", "losses")], ["trace"])
    assert row["mean"] == pytest.approx(qtpipe.loss("trace", fit.rho, rho).mean(), abs=0.01)
    other = qtpipe.estimate(qtpipe.read_counts(STORED / "counts_bases.h5"), "ML")
    assert qtpipe.loss("frobenius", other.rho, rho).max() < 0.1


def test_a_stored_chain_is_the_same_state():
    with h5py.File(STORED / "chain.h5"):  # as a user may have it open
        chain = qtpipe.read_chain(STORED / "chain.h5")
    assert chain.qubits == [0, 1, 2] and chain.expectation("X0 Z1") == pytest.approx(0.98, abs=0.02)


def test_stored_reports_still_draw():
    for name in ("report_1.0.json", "report_1.1.json", "series_1.1.json"):
        assert (
            b"Purity"
            in report_files(load_report(json.loads((STORED / name).read_text())))["report.html"]
        )
    local = qtpipe.read_counts(STORED / "counts_local.h5")
    assert "readout error" in local.design.describe()
    process = json.loads((STORED / "process_1.2.json").read_text())
    assert b"Average gate fidelity" in report_files(load_report(process))["report.html"]
    stored = qtpipe.read_counts(STORED / "counts_process.h5", process=True)
    assert np.abs(qtpipe.estimate(stored).choi - qtpipe.choi_matrix("s,h")).max() < 0.1


def test_coverage_is_summarised_with_and_without_the_errors_of_ml():
    for name, has_ratio in (("coverage", False), ("coverage_process", True)):
        rows = coverage_rows([hdf5.read(STORED / f"{name}.h5", "coverage")])
        row = next(row for row in rows if row["quantity"].endswith("fidelity"))
        assert (row["width"] > 0, np.isfinite(row["width_ratio"])) == (True, has_ratio)


def test_the_stored_scores_of_a_repeated_gate_are_summarised():
    row, *_ = gate_rows([hdf5.read(STORED / "repeats.h5", "repeats")])
    assert (row["quantity"], row["fault"], row["data_sets"]) == ("fidelity", "leakage", 2)
    assert abs(row["bias"]) < row["width"] < 0.1


def test_the_stored_scores_of_a_mode_are_summarised():
    row, *_ = mode_rows([hdf5.read(STORED / "modes.h5", "modes")])
    assert (row["quantity"], row["state"], row["data_sets"]) == ("fidelity", "fock:1", 3)
    assert abs(row["bias"]) < row["width"] < 0.1


def keys_in(value, path=()):
    if isinstance(value, dict):
        return {path}.union(*(keys_in(x, (*path, key)) for key, x in value.items()))
    return {path} | (keys_in(value[0], path) if isinstance(value, list) and value else set())


@pytest.mark.parametrize(
    ("name", "command", "shown"),
    [
        (
            "report_1.2",
            "estimate bell_readout.json --target bell --readout 0.02,0.05 --randomised "
            "--observable ZZ --bootstrap 10",
            "Purity, unbiased",
        ),
        ("gate_1.2", "process cnot.csv --target cnot --bootstrap 10", "Average gate fidelity"),
        ("wide_1.2", "estimate pairs.npz --observable Z0Z1", "Z0Z1"),
        ("marginals_1.2", "estimate ghz.csv --marginals 2 --bootstrap 0", "Concurrence"),
        ("mode_1.3", "mode photon_homodyne.csv --efficiency 0.85 --target fock:1", "Squeezing"),
        ("repeats_1.3", "process cz_repeats.csv --repeats repeats --target cz", "Coherent"),
        (
            "chain_1.3",
            "estimate chain.npz --chain --bits 0,1,2 --target 000 --bond 2 --bootstrap 10",
            "Fidelity, from the model",
        ),
    ],
)
def test_a_stored_report_still_prints_and_its_command_still_gives_its_keys(
    cli_json, monkeypatch, name, command, shown
):
    monkeypatch.chdir(ROOT / "examples")
    stored = json.loads((STORED / f"{name}.json").read_bytes())
    assert shown in as_text(load_report(stored))
    assert keys_in(stored) <= keys_in(cli_json(*command.split()))


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.name)
def test_a_stored_report_loses_nothing_as_a_typed_result(path):
    def holds(whole, part):
        if isinstance(part, dict):
            return all(key in whole and holds(whole[key], x) for key, x in part.items())
        if isinstance(part, list):
            return len(whole) == len(part) and all(map(holds, whole, part))
        return whole == part

    stored = json.loads(path.read_bytes())
    assert holds(load_report(stored).to_json(), stored)


def test_pickles_find_a_fit_and_a_report_where_they_always_were():
    counts = qtpipe.simulate([1, 0], qtpipe.pauli_design(1), 10, seed=1)
    kinds = type(qtpipe.estimate(counts)), type(qtpipe.analyse(counts, bootstrap=0))
    homes = [f"{x.__module__}.{x.__name__}" for x in kinds]
    assert homes == ["qtpipe.estimation.Fit", "qtpipe.notebook.Report"]
