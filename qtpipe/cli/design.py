"""`qtpipe design`."""

import sys
import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path

from qtpipe.core.basics.progress import progress_bar
from qtpipe.core.basics.shell import as_typed, expand_home
from qtpipe.errors import TomographyWarning, display_name


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s (--qubits N | --circuit FILE) --out FOLDER [options]"
    add = parser.add_argument
    add("--qubits", type=int, metavar="N", help="of the register (default: the circuit's)")
    add("--circuit", metavar="FILE", help="your circuit in OpenQASM 2 or 3, with no measurement")
    add(
        "--out",
        metavar="FOLDER",
        required=True,
        help="for the circuits, the table and the manifest",
    )
    add("--format", choices=("qasm3", "qasm2"), help="of the circuits (default: qasm3)")
    add("--target", help="a state or a gate, by name or file (default: the circuit without noise)")

    add = parser.add_argument_group(
        "the question", "By default it is the whole state."
    ).add_argument
    add("--bits", metavar="I,J", help="measure only these qubits, from 0")
    add("--precision", type=float, metavar="P", help="only the fidelity, with this 95%% half-width")
    add("--marginals", type=int, metavar="K", help="the state of every K qubits")
    add("--line", action="store_const", const=True, help="only of neighbours, with --marginals")
    add("--chain", action="store_const", const=True, help="a matrix product state of the line")
    add("--random", type=int, metavar="M", help="so many Pauli settings, drawn at random")
    add(
        "--observable",
        action="append",
        dest="observables",
        metavar="X",
        help="such as 'X0 X1 - Z2'",
    )
    add("--process", action="store_const", const=True, help="the circuit is a gate")
    add("--repeats", metavar="0,1,3", help="of the gate; 1 for plain tomography (default: chosen)")
    add("--inputs", metavar="LETTERS", help="of the gate, on each qubit (default: 01+i)")

    add = parser.add_argument_group("the guess behind --precision").add_argument
    add("--noise", type=float, help="the share of white noise (default: 0.05; for a gate, 0.01)")
    add("--readout", help="P(1|0),P(0|1), or a file, as for qtpipe estimate (default: 0.01)")
    add("--pilot", metavar="FILE", help="the counts of an earlier run, in place of those two")
    add("--manifest", metavar="FILE", help="the pilot's, if qtpipe designed that run")

    add = parser.add_argument_group("the schedule").add_argument
    add(
        "--shots",
        type=int,
        metavar="N",
        help="for each setting, over all rounds (default: 1000; 100 for a chain)",
    )
    add("--rounds", type=int, metavar="R", help="passes through the settings, to test for drift")
    add("--seed", type=int, help="for the order, and for random settings (default: 0)")
    add("--calibration", choices=("qubits", "full", "none"), help="of readout (default: qubits)")
    add("--no-checks", action="store_const", const=False, dest="checks", help="omit the checks")


def run(arguments: Namespace) -> int:
    from inspect import signature

    from qtpipe.experiments.entry import design_experiment
    from qtpipe.show.reports.folder import EXPERIMENT, check_folder

    folder = Path(expand_home(arguments.out))
    check_folder(folder, ["manifest.json", "settings.csv"], [], EXPERIMENT)
    given = {x: vars(arguments).get(x) for x in signature(design_experiment).parameters}
    with progress_bar() as progress, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TomographyWarning)
        options = {name: x for name, x in given.items() if x is not None}
        experiment = design_experiment(**options, progress=progress)
    experiment.save(folder)
    command = "process" if experiment.manifest["process"] else "estimate"
    manifest = str(folder / "manifest.json")
    print(
        f"{experiment}\n\nRun the circuits in {display_name(folder / 'circuits')}, or the rows of "
        "settings.csv. Then:\n"
        f"  qtpipe {command} COUNTS --manifest {display_name(as_typed(manifest) or manifest)}",
        flush=True,
    )
    for warning in caught:
        print(f"qtpipe: warning: {warning.message}", file=sys.stderr)
    return 0
