"""Start a job: `python -I -S launch.py PARAMETERS OUTPUT... -- INPUT...`.

A local run has workers, and this hands the job to one. Without them, as on a cluster, the job
starts afresh. So does a job with a user's code, which may count on anything that a process of its
own would give it. This is paid for by each such job, so it avoids even importing `os` and `socket`.
"""

import _socket
import posix
import sys

INTERRUPTED = 130


def suits_a_worker(parameters: str, threads: str) -> bool:
    return threads == "1" and '"plugin":' not in parameters  # their BLAS was loaded with one thread


def through_a_worker(words: list[str], environment: dict[bytes, bytes], log: int) -> int | None:
    """The job's exit status, or None if the workers cannot be reached. `log` is a descriptor."""
    connection = _socket.socket(_socket.AF_UNIX)
    try:
        try:
            connection.connect(environment[b"QTPIPE_JOB_SERVER"])
        except (KeyError, OSError):
            return None
        reply = _reply_to(connection, words, environment, log)
    finally:
        connection.close()
    if not reply:
        posix.write(log, b"qtpipe: error: the job was killed; it may have run out of memory\n")
    elif reply[0] == INTERRUPTED:
        posix.write(log, b"qtpipe: interrupted; the same command resumes\n")
    return reply[0] if reply else 1


def _reply_to(
    connection: _socket.socket, words: list[str], environment: dict[bytes, bytes], log: int
) -> bytes:
    # The environment, an empty word, and the arguments. Snakemake sets variables for each job.
    text = b"".join(b"%s=%s\0" % pair for pair in environment.items())
    text += "\0".join(["", *words]).encode(sys.getfilesystemencoding(), "surrogateescape")
    rights = [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, log.to_bytes(4, sys.byteorder))]
    try:
        connection.sendmsg([len(text).to_bytes(8, "big")], rights)
        connection.sendall(text)
        return connection.recv(1)
    except ConnectionError:
        return b""
    except KeyboardInterrupt:
        return bytes([INTERRUPTED])


if __name__ == "__main__":
    if suits_a_worker(sys.argv[1], posix.environ.get(b"OMP_NUM_THREADS", b"").decode()):
        status = through_a_worker(sys.argv[1:], posix.environ, 2)
        if status is not None:
            posix._exit(status)
    process = __file__.replace("launch.py", "process.py")
    posix.execv(sys.executable, [sys.executable, "-P", process, *sys.argv[1:]])
