# What a paper needs beside its figures.
from qtpipe.study.planning.paper import PaperPlan

PAPER_FILES = ["results/latex/tables.tex"]


# A small LaTeX table for each loss and panel, and a document that shows them all.
use rule job as write_latex with:
    input:
        tracked("write_latex", "results/risks.csv", "results/paired.csv", "results/slopes.csv"),
    output:
        "results/latex/tables.tex",
        directory("results/latex/tables"),
    log:
        "logs/latex.log",
    localrule: True
    params:
        job=PaperPlan(plan).tables_job,
