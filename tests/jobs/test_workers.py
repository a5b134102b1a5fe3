"""The workers of a local run, driven through the launcher as a rule does."""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from projects import ROOT

JOBS = ROOT / "qtpipe/jobs"
SCRIPT = """
import os, time, warnings
from qtpipe.jobs.job import Job
job = Job()
print("worker", os.getpid(), job.inputs, flush=True)
exec(job["code"])
"""


class Pool:
    """One worker, so that a test can tell whether it was replaced."""

    def __init__(self, folder):
        (folder / "script.py").write_text(SCRIPT)
        self.address = Path(tempfile.mkdtemp()) / "jobs"
        self.environment = os.environ | {
            "QTPIPE_SCRIPTS": str(folder),
            "QTPIPE_JOB_SERVER": str(self.address),
            "OMP_NUM_THREADS": "1",
        }
        command = [sys.executable, "-P", JOBS / "process.py", "--serve", self.address, "1"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.server = subprocess.Popen(command, env=self.environment, **pipes)
        assert self.server.stdout.readline()

    def start(self, code="", inputs=(), **parameters):
        job = json.dumps({"script": "script", "code": code} | parameters)
        command = [sys.executable, "-I", "-S", JOBS / "launch.py", job, "out", "--", *inputs]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(command, env=self.environment, encoding="utf-8", **pipes)

    def run(self, *arguments, **parameters):
        """The exit status, the worker's process number and the log."""
        launcher = self.start(*arguments, **parameters)
        log = launcher.communicate(timeout=60)[0]
        return launcher.returncode, worker_in(log), log


def worker_in(log):
    return int(re.search(r"(?m)^worker (\d+)", log)[1])


@pytest.fixture
def pool(tmp_path):
    started = Pool(tmp_path)
    yield started
    started.server.communicate(timeout=60)
    assert not started.address.parent.exists()


def test_a_worker_takes_job_after_job_and_each_has_a_log_of_its_own(pool):
    warn = "import qtpipe; qtpipe.estimate(qtpipe.simulate([.6, .8], qtpipe.pauli_design(1), 99"
    warn += ", seed=1), tolerance=1e-12, max_iterations=1)"
    (status, first, log), (_, second, again) = pool.run(warn, ["ţ x"]), pool.run(warn)
    assert (status, first) == (0, second)
    assert "['ţ x']" in log
    assert "ţ" not in again
    assert log.count("did not converge") == again.count("did not converge") == 1


@pytest.mark.parametrize(
    ("code", "parameters", "expected", "message"),
    [
        ("", {"plugin": {}}, 0, "used cpu"),
        ("block = b'x' * 2**29", {}, 0, "used cpu"),
        ("1 / 0", {}, 1, "ZeroDivisionError"),
        ("os.kill(os.getpid(), 9)", {}, 1, "the job was killed"),
    ],
)
def test_a_worker_that_may_be_marked_is_replaced(pool, code, parameters, expected, message):
    status, first, log = pool.run(code, **parameters)
    assert status == expected
    assert message in log
    status, second, _ = pool.run()
    assert status == 0
    assert second != first


def test_a_job_ends_with_its_launcher(pool):
    with pool.start("time.sleep(600)") as launcher:
        first = worker_in(launcher.stdout.readline() + launcher.stdout.readline())
        launcher.kill()
    assert pool.run()[1] != first


def test_a_job_ends_with_the_run(pool):
    with pool.start("time.sleep(600)") as launcher:
        assert worker_in(launcher.stdout.readline() + launcher.stdout.readline())
        pool.server.stdin.close()
        pool.server.stdin = None
        assert launcher.wait(60) == 1


def test_a_job_starts_afresh_if_the_workers_are_gone(pool):
    pool.environment["QTPIPE_JOB_SERVER"] += "-gone"
    launcher = pool.start()
    assert worker_in(launcher.communicate(timeout=60)[0]) == launcher.pid
