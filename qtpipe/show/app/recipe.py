"""The library calls behind one result. The same list is run and is shown as Python."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import qtpipe
from qtpipe.analysis.results import Result, SeriesResult
from qtpipe.core.basics.progress import Listener, Progress
from qtpipe.core.numerics.bits import qubits_for
from qtpipe.data.readers.assemble.calibration import is_inline
from qtpipe.data.readers.observables import is_pauli_sum
from qtpipe.data.repeated import RepeatedCounts
from qtpipe.errors import InputError, whole_number
from qtpipe.options import ANALYSIS_OPTIONS, READING_OPTIONS
from qtpipe.show.app.fields import FIELDS, OWN_FIELDS, Form, entered, leads_elsewhere, typed_values
from qtpipe.show.app.uploads import Upload, in_empty_folder, place
from qtpipe.show.reports.series import series_messages
from qtpipe.subjects.catalog import SUBJECTS
from qtpipe.subjects.stored import load_result, load_series

# Larger simulations would keep a visitor waiting; the library itself goes further.
MAX_SIMULATED_QUBITS = 6
_KINDS = {"ghz": "GHZ state", "w": "W state", "random": "random state"}
# For the variable of each report on a simulation: its target, and what to call that.
Targets = dict[str, tuple[str, str]]


@dataclass(frozen=True)
class Answer:
    result: Result | SeriesResult
    source: str  # the Python that gives the same
    is_simulated: bool
    ideal: Result | None  # of a noisy state: the same result, with the ideal as its target


class Variable(str):
    def __repr__(self) -> str:
        return str(self)


@dataclass
class Recipe:
    """Each `call` runs at once, and adds the line that would repeat it."""

    lines: list[str] = field(default_factory=lambda: ["import qtpipe", ""])
    values: dict[str, Any] = field(default_factory=dict)

    @property
    def source(self) -> str:
        return "\n".join(self.lines) + "\n"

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
        is_name = any(subject.is_target_name(path) for subject in SUBJECTS)
        return f"./{path}" if is_name or is_inline(path) or is_pauli_sum(path) else path

    def options(self, form: Form, names: Iterable[str]) -> dict[str, Any]:
        """Those of these options that the form gives."""
        found = {}
        for name in (x for x in names if x in FIELDS and x not in OWN_FIELDS):
            values: list[Any] = []
            for given in entered(form, name):
                is_file = isinstance(given, Upload)
                values += (
                    [self.option_file(given, f"the {name}")]
                    if is_file
                    else typed_values(name, given)
                )
            if len(values) > 1 and FIELDS[name].form != "repeated":
                raise InputError(f"{name}: it is both typed in and uploaded; remove one of them")
            if values:
                found[name] = values if len(values) > 1 else values[0]
        return found

    def print_result(self, variable: str, results: list[Result], is_series: bool) -> None:
        """Add the lines that print these results' main numbers."""
        estimates = [x for result in results for x in result.estimates.values()]
        names = dict.fromkeys(k for x in estimates for k in x.main_names() if x.quantity(k))
        own, lines = "entry" if is_series else variable, []
        for name in dict.fromkeys(name for result in results for name in result.quantities()):
            lines += [f"print({name!r}, {own}.get({name!r}))"] if name != "ls_fidelity" else []
        if names:
            lines.append(f"for method, estimate in {own}.get('estimates', {{}}).items():")
            lines.append(f"    for name in {list(names)!r}:")
            interval = "estimate.get('intervals', {}).get(name, '')"
            lines.append(f"        print(method, name, estimate.get(name), {interval})")
        if any(x.undetermined for x in estimates):
            lines.append("    print('not determined:', *estimate.get('undetermined', []))")
        lines.append(f"print(*{own}.get('observables', []), *{own}.get('warnings', []), sep='\\n')")
        if is_series:
            lines.insert(0, "print(entry['labels'], entry.get('error', ''))")
            lines = [f"for entry in {variable}['datasets']:", *(f"    {x}" for x in lines)]
        self.lines += lines

    def _resolve(self, value: Any) -> Any:
        return self.values[value] if isinstance(value, Variable) else value


def run(form: Form, progress: Listener) -> Answer:
    recipe = Recipe()
    with in_empty_folder():
        options: dict[str, Any] = {"methods": list(form["methods"]) or ["none"]}
        options |= recipe.options(form, ANALYSIS_OPTIONS)
        if form["source"] != "upload":
            simulate = _simulate_gate if form["source"] == "gate" else _simulate
            targets = simulate(recipe, form, options.get("seed", FIELDS["seed"].default))
            result, *ideal = _analyse_simulation(recipe, targets, options, progress)
            return Answer(result, recipe.source, True, next(iter(ideal), None))
        found = _analyse_upload(recipe, form, options | {"progress": progress})
        return Answer(found, recipe.source, False, None)


def _analyse_simulation(
    recipe: Recipe, targets: Targets, options: dict[str, Any], progress: Listener
) -> list[Result]:
    results, parts = [], Progress(progress).split(*[1] * len(targets))
    for (variable, (target, name)), part in zip(targets.items(), parts, strict=True):
        own = options | {"progress": lambda done, task, part=part: part(task, done)}
        recipe.call(variable, "analyse", Variable("counts"), target=target, **own)
        recipe.values[variable]["target"]["name"] = name
        recipe.lines.append(f"{variable}['target']['name'] = {name!r}")
        results.append(replace(load_result(recipe.values[variable]), file="Simulated data"))
    for (variable, (_, name)), result in zip(targets.items(), results, strict=True):
        recipe.lines += ["", f"print({f'Compared with {name}:'!r})"]
        recipe.print_result(variable, [result], is_series=False)
    return results


def _simulate(recipe: Recipe, form: Form, seed: int) -> Targets:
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
        design = recipe.call("design", "random_design", qubits, form["random_bases"], seed=seed + 1)
    else:
        design = recipe.call(
            "design", "mub_design" if form["design"] == "mub" else "pauli_design", qubits
        )
    shots = whole_number(form["state_shots"], "shots", 1)
    recipe.call("counts", "simulate", Variable("rho"), design, shots=shots, seed=seed + 2)
    return targets


def _states(recipe: Recipe, form: Form, qubits: int, seed: int) -> Targets:
    """`rho`, from which the counts are drawn, and its ideal if it has noise."""
    chosen = str(form["state"])
    name = {"zeros": "0" * qubits, "plus": "+" * qubits}.get(chosen, chosen)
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


def _simulate_gate(recipe: Recipe, form: Form, seed: int) -> Targets:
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


def _analyse_upload(recipe: Recipe, form: Form, options: dict[str, Any]) -> Result | SeriesResult:
    files = [recipe.file(x, "a file of counts") for x in form["counts_file"] or [None]]
    keys, target = recipe.options(form, READING_OPTIONS), _target(recipe, form)
    series = recipe.call("series", "read_series", files, **keys)
    read = [x.counts for x in recipe.values[series] if x.counts]
    if any(x.table.ndim > 2 and not isinstance(x, RepeatedCounts) for x in read):
        recipe.lines.pop()
        recipe.call("series", "read_series", files, **keys | {"by": "run"})
    # One file is a series of one, so that its target is found in the same way, {stem} included.
    report = recipe.call("report", "analyse_series", series, target=target, **options)
    found = load_series(recipe.values[report])
    first = found.datasets[0]
    if not found.results:
        raise InputError(
            "; ".join(series_messages(found)) if first.labels else f"{first.file}: {first.error}"
        )
    if not first.labels:
        recipe.lines.append("report = report['datasets'][0]")
    recipe.lines.append("")
    recipe.print_result("report", found.results, is_series=bool(first.labels))
    return found if first.labels else found.results[0]


def _target(recipe: Recipe, form: Form) -> str | None:
    if form["target"] == "none":
        return None
    if form["target"] == "file":
        return recipe.option_file(form["target_file"], "a target")
    if not (name := form["target_name"].strip()) or leads_elsewhere(name):
        raise InputError("target: type the name of a state or a gate, or upload a file")
    return str(name)
