# The paper's open questions. Each has its own states and cells, in a folder of its name.
from qtpipe.study.planning.questions import METHODS, QUESTIONS, QuestionPlan
from qtpipe.study.stages.questions.names import TABLES

question_plan = QuestionPlan(plan)
needs.add(question_plan.needs_by_rule())
QUESTION_CELL = "questions/{question}/cells/{cell}"
QUESTION_TABLES = [f"results/questions/{{question}}_{table}.csv" for table in TABLES]


wildcard_constraints:
    question=one_of(QUESTIONS),
    method=one_of(METHODS),


# A true state for each run.
use rule job as draw_question_states with:
    input:
        tracked("draw_question_states"),
    output:
        "results/questions/{question}/states/{state}.h5",
    log:
        "logs/questions/{question}/states/{state}.log",
    localrule: True
    params:
        job=question_plan.job("state"),


# The counts of every run.
use rule cell_job as simulate_question with:
    input:
        tracked("simulate_question", question_plan.state_file),
    output:
        f"results/{QUESTION_CELL}/counts.h5",
    log:
        f"logs/{QUESTION_CELL}/counts.log",
    params:
        job=question_plan.job("counts"),


# One estimator on those runs.
use rule cell_job as estimate_question with:
    input:
        tracked("estimate_question", f"results/{QUESTION_CELL}/counts.h5"),
    output:
        f"results/{QUESTION_CELL}/estimates/{{method}}.h5",
    log:
        f"logs/{QUESTION_CELL}/estimates/{{method}}.log",
    params:
        job=question_plan.job("estimate"),


# Its losses.
use rule cell_job as compute_question_losses with:
    input:
        tracked(
            "compute_question_losses",
            f"results/{QUESTION_CELL}/estimates/{{method}}.h5",
            question_plan.state_file,
        ),
    output:
        f"results/{QUESTION_CELL}/losses/{{method}}.h5",
    log:
        f"logs/{QUESTION_CELL}/losses/{{method}}.log",
    params:
        job=question_plan.job("losses"),


# The Cramér-Rao bound.
use rule cell_job as bound_question with:
    input:
        tracked("bound_question", f"results/{QUESTION_CELL}/counts.h5", question_plan.state_file),
    output:
        f"results/{QUESTION_CELL}/losses/Fisher.h5",
    log:
        f"logs/{QUESTION_CELL}/losses/Fisher.log",
    params:
        job=question_plan.job("bound"),


# A question's risks, its summary and its times.
use rule job as tabulate_question with:
    input:
        tracked("tabulate_question", question_plan.loss_files),
    output:
        QUESTION_TABLES,
    log:
        "logs/questions/{question}_tables.log",
    localrule: True
    params:
        job=question_plan.table_job,


# Its figure.
use rule job as plot_question with:
    input:
        tracked("plot_question", *QUESTION_TABLES),
    output:
        multiext("results/questions/{question}", ".pdf", ".png", ".svg"),
    log:
        "logs/questions/{question}_figure.log",
    localrule: True
    params:
        job=question_plan.figure_job,


# The page of findings. It is a target of its own: `snakemake questions`.
use rule job as questions with:
    input:
        question_plan.check,
        tracked("questions", question_plan.page_files),
    output:
        "results/questions/findings.md",
    log:
        "logs/questions/findings.log",
    localrule: True
    params:
        job=question_plan.page_job,
