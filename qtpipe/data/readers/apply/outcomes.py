"""Outcomes in any notation, as words of digits in the order in which their bits are counted."""

import re

import numpy as np

from qtpipe.core.basics.limits import MAX_QUBITS
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import Advice, offer, question
from qtpipe.data.readers.containers.table import Column
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.spellings import DIGITS, PREFIXED, SIGNS, named_levels, outcome_token
from qtpipe.errors import InputError, listed, quoted

_STRIPPED = offer("if they are bits that lost their leading zeros say", outcomes="bits")
_PARITIES = "if the outcomes are parities, give their means as expectation values"


def read_outcomes(column: Column, qubits: int, ledger: Ledger, tied: bool = False) -> Column:
    """Each word has `qubits` digits, unless options choose from a wider register.

    Where each bit is `tied` to its qubit, by a column of its own say, no bit order applies.
    """
    if _are_wide_bits(column.whole.texts, qubits) and ledger.use("outcomes") != "decimal":
        is_turned = not tied and ledger.use("bit_order") == "little"
        return column.merged(lambda text: text[::-1]) if is_turned else column
    layout, tokens = ledger.layout, [outcome_token(text) for text in column.whole.texts]
    signed = any("-1" in token or "+1" in token for token in tokens)
    notation = _notation(column.whole, tokens, qubits, ledger)
    # Channels and MATLAB count from 1.
    numbers = {int(token) for token in tokens if len(token) < 9 and DIGITS.fullmatch(token)}
    first = int(
        notation != "bits"
        and not layout.selects_bits
        and numbers == set(range(1, 2 ** min(qubits, MAX_QUBITS) + 1))
    )
    if first:
        ledger.conventions.append("the outcomes are numbered from 1")

    def parse(text: str) -> str | int:
        token = outcome_token(text)
        if signed and re.fullmatch(r"([+-]?1)+", token):
            token = re.sub(r"(?<![+-])1", "+", token)  # eigenvalues, whose + is often left out
        elif signed and DIGITS.fullmatch(token):
            raise InputError(f"the outcome {quoted(text)} stands among eigenvalues +1 and -1")
        if SIGNS.fullmatch(token):
            return token.translate(str.maketrans("+-", "01", "1"))
        if len(token) > 3000 or not (DIGITS.fullmatch(token) or PREFIXED.fullmatch(token)):
            raise question(
                f"the outcome {quoted(text)} is not bits, signs, or a number",
                *named_levels(column.whole.texts),
                otherwise="say what each stands for under the labels of a --layout",
            )
        if token.startswith("0x") or (token.startswith("0b") and not layout.selects_bits):
            return int(token, 0)
        return int(token) - first if notation == "decimal" or first else token.removeprefix("0b")

    words = column.parse_distinct(parse)
    width = _width(words, qubits, ledger)
    for text, word in zip(column.texts, words, strict=True):
        if isinstance(word, int) and word >> width and not layout.bits:
            cause = f"is too large for {width} qubits; if the register is wider, choose its qubits"
            raise column.fault(text, f"the outcome {quoted(text)} {cause} with --bits")
        may_be_short = (
            notation == "stripped" and DIGITS.fullmatch(outcome_token(text)) and not signed
        )
        if isinstance(word, str) and (
            len(word) > width or (len(word) < width and not may_be_short)
        ):
            cause = f"the outcome {quoted(text)} has length {len(word)}, for {width} qubits"
            if len(word) > width:
                remedy = "choose the qubits with --bits, and keep some shots with --postselect"
                raise column.fault(text, f"{cause}; {remedy}")
            if signed or not DIGITS.fullmatch(outcome_token(text)):
                raise column.fault(text, f"{cause}; {_PARITIES}")
            raise column.fault(text, Advice(cause, _STRIPPED))
    turn = -1 if width > 1 and not tied and ledger.use("bit_order") == "little" else 1
    texts = [f"{x:b}"[-width:] if isinstance(x, int) else x for x in words]
    return Column(column.codes, [x.zfill(width)[::turn] for x in texts], column.place).merged()


def plainly_leak(column: Column, qubits: int, ledger: Ledger) -> bool:
    """Whether the file's outcomes have the level 2, in words that can be nothing but levels."""
    layout, texts = ledger.layout, column.whole.texts
    if layout.outcomes == "decimal" or not any("2" in text for text in texts):
        return False
    words = {outcome_token(text) for text in texts}
    width = len(min(words))
    if {*"".join(words)} != {*"012"} or {*map(len, words)} != {width}:
        return False
    if width == 1:  # with a choice of bits, it may be the number of a wider register's outcome
        return qubits == 1 and not (layout.bits or layout.postselect)
    # Decimal numbers have no leading zero, or if they are padded, stay within the register.
    are_words = min(words)[0] == "0" and max(words) > str(2**width).zfill(width)
    return are_words and (width == qubits or layout.selects_bits)


def _are_wide_bits(texts: list[str], qubits: int) -> bool:
    """Whether these are plain bit strings of a wide register, too many to parse one by one."""
    is_even = qubits > MAX_QUBITS and {*map(len, texts)} == {qubits}
    return is_even and not "".join(texts).encode().translate(None, b"01")


def read_measured_bits(column: Column, measured: Array, ledger: Ledger) -> Column | None:
    """Outcomes that omit the qubits set to I, padded with 0; None if they are not of that kind."""
    lengths = column.spread([len(text.replace(" ", "")) for text in column.texts])
    if measured.all() or (lengths != measured.sum(axis=1)).any():
        return None
    digits = np.zeros(measured.shape, np.uint8)
    for length in np.unique(lengths).tolist():
        part = column.take(np.flatnonzero(lengths == length)).merged()
        words = read_outcomes(part, length, ledger)
        digits[measured & (lengths == length)[:, None]] = digits_of(words)[words.codes].ravel()
    return Column.of([row.tobytes().decode() for row in digits + 48], column.place)


def digits_of(words: Column) -> Array:
    """The digits of each distinct word, as numbers: (distinct words, bits)."""
    return np.frombuffer("".join(words.texts).encode(), np.uint8).reshape(len(words.texts), -1) - 48


def _width(words: list[str | int], qubits: int, ledger: Ledger) -> int:
    layout, numbers = ledger.layout, [word for word in words if isinstance(word, int)]
    if not layout.selects_bits or (numbers and not layout.bits and not layout.postselect):
        return qubits
    if not numbers:
        return max(len(str(word)) for word in words)
    needed = max([*layout.bits, *layout.postselect]) + 1
    if layout.bits and layout.bit_order == "little":
        return needed if qubits == len(layout.bits) else max(needed, qubits)
    if layout.bits and needed <= qubits and not max(numbers) >> qubits:
        return qubits
    raise InputError(
        "the outcomes are numbers, which have no leftmost bit; name the qubits with --bits, "
        "counted from the right with --bit-order little"
    )


def _notation(column: Column, tokens: list[str], qubits: int, ledger: Ledger) -> str:
    """What digits are: `bits`, `decimal`, or `stripped` for bits without their leading zeros."""
    layout, digits = ledger.layout, [token for token in tokens if DIGITS.fullmatch(token)]
    if digits and (choice := ledger.use("outcomes")) != "auto":
        ledger.conventions.append(f"the outcomes are {choice}, as --outcomes says")
        return "stripped" if choice == "bits" else "decimal"
    if not digits or any(len(token) > 1 and token[0] == "0" for token in digits):
        return "bits"
    binary = [token for token in digits if not token.strip("01") and len(token) <= qubits]
    small = [token for token in digits if len(token) < 9 and int(token) < 2**qubits]
    if len(small) > len(binary) and not layout.drop_leakage:
        return "decimal"
    if layout.selects_bits:
        return "bits"
    if len(binary) == len(small) == len(digits) and any(len(token) > 1 for token in digits):
        text = next(text for text in column.texts if len(outcome_token(text)) > 1)
        cause = f"the outcome {quoted(text)} may be bits without their leading zeros, or a number"
        as_number = offer("if it is a decimal number say", outcomes="decimal")
        raise column.fault(text, Advice(cause, _STRIPPED, as_number))
    if max(map(len, digits)) < qubits and len(digits) == len(tokens) == len(binary) > 1:
        cause = f"the outcomes {listed(column.texts)} are too short for {qubits} qubits"
        raise column.fault(column.texts[0], Advice(cause, _STRIPPED, otherwise=_PARITIES))
    return "stripped"
