"""One table gives the flags, the arguments, the config's keys and the reference."""

import re
import runpy

import pytest
from projects import ROOT

import qtpipe
from qtpipe.options import OPTIONS
from qtpipe.study.planning.sections.datasets import Dataset

GHZ, PAIRS = ROOT / "examples/ghz.csv", ROOT / "examples/pairs.npz"
COUNTS = qtpipe.Counts(qtpipe.pauli_design(1), [[6, 4]] * 3)


def test_the_reference_is_current():
    written = runpy.run_path(ROOT / "docs/write_options.py")["page"]()
    assert (ROOT / "docs/options.md").read_text("utf-8") == written, "run docs/write_options.py"
    assert all(
        f"`{x.as_flag(name)}`" in written or f"`{name}`" in written for name, x in OPTIONS.items()
    )


@pytest.mark.parametrize("command", ["estimate", "process"])
def test_help_begins_with_the_five_main_options(cli, capsys, command):
    with pytest.raises(SystemExit):
        cli(command, "--help")
    flags = re.findall(r"(?m)^  (--[\w-]+)", capsys.readouterr().out)
    assert flags[:5] == ["--target", "--out", "--readout", "--by", "--method"]
    assert ("--lossy" in flags, "--dims" in flags) == (command == "process", command == "estimate")


@pytest.mark.parametrize("methods", ["ML", "none"])
def test_an_unknown_option_is_named_with_the_nearest(cli, methods):
    with pytest.raises(qtpipe.InputError, match="'targte'; did you mean 'target'"):
        qtpipe.analyse(COUNTS, methods, targte="0")
    with pytest.raises(qtpipe.InputError, match="'boostrap'; did you mean 'bootstrap'"):
        qtpipe.analyse_series(qtpipe.read_series(GHZ), methods, boostrap=0)
    with pytest.raises(qtpipe.InputError, match="readout concerns reading"):
        qtpipe.analyse(COUNTS, methods, readout=0.1)
    with pytest.raises(ValueError, match="'targte'; did you mean 'target'"):
        Dataset(file="a.csv", targte="0")
    assert cli("estimate", GHZ, "--targte=ghz")[::2] == (
        2,
        "qtpipe: error: unknown option --targte; did you mean --target?\n",
    )
    assert "--lossy is an option of qtpipe process" in cli("estimate", GHZ, "--lossy")[2]


def test_a_value_is_checked_even_where_its_option_does_not_apply(cli):
    words = "estimate", PAIRS, "--observable", "Z0", "--method", "hedgedML", "--tolerance"
    status, _, err = cli(*words, "-5")
    assert status == 2 and "tolerance must be a positive number" in err
    status, _, err = cli(*words, "5")
    assert status == 0 and re.findall(r"(--\w+) has no effect", err) == ["--method", "--tolerance"]


def test_a_value_that_asks_for_nothing_gets_no_warning(cli):
    idle = "--method", "none", "--bootstrap", "0", "--backend", "native"
    assert cli("estimate", PAIRS, "--observable", "Z0", *idle)[::2] == (0, "")


@pytest.mark.parametrize(
    "option",
    [{"bootstrap": 20}, {"threshold": 0}, {"beta": 1}, {"backend": "cvxpy"}, {"loss": "trace"}],
    ids=str,
)
def test_an_option_of_a_fit_is_not_lost_when_there_is_none(option):
    (warning,) = qtpipe.analyse(COUNTS, "none", **option)["warnings"]
    assert f"{next(iter(option))} has no effect with --method none" in warning


def test_an_option_that_none_of_the_methods_heeds_gets_a_warning():
    (warning,) = qtpipe.analyse(COUNTS, "ML", loss="trace", bootstrap=0)["warnings"]
    assert warning.startswith("loss has no effect")
    assert not qtpipe.analyse(COUNTS, "ML,TLS", loss="trace", bootstrap=0)["warnings"]
    (warning,) = qtpipe.analyse(COUNTS, "none", tolerance=1)["warnings"]
    assert warning.startswith("--tolerance has no effect")


def test_plot_says_what_a_series_ignores_and_takes_a_target_by_name():
    series = qtpipe.read_series(ROOT / "examples/decay.csv", by="delay_us")[:2]
    report = qtpipe.analyse_series(series, bootstrap=0)
    with pytest.warns(qtpipe.TomographyWarning, match="kind has no effect on a series"):
        qtpipe.plot(report, "bars")
    legend = qtpipe.plot(report["datasets"][0], target="+").legends[0]
    assert legend.get_texts()[0].get_text() == "Target: (1.000, 0.000, 0.000)"


def test_a_refusal_gives_the_way_on(cli):
    assert "Leave out --target" in cli("estimate", PAIRS, "--observable", "Z0", "--target", "w")[2]
    assert "such as 3,3" in cli("estimate", GHZ, "--dims", "2x4")[2]
    with pytest.raises(qtpipe.InputError, match="as from read_series"):
        qtpipe.analyse_series(COUNTS)


@pytest.mark.filterwarnings("error")
def test_a_checked_key_of_the_config_can_be_saved():
    saved = Dataset(file="a.csv", dims="2,2", observables="ZZ").model_dump(mode="json")
    assert (saved["dims"], saved["observables"]) == ([2, 2], ["ZZ"])
