"""The jobs of the question on chains, whose cells have tensors and rows in place of matrices."""

from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.study.planning.plan import Plan, Wildcards
from qtpipe.study.planning.resources import Needs
from qtpipe.study.planning.sections.questions import Chains
from qtpipe.study.stages.cells import Cell


class ChainJobs:
    """It has the methods of `MatrixJobs`, in questions.py."""

    def __init__(self, plan: Plan, question: Chains) -> None:
        self._plan, self._question = plan, question

    def state_job(self, wildcards: Wildcards) -> str:
        question, qubits = self._question, Cell.of_state(wildcards.state).qubits
        given = {"qubits": qubits, "layers": question.layers, "noise": question.noise}
        return self._plan.seeded_job("draw_chains", runs=question.runs_at(qubits), **given)

    def _cell(self, wildcards: Wildcards) -> dict[str, str | int]:
        settings = Cell.parse(wildcards.cell).shots // self._question.shots
        return {"cell": wildcards.cell, "settings": settings}

    def counts_job(self, wildcards: Wildcards) -> str:
        shots = self._question.shots
        return self._plan.seeded_job("simulate_chains", shots=shots, **self._cell(wildcards))

    def estimate_job(self, wildcards: Wildcards) -> str:
        known = ESTIMATORS.get(wildcards.method)
        solver = self._plan.config.solver.model_dump(exclude={"backend"}) if known else {}
        given = {"cell": wildcards.cell, "estimator": wildcards.method, "solver": solver}
        modules = [known.module_path] if known else []
        return self._plan.seeded_job("estimate_chains", *modules, **given)

    def losses_job(self, wildcards: Wildcards) -> str:
        given = self._cell(wildcards)
        return self._plan.seeded_job("score_chains", estimator=wildcards.method, **given)

    def state_needs(self, wildcards: Wildcards) -> Needs:
        return Needs(100, 10)

    def needs(self, wildcards: Wildcards, passes: float) -> Needs:
        """A pass is a sweep of all the shots, or for a dense estimator the design's adjoint too."""
        cell = Cell.parse(wildcards.cell)
        runs, d = self._question.runs_at(cell.qubits), 2 ** min(cell.qubits, 10)
        one_pass = (
            3e-8 * cell.shots * cell.qubits * 4 ** (self._question.layers // 2) + 3e-10 * d**3
        )
        megabytes = ((2 * runs + 200) * cell.shots * cell.qubits + 50 * (runs + 20) * d * d) / 2**20
        return Needs(300 + megabytes, runs * passes * one_pass)
