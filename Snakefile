from snakemake.utils import min_version

from qtpipe.study.planning.location import LOCAL_CONFIG, in_utf8

min_version("9.0")


configfile: in_utf8(f"{workflow.basedir}/config/config.yaml")


# A folder made by `qtpipe init` has its own config, which goes over the defaults.
if LOCAL_CONFIG.exists():

    configfile: in_utf8(LOCAL_CONFIG)


report: "workflow/report/study.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/running.smk"
include: "workflow/rules/templates.smk"
include: "workflow/rules/states.smk"
include: "workflow/rules/counts.smk"
include: "workflow/rules/estimates.smk"
include: "workflow/rules/thresholds.smk"
include: "workflow/rules/losses.smk"
include: "workflow/rules/theory.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/datasets.smk"
include: "workflow/rules/coverage.smk"
include: "workflow/rules/processes.smk"
include: "workflow/rules/gates.smk"
include: "workflow/rules/modes.smk"
include: "workflow/rules/questions.smk"
include: "workflow/rules/paper.smk"


rule all:
    default_target: True
    input:
        "results/risks.csv",
        "results/config.yaml",
        "results/explorer.html",
        PAPER_FILES,
        figure_plan.files(),
        plan.paper_check(),
        dataset_plan.reports(),
