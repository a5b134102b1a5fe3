"""A designed experiment in a few sentences."""

import math
import textwrap
from collections import Counter

from qtpipe.analysis.results import as_sentence
from qtpipe.core.channels.forms import unitary_of
from qtpipe.data.manifest import Manifest
from qtpipe.errors import listed
from qtpipe.experiments.repeats import unamplified
from qtpipe.experiments.request import DesignRequest

_KINDS = {"tomography": "Settings", "calibration": "Calibration", "check": "Checks"}


def summary_of(manifest: Manifest, request: DesignRequest) -> str:
    circuits, shots = Counter[str](), Counter[str]()
    for circuit in manifest.circuits:
        circuits[circuit.kind] += 1
        shots[circuit.kind] += circuit.shots
    rows = [(label, circuits[x], shots[x]) for x, label in _KINDS.items() if circuits[x]]
    table = [f"{'':12}{'Circuits':>10}{'Shots':>16}"]
    table += [
        f"{x:12}{y:10,}{z:16,}" for x, y, z in [*rows, ("All", circuits.total(), shots.total())]
    ]
    wrap = textwrap.TextWrapper(100, break_on_hyphens=False).fill
    blocks = [wrap(_question(manifest, request)), "\n".join(table)]
    return "\n\n".join(filter(None, [*blocks, "\n".join(map(wrap, _remarks(manifest, request)))]))


def _question(manifest: Manifest, request: DesignRequest) -> str:
    size = len(manifest.bits)
    whose = f"{size} qubit{'s' if size > 1 else ''}"
    if size < manifest.qubits:
        whose = f"the qubits {listed(manifest.bits)} of {manifest.qubits}"
    noun = "gate" if manifest.process else "state of a chain" if manifest.chain else "state"
    if manifest.marginals:
        what = f"marginals of every {manifest.marginals}{' neighbours' if manifest.line else ''}"
    elif manifest.observables:
        what = f"observables {listed(manifest.observables, 3)}"
    else:
        what = f"fidelity of a {noun}" if manifest.precision else noun
    drawn = ", from random settings" if manifest.randomised else ""
    rounds = f", in {request.rounds} rounds" if request.rounds > 1 else ""
    target = f" The target is {manifest.target.name}." if manifest.target else ""
    return f"An experiment for the {what} on {whose}{drawn}{rounds}.{target}"


def _remarks(manifest: Manifest, request: DesignRequest) -> list[str]:
    found = []
    if manifest.precision:
        found.append(
            f"The fidelity's 95% interval should have a half-width of {manifest.precision:.2g}, "
            f"given {manifest.guess}. Each circuit has shots of its own, in the manifest."
        )
    if manifest.is_repeated:
        repeats = sorted({x.repeats for x in manifest.circuits if x.repeats is not None})
        found.append(f"The gate is applied {', '.join(map(str, repeats))} times.")
        gate = None if request.state is None else unitary_of(request.state)
        if gate is not None and (axes := unamplified(gate, repeats[-1])):
            found[-1] += (
                f" It turns the axes {listed(axes, 4)}, so no number of repeats amplifies all of a "
                "rotation about those."
            )
        if (factor := math.gcd(*repeats)) > 1:
            found.append(
                f"Those are all multiples of {factor}, so some errors may cancel in every run and "
                "leave the fidelity open. A run with 1 repeat would settle it."
            )
    elif all(x.kind != "calibration" for x in manifest.circuits):
        found.append(
            "There is no calibration, so any readout error will count as the "
            f"{'gate' if manifest.process else 'state'}'s, unless the analysis gets a --readout."
        )
    if request.program is None:
        found.append("There is no --circuit, so a comment marks where yours belongs in each.")
    return [*found, *map(as_sentence, request.notes)]
