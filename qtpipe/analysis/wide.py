"""The report on a register that is too wide for a state. It has observables only."""

from typing import Any

import numpy as np

from qtpipe.analysis.assembly import NOT_WHOLE, report_head
from qtpipe.analysis.corrections import readout_phrase
from qtpipe.analysis.error_bars.wide import WideRegister
from qtpipe.analysis.paragraph import methods_paragraph
from qtpipe.analysis.plausibility import impossible_values
from qtpipe.analysis.post_selection import selection_entries
from qtpipe.analysis.request import Request
from qtpipe.core.counts import is_whole
from qtpipe.data.loading.data import ReadShots
from qtpipe.data.readers.observables import pauli_terms
from qtpipe.errors import InputError, display_name, listed, located


def wide_report(read: ReadShots, request: Request) -> dict[str, Any]:
    shots, account, qubits = read.rows, read.account, read.account.qubits
    if request.dims:
        raise InputError("dims is for the entanglement of a state, and this register is too wide")
    warnings = account.warnings + [NOT_WHOLE] * (not is_whole(shots.amounts))
    if request.randomised:
        warnings.append("--randomised has no effect on the observables of a wide register")
    rng = request.goal.rng("calibration")
    register = WideRegister(shots, lambda qubit: read.marginal([qubit]).design, rng)
    entries = []
    for number, spec in enumerate(request.observables, 1):
        name = display_name(spec) if isinstance(spec, str) else f"number {number}"
        with located(f"observable {name}"):
            terms = pauli_terms(spec if isinstance(spec, str) else "", qubits)
            found, unseen = register.expectation(terms, request.confidence)
        entry = {"name": name, "unbiased": not unseen} | found.entry()
        if unseen:
            del entry["stderr"]
            strings = [
                " ".join(f"{x}{q}" for x, q in zip(y, qubits, strict=True) if x != "I")
                for y in unseen
            ]
            warnings.append(
                f"the settings do not measure {listed(strings)}; each such string counts as 0, "
                "and the interval allows it any value"
            )
        entries.append(entry)
    design = f"{len(shots.settings.words):,} settings of {len(qubits)} qubits"
    report = report_head(design, float(shots.amounts.sum()), request) | {
        "dimension": 2 ** len(qubits),
        "estimates": {},
        "declined": {},
        "reading": account.for_report(),
        "observables": entries,
        "corrections": [],
    }
    if calibration := read.marginal([0]).design.calibration:
        report["calibration"] = calibration.note
    if calibration and register.readouts:
        used, matrices = zip(*sorted(register.readouts.items()), strict=True)
        report["corrections"] = [readout_phrase(np.array(matrices), [qubits[x] for x in used])]
    report |= selection_entries(account.selection, False, None, request.confidence)
    warnings[:0] = impossible_values(report)
    return report | {"methods": methods_paragraph(report), "warnings": [*dict.fromkeys(warnings)]}
