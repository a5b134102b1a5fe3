"""A register that is read once, and then looked at a few qubits at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from qtpipe.basics.limits import MAX_DATA_SETS, MAX_MARGINAL_ENTRIES
from qtpipe.counts import Counts
from qtpipe.errors import InputError, located
from qtpipe.readers.account import Account, ReadCounts, Remedies
from qtpipe.readers.assemble.readout import Misreading
from qtpipe.readers.assemble.register import Register
from qtpipe.readers.assemble.shots import Shots

_LEAKAGE_ELSEWHERE = (
    "a shot in which any qubit leaked is dropped from every marginal, so its share kept and its "
    "unconditional fidelity include the other qubits' leakage; --bits judges some qubits alone"
)


@dataclass(frozen=True)
class Parts:
    """Qubits are given by their place among the chosen ones, from 0."""

    source: Shots | Counts
    register: Register | None
    misread: Misreading | None
    account: Account

    def whole(self) -> ReadCounts:
        assert isinstance(self.source, Counts)
        return self._read(self.source, self.register.chosen if self.register else [], self.account)

    def marginal(self, qubits: list[int]) -> ReadCounts:
        assert self.register
        source, numbers = self.source, self.account.qubits
        counts = source.marginal(qubits) if isinstance(source, Shots) else _summed(source, qubits)
        # The fit test's remedies are options for the whole file, which one part cannot judge.
        account = replace(self.account, remedies=Remedies(), qubits=[numbers[q] for q in qubits])
        return self._read(counts, [self.register.chosen[q] for q in qubits], account)

    def marginals(self, size: int, registers: int) -> Iterator[tuple[dict[str, str], ReadCounts]]:
        """Each with its labels. The file has so many `registers` to split."""
        if self.register is None:
            raise InputError("--marginals needs outcomes with a bit for each qubit; there are none")
        bits = self.register.chosen
        if size > len(bits):
            raise InputError(f"--marginals {size} is more than the {len(bits)} qubits")
        most = max(min(MAX_DATA_SETS, MAX_MARGINAL_ENTRIES // 4**size), 1)
        if (number := registers * math.comb(len(bits), size)) > most:
            raise InputError(
                f"--marginals {size} of {len(bits)} qubits makes {number:,} data sets, and the "
                f"limit for that size is {most:,}; --bits chooses fewer qubits"
            )
        selection = self.account.selection
        has_leaked = size < len(bits) and selection and "leakage" in selection.causes
        warnings = self.account.warnings + ([_LEAKAGE_ELSEWHERE] if has_leaked else [])
        own = replace(self, account=replace(self.account, marginals=number, warnings=warnings))
        numbers = self.account.qubits
        names = ({"qubits": numbers} if numbers != bits else {}) | {"bits": bits}
        for qubits in combinations(range(len(bits)), size):
            labels = {name: ",".join(str(x[q]) for q in qubits) for name, x in names.items()}
            yield labels, own.marginal(list(qubits))

    def _read(self, counts: Counts, bits: list[int], account: Account) -> ReadCounts:
        with located("readout"):
            design = self.misread(counts.design, bits) if self.misread else counts.design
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
