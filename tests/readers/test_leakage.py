"""A process's outcomes that plainly hold the level 2 need no flag, and doubtful ones do."""

from itertools import product

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from qtpipe import InputError, read_counts

pytestmark = pytest.mark.filterwarnings("ignore::qtpipe.TomographyWarning")


def frame(outcomes, qubits):
    inputs, settings = (map("".join, product(x, repeat=qubits)) for x in ("01+i", "XYZ"))
    rows = pd.DataFrame(
        product(inputs, settings, outcomes.split()), columns=["prepared", "setting", "outcome"]
    )
    return rows.assign(count=100 + rows.index % 7)


@pytest.mark.parametrize(
    ("outcomes", "qubits", "keys"),
    [
        ("0 1 2", 1, {}),
        ("0 1 2", 1, {"lossy": True}),
        ("00 01 10 11 02 20 12", 2, {}),
        ("00 01 10 11 02 20 12", 1, {"bits": [1]}),
    ],
)
@pytest.mark.parametrize("is_wide", [False, True])
def test_plain_leakage_is_read_as_with_the_flag(outcomes, qubits, keys, is_wide):
    rows = frame(outcomes, qubits)
    if is_wide:
        rows = rows.pivot_table("count", ["prepared", "setting"], "outcome").reset_index()
    found, asked = (read_counts(rows, process=True, drop_leakage=x, **keys) for x in (False, True))
    assert_array_equal(found.table, asked.table)
    assert found.account.selection.totals == asked.account.selection.totals
    assert found.account.warnings == asked.account.warnings
    assert found.account.notes == [
        "a 2 in an outcome was read as leakage to a third level",
        *asked.account.notes,
    ]


@pytest.mark.parametrize(
    ("outcomes", "qubits"),
    [("0 2", 1), ("0 1 2 3", 1), ("00 01 02", 2), ("00 01 02 03", 2), ("0 1 2 10 11 20", 2)],
)
def test_doubtful_digits_are_asked_about(outcomes, qubits):
    with pytest.raises(InputError, match="not a string of bits"):
        read_counts(frame(outcomes, qubits), process=True)


@pytest.mark.parametrize(("outcomes", "qubits"), [("1 2", 1), ("0 1 2", 2)])
def test_numbers_stay_numbers(outcomes, qubits):
    assert read_counts(frame(outcomes, qubits), process=True).account.selection is None


def test_a_state_is_asked_about():
    with pytest.raises(InputError, match="--drop-leakage"):
        read_counts(frame("0 1 2", 1).query("prepared == '0'").drop(columns="prepared"))
