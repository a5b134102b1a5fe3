import queue
import threading

import numpy as np
import pytest

import qtpipe
from qtpipe.analysis.plan import notice_for
from qtpipe.core.basics.progress import announcing_to, calling_after
from qtpipe.core.designs.families import named_design
from qtpipe.core.estimators.forecast import duration, notice
from qtpipe.core.native import library
from qtpipe.reporting import plan_for

pytestmark = pytest.mark.skipif(library.core() is None, reason="without the core it is timed")


@pytest.fixture
def said(monkeypatch):
    """What is announced, on one thread, before the first fit. That fit is then interrupted."""

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr("qtpipe.estimation._fit", interrupt)

    def run(work, *arguments, **options):
        heard = []
        with announcing_to(heard.append), pytest.raises(KeyboardInterrupt):
            work(*arguments, **options)
        return heard

    return run


def flat_counts(qubits, name):
    design = named_design(name, qubits, 1)
    return qtpipe.Counts(design, np.ones((design.settings, design.outcomes), np.uint8))


def test_a_long_report_names_the_option_that_shortens_it(said):
    counts = flat_counts(8, "pauli")
    (message,) = said(qtpipe.analyse, counts, bootstrap=1000)
    assert "minutes; --bootstrap 0" in message
    (message,) = said(qtpipe.analyse, counts, "ML,cvML,rankML")
    assert "--method ML" in message
    assert said(qtpipe.analyse, flat_counts(3, "pauli")) == []
    assert said(qtpipe.analyse, flat_counts(11, "pauli2")) == []


def test_many_shots_in_few_settings_make_a_report_long(said):
    few = flat_counts(8, "pauli30")
    assert said(qtpipe.analyse, few, bootstrap=0) == []
    (message,) = said(qtpipe.analyse, qtpipe.Counts(few.design, few.table * 400.0), bootstrap=0)
    assert "--method posLS --bootstrap 0" in message


def test_a_small_data_set_does_not_hide_the_advice_for_the_large_ones(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    small, large, wide = (
        plan_for(flat_counts(*size), {"bootstrap": 0})
        for size in ((3, "pauli"), (8, "pauli30"), (11, "pauli2"))
    )
    heard, plans = [], [small, *[large] * 100]
    with announcing_to(heard.append), notice_for(plans):
        assert "--method posLS --bootstrap 0" in heard[0]
    plans.append(wide)  # which posLS would refuse
    with announcing_to(heard.append), notice_for(plans):
        assert "posLS" not in heard[1]


@pytest.mark.filterwarnings("ignore:the design does not measure")
def test_a_long_fit_says_so(said):
    (message,) = said(qtpipe.estimate, flat_counts(12, "pauli1000"))
    assert "minutes; tolerance=10 takes about" in message
    assert said(qtpipe.estimate, flat_counts(8, "local500")) == []
    # With so few settings, each fit starts from a square factor.
    few = flat_counts(9, "pauli5")
    assert len(said(qtpipe.estimate, qtpipe.Counts(few.design, [few.table] * 20))) == 1


def test_a_series_is_announced_once_and_as_a_whole(said, tmp_path, cli, caplog):
    rows = (f"{run},{x * 6},000000,50" for run in range(300) for x in "XYZ")
    (path := tmp_path / "runs.csv").write_text("\n".join(["run,setting,outcome,count", *rows]))
    assert len(said(qtpipe.analyse_series, qtpipe.read_series(path, by="run"))) == 1
    assert cli("estimate", path, "--by", "run")[0] == 130
    assert [x.startswith("qtpipe: this may take about") for x in caplog.messages] == [True]


def test_a_job_that_outlasts_its_forecast_says_so_then(monkeypatch):
    heard = queue.Queue()
    with announcing_to(heard.put):
        with notice(1, {"--bootstrap 0": 0.1}):
            assert heard.empty()
        monkeypatch.setattr("qtpipe.core.estimators.forecast.LONG_SECONDS", 0.01)
        with notice(0.001, {"--bootstrap 0": 0.0001, "--tolerance 10": 0.001}):
            late = heard.get(timeout=60)
    assert late == "this is taking longer than expected; --bootstrap 0 is quicker"


def test_a_finished_job_announces_nothing():
    before = set(threading.enumerate())
    with calling_after(30, pytest.fail):
        (timer,) = set(threading.enumerate()) - before
    timer.join(20)
    assert not timer.is_alive()


@pytest.mark.parametrize("tolerance", [0, -1, "tight"])
def test_a_bad_tolerance_gets_its_own_error(tolerance):
    with pytest.raises(qtpipe.InputError, match="tolerance"):
        qtpipe.analyse(flat_counts(2, "pauli"), tolerance=tolerance)


def test_durations_have_one_digit():
    assert list(map(duration, (0.2, 44, 130, 2000, 90_000))) == [
        *("1 second", "40 seconds", "2 minutes", "30 minutes", "20 hours")
    ]
