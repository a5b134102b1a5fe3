"""What the name of a column says about its role."""

import re
from functools import lru_cache
from typing import NamedTuple

from qtpipe.readers.labels import is_outcome
from qtpipe.readers.layout import PER_QUBIT

# For each role, tiers of names. A name counts only if none from an earlier tier is present.
_NAMES = {
    "setting": (
        "setting basis bases pauli paulistring paulibasis paulisetting measurementbasis "
        "measurementsetting measbasis projector projection polarization polarisation "
        "prerotation tomorotation",
        "measurement operator observable axis axes analyzer analyser pol rotation pulse",
        "label",
    ),
    "prepared": ("prepared preparedstate preparation", "input"),
    "outcome": ("outcome bitstring bit measurementoutcome outcomebit", "result state readout"),
    "count": (
        "coincidence coincidencecount cc coinc coinccount twofold",
        "count occurrence numcount ncount numberofcount",
        "n hit event click number num tally value",
    ),
    "frequency": (
        "frequency frequencies freq probability probabilities prob population",
        "p fraction percent percentage",
    ),
    "rate": ("rate countrate coincidencerate ccrate cps",),
    "shots": ("shots nshots numshots numberofshots totalshots total totalcount trials pulses",),
    "time": (
        "integrationtime inttime integration exposure exposuretime duration acqtime "
        "acquisitiontime countingtime measurementtime meastime dwell dwelltime gatetime livetime",
        "time",
        "second t dt",
    ),
    "intensity": ("intensity intensities relativeintensity",),
    "efficiency": ("efficiency efficiencies relativeefficiency eff",),
    "accidentals": (
        "accidental accidentalcoincidence accidentalcount acc background backgroundcount bg",
    ),
    "dark": ("dark darkcount",),
    "singles": ("single singlecount singlescount",),
    "expectation": ("expectation expectationvalue expval ev", "mean"),
    "stderr": ("stderr standarderror sem", "error err uncertainty sigma"),
    "hwp": ("hwp hwpangle halfwaveplate",),
    "qwp": ("qwp qwpangle quarterwaveplate",),
    "theta": ("theta",),
    "phi": ("phi",),
}
_TIERS = {
    name: (role, tier)
    for role, tiers in _NAMES.items()
    for tier, names in enumerate(tiers)
    for name in names.split()
}
_ARMS = {"alice": 1, "bob": 2, "charlie": 3, "a": 1, "b": 2, "c": 3, "signal": 1, "idler": 2}
_FILLERS = {"q", "qb", "qubit", "arm", "photon", "mode", "ion"}
_CLOCK_OR_COUNTER = re.compile(
    r"unnamed\d*|(shot|event|trial|sample|row|line)(id|index|idx|number|num|no)|shot|index|idx|id"
    r"|row|timestamp|stamp|date|datetime|clock|elapsed(time)?|(unix|epoch|wall|start|end)time|utc"
)
_REMARK = re.compile(r"(note|comment|remark|description)s?|column\d+")
_PER_SECOND = re.compile(r"(?i)\bhz\b|\bcps\b|/ ?s\b|per[ _]s")
_OUTCOME_PREFIX = re.compile(
    r"(?i)^(counts?|outcome|probability|prob|freq|cc|n|c|p)[ _.]?(?=[\d+(\[|-])"
)


class Meaning(NamedTuple):
    role: str  # empty for a name that only numbers a qubit, such as q0 or Alice
    tier: int
    qubit: int | None = None


def key_of(name: str) -> str:
    """Lower case, without punctuation or a unit in brackets."""
    return re.sub(r"[(\[].*|/ ?s$|[\W_]", "", name[:100].lower())


@lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning | None:
    if "(" in name and outcome_in(name):  # P(01)
        return None
    if found := _lookup(key_of(name)):
        is_rate = found[0] == "count" and _PER_SECOND.search(name)
        return Meaning("rate" if is_rate else found[0], found[1])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", name[:100]))
    words = [word for word in re.findall(r"[a-z]+|[0-9]+", spaced.lower()) if word not in _FILLERS]
    tags = [word for word in words if word.isdigit() or word in _ARMS]
    if len(tags) != 1 or is_outcome(name):
        return None
    qubit, rest = _ARMS.get(tags[0]) or int(tags[0]), "".join(w for w in words if w not in tags)
    found = _lookup(rest) if rest else ("", 0)
    return Meaning(*found, qubit) if found and found[0] in ("", *PER_QUBIT) else None


def outcome_in(name: str) -> str | None:
    """The outcome that heads a column of a wide table, such as 01 in n_01 or P(01)."""
    bare = _OUTCOME_PREFIX.sub("", name)
    return bare if is_outcome(bare) else None


def is_clock_or_counter(name: str) -> bool:
    return _CLOCK_OR_COUNTER.fullmatch(key_of(name)) is not None


def is_remark(name: str) -> bool:
    return _REMARK.fullmatch(key_of(name)) is not None


def seconds_in(name: str) -> float:
    """The unit that a time column's name gives, in seconds."""
    unit = re.search(r"[(\[_ ](ms|[uμ]s|ns|min)[)\]]?$", name.lower())
    return {"ms": 1e-3, "ns": 1e-9, "min": 60.0}.get(unit[1], 1e-6) if unit else 1.0


def _lookup(key: str) -> tuple[str, int] | None:
    found = _TIERS.get(key) or _TIERS.get(key.removesuffix("s"))
    timed = _TIERS.get(re.sub(r"(ms|us|ns|sec|seconds|min)$", "", key))
    return found or (timed if timed and timed[0] == "time" else None)
