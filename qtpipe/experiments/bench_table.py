"""settings.csv, for a laboratory that sets wave plates or pulses, and runs no circuits."""

import csv
import io

from qtpipe.core.designs.preparations import EIGENSTATES
from qtpipe.data.manifest import Manifest, PlannedCircuit

# In degrees, with the conventions of docs/measurements.md. Light passes the quarter-wave plate,
# the half-wave plate, and a polariser whose outcome 0 is H.
ANALYSER: dict[str, dict[str, float]] = {
    "X": {"qwp": 45, "hwp": 22.5},
    "Y": {"qwp": 45, "hwp": 0},
    "Z": {"qwp": 0, "hwp": 0},
}
# H light passes the half-wave plate, and then the quarter-wave plate.
SOURCE: dict[str, dict[str, float]] = {
    "0": {"hwp": 0, "qwp": 0},
    "1": {"hwp": 45, "qwp": 0},
    "+": {"hwp": 22.5, "qwp": 45},
    "-": {"hwp": 67.5, "qwp": 45},
    "i": {"hwp": 22.5, "qwp": 0},
    "j": {"hwp": 67.5, "qwp": 0},
}
# A spreadsheet would take 01 for a number, and +0 for a formula.
_STATES = {letter: name for name, letter in EIGENSTATES.items()}
_MOST_WITH_PLATES, _MOST_WITH_COUNTS = 24, 6  # qubits


def bench_table(manifest: Manifest) -> str:
    rows = [_row(x, manifest) for x in manifest.circuits]
    size, text = len(manifest.bits), io.StringIO()
    counts = [f"n_{x:0{size}b}" for x in range(2**size)] if size <= _MOST_WITH_COUNTS else []
    writer = csv.DictWriter(text, [*max(rows, key=len), *counts], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _row(circuit: PlannedCircuit, manifest: Manifest) -> dict[str, object]:
    row: dict[str, object] = circuit.model_dump(include={"name", "kind", "round", "shots"})
    if manifest.process:
        row["repeats"] = circuit.repeats or 0
    row["prepared"] = " ".join(_STATES[x] for x in circuit.prepared or "")
    row["setting"] = circuit.measured
    if len(manifest.bits) > _MOST_WITH_PLATES:
        return row
    for prefix, plates, letters in (
        ("in_", SOURCE, circuit.prepared),
        ("", ANALYSER, circuit.measured),
    ):
        for letter, qubit in zip(letters or "", manifest.bits, strict=False):
            row |= {f"{prefix}{plate}_{qubit}": angle for plate, angle in plates[letter].items()}
    return row
