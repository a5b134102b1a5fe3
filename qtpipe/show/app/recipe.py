"""The library calls behind one result. The same list is run and is shown as Python."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import qtpipe
from qtpipe.analysis.options import READING_OPTIONS
from qtpipe.core.basics.progress import Listener, Progress
from qtpipe.core.channels.named import GATE_NAMES, is_gate_name
from qtpipe.core.numerics.bits import qubits_for
from qtpipe.core.states.named import STATE_NAMES, is_state_name
from qtpipe.data.readers.assemble.calibration import is_inline
from qtpipe.errors import InputError, whole_number
from qtpipe.show.app.uploads import Upload, in_empty_folder, place

# Larger simulations would keep a visitor waiting; the library itself goes further.
MAX_SIMULATED_QUBITS = 6
OPTION_FIELDS = {name: option for name, option in READING_OPTIONS.items() if option.label}
_KINDS = {"ghz": "GHZ state", "w": "W state", "random": "random state"}
# For the variable of each report on a simulation: its target, and what to call that.
Targets = dict[str, tuple[str, str]]


def field_of(option: str) -> str:
    """The id of an option's field in the form, where `shots` belongs to the simulation."""
    if OPTION_FIELDS[option].may_be_file:
        return f"{option}_file"
    return "frequency_shots" if option == "shots" else option


def given_options(form: Mapping[str, Any]) -> dict[str, Any]:
    """The reading options in force. A field that is empty, or at its first choice, gives none."""
    return {
        name: value
        for name, option in OPTION_FIELDS.items()
        if (value := form[field_of(name)]) and not (option.choices and value == option.choices[0])
    }


@dataclass(frozen=True)
class Result:
    report: dict[str, Any]
    source: str  # the Python that gives the same
    is_simulated: bool
    ideal: dict[str, Any] | None  # of a noisy state: the same report, with the ideal as its target


class Variable(str):
    def __repr__(self) -> str:
        return str(self)


@dataclass
class Recipe:
    """Each `call` runs at once, and adds the line that would repeat it."""

    lines: list[str] = field(default_factory=lambda: ["import qtpipe", ""])
    values: dict[str, Any] = field(default_factory=dict)

    def call(self, result: str, function: str, *args: Any, **kwargs: Any) -> Variable:
        given = {name: value for name, value in kwargs.items() if value is not None}
        named = (f"{name}={value!r}" for name, value in given.items() if not callable(value))
        self.lines.append(f"{result} = qtpipe.{function}({', '.join([*map(repr, args), *named])})")
        with warnings.catch_warnings(action="ignore", category=qtpipe.TomographyWarning):
            self.values[result] = getattr(qtpipe, function)(
                *map(self._resolve, args), **{k: self._resolve(x) for k, x in given.items()}
            )
        return Variable(result)

    def file(self, upload: Upload | None, what: str) -> str:
        """The path by which the calls know an upload."""
        if upload is None:
            raise InputError(f"upload {what} first")
        path = place(upload)
        if path != upload.name:
            self.lines.append(f"# Uploads share a name, so put this one ({what}) at {path!r}.")
        return path

    def option_file(self, upload: Upload | None, what: str) -> str:
        """An option would take a file named w for the state, and one named 0.1 for a number."""
        path = self.file(upload, what)
        return f"./{path}" if is_state_name(path) or is_gate_name(path) or is_inline(path) else path

    def _resolve(self, value: Any) -> Any:
        return self.values[value] if isinstance(value, Variable) else value


def run(form: Mapping[str, Any], progress: Listener) -> Result:
    recipe, seed = Recipe(), whole_number(form["seed"], "the seed", 0)
    if not form["methods"]:
        raise InputError("choose at least one estimator")
    options = {
        "methods": list(form["methods"]),
        "bootstrap": None if form["error_bars"] else 0,
        "seed": seed,
    }
    is_simulated = form["source"] != "upload"
    with in_empty_folder():
        if is_simulated:
            simulate = _simulate_gate if form["source"] == "gate" else _simulate
            reports = _analyse_simulation(recipe, simulate(recipe, form, seed), options, progress)
        else:
            reports = {"report": _analyse_upload(recipe, form, options | {"progress": progress})}
    source = "\n".join(recipe.lines) + "\n"
    return Result(reports["report"], source, is_simulated, reports.get("to_ideal"))


def _analyse_simulation(
    recipe: Recipe, targets: Targets, options: dict[str, Any], progress: Listener
) -> dict[str, dict[str, Any]]:
    reports, parts = {}, Progress(progress).split(*[1] * len(targets))
    for (variable, (target, name)), part in zip(targets.items(), parts, strict=True):
        own = options | {"progress": lambda done, task, part=part: part(task, done)}
        recipe.call(variable, "analyse", Variable("counts"), target=target, **own)
        recipe.values[variable]["target"]["name"] = name
        recipe.lines.append(f"{variable}['target']['name'] = {name!r}")
        reports[variable] = {"file": "Simulated data"} | recipe.values[variable]
    return reports


def _simulate(recipe: Recipe, form: Mapping[str, Any], seed: int) -> Targets:
    if form["state"] == "file":
        rho = recipe.call("rho", "read_state", recipe.file(form["state_file"], "a density matrix"))
        dimension = len(recipe.values[rho])
        qubits = qubits_for(dimension) or 0
        if not qubits or qubits > MAX_SIMULATED_QUBITS:
            raise InputError(
                f"the app simulates 1 to {MAX_SIMULATED_QUBITS} qubits, not d = {dimension}"
            )
        targets: Targets = {"report": (rho, "the uploaded state")}
    else:
        qubits = whole_number(form["qubits"], "qubits", 1, MAX_SIMULATED_QUBITS)
        targets = _states(recipe, form, qubits, seed)
    if form["design"] == "random":
        design = recipe.call("design", "random_design", qubits, form["bases"], seed=seed + 1)
    else:
        design = recipe.call(
            "design", "mub_design" if form["design"] == "mub" else "pauli_design", qubits
        )
    shots = whole_number(form["shots"], "shots", 1)
    recipe.call("counts", "simulate", Variable("rho"), design, shots=shots, seed=seed + 2)
    return targets


def _states(recipe: Recipe, form: Mapping[str, Any], qubits: int, seed: int) -> Targets:
    """`rho`, from which the counts are drawn, and its ideal if it has noise."""
    name = {"zeros": "0" * qubits, "plus": "+" * qubits}.get(form["state"], form["state"])
    kind = _KINDS.get(name, f"state |{name}⟩")

    def state(variable: str, noise: float | None = None) -> Variable:
        if name != "random":
            return recipe.call(variable, "named_state", name, qubits, noise=noise)
        rank = whole_number(form["rank"], "rank", 1, 2**qubits)
        return recipe.call(variable, "random_state", qubits, rank, seed=seed, noise=noise)

    if not form["noise"]:
        return {"report": (state("rho"), f"the ideal {kind}")}
    return {
        "report": (state("rho", form["noise"]), f"the noisy {kind}"),
        "to_ideal": (state("ideal"), f"the ideal {kind}"),
    }


def _simulate_gate(recipe: Recipe, form: Mapping[str, Any], seed: int) -> Targets:
    name, shots = str(form["gate"]), whole_number(form["gate_shots"], "shots", 1)
    size = 1 if name.strip().lower() in ("identity", "qft") else None
    channel = recipe.call(
        "channel", "choi_matrix", name, qubits=size, noise=form["gate_noise"] or None
    )
    qubits = len(recipe.values[channel]).bit_length() // 2
    if 2 * qubits > MAX_SIMULATED_QUBITS:
        raise InputError(f"the app simulates gates of up to {MAX_SIMULATED_QUBITS // 2} qubits")
    measurement = recipe.call("measurement", "pauli_design", qubits)
    design = recipe.call("design", "process_design", measurement)
    recipe.call("counts", "simulate", channel, design, shots=shots, seed=seed + 2)
    return {"report": (name, f"the ideal gate {name.strip()}")}


def _analyse_upload(
    recipe: Recipe, form: Mapping[str, Any], options: dict[str, Any]
) -> dict[str, Any]:
    files = [recipe.file(x, "a file of counts") for x in form["counts_file"] or [None]]
    keys = {
        name: recipe.option_file(x, f"the {name}") if isinstance(x, Upload) else x
        for name, x in given_options(form).items()
    }
    series = recipe.call("series", "read_series", files, **keys)
    if any(x.counts and x.counts.table.ndim > 2 for x in recipe.values[series]):
        recipe.lines.pop()
        recipe.call("series", "read_series", files, **keys | {"by": "run"})
    first = recipe.values[series][0]
    if first.error and not first.labels:  # the register is too wide for a state
        raise InputError(f"{first.file}: {first.error}")
    found = [x.counts.design for x in recipe.values[series] if x.counts]
    target = _target(recipe, form, found[0].subject == "channel" if found else "process" in keys)
    # One file is a series of one, so that its target is found in the same way, {stem} included.
    report = recipe.values[
        recipe.call("report", "analyse_series", series, target=target, **options)
    ]
    if first.labels:
        return report
    recipe.lines.append("report = report['datasets'][0]")
    (report,) = report["datasets"]
    if "error" in report:
        raise InputError(f"{first.file}: {report['error']}")
    return {key: value for key, value in report.items() if key != "labels"}


def _target(recipe: Recipe, form: Mapping[str, Any], is_process: bool) -> str | None:
    if form["target"] == "none":
        return None
    if form["target"] == "file":
        return recipe.option_file(form["target_file"], "a target")
    target = form["target_name"]
    kind, names = ("gate", GATE_NAMES) if is_process else ("state", STATE_NAMES)
    is_name = is_gate_name if is_process else is_state_name
    if not is_name(target) and not re.fullmatch(r"\{[^{}]+\}", target):
        raise InputError(f"unknown {kind} {target!r}: use {names}")
    return target
