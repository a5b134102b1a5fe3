"""`qtpipe study`: Snakemake on the workflow that ships with the package."""

import os
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from qtpipe.core.basics.shell import require_unix
from qtpipe.errors import InputError

_PRESETS = {
    "quick": "run the whole pipeline, small, in under a minute",
    "noisy": "compare all the estimators on noisy states, in a few minutes",
    "large": "5 and 6 qubits, for a cluster",
}


def add_arguments(parser: ArgumentParser) -> None:
    presets = parser.add_mutually_exclusive_group()
    for name, summary in _PRESETS.items():
        presets.add_argument(
            f"--{name}", action="store_const", const=name, dest="preset", help=summary
        )
    parser.epilog = "--profile slurm and --profile generic name the profiles that ship with qtpipe."


def snakemake_arguments(preset: str | None, rest: list[str]) -> list[str]:
    """Snakemake keeps only the last --configfile, so they are gathered, with the preset first."""
    from qtpipe.study.planning.location import in_utf8, workflow_root

    root = workflow_root()
    parser = ArgumentParser(prog="qtpipe study", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", default=[])
    parser.add_argument("--profile", action="append", default=[])
    ours, theirs = parser.parse_known_args(rest)
    if shortened := [word for word in theirs if word.startswith(("--configf", "--prof"))]:
        raise InputError(f"write {shortened[0].partition('=')[0]} in full")
    configs = [str(root / "config" / f"{preset}.yaml")] if preset else []
    configs += map(in_utf8, ours.configfile)
    words = ["--configfile", *configs] if configs else []
    for profile in ours.profile:
        shipped = root / "profiles" / Path(profile).name
        words += [
            "--profile",
            str(shipped) if shipped.is_dir() and not Path(profile).exists() else profile,
        ]
    return [*words, "--snakefile", str(root / "Snakefile"), *theirs]


def run(arguments: Namespace) -> int:
    require_unix()
    words = snakemake_arguments(arguments.preset, arguments.rest)
    chose_output = any(word.startswith(("--logger", "--verbose", "--quiet")) for word in words)
    logger = [] if chose_output else ["--logger", "qtpipe"]
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *logger, *words])
