"""What a report says if its counts are only some of the trials."""

from dataclasses import replace

import numpy as np

from qtpipe.analysis.entries import PostSelection, Quantity
from qtpipe.analysis.error_bars.ends import Estimate, Impossible, skew_of, wilson_reaches
from qtpipe.data.selection import Selection


def post_selection(selection: Selection | None, is_lossy: bool = False) -> PostSelection | None:
    if not selection:
        return PostSelection(causes=["loss"]) if is_lossy else None
    causes = list(selection.causes)
    if not selection.by_input:
        return PostSelection(causes=causes) if causes else None
    kept, trials = selection.totals
    return PostSelection(causes=causes, kept=kept, trials=trials, share=kept / trials)


def unconditional_fidelity(
    selection: Selection | None, fidelity: Estimate | None, confidence: float
) -> Quantity | None:
    """The fidelity times the chance of being kept, if both are known."""
    if not (fidelity and selection and selection.by_input):
        return None
    if not (survival := mean_survival(selection, confidence)):
        return None
    if isinstance(fidelity, Impossible):
        both = product(fidelity, survival, confidence)
        return replace(both.quantity(), impossible_by=fidelity.by)
    # Noise may take the fidelity past 1, but no more trials can succeed than were kept.
    return product(fidelity.clipped(0, 1), survival, confidence).quantity()


def mean_survival(selection: Selection, confidence: float) -> Estimate | None:
    """The chance that the input I / d is kept. It is not the mean over inputs such as 0, 1, +, i.

    That chance is linear in the input. So with I / d = sum(w_k input_k), it is sum(w_k share_k).
    """
    states, kept, trials = map(np.array, zip(*selection.by_input.values(), strict=True))
    columns, d = states.reshape(len(states), -1).T * np.sqrt(trials), states.shape[-1]
    mixed = np.eye(d).ravel() / d
    solution = np.linalg.lstsq(columns, mixed, rcond=1e-9)[0]
    if not np.allclose(columns @ solution, mixed, atol=1e-6):
        return None
    weights, shares = solution.real * np.sqrt(trials), kept / trials
    value, variance = weights @ shares, weights**2 @ (shares * (1 - shares) / trials)
    scores = weights[:, None] * np.column_stack([1 - shares, -shares])
    skew = skew_of(np.column_stack([kept, trials - kept]), scores)
    return Estimate(value, np.sqrt(variance), value + wilson_reaches(variance, skew, confidence))


def product(one: Estimate, other: Estimate, confidence: float) -> Estimate:
    """The product of two independent estimates. Each end combines their errors on its side."""
    value = one.value * other.value
    reaches = np.hypot(
        other.value * (one.interval - one.value), one.value * (other.interval - other.value)
    )
    stderr = np.hypot(other.value * one.stderr, one.value * other.stderr)
    return Estimate(value, stderr, value + reaches * [-1, 1]).within(0, 1, confidence)


def selection_phrase(entry: PostSelection) -> str:
    """For the headline."""
    if entry.share is None:
        return "post-selected, and the share of trials kept is not known"
    return f"post-selected, with {share_text(entry.share)} of the trials kept"


def share_text(share: float) -> str:
    """With the digits that tell it from 0 and from 100%."""
    digits = int(np.clip(np.ceil(-np.log10(max(min(share, 1 - share), 1e-12))) - 1, 1, 9))
    return f"{share:.{digits}%}"
