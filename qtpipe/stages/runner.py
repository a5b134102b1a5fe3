"""Run a job's script in this process: `python runner.py PARAMETERS OUTPUT... -- INPUT...`.

It takes qtpipe from around itself, since a conda environment has the dependencies and not the
package. With `--serve ADDRESS` it forks for each job that launch.py sends, until its input closes.
"""

import gc
import importlib.util
import json
import os
import resource
import select
import signal
import socket
import sys
import threading
import time
import traceback
from pathlib import Path

_PRELOADED = (
    *("numpy.random", "qtpipe.stages.job", "qtpipe.estimation", "qtpipe.storage.counts"),
    *("qtpipe.estimators.tgls", "qtpipe.estimators.ml", "qtpipe.stages.thresholds"),
    *("qtpipe.stages.tables", "qtpipe.stages.measurements", "qtpipe.theory.information"),
)


def import_the_package() -> None:
    location = Path(__file__).resolve().parents[1] / "__init__.py"
    spec = importlib.util.spec_from_file_location("qtpipe", location)
    assert spec and spec.loader
    sys.modules["qtpipe"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["qtpipe"])


def run(words: list[str]) -> int:
    """The exit status. The log ends with what the job used."""
    from qtpipe.errors import Declined, InputError
    from qtpipe.stages.job import Job

    sys.argv[1:], status = words, 0
    print(words[0], flush=True)
    script = Path(os.environ["QTPIPE_SCRIPTS"], f"{json.loads(words[0])['script']}.py")
    try:
        exec(compile(script.read_bytes(), script, "exec"), {"__name__": "__main__"})
    except InputError as error:
        if isinstance(error, Declined) and Job.current and Job.current.outputs[0].endswith(".h5"):
            print(f"declined: {error}")
            Job.current.save_declined(str(error))
        else:
            print(f"qtpipe: error: {error}", file=sys.stderr)
            status = 2
    except Exception:
        traceback.print_exc()
        status = 1
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak >> (20 if sys.platform == "darwin" else 10)
    startup = Job.current.began if Job.current else 0
    print(f"used cpu={time.process_time():.3f} startup={startup:.3f} mb={megabytes}", flush=True)
    sys.stderr.flush()
    return status


def serve(address: str) -> None:
    for name in _PRELOADED:
        importlib.import_module(name)
    importlib.import_module("qtpipe.native.library").core()
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    with socket.socket(socket.AF_UNIX) as server:
        server.bind(address)
        server.listen(1024)
        print("ready", flush=True)
        try:
            while sys.stdin not in select.select([server, sys.stdin], [], [])[0]:
                with server.accept()[0] as connection:
                    if os.fork() == 0:
                        try:
                            server.close()
                            _work_for(connection)
                        finally:
                            os._exit(1)
        finally:
            Path(address).unlink()
            Path(address).parent.rmdir()


def _work_for(connection: socket.socket) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    size, streams, _, _ = socket.recv_fds(connection, 8, 2)
    words = connection.recv(int.from_bytes(size, "big"), socket.MSG_WAITALL).split(b"\0")
    for number, stream in enumerate([os.open(os.devnull, os.O_RDONLY), *streams]):
        os.dup2(stream, number)

    def end_with_the_launcher() -> None:
        connection.recv(1)
        os._exit(1)

    threading.Thread(target=end_with_the_launcher, daemon=True).start()
    connection.sendall(bytes([run(list(map(os.fsdecode, words)))]))


if __name__ == "__main__":
    import_the_package()
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if sys.argv[1] == "--serve":
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Snakemake ends it, by closing its input
        serve(sys.argv[2])
    else:
        os._exit(run(sys.argv[1:]))  # which spares a last sweep over all that NumPy has imported
