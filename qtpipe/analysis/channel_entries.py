"""What a report says of a channel. docs/processes.md defines each entry."""

from functools import cached_property
from math import isqrt
from typing import Any

import numpy as np

from qtpipe.analysis.conventions import channel_warnings, gate_warnings
from qtpipe.analysis.state_entries import TELLING_WIDTH, StateEntries, defined, parts_of
from qtpipe.core.basics.limits import MAX_DIAMOND_QUBITS
from qtpipe.core.channels import forms, quantities
from qtpipe.core.numerics.linalg import Array, dagger, decompose, inner, spectrum
from qtpipe.core.numerics.paulis import pauli_names
from qtpipe.core.states.quantities import fidelity, is_pure

_LISTED_ANGLES = 15
# With a standard error above this, in radians, the nearest unitary may be a wholly different one.
_LOOSEST_ANGLE = 0.2


class ChannelEntries(StateEntries):
    fidelities = ("process_fidelity", "average_fidelity")
    properties = (
        *("choi", "transfer", "chi", "kraus", "spectrum", *fidelities),
        *("unitarity", "nearest_unitary", "diamond_distance", "transmission"),
    )

    @property
    def _d(self) -> int:
        return isqrt(self.design.dimension)

    @cached_property
    def _gate(self) -> Array | None:
        """The target as a unitary, if it is one."""
        target = self.request.target
        if target is None or not is_pure(target):
            return None
        operator = forms.as_operators(decompose(target)[1][:, 0]) * np.sqrt(self._d)
        is_unitary = np.allclose(dagger(operator) @ operator, np.eye(self._d), atol=1e-2)
        return operator if is_unitary else None

    def head(self) -> dict[str, Any]:
        model = "lossy" if self.design.lossy else "trace preserving"
        return {"dimension": self._d, "qubits": self.design.qubits, "model": model}

    @staticmethod
    def matrices(rho: Array) -> dict[str, Any]:
        return {
            "choi": parts_of(forms.input_dimension(rho) * rho),
            "transfer": forms.transfer_matrices(rho[None])[0].tolist(),
            "chi": parts_of(forms.chi_matrix(rho)),
            "spectrum": spectrum(rho).tolist(),
        }

    def estimate(self, rho: Array, physical: bool) -> dict[str, Any]:
        values, target = self.request.goal.values(rho), self.request.target
        if target is not None:
            values["fidelity"] = fidelity(rho[None], target)[0]
        entry = self.matrices(rho) | self.statistics(values)
        if self.design.lossy:
            entry["transmission"] = quantities.transmissions(rho).tolist()
        else:
            entry["unitarity"] = quantities.unitarity(values["transfer"])
        if physical:
            entry["kraus"] = parts_of(forms.kraus_operators(rho))
            nearest = entry["nearest_unitary"] = self._nearest_unitary(rho)
            if not self.design.unmeasured and "error_degrees_stderr" not in nearest:
                entry["undetermined"] = ["nearest_unitary"]
        if target is not None and not self.design.lossy and self._d <= 2**MAX_DIAMOND_QUBITS:
            entry["diamond_distance"] = quantities.diamond_distance(rho, target)
        return entry

    def _nearest_unitary(self, rho: Array) -> dict[str, Any]:
        nearest = quantities.nearest_gate(rho)
        state = forms.state_of_kraus(nearest)
        entry = parts_of(nearest) | {"fidelity_to_estimate": float(inner(state, rho))}
        if not self.design.unmeasured:
            firmness, softest = quantities.firmness(rho, nearest)
            noise = self.unbiased.without_remarks(softest)
            if noise and noise.stderr < _LOOSEST_ANGLE * firmness:
                entry["error_degrees_stderr"] = float(np.degrees(noise.stderr / firmness))
        if (gate := self._gate) is not None:
            angles = np.degrees(quantities.error_angles(nearest, gate))
            largest = 1 + np.argsort(-np.abs(angles[1:]), kind="stable")[:_LISTED_ANGLES]
            names = pauli_names(largest, self.design.qubits or 0).tolist()
            entry["fidelity_to_target"] = float(inner(state, forms.state_of_kraus(gate)))
            entry["error_degrees"] = dict(zip(names, angles[largest].tolist(), strict=True))
        return entry

    def statistics(self, values: dict[str, Array], are_errors: bool = False) -> dict[str, Any]:
        named = {name: x for name, x in values.items() if name != "fidelity"}
        if "fidelity" in values:
            named["process_fidelity"] = values["fidelity"]
        if "fidelity" in values and self._gate is not None:
            offset = quantities.average_fidelity(np.zeros(()), self._d) * are_errors
            average = quantities.average_fidelity(values["fidelity"], self._d)
            named["average_fidelity"] = average - offset
        return defined(named)

    def doubts(self, rho: Array | None) -> list[str]:
        target, gate = self.request.target, self._gate
        if target is not None and rho is not None and not self.design.unmeasured:
            return channel_warnings(rho, target, gate)
        own = self.unbiased.fidelity if self.request.randomised else None
        if gate is None or not own or own.width > TELLING_WIDTH:
            return []
        return gate_warnings(gate, float(own.value), self._fidelity_without_a_fit)
