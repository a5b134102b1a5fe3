# The threshold of TLS or TGLS for each run and loss.
use rule cell_job as select_thresholds with:
    input:
        tracked("select_thresholds", "results/cells/{cell}/counts.h5", plan.threshold_reference),
    output:
        "results/cells/{cell}/thresholds/{estimator}.h5",
    log:
        "logs/cells/{cell}/thresholds/{estimator}.log",
    wildcard_constraints:
        estimator=one_of(plan.cross_validated()),
    params:
        job=plan.thresholds_job,


# TLS or TGLS at the chosen thresholds.
use rule cell_job as apply_thresholds with:
    input:
        tracked(
            "apply_thresholds",
            "results/cells/{cell}/thresholds/{estimator}.h5",
            plan.thresholded_estimate,
        ),
    output:
        "results/cells/{cell}/estimates/{estimator}.h5",
    log:
        "logs/cells/{cell}/estimates/{estimator}.log",
    wildcard_constraints:
        estimator=one_of(plan.cross_validated()),
    params:
        job=plan.estimate_job,
