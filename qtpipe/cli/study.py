"""`qtpipe study`: Snakemake on the workflow that ships with the package."""

import shlex
import sys
from argparse import ArgumentParser, Namespace
from itertools import takewhile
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
    parser.epilog = (
        "Name a target first to build only that: `qtpipe study datasets --cores 2` makes the "
        "reports on the config's laboratory files. --profile slurm and --profile generic name the "
        "profiles that ship with qtpipe."
    )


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


def check_targets(preset: str | None, rest: list[str]) -> None:
    """--configfile and --config take all the words that follow, even one meant as a target."""
    strays: dict[int, str] = {}
    for start, flag in enumerate(rest):
        if flag in ("--configfile", "--configfiles", "--config", "-C"):
            is_value = _is_config if flag.startswith("--configfile") else _is_setting
            values = takewhile(lambda word: not word.startswith("-"), rest[start + 1 :])
            later = list(enumerate(values, start + 1))[1:]
            strays |= {place: flag for place, word in later if not is_value(word)}
    if strays:
        targets = [rest[place] for place in strays]
        others = [word for place, word in enumerate(rest) if place not in strays]
        command = shlex.join([*targets, *([f"--{preset}"] if preset else []), *others])
        raise InputError(
            f"{targets[0]!r} would be read as one more value of {strays[min(strays)]}. If it is a "
            f"target, put it first:\n  qtpipe study {command}"
        )


def _is_config(word: str) -> bool:
    path = Path(word)
    is_result = path.parts[:1] == ("results",)
    return path.suffix.lower() in (".yaml", ".yml", ".json") or (path.is_file() and not is_result)


def _is_setting(word: str) -> bool:
    return "=" in word


def only_adds_datasets(words: list[str]) -> bool:
    """Whether this command runs the paper's study as it is, for a config with laboratory files."""
    from snakemake.cli import get_argument_parser, parse_config
    from snakemake.common.configfile import load_configfile
    from snakemake.exceptions import WorkflowError
    from snakemake.utils import update_config

    from qtpipe.study.planning.location import LOCAL_CONFIG, in_utf8, workflow_root

    given = get_argument_parser().parse_known_args(words)[0]
    if given.targets or given.report or given.unlock:
        return False
    defaults, local = workflow_root() / LOCAL_CONFIG, Path(given.directory or ".", LOCAL_CONFIG)
    paper, config = load_configfile(defaults), load_configfile(defaults)
    try:
        for path in [*([in_utf8(local)] if local.exists() else []), *(given.configfile or [])]:
            update_config(config, load_configfile(path))
        update_config(config, parse_config(given.config))
    except (WorkflowError, OSError, ValueError):  # which Snakemake is about to report
        return False
    changed = {key for key in config if config[key] != paper.get(key)}
    return bool(config["datasets"]) and changed <= {"datasets", "plugins", "seed"}


def run(arguments: Namespace) -> int:
    require_unix()
    check_targets(arguments.preset, arguments.rest)
    words = snakemake_arguments(arguments.preset, arguments.rest)
    from snakemake.cli import main as snakemake

    if only_adds_datasets(words):
        print(
            "qtpipe: this also runs the paper's whole study. For the reports on your data sets "
            "alone, begin the command with: qtpipe study datasets",
            file=sys.stderr,
        )
    chose_output = any(word.startswith(("--logger", "--verbose", "--quiet")) for word in words)
    # Snakemake's logs and our logger read the command there.
    sys.argv[:] = ["snakemake", *([] if chose_output else ["--logger", "qtpipe"]), *words]
    snakemake()  # which exits
    return 0
