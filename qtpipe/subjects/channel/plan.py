"""What the analysis of a channel adds to that of any dense matrix."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import isqrt
from typing import Any

import numpy as np

from qtpipe.analysis.corrections import span
from qtpipe.analysis.dense.conventions import TELLING_WIDTH, fidelity_without_a_fit
from qtpipe.analysis.dense.opened import OpenedTarget
from qtpipe.analysis.dense.plan import DensePlan, defined
from qtpipe.analysis.dense.results import DenseEstimate, DenseResult
from qtpipe.analysis.error_bars.plan import ErrorPlan
from qtpipe.analysis.error_bars.unbiased import Unbiased
from qtpipe.analysis.error_bars.uncertainty import Uncertainty
from qtpipe.analysis.gates.angles import LOOSEST_ANGLE
from qtpipe.analysis.gates.budget import Accountant, as_error, complement
from qtpipe.analysis.gates.conventions import channel_warnings, gate_warnings
from qtpipe.analysis.gates.matrices import ChannelTarget, matrices_of
from qtpipe.analysis.gates.records import Budget
from qtpipe.analysis.post_selection import mean_survival, product
from qtpipe.analysis.request import FitRequest
from qtpipe.core.basics.limits import MAX_BUDGET_QUBITS, MAX_DIAMOND_QUBITS
from qtpipe.core.channels import forms, quantities
from qtpipe.core.counts import Counts
from qtpipe.core.designs.process import ProcessDesign
from qtpipe.core.designs.random_pairs import why_not_random_pairs
from qtpipe.core.numerics.linalg import Array, inner
from qtpipe.core.numerics.paulis import pauli_names
from qtpipe.core.states.quantities import fidelity, is_pure
from qtpipe.subjects.channel.faults import FAULTS
from qtpipe.subjects.channel.results import (
    ChannelEstimate,
    ChannelResult,
    NearestUnitary,
)
from qtpipe.subjects.channel.sensitivity import KnownApparatus
from qtpipe.subjects.channel.shadows import ProcessShadows
from qtpipe.subjects.channel.statistics import ChannelStatistics

_LISTED_ANGLES = 15
_RESAMPLES_AT_THREE_QUBITS = 90  # whose fit takes several times a state's
_BUDGET_SECONDS = 1e-4  # for each count in the table
_LARGE_PROCESS = (
    "for a process on four or more qubits, the coverage of the intervals from resamples has hardly "
    "been measured; the unbiased fidelity needs no resamples"
)


class ChannelPlan(DensePlan):
    shadows, why_not_random, faults = ProcessShadows, why_not_random_pairs, FAULTS
    components = "entries of the transfer matrix"
    too_large_for_bars = f"{DensePlan.too_large_for_bars}, and their coverage is not known"

    def __init__(
        self,
        given: Counts,
        request: FitRequest,
        target: OpenedTarget | None,
        duration: float | None,
    ) -> None:
        self.d, self.qubits = isqrt(given.design.dimension), given.design.qubits or 0
        self._gate, self._duration = forms.unitary_of(target.matrix) if target else None, duration
        targets = {"fidelity": target.matrix} if target else {}
        statistics = ChannelStatistics(targets, is_lossy=given.design.lossy)
        super().__init__(given, request, target, statistics)

    def named(self, values: dict[str, Array], are_errors: bool = False) -> dict[str, Any]:
        found = dict(values)
        if (process := found.pop("fidelity", None)) is not None:
            found["process_fidelity"] = process
        if process is not None and self._gate is not None:
            # In (d F + 1) / (d + 1), the constant does not add to a standard error.
            constant = quantities.average_fidelity(np.zeros(()), self.d) if are_errors else 0
            found["average_fidelity"] = quantities.average_fidelity(process, self.d) - constant
        return defined(found)

    def estimate(self, rho: Array, shared: DenseEstimate, unbiased: Unbiased) -> ChannelEstimate:
        target, is_lossy = self.target, self.counts.design.lossy
        fidelities = self.named(
            {"fidelity": fidelity(rho[None], target.matrix)[0]} if target else {}
        )
        found = ChannelEstimate(**vars(shared) | matrices_of(rho) | fidelities)
        if is_lossy:
            found = replace(found, transmission=quantities.transmissions(rho).tolist())
        else:
            found = replace(found, unitarity=float(quantities.unitarity(found.transfer)))
        if found.physical:
            nearest = self._nearest_unitary(rho, unbiased)
            found = replace(found, kraus=forms.kraus_operators(rho), nearest_unitary=nearest)
            if nearest.error_degrees_stderr is None:
                found = replace(found, undetermined=["nearest_unitary"])
        if target and not is_lossy and self.qubits <= MAX_DIAMOND_QUBITS:
            found = replace(found, diamond_distance=quantities.diamond_distance(rho, target.matrix))
        return found

    def _nearest_unitary(self, rho: Array, unbiased: Unbiased) -> NearestUnitary:
        nearest = quantities.nearest_gate(rho)
        state = forms.state_of_kraus(nearest)
        found = NearestUnitary(
            real=nearest.real, imag=nearest.imag, fidelity_to_estimate=float(inner(state, rho))
        )
        if self.bars.is_complete:
            firmness, softest = quantities.firmness(rho, nearest)
            noise = unbiased.without_remarks(softest)
            if noise and noise.stderr < LOOSEST_ANGLE * firmness:
                degrees = float(np.degrees(noise.stderr / firmness))
                found = replace(found, error_degrees_stderr=degrees)
        if (gate := self._gate) is None:
            return found
        angles = np.degrees(quantities.error_angles(nearest, gate))
        largest = 1 + np.argsort(-np.abs(angles[1:]), kind="stable")[:_LISTED_ANGLES]
        names = pauli_names(largest, self.qubits).tolist()
        return replace(
            found,
            fidelity_to_target=float(inner(state, forms.state_of_kraus(gate))),
            error_degrees=dict(zip(names, angles[largest].tolist(), strict=True)),
        )

    def result(
        self, shared: DenseResult, uncertainty: Uncertainty, ml: Array | None
    ) -> ChannelResult:
        model = "lossy" if self.counts.design.lossy else "trace preserving"
        return replace(
            ChannelResult(**vars(shared), qubits=self.qubits, model=model),
            dimension=self.d,
            target=ChannelTarget.of(*self.target) if self.target else None,
            budget=self._budget(shared, uncertainty.unbiased),
        )

    def _budget(self, shared: DenseResult, unbiased: Unbiased) -> Budget | None:
        if lack := self._why_no_budget(shared.estimates.get("ML")):
            if self._duration:
                self.warnings.append(
                    f"--duration has no effect, since an error budget needs {lack}"
                )
            return None
        level = self.request.confidence
        sensitivity = KnownApparatus(self.counts, unbiased.ml, unbiased.noise)
        accountant = Accountant(sensitivity, self._gate, self.account.qubits, level)
        found = accountant.with_rotations(accountant.noise_budget(self._duration))
        selection = self.account.selection
        if not (selection and selection.causes == ("leakage",)):
            return found
        if not (survival := mean_survival(selection, level)):
            return found
        # The budget so far is of the shots that were kept.
        found = replace(
            found,
            leakage=as_error(complement(survival), level),
            incoherent=as_error(
                complement(product(complement(accountant.incoherent), survival, level)), level
            ),
        )
        if self._gate is None:
            return found
        corrected = product(
            accountant.fidelity(after_virtual_z=True).clipped(0, 1), survival, level
        )
        return replace(found, virtual_z_fidelity=corrected.quantity())

    def _why_no_budget(self, ml: DenseEstimate | None) -> str | None:
        if self.qubits > MAX_BUDGET_QUBITS:
            return f"at most {MAX_BUDGET_QUBITS} qubits"
        if not ml:
            return "the method ML"
        if not self.bars.is_complete or self.bars.pools_inputs:
            return "inputs and settings that determine the channel"
        return "a gate that is clearly nearest to one unitary" if ml.undetermined else None

    def on_conventions(self, rho: Array | None, unbiased: Unbiased) -> list[str]:
        if self.target and rho is not None and self.bars.is_complete:
            return channel_warnings(rho, self.target.matrix, self._gate)
        own = unbiased.fidelity if self.is_randomised else None
        if self._gate is None or not own or own.width > TELLING_WIDTH:
            return []
        return gate_warnings(
            self._gate, float(own.value), partial(fidelity_without_a_fit, unbiased)
        )

    def on_randomness(self) -> list[str]:
        has_noisy_target = self.target and not is_pure(self.target.matrix)
        if self.is_randomised and (has_noisy_target or not self.target):
            lack = "this target is not unitary" if self.target else "there is no --target"
            cause = f"it gives a process's fidelity to a unitary, and {lack}"
            return [f"--randomised has no effect: {cause}"]
        is_settled = self.is_randomised or self.bars.is_complete
        if is_settled or has_noisy_target or self.obstacle_to_randomness():
            return []
        words = "--randomised" if self.target else "--randomised with a unitary --target"
        return [
            f"if each pair of input and setting was drawn uniformly at random, say {words}, which "
            "gives an unbiased fidelity although they do not determine the channel"
        ]

    def known_failures(self, result: ChannelResult) -> Iterator[tuple[str, bool]]:
        if self.bars.bootstraps and self.qubits >= 4:
            yield _LARGE_PROCESS, True

    def component(self, letters: str) -> tuple[str, int]:
        """The Choi state has the input transposed, which negates each Y."""
        before, after = letters[: self.qubits], letters[self.qubits :]
        return f"{before} to {after}", (-1) ** before.count("Y")

    def default_resamples(self) -> int:
        return _RESAMPLES_AT_THREE_QUBITS if self.qubits == 3 else super().default_resamples()

    def own_seconds(self, bars: ErrorPlan) -> float:
        return _BUDGET_SECONDS * self.counts.table.size if self.qubits <= MAX_BUDGET_QUBITS else 0

    def own_corrections(self) -> list[str]:
        if not isinstance(design := self.counts.design, ProcessDesign):
            return []
        purities = inner(design.inputs.states, design.inputs.states)
        are_mixed = purities.min() < 1 - 1e-4
        return [f"mixed inputs, with purities of {span(purities)}"] if are_mixed else []
