# Whether the report's intervals cover the truth, for many data sets of one cell.
use rule job as measure_coverage with:
    input:
        tracked("measure_coverage"),
    output:
        "results/coverage/{cell}.h5",
    log:
        "logs/coverage/{cell}.log",
    params:
        job=coverage_plan.job,


# The table and the figure of coverage. It is a target of its own: `snakemake coverage`.
use rule job as coverage with:
    input:
        tracked("coverage", coverage_plan.files),
    output:
        "results/coverage.csv",
        "results/figures/coverage.pdf",
        "results/figures/coverage.png",
    log:
        "logs/coverage.log",
    localrule: True
    params:
        job=plan.fixed_job("summarise_coverage"),
