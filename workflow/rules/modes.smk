# The reports on many simulated data sets of a bosonic mode, beside their truths.
use rule job as measure_mode_coverage with:
    input:
        tracked("measure_mode_coverage"),
    output:
        "results/modes/coverage/{mode_cell}.h5",
    log:
        "logs/modes/coverage/{mode_cell}.log",
    params:
        job=mode_plan.coverage_job,


# Their table and figure, a target of its own: `snakemake mode_coverage`.
use rule job as mode_coverage with:
    input:
        tracked("mode_coverage", mode_plan.coverage_files),
    output:
        "results/modes/coverage.csv",
        "results/modes/coverage.pdf",
        "results/modes/coverage.png",
        "results/modes/coverage.svg",
    log:
        "logs/modes/coverage.log",
    localrule: True
    params:
        job=plan.fixed_job("summarise_mode_coverage", page=plan.page("modes/coverage")),
