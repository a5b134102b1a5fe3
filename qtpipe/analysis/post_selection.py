"""What a report says if its counts are only some of the trials."""

from typing import Any

import numpy as np

from qtpipe.analysis.error_bars.ends import Estimate, Impossible, skew_of, wilson_reaches
from qtpipe.data.selection import Selection


def selection_entries(
    selection: Selection | None, is_lossy: bool, fidelity: Estimate | None, confidence: float
) -> dict[str, Any]:
    """`post_selection`, and with known trials and a `fidelity`, `unconditional_fidelity`."""
    if not selection or not selection.by_input:
        causes = list(selection.causes) if selection else ["loss"] * is_lossy
        return {"post_selection": {"causes": causes}} if causes else {}
    kept, trials = selection.totals
    entry = {"causes": list(selection.causes), "kept": kept, "trials": trials}
    found = {"post_selection": entry | {"share": kept / trials}}
    if fidelity and (survival := _mean_survival(selection, confidence)):
        # Noise may take the fidelity past 1, but no more trials can succeed than were kept.
        possible = fidelity if isinstance(fidelity, Impossible) else fidelity.clipped(0, 1)
        marks = {key: x for key, x in fidelity.entry().items() if key == "impossible_by"}
        found["unconditional_fidelity"] = _product(possible, survival, confidence).entry() | marks
    return found


def _mean_survival(selection: Selection, confidence: float) -> Estimate | None:
    """That of the maximally mixed input, which is not the mean over inputs such as 0, 1, + and i.

    Survival is linear in the input, so it is enough to write that input as a sum of the others.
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


def _product(one: Estimate, other: Estimate, confidence: float) -> Estimate:
    """Of two independent estimates. Each end combines their errors on its own side."""
    value = one.value * other.value
    reaches = np.hypot(
        other.value * (one.interval - one.value), one.value * (other.interval - other.value)
    )
    stderr = np.hypot(other.value * one.stderr, one.value * other.stderr)
    return Estimate(value, stderr, value + reaches * [-1, 1]).within(0, 1, confidence)


def selection_phrase(report: dict[str, Any]) -> str:
    """For the headline. It is empty if every trial was kept."""
    if not (entry := report.get("post_selection")):
        return ""
    if "share" not in entry:
        return "post-selected, and the share of trials kept is not known"
    return f"post-selected, with {share_text(entry['share'])} of the trials kept"


def share_text(share: float) -> str:
    """With the digits that tell it from 0 and from 100%."""
    digits = int(np.clip(np.ceil(-np.log10(max(min(share, 1 - share), 1e-12))) - 1, 1, 9))
    return f"{share:.{digits}%}"
