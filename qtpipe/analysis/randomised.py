"""When a report takes the settings as random, and what it then adds."""

from typing import Any

import numpy as np

from qtpipe.analysis.error_bars.ends import Estimate, Impossible
from qtpipe.analysis.error_bars.purity import MANY_SHOTS
from qtpipe.core.basics.limits import MAX_RANDOMISED_ENTRIES
from qtpipe.core.counts import Counts, without_empty_settings
from qtpipe.core.designs.random_pairs import why_not_random_pairs
from qtpipe.core.designs.randomness import why_not_random
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.quantities import is_pure
from qtpipe.data.account import account_of
from qtpipe.errors import InputError


def _obstacle(counts: Counts) -> str | None:
    if counts.table.size > MAX_RANDOMISED_ENTRIES:
        size, most = counts.table.size, MAX_RANDOMISED_ENTRIES
        return f"the settings times the outcomes are {size:,}, and the limit is {most:,}"
    counts = without_empty_settings(counts.design, counts.table, counts.shots > 0)
    # Settings with few shots suggest that each shot drew its own, so that their numbers tell too.
    draws = counts.shots / np.median(counts.shots) if counts.shots.min() < MANY_SHOTS else None
    why_not = why_not_random_pairs if counts.design.subject == "channel" else why_not_random
    return why_not(counts.design, draws)


def is_randomised(counts: Counts, declared: bool | None) -> bool:
    """A file of shadows declares it too, but is not refused if its settings say otherwise."""
    if not (account_of(counts).randomised if declared is None else declared):
        return False
    if (obstacle := _obstacle(counts)) and declared:
        raise InputError(f"--randomised does not apply: {obstacle}")
    return not obstacle


def advice(counts: Counts, target: Array | None) -> list[str]:
    """For a design that leaves its subject open, and whose settings were not taken as random."""
    if counts.design.subject == "channel":
        return _advice_for_a_process(counts, target)
    if not (obstacle := _obstacle(counts)):
        return [
            "if these settings were drawn uniformly at random, say --randomised, which gives "
            "fidelities, observables and the purity although they do not determine the state"
        ]
    is_shadow = account_of(counts).randomised
    return [f"these shadows are not analysed as --randomised would: {obstacle}"] * is_shadow


def _advice_for_a_process(counts: Counts, target: Array | None) -> list[str]:
    if (target is not None and not is_pure(target)) or _obstacle(counts):
        return []
    words = "--randomised" + " with a unitary --target" * (target is None)
    return [
        f"if each pair of input and setting was drawn uniformly at random, say {words}, which "
        "gives an unbiased fidelity although they do not determine the channel"
    ]


def idle_warnings(subject: str, target: Array | None) -> list[str]:
    """Where the settings were taken as random, and that adds nothing to the report."""
    if subject == "state" or (target is not None and is_pure(target)):
        return []
    lack = "there is no --target" if target is None else "this target is not unitary"
    return [f"--randomised has no effect: it gives a process's fidelity to a unitary, and {lack}"]


def purity_entries(purity: Estimate, dimension: int) -> dict[str, Any]:
    """With the second Renyi entropy, in bits, of the nearest possible purity, if one is near."""
    limits = (1e-9, np.inf) if isinstance(purity, Impossible) else (1 / dimension, 1)
    value, high, low = -np.log2(np.clip([purity.value, *purity.interval], *limits)) + 0.0
    entropy = {"value": float(value), "interval": [float(low), float(high)]}
    return {"unbiased_purity": purity.entry() | {"method": "pairs"}, "renyi_entropy": entropy}
