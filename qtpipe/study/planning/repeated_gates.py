"""The cells and jobs of the target `gate_coverage`."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property, partial
from itertools import product
from typing import Any

from qtpipe.errors import InputError
from qtpipe.study.planning.plan import Plan, Wildcards
from qtpipe.study.planning.sections.repeated_gates import RepeatedGates
from qtpipe.study.stages.gate_specs import FAULTS, GateSpec, long_schedule


class RepeatedGatePlan:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    @property
    def sizes(self) -> RepeatedGates:
        if not self._plan.config.repeated_gates:
            raise InputError("this config has no section repeated_gates")
        return self._plan.config.repeated_gates

    @cached_property
    def cells(self) -> dict[str, GateSpec]:
        """By name, so a long schedule that equals another is there once."""
        return {_name(spec): spec for spec in self._specs()}

    def _specs(self) -> Iterator[GateSpec]:
        sizes, faults = self.sizes, self.sizes.faults
        for qubits, shots in product(sizes.qubits, sizes.shots):
            spec = partial(self._spec, qubits, shots)
            grid = product(sizes.gates, sizes.infidelities, sizes.apparatus_errors, sizes.schedules)
            yield from (spec(*x) for x in grid)
            if not faults:
                continue
            setting = faults.gate, faults.infidelity, faults.apparatus_error, faults.schedule
            yield spec(*setting)  # to compare them with
            for fault in (x for x in FAULTS if x != "crosstalk" or qubits > 1):
                own: dict[str, Any] = {"seepage": faults.seepage} if fault == "leakage" else {}
                for strength in getattr(faults, fault):
                    yield spec(*setting, fault=fault, strength=strength, **own)

    def _spec(
        self,
        qubits: int,
        shots: int,
        gate: str,
        infidelity: float,
        apparatus_error: float,
        schedule: tuple[int, ...] | str,
        **fault: Any,
    ) -> GateSpec:
        repeats = long_schedule(infidelity) if isinstance(schedule, str) else schedule
        share, inputs = self.sizes.coherent_share, self.sizes.inputs
        return GateSpec(
            gate, qubits, infidelity, share, apparatus_error, repeats, shots, inputs, **fault
        )

    def spec(self, wildcards: Wildcards) -> GateSpec:
        if wildcards.gate_cell not in self.cells:
            raise InputError(f"this config has no cell {wildcards.gate_cell} of a repeated gate")
        return self.cells[wildcards.gate_cell]

    def data_sets(self, spec: GateSpec) -> int:
        return self.sizes.data_sets[: spec.qubits][-1]

    def coverage_job(self, wildcards: Wildcards) -> str:
        spec = self.spec(wildcards)
        given = {"spec": asdict(spec), "data_sets": self.data_sets(spec)}
        return self._plan.seeded_job("measure_gate_coverage", cell=wildcards.gate_cell, **given)

    def coverage_files(self, wildcards: Wildcards) -> list[str]:
        return [f"results/gates/coverage/{name}.h5" for name in self.cells]


def _name(spec: GateSpec) -> str:
    repeats = "-".join(map(str, spec.repeats))
    name = f"n{spec.qubits}_{spec.gate}_e{spec.infidelity}_a{spec.apparatus_error}"
    return f"{name}_k{repeats}_m{spec.shots}" + (
        f"_{spec.fault}{spec.strength}" if spec.fault else ""
    )
