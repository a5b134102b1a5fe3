import http.client
import io
import re
import socket
import subprocess
import sys
import time
import zipfile
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect
from projects import ROOT
from reference import matrix_of

import qtpipe
from qtpipe.show.app.fields import in_app_words

expect.set_options(timeout=60_000)
in_both = pytest.mark.parametrize("browser", ["chromium", "firefox"], indirect=True)
GHZ = (ROOT / "examples/ghz.csv").read_bytes()


@pytest.fixture(scope="module")
def address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server = subprocess.Popen(
        [Path(sys.executable).with_name("qtpipe"), "app", "--port", str(port)]
    )
    try:
        for _ in range(300):
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.terminate()
        server.wait()


@pytest.fixture
def app(page, address):
    page.goto(address)
    expect(page.locator("#headline")).to_contain_text("Simulated data")
    return page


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


def test_it_opens_on_an_example_with_the_librarys_numbers(app):
    rho = qtpipe.random_state(2, 1, seed=0, noise=0.1)
    fit = qtpipe.estimate(qtpipe.simulate(rho, qtpipe.pauli_design(2), 200, seed=2), "ML")
    expect(cell(app, "losses", "ML", 1)).to_have_text(
        f"{qtpipe.loss('frobenius', fit.rho, rho):.4g}"
    )
    assert app.locator("#result img").count() == 6
    assert (
        app.locator("#download").bounding_box()["y"]
        < app.locator("#headline").bounding_box()["y"]
        < 200
    )
    app.set_viewport_size({"width": 375, "height": 700})
    assert app.evaluate("document.documentElement.scrollWidth") <= 375


@in_both
def test_a_simulation_shows_progress_and_its_code_and_download_reproduce_it(app):
    app.select_option("#state", "ghz")
    fill(app, "qubits", "3")
    app.select_option("#design", "random")
    fill(app, "random_bases", "20")
    app.check("input[value=TGLS]")
    app.click("#run")
    expect(app.locator("#progress progress")).to_be_visible()
    expect(app.locator("#headline")).to_contain_text("20 bases in dimension 8")
    entry = shown_code(app)["report"]["estimates"]["TGLS"]
    expect(cell(app, "losses", "TGLS", 2)).to_have_text(f"{entry['losses']['trace']:.4g}")
    with zipfile.ZipFile(downloaded(app).path()) as archive:
        assert np.allclose(np.load(io.BytesIO(archive.read("rho_TGLS.npy"))), matrix_of(entry))


def test_each_fidelity_of_a_noisy_simulation_says_what_it_is_to(app):
    app.select_option("#state", "ghz")
    fill(app, "qubits", "3")
    fill(app, "noise", "0.5")
    app.click("#run")
    expect(app.locator("#headline")).to_contain_text("target the noisy GHZ state")
    expect(app.locator("#result strong")).to_contain_text("to the ideal GHZ state, unbiased: 0.5")
    rho = qtpipe.named_state("ghz", 3, noise=0.5)
    fit = qtpipe.estimate(qtpipe.simulate(rho, qtpipe.pauli_design(3), 200, seed=2))
    to_noisy = (1 - qtpipe.loss("bures", fit.rho, rho) / 2) ** 2
    for name, value in (("ideal", fit.rho[::7, ::7].sum().real / 2), ("noisy", to_noisy)):
        text = cell(app, "properties", f"Fidelity to the {name} GHZ state", 1).inner_text()
        assert float(text.split()[0]) == pytest.approx(value, abs=1e-4)
    labels = app.locator("#properties td:first-child", has_text="fidelity").all_inner_texts()
    assert all(" to the " in label for label in labels)
    with zipfile.ZipFile(downloaded(app).path()) as archive:
        assert "the noisy GHZ state" in archive.read("report.html").decode()
        assert "the ideal GHZ state" in archive.read("to_ideal/report.html").decode()


def test_an_uploaded_density_matrix(app):
    app.select_option("#state", "file")
    upload(app, "state_file", "rho.csv", b"0.75,0\n0,0.25")
    app.click("#run")
    expect(app.locator("#python")).to_contain_text("read_state('rho.csv')")
    fit = qtpipe.estimate(
        qtpipe.simulate(np.diag([0.75, 0.25]), qtpipe.pauli_design(1), 200, seed=2)
    )
    expect(cell(app, "properties", "Eigenvalue 1", 1)).to_contain_text(
        f"{np.linalg.eigvalsh(fit.rho)[-1]:.4f}"
    )


@pytest.mark.parametrize("row", ["XX,00,-4", "X" * 30 + ",0,1"], ids=["bad", "oversized"])
def test_a_bad_upload_shows_the_commands_message_and_a_good_one_follows(
    app, cli, write, monkeypatch, row
):
    path = write(f"setting,outcome,count\n{row}\n", "<b>bad.csv")
    monkeypatch.chdir(path.parent)
    app.check("input[value=upload]")
    upload(app, "counts_file", path.name, path.read_bytes())
    app.click("#run")
    message = cli("estimate", path.name)[2].removeprefix("qtpipe: error: ")
    expect(app.locator("#error")).to_contain_text(in_app_words(message))

    name = "<img src=x onerror=alert(1)>'.csv"
    path = write((ROOT / "examples/ghz.csv").read_text(), name)
    upload(app, "counts_file", name, path.read_bytes())
    app.select_option("#target", "named")
    app.click("#run")
    expect(app.locator("#headline")).to_contain_text(name)
    rho = qtpipe.estimate(qtpipe.read_counts(path)).rho
    fidelity = np.trace(rho @ qtpipe.named_state("ghz", 3)).real
    expect(cell(app, "properties", "Fidelity", 1)).to_contain_text(f"{fidelity:.4f}")
    assert shown_code(app)["report"]["estimates"]["ML"]["fidelity"] == pytest.approx(fidelity)


def test_a_series(app):
    app.check("input[value=upload]")
    upload(
        app, "counts_file", "sweep.csv", (ROOT / "tests/data/inputs/misread/sweep.csv").read_bytes()
    )
    app.click("#run")
    expect(app.locator("#error")).to_contain_text("“A data set for each” = delay_us")
    fill(app, "by", "delay_us")
    app.click("#run")
    expect(app.locator("#headline")).to_have_text("3 data sets")
    expect(app.locator("#summary tbody tr")).to_have_count(3)
    expect(app.locator("#series")).to_be_visible()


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


def test_another_host_or_origin_is_turned_away(address):
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = "AAAAAAAAAAAAAAAAAAAAAA=="
    for path, headers, status in (
        ("/", {}, 200),
        ("/", {"Host": "rebound.example"}, 403),
        ("/websocket/", upgrade | {"Origin": "https://page.example"}, 403),
        ("/websocket/", upgrade | {"Origin": address}, 101),
    ):
        connection = http.client.HTTPConnection(address.removeprefix("http://"))
        connection.request("GET", path, headers=headers)
        assert connection.getresponse().status == status
        connection.close()


def test_a_simulated_gate_and_an_uploaded_process(app, cli_json):
    app.check("input[value=gate]")
    fill(app, "gate", "rx(pi/2)")
    app.click("#run")
    expect(app.locator("#headline")).to_contain_text("4 inputs of a 1-qubit process")
    value = shown_code(app)["report"]["estimates"]["ML"]["average_fidelity"]
    label = "Average gate fidelity to the ideal gate rx(pi/2)"
    expect(cell(app, "properties", label, 1)).to_contain_text(f"{value:.4f}")

    path = ROOT / "examples/cnot.csv"
    app.check("input[value=upload]")
    upload(app, "counts_file", path.name, path.read_bytes())
    app.click("#run")
    expect(app.locator("#error")).to_contain_text("tick “The counts are of a process”")
    app.check("#process")
    app.select_option("#target", "named")
    fill(app, "target_name", "cnot")
    app.click("#run")
    expect(app.locator("#headline")).to_contain_text("16 inputs of a 2-qubit process")
    value = cli_json("process", path, "--target", "cnot")["estimates"]["ML"]["process_fidelity"]
    expect(cell(app, "properties", "Process fidelity", 1)).to_contain_text(f"{value:.4f}")
    expect(app.locator("#result img").first).to_have_id("transfer")


@in_both
def test_typed_options_and_enter_give_the_commands_numbers(app, cli_json):
    path = ROOT / "examples/bell_readout.json"
    app.check("input[value=upload]")
    upload(app, "counts_file", path.name, path.read_bytes())
    app.select_option("#target", "named")
    app.check("#randomised")
    for field, text in {"target_name": "bell", "observables": "ZZ", "confidence": "0.9"}.items():
        fill(app, field, text)
    app.locator("#readout").press_sequentially("0.02,0.05")
    app.keyboard.press("Enter")
    expect(app.locator("#headline")).to_contain_text(path.name)
    expect(app.locator("#out_of_date")).to_have_count(0)
    flags = "--target bell --readout 0.02,0.05 --randomised --observable ZZ --confidence 0.9"
    report = cli_json("estimate", path, *flags.split())
    expect(app.locator("#result")).to_contain_text(
        f"Fidelity, unbiased: {report['unbiased_fidelity']['value']:.4f}"
    )
    expect(app.locator("#result")).to_contain_text("90% interval")
    value = report["observables"][0]["value"]
    expect(cell(app, "observable_values", "ZZ", 1)).to_contain_text(f"{value:.4f}")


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
