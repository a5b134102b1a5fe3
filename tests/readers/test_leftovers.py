"""Nothing in a file or an option is dropped unseen, and every suggested option works.

The files are small and simulated. Their purities were computed from plain twins.
"""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import InputError, TomographyWarning, read_counts, read_series
from qtpipe.data.readers.units import unit_of
from qtpipe.show.reports.figures import series_figure
from qtpipe.subjects.stored import load_report

OPTION = re.compile(
    r"""--(?:layout|by) (?:'[^']*'|"[^"]*")|--pool|--drop-leakage|"""
    r"--[a-z-]+ (?!and|or\b|gives)[\w.,=-]*\w"
)


@pytest.fixture
def estimate(cli, inputs, monkeypatch):
    """The reports, or the error, of a command line that starts with a file of the inputs."""
    root = Path.cwd()

    def run(line):
        file, *words = shlex.split(line)
        monkeypatch.chdir(next(root.glob(f"*/{file}")).parent)
        status, out, err = cli("estimate", file, *words, "--bootstrap", 0, "--json")
        assert status in (0, 2), err
        return err if status else json.loads(out).get("datasets", [json.loads(out)])

    return run


def values(reports, key="purity"):
    assert not isinstance(reports, str), reports
    return [report["estimates"]["ML"][key] for report in reports]


def reading_warnings(reports):
    """Without those about the noise, which most of these files lack."""
    found = [text for report in reports for text in report["warnings"]]
    return [x for x in found if not re.search("scatter far less|not whole|no state explains", x)]


PURITIES = {
    "acc_hz.csv": [0.936],
    "singles_hz.csv --window 4": [0.936],
    "time_msec.csv --window 4ns": [0.936],
    "time_ps.csv --window '0.004 µs'": [0.936],
    "plates_rad.csv --layout plates.yaml": [0.939],
    "ev_pct.csv": [0.953],
    "dk2.csv --dark-counts 40": [0.936],
    "dk2.csv --dark-counts 2.4kcpm --layout t10.yaml": [0.936],
    "hash_labels.csv --by sample": [0.977, 0.960, 0.970],
    "merged_label.csv --by delay": [0.977, 0.960, 0.970],
    "float_spell.csv --by delay": [0.977, 0.960, 0.970],
    "ser2.csv --by delay --by sample": [0.977, 0.972, 0.960, 0.960],
    "fr.csv --readout calr.csv --bits 1,0": [0.934],
    "fr.csv --readout calr.csv --bits 1 --bits 0": [0.934],
    "f.csv --readout cal_qubits.csv": [0.944],
    "f.csv --readout '1%,2%;10%,20%'": [0.944],
    "q1q0_both.csv": [0.9295],
    "one_based.csv": [0.9295],
    "basis_HV_outcome.csv": [0.981],
    "pi2.csv --pulse-sense right": [0.977],
    "bloch_cols.csv --by delay": [0.972, 0.969],
    "pyquil_uncalibrated.csv": [1],
    "l1.mat": [0.9895],
}
FIDELITIES = {
    "a1_dicts.json --layout a1.yaml --target 1": [0.9],
    "b1_grid.csv --layout b1.yaml --target phi+": [0.85],
    "b2_siblings.mat --layout b2.yaml --target phi+": [0.85],
    "b2_runs.h5 --layout b2_runs.yaml --target phi+": [0.85],
    "b3_decimal.json --outcomes decimal --readout b3_cal.csv --target phi+": [0.85],
    "b5_two.npy --layout b5.yaml --by state --target phi+": [0.85, 0.85],
    "c2_state.csv --target phi+": [0.85],
    "shots_2q_lists.json --target sdk_target.npy": [0.9995],
    "sampler_bitstrings.json --bit-order little --target sdk_target.npy": [0.996],
    "pennylane_shadow.npy --target sdk_target.npy": [0.996],
    "qiskit_reordered.json --readout-qubits 1,0 --target qiskit_reordered_target.npy": [0.9977],
}


@pytest.mark.parametrize("line", PURITIES | FIDELITIES)
def test_a_file_gives_its_known_answer_without_a_warning(estimate, line):
    reports = estimate(line)
    found = values(reports, "purity" if line in PURITIES else "fidelity")
    assert found == pytest.approx((PURITIES | FIDELITIES)[line], abs=1e-3)
    assert not reading_warnings(reports)


@pytest.mark.filterwarnings("ignore::qtpipe.TomographyWarning")
@pytest.mark.parametrize(
    "pair",
    [
        "tables/rate_khz_whole.csv tables/rate_hz.csv",
        "tables/ev_sigma.csv tables/ev_clean.csv",
        "packages/kets73.mat packages/kets5.mat",
        "packages/cell73.mat packages/cell5.mat",
    ],
)
def test_twins_give_the_same_counts(inputs, pair):
    one, other = map(read_counts, pair.split())
    assert np.array_equal(one.table, other.table)
    assert_allclose(qtpipe.estimate(one).rho, qtpipe.estimate(other).rho, atol=1e-9)


# The cause that the question must name, and the purities that one of its answers must give.
QUESTIONS = {
    "dk5.csv --dark-counts 40 --layout dk5.yaml": ("column 'time' says otherwise", None),
    "cc_corrected.csv": ("corrected already", [0.939]),
    "two_dates_sorted.csv": ("groups of 'date' disagree", [0.977, 1]),
    "shots_sample_id.csv": ("groups of 'sample_id' disagree", None),
    "m1.csv --readout cal_qubit1.csv": ("qubits 3, 4", [0.688]),
    "runs_as_cols.csv": ("repeats", [0.9625]),
    "repeats_12.csv": ("are repeats", [0.9625]),
    "pop_value.csv": ("probabilities", [0.981]),
    "de_thousand.csv": ("row 2: '1.942' may have a thousands mark", [0.939]),
    "PM.csv": ("row 4: the setting 'HP'", [0.939]),
    "pi2.csv": ("sense of the pulse", [0.977]),
    "plates_rad.csv": ("angles", [0.939]),
    "d1_channels.csv": ("'C4', 'C5' are not numbered as outcomes", [0.73]),
    "qiskit_subset.json": ("measurement_indices", [1]),
    "pyquil_three_preps.csv": ("several preparations", None),
    "elapsed_time.csv": ("only ever rises", None),
    "leakage.json": ("is leakage", None),
}


@pytest.mark.parametrize("line", QUESTIONS)
def test_a_question_names_its_cause_once_and_each_answer_works(estimate, line):
    (cause, right), question = QUESTIONS[line], estimate(line)
    assert (question.count(cause), question.count(line.split()[0])) == (1, 1), question
    answers = [values(estimate(f"{line} {option}")) for option in OPTION.findall(question)]
    assert answers
    assert right is None or any(found == pytest.approx(right, abs=2e-3) for found in answers)


def test_a_window_in_seconds_is_asked_about(estimate):
    (option,) = OPTION.findall(estimate("singles_ok.csv --window 4e-9"))
    assert values(estimate(f"singles_ok.csv {option}")) == pytest.approx([0.936], abs=1e-3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a2_block.txt --layout a2.yaml", "does not fit rows of 4 numbers"),
        ("p2.csv --layout alias.yaml", "YAML aliases"),
        ("p2.csv --layout '{reader: x.py}'", "cannot name code"),
        ("p2.csv --target bell --target ghz", "--target is given twice"),
        ("p2.csv --postselect 0=0 --postselect 0=1", "0 is given twice"),
        ("p2.csv --layout '{shots: 1}' --layout '{shots: 2}'", "shots is already given"),
        ("ph.csv --bits 0", "--bits needs outcomes"),
        ("singles_ok.csv --window 4Hz", "'4Hz' is no time"),
        ("singles_ok.csv --window 4us", "row 2: the background from --window.* far exceeds"),
        ("singles_ok.csv --window 4 --layout '{units: {singles: rad}}'", "no unit of the singles"),
        ("ph.csv --dark-counts 4Hz", "time for which each row was counted"),
        ("f.csv --readout cal_qubits.csv --readout-qubits 0,5", "must name 2 of .* 0, 1"),
    ],
)
def test_refusals(estimate, line, message):
    assert re.search(message, estimate(line))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("e2.csv --dark-counts 500 --window 3", "--window has no effect.*--dark-counts has no"),
        ("p2.csv --r-sign plus", "--r-sign has no effect"),
        ("p2.csv --pool", "--pool has no effect"),
        ("p2.csv --readout-qubits 0,1", "--readout-qubits has no effect"),
        ("p2.csv --layout '{ignore: x, qubits: 2}'", "'x' under ignore has no.*qubits has no"),
        ("q1q0_both.csv --bit-order little", "--bit-order has no effect"),
        ("herald.csv --postselect 0=0 --readout cal3.csv", "post-selected bit 0 .* 9.4% of"),
        ("qiskit_subset.json --bits 0,1", "taken to be its first"),
        ("fr.csv --bits 1,0 --readout '0.1;0.2'", "file's order, say --readout-qubits 0,1"),
    ],
)
def test_warnings(estimate, line, message):
    assert re.search(message, " ".join(reading_warnings(estimate(line))))


def test_an_option_overrides_a_layout_even_with_the_default_value(estimate):
    overridden = estimate("p2.csv --layout '{bit_order: little}' --bit-order big")
    assert values(overridden) == values(estimate("p2.csv"))


@pytest.mark.parametrize(
    ("spellings", "kind", "size"),
    [
        ("s, sec, Seconds, secs.", "time", 1),
        ("ms, msec, milliseconds, MS, in ms", "time", 1e-3),
        ("us, µs, μs, microsec", "time", 1e-6),
        ("100 ms, 0.1s", "time", 0.1),
        ("Hz, cps, 1/s, /s, s^-1, s⁻¹, counts/s, cts per second, c/s", "rate", 1),
        ("kHz, kcps, kcounts/s, 1/ms, 10^3 Hz, ×10³ /s", "rate", 1e3),
        ("MHz, Mcps", "rate", 1e6),
        ("per min, cpm", "rate", 1 / 60),
        ("°, deg, Degrees", "angle", np.pi / 180),
        ("rad, radians", "angle", 1),
        ("π, units of pi", "angle", np.pi),
        ("%, percent, pct", "share", 0.01),
        ("x1000, k, thousands, kcounts", "number", 1e3),
    ],
)
def test_units_in_their_usual_spellings(spellings, kind, size):
    for spelling in spellings.split(", "):
        assert unit_of(spelling)[:2] == (kind, pytest.approx(size)), spelling


def test_an_unknown_unit_is_a_question_only_where_its_scale_matters(inputs):
    frame = pd.read_csv("tables/dk5.csv").rename(columns={"time": "time (ticks)"})
    assert read_counts(frame).table.sum() == 50_538
    with pytest.raises(InputError, match="'ticks' in 'time .ticks.' is no unit"):
        read_counts(frame, dark_counts=4)
    ticks = read_counts(frame, dark_counts=4, units={"time": "10 s"})
    plain = read_counts("tables/dk5.csv", dark_counts=40)
    assert_allclose(ticks.design.background, plain.design.background)


def test_angles_that_are_small_for_degrees(inputs):
    frame = pd.read_csv("tables/plates_rad.csv").set_axis([*"abcd", "cc"], axis=1)
    with pytest.raises(InputError, match="small for degrees"):
        read_counts(frame, layout="tables/plates.yaml")
    counts = read_counts(frame, layout=["tables/plates.yaml", "{units: {hwp: rad, qwp: rad}}"])
    rho = qtpipe.estimate(counts).rho
    assert np.vdot(rho, rho).real == pytest.approx(0.939, abs=1e-3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# bit order: little endian\nsetting,outcome,count\nXZ,01,5", "speaks of"),
        ("setting,outcome,count\nZ,0,5\n#Z,1,4", "look like data"),
        ("setting,outcome,count (gated)\nZ,0,5", "'gated' in the heading"),
        ("projector,count,floor\nH,50,30\nV,40,30", "'floor' was not used"),
        ("sample,setting,0,1\na,X,1,2\na,Y,3,4\nb,Z,5,6", "'sample' was not used"),
        ('{"counts": {"Z": {"0": 5}}, "m": [[0.9, 0.1], [0.1, 0.9]]}', "'m' .* holds numbers"),
        ('{"counts": {"Z": {"0": 5}}, "meta": {"readout_error": 0.1}}', "'meta' .* speaks of"),
    ],
)
def test_what_is_not_shown_to_be_harmless_is_a_warning(write, content, message):
    with pytest.warns(TomographyWarning, match=message):
        read_counts(write(content))


def test_columns_that_restate_the_counts_are_harmless_by_their_content(inputs):
    frame = pd.read_csv("clean/2q.csv", dtype={"outcome": str})
    totals = frame.groupby("setting")["count"].transform("sum")
    frame = frame.assign(
        u=(frame["count"] / totals).round(3),
        v=np.sqrt(frame["count"]).round(1),
        w=[(-1) ** x.count("1") for x in frame["outcome"]],
        job="id-" + frame["setting"].str[::-1] + "7",
    )
    assert len(read_counts(frame).account.unused) == 4
    with pytest.warns(TomographyWarning, match="'v' was not used"):
        read_counts(frame.assign(v=frame["v"] * 30))


def test_outcomes_that_were_counted_for_different_times():
    rows = [("Z", 0, 900, 1), ("Z", 1, 200, 2), ("X", 0, 500, 1), ("X", 1, 1000, 2)]
    rows += [("Y", 0, 1000, 2), ("Y", 1, 500, 1)]
    frame = pd.DataFrame(rows, columns=["basis", "outcome", "count", "duration"])
    assert_allclose(qtpipe.estimate(read_counts(frame), "LS").rho, np.diag([0.9, 0.1]), atol=1e-9)


@pytest.mark.parametrize("spelling", [("500", "1,000", "2,000"), ("500", "1.000", "2.000")])
def test_a_sweep_with_thousands_marks_is_plotted_by_value(inputs, spelling):
    series = qtpipe.analyse_series(read_series("tables/ax_thou.csv", by="delay"), bootstrap=0)
    for entry, label in zip(series["datasets"], spelling, strict=True):
        entry["labels"]["delay"] = label
    assert list(series_figure(load_report(series)).axes[0].lines[0].get_xdata()) == [
        500,
        1000,
        2000,
    ]


def test_the_kwiat_packages_default_export(inputs, write):
    lines = Path("refused/kwiat_default_export.txt").read_text().splitlines()
    write("\n".join(x for x in lines if x.startswith("conf")), "pythonConf.txt")
    data = write("\n".join(x for x in lines if not x.startswith("conf")), "pythonData.txt")
    assert "pythonConf.txt" in read_counts(data).account.notes[0]


def test_what_is_too_large_is_refused(write):
    with pytest.raises(InputError, match="20,000 columns; the limit"):
        read_counts(write("\n".join(",".join(f"{x}{i}" for i in range(20_000)) for x in "c1")))
    with pytest.raises(InputError, match="3,000 keys; the limit"):
        read_counts({"Z": [1, 2]}, order={f"k{i}": 1 for i in range(3000)})
    with pytest.raises(InputError, match="aliases|not YAML"):
        read_counts({"Z": [1, 2]}, layout="{bases: &a [*a]}")
    with pytest.warns(TomographyWarning, match="no effect"):
        read_counts({"Z": [1, 2]}, layout="{labels: {setting: &a {u: v}, outcome: *a}}")
