"""A study's tables of results, as the figures and the explorer read them."""

import pandas as pd

from qtpipe.losses import LOSSES

_NAMES = ("design", "estimator", "loss", "state", "baseline", "method")


def read_table(path: str) -> pd.DataFrame:
    """Names stay text, even one such as NA or 007."""
    return pd.read_csv(path, converters=dict.fromkeys(_NAMES, str))


def loss_label(name: str) -> str:
    return LOSSES[name].label if name in LOSSES else name
