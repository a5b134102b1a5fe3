"""What is asked of a design: the options checked together, with the circuit and target opened."""

import warnings
from collections.abc import Mapping
from numbers import Real
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from qtpipe.core.basics import limits
from qtpipe.core.basics.frozen import Frozen
from qtpipe.core.basics.options import as_comma_list
from qtpipe.core.channels.checks import as_channel
from qtpipe.core.channels.forms import state_of_kraus, unitary_of
from qtpipe.core.channels.named import is_gate_name, names_only_a_gate
from qtpipe.core.designs.preparations import QUBIT_STATES
from qtpipe.core.numerics.linalg import Array, decompose, inner
from qtpipe.core.states.checks import as_state, pure_state
from qtpipe.core.states.named import STATE_NAMES, is_state_name, named_state
from qtpipe.core.states.quantities import is_pure
from qtpipe.data.manifest import PlannedTarget
from qtpipe.data.readers.circuits.ideal import ideal_ket, ideal_unitary
from qtpipe.data.readers.circuits.program import Program, read_program
from qtpipe.data.readers.layout.checks import as_bits
from qtpipe.data.readers.matrices import read_gate, state_in
from qtpipe.errors import (
    Declined,
    InputError,
    TomographyWarning,
    choose,
    display_name,
    located,
    quoted,
    whole_number,
)
from qtpipe.experiments.chains import chain_target

FORMATS = {"qasm3": 3, "qasm2": 2}
CALIBRATIONS = ("qubits", "full", "none")
_MOST_FULLY_CALIBRATED = 8
_MOST_ROUNDS = 1000
# Each of these chooses the settings.
_QUESTIONS = ("marginals", "random", "observables", "precision")
# An option, and those of which it needs one.
_NEEDS = {
    "line": ("marginals",),
    "repeats": ("process",),
    "inputs": ("process",),
    "noise": ("precision", "process"),
    "readout": ("precision",),
    "pilot": ("precision",),
    "manifest": ("pilot",),
}
_EXCLUDES = {
    "process": ("marginals", "observables"),
    "precision": ("shots",),
    "pilot": ("noise",),
    "random": ("repeats",),
    "marginals": ("target",),
    "chain": ("process", "marginals", "observables", "precision"),
}


class DesignRequest(Frozen):
    qubits: int
    bits: list[int]  # those that are measured
    program: Program | None
    process: bool
    target: PlannedTarget | None
    state: Array | None  # the target's density matrix, or its Choi state
    marginals: int | None
    line: bool
    chain: bool
    is_cat: bool  # whether a chain's target has its two ends correlated along Z, as GHZ has
    random: int | None
    observables: list[str]
    repeats: list[int] | None
    inputs: str | None
    shots: int | None
    precision: float | None
    noise: float | None
    readout: Any
    pilot: Any
    manifest: Any  # the pilot's
    calibration: str | None
    checks: bool
    rounds: int
    seed: int
    version: int  # of OpenQASM
    notes: list[str]

    @property
    def size(self) -> int:
        return len(self.bits)


def checked_request(given: Mapping[str, Any]) -> DesignRequest:
    """From the arguments of `design_experiment`."""
    program = None if given["circuit"] is None else read_program(given["circuit"])
    qubits, bits = _register(given["qubits"], given["bits"], program)
    target = given["target"]
    is_gate = isinstance(target, str) and names_only_a_gate(target)
    process = bool(given["process"]) or is_gate or given["repeats"] is not None
    _check_together({**given, "process": process})
    if process:
        whole_number(len(bits), "the qubits of a process", 1, limits.MAX_PROCESS_QUBITS)
    notes: list[str] = []
    wants_one = not given["marginals"] and len(bits) <= limits.MAX_QUBITS
    if chain := bool(given["chain"]):
        (planned, is_cat), state = chain_target(target, program, bits, notes), None
    else:
        planned, state = _target(target, program if wants_one else None, bits, process, notes)
    if given["precision"] is not None and state is None:
        raise InputError(
            "; ".join(["--precision is that of a fidelity, so give a --target", *notes])
        )

    def number(name: str, most: int) -> int | None:
        return None if given[name] is None else whole_number(given[name], name, 1, most)

    observables, rounds = given["observables"] or [], number("rounds", _MOST_ROUNDS) or 1
    if rounds > (number("shots", limits.MAX_SHOTS) or rounds):
        raise InputError("--shots is the total over the rounds, so it must be at least --rounds")
    return DesignRequest(
        qubits=qubits,
        bits=bits,
        program=program,
        process=process,
        target=planned,
        state=state,
        marginals=number("marginals", min(len(bits), limits.MAX_QUBITS)),
        line=bool(given["line"]),
        chain=chain,
        is_cat=chain and is_cat,
        random=number("random", limits.MAX_CIRCUITS),
        observables=[observables] if isinstance(observables, str) else [*map(str, observables)],
        repeats=_repeats(given["repeats"]),
        inputs=_inputs(given["inputs"]),
        shots=number("shots", limits.MAX_SHOTS),
        precision=_share(given["precision"], "precision", 1e-6, 0.25),
        noise=_share(given["noise"], "noise", 0, 1),
        **{name: given[name] for name in ("readout", "pilot", "manifest")},
        calibration=_calibration(given["calibration"], len(bits)),
        checks=bool(given["checks"]),
        rounds=rounds,
        seed=whole_number(given["seed"], "seed", 0),
        version=FORMATS[choose(given["format"], FORMATS, "format")],
        notes=notes,
    )


def _check_together(given: Mapping[str, Any]) -> None:
    present = {k for k, x in given.items() if not (x is None or x is False or _is_empty(x))}

    def flag(name: str) -> str:
        return "--observable" if name == "observables" else f"--{name}"

    if len(asked := [flag(x) for x in _QUESTIONS if x in present]) > 1:
        raise InputError(f"{asked[0]} and {asked[1]} each choose the settings; give one of them")
    for name, others in _NEEDS.items():
        if name in present and present.isdisjoint(others):
            raise InputError(f"{flag(name)} has no effect without {' or '.join(map(flag, others))}")
    for name, others in _EXCLUDES.items():
        if name in present and (both := sorted(present.intersection(others))):
            raise InputError(f"{flag(both[0])} cannot be combined with {flag(name)}")


def _is_empty(value: Any) -> bool:
    return isinstance(value, list | tuple) and not value


def _register(qubits: Any, bits: Any, program: Program | None) -> tuple[int, list[int]]:
    if qubits is None and program is None:
        raise InputError("give the number of qubits as --qubits, or a --circuit")
    if qubits is not None:
        qubits = whole_number(qubits, "qubits", 1, limits.MAX_REGISTER_QUBITS)
    if program and qubits not in (None, len(program.qubits), own := len(program.active)):
        hint = "; to measure only some, choose them with --bits" if own > qubits else ""
        noun = "qubits" if own > 1 else "qubit"
        raise InputError(f"{program.name} has {own} {noun}, and --qubits is {qubits}{hint}")
    qubits, chosen = (len(program.qubits), program.active) if program else (qubits, range(qubits))
    with located("bits"):
        chosen = chosen if bits is None else as_bits(np.asarray(bits).tolist())
    if not chosen or max(chosen) >= qubits:
        raise InputError(f"--bits must list some of the qubits 0 to {qubits - 1}")
    return qubits, [*chosen]


def _target(
    given: Any, program: Program | None, bits: list[int], process: bool, notes: list[str]
) -> tuple[PlannedTarget | None, Array | None]:
    """With none given, it is what the circuit does without noise."""
    ideal = None
    try:
        if program:
            with located(program.name):
                ideal = (ideal_unitary if process else ideal_ket)(program, bits)
    except Declined as reason:
        notes += [f"the circuit gives no target ({reason})"] if given is None else []
    made = None if ideal is None else (state_of_kraus if process else pure_state)(ideal)
    if given is None:
        if program is None or ideal is None:
            return None, None
        return PlannedTarget.of(f"the ideal of {program.name}", ideal), made
    is_text = isinstance(given, str | PurePath)
    name = display_name(given) if is_text else "given as an array"
    with located(f"target {name}" if is_text else "the target"):
        state = _opened(str(given) if is_text else given, len(bits), process, notes)
    if made is not None and (overlap := inner(made, state)) < 0.9 * inner(state, state):
        warnings.warn(
            f"without any noise, the circuit has a fidelity of only {overlap:.3f} to the target. "
            "A target has qubit 0 first, where Qiskit's arrays have it last",
            TomographyWarning,
            stacklevel=4,
        )
    if is_text and (is_gate_name if process else is_state_name)(str(given)):
        return PlannedTarget(name=name), state
    compact = (
        unitary_of(state) if process else decompose(state)[1][:, 0] if is_pure(state) else None
    )
    scale = 2 ** len(bits) if process else 1  # a Choi matrix has the trace d
    return PlannedTarget.of(name, scale * state if compact is None else compact), state


def _opened(given: Any, size: int, process: bool, notes: list[str]) -> Array:
    is_text = isinstance(given, str)
    if process:
        return as_channel(read_gate(given) if is_text else given, size, notes=notes)
    whole_number(size, "its number of qubits", 1, limits.MAX_QUBITS)
    if is_text and is_state_name(given):
        return named_state(given, size)
    if is_text and not Path(given).exists():
        raise InputError(f"there is no such file, and the named states are {STATE_NAMES}")
    state = state_in(given, notes) if is_text else as_state(given, "it")
    if state.shape != (2**size, 2**size):
        raise InputError(f"it has dimension {len(state)}, and {size} qubits have {2**size}")
    return state


def _share(value: Any, name: str, least: float, most: float) -> float | None:
    if value is not None and not (isinstance(value, Real) and least <= float(value) <= most):
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {quoted(value)}")
    return None if value is None else float(value)


def _repeats(given: Any) -> list[int] | None:
    if given is None:
        return None
    texts = as_comma_list(np.asarray(given).tolist())
    numbers = {int(x) if x.isdecimal() else x for x in texts}
    found = sorted(whole_number(x, "each of the repeats", 0, limits.MAX_REPEATS) for x in numbers)
    if found != [1] and len(found) < 2:
        raise InputError("--repeats needs several numbers, such as 0,1,3,9, or else only 1")
    return found


def _inputs(given: Any) -> str | None:
    if given is None:
        return None
    letters = "".join(dict.fromkeys(str(given).replace(",", "")))
    is_known = set(letters) <= QUBIT_STATES.keys()
    if not is_known or np.linalg.matrix_rank([QUBIT_STATES[x].ravel() for x in letters]) < 4:
        raise InputError(f"the inputs {quoted(given)} must be letters that span, as 01+i or 01+-ij")
    return letters


def _calibration(given: Any, size: int) -> str | None:
    kind = given and choose(given, CALIBRATIONS, "calibration")
    if kind == "full" and size > _MOST_FULLY_CALIBRATED:
        raise InputError(f"a full calibration goes up to {_MOST_FULLY_CALIBRATED} qubits")
    return kind or None
