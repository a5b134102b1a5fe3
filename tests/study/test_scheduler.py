"""The generic profile's adapter, against mocks of each scheduler's commands."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from qtpipe.study import scheduler
from qtpipe.study.dialects import SCHEDULERS

# The commands to submit and to ask, the reply to a submission, and a listing's row.
DIALECTS = {
    "pbs": ("qsub", "qstat", "41.head", "{job}.head  qtpipe  me  00:00:01 {state} workq"),
    "sge": ("qsub", "qstat", "41", " {job} 0.5 qtpipe me {state} today"),
    "lsf": ("bsub", "bjobs", "Job <41> is submitted to queue <q2>.", "{job} me {state} normal"),
    "slurm": ("sbatch", "squeue", "41", "{job},{state}"),
}


@pytest.fixture
def mock(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(scheduler, "_GRACE_SECONDS", -1)
    monkeypatch.setattr(scheduler, "_LISTING_SECONDS", -1)

    def command(name, body):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)

    def of(name):
        submit, query, reply, row = DIALECTS[name]
        command(submit, f'echo "$@" > arguments; cat > job; echo "{reply}"')

        def answer(out="", err="", status=0):
            command(query, f'echo >> asked; echo "{out}"; echo "{err}" >&2; exit {status}')

        def polls(job="41"):
            return [scheduler.status(SCHEDULERS[name], job) for _ in range(2)]

        return SimpleNamespace(command=command, answer=answer, polls=polls, row=row.format)

    return of


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("pbs", "ncpus=2:mem=500mb -l walltime=1:30:00 -A lab"),
        ("sge", "h_vmem=250M,h_rt=1:30:00 -pe smp 2 -A lab"),
        ("lsf", "-M 500MB -W 90 -P lab"),
        ("slurm", "-c 2 --mem 500 -t 90 -A lab"),
    ],
)
def test_a_job_is_submitted_and_its_exit_status_comes_back(
    mock, tmp_path, monkeypatch, name, wanted
):
    cluster, chosen = mock(name), SCHEDULERS[name]
    monkeypatch.setenv("QTPIPE_ACCOUNT", "lab")
    assert scheduler.submit(chosen, 2, 500, 90, "work") == "41"
    assert wanted in (tmp_path / "arguments").read_text()
    for code, outcome in ((3, "failed"), (0, "success")):
        cluster.command("work", f"echo $OPENBLAS_NUM_THREADS > threads; exit {code}")
        subprocess.run(["sh", "job"], env=os.environ | {chosen.id_variable: "41.head"}, check=True)
        assert scheduler.status(chosen, "41") == outcome
    assert (tmp_path / "threads").read_text() == "2\n"


@pytest.mark.parametrize(
    ("name", "alive", "ended"),
    [
        ("pbs", "R Q H E", "F C"),
        ("sge", "r qw hqw s", ""),
        ("lsf", "PEND RUN UNKWN USUSP", "EXIT DONE"),
        ("slurm", "RUNNING STOPPED STAGE_OUT RESV_DEL_HOLD SUSPENDED", "CANCELLED NODE_FAIL"),
    ],
)
def test_only_an_ended_job_fails(mock, name, alive, ended):
    cluster = mock(name)
    for states, last in ((alive, "running"), (ended, "failed")):
        for state in states.split():
            cluster.answer(cluster.row(job=41, state=state))
            assert cluster.polls() == ["running", last], state


@pytest.mark.parametrize(
    ("name", "silence", "absence"),
    [
        ("pbs", ("qstat: cannot connect to server", 1), ("qstat: Unknown Job Id 41.head", 153)),
        ("sge", ("error: commlib error: got select error", 1), ("", 0)),
        ("lsf", ("LSF is down. Please wait ...", 0), ("Job <41> is not found", 0)),
        ("slurm", ("Socket timed out on send/recv", 1), ("error: Invalid job id specified", 1)),
    ],
)
def test_no_answer_is_not_no_such_job(mock, name, silence, absence):
    cluster = mock(name)
    cluster.answer("", *silence)
    assert cluster.polls() == ["running", "running"]
    cluster.answer("", *absence)
    assert cluster.polls() == ["running", "failed"]


def test_one_listing_answers_for_all_live_jobs(mock, tmp_path, monkeypatch):
    cluster = mock("slurm")
    monkeypatch.setattr(scheduler, "_LISTING_SECONDS", 1000)
    cluster.answer("\n".join(cluster.row(job=job, state="PENDING") for job in range(50)))
    assert {state for job in range(50) for state in cluster.polls(str(job))} == {"running"}
    assert (tmp_path / "asked").read_text() == "\n"


def test_a_job_in_an_error_state_is_not_left_behind(mock, tmp_path):
    cluster = mock("sge")
    cluster.answer(cluster.row(job=41, state="Eqw"))
    cluster.command("qdel", 'echo "$@" > deleted')
    assert cluster.polls()[0] == "failed"
    assert (tmp_path / "deleted").read_text() == "41\n"


@pytest.mark.parametrize(
    ("name", "held", "running", "release", "delete"),
    [
        ("pbs", "H", "R", "qrls 41", "qdel"),
        ("sge", "hqw", "r", "qrls 41", "qdel"),
        ("lsf", "PSUSP", "RUN", "bresume 41", "bkill"),
        ("slurm", "PENDING,launch failed requeued held", "RUNNING,None", "release 41", "scancel"),
    ],
)
def test_a_held_job_is_reported_once_and_not_awaited_for_ever(
    mock, tmp_path, monkeypatch, capsys, name, held, running, release, delete
):
    cluster = mock(name)
    cluster.command(delete, 'echo "$@" > deleted')
    for state, messages in ((held, 1), (running, 0), (held, 1)):
        cluster.answer(cluster.row(job=41, state=state))
        assert cluster.polls() == ["running", "running"]
        assert capsys.readouterr().err.count(release) == messages
    assert not (tmp_path / "deleted").exists()
    monkeypatch.setattr(scheduler, "_HELD_HOURS", 0)
    assert scheduler.status(SCHEDULERS[name], "41") == "failed"
    assert (tmp_path / "deleted").read_text() == "41\n"


@pytest.mark.parametrize(
    ("state", "is_held"),
    [
        ("PENDING,QOSUsageThreshold", False),
        ("PENDING,ReqNodeNotAvail, UnavailableNodes:holden01,sheldon", False),
        ("PENDING,JobHeldUser", True),
        ("PENDING,JobHeldAdmin", True),
        ("PENDING,JobHoldMaxRequeue", True),
        ("PENDING,job requeued in held state", True),
        ("REQUEUE_HOLD,None", True),
        ("SPECIAL_EXIT,None", True),
    ],
)
def test_only_a_held_slurm_job_is_given_up(mock, monkeypatch, state, is_held):
    cluster = mock("slurm")
    cluster.command("scancel", "true")
    cluster.answer(cluster.row(job=41, state=state))
    monkeypatch.setattr(scheduler, "_HELD_HOURS", 0)
    assert cluster.polls() == ["running", "failed" if is_held else "running"]


@pytest.mark.parametrize("module", ["qtpipe.cluster.scheduler", "qtpipe.study.scheduler"])
def test_both_names_that_released_profiles_call_still_answer(module):
    command = [sys.executable, "-m", module, "status", "1"]
    environment = os.environ | {"QTPIPE_SCHEDULER": "sulrm"}
    answer = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert "did you mean 'slurm'" in answer.stderr
