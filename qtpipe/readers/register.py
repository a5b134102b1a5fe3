"""Choosing the qubits from a wider register, post-selecting on other bits, and dropping leakage."""

import re
from dataclasses import dataclass

import numpy as np

from qtpipe.errors import InputError
from qtpipe.linalg import Array
from qtpipe.readers.column import Column, quoted
from qtpipe.readers.labels import outcome_token
from qtpipe.readers.layout import Layout


@dataclass
class Register:
    """`outcomes` has the chosen bits alone, in the order of the setting's letters."""

    outcomes: Column
    bits: list[int]
    width: int
    leaked: Array
    rejected: Array


def choose_bits(column: Column, layout: Layout) -> Register:
    """Bits are counted from 0: from the left, or from the right if the bit order is little."""
    needed = max([*layout.bits, *layout.postselect], default=0) + 1

    def digits(text: str) -> str:
        token = outcome_token(text)
        if re.fullmatch(r"0x[0-9a-f]+", token) or (
            layout.outcomes == "decimal" and token.isdecimal()
        ):
            if layout.bit_order != "little" or not layout.bits or len(token) > 3000:
                raise InputError(
                    f"the outcome {quoted(text)} is a number, which has no leftmost bit; name the "
                    "qubits with --bits, counted from the right with --bit-order little"
                )
            return f"{int(token, 16 if 'x' in token else 10):0{needed}b}"[-needed:]
        token = token.removeprefix("0b")
        if not re.fullmatch(r"[0-9]+", token):
            raise InputError(f"the outcome {quoted(text)} is not a string of bits")
        return token

    words = column.parse_distinct(digits)
    width = max(map(len, words))
    for text, word in zip(column.texts, words, strict=True):
        if len(word) < width and layout.outcomes != "bits":
            raise column.fault(
                text,
                f"the outcome {quoted(text)} has {len(word)} bits, and others have {width}; if it "
                "lost its leading zeros, say so with --outcomes bits",
            )
    if needed > width:
        raise InputError(f"there is no bit {needed - 1}: the outcomes have bits 0 to {width - 1}")
    if both := set(layout.bits) & set(layout.postselect):
        raise InputError(f"bit {min(both)} is given to both --bits and --postselect")
    bits = layout.bits or [bit for bit in range(width) if bit not in layout.postselect]
    if not bits:
        raise InputError("--postselect leaves no qubit")
    words = [word.zfill(width)[:: -1 if layout.bit_order == "little" else 1] for word in words]
    chosen = ["".join(word[bit] for bit in bits) for word in words]
    leaked = [layout.drop_leakage and bool(word.strip("01")) for word in chosen]
    rejected = [any(word[bit] != x for bit, x in layout.postselect.items()) for word in words]
    dropped = np.logical_or(leaked, rejected)
    texts = ["0" * len(bits) if gone else word for word, gone in zip(chosen, dropped, strict=True)]
    outcomes = Column(column.codes, texts, column.place).merged()
    return Register(outcomes, bits, width, column.spread(leaked), column.spread(rejected))
