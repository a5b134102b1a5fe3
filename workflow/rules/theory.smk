# LS and PLS under the covariant measurement. These are the longest jobs, so they start first.
use rule job as simulate_covariant with:
    input:
        tracked("simulate_covariant"),
    output:
        "results/theory/covariant/{experiment}.h5",
    log:
        "logs/theory/covariant/{experiment}.log",
    wildcard_constraints:
        experiment=one_of(plan.covariant_experiments),
    priority: 1
    params:
        job=plan.covariant_job,


# The small data set of the geometry figure.
use rule job as compute_geometry with:
    input:
        tracked("compute_geometry"),
    output:
        "results/theory/geometry.h5",
    log:
        "logs/theory/geometry.log",
    localrule: True
    params:
        job=plan.geometry_job,


# Each number in the text of the paper beside ours.
use rule job as check_paper with:
    input:
        tracked("check_paper", plan.paper_check_files),
    output:
        report("results/paper_check.csv", caption="../report/paper_check.rst", category="Tables"),
        "results/paper_check.md",
    log:
        "logs/paper_check.log",
    localrule: True
    params:
        job=plan.fixed_job("check_paper"),
