rule estimate_dataset:
    """Estimates and error bars for one file of laboratory counts."""
    input:
        plan.dataset_files,
    output:
        "results/datasets/{dataset}/parts/{part}.json",
    log:
        "logs/datasets/{dataset}/parts/{part}.log",
    conda:
        ENVIRONMENT
    threads: needs.dataset.threads
    resources:
        mem_mb=needs.dataset.mem_mb,
        runtime=needs.dataset.runtime,
    params:
        job=plan.dataset_job,
    shell:
        command("estimate_dataset")


rule gather_dataset:
    """The reports on the files of one entry, as one."""
    input:
        plan.dataset_parts,
    output:
        "results/datasets/{dataset}/estimates.json",
    log:
        "logs/datasets/{dataset}/estimates.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=lambda wildcards: plan.job("gather_dataset"),
    shell:
        command("gather_dataset")


rule report_dataset:
    """The page, plots and matrices for a file of laboratory counts."""
    input:
        "results/datasets/{dataset}/estimates.json",
    output:
        report(
            "results/datasets/{dataset}/report.html",
            caption="../report/dataset.rst",
            category="Data sets",
            labels={"data set": "{dataset}"},
        ),
        directory("results/datasets/{dataset}/files"),
    log:
        "logs/datasets/{dataset}/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: needs.summary.threads
    resources:
        mem_mb=needs.summary.mem_mb,
        runtime=needs.summary.runtime,
    params:
        job=lambda wildcards: plan.job("report_dataset"),
    shell:
        command("report_dataset")
