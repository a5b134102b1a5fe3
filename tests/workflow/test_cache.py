"""Whatever was done to a folder, its results are those of a run from nothing."""

import json
import os
import random
import re
import shutil
import signal
import subprocess
import time

import pytest
import yaml
from projects import ROOT, Project

# More sequences make a longer check: QTPIPE_SEQUENCES=20 pytest tests/workflow/test_cache.py
SEQUENCES = int(os.environ.get("QTPIPE_SEQUENCES", "1"))
RISKS, TABLE = "results/risks.csv", "results/tables/frobenius_pauli.csv"
REPORT = "results/datasets/lab/estimates.json"
SMALL = {
    "estimators": ["LS", "PLS"],
    "losses": ["frobenius"],
    "datasets": {"lab": {"file": "a.csv", "methods": ["PLS"], "bootstrap": 0}},
}
PAST, FUTURE = 1e9, time.time() + 1e6


def write_counts(folder, zeros, moment=PAST):
    rows = [f"{x},{bit},{count}" for x in "XYZ" for bit, count in enumerate((zeros, 50))]
    (folder / "a.csv").write_text("\n".join(["setting,outcome,count", *rows]))
    os.utime(folder / "a.csv", (moment, moment))


def contents(folder, pattern="**/*"):
    files = (x for x in (folder / "results").glob(pattern) if x.is_file())
    return {str(x.relative_to(folder)): x.read_bytes() for x in files}


def answers(folder):
    found = {x: text for x, text in contents(folder).items() if x in (RISKS, TABLE, REPORT)}
    return {x: re.sub(rb'"seconds": [^,}]+', b"", text) for x, text in found.items()}


def shuffle_times(folder, rng):
    for path in sorted((folder / "results").rglob("*")):
        moment = rng.uniform(PAST, 2 * FUTURE - PAST)
        os.utime(path, (moment, moment))


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("cache"))
    write_counts(project.folder, 40)
    project.run(RISKS, TABLE, REPORT, **SMALL)
    return project


@pytest.fixture
def project(finished, tmp_path):
    return Project(tmp_path / "copy", like=finished)


def test_times_and_snakemakes_folder_do_not_matter(project):
    shutil.rmtree(project.folder / ".snakemake")
    shuffle_times(project.folder, random.Random(0))
    write_counts(project.folder, 40, FUTURE)
    assert not project.pending(RISKS, TABLE, REPORT, **SMALL)
    write_counts(project.folder, 41, PAST)
    pending = project.pending(RISKS, TABLE, REPORT, **SMALL)
    assert {path.split("/")[0] for path in pending} == {"datasets"}


def test_a_dry_run_changes_nothing_and_sees_through_missing_files(project):
    shutil.rmtree(project.folder / ".snakemake")
    for name in ("cells", "states"):
        shutil.rmtree(project.folder / "results" / name)
    before = contents(project.folder), [x.stat() for x in project.folder.glob("results/*.csv")]
    assert not project.pending(RISKS, **SMALL)
    assert "states/n2_r1.h5" in project.pending(RISKS, **SMALL, seed=7)
    assert before[1] == [x.stat() for x in project.folder.glob("results/*.csv")]
    assert before[0] == contents(project.folder)


@pytest.mark.parametrize("has_records", [True, False])
def test_files_of_an_earlier_config_are_set_aside_with_it(project, has_records):
    folder, before = project.folder, contents(project.folder)
    if not has_records:
        shutil.rmtree(folder / "results/.provenance")
    (folder / "results/notes.csv").write_text("mine")
    assert "outdated_results" in project.run(TABLE, **SMALL, seed=7)
    assert yaml.safe_load((folder / "results/config.yaml").read_text())["seed"] == 7
    assert set(contents(folder, "**/*.csv")) == {TABLE, "results/notes.csv"}
    (aside,) = (folder / "outdated_results").iterdir()
    for path in (RISKS, TABLE, REPORT, *["results/config.yaml"] * has_records):
        assert (aside / path.removeprefix("results/")).read_bytes() == before[path]
    assert (aside / "config.yaml").exists() == has_records


def test_a_file_that_is_edited_during_the_run_gives_no_result(project):
    plugin = project.folder / "mine.py"
    text = (
        "import pathlib, qtpipe\n"
        "def fit(counts):\n"
        "    pathlib.Path('mine.py').write_text('')\n"
        "    return qtpipe.estimate(counts, 'PLS').rho\n"
    )
    plugin.write_text(text)
    config = SMALL | {"plugins": {"estimators": {"mine": "mine.py"}}, "estimators": ["mine"]}
    assert "changed during the run" in project.run(RISKS, fails=True, **config)
    assert not (project.folder / RISKS).exists()
    plugin.write_text(text)
    assert "cells/n2_r1_pauli_m20/estimates/mine.h5" in project.pending(RISKS, **config)


def test_data_files_that_a_plugin_opens_are_among_its_inputs(project, tmp_path):
    outside = tmp_path / "shift.txt"
    outside.write_text("0")
    (project.folder / "weight.txt").write_text("0.1")
    (project.folder / "mine.py").write_text(
        "import pathlib, numpy, qtpipe\n"
        "def fit(counts):\n"
        "    pathlib.Path('scratch.txt').write_text(str(id(counts)))\n"
        "    pathlib.Path('scratch.txt').read_text()\n"
        f"    weight = numpy.loadtxt('weight.txt') + numpy.loadtxt({str(outside)!r})\n"
        "    rho = qtpipe.estimate(counts, 'PLS').rho\n"
        "    return (1 - weight) * rho + weight * numpy.eye(4) / 4\n"
    )
    config = SMALL | {"plugins": {"estimators": {"mine": "mine.py"}}, "estimators": ["mine"]}
    estimate = "cells/n2_r1_pauli_m20/estimates/mine.h5"
    project.run(f"results/{estimate}", **config)
    record = json.loads((project.folder / f"results/.provenance/{estimate}.record").read_text())
    assert set(record["opened"]) == {"weight.txt", str(outside)}
    moved = Project(tmp_path / "moved", like=project)
    assert not moved.pending(f"results/{estimate}", **config)
    (moved.folder / "weight.txt").write_text("0.2")
    os.utime(moved.folder / "weight.txt", (PAST, PAST))
    assert moved.pending(f"results/{estimate}", **config) == {estimate}


def test_a_plugins_own_cache_and_a_file_that_it_missed(project):
    (project.folder / "mine.py").write_text(
        "import contextlib, pathlib, qtpipe\n"
        "def fit(counts):\n"
        "    with contextlib.suppress(FileNotFoundError):\n"
        "        pathlib.Path('optional.txt').read_text()\n"
        "    if counts.shots.max() == 30:\n"
        "        pathlib.Path('new.txt').write_text('2')\n"
        "        pathlib.Path('new.txt').replace('cache.txt')\n"
        "    pathlib.Path('cache.txt').read_text()\n"
        "    return qtpipe.estimate(counts, 'PLS').rho\n"
    )
    (project.folder / "cache.txt").write_text("1")
    config = SMALL | {"plugins": {"estimators": {"mine": "mine.py"}}, "estimators": ["mine"]}
    assert "changed" not in project.run(RISKS, **config)
    config["shots"] = [20, 30]
    assert "cache.txt changed after a plug-in" in project.run(RISKS, **config)
    first, second = (f"cells/n2_r1_pauli_m{m}/estimates/mine.h5" for m in (20, 30))
    assert project.pending(RISKS, **config) & {first, second} == {first}
    (project.folder / "optional.txt").write_text("")
    assert second in project.pending(RISKS, **config)


def test_each_rule_tracks_its_inputs_under_its_own_name():
    text = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*"))
    names = [x for x in re.findall(r"use rule \w+ as (\w+)", text) if x != "cell_job"]
    assert len(names) > 20
    assert re.findall(r'tracked\(\s*"(\w+)"', text) == names


class History:
    """Things that happen to a study. `elsewhere` is another one, with another seed at first."""

    def __init__(self, project, elsewhere, seed):
        self.project, self.folder, self.elsewhere = project, project.folder, elsewhere
        self.rng = random.Random(seed)
        self.config = SMALL | {"seed": 1}
        self.backend = ["--persistence-backend", self.rng.choice(["file", "db"])]

    def some_file(self):
        return self.folder / self.rng.choice(sorted(contents(self.folder)) or ["results/none"])

    def change_the_config(self):
        options = {"seed": [1, 2, 2019], "runs": [2, 3], "shots": [[20], [20, 30], [30]]}
        key = self.rng.choice(sorted(options))
        self.config |= {key: self.rng.choice(options[key])}

    def move_older_counts_in(self):
        write_counts(self.folder, self.rng.randrange(38, 42))

    def edit_the_code_and_keep_its_time(self):
        path = self.folder / "workflow/scripts/estimate.py"
        status, scale = path.stat(), self.rng.choice("012")
        edit = f'return arrays | {{"rho": (fit.rho + {scale} * fit.rho[0]) / (1 + {scale})}}'
        path.write_text(
            (ROOT / "workflow/scripts/estimate.py").read_text().replace("return arrays", edit)
        )
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))

    def copy_the_results_alone(self):
        shutil.rmtree(self.folder / ".snakemake", ignore_errors=True)
        shuffle_times(self.folder, self.rng)

    def copy_files_from_elsewhere(self):
        for name, content in sorted(contents(self.elsewhere).items()):
            if self.rng.random() < 0.4:
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                (self.folder / name).write_bytes(content)

    def damage_and_delete_files(self):
        self.some_file().write_text("{}")
        for _ in range(3):
            self.some_file().unlink(missing_ok=True)

    def build_one_file(self):
        self.project.run(self.rng.choice([RISKS, TABLE, REPORT]), *self.backend, **self.config)

    def kill_a_run(self):
        """Sometimes Snakemake alone, whose jobs may then end after it."""
        command = self.project.command(RISKS, TABLE, REPORT, *self.backend, **self.config)
        options = {"stderr": subprocess.PIPE, "start_new_session": True, "text": True}
        with subprocess.Popen(command, cwd=self.folder, **options) as running:
            wanted = self.rng.randrange(1, 4)
            for line in running.stderr:
                wanted -= line.startswith("Finished job")
                if not wanted:
                    self.rng.choice([os.kill, os.killpg])(running.pid, signal.SIGKILL)
                    break
            running.communicate()
        self.project.run("--unlock", *self.backend, **self.config)

    def unfold(self):
        edits = [self.change_the_config, self.move_older_counts_in, self.copy_the_results_alone]
        edits += [self.edit_the_code_and_keep_its_time, self.copy_files_from_elsewhere]
        edits += [self.damage_and_delete_files]
        for run in self.rng.sample([self.build_one_file, self.kill_a_run, lambda: None], 3):
            run()
            for edit in self.rng.choices(edits, k=3):
                edit()


@pytest.mark.parametrize("seed", range(SEQUENCES))
def test_any_history_ends_in_the_results_of_a_run_from_nothing(finished, project, tmp_path, seed):
    history = History(project, finished.folder, seed)
    history.unfold()
    project.run(RISKS, TABLE, REPORT, *history.backend, **history.config)
    fresh = Project(tmp_path / "fresh", like=project)
    for name in ("results", ".snakemake"):
        shutil.rmtree(fresh.folder / name)
    fresh.run(RISKS, TABLE, REPORT, **history.config)
    assert len(answers(fresh.folder)) == 3
    assert answers(project.folder) == answers(fresh.folder)
    assert contents(project.folder, "config.yaml") == contents(fresh.folder, "config.yaml")
