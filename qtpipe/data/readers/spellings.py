"""How settings, outcomes and inputs are spelt."""

import re
from collections.abc import Collection
from itertools import chain

from qtpipe.data.readers.advice import Offer, offer
from qtpipe.errors import InputError, listed, quoted

PAULI_LETTERS, POLARISATIONS = "XYZI", "HVDARL"
_ANGLE = r"[-+M]?(?:[0-9]{2,3}|[0-9]?\*?(?:PI|Π)(?:/[1-9])?)"
PULSE = re.compile(rf"[-+M]?R?[XY](?:/2|\({_ANGLE}\)|{_ANGLE})")
SIGNS, DIGITS = re.compile(r"([+-]1?)+"), re.compile(r"[0-9]+")
SIGNED = re.compile(r"([+-]?[XYZ])+")  # -X is X with its outcomes swapped
AXIS_AND_SIGN = r"[XYZ][-+PM]|[-+][XYZ]"  # an eigenstate, such as Z+, Zp or +Z
PREFIXED = re.compile(r"0x[0-9a-f]+|0b[01]+")
_SEPARATORS = re.compile(r"[\s,_'|<>⟨⟩〈〉⊗()\[\]]")
_FLOAT = re.compile(r"(?<![\d.])\d(\.\d+)?[eE][+-]\d\d?\b|(?<![\d.])(0|[1-9]\d*)\.0+(?![\deE])")
_SIGNS = {"zero": "0", "one": "1", "plus": "+", "minus": "-"}
_SPELT_OUT = re.compile(rf"(?i)\b({'|'.join(_SIGNS)})((?<=us) ?i)?\b")
_INDEXED = re.compile(r"([IXYZ])[_(\[]?Q?([0-9]{1,4})[)\]]?[\s*,@⊗]*")


def letters_of(text: str) -> str:
    bare = text.replace(" ", "")  # the usual case, and long for a wide register
    return (bare if bare.isalpha() else _SEPARATORS.sub("", text).replace("/", "")).upper()


def is_spelt_with(text: str, alphabet: str) -> bool:
    letters = letters_of(text)
    return bool(letters) and not letters.strip(alphabet)


def indexed_paulis(text: str) -> dict[int, str] | None:
    """{qubit: letter} for a setting such as 'X0 Y1'."""
    bare = text.upper()[:500]
    terms = _INDEXED.findall(bare)
    found = {int(qubit): letter for letter, qubit in terms}
    return found if terms and len(found) == len(terms) and not _INDEXED.sub("", bare) else None


def is_setting(text: str) -> bool:
    """Whether a cell reads as a Pauli setting, a product of polarisations, or pulses."""
    if len(text) > 500 or not text or text[0].isdigit():
        return False
    if any(is_spelt_with(text, alphabet) for alphabet in (PAULI_LETTERS, POLARISATIONS)):
        return True
    if SIGNED.fullmatch(letters_of(text)):
        return True
    return bool(indexed_paulis(text)) or is_spelt_with(PULSE.sub("I", text.upper()), "I")


def are_settings(texts: list[str]) -> bool:
    return 2 * sum(map(is_setting, texts[:200])) > len(texts[:200])


def qubits_in(setting: str) -> int:
    terms = indexed_paulis(setting)
    return len(
        terms or letters_of(PULSE.sub("I", setting.upper())).replace("+", "").replace("-", "")
    )


def split_named(text: str, named: Collection[str], what: str) -> list[str]:
    """A setting or an input, as the labels that the layout has defined for single qubits."""
    for words in ([text], text.replace(",", " ").split(), list(text)):
        if words and all(word in named for word in words):
            return words
    kind = "bases" if what == "setting" else "inputs"
    raise InputError(
        f"the {what} {quoted(text)} is not made of the {kind} {listed(list(named))}; a layout's "
        f"'{kind}' must define every label"
    )


def input_words(text: str) -> list[list[str]]:
    """An input's word for each qubit, under each notation; none where that does not apply."""
    # A space ends a word, so that a column for each qubit cannot turn + and i into +i.
    pieces = re.sub(r"[\s,;_'|<>⟨⟩⊗\[\]]+", " ", text[:200].replace("−", "-"))
    pieces = _SPELT_OUT.sub(lambda x: _SIGNS[x[1].lower()] + ("i" if x[2] else ""), pieces)
    bare = re.sub("[()]", " ", pieces)
    found = []
    for pattern, spelt in (
        (r"[01+\-ij]", bare),
        (r"[+-]i|[01+-]", bare),
        (AXIS_AND_SIGN, bare.upper()),
        (f"[{POLARISATIONS}]", bare.upper()),
        (rf"{PULSE.pattern}|I", re.sub(r"\bID\b", "I", pieces.upper())),
    ):
        words = re.findall(pattern, spelt)
        found.append(words if "".join(words) == spelt.replace(" ", "") else [])
    return found


def are_inputs(texts: list[str]) -> bool:
    return bool(texts) and all(any(input_words(text)) for text in texts[:200])


def outcome_token(text: str) -> str:
    if not text.strip("01 "):  # the usual case
        return text.replace(" ", "")
    # A spreadsheet may have turned 10 into 10.0, and np.savetxt into 1.000e+01.
    whole = _FLOAT.sub(lambda found: f"{float(found[0]):.17g}", text) if "x" not in text else text
    token = _SEPARATORS.sub("", whole).lower().removesuffix(".0")
    return token.replace("true", "1").replace("false", "0")


def is_outcome(text: str) -> bool:
    token = outcome_token(text)
    return any(pattern.fullmatch(token) for pattern in (DIGITS, SIGNS, PREFIXED))


def are_bits(texts: list[str]) -> bool:
    """Whether each cell is the result of one qubit."""
    return len(texts) < 7 and set(map(outcome_token, texts)) <= {"0", "1", "-1", "+1", "+", "-"}


def named_levels(texts: list[str]) -> list[Offer]:
    """For outcomes that are spelt with two words or letters, such as g and e: either may be 0."""
    for parts in ([x.split() for x in texts], [[*x] for x in texts]):
        if len(levels := [*dict.fromkeys(chain(*parts))]) == 2:
            return [
                offer(f"if {quoted(zero)} is outcome 0 say", labels={"outcome": {zero: 0, one: 1}})
                for zero, one in (levels, levels[::-1])
            ]
    return []
