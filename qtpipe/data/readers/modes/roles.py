"""Which column of a mode's file is which, from its name or from the layout."""

import re
from collections.abc import Iterable

from qtpipe.data.readers.advice import offer, question
from qtpipe.data.readers.containers.table import without_unit
from qtpipe.data.readers.layout.roles import MODE_ROLES
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.units import Unit, unit_of
from qtpipe.errors import InputError, listed, quoted

# The letters x, y, p and q get their roles from their company, in `roles_of`.
_NAMES = {
    "phase": r"(lo )?(phase|theta|θ|phi|φ|ϕ|angle)s?( lo)?",
    "quadrature": r"quad(rature)?s?|x (theta|θ)|voltages?|samples?",
    "re": r"(AMPLITUDE )?re(al)?|re(al)? ?AMPLITUDE|AMPLITUDE r|i",
    "im": r"(AMPLITUDE )?im(ag|aginary)?|im(ag)? ?AMPLITUDE|AMPLITUDE i",
    "alpha": r"AMPLITUDE|amplitudes?|radius",
    "even": r"((n|p|counts?) ?)?even( counts?)?",
    "odd": r"((n|p|counts?) ?)?odd( counts?)?",
    "parity": r"(mean )?parit(y|ies)",
    "wigner": r"w|wigner( function)?( AMPLITUDE)?|w AMPLITUDE",
    "count": r"counts?|hist(ogram)?",
    "shots": r"(n|num)? ?(shots|reps|repetitions|averages)",
    "stderr": r"std ?err|err(or)?s?|sigma",
    **{letter: rf"{letter}(s|vec|vector)?" for letter in "xypq"},
}
_PATTERNS = {
    role: re.compile(text.replace("AMPLITUDE", "(?:alphas?|betas?|α|β|displacements?)"))
    for role, text in _NAMES.items()
}
_FILLERS = {"data", "values", "value", "vector", "vec", "axis", "array", "grid", "list"}
_FILLERS |= {"bin", "bins", "edges", "centre", "centres", "center", "centers"}
_PAIRS = (("re", "q"), ("x", "p"), ("q", "p"), ("x", "y"))
EXPECTED = "phase and quadrature; re and im; or re and im with even and odd, parity or wigner"


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+|°", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def angle_unit(name: str) -> Unit | None:
    """As in 'phase (deg)' or 'phase_rad'."""
    unit = unit_of(words[-1]) if (words := _words(name)[1:]) else None
    return unit if unit and unit.kind == "angle" else None


def role_of(name: str) -> str | None:
    last = name.rpartition("/")[2]
    words, bare = _words(last), _words(re.sub(r"[(\[].*|[ _][mnuμµ]?V$", "", last))
    for kept in (words, bare, words[:-1] if angle_unit(last) else []):
        text = " ".join(x for x in kept if x not in _FILLERS)
        if role := next((k for k, x in _PATTERNS.items() if x.fullmatch(text)), None):
            return role
    return None


def roles_of(names: Iterable[str], ledger: Ledger) -> dict[str, str]:
    """The name that has each role."""
    names, stated = [*names], {}
    for role, (given, *_) in ledger.use("columns").items():
        if role not in MODE_ROLES:
            raise InputError(f"a mode has no role {quoted(role)}, only {', '.join(MODE_ROLES)}")
        stated[role] = find(given, names)
    apart = {*stated.values(), *named_by(ledger, "ignore", names), *named_by(ledger, "by", names)}
    found: dict[str, str] = {}
    for name in (x for x in names if x not in apart):
        if (role := role_of(name)) in found:
            raise question(
                f"{quoted(found[role])} and {quoted(name)} could each be the {role}",
                *(offer(f"to leave out {quoted(x)} say", ignore=[x]) for x in (name, found[role])),
            )
        found |= {role: name} if role else {}
    found |= stated
    for first, second in _PAIRS:
        if {first, second} <= found.keys() and "im" not in found:
            found["re"], found["im"] = found.pop(first), found.pop(second)
    for letter in "xq":
        if letter in found and not found.keys() & {"quadrature", "re", "im"}:
            found["quadrature"] = found.pop(letter)
    return {role: name for role, name in found.items() if role in MODE_ROLES}


def find(reference: str, names: list[str]) -> str:
    """By its name, in any letter case and with or without its unit, or by its position."""
    for is_meant in (
        lambda x: x == reference,
        lambda x: reference.casefold() in (x.casefold(), without_unit(x), x.rpartition("/")[2]),
        lambda x: reference == str(names.index(x)),
    ):
        if found := next(filter(is_meant, names), None):
            return found
    raise InputError(f"there is no column {quoted(reference)}, only {listed(names, 20)}")


def named_by(ledger: Ledger, key: str, names: list[str]) -> list[str]:
    """The columns under `ignore` or `by`."""
    given = [x for x in ledger.use(key) if x != "file" or x in names]
    ledger.claimed |= {f"{key} {x}" for x in given}
    return [find(x, names) for x in given]
