import pandas as pd
import pytest
from playwright.sync_api import expect
from projects import Project

CURVES = """id => Object.fromEntries(
    document.getElementById(id).data.map(t => [t.name, [t.x, t.y, t.error_y.array]]))"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("study"))
    sweep = {"ranks": [1, 4], "shots": [20, 200], "estimators": ["LS", "ML"]}
    project.run("results/explorer.html", states={"lab": {"kind": "w"}}, **sweep)
    return project.folder / "results"


@pytest.fixture
def risks(page, results):
    page.goto((results / "explorer.html").as_uri())
    return pd.read_csv(results / "risks.csv").query("state == 'haar'")


def test_curves_are_the_rows_of_the_table(page, risks):
    assert list(page.evaluate(CURVES, "risk")) == ["LS", "ML", "Fisher"]
    page.select_option("#shots", "20")
    page.select_option("#loss", "bures")
    rows = risks.query("shots == 20 and loss == 'bures'")
    assert page.evaluate(CURVES, "risk") == {
        name: [[1, 4], own["mean"].tolist(), own["stderr"].tolist()]
        for name, own in rows.groupby("estimator")
    }
    assert {*rows["estimator"]} == {"ML", "Fisher"}
    expect(page.locator("#show-LS")).to_be_disabled()
    page.select_option("#axis", "samples")
    page.select_option("#rank", "4")
    rows = risks.query("rank == 4 and loss == 'bures' and estimator == 'ML'")
    assert page.evaluate(CURVES, "risk")["ML"][:2] == [[180, 1800], rows["mean"].tolist()]


def test_a_named_state_is_set_beside_the_others(page, risks, results):
    page.select_option("#state", "lab")
    expect(page.locator("#axis")).to_have_value("state")
    rows = pd.read_csv(results / "risks.csv").query(
        "rank == 1 and shots == 200 and loss == 'frobenius' and estimator == 'ML'"
    )
    assert page.evaluate(CURVES, "risk")["ML"][:2] == [["rank 1", "lab"], rows["mean"].tolist()]


def test_error_against_time(page, risks, results):
    timings = pd.read_csv(results / "timings.csv")
    row = risks.merge(timings).query(
        "rank == 1 and shots == 200 and loss == 'frobenius' and estimator == 'ML'"
    )
    assert page.evaluate(CURVES, "cost")["ML"][:2] == [
        row["seconds"].tolist(),
        row["mean"].tolist(),
    ]


def test_log_scale_hover_and_download(page, risks):
    page.check("#log")
    page.uncheck("#show-LS")
    assert page.evaluate("document.getElementById('risk').layout.yaxis.type") == "log"
    rows = risks.query("shots == 200 and loss == 'frobenius' and estimator != 'LS'")
    page.locator("#risk .point").first.hover(force=True)
    expect(page.locator("#risk .hoverlayer")).to_contain_text(f"{rows['mean'].iloc[0]:.4g}")
    with page.expect_download() as download:
        page.click("#download")
    saved = pd.read_csv(download.value.path())
    pd.testing.assert_frame_equal(saved[list(rows)], rows.reset_index(drop=True))


def test_a_phone_needs_no_sideways_scrolling(page, risks):
    page.set_viewport_size({"width": 375, "height": 700})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
