"""`qtpipe estimate FILE...`, `qtpipe process FILE...`, and any other subject's command."""

import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from qtpipe.cli.flags import add_flag
from qtpipe.core.basics.progress import progress_bar
from qtpipe.core.basics.shell import expand_home, expand_wildcards
from qtpipe.errors import InputError, display_name, located
from qtpipe.options import COMMANDS, GROUP_TITLES, MAIN, OPTIONS, flags_of

_FORMATS = "CSV, TSV, xlsx, JSON, a Kwiat file, .npz, .npy, .mat, HDF5, NetCDF, or a folder of them"
_NOTES = {"series": "In --target, {COLUMN} stands for a data set's label, and {stem} for its file."}


def add_arguments(parser: ArgumentParser, command: str) -> None:
    parser.usage = "%(prog)s FILE... [options]"
    parser.add_argument("files", nargs="+", metavar="FILE", help=_FORMATS)
    parser.set_defaults(**dict.fromkeys(COMMANDS[command].sets, True))
    flags, first = flags_of(command), parser.add_argument_group("what most people need")
    for name in (x for x in MAIN if x in flags):
        add_flag(first, name, flags.pop(name))
    for group, title in GROUP_TITLES.items():
        part = parser.add_argument_group(title, _NOTES.get(group))
        for name, option in flags.items():
            if option.group == group:
                add_flag(part, name, option)


def run(arguments: Namespace) -> int:
    from qtpipe.analysis.results import SeriesResult
    from qtpipe.reporting import analyse_files
    from qtpipe.show.reports.folder import check_folder, replace_files
    from qtpipe.show.reports.text import as_text, messages

    arguments.files = expand_wildcards(arguments.files)
    arguments.out = arguments.out and expand_home(arguments.out)
    said: set[str] = set()

    def warn(message: str) -> None:
        if message not in said:
            said.add(message)
            print(f"qtpipe: warning: {message}", file=sys.stderr, flush=True)

    if arguments.print_layout:
        for name in (x for x in ("out", "json") if getattr(arguments, x)):
            warn(f"--{name} has no effect with --print-layout")
        return _print_layout(arguments)
    inputs = _input_files(arguments)
    if arguments.out:
        check_folder(Path(arguments.out), ["report.json", "report.html"], inputs)
    if arguments.vector and not arguments.out:
        warn("--vector has no effect without --out")
    with progress_bar() as progress:
        found = analyse_files(vars(arguments), progress, warn)
    results = found.results if isinstance(found, SeriesResult) else [found]
    if not results:
        raise InputError("\n".join(messages(found)))
    if arguments.out:
        from qtpipe.show.reports.page import report_files

        inputs += [Path(result.target.name) for result in results if result.target]
        vector = arguments.vector or OPTIONS["vector"].default
        replace_files(Path(arguments.out), report_files(found, vector), inputs)
    text = json.dumps(found.to_json(), allow_nan=False) if arguments.json else as_text(found)
    print(text, flush=True)
    for message in messages(found):
        warn(message)
    return int(isinstance(found, SeriesResult) and len(results) < len(found.datasets))


def _input_files(arguments: Namespace) -> list[Path]:
    """All that may name a file which was read, and which --out must therefore spare."""
    named = list(arguments.files)
    for name, option in OPTIONS.items():
        if option.may_be_file and (value := getattr(arguments, name, None)):
            named += value if option.form == "repeated" else [value]
    return [Path(path) for path in named if path and len(path) < 250]


def _print_layout(arguments: Namespace) -> int:
    from qtpipe.data.loading.gathering import layout_of_runs
    from qtpipe.data.loading.sources import sources_in
    from qtpipe.data.readers.detect.sources import detected_layout
    from qtpipe.data.readers.layout.text import layout_among

    layout = layout_among(vars(arguments))
    if layout.manifest is not None:
        raise InputError("with a manifest no layout is detected, so there is none to print")
    if layout.mode:
        from qtpipe.data.loading.modes import mode_layout

        files = (sources_in(x, layout, arguments.reader) for x in arguments.files)
        text = mode_layout([source for own in files for source in own], layout)
    else:
        source = sources_in(arguments.files[0], layout, arguments.reader)[0]
        content = source.content
        with located(display_name(source.given)):
            text = detected_layout(content, source.ledger(layout_of_runs(layout)))
    # Saved in a local code page, a name would be read back as other letters. YAML knows escapes.
    is_unicode = (sys.stdout.encoding or "utf").lower().startswith("utf")
    print(text if is_unicode else text.encode("ascii", "backslashreplace").decode(), end="")
    return 0
