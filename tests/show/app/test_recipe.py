import io
import os
import re
import sys
import warnings
from contextlib import redirect_stdout
from importlib.util import find_spec
from itertools import count

import pytest
from projects import ROOT

from qtpipe.core.basics.progress import silent
from qtpipe.errors import InputError
from qtpipe.show.app import recipe
from qtpipe.show.app.fields import FIELDS, in_app_words
from qtpipe.show.app.uploads import Upload

GHZ = (ROOT / "examples/ghz.csv").read_text()
FLIPS = "0.98,0.05\n0.02,0.95\n"
FORM = {
    "source": "upload",
    "methods": ["ML"],
    "bootstrap": "0",
    "target": "named",
    "target_name": "{stem}",
}


def along_x(zeros):
    rows = f"X,0,{zeros}\nX,1,{1000 - zeros}\nY,0,500\nY,1,500\nZ,0,500\nZ,1,500\n"
    return "setting,outcome,count\n" + rows


def run(**fields):
    answer = recipe.run(FORM | fields, silent)
    return answer.result.to_json(), answer.source


def fidelities(report):
    return [x["estimates"]["ML"]["fidelity"] for x in report.get("datasets", [report])]


def repeated(source, folder, monkeypatch):
    monkeypatch.chdir(folder)
    with redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings(action="ignore"):
        exec(source, names := {})
    return names | {"printed": printed.getvalue()}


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
    result = recipe.run(FORM | fields | {"noise": 0.5, "state_shots": 10**5}, silent)
    names = repeated(result.source, tmp_path, monkeypatch)
    for report, variable, name, value in (
        (result.result.to_json(), "report", f"the noisy {kind}", 1),
        (result.ideal.to_json(), "to_ideal", f"the ideal {kind}", 0.5 + 0.5 / 8),
    ):
        assert report["target"]["name"] == names[variable]["target"]["name"] == name
        assert fidelities(report) == fidelities(names[variable]) == pytest.approx([value], abs=3e-3)
    pure = recipe.run(FORM | fields | {"noise": 0, "state_shots": 100}, silent)
    assert (pure.result.target.name, pure.ideal) == (f"the ideal {kind}", None)


def without_times(report):
    for entry in report.get("datasets", [report]):
        for estimate in entry.get("estimates", {}).values():
            del estimate["seconds"]
    return report


@pytest.mark.parametrize(
    ("name", "fields", "flags", "printed"),
    [
        (
            "bell_readout.json",
            {
                "readout": " 0.02,0.05",
                "confidence": "0.9",
                "target": "named",
                "target_name": "bell",
            },
            "--readout 0.02,0.05 --confidence 0.9 --target bell",
            "unbiased_fidelity {'value': 0.9",
        ),
        (
            "random_w.csv",
            {"randomised": True, "observables": "Z0Z1, X0X1;", "methods": []},
            "--randomised --observable Z0Z1 --observable X0X1 --method none",
            "unbiased_purity {'value': 0.",
        ),
        ("random_w.csv", {"bootstrap": "0"}, "--bootstrap 0", "does not measure"),
        ("ghz.csv", {"dims": "2,4", "seed": "3"}, "--dims 2,4 --seed 3", "ML negativity 0.4"),
        ("pairs.npz", {"observables": "Z0Z1"}, "--observable Z0Z1", "'value': 0.91"),
        (
            "decay.csv",
            {"layout": "{by: delay_us}", "methods": ["TLS"], "threshold": "0.1", "bootstrap": "0"},
            "--by delay_us --method TLS --threshold 0.1 --bootstrap 0",
            "TLS purity 0.",
        ),
    ],
)
def test_the_app_gives_the_commands_report_and_its_python_prints_that(
    name, fields, flags, printed, cli_json, monkeypatch
):
    monkeypatch.chdir(folder := ROOT / "examples")
    untouched = {
        "bootstrap": "",
        "target": "none",
        "counts_file": [Upload(name, str(folder / name))],
    }
    report, source = run(**untouched | fields)
    expected = without_times(cli_json("estimate", name, *flags.split()))
    assert without_times(report) == expected
    assert printed in repeated(source, folder, monkeypatch)["printed"]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"confidence": "95%"}, "“Confidence”: '95%' is not a number"),
        ({"confidence": "95"}, "“Confidence”: confidence must lie strictly between"),
        ({"seed": "1.5"}, "“Seed”: seed must be a whole number"),
        ({"dims": "3,3"}, "“Levels of the subsystems”: 3 x 3 is not the dimension"),
        ({"readout": "/a/flips.csv"}, "“Readout error”: upload the file"),
        ({"readout": "0.1", "readout_file": Upload("a", __file__)}, "“Readout error”: it is both"),
        ({"target_name": "../rho.npy"}, "“Target”: type the name"),
        ({"beta": "1", "target": "none"}, "“Beta of hedgedML” applies to hedgedML"),
        ({"process": True}, "untick “The counts are of a process”"),
    ],
)
def test_an_error_names_the_field(upload, fields, message):
    with pytest.raises(InputError) as caught:
        run(counts_file=[upload("ghz.csv", GHZ)], **fields)
    assert message in in_app_words(str(caught.value))


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        ("say --randomised, which gives", "use “Random settings”, which gives"),
        ("say --by delay_us; or", "set “A data set for each” = delay_us; or"),
        ("(--bit-order little) fixes", "(“Bit order” = little) fixes"),
        ("--bits chooses fewer", "“Bits of the qubits” chooses fewer"),
        ("say --layout '{a: [b c]}'.", "set “Layout” = {a: [b c]}."),
        ("or read it with --reader", "or read it with the command's --reader"),
        ("raise max_iterations or", "raise “Most iterations” or"),
        ("--by.csv: the column '--by' and 'a_bit_order'", None),
    ],
)
def test_flags_become_fields_and_the_users_own_words_stay(said, shown):
    assert in_app_words(said) == (shown or said)


def test_each_option_with_a_label_has_a_field_and_no_two_fields_share_an_id():
    form = pytest.importorskip("qtpipe.show.app.form")
    page = str(form.page())
    ids = re.findall(r' id="(\w+)"', page)
    assert len(ids) == len(set(ids))
    assert all(option.label in page for option in FIELDS.values())


def test_a_manifest_may_be_uploaded_with_its_counts(upload):
    stored = {
        x: (ROOT / f"tests/data/manifest_1/{x}.json").read_text() for x in ("designed", "manifest")
    }
    counts, manifest = (upload(f"{name}.json", text) for name, text in stored.items())
    report, source = run(counts_file=[counts], manifest_file=manifest, target="none")
    assert report["verdicts"]["witness"]["genuine"] and "manifest='manifest.json'" in source
