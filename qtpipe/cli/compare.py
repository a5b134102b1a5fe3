"""`qtpipe compare A B`."""

import json
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace

from qtpipe.cli.flags import add_flag
from qtpipe.core.basics.progress import progress_bar
from qtpipe.core.basics.shell import expand_home
from qtpipe.options import COMPARISON_OPTIONS, OPTIONS, READING_OPTIONS

_HELPS = {
    "target": "a state or a gate, by name or file, for the difference in fidelity",
    "observables": "a Pauli sum to compare, on a register that is too wide for a state",
    "process": "the counts are of a gate, if neither they nor the target show that",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s A B [options]"
    parser.add_argument("files", nargs=2, metavar="FILE", help="the counts of two independent runs")
    reading = parser.add_argument_group("reading both files", "These are as for qtpipe estimate.")
    for name in (*COMPARISON_OPTIONS, "json", *READING_OPTIONS):
        if name not in ("by", "marginals"):  # which make several data sets
            option = replace(OPTIONS[name], help=_HELPS.get(name, OPTIONS[name].help))
            add_flag(reading if name in READING_OPTIONS else parser, name, option)
    parser.add_argument(
        "--layout-b",
        metavar="LAYOUT",
        help="what is different for B, such as '{readout: tuesday.csv}' or '{manifest: FILE}'",
    )


def run(arguments: Namespace) -> int:
    from qtpipe.comparing import compare_files
    from qtpipe.show.reports.comparison import comparison_text

    arguments.files = [*map(expand_home, arguments.files)]
    with progress_bar() as progress:
        found = compare_files(vars(arguments), progress)
    text = (
        json.dumps(found.to_json(), allow_nan=False) if arguments.json else comparison_text(found)
    )
    print(text, flush=True)
    for message in found.warnings:
        print(f"qtpipe: warning: {message}", file=sys.stderr)
    return 0
