"""`qtpipe estimate FILE...`, and all that `qtpipe process` shares with it."""

import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from qtpipe.analysis.options import ESTIMATE_OPTIONS, options_of
from qtpipe.cli.flags import add_flag
from qtpipe.core.basics.progress import progress_bar
from qtpipe.core.basics.shell import expand_home, expand_wildcards
from qtpipe.errors import InputError, display_name, located

_LABELS_IN_TARGETS = "In --target, {COLUMN} stands for a data set's label, and {stem} for its file."


def add_arguments(parser: ArgumentParser, command: str = "estimate") -> None:
    formats = (
        "CSV, TSV, xlsx, JSON, a Kwiat file, .npz, .npy, .mat, HDF5, NetCDF, or a folder of them"
    )
    parser.add_argument("files", nargs="+", metavar="FILE", help=formats)
    groups = {
        "report": parser.add_argument_group("report"),
        "series": parser.add_argument_group("a series", _LABELS_IN_TARGETS),
        "reading": parser.add_argument_group("reading the file"),
        "measurement": parser.add_argument_group("the measurement"),
        "fitting": parser.add_argument_group("fitting"),
    }
    for name, option in options_of(command).items():
        add_flag(groups[str(option.group)], name, option)

    # These belong to the command alone.
    add = groups["report"].add_argument
    add("--json", action="store_true", help="print one JSON object instead of a table")
    add("--out", metavar="FOLDER", help="also write matrices, plots and an HTML page here")
    add("--vector", choices=("pdf", "svg"), help="the plots' format beside PNG (default: pdf)")
    add = groups["series"].add_argument
    add("--run", type=int, help="only this data set of a file that has several, from 0")
    add = groups["reading"].add_argument
    add("--print-layout", action="store_true", help="print the detected layout, and fit nothing")


def run(arguments: Namespace) -> int:
    from qtpipe.analysis.from_files import report_on_files
    from qtpipe.show.reports.folder import check_folder, replace_report
    from qtpipe.show.reports.series import series_messages
    from qtpipe.show.reports.text import report_text, series_text

    arguments.files = expand_wildcards(arguments.files)
    arguments.out = arguments.out and expand_home(arguments.out)
    if arguments.print_layout:
        return _print_layout(arguments)
    inputs = _input_files(arguments)
    if arguments.out:
        check_folder(Path(arguments.out), ["report.json", "report.html"], inputs)
    said: set[str] = set()

    def warn(message: str) -> None:
        if message not in said:
            said.add(message)
            print(f"qtpipe: warning: {message}", file=sys.stderr, flush=True)

    if arguments.vector and not arguments.out:
        warn("--vector has no effect without --out")
    methods = ",".join(arguments.methods or ESTIMATE_OPTIONS["methods"].default)
    with progress_bar() as progress:
        report = report_on_files(vars(arguments) | {"methods": methods}, progress, warn)
    entries = report.get("datasets", [report])
    failed = sum("error" in entry for entry in entries)
    if failed == len(entries):
        raise InputError("\n".join(series_messages(report)))
    if arguments.out:
        from qtpipe.show.reports.page import report_files

        inputs += [Path(entry["target"]["name"]) for entry in entries if "target" in entry]
        replace_report(Path(arguments.out), report_files(report, arguments.vector or "pdf"), inputs)
    as_text = series_text if "datasets" in report else report_text
    print(json.dumps(report, allow_nan=False) if arguments.json else as_text(report), flush=True)
    for message in series_messages(report) if "datasets" in report else report["warnings"]:
        warn(message)
    return int(failed > 0)


def _input_files(arguments: Namespace) -> list[Path]:
    """All that may name a file which was read, and which --out must therefore spare."""
    named = list(arguments.files)
    for name, option in ESTIMATE_OPTIONS.items():
        if option.may_be_file and (value := getattr(arguments, name, None)):
            named += value if option.form == "repeated" else [value]
    return [Path(path) for path in named if path and len(path) < 250]


def _print_layout(arguments: Namespace) -> int:
    from qtpipe.analysis.from_files import layout_for
    from qtpipe.data.loading.sources import sources_in
    from qtpipe.data.readers.detect.sources import detected_layout

    layout = layout_for(vars(arguments))
    source = sources_in(arguments.files[0], layout, arguments.reader)[0]
    content = source.content
    with located(display_name(source.given)):
        text = detected_layout(content, source.ledger(layout))
    # Saved in a local code page, a name would be read back as other letters. YAML knows escapes.
    is_unicode = (sys.stdout.encoding or "utf").lower().startswith("utf")
    print(text if is_unicode else text.encode("ascii", "backslashreplace").decode(), end="")
    return 0
