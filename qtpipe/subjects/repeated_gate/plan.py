"""The steps from the runs of a repeated gate to its result."""

import time
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Self

import numpy as np

from qtpipe.analysis.comparison import Changes
from qtpipe.analysis.dense.opened import OpenedTarget
from qtpipe.analysis.error_bars.ends import Estimate, summed
from qtpipe.analysis.gates.budget import Accountant, as_fidelity, complement
from qtpipe.analysis.gates.conventions import gate_warnings
from qtpipe.analysis.gates.matrices import ChannelTarget, matrices_of
from qtpipe.analysis.gates.records import Budget
from qtpipe.analysis.plan import NOT_WHOLE, AnalysisPlan
from qtpipe.analysis.post_selection import post_selection
from qtpipe.analysis.request import Request
from qtpipe.analysis.results import Result
from qtpipe.core.basics.limits import MAX_REPEATED_QUBITS
from qtpipe.core.basics.progress import Progress
from qtpipe.core.channels import forms
from qtpipe.core.channels.quantities import average_fidelity
from qtpipe.core.counts import is_whole
from qtpipe.core.gates.experiment import Experiment
from qtpipe.core.numerics.linalg import Array, inner
from qtpipe.core.numerics.threads import one_blas_thread
from qtpipe.data.repeated import RepeatedCounts
from qtpipe.errors import InputError
from qtpipe.subjects.repeated_gate import advice
from qtpipe.subjects.repeated_gate.apparatus import apparatus_of, seepage_of
from qtpipe.subjects.repeated_gate.decay import decays_of
from qtpipe.subjects.repeated_gate.goodness import fit_test
from qtpipe.subjects.repeated_gate.linear import LinearModel
from qtpipe.subjects.repeated_gate.results import GateEstimate, GateResult
from qtpipe.subjects.repeated_gate.search import Search, search
from qtpipe.subjects.repeated_gate.slow_noise import excess_error

_SECONDS_FOR_A_RUN = {1: 0.05, 2: 0.3, 3: 32}  # by the number of qubits
_TWO_RUNS = (
    "with only two runs, a change of the preparation or readout between them looks like an error "
    "of the gate, and no test can tell"
)


class GatePlan(AnalysisPlan):
    """The matrix of `target` is a unitary."""

    def __init__(
        self,
        data: RepeatedCounts,
        request: Request,
        target: OpenedTarget | None,
        duration: float | None,
    ) -> None:
        if (qubits := data.design.qubits or 0) > MAX_REPEATED_QUBITS:
            raise InputError(
                f"a gate is fitted with its apparatus on up to {MAX_REPEATED_QUBITS} qubits, and "
                f"this one has {qubits}; choose some with --bits, or fit each run alone with --by"
            )
        repeats = ", ".join(map(str, data.repeats))
        super().__init__(data, request, f"{data.design.describe()}, after {repeats} repeats")
        self.experiment = Experiment.of(data.design, data.repeats, data.table, data.leaked)
        self.target, self.duration = target, duration
        self.numbers = self.account.qubits or [*range(qubits)]
        self.gate = target.matrix if target else None
        if not target and 1 not in data.repeats:
            raise InputError(
                "with no run of 1 repeat, several gates explain the counts; add such a run, or "
                "give the --target to choose among them"
            )
        if not is_whole(data.table):
            self.warnings.append(NOT_WHOLE)

    def seconds(self) -> float:
        return _SECONDS_FOR_A_RUN[self.experiment.qubits] * len(self.experiment.repeats)

    def work(self, progress: Progress) -> GateResult:
        # Below three qubits the matrices are too small to gain from threads.
        with one_blas_thread() if self.experiment.qubits < 3 else nullcontext():
            return self._work(progress)

    def _work(self, progress: Progress) -> GateResult:
        experiment, confidence = self.experiment, self.request.confidence
        rng, (fitting, rest) = np.random.default_rng(self.request.seed), progress.split(8, 1)
        started = time.perf_counter()
        searched = search(experiment, self.gate, rng, fitting)
        estimate = self._estimate(searched, time.perf_counter() - started)
        rest("error bars")
        model, earlier = searched.found.best.model, searched.found.unambiguous
        linear, used = LinearModel(model, self.gate), model.experiment.repeats
        accountant = of_angles = Accountant(linear, self.gate, self.numbers, confidence)
        if earlier and len(earlier.experiment.repeats) < len(used):
            of_angles = Accountant(
                LinearModel(earlier, self.gate), self.gate, self.numbers, confidence
            )
        fidelity, budget = self._budget(accountant, of_angles)
        rest("testing the fit", 0.5)
        excess = excess_error(linear, confidence)
        goodness = fit_test(linear, excess, rng)
        robust = summed(fidelity, excess) if fidelity and excess else None
        seepage = seepage_of(linear, confidence)
        decays = decays_of(model.on(experiment), model.unitary if self.gate is None else self.gate)
        self.warnings += [
            *advice.on_the_labels(model, self.numbers),
            *self._on_conventions(model.transfer, budget),
            *advice.on_the_fit(goodness, of_angles is not accountant, experiment.leaks),
            *advice.on_leakage(decays.get("leaked"), experiment.repeats, seepage),
            *advice.on_the_search(searched, experiment.repeats),
            *advice.on_the_repeats(of_angles, used),
        ]
        caveats = [_TWO_RUNS] if len(used) == 2 else []
        caveats += [*advice.on_a_near_misfit(goodness.test), *advice.on_the_frame(model)]
        caveats += [] if earlier else advice.on_further_runs(accountant, used)
        target = self.target and self.target._replace(
            matrix=forms.state_of_kraus(self.target.matrix)
        )
        return GateResult(
            **self.heading(float(experiment.shots.sum())),
            estimates={"ML": estimate},
            target=ChannelTarget.of(*target) if target else None,
            post_selection=post_selection(self.account.selection),
            goodness_of_fit=goodness.test,
            caveats=caveats or None,
            dimension=2**experiment.qubits,
            qubits=experiment.qubits,
            repeats=experiment.repeats.tolist(),
            unbiased_fidelity=fidelity and as_fidelity(fidelity, confidence, "one-step"),
            fidelity_with_slow_noise=robust and as_fidelity(robust, confidence),
            unitarity=as_fidelity(accountant.unitarity(), confidence),
            budget=replace(budget, seepage=seepage),
            apparatus=apparatus_of(linear, self.numbers, confidence),
            runs=goodness.runs,
            decays=decays,
        )

    def _budget(self, whole: Accountant, of_angles: Accountant) -> tuple[Estimate | None, Budget]:
        """The fidelity too. Runs that leave the angles ambiguous still show the noise."""
        found = whole.noise_budget(self.duration, self.experiment.leaks)
        if self.gate is None:
            return None, found
        found = of_angles.with_rotations(found)
        if of_angles is whole:
            return whole.fidelity(), found
        plain, corrected = (
            complement(summed(whole.incoherent, of_angles.coherent(x))) for x in (False, True)
        )
        return plain, replace(found, virtual_z_fidelity=as_fidelity(corrected, whole.confidence))

    def _estimate(self, searched: Search, seconds: float) -> GateEstimate:
        best = searched.found.best
        state = forms.state_of_transfer(best.model.transfer[None])[0]
        found = GateEstimate(
            **matrices_of(state),
            kraus=forms.kraus_operators(state),
            gap=None,
            converged=best.converged,
            iterations=best.iterations,
            seconds=seconds,
            log_likelihood=best.model.log_likelihood,
            starts=searched.starts,
            agreeing_starts=searched.agreeing,
        )
        if self.gate is None:
            return found
        process = inner(state, forms.state_of_kraus(self.gate))
        # Leaked shots take away from the average fidelity too.
        average = average_fidelity(process, len(self.gate), best.model.transfer[0, 0])
        return replace(found, process_fidelity=float(process), average_fidelity=float(average))

    def _on_conventions(self, transfer: Array, budget: Budget) -> list[str]:
        if self.gate is None or not (corrected := budget.virtual_z_fidelity):
            return []
        state = forms.state_of_transfer(transfer[None])[0]

        def fidelity_to(other: Array) -> float:
            """Uncorrected phases are common, so another convention must explain as much as they."""
            found = float(inner(other, state))
            return found if found > corrected.value - 0.05 else 0

        own = float(inner(state, forms.state_of_kraus(self.gate)))
        return gate_warnings(self.gate, own, fidelity_to)

    def changes(self, other: Self, results: Sequence[Result]) -> Changes:
        what = "quantities of the error budget, whose angles are in degrees"
        if not (self.target and other.target):
            what = "measures of the noise (the angles need a --target)"
        return super().changes(other, results)._replace(what=what)

    def how_intervals_are_made(self) -> str:
        return "They come from the Fisher information of the gate and its apparatus together."
