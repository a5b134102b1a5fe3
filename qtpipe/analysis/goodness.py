"""Whether any state explains the counts, and if none does, by how much and where."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qtpipe.counts import Counts
from qtpipe.designs.design import Design
from qtpipe.numerics.homogeneity import gamma_tail
from qtpipe.numerics.linalg import Array

SIGNIFICANCE = 0.001
_TOO_GOOD = 1e-4  # the chance below which a small deviance is reported
_WORST_ROWS, _PLOTTED_ROWS = 5, 1500


def row_deviances(table: Array, means: Array) -> Array:
    means = np.maximum(means, 1e-30)
    return np.maximum(2 * (table * np.log(np.maximum(table, 1e-300) / means) - table + means), 0)


def expected_counts(counts: Counts, rho: Array) -> Array:
    return counts.design.probabilities(rho) * counts.shots[..., None]


def deviance(counts: Counts, rho: Array) -> Array:
    """Twice the log-likelihood by which `rho` trails the frequencies."""
    return row_deviances(counts.table, expected_counts(counts, rho)).sum(axis=(-1, -2))


@dataclass(frozen=True)
class Reference:
    """The deviances of data sets that were simulated from a fitted state, and fitted again."""

    simulated: Array

    @classmethod
    def of(cls, batches: Iterable[Counts], refit: Callable[[Counts], Array]) -> "Reference":
        return cls(np.concatenate([deviance(batch, refit(batch)) for batch in batches]))

    @property
    def mean(self) -> float:
        return float(self.simulated.mean())

    def p_value(self, observed: float) -> float:
        """The chi-squared law fails for sparse counts and near pure states, so it is not used.

        The cube root of a deviance is close to normal, which gives Student's test. A small one is
        often exactly zero, and gets a gamma law whose variance is at least that of chi-squared.
        """
        from scipy.special import stdtr

        number, roots = len(self.simulated), np.cbrt(self.simulated)
        if self.mean > 20:
            spread = max(roots.std(ddof=1), 1e-9) * np.sqrt(1 + 1 / number)
            return float(stdtr(number - 1, (roots.mean() - np.cbrt(observed)) / spread))
        mean = max(self.mean, 0.5)
        return gamma_tail(observed, mean, max(self.simulated.var(ddof=1), 2 * mean))

    def is_too_small(self, observed: float, design: Design) -> bool:
        """Whether chance is no explanation, and the scatter is under half of what is expected.

        Sparse counts lower the simulated mean, and a state of low rank raises it above the data's
        degrees of freedom. With few of either, small whole counts often fit exactly.
        """
        spare = design.settings * (design.outcomes - 1) - (design.dimension**2 - 1)
        mean = min(self.mean, spare)
        if mean < 5 or observed > min(mean / 4, self.simulated.min() / 2):
            return False
        return 1 - gamma_tail(observed, mean, 2 * mean) < _TOO_GOOD


def goodness_of_fit(counts: Counts, ml: Array, reference: Reference) -> dict[str, Any]:
    design, means = counts.design, expected_counts(counts, ml)
    by_row = row_deviances(counts.table, means)
    by_setting, total = by_row.sum(axis=-1), float(by_row.sum())
    p_value = reference.p_value(total)
    residuals = (np.sign(counts.table - means) * np.sqrt(by_row)).ravel()
    most = min(_PLOTTED_ROWS // 5, residuals.size)
    largest = np.argpartition(-by_row.ravel(), most - 1)[:most]
    largest = largest[np.argsort(-np.abs(residuals[largest]), kind="stable")]
    plotted = np.union1d(largest, np.linspace(0, residuals.size - 1, _PLOTTED_ROWS).astype(int))
    worst_settings = np.argsort(-by_setting)[: 3 if len(by_setting) > 3 else 0]
    return {
        "deviance": total,
        "expected": reference.mean,
        "p_value": p_value,
        "consistent": p_value >= SIGNIFICANCE,
        # Relative errors of this size in the probabilities would add the excess deviance.
        "misfit": float(np.sqrt(max(total - reference.mean, 0) / counts.shots.sum())),
        "inflation": float(np.sqrt(max(total / max(reference.mean, 1), 1))),
        "worst_settings": [design.labels.setting_name(int(index)) for index in worst_settings],
        "worst_rows": [
            {
                "name": design.labels.row_name(row, design.outcomes),
                "observed": float(counts.table.flat[row]),
                "expected": float(means.flat[row]),
                "residual": float(residuals[row]),
            }
            for row in largest[:_WORST_ROWS].tolist()
        ],
        "residuals": {"rows": plotted.tolist(), "values": residuals[plotted].round(2).tolist()},
    }


def misfit_warning(test: dict[str, Any], unused: list[str]) -> str:
    """`unused` is what the file held beside the counts."""
    rows = ", ".join(
        f"{row['name']} ({row['observed']:,.0f} for {row['expected']:,.0f})"
        for row in test["worst_rows"][:3]
    )
    causes = [
        f"{found['cause']} {'fixes the fit' if found['mends'] else 'removes most of the misfit'}"
        for found in test["explanations"]
    ]
    advice = (
        f"{'; '.join(causes)}. Nothing of this was applied: another fault can look the same, so "
        "check it against the apparatus"
        if causes
        else "No simple change fixes it; look for drift, unequal exposures or wrong settings"
        + f", and at what was not used: {'; '.join(unused[:6])}" * bool(unused)
    )
    return (
        f"no state explains these counts (deviance {test['deviance']:,.0f}, where about "
        f"{test['expected']:,.0f} is expected). The probabilities are off by about "
        f"{100 * test['misfit']:.2g}%, and the intervals, which cover shot noise, may be "
        f"{test['inflation']:.1f} times too narrow. The worst rows are {rows}. "
        f"{advice[0].upper()}{advice[1:]}"
    )


def scatter_warning(test: dict[str, Any]) -> str:
    return (
        f"the counts scatter far less than their errors say (deviance {test['deviance']:.2g}, "
        f"where about {test['expected']:,.0f} is expected). They may be in a wrong unit, such as "
        "kHz or an average, or be computed without noise; the intervals are then too wide"
    )
