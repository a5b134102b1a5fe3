import multiprocessing
import multiprocessing.util
import tempfile
import time

import pytest

from qtpipe.show.app.runs import Run

# CVXPY takes minutes at this size, and says nothing of its progress.
ENDLESS = {"source": "simulate", "state": "ghz", "qubits": 5, "noise": 0.1, "design": "pauli"}
ENDLESS |= {"state_shots": 100, "methods": ["ML"], "backend": "cvxpy"}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("ending", ["stopped", "killed"])
def test_a_run_that_is_ended_leaves_no_process_and_no_files(ending, tmp_path, monkeypatch):
    multiprocessing.util.get_temp_dir()  # for its own sockets, which outlive this test
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    run = Run(ENDLESS)
    wait_for(lambda: run.task != "starting")
    (process,) = multiprocessing.active_children()
    run.stop() if ending == "stopped" else process.kill()
    wait_for(lambda: run.has_ended and not any(tmp_path.iterdir()))
    assert not process.is_alive() and run.outcome.answer is None
    assert ("ended with no result" in (run.outcome.error or "")) == (ending == "killed")
