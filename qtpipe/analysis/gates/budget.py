"""The error budget of a gate, with intervals. docs/budget.md has the method."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.error_bars.ends import Estimate, Impossible, normal_quantile
from qtpipe.analysis.gates.angles import LOOSEST_ANGLE, with_angles
from qtpipe.analysis.gates.records import Budget, Lifetime
from qtpipe.analysis.gates.sensitivity import Sensitivity, over_frames
from qtpipe.core.channels.breakdown import Breakdown, Term, virtual_z
from qtpipe.core.numerics.linalg import Array

_USELESS_WIDTH = 0.9
# As sums of the errors from damping, t / 2 T1, and from dephasing, t / 2 T2 - t / 4 T1.
_RATES = {"damping": [1, 0], "dephasing": [0, 1], "t1": [2, 0], "t2": [1, 2]}


class Accountant:
    """`target` is a unitary. Without one, only the incoherent error is known.

    `numbers` are the file's for the qubits, from the left. They may be empty.
    """

    def __init__(
        self, sensitivity: Sensitivity, target: Array | None, numbers: list[int], confidence: float
    ) -> None:
        self.target, self.confidence, self.fit = target, confidence, Breakdown(sensitivity.transfer)
        self.qubits = list(map(str, numbers or range(self.fit.qubits)))
        self.frames = list(map(Breakdown, sensitivity.frames))
        self.turns = sensitivity.corrections(self.fit.turns, is_rough=True)
        terms = self._terms(self.fit)
        corrections = sensitivity.corrections(np.array([x.gradient for x in terms.values()]))
        elsewhere = list(map(self._terms, self.frames))
        self._found = {
            name: over_frames(
                corrections.estimate(index, value, confidence),
                np.array([x[name].value - value for x in elsewhere]),
            )
            for index, (name, (value, _)) in enumerate(terms.items())
        }
        # Noise in the angles, of covariance C, adds tr(C) / 4 to the coherent error. It also lets
        # the nearest unitary take up as much of the incoherent error, over the longest run.
        variances = _noise_variances(self.turns.covariance) / sensitivity.longest
        self._hidden = float(variances.sum()) / 4
        self._hidden_doubt = normal_quantile(confidence) * np.sqrt(np.sum(variances**2) / 8)

    def _terms(self, fit: Breakdown) -> dict[Hashable, Term]:
        """All that gets an interval but the angles, since one pass over the counts serves them."""
        found: dict[Hashable, Term] = {
            "incoherent": fit.infidelity(fit.unitary),
            "unitarity": fit.unitarity(),
            "leakage": fit.leakage(),
        }
        if self.fit.has_rates:
            found["other"] = fit.other_noise()
            for kind, sums in self._rate_weights.items():
                found |= {(kind, qubit): fit.rate(x) for qubit, x in sums.items()}
        for after_virtual_z in () if self.target is None else (False, True):
            gate = self._reference(fit, after_virtual_z)
            found["coherent", after_virtual_z] = fit.coherent(gate)
            found["infidelity", after_virtual_z] = fit.infidelity(gate)
        return found

    def _reference(self, fit: Breakdown, after_virtual_z: bool) -> Array:
        assert self.target is not None
        return virtual_z(fit.unitary, self.target).gate if after_virtual_z else self.target

    @cached_property
    def _rate_weights(self) -> dict[str, dict[str, Array]]:
        """Each kind of rate for each qubit, or else for all together, if that is determined."""
        found = {}
        for kind, weights in _RATES.items():
            rows = np.kron(weights, np.eye(self.fit.qubits))
            choices = dict(zip(self.qubits, rows, strict=True)), {"all": rows.sum(axis=0)}
            found[kind] = next((x for x in choices if all(map(self.fit.sees, x.values()))), {})
        return found

    @property
    def incoherent(self) -> Estimate:
        return _shifted(self._found["incoherent"], self._hidden).widened(self._hidden_doubt)

    def coherent(self, after_virtual_z: bool = False) -> Estimate:
        return self._with_squares("coherent", after_virtual_z)

    def fidelity(self, after_virtual_z: bool = False) -> Estimate:
        found = _shifted(self._with_squares("infidelity", after_virtual_z), self._hidden)
        return complement(found.widened(self._hidden_doubt * after_virtual_z))

    def unitarity(self) -> Estimate:
        """Noise that acts unevenly adds to it at second order. The fit's own share is in doubt."""
        fit, rest = self.fit, self.fit.strings - 1
        found = _shifted(self._found["unitarity"], -2 * self._hidden * fit.strings / rest)
        kept = fit.strings * (1 - fit.infidelity(fit.unitary).value) - fit.transfer[0, 0]
        return found.widened(fit.unitarity().value - (kept / rest) ** 2)

    def _with_squares(self, name: str, after_virtual_z: bool) -> Estimate:
        """An error that includes the squares of the angles, or of those that Z rotations leave."""
        assert self.target is not None
        covariance = self.turns.covariance
        if after_virtual_z:
            removed = virtual_z(self.fit.unitary, self.target).directions
            left = np.eye(len(covariance)) - removed @ np.linalg.pinv(removed)
            covariance = left @ covariance @ left
        found = _shifted(
            self._found[name, after_virtual_z], -_noise_variances(covariance).sum() / 4
        )
        slopes = self.fit.coherent_slopes(self._reference(self.fit, after_virtual_z))
        more = _curvature(float(found.stderr) ** 2, slopes, covariance, self.confidence)
        return found._replace(interval=found.interval + np.array([0, more]))

    def noise_budget(self, duration: float | None, leaks: bool = False) -> Budget:
        error = partial(as_error, confidence=self.confidence)
        leakage = error(self._found["leakage"]) if leaks else None
        found = Budget(incoherent=error(self.incoherent), leakage=leakage, duration=duration)
        if not self.fit.has_rates:
            return found
        rates = {
            kind: {qubit: self._found[kind, qubit] for qubit in sums}
            for kind, sums in self._rate_weights.items()
        }
        found = replace(
            found,
            damping={qubit: error(x) for qubit, x in rates["damping"].items()},
            dephasing={qubit: error(x) for qubit, x in rates["dephasing"].items()},
            # Any noise of one qubit is matched by its two rates.
            other=error(self._found["other"]) if self.fit.qubits > 1 else None,
        )
        if not duration:
            return found
        t1, t2 = (
            {qubit: self._lifetime(qubit, x, duration) for qubit, x in rates[kind].items()}
            for kind in ("t1", "t2")
        )
        return replace(found, t1=t1, t2=t2)

    def with_rotations(self, found: Budget) -> Budget:
        if self.target is None:
            return found
        found = replace(
            found,
            coherent=as_error(self.coherent(), self.confidence),
            coherent_after_virtual_z=as_error(self.coherent(True), self.confidence),
            virtual_z_fidelity=as_fidelity(self.fidelity(True), self.confidence),
        )
        fits = [self.fit, *self.frames]
        return with_angles(found, fits, self.turns, self.target, self.qubits, self.confidence)

    def _lifetime(self, qubit: str, decay: Estimate, duration: float) -> Lifetime:
        found = decay.within(0, 1, self.confidence) if decay.value < 0 else decay
        time = duration * (self.fit.qubits if qubit == "all" else 1)
        rates = found.value, *found.interval
        value, high, low = (float(time / x) if x > 0 else None for x in rates)
        return Lifetime(value=value, interval=[low, high])


def _shifted(estimate: Estimate, offset: float) -> Estimate:
    return Estimate(estimate.value + offset, estimate.stderr, estimate.interval + offset)


def _noise_variances(covariance: Array) -> Array:
    """Angles that the counts leave open are no noise, and are left out."""
    variances = np.linalg.eigvalsh(covariance)
    return variances[variances < LOOSEST_ANGLE**2]


def _curvature(variance: float, slopes: Array, covariance: Array, confidence: float) -> float:
    """How much further an error may reach upwards, for being a square of the angles.

    An angle that came out as 0 has no slope, though it may be z standard errors from that. So share
    z standard errors between the loosest angle and all else, in the way that gives the most.
    """
    z, share = normal_quantile(confidence), np.linspace(0, 1, 101)
    of_angles = max(float(slopes @ covariance @ slopes), 0)
    linear = np.sqrt(max(variance - of_angles, 0) * (1 - share)) + np.sqrt(of_angles * share)
    square = share * (z**2 + 1) * np.linalg.eigvalsh(covariance)[-1] / 4
    return float(max((z * linear + square).max() - z * np.sqrt(variance), 0))


def complement(estimate: Estimate) -> Estimate:
    return Estimate(1 - estimate.value, estimate.stderr, 1 - estimate.interval[::-1])


def as_error(estimate: Estimate, confidence: float) -> Quantity:
    """Noise may take a small error below 0, where it is shown as 0."""
    found = estimate.within(0, 1, confidence)
    return _marked(found if isinstance(found, Impossible) else found.clipped(0, 1))


def as_fidelity(estimate: Estimate, confidence: float, method: str | None = None) -> Quantity:
    """Noise may take it past 1, where it stays, so that it has no bias."""
    return _marked(estimate.within(0, 1, confidence), method)


def _marked(estimate: Estimate, method: str | None = None) -> Quantity:
    return replace(estimate.quantity(method), undetermined=estimate.width > _USELESS_WIDTH or None)
