"""The counts of a register, or of a few of its qubits, behind their readout error."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from qtpipe.core.basics.limits import most_marginals
from qtpipe.core.counts import Counts
from qtpipe.core.designs.pauli import pauli_design
from qtpipe.core.designs.process import PhotonProcessDesign
from qtpipe.core.shots import Shots
from qtpipe.data.account import Account, ReadCounts, Remedies
from qtpipe.data.readers.assemble.readout import Misreading
from qtpipe.data.readers.assemble.register import Register
from qtpipe.errors import InputError, located

_LEAKAGE_ELSEWHERE = (
    "a shot in which any qubit leaked is dropped from every marginal, so its share kept and its "
    "unconditional fidelity include the other qubits' leakage; --bits judges some qubits alone"
)


def marginals(
    source: Shots | Counts,
    size: int,
    registers: int,
    register: Register | None,
    misread: Misreading | None,
    account: Account,
) -> Iterator[tuple[dict[str, str], ReadCounts]]:
    """Each with its labels. The file has so many `registers` to split."""
    if register is None:
        raise InputError("--marginals needs outcomes with a bit for each qubit; there are none")
    bits, numbers = register.chosen, account.qubits
    if size > len(bits):
        raise InputError(f"--marginals {size} is more than the {len(bits)} qubits")
    subsets: Iterable[Sequence[int]] = combinations(range(len(bits)), size)
    number = registers * math.comb(len(bits), size)
    if account.purpose and account.purpose.is_for_neighbours:
        subsets = [range(start, start + size) for start in range(len(bits) - size + 1)]
        number = registers * len(subsets)
    if number > (most := most_marginals(size)):
        raise InputError(
            f"--marginals {size} of {len(bits)} qubits makes {number:,} data sets, and the "
            f"limit for that size is {most:,}; --bits chooses fewer qubits"
        )
    has_leaked = size < len(bits) and account.selection and "leakage" in account.selection.causes
    warnings = account.warnings + ([_LEAKAGE_ELSEWHERE] if has_leaked else [])
    account = replace(account, marginals=number, warnings=warnings)
    names = ({"qubits": numbers} if numbers != bits else {}) | {"bits": bits}
    for qubits in subsets:
        labels = {name: ",".join(str(x[q]) for q in qubits) for name, x in names.items()}
        yield labels, marginal_of(source, register, misread, account, list(qubits))


def marginal_of(
    source: Shots | Counts,
    register: Register,
    misread: Misreading | None,
    account: Account,
    qubits: list[int],
) -> ReadCounts:
    counts = source.marginal(qubits) if isinstance(source, Shots) else _summed(source, qubits)
    # The fit test's remedies are options for the whole file, which one part cannot judge.
    account = replace(account, remedies=Remedies(), qubits=[account.qubits[q] for q in qubits])
    return behind_readout(counts, [register.chosen[q] for q in qubits], misread, account)


def behind_readout(
    counts: Counts, bits: list[int], misread: Misreading | None, account: Account
) -> ReadCounts:
    design = counts.design
    with located("readout"):
        if misread and bits and isinstance(design, PhotonProcessDesign):
            design = design.behind_readout_of(misread(pauli_design(len(bits)), bits))
        elif misread:
            design = misread(design, bits)
    return ReadCounts(design, counts.table, account)


def _summed(counts: Counts, qubits: list[int]) -> Counts:
    design = counts.design
    found = counts.table.shape == (design.settings, design.dimension) and design.on_qubits(qubits)
    if not found:
        raise InputError(f"--marginals needs one table of outcomes or of local bases, not {counts}")
    if design.calibration and design.calibration.redraw:
        raise InputError("for marginals, give the calibration as readout, and not in the design")
    part, places = found
    others = tuple(1 + q for q in range(design.qubits or 0) if q not in qubits)
    by_setting = counts.table.reshape(design.settings, *[2] * (design.qubits or 0)).sum(axis=others)
    table = np.zeros((part.settings, part.outcomes), by_setting.dtype)
    np.add.at(table, places, by_setting.reshape(design.settings, -1))
    return Counts(part.calibrated(design.calibration), table)
