"""The files of a study, and what each job reads and is told. The rules only name these methods.

A job's parameters are one JSON text with a hash of its code. Snakemake reruns the job when that
text changes, so it must hold all that the result depends on and nothing else.
"""

import json
from collections.abc import Iterable
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, Protocol

from qtpipe.designs.families import count_settings
from qtpipe.errors import InputError
from qtpipe.estimators.catalog import ESTIMATORS
from qtpipe.limits import can_write_out_model
from qtpipe.losses import LOSSES
from qtpipe.study.cells import Cell, state_name
from qtpipe.study.config import Config
from qtpipe.study.datasets import Sources
from qtpipe.study.figures import RiskFigure, risk_figures
from qtpipe.study.fingerprint import fingerprint
from qtpipe.study.paper_check import COVARIANT_RUNS, ML_CELLS

THEORY_FIGURES = ("wigner", "asymptotics", "geometry")


class Wildcards(Protocol):
    def __getattr__(self, name: str) -> str: ...


class Plan:
    def __init__(self, config: Config, root: Path) -> None:
        self.config = config
        self.scripts = root / "workflow" / "scripts"
        self._datasets = {name: Sources(name, x, root) for name, x in config.datasets.items()}
        self._figures = risk_figures(config)

    def job(self, script: str, *modules: str, **parameters: Any) -> str:
        code = fingerprint(self.scripts / f"{script}.py", *modules)
        return json.dumps(parameters | {"code": code}, sort_keys=True)

    def _seeded_job(self, script: str, *modules: str, **parameters: Any) -> str:
        return self.job(script, *modules, seed=self.config.seed, **parameters)

    # Targets

    def figures(self) -> list[str]:
        names = [*self._figures, *(THEORY_FIGURES if self.config.theory.enabled else ())]
        return [f"results/figures/{name}.{kind}" for name in names for kind in ("pdf", "png")]

    def paper_check(self) -> list[str]:
        return ["results/paper_check.csv"] if self.config.theory.enabled else []

    def dataset_reports(self) -> list[str]:
        return [f"results/datasets/{name}/report.html" for name in self.config.datasets]

    def config_job(self, wildcards: Wildcards) -> str:
        resolved = self.config.model_dump() | {"ranks": self.config.ranks or "all"}
        return self.job("save_config", config=resolved)

    # States, counts and estimates

    def state_job(self, wildcards: Wildcards) -> str:
        return self._seeded_job(
            "draw_state", qubits=int(wildcards.qubits), rank=int(wildcards.rank)
        )

    def state_file(self, wildcards: Wildcards) -> str:
        cell = Cell.parse(wildcards.cell)
        return f"results/states/{state_name(cell.qubits, cell.rank)}.h5"

    def counts_job(self, wildcards: Wildcards) -> str:
        return self._seeded_job("simulate_counts", cell=wildcards.cell, runs=self.config.runs)

    def estimate_job(self, wildcards: Wildcards) -> str:
        estimator = ESTIMATORS[wildcards.estimator]
        script = "apply_thresholds" if estimator.thresholds else "estimate"
        solver = self.config.solver.model_dump() if estimator.iterative else {}
        if not estimator.has_cvxpy:
            solver.pop("backend", None)
        return self._estimator_job(script, wildcards, estimator.module_path, solver=solver)

    @cached_property
    def _tuned_losses(self) -> list[str]:
        """The norms are always tuned; the others only if wanted, since they cost an ML fit."""
        wanted = any(LOSSES[name].needs_states for name in self.config.losses)
        return [name for name, loss in LOSSES.items() if wanted or not loss.needs_states]

    def thresholds_job(self, wildcards: Wildcards) -> str:
        module = ESTIMATORS[wildcards.estimator].module_path
        return self._estimator_job(
            "select_thresholds", wildcards, module, losses=self._tuned_losses
        )

    def threshold_reference(self, wildcards: Wildcards) -> list[str]:
        needed = len(self._tuned_losses) == len(LOSSES)
        return [f"results/cells/{wildcards.cell}/estimates/ML.h5"] if needed else []

    def _estimator_job(self, script: str, wildcards: Wildcards, *modules: str, **extra: Any) -> str:
        identity = {"cell": wildcards.cell, "estimator": wildcards.estimator}
        return self._seeded_job(script, *modules, **identity, **extra)

    # Losses, tables and figures

    def losses_job(self, wildcards: Wildcards) -> str:
        cell = Cell.parse(wildcards.cell)
        return self._estimator_job(
            "compute_losses",
            wildcards,
            physical=ESTIMATORS[wildcards.estimator].physical,
            settings=count_settings(cell.design, cell.qubits),
        )

    def prediction_job(self, wildcards: Wildcards) -> str:
        return self._seeded_job("predict_risk", cell=wildcards.cell)

    def all_loss_files(self, wildcards: Wildcards) -> list[str]:
        config = self.config
        cells = [
            Cell(qubits, rank, design, shots)
            for qubits, design, shots in product(config.qubits, config.designs, config.shots)
            for rank in config.ranks_at(qubits)
        ]
        norms = any(not LOSSES[name].needs_states for name in config.losses)
        estimators = [name for name in config.estimators if norms or ESTIMATORS[name].physical]
        return _loss_files(cells, estimators, "frobenius" in config.losses)

    def figure_loss_files(self, wildcards: Wildcards) -> list[str]:
        figure = self._figure(wildcards.figure)
        return _loss_files(figure.cells, figure.estimators, figure.loss == "frobenius")

    def figure_table_job(self, wildcards: Wildcards) -> str:
        return self.job("summarise_risks", losses=[self._figure(wildcards.figure).loss])

    def _figure(self, name: str) -> RiskFigure:
        if name not in self._figures:
            raise InputError(f"this config has no figure {name}; it has {', '.join(self._figures)}")
        return self._figures[name]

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
        return self._seeded_job("simulate_covariant", experiment=wildcards.experiment, **sizes)

    def geometry_job(self, wildcards: Wildcards) -> str:
        modules = [entry.module_path for entry in ESTIMATORS.values() if entry.in_paper]
        shots = self.config.theory.geometry_shots
        return self._seeded_job("compute_geometry", *modules, shots=shots)

    def theory_files(self, wildcards: Wildcards) -> list[str]:
        if wildcards.figure == "geometry":
            return ["results/theory/geometry.h5"]
        return self._covariant_files(wildcards.figure)

    def paper_check_files(self, wildcards: Wildcards) -> list[str]:
        return self._covariant_files("paper") + _loss_files(ML_CELLS, ["ML"], False)

    def _covariant_files(self, prefix: str) -> list[str]:
        names = (name for name in self.covariant_experiments if name.startswith(prefix))
        return [f"results/theory/covariant/{name}.h5" for name in names]

    # Laboratory data

    def dataset_files(self, wildcards: Wildcards) -> list[str]:
        return self._datasets[wildcards.dataset].inputs(wildcards.part)

    def dataset_job(self, wildcards: Wildcards) -> str:
        dataset = self.config.datasets[wildcards.dataset]
        names = ESTIMATORS if "all" in dataset.methods else ["ML", *dataset.methods]
        modules = [ESTIMATORS[name].module_path for name in names]
        options = dataset.model_dump(exclude={"file"}, mode="json")
        options |= self._datasets[wildcards.dataset].options(wildcards.part)
        return self._seeded_job("estimate_dataset", *modules, **options)

    def dataset_parts(self, wildcards: Wildcards) -> list[str]:
        parts = self._datasets[wildcards.dataset].parts
        return [f"results/datasets/{wildcards.dataset}/parts/{part}.json" for part in parts]


def _loss_files(cells: Iterable[Cell], estimators: list[str], with_fisher: bool) -> list[str]:
    files = []
    for cell in cells:
        predicted = with_fisher and can_write_out_model(2**cell.qubits, cell.rank)
        names = [*estimators, "Fisher"] if predicted else estimators
        files += [f"results/cells/{cell.name}/losses/{name}.h5" for name in names]
    return files
