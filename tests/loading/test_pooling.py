"""Files that are pooled give what one file would, and each keeps its own apparatus."""

import json
import warnings
from pathlib import Path

import gates
import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose
from projects import ROOT

import qtpipe
from qtpipe import InputError, TomographyWarning, read_counts, read_series

INPUTS = ROOT / "tests" / "data" / "inputs"
# Tables of each kind, with one header row and rows that stand alone, and the options for them.
TABLES = {
    "acc_hz.csv": {},
    "time_msec.csv": {"window": "4ns"},
    "ev_pct.csv": {},
    "q1q0_both.csv": {},
    "one_based.csv": {},
    "basis_HV_outcome.csv": {},
    "pi2.csv": {"pulse_sense": "right"},
    "float_spell.csv": {"by": "delay"},
    "bloch_cols.csv": {"by": "delay"},
    "s22.csv": {"by": "delay_ns"},
    "s17.csv": {},
    "s30.csv": {},
    "p10.csv": {"process": True},
    "ids1.csv": {"process": True},
    "heralded_filter.csv": {"process": True, "lossy": True, "postselect": "1=0"},
    "leak.csv": {"process": True, "drop_leakage": True},
    "toffoli_shots.csv": {"process": True},
}
RHO = np.diag([0.4, 0.1, 0.2, 0.3]) * 0.1 + 0.9 * gates.projector("+i")


def content(datasets):
    """What each state would give, so that the order of the settings does not matter."""
    found = {}
    for dataset in datasets:
        design, table = dataset.counts.design, dataset.counts.table
        ket = reference.haar_unitaries(2, design.dimension, seed=1)[0, :, 0]
        chances = design.probabilities(np.outer(ket, ket.conj())).ravel().round(8)
        key = tuple(map(float, dataset.labels.values()))
        found[key] = sorted(zip(chances, table.ravel(), strict=True))
    return found


@pytest.mark.filterwarnings("ignore::qtpipe.TomographyWarning")
@pytest.mark.parametrize("name", TABLES)
def test_splitting_a_table_into_files_changes_nothing_in_any_order(name, write):
    path, rng = next(INPUTS.glob(f"*/{name}")), np.random.default_rng(1)
    whole = read_series(path, **TABLES[name])
    header, *rows = path.read_text("utf-8").splitlines()
    for pieces in (2, min(len(rows), 5)):
        parts = np.array_split(rng.permutation(rows), pieces)
        files = [write("\n".join([header, *x]), f"part{k}.csv") for k, x in enumerate(parts)]
        pooled = read_series(list(rng.permutation(files)), pool=True, **TABLES[name])
        assert content(pooled) == content(whole)
        assert {*pooled[0].counts.account.warnings} == {*whole[0].counts.account.warnings}


def long_form(counts, settings):
    rows = [(s, o) for s in settings for o in gates.words("01", 2)]
    return pd.DataFrame(rows, columns=["setting", "outcome"]).assign(count=counts.table.ravel())


def simulated(settings, readout=None, shots=4000):
    return qtpipe.simulate(RHO, qtpipe.pauli_design(2, settings, readout=readout), shots, seed=2)


EVERY = gates.words("XYZ", 2)
FRAME = long_form(simulated(EVERY), EVERY)


def test_files_of_other_forms_and_notations_are_joined(write):
    first, second, third = (FRAME[x : x + 12] for x in (0, 12, 24))
    decimal = second.assign(outcome=[int(x, 2) for x in second.outcome])
    wide = third.pivot(index="setting", columns="outcome", values="count")
    texts = first.to_csv(index=False), decimal.to_csv(index=False), wide.to_json(orient="index")
    (found,) = read_series([write(x, f"{k}.txt") for k, x in enumerate(texts)], pool=True)
    assert np.array_equal(found.counts.table, read_counts(FRAME).table)


def test_the_ledger_covers_every_file(write):
    files = [
        write(FRAME[:16].to_csv(index=False), "a.csv"),
        write("# little endian\n" + FRAME[16:].to_csv(index=False), "b.csv"),
    ]
    with pytest.warns(TomographyWarning, match="little endian"):
        read_series(files, pool=True)
    files[1].write_text("setting,outcome,count\nZZ,00,5\nZZ,01,-5")
    with pytest.raises(InputError, match=r"b\.csv, row 3: the count -5 is negative"):
        read_series(files, pool=True)


@pytest.mark.parametrize("order", [1, -1])
def test_each_file_keeps_its_readout_and_inputs(inputs, cli_json, order):
    for command, stem, target in (
        ("estimate", "readout", "bell"),
        ("process", "inputs", "identity"),
    ):
        files = [f"reading/{stem}_{x}.npz" for x in "ab"][::order]
        report = cli_json(command, *files, "--pool", "--target", target, "--bootstrap", 0)
        assert report["unbiased_fidelity"]["value"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("full", [False, True])
def test_the_joined_design_has_each_parts_probabilities(tmp_path, full):
    parts = []
    for name, settings, flip in (("a", EVERY[:6], 0.02), ("b", EVERY[3:], 0.2)):
        one = np.array([[1 - flip, 2 * flip], [flip, 1 - 2 * flip]])
        parts.append(simulated(settings, np.kron(one, one) if full else one))
        np.savez(tmp_path / name, counts=parts[-1].table, **parts[-1].design.arrays())
    (found,) = read_series(tmp_path, pool=True)
    assert found.counts.design.settings == 12

    def pairs(counts):
        return [
            *zip(
                counts.table.ravel(), counts.design.probabilities(RHO).ravel().round(9), strict=True
            )
        ]

    assert_allclose(sorted(pairs(found.counts)), sorted(pairs(parts[0]) + pairs(parts[1])))


def test_labels_are_matched_by_value(inputs):
    files = ["reading/m15_run1.csv", "reading/m15_run2.csv"]
    assert [x.labels["delay"] for x in read_series(files, pool=True, by="delay")] == ["0", "5"]


def test_what_cannot_be_kept_apart_is_refused(write):
    def refusal(*texts, **keys):
        with pytest.raises(InputError) as caught:
            read_series([write(x, f"{k}.txt") for k, x in enumerate(texts)], pool=True, **keys)
        return str(caught.value)

    def calibrated(errors):
        tallies = {"0": {"0": 1000 - errors, "1": errors}, "1": {"0": errors, "1": 1000 - errors}}
        return json.dumps({"counts": {"X": {"0": 5, "1": 6}}, "calibration": tallies})

    assert "calibration counts of its own" in refusal(calibrated(10), calibrated(200))
    rows = "setting,0,1\nX,5,6\ncal_0,{0},{1}\ncal_1,{1},{0}".format
    assert "disagree" in refusal(rows(990, 10), rows(800, 200))
    assert "share one rate" in refusal(
        "projector,count,time\nH,50,2\nV,9,1", "projector,count\nD,5\nR,9"
    )
    assert "different orders" in refusal(
        "setting,outcome,count\nX0 Z1,01,5", "basis,00,01\nX1 Y0,5,6"
    )
    assert "same kind and size" in refusal("setting,0,1\nX,5,6", "setting,00,11\nXX,5,6")


@pytest.mark.parametrize("pattern", ["prep-{0}_meas-{1}.csv", "{0}/{1}.json", "run7_{0}_{1}.csv"])
def test_settings_and_inputs_come_from_the_names_of_files(tmp_path, pattern):
    frame = pd.DataFrame(
        gates.rows(gates.unitary(1)[None]), columns=["prepared", "setting", "outcome", "count"]
    )
    for key, part in frame.groupby(["prepared", "setting"]):
        (path := tmp_path / pattern.format(*key)).parent.mkdir(exist_ok=True)
        counts = part.set_index("outcome")["count"]
        path.write_text(counts.to_csv() if path.suffix == ".csv" else counts.to_json())
    (tmp_path / "README.txt").write_text("The gate is random.")
    found = read_counts(tmp_path, process=True)
    assert np.array_equal(found.table, read_counts(frame, process=True).table)
    assert "the file 'README.txt'" in found.account.unused


def test_times_in_names_and_a_file_of_metadata_are_no_data(tmp_path):
    for minute, (setting, part) in enumerate(FRAME.groupby("setting")):
        shots = np.repeat(part.outcome, part["count"] // 20)
        (tmp_path / f"20250314_10{minute:02}00_tomo_{setting}.txt").write_text("\n".join(shots))
    (tmp_path / "metadata.json").write_text('{"bit order": "little endian"}')
    with pytest.warns(TomographyWarning, match="'metadata.json' was not used, but speaks of"):
        assert read_counts(tmp_path).table.ravel().tolist() == (FRAME["count"] // 20).tolist()


def test_a_dash_in_a_name_is_a_sign_unless_all_have_it(tmp_path):
    for folder, names in (("signs", ("+X", "-Y", "+Z")), ("joints", ("-X", "-Y", "-Z"))):
        (tmp_path / folder).mkdir()
        for name in names:
            (tmp_path / folder / f"tomo{name}.json").write_text('{"0": 700, "1": 300}')
        rho = qtpipe.estimate(read_counts(tmp_path / folder), "LS").rho
        assert 2 * rho[1, 0].imag == pytest.approx(-0.4 if folder == "signs" else 0.4)


@pytest.mark.parametrize(("name", "share"), [("total", 1), ("run_combined", 1), ("mean", 0.5)])
def test_a_file_that_is_the_sum_of_the_others_is_left_out(write, name, share):
    other = FRAME.assign(count=FRAME["count"] + [2, -2] * 18)
    summary = FRAME.assign(count=share * (FRAME["count"] + other["count"]))
    frames = {"run1": FRAME, "run2": other, name: summary}
    files = [write(x.to_csv(index=False), f"{k}.csv") for k, x in frames.items()]
    assert read_series(files, pool=True)[0].counts.table.sum() == 2 * FRAME["count"].sum()


def test_what_differs_between_files_and_is_not_used_is_named(write):
    names = {"a_10s.csv": "H,90\nV,10", "b_20s.csv": "D,100\nR,100"}
    with pytest.warns(TomographyWarning, match="gives another time"):
        read_series([write(f"projector,count\n{x}", k) for k, x in names.items()], pool=True)
    bare = {"counts": {"X": {"0": 50, "1": 60}}}
    own = bare | {"readout": {"p1_given_0": 0.02, "p0_given_1": 0.1}}
    with pytest.warns(TomographyWarning, match="no readout error is corrected in"):
        read_series([write(json.dumps(x), f"{len(x)}.json") for x in (own, bare)], pool=True)


def test_a_sheet_for_each_setting(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        for setting, part in FRAME.groupby("setting"):
            part[["outcome", "count"]].to_excel(book, sheet_name=f"basis {setting}", index=False)
    assert np.array_equal(read_counts(path).table, read_counts(FRAME).table)


def test_files_that_are_whole_stay_a_series_whatever_their_names(write):
    files = [write(FRAME.to_csv(index=False), f"state_{x}.csv") for x in "HVD"]
    assert [Path(x.labels["file"]).stem for x in read_series(files)] == [
        "state_H",
        "state_V",
        "state_D",
    ]


def test_wide_registers_are_pooled_as_rows(tmp_path):
    rng = np.random.default_rng(1)
    for name in "ab":
        bases = reference.haar_unitaries(6 * 14, 2, seed=ord(name)).reshape(6, 14, 2, 2)
        np.savez(tmp_path / name, local_bases=bases, outcomes=rng.integers(2, size=(6, 5, 14)))
    with warnings.catch_warnings(action="error"):
        (found,) = read_series(tmp_path, pool=True)
    assert repr(found.shots) == "<60 shots of 14 qubits>"
    each = [x.shots.marginal([3]) for x in read_series(tmp_path)]
    both = found.shots.marginal([3])
    assert sorted(both.table.tolist()) == sorted(each[0].table.tolist() + each[1].table.tolist())
