"""What differs on Windows and macOS, imitated here. `make test-windows` runs the real Python."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from projects import ROOT

import qtpipe
from qtpipe.data.readers.advice import option
from qtpipe.data.readers.layout.text import make_layout

WITHOUT_UNIX = """
import os, signal, socket, sys
from contextlib import suppress
import numpy, psutil  # they have their own code for each system
for name in ("uname fork kill killpg getuid geteuid getpgid setsid sched_getaffinity sysconf "
             "getloadavg wait mkfifo fchmod chown symlink link O_NONBLOCK O_NOFOLLOW").split():
    vars(os).pop(name, None)
for name in ("SIGKILL", "SIGHUP", "SIGPIPE", "SIGALRM", "SIGUSR1", "alarm", "setitimer"):
    vars(signal).pop(name, None)
vars(socket).pop("AF_UNIX", None)
sys.modules |= dict.fromkeys(["fcntl", "grp", "pwd", "resource", "termios"])

from qtpipe.cli.main import main
from qtpipe.core.basics.atomic import replacing

ghz, cnot = (f"{sys.argv[1]}/{name}.csv" for name in ("ghz", "cnot"))
with suppress(FileNotFoundError), replacing("out/report.html") as ours:
    other = ours.with_suffix("").with_suffix(".1.partial")  # a live writer's, to be looked up
    other.touch()
print(main(["estimate", ghz, "--bootstrap", "10", "--out", "out"]), other.exists())
print(main(["process", cnot, "--target", "cnot", "--bootstrap", "0"]))
print(main(["init"]), main(["study"]))
"""
CHINESE = "温度,setting,outcome,count\n" + "".join(
    f"{sample},{axis},{bit},{30 + 9 * bit}\n"
    for sample in "低高"
    for axis in "XYZ"
    for bit in (0, 1)
)


def run_python(*words, cwd, **variables):
    command = [sys.executable, "-X", "warn_default_encoding", *map(str, words)]
    done = subprocess.run(command, cwd=cwd, env=os.environ | variables, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode("ascii"), done.stderr.decode("ascii")


def test_the_commands_need_no_name_that_only_unix_has(tmp_path):
    out, err = run_python("-c", WITHOUT_UNIX, ROOT / "examples", cwd=tmp_path)
    assert re.findall(r"(?m)^\d(?: \w+)?(?=\r?$)", out) == ["0 True", "0", "0 2"]
    assert err.count("a study needs a Unix shell") == 2
    assert not re.search(rf"{re.escape(qtpipe.__path__[0])}.*EncodingWarning", err)
    assert (tmp_path / "out/bars.pdf").exists()
    assert (tmp_path / "config/config.yaml").exists()


@pytest.mark.parametrize("encoding", ["cp1252", "gbk"])
def test_a_layout_that_is_printed_in_a_local_code_page_reads_back(write, tmp_path, encoding):
    code = "import sys; from qtpipe.cli.main import main; sys.exit(main())"
    words = "estimate", write(CHINESE), "--by", "温度", "--print-layout"
    out, _ = run_python("-c", code, *words, cwd=tmp_path, PYTHONIOENCODING=encoding)
    assert make_layout(write(out, "layout.yaml")).by == ["温度"]


@pytest.mark.parametrize(("own", "used"), [("gbk", "gbk"), ("utf-8", "cp1252")])
def test_a_file_in_a_code_page_is_read_in_this_computers_and_says_so(
    cli, write, monkeypatch, own, used
):
    monkeypatch.setattr("locale.getencoding", lambda: own)
    path = write(CHINESE.replace("温度", "run").encode("gbk"))
    out = cli("estimate", path, "--by", "run", "--bootstrap", 0)[1]
    assert ("低" in out, f"code page {used}" in " ".join(out.split())) == (own == "gbk", True)


def test_a_tilde_is_the_users_folder(cli, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_bytes((ROOT / "examples/ghz.csv").read_bytes())
    assert cli("estimate", "~/a.csv", "--method=none", "--target=ghz", "--out", "~/out")[0] == 0
    assert (tmp_path / "out/report.html").exists()


def test_wide_characters_keep_a_table_aligned(cli, write):
    header, row = cli("estimate", write(CHINESE), "--by", "温度", "--bootstrap", 0)[1].split("\n")[
        :2
    ]
    assert (header[:11], row[:8]) == ("温度   Method", "低     ML")


def test_wildcards_are_expanded_if_the_shell_did_not(cli, cli_json, tmp_path):
    (folder := tmp_path / "run [1]").mkdir()
    for name in ("b.csv", "a.csv"):
        (folder / name).write_bytes((ROOT / "examples/ghz.csv").read_bytes())
    series = cli_json("estimate", folder / "*.csv", "--bootstrap", 0)
    assert [Path(x["labels"]["file"]).name for x in series["datasets"]] == ["a.csv", "b.csv"]
    assert "*.tsv: cannot be read: no file matches" in cli("estimate", folder / "*.tsv")[2]


@pytest.mark.parametrize("name", ["delay", "it's (us)", "a,b", "温度", "5 %", "$(x)", '"', "%x%"])
def test_advice_is_quoted_for_the_shells_of_windows(monkeypatch, name):
    monkeypatch.setattr("qtpipe.core.basics.shell.sys", type("sys", (), {"platform": "win32"}))
    typed = re.fullmatch(r'--layout "([^"$]*)"', advice := option(ignore=[name]))
    assert bool(typed) == (name not in ("$(x)", '"', "%x%"))
    text = typed or re.fullmatch(r"--layout FILE, with (.*) in the file", advice)
    assert make_layout(text[1]).ignore == [name]
    as_layout = advice.replace("ignore", "by")
    short = {"delay": "--by delay", "a,b": as_layout}.get(name, f'--by "{name}"')
    assert option(by=[name]) == (short if typed else as_layout)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("opened", ["before the fit", "during the fit", "for a moment"])
def test_a_file_that_is_open_elsewhere_leaves_the_report_whole(cli, tmp_path, monkeypatch, opened):
    def run(method):
        return cli("estimate", ROOT / "examples/ghz.csv", "--method", method, "--out", tmp_path)

    def as_on_windows(source, target):
        if Path(source).name == "report.html" and next(is_open):
            raise PermissionError(13, "used by another process")
        return replace(source, target)

    def files(report, vector):
        (method,) = report.estimates
        return dict.fromkeys([f"rho_{method}.csv", "report.json", "report.html"], method.encode())

    monkeypatch.setattr("qtpipe.show.reports.page.report_files", files)
    assert run("LS")[0] == 0
    before, replace = contents(tmp_path), os.replace
    spells = {"before the fit": [1] * 9, "during the fit": [0] * 3 + [1] * 9}
    is_open = iter(spells.get(opened, [1] + [0] * 9))
    with monkeypatch.context() as patch:
        patch.setattr("qtpipe.core.basics.atomic._PAUSES", [0])
        patch.setattr(os, "replace", as_on_windows)
        status, _, err = run("PLS")
    if opened in spells:
        assert (status, contents(tmp_path)) == (2, before)
        assert re.search("report.html cannot be replaced.*close it", err)
        status = run("PLS")[0]
    listed = json.loads((tmp_path / ".qtpipe-files.json").read_bytes())
    assert (status, {*listed}) == (0, {path.name for path in tmp_path.glob("r*")})
    assert len(contents(tmp_path)) == 4


def test_a_folder_that_cannot_be_made_is_refused_before_the_file_is_read(cli, tmp_path):
    status, _, err = cli("estimate", "absent.csv", "--out", tmp_path / "new" / ("x" * 300))
    assert (status, "cannot write in" in err, list(tmp_path.iterdir())) == (2, True, [])


def test_every_file_of_the_project_has_a_name_that_all_systems_allow():
    folders = [
        "benchmarks",
        "config",
        "docs",
        "examples",
        "profiles",
        "qtpipe",
        "tests",
        "workflow",
    ]
    names = [x.relative_to(ROOT).as_posix() for y in folders for x in (ROOT / y).rglob("*")]
    forbidden = r'(?i)[<>:"|?*\\]|[. ]$|/(con|prn|aux|nul|com\d|lpt\d)(\.|$)'
    assert not [name for name in names if re.search(forbidden, name)]
    assert len({name.lower() for name in names}) == len(names)
