"""Whether the rounds of an experiment agree."""

import numpy as np

from qtpipe.core.numerics.codes import compact
from qtpipe.core.numerics.homogeneity import agreement, gamma_tail
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.assemble.groups import SIGNIFICANCE
from qtpipe.data.readers.designed.matching import Seen
from qtpipe.data.readers.ledger import Ledger
from qtpipe.errors import p_text


def check_for_drift(every: list[Seen], ledger: Ledger) -> None:
    seen = [x for x in every if x.circuit.kind != "check"]
    if (rounds := len({x.circuit.round for x in seen})) < 2:
        return
    p_value = drift_p_value(seen)
    verdict = f"p {p_text(p_value)}"
    if p_value >= SIGNIFICANCE:
        ledger.notes.append(f"the {rounds} rounds show no clear drift ({verdict})")
    elif "round" in ledger.layout.by:
        ledger.notes.append(f"the {rounds} rounds disagree ({verdict})")
    else:
        ledger.warnings.append(
            f"the {rounds} rounds disagree ({verdict}), so something drifted. The result is their "
            "mean, and its intervals cover shot noise alone; --by round fits each"
        )


def drift_p_value(seen: list[Seen]) -> float:
    """Pearson's test on whole outcomes, which sees anything, and on coarser ones, which see more
    sharply: the parity of all the bits, and each bit. A fourth test is of the contrast.
    Bonferroni's bound joins them."""

    def by_row(labels: list[object]) -> Array:
        codes = {label: code for code, label in enumerate(dict.fromkeys(labels))}
        return np.repeat([codes[x] for x in labels], [len(x.amounts) for x in seen])

    circuits = [x.circuit for x in seen]
    rounds = by_row([x.round for x in circuits])
    settings = by_row([(x.setting, x.prepared, x.repeats) for x in circuits])
    digits, amounts = np.vstack([x.digits for x in seen]), np.hstack([x.amounts for x in seen])

    def test(outcomes: Array) -> float:
        return agreement(rounds, settings, outcomes.astype(np.intp), amounts).p_value

    of_bits = digits.shape[1] * min(map(test, digits.T))
    whole = compact(*digits.T)
    # The calibration's many shots would drown the others, and the test of each bit covers it.
    own = np.repeat([x.kind == "tomography" for x in circuits], [len(x.amounts) for x in seen])
    own &= amounts > 0
    cells = compact(settings[own], whole[own])
    of_contrast = _contrast_p_value(rounds[own], compact(settings[own]), cells, amounts[own])
    return min(1.0, 4 * min(test(whole), test(digits.sum(axis=1) % 2), of_bits, of_contrast))


def _contrast_p_value(rounds: Array, settings: Array, cells: Array, amounts: Array) -> float:
    """Whether some rounds have more of the common outcomes, as a purer state would give.

    A shot scores the logarithm of its outcome's count in all the rounds. Without drift, a round's
    shots are drawn from its setting's without replacement, which gives the sums' covariance.
    """
    shots = np.zeros((rounds.max() + 1, settings.max() + 1))
    np.add.at(shots, (rounds, settings), amounts)
    totals = shots.sum(axis=0)
    scores = np.log(np.bincount(cells, amounts)[cells])
    scores -= (np.bincount(settings, amounts * scores) / totals)[settings]
    spreads = np.bincount(settings, amounts * scores**2) / np.maximum(totals - 1, 1)
    covariance = np.diag(shots @ spreads) - (shots * spreads / totals) @ shots.T
    sums, freedom = np.bincount(rounds, amounts * scores), max(len(shots) - 1, 1)
    return gamma_tail(
        float(sums @ np.linalg.pinv(covariance.round(9), 1e-9) @ sums), freedom, 2 * freedom
    )
