"""A Qiskit `Result` of process tomography, whose circuits are named as Qiskit Ignis named them."""

import re
from collections.abc import Mapping
from typing import Any

from qtpipe.data.readers.ledger import Ledger
from qtpipe.errors import InputError, quoted

# The inputs and then the bases, each from qubit 0: (('Zp', 'Xp'), ('X', 'Y')).
_NAME = re.compile(r"\(\(((?:'(?:Zp|Zm|Xp|Yp)',? ?)+)\), ?\(((?:'[XYZ]',? ?)+)\)\)")
# In the order of the indices of qiskit-experiments, whose records they become.
_INPUTS, _BASES = ("Zp", "Zm", "Xp", "Yp"), ("Z", "X", "Y")


def _name(result: Any) -> str:
    header = result.get("header") if isinstance(result, Mapping) else None
    return str(header.get("name")) if isinstance(header, Mapping) else ""


def is_result(tree: Any) -> bool:
    results = tree.get("results") if isinstance(tree, Mapping) else None
    return isinstance(results, list) and any(_NAME.fullmatch(_name(x)) for x in results[:5000])


def as_records(tree: Any, ledger: Ledger) -> list[dict[str, Any]]:
    records = []
    for number, result in enumerate(tree["results"], 1):
        if not (found := _NAME.fullmatch(name := _name(result))):
            content = result.get("data") if isinstance(result, Mapping) else result
            ledger.set_aside(f"the circuit {quoted(name)}, which is no tomography", content, name)
            continue
        counts = result["data"].get("counts") if isinstance(result.get("data"), Mapping) else None
        if result.get("success") is False or not isinstance(counts, Mapping):
            raise InputError(f"result {number}, {name}, failed or has no counts")
        inputs, bases = (re.findall(r"\w+", part) for part in found.groups())
        if result["header"].get("memory_slots", len(bases)) != len(bases):
            raise InputError(
                f"result {number} has other classical bits than those of its {len(bases)} "
                "qubits, and does not say which are which; read it with --reader"
            )
        indices = {"p_idx": [*map(_INPUTS.index, inputs)], "m_idx": [*map(_BASES.index, bases)]}
        records.append({"counts": counts, "metadata": indices})
    ledger.format = "Qiskit Result"
    return records
