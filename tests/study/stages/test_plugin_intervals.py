"""A plug-in's own intervals: their form, their coverage, and their place in a report."""

import json

import numpy as np
import pytest
from projects import ROOT

import qtpipe
from qtpipe.data.storage.hdf5 import Record
from qtpipe.reporting import analyse_files
from qtpipe.study.stages.coverage import coverage_rows, report_scores, score_data_set, stacked
from qtpipe.study.stages.method_coverage import method_scores
from qtpipe.study.stages.plugin_guests import PluginGuest
from qtpipe.study.stages.simulations import simulations

pytestmark = pytest.mark.usefixtures("own_imports")
CELL = {
    "cell": "n1_s-any_pauli_m200",
    "family": {"kind": "hilbert_schmidt", "redraw": True},
    "design": {"kind": "pauli"},
    "runs": 6,
    "bootstrap": 10,
    "seed": 1,
}
ML = "qtpipe.estimate(counts).rho"
# Simple enough that the test can work out which of them cover.
AROUND_ML = f"{{x: (y - 0.02, y + 0.02) for x, y in quantities({ML}).items()}}"


@pytest.fixture
def plugin(write):
    def make(fit=ML, intervals=None, arguments="counts, quantities"):
        text = f"import numpy as np, qtpipe\ndef fit(counts):\n    return {fit}\n"
        text += f"def intervals({arguments}):\n    return {intervals}\n" if intervals else ""
        return {"name": "mine", "file": write(text, "mine.py"), "checksum": text}

    return make


@pytest.fixture(scope="module")
def ours():
    drawn = list(simulations(CELL))
    runs = [report_scores(x.counts, x.truth, 10, run) for run, x in enumerate(drawn)]
    return stacked(runs) | {"checksums": np.array([x.checksum for x in drawn])}


def scores(ours, **given):
    return method_scores(CELL | {"estimator": "mine"} | given, ours)


def rows_of(arrays):
    rows = coverage_rows([Record("coverage", arrays, CELL, 0)])
    return {row["quantity"]: row for row in rows}


def report(plugin, file="bell_readout.json", **options):
    options = {"files": [ROOT / "examples" / file], "bootstrap": 10} | options
    result = analyse_files(options, guests=[PluginGuest("mine", plugin, 1)])
    return json.loads(json.dumps(result.to_json(), allow_nan=False))


def test_own_intervals_are_scored_against_each_runs_truth(ours, plugin):
    found = scores(ours, plugin=plugin(intervals=AROUND_ML))
    drawn = list(simulations(CELL))
    errors = [
        np.linalg.norm(qtpipe.estimate(x.counts).rho) ** 2 - np.linalg.norm(x.truth) ** 2
        for x in drawn
    ]
    covered = np.abs(errors) < 0.02
    assert 0 < covered.mean() < 1
    assert found["mine.purity"][:, 0].tolist() == covered.tolist()
    row = rows_of(found)["purity"]
    assert (row["intervals"], row["width"]) == ("plug-in", pytest.approx(0.04))


@pytest.mark.parametrize("intervals", [None, AROUND_ML])
def test_unconverged_fits_are_counted(ours, plugin, intervals):
    found = scores(ours, plugin=plugin(f"{ML}, np.arange(6) > 1", intervals))
    assert rows_of(found)["purity"]["unconverged"] == "2"


def test_with_none_of_its_own_it_is_scored_as_one_of_ours(ours, plugin):
    found = scores(ours, plugin=plugin("qtpipe.estimate(counts, 'LS').rho"))
    built_in = scores(ours, estimator="LS", options={})
    first = next(simulations(CELL))
    alone = score_data_set(first.counts, first.truth, ["LS"], 10, 0)
    assert found["mine.real"] == pytest.approx(built_in["LS.real"])
    assert found["mine.real"][0] == pytest.approx(alone["LS.real"], abs=1e-6)
    assert rows_of(found)["real"]["intervals"] == "qtpipe"


def test_runs_with_no_interval_are_left_out_and_counted(ours, plugin):
    ends = "{'purity': ([np.nan] * 2 + [0] * 4, [np.nan] * 2 + [1] * 4)}"
    row = rows_of(scores(ours, plugin=plugin(intervals=ends)))["purity"]
    assert (row["runs"], row["coverage"]) == (4, 1)
    some = stacked([{"ML.purity": np.array([1, 0.1, 0])}, {}])
    assert rows_of(some)["purity"]["runs"] == 1


@pytest.mark.parametrize(
    ("intervals", "message"),
    [
        ("0, 1", r"a tuple, but .* returns a dict such as \{'purity': \(low, high\)\}"),
        ("{'purty': (0, 1)}", "the key 'purty'; use .*purity"),
        ("{'purity': [(0, 1)] * 6}", r"\(low, high\), each of shape \(6,\)"),
        ("{'purity': ([1] * 6, [0] * 6)}", "low is above high"),
        ("{'purity': ([np.nan] * 6, [1] * 6)}", "one end is NaN"),
        ("{'purity': np.full((2, 6), np.nan)}", "no interval in any run"),
        ("{'unitarity': (0, 1)}", "no interval for any of"),
    ],
)
def test_a_wrong_form_is_told_the_right_one(ours, plugin, intervals, message):
    with pytest.raises(qtpipe.InputError, match=message):
        scores(ours, plugin=plugin(intervals=intervals))


def test_a_failure_is_a_gap_only_if_the_plugin_was_not_asked_for(ours, plugin):
    with pytest.raises(qtpipe.InputError, match="ZeroDivisionError") as caught:
        scores(ours, plugin=plugin("1 / 0"))
    assert not isinstance(caught.value, qtpipe.Declined)
    with pytest.raises(qtpipe.Declined, match=r"ZeroDivisionError.*processes\.estimators"):
        scores(ours, plugin=plugin("1 / 0"), unasked=True)


def test_methods_are_never_compared_on_other_counts(ours):
    with pytest.raises(qtpipe.InputError, match="did not get the same counts"):
        scores(ours, estimator="LS", options={}, seed=2)


def test_coverage_redraws_designs_and_calls_simulators(write):
    first, second, *_ = simulations(CELL | {"design": {"kind": "local4", "redraw": True}})
    chances = [x.counts.design.probabilities(first.truth) for x in (first, second)]
    assert not np.allclose(*chances)
    path = write("simulate = lambda rho, design, shots: [[0, 0], [7, 1], [5, 5]]", "lossy.py")
    design = {"kind": "pauli", "simulator": {"plugin": {"name": "lossy", "file": path}}}
    drawn = next(simulations(CELL | {"design": design}))
    assert drawn.counts.shots.tolist() == [0, 8, 10]
    assert "ML.real" in report_scores(drawn.counts, drawn.truth, 10, 0)


def test_a_report_says_whose_intervals_it_shows(plugin):
    own = report(plugin(intervals=AROUND_ML), target="bell", bootstrap=0)
    mine = own["estimates"]["mine"]
    assert mine["intervals"]["fidelity"] == pytest.approx(
        mine["fidelity"] + np.array([-0.02, 0.02])
    )
    assert "mine made its own 95% intervals" in own["methods"]
    stretched = report(plugin(f"0.5 * {ML} + np.eye(4) / 8"))
    ml, mine = (stretched["estimates"][name] for name in ("ML", "mine"))
    assert mine["intervals"]["purity"] == [mine["purity"], ml["intervals"]["purity"][1]]
    assert "are ML's, stretched" in stretched["caveats"][-1]


def test_intervals_are_not_shown_at_a_level_that_they_were_not_made_for(plugin):
    with pytest.raises(qtpipe.InputError, match="must take an argument confidence"):
        report(plugin(intervals=AROUND_ML), confidence=0.68, bootstrap=0)
    told = plugin(intervals="{'purity': ([0], [confidence])}", arguments="counts, confidence")
    found = report(told, confidence=0.68, bootstrap=0)
    assert found["estimates"]["mine"]["intervals"] == {"purity": [0, 0.68]}


@pytest.mark.parametrize(
    ("fit", "options", "warning"),
    [
        (f"2 * {ML}", {}, "has the trace 2, and not 1"),
        (f"{ML}, [False]", {}, "did not converge"),
        ("[np.diag(np.eye(16)[0])]", {"file": "cnot.csv", "process": True}, "is not a channel"),
        (ML, {"file": "pairs.npz", "observables": ["Z0"]}, "mine was not run"),
    ],
)
def test_a_report_warns_of_a_guest(plugin, fit, options, warning):
    assert warning in " ".join(report(plugin(fit), bootstrap=0, **options)["warnings"])
