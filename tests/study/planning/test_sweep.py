"""What the lists of a config come to, before any job runs."""

import json
from types import SimpleNamespace

import pytest
import yaml
from projects import DEFAULTS, ROOT, TINY

from qtpipe import InputError
from qtpipe.study.planning.config import doubts_on, load_config
from qtpipe.study.planning.figures import FigurePlan
from qtpipe.study.planning.plan import Plan
from qtpipe.study.planning.risk_figures import risk_figures

BASE = DEFAULTS | {key: x for key, x in TINY.items() if key != "theory"}
FILE = "example:bayes.py"
SWEPT = {
    "states": {"a": {"kind": "spectrum", "rank": [1, "d"], "noise": {"white": [0, "1e-2", 0.0]}}},
    "measurements": {"few": {"settings": [4, 8], "readout": [[0.1], "0.1,0.2"], "redraw": True}},
    "designs": ["few"],
    "plugins": {"estimators": {"mine": {"file": FILE, "params": {"w": ["1e-3", "x"], "v": 1}}}},
    "params": {"hedgedml": {"beta": [0.1, 1]}},
    "estimators": ["mine", "hedgedML"],
}


def planned(**keys):
    return Plan(load_config(BASE | keys), ROOT)


def test_lists_are_crossed_and_single_values_are_passed_on():
    plan = planned(**SWEPT, baseline="hedgedml")
    sweep = plan.sweep
    assert list(sweep.states) == [f"a@rank~{r}@white~{p}" for r in "1d" for p in (0.0, 0.01)]
    assert sweep.estimators == ["mine@w~0.001", "mine@w~x", "hedgedML@beta~0.1", "hedgedML@beta~1"]
    assert plan.inputs.plugin("estimators", "mine@w~0.001")["params"] == {"w": 0.001, "v": 1}
    assert [(x["kind"], x["readout"][0][1]) for x in map(plan.inputs.design, sweep.designs)] == [
        (kind, down) for kind in ("pauli4", "pauli8") for down in (0.1, 0.2)
    ]
    assert sweep.baseline == "hedgedML@beta~0.1"
    assert load_config(yaml.safe_load(plan.config_text())) == plan.config


def test_each_swept_key_has_a_figure_of_the_cells_that_have_it():
    figures = risk_figures(planned(**SWEPT).sweep)
    against = {name.partition("_")[2]: x for name, x in figures.items() if "against/f" in name}
    assert set(against) == {"rank", "white", "settings", "readout", "w", "beta"}
    assert {cell.state[0] for cell in against["white"].cells} == {"a"}
    assert len({cell.design for cell in against["settings"].cells}) == 4


def figure_job(name, **keys):
    return json.loads(FigurePlan(planned(**keys)).job(SimpleNamespace(figure=name)))


def test_designs_share_a_curve_if_they_differ_in_their_settings_alone():
    designs = ["pauli4", "pauli", "local9", "local20", "mub"]
    labels = figure_job("against/frobenius_settings", designs=designs)["labels"]
    assert labels.keys() == set(designs[:4])
    assert labels["pauli4"] == labels["pauli"] != labels["local9"] == labels["local20"]


@pytest.mark.parametrize(
    ("kind", "redraw", "drawn"),
    [("ghz", False, "design"), ("bures", False, "state and design"), ("bures", True, None)],
)
def test_a_figure_says_which_draws_serve_all_runs(kind, redraw, drawn):
    keys = {"ranks": "none", "states": {"a": {"kind": kind, "redraw": redraw}}, "designs": ["few"]}
    keys["measurements"] = {"few": {"kind": "pauli4", "redraw": redraw}}
    notes = figure_job("states_frobenius", **keys)["notes"]
    expected = [f"One draw of each random {drawn} serves all runs"] if drawn else []
    assert [note.partition(",")[0] for note in notes] == expected


def test_two_bare_numbers_stay_a_readouts_two_errors_with_a_warning():
    keys = {"measurements": {"a": {"readout": [0.1, 0.2]}}, "designs": ["a"]}
    assert planned(**keys).inputs.design("a")["readout"] == [[0.9, 0.2], [0.1, 0.8]]
    assert "[[0.1], [0.2]] to sweep" in next(doubts_on(keys))
    assert not list(doubts_on(SWEPT))


def mine(**params):
    return {"plugins": {"estimators": {"mine": {"file": FILE, "params": params}}}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            mine(**{key: [*range(1000)] for key in "abcd"}) | {"estimators": ["mine"]},
            "about 2,000,000,000,002 jobs",
        ),
        (mine(**{key: [*range(1000)] for key in "abcd"}), "mine has 1,000,000,000,000 variants"),
        ({"max_jobs": 7}, "about 8 jobs: .*raise max_jobs"),
        (mine(a=[]), "mine.params: list at least one"),
        (mine(a=[float("nan")]), "a must hold finite numbers"),
        (mine(a=["x" * 200]), "too long a name"),
        ({"params": {"ML": {"beta": 1}}}, "params: ML has no beta; it takes tolerance"),
        ({"params": {"TLS": {"threshold": [0.1, 2]}}}, "TLS: threshold must lie between"),
        ({"baseline": "PLS"}, "baseline: unknown listed estimator 'PLS'"),
        ({"total_shots": 8}, "8 leaves some of the 9 settings of pauli at 2 qubits without"),
        ({"states": {"a": {"kind": "w", "noise": {"white": [0, 2]}}}}, "states.a.noise.white"),
        ({"states": {"a": {"kind": "w", "params": {"x": 1}}}}, "no .py file"),
        ({"states": {"a": {"kind": "stabiliser", "rank": [2, 3]}}}, "states.a: .*3"),
        (
            {"states": {"a": {"file": FILE, "params": {"white": [1]}, "noise": {"white": [0]}}}},
            "two lists",
        ),
        ({"measurements": {"a": {"redraw": True}}}, "redraw is for random designs"),
        ({"measurements": {"a": {"kind": "mub", "settings": 3}}}, "settings needs the kind"),
        ({"measurements": {"a": {"settings": [9, 10]}}, "designs": ["a"]}, "have only 9"),
        ({"figures": {"captions": {"frobenius_paul": ""}}}, "did you mean 'frobenius_pauli'"),
    ],
)
def test_a_faulty_sweep_is_refused_with_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        FigurePlan(planned(**change))
