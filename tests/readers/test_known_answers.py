"""Small simulated files of each kind that laboratories have, and their known answers."""

import io
import json
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import yaml
from numpy.testing import assert_allclose
from projects import ON_WINDOWS

import qtpipe
from qtpipe import InputError, TomographyWarning, read_counts, read_series
from qtpipe.core.numerics.homogeneity import agreement

pytestmark = pytest.mark.usefixtures("inputs")
PAULI_ORDER = {"qubits": 2, "order": {"setting": "XYZ", "outcome": "01"}}


def state(source, **keys):
    return qtpipe.estimate(read_counts(source, **keys), tolerance=1e-7).rho


def purities(source, **keys):
    fits = (qtpipe.estimate(x.counts).rho for x in read_series(source, **keys))
    return [np.vdot(rho, rho).real for rho in fits]


def fidelity(rho, name):
    return np.vdot(qtpipe.named_state(name, len(rho).bit_length() - 1), rho).real


AS_TWO_QUBITS = """X0_Y1.csv calibration_sheet.xlsx column_per_qubit.csv dict_repr.txt lists.json
matlab.mat metadata_and_counts.json notes_sheet.xlsx pandas_multiindex.xlsx records.jsonl
records_with_counts.json savetxt_header.txt side_note.xlsx totals_table_in_B.xlsx transposed.csv"""
ALIKE = {f"refused/{name}": "2q" for name in AS_TWO_QUBITS.split()} | {
    "refused/photon_6x6.csv": "photons",
    "refused/photon_column_per_arm.csv": "photons",
    "misread/acq_time.csv": "photons_timed",
    "misread/photon_shots.csv": "photons_timed",
    "misread/ones_of_shots.csv": "1q",
    "misread/second_qubit.csv": "2q",
    "misread/event_number.csv": "shots",
}


@pytest.mark.parametrize("name", ALIKE)
def test_a_file_gives_the_result_of_its_clean_twin(name, cli, write):
    clean = f"clean/{ALIKE[name]}.csv"
    assert np.array_equal(read_counts(name).table, read_counts(clean).table)
    assert_allclose(state(name), state(clean), atol=1e-6)
    status, printed, _ = cli("estimate", name, "--print-layout")
    assert status == 0
    assert_allclose(state(name, layout=write(printed, "guess.yaml")), state(clean), atol=1e-6)


CODED = {"labels": {"setting": {1: "X", 2: "Y", 3: "Z"}}}


@pytest.mark.parametrize(
    ("name", "message", "layout"),
    [
        ("refused/P00_columns.csv", "frequencies.*--shots", {"shots": 1000}),
        ("refused/bare.npy", "order.*--layout", PAULI_ORDER),
        ("misread/coded_bases.csv", "the setting '1 1'.*--layout", CODED),
    ],
)
def test_a_refusal_shows_the_way_past_it(name, message, layout):
    with pytest.raises(InputError, match=message):
        read_counts(name)
    assert np.array_equal(read_counts(name, layout=layout).table, read_counts("clean/2q.csv").table)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("misread/bare_3q.txt", "27 rows of 8 cells.*--layout"),
        ("misread/wave_plates.csv", "angles.*--layout"),
        ("misread/elapsed_time.csv", "'t' only ever rises"),
        ("misread/duplicate_key.json", "'counts' is given twice"),
        ("refused/formula_without_value.xlsx", "row 2, column 2: .*formula with no saved value"),
        ("refused/extra_register.json", "--bits"),
        ("refused/wide_register.json", "--bits"),
        ("refused/leakage.json", "--drop-leakage"),
        ("statistics/prerotations.csv", "--pulse-sense"),
    ],
)
def test_what_is_in_doubt_is_refused_by_its_cause(name, message):
    with pytest.raises(InputError, match=message):
        read_counts(name)


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("sweep", "delay_us", [1, 1, 1]),
        ("two_runs", "run", [0.951] * 2),
        ("two_blocks", "block", [0.951] * 2),
        ("two_samples_wide", "sample", [0.951] * 2),
    ],
)
def test_groups_that_disagree_are_never_pooled_unasked(cli, name, column, expected):
    path = f"misread/{name}.csv"
    status, _, err = cli("estimate", path)
    assert status == 2
    assert f"--by {column}" in err
    assert "--pool" in err
    assert purities(path, by=column) == pytest.approx(expected, abs=1e-3)
    with pytest.warns(TomographyWarning, match="disagree.*mixture"):
        assert purities(path, pool=True) == pytest.approx([0.555], abs=2e-3)


def runs_table(states, shots=200):
    rows = []
    for run, rho in enumerate(states):
        table = qtpipe.simulate(rho, qtpipe.pauli_design(1), shots, seed=run).table
        rows += [(run, "XYZ"[s], o, table[s, o]) for s in range(3) for o in range(2)]
    return pd.DataFrame(rows, columns=["run", "setting", "outcome", "count"])


def test_groups_that_agree_are_pooled_and_every_form_of_the_report_says_so(cli, cli_json, tmp_path):
    path = tmp_path / "runs.csv"
    runs_table([qtpipe.random_state(1, 1, 1, noise=0.2)] * 3).assign(note="x").to_csv(path)
    report = cli_json("estimate", path, "--bootstrap", 0)
    assert (report["total_counts"], report["warnings"]) == (1800, [])
    assert report["reading"]["columns"]["run"] == "pooled"
    text = cli("estimate", path, "--bootstrap", 0, "--out", tmp_path / "out")[1]
    for form in (json.dumps(report), text, (tmp_path / "out/report.html").read_text()):
        assert all(word in form for word in ("CSV", "agree", "note", "eigenvalue +1"))


def test_sheets_single_shots_and_unmarked_repeats_are_tested_too(tmp_path):
    frame = runs_table([qtpipe.named_state("0"), qtpipe.named_state("+")])
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for run, part in frame.groupby("run"):
            part.drop(columns="run").to_excel(book, sheet_name=f"day {run}", index=False)
    shots = frame.loc[frame.index.repeat(frame["count"])].drop(columns="count")
    shots = shots.assign(n=range(len(shots)), timestamp=np.arange(len(shots)) // 7)
    for source, column in ((tmp_path / "book.xlsx", "sheet"), (shots, "run")):
        quote = '"' * (ON_WINDOWS and column == "run")  # the advice is then a list: run,repeat
        with pytest.raises(InputError, match=f"--by {quote}{column},"):
            read_counts(source)
        assert purities(source, by=column) == pytest.approx([1, 1], abs=0.01)
    with pytest.warns(TomographyWarning, match="--by repeat"):
        read_counts(frame.drop(columns="run"))
    assert purities(frame.drop(columns="run"), by="repeat") == pytest.approx([1, 1], abs=0.01)


def test_passes_that_leave_out_outcomes_are_split_rightly_or_not_at_all():
    def rows(*counts):
        return [{"setting": "ZZ", "outcome": x, "count": n} for x, n in counts]

    first, second = rows(("00", 5), ("10", 3), ("11", 2)), rows(("00", 50), ("01", 9), ("11", 20))
    found = qtpipe.read_series(first + second, by="repeat")
    assert [x.counts.table.tolist() for x in found] == [[[5, 0, 3, 2]], [[50, 9, 0, 20]]]
    with pytest.raises(InputError, match="cannot tell which pass"):
        qtpipe.read_series(sorted(first + second, key=lambda x: x["outcome"]), by="repeat")


@pytest.mark.parametrize("shots", [[3, 3], [5, 500], [200] * 6])
def test_the_test_of_agreement_keeps_its_level_on_sparse_counts(shots):
    rho, design = qtpipe.named_state("ghz", 3, noise=0.05), qtpipe.pauli_design(3)
    tables = [qtpipe.simulate(rho, design, m, 600, seed=i).table for i, m in enumerate(shots)]
    p = np.array([agreement(*np.nonzero(x), x[x > 0] * 1.0)[0] for x in np.stack(tables, 1)])
    assert 0.02 < np.mean(p < 0.05) < 0.08
    assert np.sum(p < 0.001) <= 4


def test_unused_columns_that_may_matter_are_named():
    with pytest.warns(TomographyWarning, match="'counts' was not used"):
        rho = state("misread/singles_and_coincidences.csv")
    assert_allclose(rho, state("clean/photons.csv"), atol=1e-6)
    assert read_counts("misread/elapsed_time.csv", ignore="t").table.size == 16


def test_the_other_misread_files(cli_json):
    assert read_counts("misread/percent.csv").table.sum() == 15_000
    assert_allclose(state("misread/kwiat_time_and_intensity.txt"), np.eye(2) / 2, atol=1e-4)
    assert_allclose(state("misread/accidentals.csv"), state("clean/photons.csv"), atol=1e-3)
    assert state("refused/kwiat_default_export.txt")[1, 0] == pytest.approx(0.45j, abs=1e-3)
    words = ["estimate", "misread/qiskit_custom_basis.json", "--target", "+", "--bootstrap", 0]
    assert "are Z, X, Y" in cli_json(*words)["reading"]["conventions"][0]
    custom = cli_json(*words, "--bases", "I,X90,Y90", "--pulse-sense", "right")
    assert custom["estimates"]["ML"]["fidelity"] > 0.99


def test_files_that_hold_several_data_sets():
    assert purities("refused/three_data_sets.json") == pytest.approx([1, 0.9933, 0.9967], abs=1e-4)
    assert purities("refused/qiskit_conditional.json") == pytest.approx([1, 1], abs=1e-3)
    one, plus = state("refused/qiskit_parallel.json")
    assert min(fidelity(one, "1"), fidelity(plus, "+")) > 0.99


def test_the_calibration_among_qiskits_records_is_applied():
    records = json.loads(Path("refused/qiskit_mitigated.json").read_text())
    parts = [(x["metadata"]["composite_metadata"][0], x["counts"]) for x in records]
    calibration = {meta["state_label"]: counts for meta, counts in parts[:2]}
    plain = [{"metadata": meta, "counts": counts} for meta, counts in parts[2:]]
    assert_allclose(state(records), state(plain, readout=calibration), atol=1e-6)
    assert purities(plain)[0] < 0.9 < 0.98 < purities(records)[0]


def test_choosing_bits_and_dropping_shots(cli_json):
    assert fidelity(state("refused/extra_register.json", bits=[0, 1]), "0i") > 0.9999
    assert fidelity(state("refused/extra_register.json", postselect={2: 0}), "0i") > 0.9999
    assert fidelity(state("refused/wide_register.json", bits="3,14"), "bell") > 0.9999
    assert (
        fidelity(state("refused/wide_register.json", bits="17,6", bit_order="little"), "bell")
        > 0.9999
    )
    report = cli_json("estimate", "refused/leakage.json", "--drop-leakage", "--target", "bell")
    assert report["estimates"]["ML"]["fidelity"] == pytest.approx(0.925, abs=1e-3)
    assert report["reading"]["notes"][0].startswith("108 of 9,108 shots")


def test_part_of_a_register_is_the_reduced_or_the_conditioned_state():
    rho, flips = (
        qtpipe.random_state(3, 2, 1),
        np.array([[[0.9, 0.2], [0.1, 0.8]], np.eye(2)])[[0, 1, 0]],
    )
    design = qtpipe.pauli_design(3, readout=flips)
    data = {
        design.labels.setting_name(s): {f"{o:03b}": 1e6 * p for o, p in enumerate(row)}
        for s, row in enumerate(design.probabilities(rho))
    }
    full = np.kron(np.kron(*flips[:2]), flips[2])
    calibration = {f"{t:03b}": {f"{o:03b}": 1e6 * full[o, t] for o in range(8)} for t in (0, 7)}
    blocks = rho.reshape((2,) * 6)
    reduced = np.einsum("abcdbf->cafd", blocks).reshape(4, 4)
    conditioned = blocks[:, 1, :, :, 1].reshape(4, 4)
    for keys, expected in (({"bits": [2, 0]}, reduced), ({"postselect": "1=1"}, conditioned)):
        found = qtpipe.estimate(read_counts(data, readout=calibration, **keys), "LS").rho
        assert_allclose(found, expected / np.trace(expected), atol=1e-9)


def test_targets_and_calibrations(cli_json):
    for name in (
        "clean/target.txt",
        *(f"refused/target_{x}.csv" for x in ("matlab", "pandas", "rounded_3_digits")),
    ):
        report = cli_json("estimate", "clean/2q.csv", "--target", name, "--bootstrap", 0)
        assert report["estimates"]["ML"]["fidelity"] == pytest.approx(0.9631, abs=2e-4)
    assert "rounding" in report["target"]["note"]
    wide, long = (
        state("clean/2q.csv", readout=x) for x in ("refused/readout_wide.csv", "clean/readout.csv")
    )
    assert_allclose(wide, long, atol=1e-12)


def test_layouts_reach_into_any_container(tmp_path):
    table = read_counts("clean/2q.csv").table
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["scan/histograms"], file["scan/voltage"] = np.stack([table.T] * 2), np.arange(5.0)
    scipy.io.savemat(tmp_path / "run.mat", {"out": {"n": table, "gain": 3}})
    turned = table.reshape(3, 3, 2, 2).transpose(1, 0, 3, 2).ravel()
    (tmp_path / "run.json").write_text(json.dumps({"a": [{"hist": turned.tolist()}], "b": [1]}))
    outcome_first = {"qubits": 2, "order": {"outcome": "01", "setting": "XYZ"}}
    for name, layout in (
        ("run.h5", {"path": "scan/histograms/1"} | outcome_first),
        ("run.mat", {"path": "out/n"} | PAULI_ORDER),
        ("run.json", {"path": "a/0/hist", "fastest": "first"} | PAULI_ORDER),
    ):
        (tmp_path / "layout.yaml").write_text(yaml.safe_dump(layout, sort_keys=False))
        assert np.array_equal(
            read_counts(tmp_path / name, layout=tmp_path / "layout.yaml").table, table
        )
    assert len(read_series(tmp_path / "run.h5", path="scan/histograms", **outcome_first)) == 2


def test_rates_need_their_times():
    frame = pd.read_csv("clean/photons_timed.csv")
    frame = frame.assign(rate=frame["count"] / frame["time"]).drop(columns="count")
    assert_allclose(state(frame), state("clean/photons_timed.csv"), atol=1e-6)
    with pytest.raises(InputError, match="rates.*time"):
        read_counts(frame.drop(columns="time"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("colums: {}", "did you mean 'columns'"),
        ("columns: {count: nothing}", "no column 'nothing', only 'setting'"),
        ("columns: {count: count, time: count}", "two roles"),
        ("order: {setting: XYZW, outcome: '01'}", "does not divide the 6 counts"),
        ("shots: 1\nshots: 2", "given twice"),
        ("a: [", "not YAML"),
    ],
)
def test_a_bad_layout_is_named(write, text, message):
    with pytest.raises(InputError, match=message):
        read_counts("clean/1q.csv", layout=write(text, "layout.yaml"))


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def test_sizes_are_checked_before_anything_is_allocated(write):
    header, buffer = io.BytesIO(), io.BytesIO()
    shape = {"descr": "|u1", "fortran_order": False, "shape": (10**5, 5000)}
    np.lib.format.write_array_header_1_0(header, shape)
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("counts.npy", header.getvalue())

    def refuse():
        with pytest.raises(InputError, match="500,000,000 numbers; the limit"):
            read_counts(write(buffer.getvalue(), "big.npz"))

    assert peak_megabytes(refuse) < 20


def test_empty_styled_cells_cost_nothing(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["setting", "outcome"])
    for row in range(2, 1002):
        book.active.cell(row, 1, "XYZ"[row % 3]), book.active.cell(row, 2, row % 2)
        book.active.cell(row, 16_000).number_format = "0.0"
    book.save(tmp_path / "styled.xlsx")
    assert peak_megabytes(lambda: read_counts(tmp_path / "styled.xlsx")) < 20


def test_missing_settings_are_announced_before_the_fit(cli, monkeypatch):
    def interrupted(*args, **kwargs):
        raise KeyboardInterrupt

    monkeypatch.setattr("qtpipe.analysis.dense.fitting.run_method", interrupted)
    status, _, err = cli("estimate", "statistics/no_Y_on_qubit1.json")
    assert status == 130
    assert "does not measure 3 of the 9 Pauli settings" in err


def test_a_bad_first_entry_of_a_target_is_not_taken_for_a_row_label(write):
    with pytest.raises(qtpipe.InputError, match="row 1"):
        qtpipe.read_state(write("#REF!,0\n0,1\n"))
