"""The names of swept things, and the columns that tables make of them."""

import re

import pandas as pd
import pytest

from qtpipe.study.plots.results import read_table, with_full_names
from qtpipe.study.stages.cells import CELL_PATTERN, Cell
from qtpipe.study.stages.table_files import write_rows
from qtpipe.study.stages.variants import swept_values, variant_name

AWKWARD = [0, -1.5, 1e-7, 1e22, True, None, "", "a_b", "../x y", "$a$~@+%41", "量", "NaN", [1, "a"]]


@pytest.mark.parametrize("value", AWKWARD, ids=repr)
def test_a_name_holds_any_value_and_is_one_safe_file_name(value):
    values = {"b_1": value, "a": 2}
    state, design = variant_name("my_state", values), variant_name("few", values)
    assert repr(swept_values(state)) == repr(dict(sorted(values.items())))
    cell = Cell(3, 0, design, 50, state, total=True)
    assert re.fullmatch(CELL_PATTERN, cell.name)
    assert re.fullmatch(r"[\w@~.+-]+", cell.name, re.A)
    assert Cell.parse(cell.name) == cell


def test_each_swept_key_gets_a_column_that_hides_no_other(tmp_path):
    row = {"rank": 4, "design": "few@settings~9@p~1", "settings": 9, "state": "a@p~2"}
    rows = [
        row | {"estimator": variant_name("mine", {"rank": 1, "weight": 0.5, "mode": "=1+1"})},
        row | {"estimator": "ML"},
    ]
    write_rows(path := tmp_path / "risks.csv", rows)
    first, second = pd.read_csv(path).drop(columns="variant").to_dict("records")
    assert first == {
        "rank": 4,
        "design": "few",
        "settings": 9,
        "state": "a",
        "estimator": "mine",
        "state_p": 2,
        "design_p": 1,
        "estimator_rank": 1,
        "weight": 0.5,
        "mode": "'=1+1",
    }
    assert pd.isna(second["weight"])
    assert with_full_names(read_table(path))[list(rows[0])].to_dict("records") == rows
