# The true state, shared by all designs and shot counts.
use rule job as draw_state with:
    input:
        tracked("draw_state"),
    output:
        "results/states/{state}.h5",
    log:
        "logs/states/{state}.log",
    localrule: True
    params:
        job=plan.state_job,
