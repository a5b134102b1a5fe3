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


# The same for one more method, on those data sets.
use rule job as measure_method with:
    input:
        tracked("measure_method", "results/coverage/{cell}.h5"),
    output:
        "results/coverage/{cell}/{estimator}.h5",
    log:
        "logs/coverage/{cell}/{estimator}.log",
    params:
        job=coverage_plan.method_job,


# The table and the figure of coverage. It is a target of its own: `snakemake coverage`.
use rule job as coverage with:
    input:
        coverage_plan.check,
        tracked("coverage", coverage_plan.files),
    output:
        "results/coverage.csv",
        "results/coverage_declined.csv",
        "results/figures/coverage.pdf",
        "results/figures/coverage.png",
        "results/figures/coverage.svg",
    log:
        "logs/coverage.log",
    localrule: True
    params:
        job=coverage_plan.summary_job,
