"""The files and jobs of the open questions. Their cells run the scripts of the sweep's cells."""

from collections.abc import Callable
from functools import partial
from typing import Any

from qtpipe.core.designs.families import count_settings
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.errors import InputError
from qtpipe.study.planning.chain_question import ChainJobs
from qtpipe.study.planning.other_targets import check_size, refusing
from qtpipe.study.planning.plan import Plan, Wildcards
from qtpipe.study.planning.resources import Needs
from qtpipe.study.planning.sections.questions import Chains, Question, Questions
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.questions.names import (
    CHAIN,
    KINDS,
    TABLES,
    TRIAL_NAMES,
    WITHOUT_A_BOUND,
    kind_and_rank,
)

QUESTIONS = tuple(Questions.model_fields)
METHODS = (*ESTIMATORS, *TRIAL_NAMES, CHAIN)
_FOLDER = "results/questions"


class MatrixJobs:
    """The jobs of a cell whose states are matrices."""

    def __init__(self, plan: Plan, question: Question) -> None:
        self._plan, self._question = plan, question

    def _cell(self, wildcards: Wildcards) -> dict[str, Any]:
        cell = Cell.parse(wildcards.cell)
        return {"cell": wildcards.cell, "settings": count_settings(cell.design, cell.qubits)}

    def state_job(self, wildcards: Wildcards) -> str:
        cell = Cell.of_state(wildcards.state)
        kind, rank = kind_and_rank(cell.state)
        return self._plan.seeded_job(
            "draw_family",
            state=wildcards.state,
            family={"kind": KINDS[kind], "rank": rank},
            runs=self._question.runs_at(cell.qubits),
        )

    def counts_job(self, wildcards: Wildcards) -> str:
        question, cell = self._question, Cell.parse(wildcards.cell)
        given = {"runs": question.runs_at(cell.qubits), "design": question.design(cell)}
        return self._plan.seeded_job("simulate_counts", cell=wildcards.cell, **given)

    def estimate_job(self, wildcards: Wildcards) -> str:
        given = {"cell": wildcards.cell, "estimator": wildcards.method}
        if wildcards.method in TRIAL_NAMES:
            return self._plan.seeded_job("estimate_on_trial", **given)
        estimator = ESTIMATORS[wildcards.method]
        solver = self._plan.config.solver.model_dump(exclude={"backend"})
        solver = solver if estimator.iterative else {}
        return self._plan.seeded_job("estimate", estimator.module_path, solver=solver, **given)

    def losses_job(self, wildcards: Wildcards) -> str:
        known = ESTIMATORS.get(wildcards.method)
        given = {"estimator": wildcards.method, "physical": not known or known.physical}
        return self._plan.seeded_job("compute_losses", **given, **self._cell(wildcards))

    def bound_job(self, wildcards: Wildcards) -> str:
        nearby = kind_and_rank(Cell.parse(wildcards.cell).state)[0] in WITHOUT_A_BOUND
        return self._plan.seeded_job("bound_question", nearby=nearby, **self._cell(wildcards))

    def state_needs(self, wildcards: Wildcards) -> Needs:
        qubits = Cell.of_state(wildcards.state).qubits
        entries = self._question.runs_at(qubits) * 4**qubits
        return Needs(100 * entries / 2**20, 1e-6 * entries)

    def needs(self, wildcards: Wildcards, passes: float) -> Needs:
        """A generous fit to measured use. A pass is the design and its adjoint, on one run."""
        qubits = Cell.parse(wildcards.cell).qubits
        runs, d = self._question.runs_at(qubits), 2**qubits
        entries = self._cell(wildcards)["settings"] * d
        megabytes = ((80 * runs + 300) * entries + (250 * runs + 1000) * d * d) / 2**20
        one_pass = 2e-5 + 2e-8 * entries + 3e-9 * d**3
        return Needs(megabytes, runs * passes * one_pass, 1 if qubits <= 8 else 2)


class QuestionPlan:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._asked = {name: x for name, x in plan.config.questions or () if x}

    def check(self, wildcards: Wildcards) -> list[str]:
        """An input of the target that names no files, so that only this target is refused."""
        with refusing():
            if not self._asked:
                raise InputError("questions: this config leaves out every question")
            for question in self._asked.values():
                for_a_cell = 2 + 2 * len(question.estimators)
                check_size(self._plan.config, "questions", len(question.cells()), for_a_cell)
        return []

    def _question(self, wildcards: Wildcards) -> Question | Chains:
        if wildcards.question not in self._asked:
            raise InputError(f"this config leaves out questions.{wildcards.question}")
        question: Question | Chains = self._asked[wildcards.question]
        return question

    # The cells

    def jobs(self, wildcards: Wildcards) -> Any:
        question = self._question(wildcards)
        if isinstance(question, Chains):
            return ChainJobs(self._plan, question)
        return MatrixJobs(self._plan, question)

    def job(self, stage: str) -> Callable[[Wildcards], str]:
        """The `params` of a cell's rule."""
        return lambda wildcards: getattr(self.jobs(wildcards), f"{stage}_job")(wildcards)

    def state_file(self, wildcards: Wildcards) -> str:
        return f"{_FOLDER}/{wildcards.question}/states/{Cell.parse(wildcards.cell).state_name}.h5"

    # Tables, figures and the page

    def loss_files(self, wildcards: Wildcards) -> list[str]:
        question, folder = self._question(wildcards), f"{_FOLDER}/{wildcards.question}/cells"
        pairs = ((cell, name) for cell in question.cells() for name in question.scored(cell))
        return [f"{folder}/{cell.name}/losses/{name}.h5" for cell, name in pairs]

    def table_job(self, wildcards: Wildcards) -> str:
        module = f"qtpipe.study.stages.questions.{wildcards.question}"
        return self._plan.job("tabulate_question", module, module=module)

    def figure_job(self, wildcards: Wildcards) -> str:
        module = f"qtpipe.study.plots.questions.{wildcards.question}"
        page = self._plan.page(f"questions/{wildcards.question}")
        return self._plan.job("plot_question", module, module=module, page=page)

    def page_files(self, wildcards: Wildcards) -> list[str]:
        tables = [f"{name}_{table}.csv" for name in self._asked for table in TABLES]
        figures = [f"{name}.{kind}" for name in self._asked for kind in ("pdf", "png", "svg")]
        return [f"{_FOLDER}/{name}" for name in (*tables, *figures)]

    def page_job(self, wildcards: Wildcards) -> str:
        modules = [f"qtpipe.study.stages.questions.{name}" for name in self._asked]
        return self._plan.job("answer_questions", *modules, questions=list(self._asked))

    # What the jobs ask of a scheduler

    def needs_by_rule(self) -> dict[str, Callable[[Wildcards], Needs]]:
        return {
            "draw_question_states": lambda x: self.jobs(x).state_needs(x),
            "simulate_question": partial(self._needs, passes=30),
            "estimate_question": self._fit_needs,
            "compute_question_losses": partial(self._needs, passes=5),
            "bound_question": self._bound_needs,
        }

    def _needs(self, wildcards: Wildcards, passes: float) -> Needs:
        needs: Needs = self.jobs(wildcards).needs(wildcards, passes)
        return needs

    def _fit_needs(self, wildcards: Wildcards) -> Needs:
        known = ESTIMATORS.get(wildcards.method)
        return self._needs(wildcards, passes=150 * (known.cost if known else 1))

    def _bound_needs(self, wildcards: Wildcards) -> Needs:
        """Each of ten bounds gives up after about a minute."""
        base = self._needs(wildcards, passes=5)
        return Needs(base.megabytes + 600, base.seconds + 900, base.threads)
