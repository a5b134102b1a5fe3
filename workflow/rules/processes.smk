# A noisy gate, as its Choi state.
use rule job as draw_gate with:
    input:
        tracked("draw_gate"),
    output:
        "results/processes/gates/{state}.h5",
    log:
        "logs/processes/gates/{state}.log",
    localrule: True
    params:
        job=process_plan.gate_job,


# Every run of process tomography on it.
use rule cell_job as simulate_process with:
    input:
        tracked("simulate_process", process_plan.gate_file),
    output:
        "results/processes/cells/{cell}/counts.h5",
    log:
        "logs/processes/cells/{cell}/counts.log",
    params:
        job=process_plan.counts_job,


# One estimator on those runs.
use rule cell_job as estimate_process with:
    input:
        tracked("estimate_process", "results/processes/cells/{cell}/counts.h5"),
    output:
        "results/processes/cells/{cell}/estimates/{estimator}.h5",
    log:
        "logs/processes/cells/{cell}/estimates/{estimator}.log",
    params:
        job=process_plan.estimate_job,


# Its losses, between Choi states.
use rule cell_job as compute_process_losses with:
    input:
        tracked(
            "compute_process_losses",
            "results/processes/cells/{cell}/estimates/{estimator}.h5",
            process_plan.gate_file,
        ),
    output:
        "results/processes/cells/{cell}/losses/{estimator}.h5",
    log:
        "logs/processes/cells/{cell}/losses/{estimator}.log",
    params:
        job=process_plan.losses_job,


# Risk against shots. It is a target of its own: `snakemake processes`.
use rule job as processes with:
    input:
        process_plan.check,
        tracked("processes", process_plan.loss_files),
    output:
        "results/processes/risks.csv",
        "results/processes/declined.csv",
        "results/processes/risks.pdf",
        "results/processes/risks.png",
        "results/processes/risks.svg",
    log:
        "logs/processes/risks.log",
    localrule: True
    params:
        job=process_plan.figure_job,


# Whether a process report's intervals cover the truth, for many data sets of one cell.
use rule job as measure_process_coverage with:
    input:
        tracked("measure_process_coverage"),
    output:
        "results/processes/coverage/{cell}.h5",
    log:
        "logs/processes/coverage/{cell}.log",
    params:
        job=process_plan.coverage_job,


# The same for a plug-in, on those data sets.
use rule job as measure_process_method with:
    input:
        tracked("measure_process_method", "results/processes/coverage/{cell}.h5"),
    output:
        "results/processes/coverage/{cell}/{estimator}.h5",
    log:
        "logs/processes/coverage/{cell}/{estimator}.log",
    params:
        job=process_plan.method_job,


# Their table and figure, also a target of its own: `snakemake process_coverage`.
use rule job as process_coverage with:
    input:
        process_plan.check,
        tracked("process_coverage", process_plan.coverage_files),
    output:
        "results/processes/coverage.csv",
        "results/processes/coverage_declined.csv",
        "results/processes/coverage.pdf",
        "results/processes/coverage.png",
        "results/processes/coverage.svg",
    log:
        "logs/processes/coverage.log",
    localrule: True
    params:
        job=process_plan.summary_job,
