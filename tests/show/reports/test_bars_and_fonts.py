"""What a reader sees of the bars, and of labels that Matplotlib's own font cannot draw."""

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.font_manager import fontManager
from mpl_toolkits.mplot3d.proj3d import proj_transform

import qtpipe
from qtpipe.core.basics.progress import announcing_to
from qtpipe.core.drawing import fonts
from qtpipe.core.drawing.style import render
from qtpipe.show.reports.figures import series_figure
from qtpipe.subjects.state.bars import bars_figure
from qtpipe.subjects.stored import load_report

# Such as that of a missing glyph. An old Matplotlib's use of pyparsing warns as both kinds.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")


def pixels_of(figure, panel):
    """A function that gives the colours around a point (row, column, height)."""
    (canvas := FigureCanvasAgg(figure)).draw()
    image, axes = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255, figure.axes[panel]

    def around(*point):
        x, y = axes.transData.transform(proj_transform(*point, axes.M)[:2]).astype(int)
        return image[y - 2 : y + 3, x - 2 : x + 3].reshape(-1, 3)

    return around


@pytest.mark.parametrize(("azimuth", "near"), [(32, 0.35), (212, -0.35)])
def test_a_bar_hides_the_far_edges_of_its_outline_and_has_light_sides(azimuth, near):
    figure = bars_figure(np.diag([0.9, 0j]), "ML", np.diag([1, 0j]), "01")
    figure.set_dpi(200)
    figure.axes[0].view_init(24, azimuth)
    around = pixels_of(figure, 0)
    assert around(near, near, 0.5).min(axis=0).max() < 0.3
    assert around(-near, -near, 0.98).min(axis=0).max() < 0.3  # above the bar
    for seen in (around(-near, -near, 0.3), around(near, 0, 0.5), around(0, near, 0.5)):
        assert seen.mean(axis=1).min() > 0.5


def test_the_axis_called_row_is_that_of_the_rows():
    figure = bars_figure(np.array([[1, -1j], [1j, 1]]) / 2, "ML", None, "01")
    assert (figure.axes[1].get_xlabel(), figure.axes[1].get_ylabel()) == ("Row", "Column")
    red, _, blue = pixels_of(figure, 1)(1, 0, 0.5).mean(axis=0)
    assert blue > red + 0.3


@pytest.fixture
def install(monkeypatch, tmp_path):
    """Leave only Matplotlib's own fonts, and one that has these letters."""

    def font_with(letters):
        pen, names = TTGlyphPen(None), [".notdef", "triangle"]
        pen.moveTo((0, 0)), pen.lineTo((400, 800)), pen.lineTo((800, 0)), pen.closePath()
        font = FontBuilder(1000)
        font.setupGlyphOrder(names)
        font.setupCharacterMap(dict.fromkeys(map(ord, letters), "triangle"))
        font.setupGlyf(dict.fromkeys(names, pen.glyph()))
        font.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
        font.setupHorizontalHeader(ascent=800, descent=-200)
        font.setupNameTable({"familyName": "Made Up", "styleName": "Regular", "psName": "MadeUp"})
        font.setupOS2(), font.setupPost()
        font.save(tmp_path / "made_up.ttf")

    own = [entry for entry in fontManager.ttflist if "mpl-data" in entry.fname]
    monkeypatch.setattr(fontManager, "ttflist", own)
    monkeypatch.setattr(fonts, "findSystemFonts", lambda: list(map(str, tmp_path.glob("*.ttf"))))
    for cached in (fonts._installed, fonts._advise_once):
        cached.cache_clear()
    yield font_with
    fonts._installed.cache_clear()


@pytest.mark.parametrize(("has_font", "shown"), [(True, "低ţ"), (False, r"\u4f4eţ")])
def test_chinese_labels_get_a_font_or_their_numbers(install, has_font, shown):
    install("温度低高" if has_font else "a")
    entry = qtpipe.analyse(qtpipe.Counts(qtpipe.pauli_design(1), [[6, 4]] * 3), bootstrap=0)
    labels = [{"温度": f"{x}ţ", "b": y} for x in "低高温" for y in "低高"]
    said = []
    with announcing_to(said.append):
        figure = series_figure(load_report({"datasets": [entry | {"labels": x} for x in labels]}))
    assert figure.axes[0].get_xticklabels()[0].get_text() == shown
    assert len(said) == (not has_font)
    assert render(figure, "png", 50)
    pdf = render(figure, "pdf")
    assert (b"MadeUp" in pdf, b"/Type3" in pdf) == (has_font, False)
    assert fonts.drawable("低低低ab", 9) == ("低低低ab" if has_font else r"…\u4f4eab")
