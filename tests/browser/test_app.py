"""The app gives the numbers of the library and of the command."""

import http.client
import io
import zipfile

import numpy as np
import pytest
from app_page import (
    cell,
    downloaded,
    fill,
    in_both,
    shown_code,
    upload,
)
from playwright.sync_api import expect
from projects import ROOT
from reference import matrix_of

import qtpipe
from qtpipe.show.app.fields import in_app_words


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


def test_an_uploaded_gate_with_its_repeats(app, cli_json):
    path = ROOT / "examples/cz_repeats.csv"
    app.check("input[value=upload]")
    upload(app, "counts_file", path.name, path.read_bytes())
    app.check("#process")
    app.select_option("#target", "named")
    for field, text in {"target_name": "cz", "repeats": "repeats", "duration": "200ns"}.items():
        fill(app, field, text)
    app.click("#run")
    expect(app.locator("#headline")).to_contain_text("after 0, 1, 3, 9 repeats")
    report = cli_json("process", path, "--target", "cz", "--repeats", "repeats")
    value = report["unbiased_fidelity"]["value"]
    expect(app.locator("#result")).to_contain_text(f"of the gate alone: {value:.4f}")
    expect(cell(app, "listing_3", "T1, qubit 1", 1)).to_contain_text("us")
    expect(app.locator("#result img").first).to_have_id("budget")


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


def test_an_uploaded_mode(app, cli_json, monkeypatch):
    path = ROOT / "examples/cat_parity.csv"
    app.check("input[value=upload]")
    upload(app, "counts_file", path.name, path.read_bytes())
    app.click("#run")
    expect(app.locator("#error")).to_contain_text("tick “The data are of a mode”")
    app.check("#mode")
    app.select_option("#target", "named")
    fill(app, "target_name", "cat:2")
    app.click("#run")
    expect(app.locator("#headline")).to_contain_text("displaced parities at 441 points")
    value = cli_json("mode", path, "--target", "cat:2")["fidelity"]["value"]
    expect(app.locator("#result")).to_contain_text(f"Fidelity: {value:.4f}")
    expect(app.locator("#result img").first).to_have_id("wigner")
    monkeypatch.chdir(path.parent)
    assert shown_code(app)["report"]["fidelity"]["value"] == pytest.approx(value)
