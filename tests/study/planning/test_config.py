from copy import deepcopy

import pytest
import yaml
from projects import DEFAULTS, ROOT
from snakemake.utils import update_config

import qtpipe
from qtpipe import InputError
from qtpipe.study.planning.config import load_config
from qtpipe.study.planning.location import ignores_case
from qtpipe.study.planning.risk_figures import risk_figures
from qtpipe.study.planning.sweep import Sweep


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shot": [5]}, "unknown key 'shot'; did you mean 'shots'"),
        ({"solver": DEFAULTS["solver"] | {"tolerence": 1}}, "solver: unknown key 'tolerence'"),
        ({"estimators": ["LS", "MLE"]}, "estimators: .*did you mean 'ML'"),
        ({"ranks": [9]}, "ranks: 9 is impossible with 3 qubits; use ranks up to 8"),
        ({"ranks": [0]}, "ranks: must be a whole number of at least 1"),
        ({"designs": ["random10"]}, "designs: .*use random17 or more"),
        ({"designs": ["random"]}, "designs: unknown design"),
        ({"qubits": [30]}, "qubits: must be a whole number from 1 to 12"),
        ({"qubits": [6]}, "qubits: uML stops at 5"),
        ({"runs": 10**6}, "runs: .*at most"),
        ({"shots": [2]}, "shots: TLS and TGLS need at least 5"),
        ({"losses": []}, "losses: list at least one"),
        ({"losses": ["bures"], "estimators": ["LS"]}, "losses: none is defined"),
        ({"datasets": {"../x": "a.csv"}}, "datasets: the name"),
        (
            {"datasets": {"a": {"file": "a.csv", "target": 1}}},
            "datasets.a.target: put this in quotes",
        ),
    ],
)
def test_a_fault_names_its_key_and_remedy(change, message):
    with pytest.raises(InputError, match=message):
        load_config(DEFAULTS | change)


def test_loose_spellings_are_normalised():
    change = {"qubits": 2, "shots": ["1e3", 1000], "estimators": ["ml"], "datasets": ["x/a b.csv"]}
    config = load_config(DEFAULTS | change | {"solver": DEFAULTS["solver"] | {"tolerance": "1e-6"}})
    assert (config.qubits, config.shots, config.estimators) == ([2], [1000], ["ML"])
    assert (config.solver.tolerance, config.datasets["a_b"].file) == (1e-6, "x/a b.csv")


def test_the_large_preset_is_valid():
    assert load_config(
        DEFAULTS | yaml.safe_load((ROOT / "config/large.yaml").read_text())
    ).qubits == [5, 6]


def panels(figure):
    return sorted({(cell.qubits, cell.design, cell.shots) for cell in figure.cells})


def test_the_papers_figures_have_its_panels_and_estimators():
    figures = risk_figures(
        Sweep(load_config(DEFAULTS | {"estimators": [*DEFAULTS["estimators"], "rankML"]}))
    )
    assert panels(figures["bures_random"]) == [(4, "random100", 100), (4, "random100", 1000)]
    assert panels(figures["trace_random"]) == [(4, "random100", 100), (4, "random200", 1000)]
    assert figures["frobenius_pauli"].estimators == DEFAULTS["estimators"]
    assert "LS" not in figures["hellinger_pauli"].estimators


def test_any_sweep_shows_all_its_cells():
    figures = risk_figures(
        Sweep(load_config(DEFAULTS | {"qubits": [1, 2], "designs": ["mub"], "shots": [7]}))
    )
    assert panels(figures["trace_mub"]) == [(2, "mub", 7)]
    assert panels(figures["sweep/trace_n1"]) == [(1, "mub", 7)]


def test_the_conda_file_follows_the_pins():
    import tomllib

    pins = {
        line.split(" ;")[0]
        for line in (ROOT / "constraints.txt").read_text().splitlines()
        if ">= '3.12'" not in line
    }
    listed = yaml.safe_load((ROOT / "workflow/envs/qtpipe.yaml").read_text())["dependencies"][-1][
        "pip"
    ]
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert {x.replace("[parser]", "") for x in listed} <= pins  # a constraint has no extras
    assert {x.split("==")[0] for x in listed} == {x.split(">")[0] for x in required} - {
        "snakemake[reports]"
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"states": {"a": {"kind": "gzh"}}}, "states.a.kind: .*did you mean 'ghz'"),
        ({"states": {"a": {"kind": "ghz", "noise": {"white": 2}}}}, "states.a.noise.white"),
        ({"states": {"a": {"kind": "w", "rank": 2}}}, "takes no rank"),
        ({"states": {"a": {"kind": "spectrum", "rank": 9}}}, "states.a: rank 9 is impossible"),
        ({"ranks": "none"}, "or name some states"),
        ({"designs": ["pauli30"]}, "3 qubits have only 27"),
        ({"measurements": {"mub": {}}}, "is taken"),
        ({"measurements": {"a": {"kind": "mub", "file": "a.npz"}}}, "measurements.a: .*not both"),
        ({"measurements": {"a": {"modelled": False}}}, "no readout is given"),
        ({"plugins": {"estimators": {"ml": "a.py"}}}, "is taken"),
    ],
)
def test_a_fault_names_its_key(change, message):
    with pytest.raises(qtpipe.InputError, match=message):
        load_config(DEFAULTS | change)


@pytest.mark.parametrize(("preset", "states"), [("noisy", 11), ("awkward", 8)])
def test_the_presets_with_states_are_valid(preset, states):
    merged = deepcopy(DEFAULTS)
    update_config(merged, yaml.safe_load((ROOT / f"config/{preset}.yaml").read_text()))
    assert len(load_config(merged).states) == states


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shots": 0}, "shots: it must be a whole number from 1 to"),
        ({"shots": True}, "shots: Input should be a valid integer"),
        ({"confidence": 2}, "a.confidence: must lie strictly between 0 and 1"),
        ({"bit_order": "middle"}, "bit_order: unknown value 'middle'"),
        ({"by": False}, "datasets.a.by"),
        ({"readout_qubits": 0.5}, "datasets.a.readout_qubits"),
        ({"tolerance": 1}, "unknown key 'tolerance'; use file, "),
    ],
)
def test_a_data_set_gets_the_checks_of_the_command(keys, message):
    with pytest.raises(InputError, match=message):
        load_config(DEFAULTS | {"datasets": {"a": {"file": "a.csv"} | keys}})


def test_a_data_sets_keys_take_yamls_own_types():
    keys = {"by": ["007"], "bits": [0, 1.0], "postselect": {2: True}, "shots": "1e3", "pool": "no"}
    found = load_config(DEFAULTS | {"datasets": {"a": {"file": "a.csv"} | keys}}).datasets["a"]
    assert [getattr(found, key) for key in keys] == [["007"], [0, 1], {2: 1}, 1000, False]


def test_names_that_differ_in_case_are_refused_where_the_disk_ignores_it(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    config = DEFAULTS | {"states": {"W": {"kind": "w"}, "w": {"kind": "ghz"}}}
    (tmp_path / "a").touch()
    assert ignores_case() == (tmp_path / "A").exists()
    monkeypatch.setattr("qtpipe.study.planning.config.ignores_case", lambda: False)
    assert len(load_config(config).states) == 2
    monkeypatch.setattr("qtpipe.study.planning.config.ignores_case", lambda: True)
    with pytest.raises(InputError, match="'W' and 'w' would share their files"):
        load_config(config)
