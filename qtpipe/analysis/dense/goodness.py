"""The fit test: whether any state explains the counts, and if none does, by how much and where."""

from dataclasses import replace

import numpy as np

from qtpipe.analysis.dense.explanations import LESS_READOUT, OwnFaults, explanations
from qtpipe.analysis.dense.fitting import Fitter
from qtpipe.analysis.entries import FitTest, Residuals, WorstRow
from qtpipe.analysis.error_bars.deviance import FIT_SIGNIFICANCE
from qtpipe.analysis.error_bars.fit_statistic import FitStatistic, fit_statistic
from qtpipe.analysis.error_bars.plan import ErrorPlan, Reference
from qtpipe.analysis.error_bars.uncertainty import Uncertainty
from qtpipe.analysis.plausibility import PREPARATION_IN_CALIBRATION
from qtpipe.core.basics.progress import Progress
from qtpipe.core.counts import Counts
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.randomness import are_paulis, local_axes
from qtpipe.core.numerics.bits import to_bits
from qtpipe.core.numerics.deviances import row_deviances
from qtpipe.core.numerics.homogeneity import disturbed_qubit
from qtpipe.data.account import Account, disturbance_warning

_WORST_ROWS, _PLOTTED_ROWS = 5, 1500


def fit_test(
    counts: Counts,
    account: Account,
    uncertainty: Uncertainty,
    plan: ErrorPlan,
    fitter: Fitter,
    faults: OwnFaults,
    progress: Progress,
) -> FitTest:
    progress("testing the fit")
    statistic = fit_statistic(counts, uncertainty, plan, fitter)
    reference, refitted = statistic.reference, plan.test is not Reference.UNFITTED
    # Among thousands of marginals, a few would fail a test of the usual level by chance.
    level = FIT_SIGNIFICANCE / (max(account.marginals, 1) if refitted else 1)
    test = replace(_measure_misfit(counts, statistic, level), calibrated=refitted)
    if refitted and counts.design.calibration and counts.design.calibration.tallies:
        test = replace(test, with_calibration=True)
    if not test.consistent:
        progress("looking for the cause")
        refit, remedies = fitter.refit_roughly, account.remedies
        found = explanations(counts, test.deviance, reference, refit, remedies, faults)
        test = replace(test, explanations=found)
        fitter.warnings.append(_misfit_warning(test, counts.design, account, faults))
    elif refitted and reference.is_too_small(test.deviance, counts.design):
        fitter.warnings.append(_scatter_warning(test))
    return test


def warnings_without_a_fit(counts: Counts, account: Account) -> list[str]:
    """For Pauli settings, what can be tested of one qubit at a time."""
    design, axes = counts.design, local_axes(counts.design)
    if axes is None or not are_paulis(axes) or design.arrays().get("readout", axes).ndim == 2:
        return []
    bases = np.rint(axes @ [1, 2, 3] + 3).astype(int).T
    bits = to_bits(np.arange(design.outcomes), len(bases))
    qubit = disturbed_qubit(bases, (counts.table @ bits.astype(float)).T, counts.shots)
    numbers = account.qubits or range(len(bases))
    return [] if qubit is None else [disturbance_warning(numbers[qubit])]


def _measure_misfit(counts: Counts, statistic: FitStatistic, level: float) -> FitTest:
    design, (means, total, reference) = counts.design, statistic
    by_row = row_deviances(counts.table, means)
    by_setting, p_value = by_row.sum(axis=-1), statistic.p_value
    residuals = (np.sign(counts.table - means) * np.sqrt(by_row)).ravel()
    most = min(_PLOTTED_ROWS // 5, residuals.size)
    largest = np.argpartition(-by_row.ravel(), most - 1)[:most]
    largest = largest[np.argsort(-np.abs(residuals[largest]), kind="stable")]
    plotted = np.union1d(largest, np.linspace(0, residuals.size - 1, _PLOTTED_ROWS).astype(int))
    shown, contrast = np.array([counts.table, means]), design.stand_in_contrast
    if contrast:  # the counts stand for expectation values, which are what the user knows
        shown = (2 * shown / counts.shots[:, None] - 1) / contrast
        largest = 2 * np.argsort(-by_setting, kind="stable")
    worst_settings = np.argsort(-by_setting)[: 3 if len(by_setting) > 3 else 0]
    return FitTest(
        deviance=total,
        expected=reference.mean,
        p_value=p_value,
        consistent=p_value >= level,
        # Relative errors of this size in the probabilities would add the excess deviance.
        misfit=float(np.sqrt(max(total - reference.mean, 0) / counts.shots.sum()))
        / (contrast or 1),
        inflation=float(np.sqrt(max(total / max(reference.mean, 1), 1))),
        worst_settings=[design.labels.setting_name(int(index)) for index in worst_settings],
        worst_rows=[
            WorstRow(
                name=design.labels.row_name(row, design.outcomes),
                observed=float(shown[0].flat[row]),
                expected=float(shown[1].flat[row]),
                residual=float(residuals[row]),
            )
            for row in largest[:_WORST_ROWS].tolist()
        ],
        residuals=Residuals(rows=plotted, values=residuals[plotted].round(2)),
        explanations=[],
    )


def _misfit_warning(test: FitTest, design: Design, account: Account, faults: OwnFaults) -> str:
    form = ".3f" if design.stand_in_contrast else ",.0f"
    rows = ", ".join(
        f"{row.name} ({row.observed:{form}} for {row.expected:{form}})"
        for row in (test.worst_rows or [])[:3]
    )
    causes = [
        f"{found.cause} {'fixes the fit' if found.mends else 'removes most of the misfit'}"
        for found in test.explanations or []
    ]
    if causes:
        advice = (
            f"{'; '.join(causes)}. Nothing of this was applied: another fault can look the same, "
            "so check it against the apparatus"
        )
    elif account.remedies.lossy:
        advice = "The likely cause is the loss that depends on the input, which --lossy allows"
    else:
        advice = "No simple change fixes it; look for drift, unequal exposures or wrong settings"
        if account.unused:
            advice += f", and at what was not used: {'; '.join(account.unused[:6])}"
    if any(found.cause.startswith(LESS_READOUT) for found in test.explanations or []):
        advice += (
            f". {PREPARATION_IN_CALIBRATION}; {faults.of_over_correction}. Do not just drop the "
            "correction, which would leave the fidelity too low by the readout error: give that "
            "error alone, if you know it"
        )
    percent = float(f"{100 * (test.misfit or 0):.2g}")
    return (
        f"no {design.space.noun} explains these counts (deviance {test.deviance:,.0f}, where about "
        f"{test.expected:,.0f} is expected). The probabilities are off by about "
        f"{percent:g}%, and the intervals, which cover shot noise, may be "
        f"{test.inflation:.1f} times too narrow. The worst rows are {rows}. "
        f"{advice[0].upper()}{advice[1:]}"
    )


def _scatter_warning(test: FitTest) -> str:
    return (
        f"the counts scatter far less than their errors say (deviance {test.deviance:.2g}, "
        f"where about {test.expected:,.0f} is expected). They may be in a wrong unit, such as "
        "kHz or an average, or be computed without noise; the intervals are then too wide"
    )
