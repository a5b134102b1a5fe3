# What all rules share. Each adds its files, and the parameters that name its script.
rule job:
    log:
        "logs/job.log",
    conda:
        str(ROOT / "workflow" / "envs" / "qtpipe.yaml")
    threads: with_signature(needs.threads)
    resources:
        mem_mb=with_signature(needs.mem_mb),
        runtime=with_signature(needs.runtime),
    params:
        origin=with_signature(origin),
    shell:
        'QTPIPE_ORIGIN={params.origin:q} exec python -I -S "$QTPIPE_LAUNCH" '
        "{params.job:q} {output:q} -- {input.files:q} >{log:q} 2>&1"


use rule job as cell_job with:
    group:
        cell_group
