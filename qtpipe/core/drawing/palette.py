"""One colour, marker and dash pattern for each estimator, shared by all figures and pages."""

from collections.abc import Iterable
from itertools import cycle
from typing import NamedTuple


class Look(NamedTuple):
    colour: str
    marker: str
    size: float
    dashes: tuple[float, ...] = ()


BEST_OF_PAPER = "Best of the paper's"
UNBIASED = "Unbiased"
_SPARE_COLOURS = ("#EE3377", "#663300", "#33BBEE", "#EE7733", "#004488", "#997700", "#000000")
_SPARE_MARKERS = "hPX"

# Colours from Okabe and Ito's and Paul Tol's colour-blind-safe sets. Estimators whose curves
# tend to coincide differ in every attribute, and their open markers nest by size.
_LOOKS = {
    "LS": Look("#D55E00", "s", 5.5),
    "GLS": Look("#E69F00", "^", 6, (5, 2)),
    "uML": Look("#332288", "x", 3.5, (1, 1.5)),
    "PLS": Look("#009E73", "D", 5.8),
    "TLS": Look("#CC79A7", "v", 4.2, (5, 2)),
    "TGLS": Look("#882255", "+", 4.5, (1, 1.5)),
    "posLS": Look("#56B4E9", "p", 7.4, (5, 1.5, 1, 1.5)),
    "posGLS": Look("#999933", ">", 2.6, (3, 3)),
    "ML": Look("#0072B2", "o", 4.8),
    "rankML": Look("#AA4499", "*", 4.5, (5, 2)),
    "cvML": Look("#117733", "d", 5.2),
    "hedgedML": Look("#CC3311", "<", 4.4, (3, 1.5)),
    "maxentML": Look("#44AA99", "1", 5.5, (1, 1.5)),
    "scoring": Look("#EE7733", "P", 4.6, (6, 1.5)),
    "quasiNewton": Look("#332288", "X", 4.6),
    "filledPLS": Look("#E69F00", "D", 4.6, (3, 1.5)),
    "filledSteps": Look("#CC3311", "X", 4.2, (6, 1.5)),
    "chain": Look("#D55E00", "h", 5.2),
    BEST_OF_PAPER: Look("#555555", "x", 3.5, (1, 1.5)),
    UNBIASED: Look("#000000", "s", 4),
    "Fisher": Look("#000000", "", 4, (4, 2)),
}


def adopt(plugins: Iterable[str]) -> None:
    """Give each plug-in a look of its own, by its place in the config."""
    for name, colour, marker in zip(plugins, cycle(_SPARE_COLOURS), cycle(_SPARE_MARKERS)):
        _LOOKS[name] = Look(colour, marker, 5.5, (6, 1.5))


def look(estimator: str) -> Look:
    return _LOOKS.get(estimator, Look("#777777", "h", 4))
