"""What every subject must do. Each is run on the example that it names."""

import json
import math
import shlex
from dataclasses import FrozenInstanceError

import pytest
from projects import ROOT

import qtpipe
from qtpipe.analysis.plan import AnalysisPlan
from qtpipe.cli.main import build_parser
from qtpipe.core.basics.progress import Progress
from qtpipe.data.loading.entry import read_files
from qtpipe.data.readers.layout.text import layout_among
from qtpipe.options import ANALYSIS_OPTIONS, checked_options
from qtpipe.reporting import plan_for
from qtpipe.show.reports.page import report_files
from qtpipe.show.reports.summary import key_numbers
from qtpipe.show.reports.text import as_text
from qtpipe.subjects.catalog import SUBJECTS, subject_for, subject_of
from qtpipe.subjects.stored import load_report

# A value other than the default, for each option that takes more than a number or a switch.
VALUES = {"methods": "LS", "target": "0", "observables": "Z0", "dims": "2,2", "loss": "trace"}
VALUES |= {
    "backend": "cvxpy",
    "bootstrap": 10,
    "duration": "1us",
    "blocks": "0",
    "chain_order": "1,0",
}
BY_FORM = {"real": 0.5, "whole": 7, "flag": True}


@pytest.fixture(scope="module", params=SUBJECTS, ids=lambda subject: subject.name)
def example(request):
    subject = request.param
    words = [subject.command.name, *shlex.split(subject.example)]
    given = vars(build_parser().parse_args(words))
    (dataset,) = read_files([str(ROOT / given["files"][0])], layout_among(given))
    options = {name: given[name] for name in ANALYSIS_OPTIONS if given.get(name) is not None}
    return subject, dataset, checked_options(options)


@pytest.fixture(scope="module")
def finished(example):
    """The plan, the early warnings, the result and the progress that was reported."""
    _, dataset, options = example
    plan, heard = plan_for(dataset._data, options), []
    early = list(plan.warnings)
    return plan, early, plan.run(Progress(lambda done, task: heard.append(done))), heard


def test_it_claims_its_example_and_gives_its_own_kind_of_result(example, finished):
    (subject, dataset, options), (plan, early, result, heard) = example, finished
    assert subject_for(dataset._data, options) is subject is subject_of(result)
    assert isinstance(plan, AnalysisPlan) and 0 <= plan.seconds() < math.inf
    assert set(early) <= set(result.warnings)
    assert all(0 <= done <= 1 + 1e-9 for done in heard)
    assert result.design in result.methods
    with pytest.raises(FrozenInstanceError):
        result.seed = 1


def test_its_json_is_strict_and_loads_as_the_same_result(finished):
    result = finished[2]
    report = json.loads(json.dumps(result.to_json(), allow_nan=False))
    loaded = load_report(report)
    assert type(loaded) is type(result) and loaded.to_json() == report
    assert as_text(loaded) == as_text(result)


def test_its_main_numbers_have_intervals_and_reach_the_terminal_and_the_page(finished):
    result = finished[2]
    numbers, files = key_numbers(result), report_files(result, "svg")
    assert numbers[0][1][1].startswith("[")
    for label, (value, _) in numbers:
        assert label.removesuffix(", debiased") in as_text(result)
        assert f"<dd>{value}" in files["report.html"].decode()


def test_a_series_gives_each_data_set_the_result_that_it_has_alone(example, finished):
    (_, dataset, options), alone = example, finished[2]
    series = load_report(qtpipe.analyse_series([dataset, dataset], **options))
    assert [key_numbers(x) for x in series.results] == [key_numbers(alone)] * 2
    assert len(report_files(series, "svg")["summary.csv"].splitlines()) == 3


def test_no_option_that_it_does_not_take_passes_in_silence(example):
    subject, dataset, options = example
    for name, option in ANALYSIS_OPTIONS.items():
        value = VALUES.get(name, BY_FORM.get(option.form))
        data, asked = dataset._data, options | checked_options({name: value})
        if subject.name in option.subjects or subject_for(data, asked) is not subject:
            continue
        try:
            said = " ".join(plan_for(data, asked).warnings).replace("-", "_")
        except qtpipe.Declined as refusal:
            assert str(refusal) == subject.refusal(name, data)
        else:
            assert f"{name.removesuffix('s')} has no effect" in said.replace("s has no", " has no")


def test_the_manuals_subject_runs():
    page = (ROOT / "docs/extending.md").read_text("utf-8")
    exec(page.split("```python\n")[1].split("```")[0], names := {})
    subject, counts = names["CoinSubject"](), qtpipe.Counts(qtpipe.pauli_design(1), [[60, 40]] * 3)
    result = subject.plan(counts, subject.request(coin=True)).run(Progress())
    assert key_numbers(result) == [("Chance of heads", ("0.60", "[0.54, 0.66]"))]
