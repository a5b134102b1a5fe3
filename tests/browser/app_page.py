"""What a user does on the app's page, and reads from it."""

import io
import re
from contextlib import redirect_stdout

import pytest
from playwright.sync_api import expect
from projects import ROOT

expect.set_options(timeout=60_000)
in_both = pytest.mark.parametrize("browser", ["chromium", "firefox"], indirect=True)
GHZ = (ROOT / "examples/ghz.csv").read_bytes()


def cell(page, table, row, column):
    line = page.locator(f"#{table} tr", has=page.get_by_role("cell", name=row, exact=True))
    return line.locator("td").nth(column)


def choose(page, field, files):
    payload = [{"name": name, "mimeType": "text/plain", "buffer": x} for name, x in files.items()]
    page.set_input_files(f"#{field}", payload)


def upload(page, field, name, content):
    choose(page, field, {name: content})
    expect(page.locator(f"#{field}_progress")).to_contain_text("Upload complete")
    expect(page.locator(f"#{field}_list span")).to_have_text([name])


def estimate(page):
    """Run with a form that has changed, and wait until the result is current again."""
    expect(page.locator("#out_of_date")).to_be_visible()
    page.click("#run")
    expect(page.locator("#out_of_date")).to_have_count(0)


def expect_out_of_date(page, reason):
    expect(page.locator("#out_of_date")).to_contain_text(reason)
    expect(page.locator("#result")).to_have_css("opacity", "0.4")
    expect(page.locator("#download")).to_have_count(0)


def fill(page, field, value):
    page.locator(f"#{field}").press("ControlOrMeta+a")  # in Firefox, `fill` would append a number
    page.keyboard.type(value)
    page.locator(f"#{field}").blur()


def downloaded(page):
    expect(page.locator("#download")).to_have_attribute("href", re.compile("download"))
    with page.expect_download() as download:
        page.click("#download")
    return download.value


def shown_code(page):
    names = {}
    with redirect_stdout(io.StringIO()) as printed:
        exec(page.inner_text("#python"), names)
    assert printed.getvalue().strip()
    return names
