"""`qtpipe init`."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from qtpipe.core.basics.atomic import write_text
from qtpipe.core.basics.shell import require_unix
from qtpipe.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    """It takes none."""


def run(arguments: Namespace) -> int:
    from qtpipe.study.planning.location import LOCAL_CONFIG, workflow_root

    if LOCAL_CONFIG.exists():
        raise InputError(f"{LOCAL_CONFIG} already exists; move it away to start afresh")
    for name in ("README.md", LOCAL_CONFIG.name):
        if not (path := Path(LOCAL_CONFIG.parent, name)).exists():
            write_text(path, (workflow_root() / "config" / name).read_text(encoding="utf-8"))
    print(f"Wrote {LOCAL_CONFIG}. Edit it, then run: qtpipe study --cores 2")
    try:
        require_unix()
    except InputError as error:  # the config may be meant for another computer
        print(f"qtpipe: warning: {error}", file=sys.stderr)
    return 0
