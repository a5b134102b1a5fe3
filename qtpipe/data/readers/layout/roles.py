"""The roles that a column can have."""

ANGLES = ("hwp", "qwp", "theta", "phi")
# A role of this kind takes a column for each qubit, or for each detector.
PER_QUBIT = ("setting", "outcome", "prepared", "ket", *ANGLES, "singles")
LABELS = {"setting", "outcome", "prepared"}
AMOUNTS = ("count", "frequency", "rate")
VALUES = (*AMOUNTS, "expectation")  # in the order in which they are preferred
ROLES = (
    *PER_QUBIT,
    *AMOUNTS,
    *("shots", "time", "intensity", "efficiency", "accidentals", "dark"),
    *("expectation", "stderr", "contrast", "contrast_shots"),
)
MODE_ROLES = (
    *("phase", "quadrature", "re", "im", "alpha", "even", "odd", "parity", "wigner"),
    *("count", "shots", "stderr"),
)
# The kinds of unit that each role with numbers may have.
UNIT_KINDS = {
    **dict.fromkeys(("count", "frequency", "accidentals", "dark"), ("number", "rate", "share")),
    **dict.fromkeys(("rate", "singles"), ("number", "rate")),
    **dict.fromkeys(("expectation", "stderr", "contrast", "efficiency"), ("number", "share")),
    **dict.fromkeys(("shots", "contrast_shots"), ("number",)),
    **dict.fromkeys(ANGLES, ("angle",)),
    "intensity": ("number", "rate", "share", "power"),
    "time": ("time",),
}
# These may also take several columns.
LISTABLE = ("expectation", "stderr", "intensity", "efficiency")
