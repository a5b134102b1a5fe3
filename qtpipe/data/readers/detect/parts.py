"""The parts of labels such as 'prep_0_meas_X' or 'XX_00', and what each could be."""

import re
from typing import NamedTuple

from qtpipe.data.readers.containers.table import LEVELS
from qtpipe.data.readers.detect.headers import names_inputs
from qtpipe.data.readers.spellings import are_inputs, is_outcome, is_setting

# Punctuation, and the gaps in measX, q1X and X0.
_BREAK = re.compile(
    r"[\s_,;:=/|\\()\[\]'\"<>⟩]+|(?<=[a-z]{2})(?=[A-Z\d+-])"
    r"|(?<=q\d)(?=[XYZ])|(?<=^[XYZ])(?=[01+-]$)"
)
# A dash that is surely no sign, as it joins two words.
_DASH = re.compile(r"-(?=[a-z]{2})")
MOST_LABELS = 20_000


class Part(NamedTuple):
    name: str  # the word that all the labels have in front of it, if any
    texts: list[str]  # for each label

    @property
    def is_named_input(self) -> bool:
        """Whether its name marks it as an input. In prep0_X that holds for the 0, and not the X."""
        return names_inputs(self.name) and bool("".join(self.texts).strip("XYZ"))

    @property
    def holds_settings(self) -> bool:
        return all(map(is_setting, self.texts)) and not self.is_named_input

    @property
    def holds_inputs(self) -> bool:
        return self.is_named_input or (are_inputs(self.texts) and not self.holds_outcomes)

    @property
    def holds_outcomes(self) -> bool:
        return all(map(is_outcome, self.texts)) and not self.is_named_input


def parts_of(labels: list[str]) -> tuple[list[Part], list[str]]:
    """The parts that vary, and the words that all the labels share.

    >>> parts_of(["prep_0_meas_X", "prep_plus_i_meas_Y"])[0]
    [Part(name='prep', texts=['0', 'plusi']), Part(name='meas', texts=['X', 'Y'])]
    """
    if all(levels := [LEVELS.findall(label) for label in labels]):
        parts = [Part(x[0][0], [text for _, text in x]) for x in zip(*levels, strict=False)]
    else:
        rows = list(map(words_of, _without_dashes(labels)))
        names = [x for x in dict.fromkeys(rows[0]) if x[0].isalpha() and not is_setting(x)]
        parts, name = [], ""
        for following in [*(x for x in names if all(x in row for row in rows)), ""]:
            ends = [row.index(following) if following in row else len(row) for row in rows]
            pieces = [row[:end] for row, end in zip(rows, ends, strict=True)]
            rows = [row[end + 1 :] for row, end in zip(rows, ends, strict=True)]
            if len(set(map(len, pieces))) > 1:
                pieces = [[" ".join(piece)] for piece in pieces]
            parts += [Part(name, [*texts]) for texts in zip(*pieces, strict=True)]
            parts.append(Part("", [name := following] * len(labels)))
    varies = [len(set(x.texts)) > 1 or x.texts[0] in ("X", "Y", "Z") for x in parts]
    shared = [x.texts[0] for x, own in zip(parts, varies, strict=True) if x.texts[0] and not own]
    return [x for x, own in zip(parts, varies, strict=True) if own], shared


def are_packed(labels: list[str], is_process: bool) -> bool:
    """Whether these differ in a setting, or in an input."""
    parts = parts_of(labels)[0] if 1 < len(labels) <= MOST_LABELS else []
    return any(x.holds_settings or (is_process and x.holds_inputs) for x in parts)


def words_of(label: str) -> list[str]:
    label = re.sub(r"(?i)(plus|minus)[_ ]i(?![a-z])", r"\1i", label)
    return [word for word in _BREAK.split(label) if word]


def _without_dashes(labels: list[str]) -> list[str]:
    """A dash that all the labels have joins words, as in prep-0. Any other is a sign."""
    for word in re.findall(r"\w\w+-", labels[0]):
        if all(word in label for label in labels):
            labels = [label.replace(word, f"{word[:-1]} ", 1) for label in labels]
    labels = [_DASH.sub(" ", label) for label in labels]
    are_joints = len({label.count("-") for label in labels}) == 1 and "+" not in "".join(labels)
    return [label.replace("-", " ") for label in labels] if are_joints else labels
