"""`qtpipe app`."""

import socket
from argparse import ArgumentParser, Namespace
from importlib.util import find_spec

from qtpipe.errors import InputError, whole_number

_HOST = "127.0.0.1"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=8000, help="(default: 8000)")


def run(arguments: Namespace) -> int:
    if find_spec("shiny") is None:
        raise InputError("the app needs Shiny, from the extra 'app': pip install 'shiny>=1.8'")
    import uvicorn

    from qtpipe.show.app.guard import loopback_only
    from qtpipe.show.app.server import build_app

    port = whole_number(arguments.port, "--port", 1, 65535)
    try:
        socket.create_server((_HOST, port)).close()
    except OSError:
        raise InputError(
            f"port {port} is taken or not allowed; choose another with --port"
        ) from None
    print(f"The app is at http://{_HOST}:{port}; Ctrl-C stops it.", flush=True)
    uvicorn.run(loopback_only(build_app()), host=_HOST, port=port, log_level="warning")
    return 0
