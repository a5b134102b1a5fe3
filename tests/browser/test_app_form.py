"""The app's form: its uploads, its runs, results that are out of date, and the keyboard."""

from app_page import (
    GHZ,
    cell,
    choose,
    downloaded,
    estimate,
    expect_out_of_date,
    fill,
    in_both,
    upload,
)
from playwright.sync_api import expect


def test_folded_options_are_in_view_and_a_layout_can_be_removed(app):
    app.check("input[value=upload]")
    app.select_option("#target", "named")
    upload(app, "counts_file", "ghz.csv", GHZ)
    app.click("summary")
    upload(app, "layout_file", "<b>flips.yaml", b"readout: 0.02,0.05")
    app.select_option("#decimal", "point")
    app.check("#drop_leakage")
    app.click("summary")
    folded = app.locator("#folded_options")
    expect(folded.locator("li")).to_contain_text(["<b>flips.yaml", "mark: point", "Drop leakage"])
    estimate(app)
    expect(app.locator("#result strong")).to_contain_text("unbiased: 1.064")

    folded.get_by_role("button", name="Remove <b>flips.yaml").click()
    expect(folded.locator("li")).to_have_count(2)
    estimate(app)
    expect(app.locator("#result strong")).to_contain_text("unbiased: 0.9046")
    expect(app.locator("#python")).not_to_contain_text("layout")


def test_every_upload_can_be_removed_and_chosen_again(app):
    app.select_option("#state", "file")
    fields = app.locator("input[type=file]").evaluate_all("all => all.map(x => x.id)")
    assert len(fields) >= 5
    for field in fields:
        if field == "counts_file":
            app.check("input[value=upload]")
            app.select_option("#target", "file")
            app.click("summary")
        for _ in range(2):
            upload(app, field, "a.csv", b"1,0")
            app.locator(f"#{field}_list").get_by_role("button", name="Remove a.csv").click()
            expect(app.locator(f"#{field}_list")).to_be_empty()
    app.click("#run")
    expect(app.locator("#error")).to_have_text("upload a file of counts first")


def test_the_files_of_a_series_keep_their_names_and_one_can_be_removed(app):
    rows = "setting,outcome,count\nY,0,500\nY,1,500\nZ,0,500\nZ,1,500\nX,{},1000\n"
    app.check("input[value=upload]")
    files = {"+.csv": rows.format(0), "stray.csv": "x", "-.csv": rows.format(1)}
    choose(app, "counts_file", {name: text.encode() for name, text in files.items()})
    expect(app.locator("#counts_file_list span")).to_have_text([*files])
    app.get_by_role("button", name="Remove stray.csv").click()
    app.select_option("#target", "named")
    fill(app, "target_name", "{stem}")
    estimate(app)
    expect(app.locator("#headline")).to_have_text("2 data sets")
    for name in ("+.csv", "-.csv"):
        expect(cell(app, "summary", name, 1)).to_have_text(name[0])  # the target
        expect(cell(app, "summary", name, 3)).to_contain_text("1.0000")


def test_a_change_or_a_failure_puts_the_result_out_of_date(app):
    assert downloaded(app).suggested_filename == "qtpipe-results.zip"
    link = app.locator("#download").evaluate("x => x.href")
    fill(app, "state_shots", "0")
    expect_out_of_date(app, "The form has changed")
    assert "out-of-date.zip" in app.request.get(link).headers["content-disposition"]
    fill(app, "state_shots", "200")
    expect(app.locator("#download")).to_be_visible()
    expect(app.locator("#out_of_date")).to_have_count(0)

    fill(app, "state_shots", "0")
    app.click("#run")
    expect(app.locator("#error")).to_contain_text("shots must be")
    expect_out_of_date(app, "The last run failed")


def test_a_file_that_is_on_its_way_has_already_replaced_the_old_one(app):
    app.check("input[value=upload]")
    upload(app, "counts_file", "ghz.csv", GHZ)
    estimate(app)
    held = []
    app.route("**/upload/**", lambda route: held.append(route))
    choose(app, "counts_file", {"next.csv": GHZ})
    expect_out_of_date(app, "The form has changed")
    app.click("#run")
    expect(app.locator("#error")).to_contain_text("'next.csv' is not uploaded yet")
    held[0].continue_()
    expect(app.locator("#counts_file_list span")).to_have_text("next.csv")
    estimate(app)
    expect(app.locator("#headline")).to_contain_text("next.csv")


@in_both
def test_a_slow_run_can_be_stopped_or_overtaken(app):
    fill(app, "qubits", "6")
    app.click("#run")
    expect_out_of_date(app, "A new estimate is running")
    app.click("#cancel")
    expect_out_of_date(app, "The last run was stopped")
    expect(app.locator("#cancel")).to_be_hidden()

    app.click("#run")
    expect_out_of_date(app, "A new estimate is running")
    fill(app, "qubits", "1")
    estimate(app)
    expect(app.locator("#headline")).to_contain_text("1-qubit")


def test_a_result_is_out_of_date_on_arrival_if_the_form_changed_meanwhile(app):
    fill(app, "qubits", "4")
    app.click("#run")
    expect_out_of_date(app, "A new estimate is running")
    fill(app, "seed", "2")
    expect(app.locator("#headline")).to_contain_text("4-qubit")
    expect_out_of_date(app, "The form has changed")


@in_both
def test_tabbing_shows_its_place_and_does_not_jump(app):
    app.set_viewport_size({"width": 1366, "height": 400})
    app.check("input[value=upload]")
    app.locator("#readout").focus()
    app.locator("#readout").evaluate(
        "x => x.scrollIntoView({block: 'center', behavior: 'instant'})"
    )
    scrolled = "[scrollY, document.querySelector('.fields').scrollTop]"
    before = app.evaluate(scrolled)
    app.keyboard.press("Tab")
    expect(app.locator("#readout_file")).to_be_focused()
    expect(app.locator(".btn-file:has(#readout_file)")).to_have_css("outline-style", "solid")
    box = app.locator("#readout_file").bounding_box()
    assert 0 < box["y"] < 400 and box["x"] > 0
    assert app.evaluate(scrolled) == before != [0, 0]
    app.keyboard.press("Tab")
    expect(app.locator("#by")).to_be_focused()

    app.set_viewport_size({"width": 1366, "height": 768})
    app.get_by_text("Fitting", exact=True).focus()
    app.keyboard.press("Tab")
    expect(app.locator("#run")).to_be_focused()
    expect(app.locator("#run")).to_have_css("outline-style", "solid")
    app.keyboard.press("Enter")
    expect(app.locator("#error")).to_be_in_viewport()
    assert app.evaluate("scrollY") == 0

    app.set_viewport_size({"width": 390, "height": 700})
    app.locator("#readout").press("Enter")
    expect(app.locator("#error")).to_be_in_viewport(ratio=1)
