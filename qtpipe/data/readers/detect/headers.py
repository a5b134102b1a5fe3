"""Every word of a column's name: its role, its qubit, its unit, and what is left."""

import re
from functools import lru_cache

from qtpipe.data.readers.containers.table import Heading
from qtpipe.data.readers.layout.roles import PER_QUBIT, UNIT_KINDS
from qtpipe.data.readers.spellings import is_outcome
from qtpipe.data.readers.units import HERTZ, SHARE, Unit, unit_of

# For each role, tiers of names. A name counts only if none from an earlier tier is present.
_NAMES = {
    "setting": (
        "setting basis bases pauli paulistring paulibasis paulisetting measurementbasis "
        "measurementsetting measbasis projector projection polarization polarisation "
        "prerotation tomorotation",
        "measurement operator observable axis axes analyzer analyser pol rotation pulse",
        "label",
    ),
    "prepared": ("prepared preparedstate preparation", "input", "prep prepare"),
    "outcome": (
        "outcome bitstring bit measurementoutcome outcomebit",
        "result state readout out res",
        "eigenvalue",
    ),
    "count": (
        "coincidence coincidencecount cc coinc coinccount twofold",
        "count occurrence numcount ncount numberofcount",
        "n hit event click number num tally value histogram hist",
    ),
    "frequency": (
        "frequency frequencies freq probability probabilities prob population proportion",
        "p fraction percent percentage",
    ),
    "rate": ("rate countrate coincidencerate ccrate cps",),
    "shots": ("shots nshots numshots numberofshots totalshots total totalcount trials pulses",),
    "time": (
        "integrationtime inttime integration exposure exposuretime duration acqtime "
        "acquisitiontime countingtime measurementtime meastime dwell dwelltime gatetime livetime",
        "time",
        "second t dt",
        "acquisition acq counttime tint tacq",
    ),
    "intensity": ("intensity intensities relativeintensity",),
    "efficiency": ("efficiency efficiencies relativeefficiency eff",),
    "accidentals": (
        "accidental accidentalcoincidence accidentalcount acc background backgroundcount bg",
        "bkg bkgd accid",
    ),
    "dark": ("dark darkcount",),
    "singles": ("single singlecount singlescount",),
    "expectation": ("expectation expectationvalue expval ev", "mean"),
    "stderr": ("stderr standarderror sem", "error err uncertainty sigma"),
    "hwp": ("hwp hwpangle halfwaveplate",),
    "qwp": ("qwp qwpangle quarterwaveplate",),
    "theta": ("theta",),
    "phi": ("phi",),
    "qubit": ("qubit q qubitindex qubitid physicalqubit ion atom",),  # for calibrations only
}
_TIERS = {
    name: (role, tier)
    for role, tiers in _NAMES.items()
    for tier, names in enumerate(tiers)
    for name in names.split()
}
INDIRECT = 4  # added to the tier of a name that is known only without some of its words
_ARMS = {"alice": 1, "bob": 2, "charlie": 3, "a": 1, "b": 2, "c": 3, "signal": 1, "idler": 2}
_ARMS |= {"s": 1, "i": 2}
_QUBIT_WORDS = {"q", "qb", "qubit", "arm", "photon", "mode", "ion"}
# These add nothing to a role, but a name without them is preferred.
_FILLERS = {"raw", "measured", "measurement", "meas", "detector", "of", "per", "each", "rate"}
_FILLERS |= {"setting", "projector", "row", "angle", "relative", "heralded", "threefold"}
PROCESSED = re.compile(
    r"(?i)(?<!un)(?<!not )(subtracted|corrected|mitigated|normali[sz]ed|\bnet\b)"
)
TOTAL = re.compile(r"(?i)\W*(\w*=)?(all|totals?|sum|grand.?total)\W*([(;].*)?")
CALIBRATION = re.compile(
    r"(?i)(?:[a-z]+[ _])?(?<![a-z])(cal|calib[a-z]*|readout|confusion|assignment|spam)"
    r"(?![a-z])[ _a-z]*"
)
_NO_SCALE = re.compile(r"(?i)^a\.? ?u\b|^arb|\bper\b|^\w*/[a-z]{2}")
_PREFIXES = "counts?|outcome|probability|prob|freq|cc|n|c|p"
_OUTCOME_PREFIX = re.compile(rf"(?i)^({_PREFIXES})[ _.]?(?=[\d+(\[|-])")
_SIGN_IN_WORDS = re.compile(rf"(?i)({_PREFIXES})[ _.]?(plus|minus)")
_KIND = "(state|basis|label|pulse|rho|psi|pol[a-z]*)s?"
_INPUTS, _SETTINGS = (
    re.compile(rf"({_KIND} )?({words})( ?{_KIND})?( q)?( \d+)?")
    for words in (
        "in|init(ial)?|inputs?|prep[a-z]*|sent",
        "out|output|meas[a-z]*|proj[a-z]*|analy[a-z]*",
    )
)


@lru_cache(maxsize=2**15)
def heading_of(name: str, stated_role: str | None = None) -> Heading:
    """`stated_role` is the one that a layout gives the column.

    >>> found = heading_of("Singles rate B [kHz] (smoothed)")
    >>> found.role, found.qubit, found.unit.size, found.words
    ('singles', 2, 1000.0, ('smoothed',))
    """
    # Remove the suffixes that we added to tell equal headings, or the columns of an array, apart.
    suffix = r" \(column \d+\)$|\.\d+$" if stated_role in UNIT_KINDS else r" \(column \d+\)$"
    text = re.sub(suffix, "", name[:100])
    stem, *notes = (x.strip() for x in re.split(r"[()\[\]{}]|(?<=[a-z]),", text))
    role, tier, qubit, unit = _read_stem(stem, stated_role)
    label = re.sub(r"\s*[(\[]([^\d()]*)[)\]]$", lambda x: "" if unit_of(x[1]) else x[0], name)
    signed = _SIGN_IN_WORDS.fullmatch(label)
    bare = "+-"[signed[2].lower() == "minus"] if signed else _OUTCOME_PREFIX.sub("", label)
    outcome = bare if is_outcome(bare) else None
    if outcome is not None:
        notes = re.findall(r"[^\s()\[\]]+", name[len(label) :])
        if role != "outcome" or "(" in name:  # outcome0 may also be the bit of qubit 0
            role, qubit, unit = None, None, None
    used_as, words = stated_role or role or "", PROCESSED.findall(stem.replace("_", " "))
    # The layout gave this column its role. A "per pulse" in its name is still unexplained.
    if role is None and not unit:
        words += re.findall(r"\bper \w+", " ".join(_words(stem)))
    unknown = []
    for note in filter(None, notes):
        tagged = _read_words(_words(note))
        if tagged and tagged[2] is not None and qubit is None and (used_as or note != "s"):
            role, qubit = "" if role == "qubit" else role, tagged[2]  # as in q(0)
        elif re.fullmatch(r"\d+, ?\d+", note):  # a place on a chip, as in q(5, 3)
            role = None if role == "qubit" else role
        elif found := _unit_for(used_as, note):
            unit = found
        elif not all(x in _FILLERS or _lookup(x)[0] == used_as for x in _words(note)):
            unknown.append(note)
    # One word in brackets is the unit, if the role needs one and has no other.
    is_rate = used_as == "rate" or (
        "rate" in _words(stem) and "rate" in UNIT_KINDS.get(used_as, ())
    )
    needs_unit = not unit and (is_rate or "number" not in UNIT_KINDS.get(used_as, ["number"]))
    odd = [x for x in unknown if _NO_SCALE.search(x) or (needs_unit and " " not in x)]
    if is_rate and not unit:
        unit = HERTZ
    elif used_as == "frequency" and not unit and not stem.lower().startswith("freq"):
        unit = SHARE  # a "frequency" may also be a count, as in statistics
    odd_unit = odd[0] if odd and used_as in UNIT_KINDS else None
    words += [note for note in unknown if note != odd_unit]
    return Heading(name, role, tier, qubit, outcome, unit, odd_unit, tuple(words))


def with_outcome_spelt(name: str, labels: dict[str, str]) -> str:
    """A heading such as P_ge as P_01, if the layout's labels cover its letters."""
    letters = "".join(re.escape(x) for x in labels if len(x) == 1 and not is_outcome(x))
    found = letters and re.fullmatch(rf"((?i:{_PREFIXES})?[ _(|]*)([{letters}]+)(\W.*)?", name)
    return (
        f"{found[1]}{''.join(map(labels.__getitem__, found[2]))}{found[3] or ''}" if found else name
    )


def names_inputs(name: str) -> bool:
    """Whether a heading, such as 'in' or 'prep 1', could name the inputs of a process."""
    return heading_of(name).role == "prepared" or bool(_INPUTS.fullmatch(" ".join(_words(name))))


def names_settings(name: str) -> bool:
    return heading_of(name).role == "setting" or bool(_SETTINGS.fullmatch(" ".join(_words(name))))


def roles_mentioned(name: str) -> set[str]:
    """The roles of single words in a name that has no role as a whole, such as time_total."""
    return {_lookup(word)[0] for word in _words(name[:100]) if word[1:]}


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=time)(?=[mun]s$|sec|min$))", " ", text)
    return re.findall(r"[^\W\d_]+|[0-9]+|[%°/]", spaced.lower())


def _read_stem(stem: str, stated: str | None) -> tuple[str | None, int, int | None, Unit | None]:
    """The longest run of words that names a role, if the rest of them are its unit."""
    words = _words(stem)
    for cut in range(len(words), 0, -1):
        head, tail = [x for x in words[:cut] if x != "in"], "".join(words[cut:])
        found = None if "/" in head[:-1] else _read_words([x for x in head if x not in "/"])
        if found and not tail:  # the name may itself be a unit, as cps and percent are
            unit = _unit_for(stated or found[0], "".join(head))
            return *found, unit if unit and unit.kind != "number" else None
        if found and not tail.isdigit() and (unit := _unit_for(stated or found[0], tail)):
            return *found, unit
    # A name that we do not know may still end in a unit, as gate_ms does.
    tails = ("".join(words[cut:]) for cut in range(len(words)))
    units = (_unit_for(stated or "", x) for x in tails if x[1:] or x in "s%°")
    number = re.search(r"(?i)[_ ]q(?:ubit)?_?(\d{1,4})$", stem)
    unit = next((x for x in units if x and x.kind != "number"), None)
    return None, 0, int(number[1]) if number else None, unit


def _read_words(words: list[str]) -> tuple[str, int, int | None] | None:
    if (found := _lookup("".join(words)))[0]:
        return *found, None
    tags = [word for word in words if word.isdecimal() or word in _ARMS]
    qubit = _ARMS.get(tags[0]) or int(tags[0]) if len(tags) == 1 else None
    spare = _QUBIT_WORDS if tags else {"photon"}
    rest = [word for word in words if word not in tags and word not in spare]
    if qubit is not None and set(rest) <= {"meas", "measured"}:
        return "", 0, qubit
    for penalty, dropped in ((0 if tags else INDIRECT, ()), (INDIRECT, _FILLERS)):
        role, tier = _lookup("".join(word for word in rest if word not in dropped))
        # A vague word, as in 'photon number' or 'error rate', needs to stand alone.
        is_vague = penalty and (tier > 1 or role == "stderr")
        if role and not is_vague and (not tags or (qubit is not None and role in PER_QUBIT)):
            return role, tier + penalty, qubit
    return None


def _lookup(key: str) -> tuple[str, int]:
    return _TIERS.get(key) or _TIERS.get(key.removesuffix("s")) or ("", 0)


def _unit_for(role: str, text: str) -> Unit | None:
    unit, kinds = unit_of(text), UNIT_KINDS.get(role, () if role else ("time", "angle", "share"))
    if unit and unit.period and unit.kind == "time" and "rate" in kinds:  # counts (10 s)
        return Unit("rate", 1 / unit.size, unit.period)
    return unit if unit and unit.kind in kinds else None
