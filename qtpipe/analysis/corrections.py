"""The corrections that went into a report, each with its values."""

from qtpipe.core.designs.design import Design
from qtpipe.core.designs.readout import mean_by_qubit
from qtpipe.core.numerics.bits import qubits_for
from qtpipe.core.numerics.linalg import Array

_MOST_LISTED = 12  # qubits


def corrections_in(design: Design, numbers: list[int]) -> list[str]:
    """Phrases that follow 'corrects for'. The qubits have these `numbers`, if any."""
    arrays, found = design.arrays() if design.calibration else {}, []
    if (readout := arrays.get("readout", getattr(design, "readout", None))) is not None:
        found.append(readout_phrase(readout, numbers))
    if "contrast" in arrays:
        contrasts = arrays["contrast"] / (design.stand_in_contrast or 1)
        found.append(f"readout contrasts of {span(contrasts)}")
    if (background := getattr(design, "background", None)) is not None:
        found.append(f"a background that is {_percent(background.sum())} of the counts")
    return found


def readout_phrase(matrices: Array, numbers: list[int]) -> str:
    """`matrices` is one for each qubit, or a full one. The qubits have these `numbers`, if any."""
    kind = "readout error with"
    if matrices.ndim == 2:
        if not (qubits := qubits_for(len(matrices))):
            return (
                f"a confusion matrix that misreads {span(1 - matrices.diagonal())} of each outcome"
            )
        matrices = mean_by_qubit(matrices)
        kind = "a confusion matrix with, on average," if qubits > 1 else kind
    ups, downs = matrices[:, 1, 0], matrices[:, 0, 1]
    pairs = [f"{_percent(up)} and {_percent(down)}" for up, down in zip(ups, downs, strict=True)]
    if len(set(pairs)) == 1:
        values = pairs[0] + (" on each qubit" if len(pairs) > 1 else "")
    elif len(pairs) > _MOST_LISTED:
        values = f"{span(ups)} and {span(downs)}, depending on the qubit"
    else:
        named = zip(pairs, numbers or range(len(pairs)), strict=True)
        values = ", ".join(f"{pair} on qubit {number}" for pair, number in named)
    return f"{kind} P(1|0) and P(0|1) of {values}"


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def span(shares: Array) -> str:
    return " to ".join(dict.fromkeys(map(_percent, (shares.min(), shares.max()))))
