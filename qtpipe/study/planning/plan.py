"""The files of a study, and what each job reads and is told. The rules only name these methods.

A job's parameters are one JSON text with a hash of its code. The job runs again when that
text changes, so it must hold all that the result depends on and nothing else.
"""

import json
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import yaml

from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.core.states.losses import LOSSES
from qtpipe.errors import InputError
from qtpipe.study.planning.config import Config
from qtpipe.study.planning.fingerprint import fingerprint
from qtpipe.study.planning.inputs import Inputs
from qtpipe.study.planning.sweep import Sweep
from qtpipe.study.stages.bound import BOUNDED_LOSSES
from qtpipe.study.stages.cells import HAAR, Cell
from qtpipe.study.stages.paper_check import COVARIANT_RUNS, ML_CELLS
from qtpipe.study.stages.variants import base_name


class Wildcards(Protocol):
    def __getattr__(self, name: str) -> str: ...

    def items(self) -> Iterable[tuple[str, str]]: ...


class Plan:
    def __init__(self, config: Config, root: Path) -> None:
        self.config, self.root = config, root
        self.scripts = root / "workflow" / "scripts"
        self.sweep = Sweep(config)
        self.inputs = Inputs(self.sweep, root)

    def job(self, script: str, *modules: str, **parameters: Any) -> str:
        is_costly = "seed" in parameters  # tables and figures are not, and list every estimator
        code = fingerprint(self.scripts / f"{script}.py", *modules, whole_catalog=not is_costly)
        text = json.dumps(parameters | {"code": code, "script": script}, sort_keys=True)
        return text.replace("<", "\\u003c")  # Snakemake would take <name> for a variable

    def fixed_job(self, script: str, **parameters: Any) -> Callable[[Wildcards], str]:
        """The `params` of a rule whose jobs differ in nothing but their wildcards."""
        return lambda wildcards: self.job(script, **parameters, **dict(wildcards.items()))

    def seeded_job(self, script: str, *modules: str, **parameters: Any) -> str:
        return self.job(script, *modules, seed=self.config.seed, **parameters)

    # Targets

    def paper_check(self) -> list[str]:
        return ["results/paper_check.csv"] if self.config.theory.enabled else []

    def config_text(self) -> str:
        ranks = "all" if self.config.ranks is None else self.config.ranks
        resolved = self.config.model_dump(mode="json") | {"ranks": ranks}
        return str(yaml.safe_dump(resolved, default_flow_style=None))

    def config_job(self, wildcards: Wildcards) -> str:
        return self.job("save_config", text=self.config_text())

    # States, counts and estimates

    def state_job(self, wildcards: Wildcards) -> str:
        cell = Cell.of_state(wildcards.state)
        if cell.state == HAAR:
            return self.seeded_job("draw_state", qubits=cell.qubits, rank=cell.rank)
        if cell.state not in self.sweep.states:
            raise InputError(f"this config has no state {cell.state!r}")
        state = self.sweep.states[cell.state]
        runs = {"runs": self.config.runs} if state.redraw else {}
        family = self.inputs.state(state, cell.state)
        return self.seeded_job("draw_family", state=wildcards.state, family=family, **runs)

    def state_file(self, wildcards: Wildcards) -> str:
        return f"results/states/{Cell.parse(wildcards.cell).state_name}.h5"

    def counts_job(self, wildcards: Wildcards) -> str:
        design = self.inputs.design(Cell.parse(wildcards.cell).design)
        runs = self.config.runs
        return self.seeded_job("simulate_counts", cell=wildcards.cell, runs=runs, design=design)

    def plugin_estimate_job(self, wildcards: Wildcards) -> str:
        plugin = self.inputs.plugin("estimators", wildcards.estimator)
        return self._estimator_job("estimate_with_plugin", wildcards, plugin=plugin)

    def cross_validated(self) -> list[str]:
        """The estimators whose threshold is chosen in a job of its own."""
        return [
            x.name
            for x in ESTIMATORS.values()
            if x.thresholds and not self.config.params_of(x.name)
        ]

    def estimate_job(self, wildcards: Wildcards) -> str:
        estimator = ESTIMATORS[base_name(wildcards.estimator)]
        script = "apply_thresholds" if wildcards.estimator in self.cross_validated() else "estimate"
        solver = self.config.solver.model_dump() if estimator.iterative else {}
        if not estimator.has_cvxpy:
            solver.pop("backend", None)
        solver |= self.sweep.params(wildcards.estimator)
        # cvML has another spectrum for the losses that need states, which costs a second fit.
        tunes = estimator.cross_validates and estimator.name in self.config.estimators
        extra = {"tuned": len(self._tuned_losses) == len(LOSSES)} if tunes else {}
        return self._estimator_job(script, wildcards, estimator.module_path, solver=solver, **extra)

    @cached_property
    def _tuned_losses(self) -> list[str]:
        """The norms are always tuned; the others only if wanted, since they cost an ML fit."""
        wanted = any(x.needs_states for name, x in LOSSES.items() if name in self.config.losses)
        return [name for name, loss in LOSSES.items() if wanted or not loss.needs_states]

    def thresholds_job(self, wildcards: Wildcards) -> str:
        module = ESTIMATORS[wildcards.estimator].module_path
        return self._estimator_job(
            "select_thresholds", wildcards, module, losses=self._tuned_losses
        )

    def threshold_reference(self, wildcards: Wildcards) -> list[str]:
        needed = len(self._tuned_losses) == len(LOSSES)
        return [f"results/cells/{wildcards.cell}/estimates/ML.h5"] if needed else []

    def thresholded_estimate(self, wildcards: Wildcards) -> str:
        name = ESTIMATORS[wildcards.estimator].thresholds
        return f"results/cells/{wildcards.cell}/estimates/{name}.h5"

    def _estimator_job(self, script: str, wildcards: Wildcards, *modules: str, **extra: Any) -> str:
        identity = {"cell": wildcards.cell, "estimator": wildcards.estimator}
        return self.seeded_job(script, *modules, **identity, **extra)

    # Losses and figures

    def losses_job(self, wildcards: Wildcards) -> str:
        known = ESTIMATORS.get(base_name(wildcards.estimator))
        settings = self.inputs.table_shape(Cell.parse(wildcards.cell)).settings
        physical = known and known.physical  # a plug-in's matrices decide for themselves
        return self._estimator_job(
            "compute_losses", wildcards, physical=physical, settings=settings
        )

    def plugin_loss_job(self, wildcards: Wildcards) -> str:
        settings = self.inputs.table_shape(Cell.parse(wildcards.cell)).settings
        plugin = self.inputs.plugin("losses", wildcards.loss)
        return self._estimator_job(
            "compute_plugin_loss", wildcards, plugin=plugin, settings=settings
        )

    def prediction_job(self, wildcards: Wildcards) -> str:
        cell = Cell.parse(wildcards.cell)
        given: dict[str, Any] = {
            "runs": self.config.runs,
            "settings": self.inputs.table_shape(cell).settings,
        }
        measurement = self.sweep.measurement(cell.design)
        if measurement.simulator:
            given["obstacle"] = "the counts come from a simulator whose likelihood is unknown"
        elif not measurement.modelled:
            given["obstacle"] = "the estimators are not told of the readout error, so are biased"
        return self.seeded_job("predict_risk", cell=wildcards.cell, **given)

    def all_loss_files(self, wildcards: Wildcards) -> list[str]:
        cells = self.sweep.cells(self.sweep.panels())
        return self.loss_files(cells, self.sweep.estimators, self.config.losses, with_fisher=True)

    def loss_files(
        self, cells: Iterable[Cell], estimators: list[str], losses: list[str], with_fisher: bool
    ) -> list[str]:
        config, own = self.config, [loss for loss in losses if loss in LOSSES]
        names = [x for x in estimators if any(config.is_defined(x, loss) for loss in own)]
        names += [f"{loss}/{x}" for loss in losses if loss not in LOSSES for x in estimators]
        names += ["Fisher"] if with_fisher and set(losses) & set(BOUNDED_LOSSES) else []
        return [f"results/cells/{cell.name}/losses/{name}.h5" for cell in cells for name in names]

    def page(self, figure: str) -> dict[str, Any]:
        """What the config says of this figure, so that another's caption does not redraw it."""
        given = self.config.figures
        caption = {"caption": given.captions.get(figure, given.caption)}
        return {
            k: x
            for k, x in (given.model_dump(exclude={"captions"}) | caption).items()
            if x is not None
        }

    # Theory

    @cached_property
    def covariant_experiments(self) -> dict[str, dict[str, Any]]:
        theory = self.config.theory
        experiments = {
            "wigner": theory.wigner.model_dump() | {"ranks": [1, 2**theory.wigner.qubits]}
        }
        for size in theory.asymptotics:
            ranks = list(range(1, 2**size.qubits + 1))
            name = f"asymptotics_n{size.qubits}_N{size.samples}"
            experiments[name] = size.model_dump() | {"ranks": ranks}
        runs = {"runs": theory.paper_check_runs}
        return experiments | {name: sizes | runs for name, sizes in COVARIANT_RUNS.items()}

    def covariant_job(self, wildcards: Wildcards) -> str:
        sizes = self.covariant_experiments[wildcards.experiment]
        return self.seeded_job("simulate_covariant", experiment=wildcards.experiment, **sizes)

    def geometry_job(self, wildcards: Wildcards) -> str:
        modules = [entry.module_path for entry in ESTIMATORS.values() if entry.in_paper]
        shots = self.config.theory.geometry_shots
        return self.seeded_job("compute_geometry", *modules, shots=shots)

    def theory_files(self, wildcards: Wildcards) -> list[str]:
        if wildcards.figure == "geometry":
            return ["results/theory/geometry.h5"]
        return self._covariant_files(wildcards.figure)

    def paper_check_files(self, wildcards: Wildcards) -> list[str]:
        return self._covariant_files("paper") + self.loss_files(ML_CELLS, ["ML"], ["trace"], False)

    def _covariant_files(self, prefix: str) -> list[str]:
        names = (name for name in self.covariant_experiments if name.startswith(prefix))
        return [f"results/theory/covariant/{name}.h5" for name in names]
