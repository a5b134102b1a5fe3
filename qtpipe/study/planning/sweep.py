"""The cells and estimators that a config asks for, with each of its lists spelt out."""

from collections.abc import Iterable
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.errors import InputError, choose, located
from qtpipe.study.planning.config import Config
from qtpipe.study.planning.lists import variants_of
from qtpipe.study.planning.sections.sweep import Measurement, State
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.variants import base_name


class Panel(NamedTuple):
    """A cell but for its state."""

    qubits: int
    design: str
    shots: int


class Sweep:
    def __init__(self, config: Config) -> None:
        self.config = config
        self._measurements = {
            name: x for design in config.measurements for name, x in self._measured(design).items()
        }
        self._params = {
            name: x
            for estimator in (*config.params, *config.plugins.estimators)
            for name, x in self._fitted(estimator).items()
        }
        self.designs = self.design_variants(config.designs)
        self.estimators = self.estimator_variants(config.estimators)
        # Plug-ins and variants, which need looks of their own in the figures.
        self.own_estimators = [name for name in self.estimators if name not in ESTIMATORS]
        self.shots = config.total_shots or config.shots
        self.baseline = self._baseline(config.baseline)

    @cached_property
    def states(self) -> dict[str, State]:
        found: dict[str, State] = {}
        for name, state in self.config.states.items():
            with located(f"states.{name}"):
                found |= variants_of(name, state)
        return found

    def design_variants(self, designs: Iterable[str]) -> list[str]:
        return [name for design in designs for name in self._measured(design)]

    def estimator_variants(self, estimators: Iterable[str]) -> list[str]:
        return [name for estimator in estimators for name in self._fitted(estimator)]

    def measurement(self, design: str) -> Measurement:
        """Of a variant, or of a design such as pauli20. It has no lists."""
        if design in self._measurements:
            return self._measurements[design]
        if base_name(design) in self.config.measurements or base_name(design) != design:
            raise InputError(f"this config has no design {design!r}")
        return self.config.measurement(design)

    def params(self, estimator: str) -> dict[str, Any]:
        """Of a variant. The bare name of a swept estimator has only those that are not swept."""
        if estimator in self._params:
            return self._params[estimator]
        if base_name(estimator) != estimator:
            raise InputError(f"this config has no estimator {estimator!r}")
        given = self.config.params_of(estimator)
        return {key: x for key, x in given.items() if not isinstance(x, list)}

    def panels(self) -> list[Panel]:
        return [Panel(*x) for x in product(self.config.qubits, self.designs, self.shots)]

    def cells(
        self, panels: Iterable[Panel], ranks: bool = True, families: bool = True
    ) -> list[Cell]:
        cells, total = [], bool(self.config.total_shots)
        for qubits, design, shots in panels:
            cell = Cell(qubits, 0, design, shots, total=total)
            cells += [cell._replace(rank=x) for x in self.config.ranks_at(qubits) if ranks]
            cells += [cell._replace(state=name) for name in self.states if families]
        return cells

    def _baseline(self, chosen: str | None) -> str:
        """The name of a swept estimator stands for its first variant."""
        firsts = {base_name(name): name for name in reversed(self.estimators)}
        if chosen is None:
            return firsts.get("ML", "ML")
        with located("baseline"):
            name = choose(chosen, [*self.config.estimators, *self.estimators], "listed estimator")
        return firsts.get(name, name)

    def _measured(self, design: str) -> dict[str, Measurement]:
        with located(f"measurements.{design}"):
            return variants_of(design, self.config.measurement(design))

    def _fitted(self, estimator: str) -> dict[str, dict[str, Any]]:
        with located(f"the params of {estimator}"):
            return variants_of(estimator, self.config.params_of(estimator))
