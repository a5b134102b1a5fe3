"""A study's tables of results, as the figures and the explorer read them."""

import pandas as pd

from qtpipe.core.states.losses import LOSSES
from qtpipe.study.stages.table_files import ROLES, full_names

_NAMES = ("design", "estimator", "loss", "state", "baseline", "method", "variant", "reason")


def read_table(path: str) -> pd.DataFrame:
    """Names stay text, even one such as NA or 007."""
    numeric = set(pd.read_csv(path, nrows=0)) - set(_NAMES)
    missing = {column: ["", "nan"] for column in numeric}
    return pd.read_csv(
        path, dtype=dict.fromkeys(_NAMES, str), keep_default_na=False, na_values=missing
    )


def with_full_names(table: pd.DataFrame) -> pd.DataFrame:
    """The table with a name for each variant, as in `mine@weight~0.1`."""
    if "variant" not in table:
        return table
    roles = [role for role in ROLES if role in table]
    named = table.copy()
    named[roles] = [full_names(x) for x in table["variant"]]
    return named


def without_missing_bounds(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A figure's table without the rows that say why a cell has no bound, and notes that do."""
    if "reason" not in table:
        return table, []
    missing = table["reason"] != ""
    where = " in some cells" if (table.loc[~missing, "estimator"] == "Fisher").any() else ""
    reasons = "; or ".join(table.loc[missing, "reason"].unique())
    return table[~missing], [f"No Cramér–Rao line{where}: {reasons}."]


def samples_of(table: pd.DataFrame) -> pd.Series:
    return 1.0 * (
        table["total_shots"] if "total_shots" in table else table["shots"] * table["settings"]
    )


def loss_label(name: str) -> str:
    return LOSSES[name].label if name in LOSSES else name
