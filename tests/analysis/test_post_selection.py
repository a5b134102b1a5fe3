"""Counts that are only some of the trials."""

import numpy as np
import pandas as pd
import pytest
from chance import assert_covers, assert_width

import qtpipe
from qtpipe.show.reports.series import series_remarks, series_table, summary_csv
from qtpipe.show.reports.summary import headline
from qtpipe.subjects.stored import load_report

pytestmark = pytest.mark.usefixtures("inputs")
LEAKS = ["claims/leak.csv", "--drop-leakage"]


@pytest.mark.parametrize("words", [LEAKS, [*LEAKS, "--lossy"], ["claims/leakw.csv", "--lossy"]])
def test_a_leaky_gate_has_its_unconditional_fidelity(cli_json, words):
    report = cli_json("process", *words, "--target", "cz", "--bootstrap", 0)
    low, high = report["unconditional_fidelity"]["interval"]
    assert low < ((3 + np.sqrt(0.98)) / 4) ** 2 < high < low + 0.001
    assert "post-selected, with 99.49% of the trials kept" in headline(load_report(report))
    assert "post-selected process fidelity" in report["methods"]
    assert any("say --lossy" in x for x in report["warnings"]) == ("--lossy" not in words)
    # Totals that are almost fixed scatter less than Poisson counts, whose deviance would be 990.
    assert report["goodness_of_fit"]["expected"] == pytest.approx(650, abs=60)


def test_leakage_that_depends_on_the_input_can_be_fitted_as_loss(cli, cli_json):
    words = "process", "claims/leak_1q.csv", "--target", "identity", "--drop-leakage"
    assert "depends on the input" in cli(*words)[2]
    assert "No simple change" not in cli(*words)[2]
    report = cli_json(*words, "--lossy")
    assert report["estimates"]["ML"]["transmission"] == pytest.approx([0.95, 1.05], abs=0.01)
    assert not report["warnings"]


def damped_gate(seed, shots=300):
    """The identity, losing 30% of |1>. The inputs 0, 1, + and i do not average to I/2."""
    kraus, rng, rows = np.diag([1, np.sqrt(0.7)]), np.random.default_rng(seed), []
    for name, ket in {"0": [1, 0], "1": [0, 1], "+": [1, 1], "i": [1, 1j], "-": [1, -1]}.items():
        out = kraus @ ket / np.linalg.norm(ket)
        chances = qtpipe.pauli_design(1).probabilities(np.outer(out, out.conj()) + 0j).clip(0)
        for setting, p in zip("XYZ", chances, strict=True):
            counts = rng.multinomial(shots, [*p * (1 - 1e-12), 0])
            rows += [(name, setting, str(x), n) for x, n in enumerate(counts) if n]
    return pd.DataFrame(rows, columns=["prepared", "setting", "outcome", "count"])


def test_the_unconditional_fidelity_covers():
    truth, found = ((1 + np.sqrt(0.7)) / 2) ** 2, []
    for seed in range(100):
        counts = qtpipe.read_counts(damped_gate(seed), process=True, drop_leakage=True, lossy=True)
        report = qtpipe.analyse(counts, "none", target="identity")
        found.append(report["unconditional_fidelity"])
    intervals = [x["interval"] for x in found]
    assert_covers(intervals, truth, at_least=0.92)
    assert_width(intervals, [x["value"] for x in found], 1, 1.6)


def heralded(failures):
    rows = ["setting,outcome,count"]
    for setting, lost in zip("XYZ", failures, strict=True):
        zeros, ones = (600, 0) if setting == "Z" else (300, 300)
        rows += [f"{setting},00,{zeros}", f"{setting},10,{ones}", f"{setting},01,{lost}"]
    return "\n".join(rows)


def test_pooled_files_add_up_their_trials(cli_json, write):
    files = write(heralded([600] * 3), "a.csv"), write(heralded([0] * 3), "b.csv")
    report = cli_json("estimate", *files, "--postselect", "1=0", "--target", "0", "--pool")
    assert report["post_selection"]["share"] == pytest.approx(2 / 3)
    assert report["unconditional_fidelity"]["value"] == pytest.approx(2 / 3, abs=1e-3)


def test_a_series_shows_each_share(cli_json, write):
    files = write(heralded([600] * 3), "a.csv"), write(heralded([0] * 3), "b.csv")
    series = cli_json("estimate", *files, "--postselect", "1=0", "--target", "0")
    header, rows = series_table(load_report(series))
    assert [row[header.index("Trials kept")][0] for row in rows] == ["50.0%", "all"]
    assert "Fidelity, unbiased, post-selected" in header
    assert any(
        x.startswith("For") and "were dropped" in x for x in series_remarks(load_report(series))
    )
    assert summary_csv(load_report(series)).splitlines()[1].endswith(",0,,0.5,")


def test_a_share_that_depends_on_the_setting_is_no_fair_sample(cli, write):
    error = cli("estimate", write(heralded([600, 600, 100])), "--postselect", "1=0")[2]
    assert "depends on the setting, from 50.0% to 85.7%" in error


def test_a_wide_register_says_so_too(cli, write):
    rows = [f"{'Z' * 14},{x * 14}{herald},50" for x in "01" for herald in "01"]
    path = write("\n".join(["setting,outcome,count", *rows]))
    out = cli("estimate", path, "--postselect", "14=0", "--observable", "Z0 Z1")[1]
    assert "post-selected, with 50.0% of the trials kept" in out.splitlines()[0]


@pytest.mark.parametrize(("column", "unit"), [("probability", 1), ("frequency", 100)])
def test_frequencies_that_fall_short_of_their_shots_are_post_selected(column, unit):
    shares = {"X": (0.4913, 0.4887), "Y": (0.4871, 0.4929), "Z": (0.9691, 0.0109)}
    rows = [(x, bit, unit * p, 10_000) for x, ps in shares.items() for bit, p in enumerate(ps)]
    table = pd.DataFrame(rows, columns=["setting", "outcome", column, "shots"])
    report = qtpipe.analyse(qtpipe.read_counts(table), "none", target="0")
    assert report["post_selection"]["share"] == pytest.approx(0.98)
    assert report["unconditional_fidelity"]["value"] == pytest.approx(0.9691, abs=1e-4)


def test_frequencies_that_are_only_rounded_are_not():
    rows = [
        (x, bit, p, 1000) for x in "XYZ" for bit, p in enumerate((0.56, 0.43 + (x != "X") / 100))
    ]
    table = pd.DataFrame(rows, columns=["setting", "outcome", "probability", "shots"])
    assert "post_selection" not in qtpipe.analyse(qtpipe.read_counts(table), "LS", bootstrap=0)


def test_no_more_trials_succeed_than_were_kept():
    found = []
    for seed in range(12):
        table = damped_gate(seed).query("prepared != '-'")
        counts = qtpipe.read_counts(table, process=True, drop_leakage=True, lossy=True)
        found.append(qtpipe.analyse(counts, "none", target=np.diag([1, np.sqrt(0.7)])))
    above = [x for x in found if x["unbiased_fidelity"]["value"] > 1]
    assert len({round(x["unbiased_fidelity"]["value"], 3) for x in above}) > 1
    for report in above:
        survival = selected_survival(damped_gate(found.index(report)))
        assert report["unconditional_fidelity"]["value"] == pytest.approx(survival, abs=1e-6)


def selected_survival(table):
    """That of the inputs 0 and 1, which are the only way to write I/2 with 0, 1, + and i."""
    return table.query("prepared in ['0', '1'] and outcome != '2'")["count"].sum() / 1800


def test_marginals_say_that_they_share_all_leakage(cli, write):
    rows = [f"{x * 3},{bits},50" for x in "XYZ" for bits in ("000", "110", "002")]
    path = write("\n".join(["setting,outcome,count", *rows]))
    words = "estimate", path, "--drop-leakage", "--bootstrap", 0
    assert "the other qubits' leakage" in cli(*words, "--marginals", 1)[2]


def test_an_option_that_one_pooled_file_needs_is_not_called_idle(cli, write):
    rows = ["setting,outcome,count", *(f"{x},{bit},50" for x in "XYZ" for bit in "012")]
    whole = [x for x in rows if ",2," not in x]
    files = write("\n".join(rows), "a.csv"), write("\n".join(whole), "b.csv")
    assert "no effect" not in cli("estimate", *files, "--pool", "--drop-leakage")[2]
    assert "no effect" in cli("estimate", files[1], "--drop-leakage")[2]
