"""The page of findings. Every number and verdict on it is computed from the tables beside it."""

from collections.abc import Sequence
from importlib import import_module

from qtpipe.study.plots.results import read_table
from qtpipe.study.stages.questions.names import TABLES
from qtpipe.study.stages.questions.wording import Tables, caveats

_OPENING = (
    "# The paper's open questions\n\n"
    "These are simulations, and prove nothing beyond their sizes and states. Risk is the mean "
    "squared Frobenius error, and ± is one standard error. The bound is the Cramér-Rao bound for "
    "an unbiased estimator that is told the rank. Verdicts on risks use 95% intervals; counts of "
    "cells use the measured values, and times are those of the machine that made the fits."
)


def read_tables(paths: Sequence[str]) -> Tables:
    return Tables(*map(read_table, paths))


def findings_page(questions: Sequence[str], paths: Sequence[str]) -> str:
    """`paths` has the tables of each question in turn."""
    blocks = [_OPENING]
    for index, name in enumerate(questions):
        question = import_module(f"qtpipe.study.stages.questions.{name}")
        tables = read_tables(paths[index * len(TABLES) :][: len(TABLES)])
        links = ", ".join(f"[{table}]({name}_{table}.csv)" for table in TABLES)
        blocks += [f"## {question.TITLE}", *question.findings(tables)]
        blocks += [" ".join([*caveats(tables.risks), f"Tables: {links}."])]
        blocks += [f"![{question.TITLE}]({name}.png)"]
    return "\n\n".join(filter(None, blocks)) + "\n"
