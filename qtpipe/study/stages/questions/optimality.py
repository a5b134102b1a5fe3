"""Is any fast estimator optimal for Pauli bases? Each risk over the bound, as qubits are added."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from qtpipe.study.stages.questions.names import BOUND, TRIAL_NAMES, WITHOUT_A_BOUND
from qtpipe.study.stages.questions.nearby import ANGLE
from qtpipe.study.stages.questions.ratios import Ratio, growth_factor, ratio_of_means
from qtpipe.study.stages.questions.results import Key, Results, has_few_shots, risk_row, series
from qtpipe.study.stages.questions.wording import (
    Tables,
    cells,
    joined,
    markdown_table,
    span,
    with_error,
)
from qtpipe.study.stages.table_files import CsvRow

TITLE = "Is any fast estimator optimal for Pauli bases?"
FAST = ("PLS", "TLS", "TGLS")
CLOSE = 1.1  # a risk within this factor of another counts as near it
TIME_SHARE = 0.2  # of ML's, which an estimator on trial may take
_FITTED_SIZES = 4  # the largest, since at the smallest the rank is near the dimension


def tables(results: Results) -> tuple[list[CsvRow], list[CsvRow]]:
    """The risks, and for each series of sizes the ratio at its largest and the growth."""
    risks = [risk_row(results, x) | _over_bound(results, x).columns("over_bound") for x in results]
    for row in risks:
        row["bound_at"] = "a nearby state" if row["state"] in WITHOUT_A_BOUND else "the state"
    found = (keys for keys in series(results, across_qubits=True) if keys[0].estimator != BOUND)
    return risks, [_growth_row(results, keys) for keys in found]


def _over_bound(results: Results, key: Key) -> Ratio:
    return ratio_of_means(results[key].losses, results[key._replace(estimator=BOUND)].losses)


def _growth_row(results: Results, keys: list[Key]) -> CsvRow:
    known = [key for key in keys if _over_bound(results, key).value > 0][-_FITTED_SIZES:]
    fitted = known or keys[-1:]
    sizes, ratios = [x.qubits for x in fitted], [_over_bound(results, x) for x in fitted]
    row = {name: getattr(keys[0], name) for name in ("state", "rank", "estimator")}
    row |= {"from_qubits": sizes[0], "qubits": sizes[-1]} | ratios[-1].columns("over_bound")
    return row | growth_factor(sizes, ratios).columns("growth")


def findings(tables: Tables) -> list[str]:
    """The paragraphs of the page."""
    risks = tables.risks[tables.risks["estimator"] != BOUND]
    summary, ml = tables.summary.dropna(subset="over_bound"), risks[risks["estimator"] == "ML"]
    setup = (
        f"All Pauli settings of {span(ml['qubits'])} qubits, with "
        f"{span(ml['total_shots'] // ml['settings'])} shots each, at rank "
        f"{joined(ml['rank'].unique())} with equal eigenvalues; {span(ml['runs'])} runs in a cell. "
    )
    if ml["state"].isin(WITHOUT_A_BOUND).any():
        setup += (
            "A stabiliser state has no bound, so its ratio is to the bound at a state "
            f"{ANGLE} radians away. "
        )
    if summary.empty:
        return [setup + "No cell has a bound."]
    key = (
        "The table has the risk over the bound at the most qubits, for the rank where that is "
        "worst. These estimators are biased, so a ratio can fall below 1."
    )
    if summary["growth"].notna().any():
        key += f" In brackets is its growth for each added qubit, over up to {_FITTED_SIZES} sizes."
    trials = [name for name in risks["estimator"].unique() if name in TRIAL_NAMES]
    points = [*_trends(summary), *(_trial(name, tables) for name in trials)]
    listed = "\n".join(f"- {point}" for point in points)
    noisy = ml[has_few_shots(ml["mean"], ml["rank"])]
    verdict = _verdict(summary, can_confirm=noisy.empty)
    if len(noisy):
        verdict += (
            f" In {cells(len(noisy))}, the shots are so few that the error is comparable to the "
            "state, and the bound says little."
        )
    return [verdict, setup + key, _worst_ranks(summary), listed]


def _verdict(summary: pd.DataFrame, can_confirm: bool) -> str:
    fast = summary[summary["estimator"].isin(FAST)].groupby("estimator", sort=False)
    if not len(fast):
        return f"**No answer:** none of {joined(FAST)} has a result."
    least, most = fast["over_bound_low"].max(), fast["over_bound_high"].max()
    goal = f"within {CLOSE - 1:.0%} of the bound for every kind of state and rank"
    if (most <= CLOSE).any():
        answer = "Yes, at these sizes" if can_confirm else "Undecided"
        return f"**{answer}:** {joined(most.index[most <= CLOSE])} came {goal}."
    if (least > CLOSE).all():
        return f"**No, in these simulations:** {joined(least.index)} did not come {goal}."
    open_ = joined(least.index[least <= CLOSE])
    return f"**Undecided:** the runs are too few to tell whether {open_} came {goal}."


def _worst_ranks(summary: pd.DataFrame) -> str:
    def entry(rows: pd.DataFrame) -> str:
        if rows.empty:
            return "none"
        worst: Any = rows.loc[rows["over_bound"].idxmax()]
        text = with_error(worst.over_bound, worst.over_bound_stderr)
        if worst.qubits < summary["qubits"].max():
            text += f" at {worst.qubits} qubits"
        growth = f" (× {with_error(worst.growth, worst.growth_stderr)})"
        return text + (growth if worst.growth > 0 else "")

    states = list(summary["state"].unique())
    rows = [
        [str(name), *(entry(own[own["state"] == state]) for state in states)]
        for name, own in summary.groupby("estimator", sort=False)
    ]
    return markdown_table([f"{summary['qubits'].max()} qubits", *states], rows)


def _trends(summary: pd.DataFrame) -> Iterator[str]:
    fitted = summary.dropna(subset="growth")
    if fitted.empty:
        return
    grows = (fitted["growth_low"] > 1).groupby(fitted["estimator"], sort=False)
    counts = joined(f"{x.sum()} of {len(x)} for {name}" for name, x in grows)
    yield f"The series of one kind of state and rank in which the ratio clearly grows: {counts}."


def _trial(name: str, tables: Tables) -> str:
    both = tables.risks.merge(tables.times, on=list(Key._fields))
    own = both[both["estimator"] == name].dropna(subset="over_ml")
    if own.empty:
        return f"{name} has no result."
    accurate, quick = own["over_ml"] <= CLOSE, own["share_of_ml"] <= TIME_SHARE
    worst: Any = own.loc[own["over_ml"].idxmax()]
    return (
        f"**{name} {'met' if (accurate & quick).all() else 'missed'} the aim** of ML's risk to "
        f"{CLOSE - 1:.0%} in {TIME_SHARE:.0%} of its time. It is {TRIAL_NAMES[name]}. "
        f"Of {cells(len(own))}, it had the risk in {accurate.sum()}, the time in {quick.sum()} and "
        f"both in {(accurate & quick).sum()}. "
        f"Its risk was at worst {with_error(worst.over_ml, worst.over_ml_stderr)} times ML's "
        f"({worst.state} states of rank {worst['rank']}, {worst.qubits} qubits), and it took "
        f"{span(own['share_of_ml'], '.2f')} of ML's time, with the median at "
        f"{own['share_of_ml'].median():.2f}."
    )
