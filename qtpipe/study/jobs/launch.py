"""Start a job: `python -I -S launch.py PARAMETERS OUTPUT... -- INPUT...`.

A local run has workers, and this hands the job to one. Without them, as on a cluster, the job
starts afresh. So does a job with a user's code, which may count on anything that a process of its
own would give it. This runs thousands of times, so it avoids even importing `os` and `socket`.
"""

import _socket
import posix
import sys


def through_a_worker(address: bytes) -> int | None:
    """The job's exit status, or None if the workers cannot be reached."""
    connection = _socket.socket(_socket.AF_UNIX)
    try:
        connection.connect(address)
    except OSError:
        return None
    streams = b"".join(number.to_bytes(4, sys.byteorder) for number in (1, 2))
    # The environment, an empty word, and the arguments. Snakemake sets variables for each job.
    words = b"".join(b"%s=%s\0" % pair for pair in posix.environ.items())
    words += "\0".join(["", *sys.argv[1:]]).encode(sys.getfilesystemencoding(), "surrogateescape")
    rights = [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)]
    connection.sendmsg([len(words).to_bytes(8, "big")], rights)
    connection.sendall(words)
    try:
        reply = connection.recv(1)
    except KeyboardInterrupt:
        print("qtpipe: interrupted; the same command resumes", file=sys.stderr)
        return 130
    if not reply:
        print("qtpipe: error: the job was killed; it may have run out of memory", file=sys.stderr)
    return reply[0] if reply else 1


if __name__ == "__main__":
    address = posix.environ.get(b"QTPIPE_JOB_SERVER")
    # The workers' BLAS was loaded with one thread.
    if address and posix.environ.get(b"OMP_NUM_THREADS") == b"1" and '"plugin":' not in sys.argv[1]:
        status = through_a_worker(address)
        if status is not None:
            posix._exit(status)
    process = __file__.replace("launch.py", "process.py")
    posix.execv(sys.executable, [sys.executable, "-P", process, *sys.argv[1:]])
