# The rows that one figure shows, so that it needs no other cell.
use rule job as tabulate_figure with:
    input:
        tracked("tabulate_figure", figure_plan.loss_files),
    output:
        "results/tables/{figure}.csv",
    log:
        "logs/tables/{figure}.log",
    localrule: True
    params:
        job=figure_plan.table_job,


# Risks against rank, samples, the state, a swept key or time.
use rule job as plot_risks with:
    input:
        tracked("plot_risks", "results/tables/{figure}.csv"),
    output:
        "results/figures/{figure}.pdf",
        report(
            "results/figures/{figure}.png",
            caption="../report/risk_figure.rst",
            category="Risks",
            labels={"figure": "{figure}"},
        ),
        "results/figures/{figure}.svg",
    log:
        "logs/figures/{figure}.log",
    wildcard_constraints:
        figure=r"(sweep/|against/)?\w+_\w+",
    localrule: True
    params:
        job=figure_plan.job,


# Simulation beside the predictions of the paper.
use rule job as plot_theory with:
    input:
        tracked("plot_theory", plan.theory_files),
    output:
        "results/figures/{figure}.pdf",
        report(
            "results/figures/{figure}.png",
            caption="../report/theory_figure.rst",
            category="Theory",
            labels={"figure": "{figure}"},
        ),
        "results/figures/{figure}.svg",
    log:
        "logs/figures/{figure}.log",
    wildcard_constraints:
        figure=one_of(THEORY_FIGURES),
    localrule: True
    params:
        job=figure_plan.theory_job,


# One page, usable offline, for browsing all the risks.
use rule job as build_explorer with:
    input:
        tracked("build_explorer", "results/risks.csv", "results/timings.csv"),
    output:
        "results/explorer.html",
    log:
        "logs/explorer.log",
    localrule: True
    params:
        job=plan.fixed_job("build_explorer", plugins=plan.sweep.own_estimators),
