"""`design_experiment`, and the experiment that it returns."""

import json
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from qtpipe import __version__
from qtpipe.core.basics.limits import MAX_FILE_BYTES
from qtpipe.core.basics.progress import Listener, silent
from qtpipe.core.basics.shell import expand_home
from qtpipe.data.manifest import MANIFEST_VERSION, Manifest, manifest_file
from qtpipe.errors import InputError
from qtpipe.experiments.bench_table import bench_table
from qtpipe.experiments.for_qiskit import qiskit_circuits
from qtpipe.experiments.gates import times_applied
from qtpipe.experiments.qasm import Writer
from qtpipe.experiments.request import DesignRequest, checked_request
from qtpipe.experiments.schedule import calibration_states, scheduled, usual_calibration_shots
from qtpipe.experiments.settings import CHAIN_SHOTS, USUAL_NOISE, USUAL_SHOTS, repeats_for, rows_for
from qtpipe.experiments.summary import summary_of
from qtpipe.show.reports.folder import EXPERIMENT, replace_files


class DesignedExperiment:
    """Give it to `read_counts` as the `manifest`. Printed, it says what it holds."""

    def __init__(self, planned: Manifest, request: DesignRequest, writer: Writer, own: Any) -> None:
        self._planned, self._request, self._writer, self._own = planned, request, writer, own

    def __repr__(self) -> str:
        return summary_of(self._planned, self._request)

    @property
    def manifest(self) -> dict[str, Any]:
        """What manifest.json holds. Its list `circuits` has each one's `name` and `shots`."""
        return self._planned.to_json()

    def to_qasm(self) -> dict[str, str]:
        """The text of each circuit by its name, in the order in which to run them."""
        planned, writer = self._planned, self._writer
        if sum(map(times_applied, planned.circuits)) * len(writer.body) > MAX_FILE_BYTES:
            raise InputError("the circuits would take more than a gigabyte; ask for fewer")
        return {x.name: writer.text_of(x) for x in planned.circuits}

    def to_qiskit(self) -> list[Any]:
        """A list of Qiskit circuits. Each one's `metadata` has its `name` and its `shots`."""
        if hasattr(self._own, "count_ops"):
            return qiskit_circuits(self._planned, self._own)
        return qiskit_circuits(self._planned, _as_version_3(self._request))

    def save(self, folder: str | PathLike[str]) -> None:
        """Write circuits/, settings.csv and manifest.json. No file of the user's is overwritten."""
        files = {f"circuits/{name}.qasm": text for name, text in self.to_qasm().items()}
        files |= {"settings.csv": bench_table(self._planned), "manifest.json": self._as_text()}
        encoded = {name: text.encode() for name, text in files.items()}
        replace_files(Path(expand_home(str(folder))), encoded, self._inputs(), EXPERIMENT)

    def _as_text(self) -> str:
        """With a line for each key and for each circuit."""
        rest = self.manifest
        circuits = ",\n  ".join(map(json.dumps, rest.pop("circuits")))
        lines = "".join(f' "{key}": {json.dumps(x)},\n' for key, x in rest.items())
        return f'{{\n{lines} "circuits": [\n  {circuits}\n ]\n}}\n'

    def _inputs(self) -> Iterable[Path]:
        request = self._request
        named = [self._own, request.pilot, request.readout]
        named += [request.target.name] if request.target else []
        if isinstance(request.manifest, str | PathLike):
            named.append(manifest_file(request.manifest))
        return [Path(x) for x in named if isinstance(x, str | PathLike) and len(str(x)) < 250]


def _as_version_3(request: DesignRequest) -> str:
    """The user's circuit alone."""
    writer = Writer(request, 3)
    return writer.head + writer.body


def design_experiment(
    qubits: int | None = None,
    *,
    circuit: Any = None,
    bits: Sequence[int] | None = None,
    target: Any = None,
    marginals: int | None = None,
    line: bool = False,
    chain: bool = False,
    random: int | None = None,
    observables: Sequence[str] = (),
    process: bool = False,
    repeats: Sequence[int] | None = None,
    inputs: str | None = None,
    shots: int | None = None,
    precision: float | None = None,
    noise: float | None = None,
    readout: Any = None,
    pilot: Any = None,
    manifest: Any = None,
    calibration: str | None = None,
    checks: bool = True,
    rounds: int = 1,
    seed: int = 0,
    format: str = "qasm3",
    progress: Listener = silent,
) -> DesignedExperiment:
    """The circuits and shots of an experiment, with checks and a readout calibration, shuffled.

    `circuit` is an OpenQASM file, its text, or a Qiskit circuit, and must not measure. The other
    arguments are the options of `qtpipe design`, which docs/design.md explains. With none of
    `marginals`, `chain`, `random`, `observables` and `precision`, the settings determine the whole
    state.

    >>> experiment = design_experiment(20, marginals=2)
    >>> sum("setting" in circuit for circuit in experiment.manifest["circuits"])
    17
    """
    request = checked_request(locals())
    writer = Writer(request, request.version)
    if request.precision:
        from qtpipe.experiments.precision.search import shots_for_precision

        by_row, by_state, promised, guess = shots_for_precision(request, progress)
    else:
        guessed = USUAL_NOISE[request.process] if request.noise is None else request.noise
        numbers = repeats_for(request, guessed)
        usual = CHAIN_SHOTS if request.chain else USUAL_SHOTS
        by_row = dict.fromkeys(rows_for(request, numbers), request.shots or usual)
        states = calibration_states(request, numbers)
        by_state = dict.fromkeys(states, usual_calibration_shots(by_row, len(states)))
        promised, guess = None, None
    planned = Manifest(
        format_version=MANIFEST_VERSION,
        qtpipe=__version__,
        **{x: getattr(request, x) for x in ("qubits", "bits", "seed", "process", "target")},
        **{x: getattr(request, x) for x in ("marginals", "line", "chain", "observables")},
        randomised=bool(request.random or (request.chain and len(by_row) < 3**request.size)),
        precision=promised,
        guess=guess,
        circuits=scheduled(request, by_row, by_state, _as_version_3(request)),
    )
    return DesignedExperiment(planned, request, writer, circuit)
