"""`qtpipe estimate FILE...`."""

import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from qtpipe.basics.progress import progress_bar
from qtpipe.cli.options import Listed
from qtpipe.errors import InputError, display_name, located
from qtpipe.estimators.catalog import ESTIMATORS
from qtpipe.estimators.options import BACKENDS
from qtpipe.readers.layout import CHOICES
from qtpipe.states.named import STATE_NAMES


def add_arguments(parser: ArgumentParser) -> None:
    formats = "CSV, TSV, xlsx, JSON, a Kwiat file, .npz, .npy, .mat or HDF5"
    parser.add_argument("files", nargs="+", metavar="FILE", help=formats)

    add = parser.add_argument_group("report").add_argument
    add(
        "--method",
        action="append",
        help=f"{', '.join(ESTIMATORS)}, all or none; several with commas (default: ML)",
    )
    add("--target", help=f"a file with a ket or a density matrix, or {STATE_NAMES}")
    add(
        "--observable",
        action="append",
        dest="observables",
        metavar="X",
        help="a Pauli string, a sum such as '0.5*XX - ZZ', or a file with a Hermitian matrix",
    )
    add("--bootstrap", type=int, metavar="N", help="resamples; 0 for none (default: up to 200)")
    add("--confidence", type=float, help="of the intervals (default: 0.95)")
    add("--seed", type=int, help="for resamples and folds (default: 0)")
    add("--json", action="store_true", help="print one JSON object instead of a table")
    add("--out", metavar="FOLDER", help="also write matrices, plots and an HTML page here")
    add("--vector", choices=("pdf", "svg"), help="the plots' format beside PNG (default: pdf)")

    add = parser.add_argument_group(
        "a series", "In --target, {COLUMN} stands for a data set's label, and {stem} for its file."
    ).add_argument
    add("--by", action=Listed, metavar="COLUMN,...", help="fit a data set for each value of these")
    add(
        "--pool",
        action="store_const",
        const=True,
        help="add up groups or files, even if they disagree",
    )
    add("--run", type=int, help="only this data set of a file that has several, from 0")

    add = parser.add_argument_group("reading the file").add_argument
    add("--layout", action="append", help="a description of the file: a YAML file, or '{KEY: ...}'")
    add("--reader", metavar="FILE.py", help="your own read(path), for any other kind of file")
    add("--print-layout", action="store_true", help="print the detected layout, and fit nothing")
    add("--shots", type=int, help="the shots per setting, if the file holds frequencies")
    helps = {
        "bit_order": "little reverses each outcome's bits, never a setting's letters",
        "outcomes": "what an outcome such as 10 is, if it could be either",
        "decimal": "the decimal mark, if a number such as 1,234 could have either",
        "r_sign": "R = (H - iV)/sqrt 2 for minus, the default, and (H + iV)/sqrt 2 for plus",
        "pulse_sense": "right if the pulse Y90 takes |0> to |+>, and left if to |->",
    }
    for name, choices in CHOICES.items():
        add(f"--{name.replace('_', '-')}", choices=choices, help=helps[name])
    add("--bits", action=Listed, metavar="I,J", help="the bits that are the qubits, from 0")
    add("--postselect", action=Listed, metavar="I=0,J=1", help="keep only shots with these bits")
    add(
        "--drop-leakage",
        action="store_const",
        const=True,
        help="drop and count outcomes such as 02",
    )
    add("--conf", metavar="FILE", help="the Kwiat package's settings, if not beside the counts")

    add = parser.add_argument_group("the measurement").add_argument
    add("--readout", help="P(1|0),P(0|1), or a file of confusion matrices or calibration counts")
    add("--readout-qubits", action=Listed, metavar="I,J", help="the calibrated qubits measured")
    add("--bases", metavar="A,B,C", help="what the settings 0, 1, 2 are, such as I,X90,Y90")
    add("--window", metavar="TIME", help="the coincidence window, such as 4ns, for accidentals")
    add("--dark-counts", metavar="RATE", help="the background in each row, such as 40Hz")
    add("--efficiency", help="of each combination of detectors, such as 1,0.9,0.8,0.72; or fit")
    add("--crosstalk", metavar="'A,B;C,D'", help="the share of each port that a detector sees")

    add = parser.add_argument_group("fitting").add_argument
    add("--threshold", type=float, help="for TLS and TGLS (default: cross-validated)")
    add("--beta", type=float, help="hedgedML's power of det(rho) (default: 0.5)")
    add("--backend", choices=BACKENDS, help="the solver (default: native)")
    add("--tolerance", type=float, help="the gap to stop at, in log-likelihood (default: 0.01)")
    add("--max-iterations", type=int, metavar="N", help="the solver's limit (default: 20000)")


def run(arguments: Namespace) -> int:
    from qtpipe.analysis.files import report_on_files
    from qtpipe.reports.folder import check_folder, replace_report
    from qtpipe.reports.series import series_messages
    from qtpipe.reports.text import report_text, series_text

    if arguments.print_layout:
        return _print_layout(arguments)
    named = (
        arguments.target,
        arguments.readout,
        arguments.reader,
        *(arguments.layout or []),
        arguments.conf,
        *(arguments.observables or []),
    )
    inputs = [Path(path) for path in (*arguments.files, *named) if path and len(path) < 250]
    if arguments.out:
        check_folder(Path(arguments.out), ["report.json", "report.html"], inputs)
    said: set[str] = set()

    def warn(message: str) -> None:
        if message not in said:
            said.add(message)
            print(f"qtpipe: warning: {message}", file=sys.stderr, flush=True)

    if arguments.vector and not arguments.out:
        warn("--vector has no effect without --out")
    methods = ",".join(arguments.method or ["ML"])
    with progress_bar() as progress:
        report = report_on_files(vars(arguments) | {"methods": methods}, progress, warn)
    entries = report.get("datasets", [report])
    failed = sum("error" in entry for entry in entries)
    if failed == len(entries):
        raise InputError("\n".join(series_messages(report)))
    if arguments.out:
        from qtpipe.reports.page import report_files

        inputs += [Path(entry["target"]["name"]) for entry in entries if "target" in entry]
        replace_report(Path(arguments.out), report_files(report, arguments.vector or "pdf"), inputs)
    as_text = series_text if "datasets" in report else report_text
    print(json.dumps(report, allow_nan=False) if arguments.json else as_text(report), flush=True)
    for message in series_messages(report) if "datasets" in report else report["warnings"]:
        warn(message)
    return int(failed > 0)


def _print_layout(arguments: Namespace) -> int:
    from qtpipe.analysis.files import layout_for
    from qtpipe.loading.entry import opened
    from qtpipe.readers.detect.sources import detected_layout
    from qtpipe.readers.ledger import Ledger

    file, ledger = arguments.files[0], Ledger(layout_for(vars(arguments)))
    source = opened(file, ledger, arguments.reader)
    with located(display_name(file)):
        print(detected_layout(source, ledger), end="")
    return 0
