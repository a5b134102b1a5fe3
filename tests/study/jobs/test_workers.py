"""The workers of a local run, driven through the launcher as a rule does."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from projects import ROOT, in_the_foreground

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can adopt orphans")
JOBS = ROOT / "qtpipe/study/jobs"
SCRIPT = """
import os, time, warnings
from qtpipe.study.jobs.job import Job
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
        return in_the_foreground(command, env=self.environment, encoding="utf-8", **pipes)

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


def test_a_job_has_the_variables_that_snakemake_gave_it(pool, tmp_path):
    show = "import tempfile; print(tempfile.gettempdir(), os.getenv('VECLIB_MAXIMUM_THREADS'), '.')"
    plain, workers = pool.environment, set()
    for name, given in (("a=1", {"VECLIB_MAXIMUM_THREADS": "1", "EMPTY": ""}), ("ţ", {})):
        (tmp_path / name).mkdir()
        pool.environment = plain | given | {"TMPDIR": str(tmp_path / name)}
        _, worker, log = pool.run(show)
        workers.add(worker)
        assert f"{tmp_path / name} {given.get('VECLIB_MAXIMUM_THREADS')} ." in log
    assert len(workers) == 1


def test_a_program_that_a_job_starts_can_be_interrupted(pool):
    code = "from subprocess import *; x = Popen(['sleep', '5']); os.kill(x.pid, 2); print(x.wait())"
    assert "\n-2\n" in pool.run(code)[2]


@pytest.mark.parametrize("parameters", [{"plugin": {}}, {"options": {"plugin": "a reader"}}])
def test_a_users_code_has_a_process_of_its_own_that_ends_as_usual(pool, parameters):
    launcher = pool.start("import atexit; atexit.register(print, 'tidied')", **parameters)
    log = launcher.communicate(timeout=60)[0]
    assert (worker_in(log), launcher.returncode) == (launcher.pid, 0)
    assert log.endswith("tidied\n")


@pytest.mark.parametrize(
    "program",
    [
        "echo begun; sleep 600",  # Ctrl-C often comes just as the shell starts sleep
        pytest.param("trap '' INT TERM; sleep 600 & echo begun; wait", marks=linux_only),
        pytest.param("setsid sh -c 'echo begun; sleep 600'; true", marks=linux_only),
    ],
)
def test_ctrl_c_ends_a_plugins_child(pool, program):
    code = f"import subprocess; subprocess.run(['sh', '-c', {program!r}])"
    with pool.start(code, plugin={}) as launcher:
        assert "begun\n" in launcher.stdout
        os.killpg(launcher.pid, signal.SIGINT)
        # The log ends only when the child, which shares it, has gone too.
        assert "interrupted" in launcher.communicate(timeout=60)[0]
    assert launcher.returncode == 130


def test_a_plugin_that_fails_leaves_no_child(pool):
    code = "import subprocess; subprocess.Popen(['sleep', '600']); 1 / 0"
    assert pool.run(code, plugin={})[0] == 1


POOLS = """
import multiprocessing
import joblib
from neighbour import TWO

def double(x):
    return TWO * x

def work():
    found = [joblib.Parallel(2)(joblib.delayed(double)(x) for x in (1, 2))]
    for method in ("forkserver", "spawn"):
        with multiprocessing.get_context(method).Pool(1) as children:
            found.append(children.map_async(double, (1, 2)).get(30))
    return found
"""


def test_the_children_of_a_plugins_pool_can_import_it(pool, write):
    write("TWO = 2", "neighbour.py")
    path = write(POOLS, "no module's name.v2.py")
    code = f"from qtpipe.core.basics.user_code import *; print(load_module({str(path)!r}).work())"
    assert "[[2, 4], [2, 4], [2, 4]]" in pool.run(code, plugin={})[2]


# Each piece of work lasts until its own process has used a set CPU time, whatever the load.
BURNING = """
import multiprocessing, subprocess, sys, time

def burn(seconds=0.1):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass
    return time.process_time()

def in_a_program():
    code = "import burning; print(burning.burn())"
    return float(subprocess.check_output([sys.executable, "-S", "-c", code], cwd=sys.path[0]))

def in_a_pool(method, ends):
    global children
    children = multiprocessing.get_context(method).Pool(1)
    used = children.apply(burn)
    if ends:
        children.close()
        children.join()
    return used
"""
CHILDREN = """
from burning import *
for work in (in_a_program, *(lambda x=x: in_a_pool(*x) for x in POOLS)):
    before, own = job.seconds, time.process_time()
    used = work()
    print("share", (job.seconds - before - time.process_time() + own) / used)
"""


@linux_only
def test_a_jobs_seconds_count_its_children_whether_or_not_they_have_ended(pool, write):
    folder = str(write(BURNING, "burning.py").parent)
    pools = [("fork", True), ("forkserver", True), ("forkserver", False)]
    code = f"import sys; sys.path.insert(0, {folder!r}); POOLS = {pools}{CHILDREN}"
    log = pool.run(code, plugin={})[2]
    shares = [float(x) for x in re.findall(r"share (\S+)", log)]
    assert len(shares) == 4
    assert min(shares) > 0.6, log  # Linux rounds each of a running child's times down to 0.01 s
    assert max(shares[:2]) < 1.9, log  # and nothing is counted twice
    total, startup = map(float, re.search(r"used cpu=(\S+) startup=(\S+)", log).groups())
    assert total - startup > 0.35


@pytest.mark.parametrize("parameters", [{}, {"plugin": {}}])
def test_a_jobs_seconds_leave_out_imports_and_what_is_outside_its_timed_blocks(
    pool, write, parameters
):
    write(BURNING, "burning.py")
    for name in ("early", "late"):
        write("import burning; burning.burn()", f"{name}.py")
    path = write("import early, burning\ndef fit():\n import late\n burning.burn()", "mine.py")
    code = f"""
from qtpipe.core.basics.user_code import load_module
mine = load_module({str(path)!r})
mine.fit()
print("seconds", job.seconds)
with job.timed():
    mine.fit()
print("seconds", job.seconds)
"""
    seconds = re.findall(r"(?m)^seconds (\S+)", pool.run(code, **parameters)[2])
    assert [float(x) for x in seconds] == pytest.approx([0.1, 0.1], abs=0.05)
