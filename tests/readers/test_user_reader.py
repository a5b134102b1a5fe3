"""--reader: the user's own few lines of Python."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from projects import Project, unix_only

import qtpipe
from qtpipe import InputError, read_counts

pytestmark = pytest.mark.usefixtures("inputs")
COUNTERS = """
import ast
def read(path):
    print("reading", path.name)
    return dict(zip("XYZ", (ast.literal_eval(x[7:]) for x in open(path).read().splitlines())))
"""
CELLS = """
import ast, pandas
def read(path):
    return {row.setting: ast.literal_eval(row.counts) for row in pandas.read_csv(path).itertuples()}
"""
FOLDER = """
import pandas
from neighbour import COLUMNS
def read(path):
    rows = [(file.stem, int(file.read_text().split()[1])) for file in sorted(path.glob("*.csv"))]
    return pandas.DataFrame(rows, columns=COLUMNS)
"""


@pytest.mark.parametrize(
    ("name", "code", "target", "fidelity"),
    [
        ("c1_counter.txt", COUNTERS, "1", 0.9),
        ("c3_dict_cells.csv", CELLS, "phi+", 0.85),
        ("c4_files", FOLDER, "1", 0.9),
    ],
    ids=["text", "cells", "folder"],
)
def test_a_reader_opens_what_no_layout_can(cli_json, write, name, code, target, fidelity):
    write("COLUMNS = ['projector', 'count']", "neighbour.py")
    path = list(sys.path)
    report = cli_json(
        "estimate",
        f"layouts/{name}",
        "--reader",
        write(code, "r.py"),
        "--target",
        target,
        "--bootstrap",
        0,
    )
    assert report["estimates"]["ML"]["fidelity"] == pytest.approx(fidelity, abs=1e-3)
    assert "r.py" in report["reading"]["format"]
    assert (len(report["reading"]["sha256"]), sys.path) == (64, path)


def test_what_it_returns_takes_the_usual_options(write):
    code = "import qtpipe\ndef read(path): return qtpipe.read_counts(path)"
    keys = {"readout": "0.02,0.05"}
    ours, plain = (
        read_counts("clean/2q.csv", reader=x, **keys) for x in (write(code, "r.py"), None)
    )
    assert np.array_equal(qtpipe.estimate(ours).rho, qtpipe.estimate(plain).rho)
    frames = write("import pandas\ndef read(path): return pandas.read_csv(path)", "r.py")
    series = qtpipe.read_series(["misread/two_runs.csv", "missing"], reader=frames, by="run")
    assert [bool(x.error) for x in series] == [False, False, True]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (
            "import json\ndef read(path):\n    return json.loads('x')",
            "r.py, line 3: JSONDecodeError",
        ),
        ("\ndef read(path:", "r.py, line 2: SyntaxError"),
        ("import sys\nsys.exit(3)", "r.py, line 2: SystemExit"),
        ("def load(path): ...", "r.py: it has no function read"),
        ("def read(): ...", "r.py.*takes 0 positional"),
        ("def read(path): ...", "r.py: read gave None"),
        ("def read(path): return 'other.csv'", "r.py: read gave 'other.csv'"),
        ("def read(path): return {'Z': {'0': -1}}", "as read by .*r.py: at 'Z', '0'"),
    ],
)
def test_its_faults_name_the_file_and_line(write, code, message):
    with pytest.raises(InputError, match=f"^clean/1q.csv.*{message}"):
        read_counts("clean/1q.csv", reader=write(code, "r.py"))


def test_no_layout_can_have_code_run(write, tmp_path):
    code = write(f"open({str(tmp_path / 'ran')!r}, 'w')", "r.py")
    for layout in (write(f"reader: {code}", "l.yaml"), {"reader": code}):
        with pytest.raises(InputError, match="cannot name code"):
            read_counts("clean/1q.csv", layout=layout)
    assert not (tmp_path / "ran").exists()


@unix_only
def test_the_pipeline_reruns_when_the_reader_or_its_input_changes(tmp_path):
    project, target = Project(tmp_path), "results/datasets/lab/estimates.json"
    shutil.copytree(Path("layouts/c4_files"), tmp_path / "counts")
    (tmp_path / "neighbour.py").write_text("COLUMNS = ['projector', 'count']")
    (tmp_path / "r.py").write_text(FOLDER)
    datasets = {"lab": {"file": "counts", "reader": "r.py", "bootstrap": 0}}
    project.run(target, datasets=datasets)
    assert json.loads((tmp_path / target).read_text())["total_counts"] == 2300
    assert not project.pending(target, datasets=datasets)
    for name in ("r.py", "neighbour.py", "counts/H.csv"):
        before = (tmp_path / name).read_text()
        (tmp_path / name).write_text(before + "\n")
        assert project.pending(target, datasets=datasets), name
        (tmp_path / name).write_text(before)
