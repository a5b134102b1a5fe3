# Every run of a cell, in five batches.
use rule cell_job as simulate_counts with:
    input:
        tracked("simulate_counts", plan.state_file),
    output:
        "results/cells/{cell}/counts.h5",
    log:
        "logs/cells/{cell}/counts.log",
    params:
        job=plan.counts_job,
