# The errors of one estimator in each run of a cell.
use rule cell_job as compute_losses with:
    input:
        tracked("compute_losses", "results/cells/{cell}/estimates/{estimator}.h5", plan.state_file),
    output:
        "results/cells/{cell}/losses/{estimator}.h5",
    log:
        "logs/cells/{cell}/losses/{estimator}.log",
    params:
        job=plan.losses_job,


# The same for a user's loss.
use rule cell_job as compute_plugin_loss with:
    input:
        tracked(
            "compute_plugin_loss", "results/cells/{cell}/estimates/{estimator}.h5", plan.state_file
        ),
    output:
        "results/cells/{cell}/losses/{loss}/{estimator}.h5",
    log:
        "logs/cells/{cell}/losses/{loss}/{estimator}.log",
    wildcard_constraints:
        loss=one_of(plan.config.plugins.losses),
    params:
        job=plan.plugin_loss_job,


# The Cramér-Rao bound, or why the cell has none.
use rule cell_job as predict_risk with:
    input:
        tracked("predict_risk", "results/cells/{cell}/counts.h5", plan.state_file),
    output:
        "results/cells/{cell}/losses/Fisher.h5",
    log:
        "logs/cells/{cell}/losses/Fisher.log",
    params:
        job=plan.prediction_job,


# The tables of the whole sweep.
use rule job as summarise_risks with:
    input:
        tracked("summarise_risks", plan.all_loss_files),
    output:
        report("results/risks.csv", caption="../report/risks.rst", category="Tables"),
        "results/timings.csv",
        "results/paired.csv",
        "results/declined.csv",
        "results/slopes.csv",
        "results/no_bound.csv",
    log:
        "logs/risks.log",
    localrule: True
    params:
        job=plan.fixed_job(
            "summarise_risks", losses=plan.config.losses, baseline=plan.sweep.baseline
        ),


# The resolved config.
use rule job as save_config with:
    input:
        tracked("save_config"),
    output:
        "results/config.yaml",
    log:
        "logs/config.log",
    priority: 2
    localrule: True
    params:
        job=plan.config_job,
