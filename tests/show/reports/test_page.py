import hashlib
import json

import numpy as np
import pytest
import yaml
from projects import ROOT

import qtpipe
from qtpipe.show.reports.summary import key_numbers
from qtpipe.subjects.stored import load_report

EXAMPLES = ROOT / "examples"


def test_the_page_opens_with_the_picture_and_ends_with_the_methods(cli, tmp_path):
    path = EXAMPLES / "photons.csv"
    assert cli("estimate", path, "--target", "bell", "--out", tmp_path, "--vector", "svg")[0] == 0
    page = (tmp_path / "report.html").read_text()
    assert page.index('alt="The estimated state"') < page.index("<table")
    for fact in (hashlib.sha256(path.read_bytes()).hexdigest(), qtpipe.__version__, "the seed 0"):
        assert fact in page[page.index("<h2>Methods") :]
    assert "<!-- VV -->" in (tmp_path / "bars.svg").read_text()
    assert (tmp_path / "paulis.svg").exists()


def test_key_numbers_are_rounded_to_their_errors():
    intervals = {"fidelity": [0.90123, 0.92567], "purity": [0.8, 0.9]}
    report = qtpipe.analyse(qtpipe.Counts(qtpipe.pauli_design(1), [[6, 4]] * 3), bootstrap=0)
    report["estimates"]["ML"] |= {"fidelity": 0.91345, "purity": 0.8456, "intervals": intervals}
    assert [cell for _, cell in key_numbers(load_report(report))] == [
        ("0.913", "[0.901, 0.926]"),
        ("0.85", "[0.80, 0.90]"),
    ]


def test_plots_show_the_estimates_numbers():
    counts = qtpipe.simulate(
        qtpipe.named_state("i", noise=0.2), qtpipe.pauli_design(1), 10**6, seed=1
    )
    report = qtpipe.analyse(counts, target=qtpipe.named_state("i"))
    for result in (report, qtpipe.estimate(counts)):
        heights = [bar.get_height() for bar in qtpipe.plot(result, "paulis").axes[0].patches[:3]]
        assert heights == pytest.approx([0, 0.8, 0], abs=0.005)
        assert "0.80" in qtpipe.plot(result).legends[0].get_texts()[-1].get_text()
    for kind in ("bars", "matrix", "spectrum", "residuals"):
        assert qtpipe.plot(report, kind)._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(qtpipe.InputError, match="did you mean 'bars'"):
        qtpipe.plot(report, "bar")


def test_results_display_in_a_notebook_and_stay_plain_data():
    counts = qtpipe.simulate(
        np.diag([0.5, 0.3, 0.2]), qtpipe.povm_design([np.eye(3)[:, None] * np.eye(3)]), 99, seed=1
    )
    report = qtpipe.analyse(counts, bootstrap=10)
    assert "<img" in report._repr_html_()
    assert yaml.safe_load(yaml.safe_dump(report)) == json.loads(json.dumps(report))
    ghz = qtpipe.read_counts(EXAMPLES / "ghz.csv")
    assert "Optimality gap" in qtpipe.estimate(ghz)._repr_html_()
    series = qtpipe.analyse_series(
        qtpipe.read_series(EXAMPLES / "decay.csv", by="delay_us"), bootstrap=0
    )
    assert series._repr_html_().count("<tr>") == 10
