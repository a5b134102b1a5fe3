# One estimator on every run of a cell.
use rule cell_job as estimate with:
    input:
        tracked("estimate", "results/cells/{cell}/counts.h5"),
    output:
        "results/cells/{cell}/estimates/{estimator}.h5",
    log:
        "logs/cells/{cell}/estimates/{estimator}.log",
    wildcard_constraints:
        estimator=variant_of(x for x in ESTIMATORS if x not in plan.cross_validated()),
    params:
        job=plan.estimate_job,


# A user's estimator on every run of a cell.
use rule cell_job as estimate_with_plugin with:
    input:
        tracked("estimate_with_plugin", "results/cells/{cell}/counts.h5"),
    output:
        "results/cells/{cell}/estimates/{estimator}.h5",
    log:
        "logs/cells/{cell}/estimates/{estimator}.log",
    wildcard_constraints:
        estimator=variant_of(plan.config.plugins.estimators),
    params:
        job=plan.plugin_estimate_job,
