"""The shadows of Huang's predicting-quantum-properties: a number of qubits, then 'Z -1 Y 1 ...'."""

import re
from dataclasses import replace

from qtpipe.data.readers.containers.table import Column, Table
from qtpipe.data.readers.ledger import Ledger
from qtpipe.errors import InputError, quoted

_SHOT = re.compile(r"(?:[ \t]*+[XYZ][ \t]++[+-]?+1)++[ \t\r]*+")
# The first shots may be the damaged ones, and deserve the same error as any other.
_START = re.compile(rf"\s*+\d{{1,9}}[ \t\r]*\n(?:.*\n){{0,3}}{_SHOT.pattern}$", re.MULTILINE)
_AS_BITS = str.maketrans("1-", "01", "+ \t\r")


def is_shadow(text: str) -> bool:
    return _START.match(text) is not None


def from_text(text: str, ledger: Ledger) -> Table:
    (_, size), *lines = (x for x in enumerate(text.split("\n"), 1) if x[1].strip())
    qubits, shots = int(size), []
    for number, line in lines:
        shots.append(line.replace("-1", "-").translate(_AS_BITS))
        if len(shots[-1]) != 2 * qubits or not _SHOT.fullmatch(line):
            raise InputError(
                f"line {number}: expected X, Y or Z and then 1 or -1 for each of {qubits} qubits, "
                f"not {quoted(line.strip())}"
            )
    columns = {
        role: Column.of([x[start::2] for x in shots], lambda row: f"line {lines[row][0]}")
        for start, role in enumerate(("setting", "outcome"))
    }
    ledger.format, ledger.randomised = "Huang's shadow text", True
    ledger.layout = replace(ledger.layout, columns={role: [role] for role in columns})
    return Table(columns, "the layout", qubit_zero="left")
