"""The library calls behind one result. The same list is run and is shown as Python."""

import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import qtpipe
from qtpipe.analysis.options import READING_OPTIONS
from qtpipe.channels.named import GATE_NAMES, is_gate_name
from qtpipe.errors import InputError, display_name, whole_number
from qtpipe.numerics.bits import qubits_for
from qtpipe.reports.summary import MATRICES
from qtpipe.states.named import STATE_NAMES, is_state_name

# Larger simulations would keep a visitor waiting; the library itself goes further.
MAX_SIMULATED_QUBITS = 6
OPTION_FIELDS = {name: option for name, option in READING_OPTIONS.items() if option.label}


def field_of(option: str) -> str:
    """The id of an option's field in the form, where `shots` belongs to the simulation."""
    if OPTION_FIELDS[option].may_be_file:
        return f"{option}_file"
    return "frequency_shots" if option == "shots" else option


@dataclass(frozen=True)
class Upload:
    name: str
    path: str

    def __repr__(self) -> str:
        return repr(self.name)


class Variable(str):
    def __repr__(self) -> str:
        return str(self)


@dataclass
class Recipe:
    """Each `call` runs at once, and adds the line that would repeat it."""

    lines: list[str] = field(default_factory=lambda: ["import qtpipe", ""])
    values: dict[str, Any] = field(default_factory=dict)
    uploads: list[Upload] = field(default_factory=list)

    def call(self, result: str, function: str, *args: Any, **kwargs: Any) -> Variable:
        given = {name: value for name, value in kwargs.items() if value is not None}
        named = (f"{name}={value!r}" for name, value in given.items() if not callable(value))
        self.lines.append(f"{result} = qtpipe.{function}({', '.join([*map(repr, args), *named])})")
        try:
            with warnings.catch_warnings(action="ignore", category=qtpipe.TomographyWarning):
                self.values[result] = getattr(qtpipe, function)(
                    *map(self._resolve, args), **{k: self._resolve(x) for k, x in given.items()}
                )
        except InputError as error:
            raise InputError(self.as_uploaded(str(error))) from None
        return Variable(result)

    def as_uploaded(self, value: Any) -> Any:
        """With the user's file names in place of those under which the server stored them."""
        if isinstance(value, str):
            for upload in self.uploads:
                value = value.replace(upload.path, display_name(upload.name))
        elif isinstance(value, dict):
            return {k: x if k in MATRICES else self.as_uploaded(x) for k, x in value.items()}
        return list(map(self.as_uploaded, value)) if isinstance(value, list) else value

    def _resolve(self, value: Any) -> Any:
        if isinstance(value, Upload):
            self.uploads.append(value)
            return value.path
        if isinstance(value, list):
            return list(map(self._resolve, value))
        return self.values[value] if isinstance(value, Variable) else value


def run(
    form: Mapping[str, Any], progress: Callable[[float, str], None]
) -> tuple[dict[str, Any], str]:
    """The report for the state of the form, and the Python that gives the same one."""
    recipe, seed = Recipe(), whole_number(form["seed"], "the seed", 0)
    if not form["methods"]:
        raise InputError("choose at least one estimator")
    simulate = {"simulate": _simulate, "gate": _simulate_gate}.get(form["source"])
    data, target = ("counts", simulate(recipe, form, seed)) if simulate else _upload(recipe, form)
    recipe.call(
        "report",
        "analyse" if data == "counts" else "analyse_series",
        Variable(data),
        list(form["methods"]),
        target=target,
        bootstrap=None if form["error_bars"] else 0,
        seed=seed,
        progress=progress,
    )
    report = recipe.as_uploaded(recipe.values["report"])
    if data == "counts":
        title = "Simulated data" if simulate else recipe.values["series"][0].file
        report = {"file": recipe.as_uploaded(title)} | report
    return report, "\n".join(recipe.lines) + "\n"


def _simulate(recipe: Recipe, form: Mapping[str, Any], seed: int) -> Variable:
    if form["state"] == "file":
        rho = recipe.call("rho", "read_state", _required(form["state_file"], "a density matrix"))
        dimension = len(recipe.values[rho])
        qubits = qubits_for(dimension) or 0
        if not qubits or qubits > MAX_SIMULATED_QUBITS:
            raise InputError(
                f"the app simulates 1 to {MAX_SIMULATED_QUBITS} qubits, not d = {dimension}"
            )
    else:
        qubits = whole_number(form["qubits"], "qubits", 1, MAX_SIMULATED_QUBITS)
        noise = form["noise"] or None
        if form["state"] == "random":
            rank = whole_number(form["rank"], "rank", 1, 2**qubits)
            rho = recipe.call("rho", "random_state", qubits, rank, seed=seed, noise=noise)
        else:
            name = {"zeros": "0" * qubits, "plus": "+" * qubits}.get(form["state"], form["state"])
            rho = recipe.call("rho", "named_state", name, qubits, noise=noise)
    if form["design"] == "random":
        design = recipe.call("design", "random_design", qubits, form["bases"], seed=seed + 1)
    else:
        design = recipe.call(
            "design", "mub_design" if form["design"] == "mub" else "pauli_design", qubits
        )
    shots = whole_number(form["shots"], "shots", 1)
    recipe.call("counts", "simulate", rho, design, shots=shots, seed=seed + 2)
    return rho


def _simulate_gate(recipe: Recipe, form: Mapping[str, Any], seed: int) -> str:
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
    return name


def _upload(recipe: Recipe, form: Mapping[str, Any]) -> tuple[str, Any]:
    """The name of what was read, 'counts' or 'series', and the target."""
    # A field that is empty, or still at its first choice, gives no option.
    keys = {
        name: value
        for name, option in OPTION_FIELDS.items()
        if (value := form[field_of(name)]) and not (option.choices and value == option.choices[0])
    }
    files = form["counts_file"]
    _required(next(iter(files), None), "a file of counts")
    recipe.call("series", "read_series", files, **keys)
    if any(x.counts and x.counts.table.ndim > 2 for x in recipe.values["series"]):
        recipe.lines.pop()
        recipe.call("series", "read_series", files, **keys | {"by": "run"})
    found = [x.counts.design for x in recipe.values["series"] if x.counts]
    is_process = found[0].subject == "channel" if found else "process" in keys
    target: Any = None
    if form["target"] == "file":
        target = _required(form["target_file"], "a target")
    elif form["target"] == "named":
        target = form["target_name"]
        kind, names = ("gate", GATE_NAMES) if is_process else ("state", STATE_NAMES)
        is_name = is_gate_name if is_process else is_state_name
        if not is_name(target) and not re.fullmatch(r"\{[^{}]+\}", target):
            raise InputError(f"unknown {kind} {target!r}: use {names}")
    first = recipe.values["series"][0]
    if first.labels:
        return "series", target
    if first.error:  # the register is too wide for a state
        raise InputError(recipe.as_uploaded(f"{first.file}: {first.error}"))
    recipe.values["counts"] = first.counts
    recipe.lines.append("counts = series[0].counts")
    if is_process:  # `analyse` reads a gate's name or file itself
        return "counts", target
    if isinstance(target, Upload):
        return "counts", recipe.call("target", "read_state", target)
    qubits = first.counts.design.qubits
    return "counts", target and recipe.call("target", "named_state", target, qubits)


def _required(upload: Upload | None, what: str) -> Upload:
    if upload is None:
        raise InputError(f"upload {what} first")
    return upload
