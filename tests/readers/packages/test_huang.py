"""The text format of Huang's shadows."""

import pytest

from qtpipe import InputError
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.packages import huang

TEXT = "2\nZ -1 Y 1 \r\n\nX +1\tX -1\nY 1 Z 1\n"


def test_each_line_is_a_shot():
    table = huang.from_text(TEXT, ledger := Ledger(Layout()))
    shots = [[column.text(row) for column in table.columns.values()] for row in range(len(table))]
    assert shots == [["ZY", "10"], ["XX", "01"], ["YZ", "00"]]
    assert huang.is_shadow(TEXT) and ledger.randomised


@pytest.mark.parametrize(
    "line", ["X 1", "X 1 Y", "X 1 Y 0", "X 1 I 1", "X 1 Y 1 Z 1", "X 1 1 Y", "X 1 Y -", "X 1 Y -11"]
)
def test_a_damaged_line_is_named(line):
    for text, number in ((TEXT + line, 6), (TEXT.replace("\n", f"\n{line}\n", 1), 2)):
        assert huang.is_shadow(text)
        with pytest.raises(InputError, match=f"line {number}: .* each of 2 qubits"):
            huang.from_text(text, Ledger(Layout()))


@pytest.mark.parametrize("text", ["2\n", "X 1\nY 1\n", "1\nX 1 99\nY 50 50\n", "2\n2 X 0 Y 1\n"])
def test_other_text_is_no_shadow(text):
    assert not huang.is_shadow(text)
