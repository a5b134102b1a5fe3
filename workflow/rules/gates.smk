# The reports on many simulated data sets of a repeated gate, beside their truths.
use rule job as measure_gate_coverage with:
    input:
        tracked("measure_gate_coverage"),
    output:
        "results/gates/coverage/{gate_cell}.h5",
    log:
        "logs/gates/coverage/{gate_cell}.log",
    params:
        job=gate_plan.coverage_job,


# Their table and figure, a target of its own: `snakemake gate_coverage`.
use rule job as gate_coverage with:
    input:
        tracked("gate_coverage", gate_plan.coverage_files),
    output:
        "results/gates/coverage.csv",
        "results/gates/coverage.pdf",
        "results/gates/coverage.png",
        "results/gates/coverage.svg",
    log:
        "logs/gates/coverage.log",
    localrule: True
    params:
        job=plan.fixed_job("summarise_gate_coverage", page=plan.page("gates/coverage")),
