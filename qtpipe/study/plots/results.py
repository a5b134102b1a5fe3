"""A study's tables of results, as the figures and the explorer read them."""

import pandas as pd

from qtpipe.core.states.losses import LOSSES

_NAMES = ("design", "estimator", "loss", "state", "baseline", "method")


def read_table(path: str) -> pd.DataFrame:
    """Names stay text, even one such as NA or 007."""
    numeric = set(pd.read_csv(path, nrows=0)) - set(_NAMES)
    missing = {column: ["", "nan"] for column in numeric}
    return pd.read_csv(
        path, dtype=dict.fromkeys(_NAMES, str), keep_default_na=False, na_values=missing
    )


def loss_label(name: str) -> str:
    return LOSSES[name].label if name in LOSSES else name
