"""The analysis of a chain: what needs no model, the fit, its rivals and halves, and the checks."""

from dataclasses import replace
from typing import Any

import numpy as np

from qtpipe.analysis.corrections import readout_phrase
from qtpipe.analysis.entries import Observable, Target
from qtpipe.analysis.plan import NOT_WHOLE, AnalysisPlan
from qtpipe.analysis.post_selection import post_selection
from qtpipe.core.basics.progress import Progress
from qtpipe.core.basics.seeds import derive_seed
from qtpipe.core.chains.descent import Climb
from qtpipe.core.chains.likelihood import Likelihood
from qtpipe.core.chains.model import Model, with_less_noise
from qtpipe.core.chains.search import fit_chain
from qtpipe.core.counts import is_whole
from qtpipe.core.native.library import core
from qtpipe.core.numerics.threads import one_blas_thread
from qtpipe.data.dataset import Data
from qtpipe.errors import InputError, listed
from qtpipe.subjects.chain import doubts
from qtpipe.subjects.chain.halves import (
    OVERCOUNTED,
    SHIFTS,
    Estimates,
    estimates_of,
    extremes,
    fitted_halves,
)
from qtpipe.subjects.chain.marginals import blind_windows, worst_misfit
from qtpipe.subjects.chain.measured import Measured
from qtpipe.subjects.chain.model_free import ModelFree
from qtpipe.subjects.chain.records import chain_record, observable_records
from qtpipe.subjects.chain.reported import Asked, reported_of
from qtpipe.subjects.chain.results import ChainFit, ChainResult
from qtpipe.subjects.chain.rivals import best_and_rivals
from qtpipe.subjects.chain.unseen import with_unseen_errors

_HALVES, _FEWER_HALVES = 32, 16
_HEAVY_WORK = 2e9  # rows times qubits times bond^4, above which there are fewer halves
_MOST_WORK = 3e11
_USUAL_BOND = 4  # for the forecast


class ChainPlan(AnalysisPlan):
    request: Any

    def __init__(self, data: Data, request: Any, measured: Measured, asked: Asked) -> None:
        self.measured, self.asked, self.shots = measured, asked, measured.shots
        settings = np.count_nonzero(self.shots.by_setting)
        super().__init__(data, request, f"{settings:,} settings of {self.shots.qubits} qubits")
        self._fits, self._halves = request.methods != ["none"], 0
        if request.bond and self._work(request.bond) > _MOST_WORK:
            most = int((_MOST_WORK / self._work(1)) ** 0.25)
            raise InputError(f"with so many qubits and shots, the limit of --bond is {most}")
        if others := [x for x in request.methods if x not in ("ML", "none")]:
            self.warnings.append(
                f"--method {listed(others)} has no effect: a chain is fitted by ML"
            )
        given = {"--observable": asked.observables, "--block": asked.blocks}
        given |= {"--bond": request.bond, "--noise-dimension": request.noise_dimension}
        for flag in (x for x in given if given[x] and not self._fits):
            self.warnings.append(f"{flag} has no effect on a chain with --method none")
        if not is_whole(self.shots.amounts):
            self.warnings.append(NOT_WHOLE)

    def _work(self, bond: int) -> float:
        return float(len(self.shots.amounts) * self.shots.qubits * bond**4)

    def _rng(self, name: str) -> np.random.Generator:
        return np.random.default_rng(derive_seed(self.request.seed, name))

    def seconds(self) -> float:
        return self._seconds(self.request.bootstrap)

    def quicker(self) -> dict[str, float]:
        return {"--bootstrap 0": self._seconds(0), "--method none": 1.0}

    def _seconds(self, halves: int | None) -> float:
        steps = 1000 + 20 * (_HALVES if halves is None else halves)
        each = 3e-9 * self._work(1) + 3e-11 * self._work(self.request.bond or _USUAL_BOND)
        return self._fits * steps * each * (1 if core() else 25)

    def work(self, progress: Progress) -> ChainResult:
        without, with_model = progress.split(1, 30 * self._fits)
        target, measured, chain, observables = self.asked.target, self.measured, None, None
        with one_blas_thread():
            without("entropies with no model")
            free = ModelFree(measured, target, self.request.confidence, self._rng("calibration"))
            if self._fits:
                chain, observables = self._fitted(free, with_model)
            elif not (free.entropies or free.bound):
                raise InputError("; ".join(free.caveats))
        if self.request.randomised and free.why_not_random:
            self.warnings.append(f"--randomised does not hold: {free.why_not_random}")
        calibration, caveats = measured.calibration, list(free.caveats)
        if measured.has_joint_readout:
            caveats.append("the confusion matrix was averaged into one for each qubit")
        if chain and not self._halves:
            caveats.append("with --bootstrap 0, the fit is not corrected for being too mixed")
        readout = readout_phrase(self.shots.readout, measured.numbers)
        return ChainResult(
            **self.heading(self.shots.total),
            bootstrap=self._halves,
            chain_qubits=measured.numbers,
            chain=chain,
            model_free_renyi=free.entropies,
            fidelity_bound=free.bound,
            observables=observables or None,
            target=target and Target(name=target.name),
            corrections=[readout] if calibration else [],
            calibration=calibration.note if calibration else None,
            post_selection=post_selection(self.account.selection),
            caveats=caveats or None,
        )

    def _fitted(self, free: ModelFree, progress: Progress) -> tuple[ChainFit, list[Observable]]:
        request, asked = self.request, self.asked
        fitting, pushing, halving, checking = progress.split(
            5, 2, 4 * (request.bootstrap != 0), 0.5
        )
        hint = asked.target and asked.target.ket
        fit = fit_chain(
            self.shots, self._rng("fit"), request.bond, request.noise_dimension, fitting, hint
        )
        likelihood = Likelihood(self.shots)
        best, rivals = best_and_rivals(likelihood, fit.climbs, asked, pushing)
        blind = blind_windows(self.shots)
        found = self._estimates(likelihood, best, rivals + fit.rivals, bool(blind), halving)
        checking("checking the fit")
        numbers, transfers = self.measured.numbers, best.model.transfers
        chain = chain_record(fit, best, found, worst_misfit(self.shots, transfers), asked, numbers)
        observables = observable_records(found, asked)
        if blind:
            warnings = [doubts.on_blind_windows(numbers[blind[0]])]
            distrusted = [*range(1, len(numbers) + 1)]
        else:
            paired = free.errors_from(transfers, self._rng("check"))
            warnings, distrusted = doubts.on_the_model(
                chain, fit, free.entropies, paired, bool(request.bond)
            )
            own_purity = 0.5 ** found["renyi"].fitted[-1]
            warnings += doubts.on_the_numbers(chain, observables, own_purity, free.bound)
        if asked.target and chain.fidelity and not chain.fidelity.undetermined:
            self.warnings += doubts.on_the_target(transfers, asked.target.ket)
        self.warnings += warnings
        return replace(chain, distrusted=distrusted, is_sound=not warnings), observables

    def _estimates(
        self,
        likelihood: Likelihood,
        best: Climb,
        rivals: list[Model],
        is_blind: bool,
        progress: Progress,
    ) -> dict[str, Estimates]:
        model, confidence = best.model, self.request.confidence
        usual = _HALVES if self._work(model.bond) < _HEAVY_WORK else _FEWER_HALVES
        pairs = -(-(usual if self.request.bootstrap is None else self.request.bootstrap) // 2)
        self._halves, rng = 2 * pairs, self._rng("halves")
        halves = fitted_halves(self.measured, model, self.asked, pairs, rng, progress)
        models = [model, with_less_noise(model, 1 - OVERCOUNTED), *rivals]
        whole, cleaner, *others = (reported_of(x.transfers, self.asked) for x in models)
        noisier = with_unseen_errors(likelihood, best, confidence) if pairs else ()
        unseen = extremes(whole, (reported_of(x, self.asked) for x in noisier))
        return {
            name: estimates_of(
                own._replace(far=-1) if is_blind else own,
                [x[name] for x in halves],
                cleaner[name],
                [x[name] for x in others],
                unseen[name],
                confidence,
            )
            for name, own in whole.items()
        }

    def how_intervals_are_made(self) -> str:
        if not self._halves:
            return ""
        halves = "settings" if self.shots.splits_by_setting else "shots"
        return (
            f"The model's numbers were fitted again to {self._halves} complementary halves of the "
            f"{halves}, and corrected by {SHIFTS} times their mean shift. Their intervals allow "
            f"for the halves' scatter, for that correction, and for {OVERCOUNTED:.0%} less noise."
        )
