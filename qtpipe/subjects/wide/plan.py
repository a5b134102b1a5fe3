"""The analysis of a wide register, and its result."""

from collections.abc import Sequence
from dataclasses import field, replace

import numpy as np

from qtpipe.analysis.corrections import readout_phrase
from qtpipe.analysis.entries import Observable
from qtpipe.analysis.plan import NOT_WHOLE, AnalysisPlan
from qtpipe.analysis.post_selection import post_selection
from qtpipe.analysis.request import Request
from qtpipe.analysis.results import Result, Words
from qtpipe.core.basics.progress import Progress
from qtpipe.core.basics.seeds import derive_seed
from qtpipe.core.counts import is_whole
from qtpipe.core.numerics.paulis import PauliSum
from qtpipe.data.dataset import ReadShots
from qtpipe.errors import listed, located
from qtpipe.subjects.wide.observables import WideRegister


class WideResult(Result):
    words = Words("state", "State")

    dimension: int
    observables: list[Observable] = field()


class WidePlan(AnalysisPlan):
    data: ReadShots

    def __init__(
        self, data: ReadShots, request: Request, observables: Sequence[tuple[str, PauliSum]]
    ) -> None:
        design = f"{len(data.rows.settings.words):,} settings of {len(data.account.qubits)} qubits"
        super().__init__(data, request, design)
        self.observables = observables
        if not is_whole(data.rows.amounts):
            self.warnings.append(NOT_WHOLE)

    def work(self, progress: Progress) -> WideResult:
        data, account = self.data, self.data.account
        rng = np.random.default_rng(derive_seed(self.request.seed, "calibration"))
        register = WideRegister(data.rows, lambda qubit: data.marginal([qubit]).design, rng)
        observables = []
        for index, (name, terms) in enumerate(self.observables):
            progress("averaging the shots", index / len(self.observables))
            observables.append(self._observable(register, name, terms))
        calibration, corrections = data.marginal([0]).design.calibration, []
        if calibration and register.readouts:
            used, matrices = zip(*sorted(register.readouts.items()), strict=True)
            corrections = [readout_phrase(np.array(matrices), [account.qubits[x] for x in used])]
        return WideResult(
            **self.heading(float(data.rows.amounts.sum())),
            dimension=2 ** len(account.qubits),
            observables=observables,
            corrections=corrections,
            calibration=calibration.note if calibration else None,
            post_selection=post_selection(account.selection),
        )

    def _observable(self, register: WideRegister, name: str, terms: PauliSum) -> Observable:
        with located(f"observable {name}"):
            found, unseen = register.expectation(terms, self.request.confidence)
        observable = Observable(name=name, unbiased=not unseen, **vars(found.quantity()))
        if not unseen:
            return observable
        qubits = self.data.account.qubits
        strings = [
            " ".join(f"{x}{q}" for x, q in zip(letters, qubits, strict=True) if x != "I")
            for letters in unseen
        ]
        self.warnings.append(
            f"the settings do not measure {listed(strings)}; each such string counts as 0, and the "
            "interval allows it any value"
        )
        return replace(observable, stderr=None)
