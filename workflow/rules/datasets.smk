# Estimates and error bars for one file of laboratory counts.
use rule job as estimate_dataset with:
    input:
        tracked("estimate_dataset"),
    output:
        "results/datasets/{dataset}/parts/{part}.json",
    log:
        "logs/datasets/{dataset}/parts/{part}.log",
    params:
        job=dataset_plan.job,


# The reports on the files of one entry, as one.
use rule job as gather_dataset with:
    input:
        tracked("gather_dataset", dataset_plan.parts),
    output:
        "results/datasets/{dataset}/estimates.json",
    log:
        "logs/datasets/{dataset}/estimates.log",
    localrule: True
    params:
        job=plan.fixed_job("gather_dataset"),


# Its page, plots and matrices.
use rule job as report_dataset with:
    input:
        tracked("report_dataset", "results/datasets/{dataset}/estimates.json"),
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
    params:
        job=dataset_plan.report_job,


# These reports and nothing of the paper's study: `snakemake datasets`.
rule datasets:
    input:
        dataset_plan.wanted_reports,
    localrule: True
