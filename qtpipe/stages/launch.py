"""Start a job: `python -I -S launch.py PARAMETERS OUTPUT... -- INPUT...`.

Importing NumPy and h5py takes longer than most jobs do. So a local run keeps a server that has
imported them, and this asks it to fork. Without one, as on a cluster, the job starts afresh. It
imports next to nothing, as it runs thousands of times.
"""

import _socket
import os
import sys


def through_the_server(address: str) -> int | None:
    """The job's exit status, or None if the server cannot be reached."""
    connection = _socket.socket(_socket.AF_UNIX)
    try:
        connection.connect(address)
    except OSError:
        return None
    streams = b"".join(number.to_bytes(4, sys.byteorder) for number in (1, 2))
    words = b"\0".join(map(os.fsencode, sys.argv[1:]))
    rights = [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)]
    connection.sendmsg([len(words).to_bytes(8, "big")], rights)
    connection.sendall(words)
    reply = connection.recv(1)
    if not reply:
        print("qtpipe: error: the job was killed; it may have run out of memory", file=sys.stderr)
    return reply[0] if reply else 1


if __name__ == "__main__":
    address = os.environ.get("QTPIPE_JOB_SERVER")
    # The server's BLAS was loaded with one thread, which a fork cannot change.
    if address and os.environ.get("OMP_NUM_THREADS") == "1":
        status = through_the_server(address)
        if status is not None:
            os._exit(status)
    runner = __file__.replace("launch.py", "runner.py")
    os.execv(sys.executable, [sys.executable, "-P", runner, *sys.argv[1:]])
