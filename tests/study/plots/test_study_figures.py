import pandas as pd
import pytest

from qtpipe import InputError
from qtpipe.core.drawing import style
from qtpipe.study.plots.against import against_figure
from qtpipe.study.plots.comparisons import scaling_figure, states_figure
from qtpipe.study.plots.page import save_figure
from qtpipe.study.plots.results import read_table
from qtpipe.study.stages.variants import variant_name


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


def swept_table(values):
    cell = {"qubits": 2, "rank": 1, "design": "pauli", "label": "Pauli bases", "settings": 9}
    cell |= {"state": "haar", "shots": 10, "loss": "frobenius", "stderr": 0.01, "runs": 5}
    names = [variant_name("mine", {"weight": x}) for x in values]
    rows = [{"estimator": name, "mean": 1 + index} for index, name in enumerate([*names, "ML"])]
    return pd.DataFrame([cell | row for row in [*rows, {"estimator": "LS", "runs": 0}]])


@pytest.mark.parametrize(
    ("values", "points", "scale"),
    [
        ([2, 1], [[1, 2], [2, 1]], "linear"),
        ([0, 1e-3, 1], [[0, 1], [1e-3, 2], [1, 3]], "symlog"),
        (["b", None], [[0, 1], [1, 2]], "linear"),
    ],
)
def test_risk_against_a_parameter_beside_an_estimator_without_it(values, points, scale):
    (axes,) = against_figure(swept_table(values), "estimator", "weight").axes
    assert axes.containers[0].lines[0].get_xydata().tolist() == points
    assert set(axes.lines[-1].get_ydata()) == {len(values) + 1}
    assert axes.get_xscale() == scale


def test_the_config_sets_size_font_and_caption_but_cannot_drop_a_caution(tmp_path):
    page = {"width": 3, "height": 4, "font": "monospace", "font_size": 6, "caption": r"$\nothing$"}
    table, before = swept_table([r"$\no$"]), dict(style._STYLE)
    save_figure(lambda: states_figure(table), [path := tmp_path / "a.svg"], page, "Left out.")
    svg = path.read_text()
    assert 'width="216pt" height="288pt"' in svg
    assert "DejaVuSansMono" in svg
    assert "scale(0.06 " in svg
    assert "nothing" in svg
    assert "Caution: LS declined" in svg
    assert "Left out" not in svg
    with pytest.raises(InputError, match=r"figures\.font: .*no font 'Nonesuch'"):
        save_figure(lambda: states_figure(table), [path], {"font": "Nonesuch"})
    assert before == style._STYLE
