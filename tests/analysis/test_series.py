import csv
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import matrix_of

import qtpipe
from qtpipe.estimation import run_method

pytestmark = pytest.mark.usefixtures("inputs")
QUICK = ["--bootstrap", 30]


def test_each_entry_is_the_report_of_that_data_set_alone(cli_json):
    words = ["estimate", "misread/two_runs.csv", "--by", "run", "--method", "ML,TLS", *QUICK]
    first, second = cli_json(*words)["datasets"]
    alone = cli_json("estimate", "clean/1q.csv", "--method", "ML,TLS", *QUICK)
    assert (first["labels"], second["labels"]) == ({"run": "0"}, {"run": "1"})
    assert first.keys() == alone.keys() | {"labels"}
    for method, entry in alone["estimates"].items():
        ours = first["estimates"][method]
        assert_allclose(matrix_of(ours), matrix_of(entry), atol=1e-9)
        assert_allclose(ours["intervals"]["purity"], entry["intervals"]["purity"], atol=1e-6)
    assert cli_json(*words, "--run", 1)["estimates"]["ML"]["purity"] == pytest.approx(
        second["estimates"]["ML"]["purity"]
    )


def test_a_bad_data_set_costs_only_itself_and_labels_stay_text(cli, write, tmp_path):
    rows = [
        f"{label},{state},{setting},{outcome},{count}"
        for label, state, table in (
            ("=1+1", "0", [5, 5, 5, 5, 10, 0]),
            ("<b>$x^$", "+", [10, 0, 5, 5, 5, 5]),
            ("007", "1", [5, 5, 5, -5, 0, 10]),
        )
        for setting, outcome, count in zip("XXYYZZ", "010101", table, strict=True)
    ]
    path = write("\n".join(["purity,aim,setting,outcome,count", *rows]))
    words = ["estimate", path, "--by", "purity", "--target", "{aim}", "--out", tmp_path / "out"]
    status, out, err = cli(*words, *QUICK)
    assert status == 1
    assert "ERROR" in out
    assert "purity = 007: not estimated" in err
    assert "row 17: the count -5 is negative" in err
    summary = list(csv.DictReader((tmp_path / "out/summary.csv").read_text().splitlines()))
    assert [row["purity (label)"] for row in summary] == ["'=1+1", "<b>$x^$", "007"]
    for row in summary[:2]:
        assert (
            float(row["fidelity_low"])
            < 0.99
            < float(row["fidelity"])
            <= float(row["fidelity_high"])
        )
    assert "negative" in summary[2]["error"]
    assert "<b>" not in (tmp_path / "out/report.html").read_text()
    assert (tmp_path / "out/series.png").stat().st_size > 5000


def test_several_files_are_labelled_or_pooled(cli, cli_json):
    status, out, _ = cli(
        "estimate", "clean/1q.csv", "missing.csv", "clean/2q.csv", "--json", *QUICK
    )
    entries = json.loads(out)["datasets"]
    assert [x["labels"]["file"] for x in entries] == ["clean/1q.csv", "missing.csv", "clean/2q.csv"]
    assert (status, [x.get("dimension") for x in entries]) == (1, [2, None, 4])
    both = cli_json("estimate", "clean/1q.csv", "statistics/no_Y_one_qubit.json", "--pool", *QUICK)
    assert both["total_counts"] == 23_000
    assert "disagree" in both["warnings"][0]


def test_from_python_a_shared_design_is_fitted_once(monkeypatch):
    shapes, done = [], []

    def spy(counts, method, options):
        shapes.append((method.name, counts.table.shape))
        return run_method(counts, method, options)

    monkeypatch.setattr("qtpipe.analysis.dense.fitting.run_method", spy)
    series = qtpipe.analyse_series(
        qtpipe.read_series("misread/sweep.csv", by="delay_us"),
        "PLS",
        target=lambda labels: "+i-"[int(labels["delay_us"])],
        bootstrap=0,
        progress=lambda share, task: done.append(share),
    )
    assert [shape for method, shape in shapes if method == "PLS"] == [(3, 3, 2)]
    assert [x["estimates"]["PLS"]["fidelity"] for x in series["datasets"]] == pytest.approx([1] * 3)
    assert np.diff(done).min() >= 0
    assert 2 / 3 < done[-1] <= 1
