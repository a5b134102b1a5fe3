import os
import sys
from importlib.util import find_spec
from itertools import count

import pytest
from projects import ROOT

from qtpipe.core.basics.progress import silent
from qtpipe.errors import InputError
from qtpipe.show.app import recipe
from qtpipe.show.app.uploads import Upload

GHZ = (ROOT / "examples/ghz.csv").read_text()
FLIPS = "0.98,0.05\n0.02,0.95\n"
FORM = dict.fromkeys(map(recipe.field_of, recipe.OPTION_FIELDS)) | {
    "source": "upload",
    "methods": ["ML"],
    "seed": 1,
    "error_bars": False,
    "target": "named",
    "target_name": "{stem}",
}


def along_x(zeros):
    rows = f"X,0,{zeros}\nX,1,{1000 - zeros}\nY,0,500\nY,1,500\nZ,0,500\nZ,1,500\n"
    return "setting,outcome,count\n" + rows


def run(**fields):
    result = recipe.run(FORM | fields, silent)
    return result.report, result.source


def fidelities(report):
    return [x["estimates"]["ML"]["fidelity"] for x in report.get("datasets", [report])]


def repeated(source, folder, monkeypatch):
    monkeypatch.chdir(folder)
    exec(source, names := {})
    return names


@pytest.fixture
def upload(write):
    """As the server stores one: under a number."""
    numbers = count()
    return lambda name, content: Upload(name, str(write(content, f"stored{next(numbers)}.csv")))


@pytest.mark.parametrize("names", [["+.csv", "-.csv"], ["-.csv"]])
def test_a_files_own_name_fills_the_target(names, upload, write, cli_json, tmp_path, monkeypatch):
    contents = {"+.csv": along_x(1000), "-.csv": along_x(0)}
    report, source = run(counts_file=[upload(name, contents[name]) for name in names])
    assert fidelities(report) == pytest.approx([1] * len(names), abs=1e-4)
    paths = [write(contents[name], name) for name in names]
    assert fidelities(repeated(source, tmp_path, monkeypatch)["report"]) == fidelities(report)
    command = cli_json("estimate", *paths, "--target", "{stem}", "--bootstrap", 0)
    assert fidelities(command) == pytest.approx(fidelities(report))


def test_namesakes_keep_their_stems_and_the_code_says_where_they_go(upload):
    report, source = run(counts_file=[upload("+.csv", along_x(n)) for n in (1000, 900, 800)])
    assert fidelities(report) == pytest.approx([1, 0.9, 0.8], abs=1e-3)
    assert [x["file"] for x in report["datasets"]] == ["+.csv", "2/+.csv", "3/+.csv"]
    assert "put this one (a file of counts) at '2/+.csv'" in source
    with pytest.raises(InputError, match=r"the file \+\.csv is given twice"):
        run(counts_file=[upload("+.csv", along_x(900)) for _ in range(2)])


@pytest.mark.parametrize(
    ("counts", "target", "readout"),
    [("a.csv", "a.csv", "a.csv"), ("2", "w", "0.1"), ("a", "2", "a"), ("it's é {x}", "-", "#")],
)
def test_no_name_changes_what_an_upload_is(upload, counts, target, readout):
    def fidelity(counts, target, readout):
        report, _ = run(
            counts_file=[upload(counts, along_x(900))],
            target="file",
            target_file=upload(target, "0.5,0.5\n0.5,0.5\n"),
            readout_file=upload(readout, FLIPS),
        )
        return fidelities(report)

    expected = fidelity("counts.csv", "rho.csv", "flips.csv")
    assert expected == pytest.approx([(0.9 - 0.05) / 0.93], abs=1e-3)
    assert fidelity(counts, target, readout) == expected


def test_a_layout_does_not_find_files_where_the_app_was_started(upload, write, monkeypatch):
    monkeypatch.chdir(folder := write(FLIPS, "flips.csv").parent)
    with pytest.raises(InputError, match=r"flips\.csv: cannot be read"):
        run(counts_file=[upload("ghz.csv", GHZ)], layout_file=upload("x", "readout: flips.csv"))
    assert folder.samefile(os.curdir)


@pytest.mark.parametrize("name", ["../ghz.csv", "a/ghz.csv", "/ghz.csv", "..", "", "a\0"])
def test_a_name_that_is_no_files_is_refused(upload, name):
    with pytest.raises(InputError, match="rename the file"):
        run(counts_file=[upload(name, GHZ)])


@pytest.mark.parametrize("name", ["nul", "AUX.csv", "com1 .a.b", "a:b", "..\\a", "a.", "a?.csv"])
def test_so_is_one_that_windows_reserves(upload, name, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(InputError, match="rename the file"):
        run(counts_file=[upload(name, GHZ)])


def test_a_name_that_is_too_long_gets_an_error(upload):
    with pytest.raises(InputError, match="cannot be stored"):
        run(counts_file=[upload("a" * 300, GHZ)])


def test_an_upload_cannot_be_imported(upload, monkeypatch):
    monkeypatch.setattr(sys, "path", ["", *sys.path])
    found = []
    form = FORM | {"counts_file": [upload("sample_7.py", along_x(900))], "target": "none"}
    recipe.run(form, lambda *_: found.append(find_spec("sample_7")))
    assert set(found) == {None}


@pytest.mark.parametrize(
    ("state", "kind"), [("ghz", "GHZ state"), ("plus", "state |+++⟩"), ("random", "random state")]
)
def test_a_noisy_simulation_is_compared_with_the_ideal_too(state, kind, tmp_path, monkeypatch):
    fields = {"source": "simulate", "state": state, "qubits": 3, "rank": 1, "design": "pauli"}
    result = recipe.run(FORM | fields | {"noise": 0.5, "shots": 10**5}, silent)
    names = repeated(result.source, tmp_path, monkeypatch)
    for report, variable, name, value in (
        (result.report, "report", f"the noisy {kind}", 1),
        (result.ideal, "to_ideal", f"the ideal {kind}", 0.5 + 0.5 / 8),
    ):
        assert report["target"]["name"] == names[variable]["target"]["name"] == name
        assert fidelities(report) == fidelities(names[variable]) == pytest.approx([value], abs=3e-3)
    pure = recipe.run(FORM | fields | {"noise": 0, "shots": 100}, silent)
    assert (pure.report["target"]["name"], pure.ideal) == (f"the ideal {kind}", None)
