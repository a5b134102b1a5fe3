"""What happens with incomplete measurements? Risk against the settings, for a total of shots."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from qtpipe.study.stages.questions.names import BOUND, TRIAL_NAMES
from qtpipe.study.stages.questions.ratios import Ratio, ratio_of_means
from qtpipe.study.stages.questions.results import Key, Results, has_few_shots, risk_row, series
from qtpipe.study.stages.questions.wording import (
    Tables,
    joined,
    markdown_table,
    span,
    with_error,
)
from qtpipe.study.stages.table_files import CsvRow

TITLE = "What happens with incomplete measurements?"
TOLERATED = 1.2  # times an estimator's own risk with all the settings


def tables(results: Results) -> tuple[list[CsvRow], list[CsvRow]]:
    """The risks, and for each size, rank and estimator the fewest settings that are enough."""
    risks = [risk_row(results, x) | _over_all(results, x).columns("over_all") for x in results]
    return risks, [_fewest_row(results, keys) for keys in series(results)]


def _over_all(results: Results, key: Key) -> Ratio:
    complete = key._replace(settings=3**key.qubits)
    return ratio_of_means(results[key].losses, results[complete].losses)


def _fewest_row(results: Results, keys: list[Key]) -> CsvRow:
    """The range comes from the two ends of each ratio's interval."""
    settings, ratios = [key.settings for key in keys], [_over_all(results, key) for key in keys]
    lows, highs = zip(*(ratio.interval for ratio in ratios), strict=True)
    curves = {"fewest": [x.value for x in ratios], "fewest_low": lows, "fewest_high": highs}
    return keys[-1]._asdict() | {name: _fewest(settings, x) for name, x in curves.items()}


def _fewest(settings: Sequence[int], ratios: Sequence[float]) -> int | None:
    """The least number at which the ratio is tolerated, and stays so for all greater numbers."""
    fewest = None
    for number, ratio in zip(reversed(settings), reversed(ratios), strict=True):
        if not ratio < TOLERATED:
            break
        fewest = number
    return fewest


def findings(tables: Tables) -> list[str]:
    """The paragraphs of the page."""
    ml = tables.risks[tables.risks["estimator"] == "ML"]
    setup = (
        f"Random states with equal eigenvalues, and {span(ml['total_shots'])} shots in all, shared "
        f"among a random subset of the Pauli settings; {span(ml['runs'])} runs in a cell. "
        "The table has the fewest "
        f"settings at which an estimator has under {TOLERATED - 1:.0%} more risk than it has with "
        "all. In brackets is the range that the 95% intervals allow. Only these numbers were "
        f"tried: {joined(sorted(ml['settings'].unique()))}."
    )
    others = [name for name in tables.risks["estimator"].unique() if name not in ("ML", BOUND)]
    at_fewest = _at_fewest_for_ml(tables)
    points = [_beside_ml(at_fewest[at_fewest["estimator"] == x], x) for x in others]
    listed = "\n".join(f"- {point}" for point in points if point)
    comparison = ["With the fewest settings that are enough for ML:", listed] if listed else []
    return [_verdict(tables), setup, _fewest_table(tables.summary), *comparison]


def _verdict(tables: Tables) -> str:
    def entry(row: pd.Series) -> str:
        if has_few_shots(row["mean"], row["rank"]):
            return f"more shots at rank {row['rank']}"
        return f"{row['fewest']:.0f} at rank {row['rank']}"

    complete = tables.summary.merge(tables.risks, on=list(Key._fields))
    ml = complete[complete["estimator"] == "ML"].dropna(subset="fewest")
    sizes = [
        f"Of the {rows['settings'].max()} settings, ML needs "
        f"{joined(entry(row) for _, row in rows.iterrows())}."
        for _, rows in ml.groupby("qubits")
    ]
    return f"**{' '.join(sizes) or 'ML has no result.'}**"


def _fewest_table(summary: pd.DataFrame) -> str:
    def entry(row: Any) -> str:
        if not row.fewest > 0:
            return "none"
        allowed = span([row.fewest_low, row.fewest_high], ".0f")
        return f"{row.fewest:.0f}" + (f" ({allowed})" if row.fewest_low < row.fewest_high else "")

    names = ["The bound" if name == BOUND else name for name in summary["estimator"].unique()]
    rows = [
        [str(own["qubits"].max()), str(own["rank"].max()), *map(entry, own.itertuples())]
        for _, own in summary.groupby(["qubits", "rank"])
    ]
    return markdown_table(["Qubits", "Rank", *names], rows)


def _at_fewest_for_ml(tables: Tables) -> pd.DataFrame:
    ml = tables.summary[tables.summary["estimator"] == "ML"]
    both = tables.risks.merge(tables.times, on=list(Key._fields))
    both = both.merge(ml[["qubits", "rank", "fewest"]], on=["qubits", "rank"])
    return both[both["settings"] == both["fewest"]].dropna(subset="over_ml")


def _beside_ml(rows: pd.DataFrame, name: str) -> str:
    if rows.empty:
        return ""
    ends: Any = rows.sort_values("over_ml").iloc[[0, -1]]
    risks = dict.fromkeys(with_error(x.over_ml, x.over_ml_stderr) for x in ends.itertuples())
    text = f"{name} has {' to '.join(risks)} times ML's risk"
    if name in TRIAL_NAMES:
        text += f", in {span(rows['share_of_ml'], '.2f')} of its time. It is {TRIAL_NAMES[name]}"
    return text + "."
