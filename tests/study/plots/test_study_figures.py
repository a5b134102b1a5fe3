import pandas as pd
import pytest

from qtpipe.study.plots.comparisons import scaling_figure, states_figure
from qtpipe.study.plots.results import read_table


def test_names_that_pandas_takes_for_gaps_stay_text(write):
    table = read_table(write("state,estimator,mean\nNA,None,\nnull,007,nan\nnan,ML,1.5", "a.csv"))
    assert table["state"].tolist() == ["NA", "null", "nan"]
    assert table["estimator"].tolist() == ["None", "007", "ML"]
    assert table["mean"].isna().tolist() == [True, True, False]


@pytest.mark.parametrize(("least", "scale"), [(0.01, "log"), (-0.01, "linear")])
def test_a_comparison_hides_no_mean(least, scale):
    cell = {"qubits": 2, "rank": 1, "design": "pauli", "label": "Pauli bases", "settings": 9}
    cell |= {"state": "lab", "estimator": "ML", "loss": "own", "stderr": 0.001, "runs": 5}
    table = pd.DataFrame([cell | {"shots": 10, "mean": 0.1}, cell | {"shots": 99, "mean": least}])
    assert scaling_figure(table).axes[0].get_yscale() == scale
    assert states_figure(table).axes[1].get_yscale() == scale
