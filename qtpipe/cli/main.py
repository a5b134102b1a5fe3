"""Dispatch, and the turning of bad input into one message and exit status 2."""

import argparse
import atexit
import gc
import io
import os
import re
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module

from qtpipe import __version__
from qtpipe.cli.interruption import ending_briefly

# Each has a module of its name. The subjects bring the other commands.
_OWN_COMMANDS = {
    "design": "write the circuits and settings of an experiment",
    "compare": "test whether two files of counts show the same state or gate",
    "plan": "how many shots a target error takes",
    "init": "write an editable config for a study into this folder",
    "study": "run the simulation study here; other arguments go to Snakemake",
    "app": "start the estimation app on 127.0.0.1",
}


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from qtpipe.core.native.library import description

        print(f"qtpipe {__version__} ({description()})")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    from qtpipe.cli import estimate
    from qtpipe.cli.flags import Once
    from qtpipe.options import COMMANDS

    parser = argparse.ArgumentParser(
        prog="qtpipe",
        description="Quantum tomography of states, gates and modes.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="and which engine is in use")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in (
        {name: x.summary for name, x in COMMANDS.items()} | _OWN_COMMANDS
    ).items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.register("action", None, Once)
        if name in COMMANDS:
            estimate.add_arguments(command, name)
            command.set_defaults(handler=estimate.run)
        else:
            module = import_module(f"qtpipe.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(handler=module.run)
    parser.set_defaults(parsers=commands.choices)
    return parser


def _unknown(words: list[str], command: str, parsers: dict[str, argparse.ArgumentParser]) -> str:
    """The message for arguments that a command does not take."""
    from qtpipe.errors import nearest

    flag = next((x.partition("=")[0] for x in words if x.startswith("-")), None)
    if flag is None:
        return f"unrecognized arguments: {' '.join(words)}"
    flags = {name: re.findall(r"(?m)^  (--[\w-]+)", x.format_help()) for name, x in parsers.items()}
    if owners := [f"qtpipe {name}" for name, known in flags.items() if flag in known]:
        return f"{flag} is an option of {' and '.join(owners)}, and not of qtpipe {command}"
    close = nearest(flag, flags[command])
    remedy = f"did you mean {close}?" if close else f"qtpipe {command} --help lists them"
    return f"unknown option {flag}; {remedy}"


def main(argv: Sequence[str] | None = None) -> int:
    """The package's slow imports wait until here, so that Ctrl-C in them shows no traceback."""
    is_study = [*(sys.argv[1:] if argv is None else argv)][:1] == ["study"]
    try:
        with ending_briefly() if is_study else nullcontext():
            return _run(argv)
    except KeyboardInterrupt:
        return 130


def _run(argv: Sequence[str] | None) -> int:
    from qtpipe.errors import InputError

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # its encoding may lack a letter of a file's name
            stream.reconfigure(errors="backslashreplace")
    if argv is None:  # as a command, it can spare Python's last sweep over all that was imported
        atexit.register(gc.freeze)
    parser = build_parser()
    try:
        arguments, arguments_left = parser.parse_known_args(argv)
        if arguments_left and arguments.command != "study":
            raise InputError(_unknown(arguments_left, arguments.command, arguments.parsers))
        arguments.rest = arguments_left
        status: int = arguments.handler(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # The reader, such as head, has had enough; keep Python from complaining at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, OSError) as error:
        print(f"qtpipe: error: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("qtpipe: error: this machine has too little memory for the job", file=sys.stderr)
        return 1
