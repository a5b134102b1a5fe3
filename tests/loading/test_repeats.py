"""Runs that applied a gate several times are gathered into one data set."""

import hashlib
import json
import warnings
from itertools import product

import gates
import numpy as np
import pandas as pd
import pytest
from advice import offered
from numpy.testing import assert_array_equal

import qtpipe
from qtpipe import InputError, TomographyWarning, read_counts, read_series
from qtpipe.core.designs.readout import with_readout
from qtpipe.data.repeated import RepeatedCounts
from qtpipe.reporting import _one_run

pytestmark = pytest.mark.filterwarnings("error::qtpipe.TomographyWarning")
DESIGN = qtpipe.process_design(qtpipe.pauli_design(1))
PAIRS = list(product("01+i", "XYZ"))


def table_of(repeats, angle=0.3, seed=0):
    channel = qtpipe.choi_matrix(f"rx({angle * repeats}rad)", noise=0.05)
    return qtpipe.simulate(channel, DESIGN, 1000, seed=seed + repeats).table


def frame(numbers=(0, 1, 3), column="repeats", leak=False, **keys):
    """With `leak`, the input 1 has 20 more shots in level 2 for each repeat."""
    rows = []
    for n in numbers:
        for (prepared, setting), counts in zip(PAIRS, table_of(n, **keys), strict=True):
            rows += [(n, prepared, setting, str(x), y) for x, y in enumerate(counts)]
            if leak and n and prepared == "1":
                rows.append((n, prepared, setting, "2", 20 * n))
    found = pd.DataFrame(rows, columns=[column or "n", "prepared", "setting", "outcome", "count"])
    return found if column else found.drop(columns="n")


def bare(number, **keys):
    return frame([number], None, **keys)


def nested(number):
    found = {}
    for (prepared, setting), counts in zip(PAIRS, table_of(number).tolist(), strict=True):
        found.setdefault(prepared, {})[setting] = dict(zip("01", counts, strict=True))
    return found


def in_order(counts, array):
    """Along the settings of DESIGN, which are known by what they measure."""
    probe = qtpipe.choi_matrix(gates.damped(gates.unitary(1)))
    own, wanted = (x.probabilities(probe / np.trace(probe))[:, 0] for x in (counts.design, DESIGN))
    assert len(set(wanted.round(9))) == len(wanted)
    return array[:, np.abs(wanted[:, None] - own).argmin(axis=1)]


def check(counts, numbers=(0, 1, 3), **keys):
    assert type(counts) is RepeatedCounts
    assert counts.repeats.tolist() == list(numbers)
    assert_array_equal(in_order(counts, counts.table), [table_of(n, **keys) for n in numbers])


@pytest.fixture
def save(write):
    return lambda table, name="counts.csv": write(table.to_csv(index=False), name)


@pytest.mark.parametrize("column", ["repeats", "n", "Depth", "shots"])
def test_a_column_of_any_name_and_order(save, column):
    rows = frame((3, 0, 1), column).astype({column: str}).sample(frac=1, random_state=1)
    rows.iloc[::2, 0] += ".0"
    counts = read_counts(save(rows), repeats=column.lower())
    check(counts)
    assert counts.leaked is None
    assert counts.account.selection is None
    assert counts.account.columns[column] == "repeats"
    assert len(set(counts.account.conventions)) == len(counts.account.conventions)


def test_a_run_may_lack_pairs_inputs_and_settings():
    rows = frame().query("not (repeats == 3 and (prepared == '+' or setting == 'Y'))")
    counts = read_counts(rows, repeats="repeats")
    kept = np.array([x != "+" and y != "Y" for x, y in PAIRS])[:, None]
    expected = [table_of(0), table_of(1), table_of(3) * kept]
    assert_array_equal(in_order(counts, counts.table), expected)


def test_a_reference_alone_or_beside_a_column(save):
    main, reference = save(bare(1)), save(bare(0).iloc[::-1], "ref.csv")
    check(counts := read_counts(main, reference=reference), (0, 1))
    sums = [hashlib.sha256(x.read_bytes()).hexdigest() for x in (main, reference)]
    assert counts.account.sha256 == " + ".join(sums)
    for given in (reference, frame([0]), nested(0), qtpipe.Counts(DESIGN, table_of(0))):
        check(read_counts(frame((1, 3)), repeats="repeats", reference=given))


def test_two_runs_with_no_gate_are_added_if_they_agree():
    counts = read_counts(frame(), repeats="repeats", reference=bare(0, seed=9))
    assert_array_equal(in_order(counts, counts.table)[0], table_of(0) + table_of(0, seed=9))
    assert any("agree" in x for x in counts.account.notes)
    with pytest.raises(InputError, match=r"with 0 repeats: .* disagree .*--pool"):
        read_counts(frame(), repeats="repeats", reference=bare(2))
    with pytest.warns(TomographyWarning, match="mixture"):
        read_counts(frame(), repeats="repeats", reference=bare(2), pool=True)


def test_levels_sheets_and_names(write, save, tmp_path):
    for key in ("{}", "n={}"):
        path = write(json.dumps({key.format(n): nested(n) for n in (3, 1)}), "runs.json")
        check(read_counts(path, repeats="set", reference=nested(0)))
    with pd.ExcelWriter(tmp_path / "runs.xlsx") as book:
        for n in (0, 1, 3):
            bare(n).to_excel(book, sheet_name=f"{n} gates", index=False)
    check(read_counts(tmp_path / "runs.xlsx", repeats="sheet"))
    (tmp_path / "runs").mkdir()
    files = [save(bare(n), f"runs/q2_x-{n}.csv") for n in (3, 1)]
    reference = save(bare(0), "runs/idle.csv")
    check(read_counts(tmp_path / "runs", repeats="file", reference=reference))
    (found,) = read_series(files, repeats="file")
    check(found.counts, (1, 3))
    with pytest.raises(InputError, match="'idle' has no number"):
        read_counts(tmp_path / "runs", repeats="file")


def test_a_part_of_the_names_of_files(save, tmp_path):
    for (n, prepared, setting), rows in frame().groupby(["repeats", "prepared", "setting"]):
        save(rows[["outcome", "count"]], f"n_{n}_prep_{prepared}_meas_{setting}.csv")
    check(read_counts(tmp_path, repeats="n"))


@pytest.mark.parametrize("keys", [{}, {"bits": [0]}])
def test_arrays_with_an_axis_of_runs(tmp_path, keys):
    numbers, path = [9, 0, 1, 3], tmp_path / "runs.npz"
    stack = np.array(list(map(table_of, numbers)))
    counts = read_counts(qtpipe.Counts(DESIGN, stack), repeats=np.array(numbers), **keys)
    check(counts, sorted(numbers))
    check(read_counts(counts, **keys), sorted(numbers))
    labelled = {"prepared": list("01+i"), "settings": list("XYZ")}
    for arrays in (DESIGN.arrays(), labelled):
        np.savez(path, counts=stack.reshape(4, 4, 3, 2), **arrays)
        check(read_counts(path, repeats="9,0,1,3", **keys), sorted(numbers))
        with pytest.raises(InputError, match="for 2 runs, but the counts have 4"):
            read_counts(path, repeats=[0, 1], **keys)
        np.savez(path, counts=stack.reshape(4, 4, 3, 2), depth=numbers, **arrays)
        check(read_counts(path, repeats="depth", **keys), sorted(numbers))
        with pytest.raises(InputError, match=r"there is no (array|column) 'n', only"):
            read_counts(path, repeats="n", **keys)


def test_a_series_of_gates(save):
    angles = {"a": 0.3, "b": 0.5}
    path = save(pd.concat([frame((1, 3), angle=x).assign(gate=k) for k, x in angles.items()]))
    own = pd.concat([bare(0).assign(gate=k) for k in "bca"])
    for reference in (bare(0), own):
        found = read_series(path, by="gate", repeats="repeats", reference=reference)
        assert [x.labels for x in found] == [{"gate": "a"}, {"gate": "b"}]
        for dataset, angle in zip(found, angles.values(), strict=True):
            check(dataset.counts, angle=angle)
    found = read_series(path, by="gate", repeats="repeats", reference=own.query("gate == 'a'"))
    assert found[0].counts
    assert "the reference has no run for gate = 'b'" in found[1].error
    with pytest.raises(InputError, match="read_series"):
        read_counts(path, by="gate", repeats="repeats")


def test_several_files(save):
    files = [save(frame([n], leak=True), f"{n}.csv") for n in (1, 3)]
    assert all("--pool" in x.error for x in read_series(files, repeats="repeats"))
    apart = read_series(files, repeats="repeats", reference=bare(0))
    assert [x.counts.repeats.tolist() for x in apart] == [[0, 1], [0, 3]]
    unlike = save(frame([3], leak=True).rename(columns={"count": "counts"}), "other.csv")
    for given in (files, [files[0], unlike]):
        (found,) = read_series(given, repeats="repeats", reference=bare(0), pool=True)
        check(found.counts)
        assert found.counts.leaked.sum(axis=1).tolist() == [0, 60, 180]


def test_frequencies_numbered_inputs_and_a_reader(save, write):
    rows = frame().assign(prepared=lambda x: x.prepared.map("01+i".index))
    rows["frequency"] = rows.pop("count") / 1000
    main, reference = (
        write("!" + x.to_csv(index=False), name)
        for x, name in ((rows[rows.repeats > 0], "a.odd"), (rows[rows.repeats == 0], "b.odd"))
    )
    code = "import io, pandas\ndef read(path):\n"
    code += "    return pandas.read_csv(io.StringIO(path.read_text()[1:]))\n"
    keys = {"shots": 1000, "inputs": "0,1,+,i", "reader": write(code, "reader.py")}
    check(read_counts(main, repeats="repeats", reference=reference, **keys))


def test_an_option_is_idle_only_if_nothing_used_it():
    rows = frame((1, 3)).assign(remark=1.5)
    check(read_counts(rows, repeats="repeats", reference=bare(0), ignore="remark"))
    with pytest.warns(TomographyWarning, match="--r-sign has no effect") as said:
        read_counts(frame(), repeats="repeats", r_sign="plus")
    assert len(said) == 1


@pytest.mark.parametrize("keys", [{}, {"drop_leakage": True}])
def test_leaked_shots_are_kept_apart(keys):
    counts = read_counts(frame(leak=True), repeats="repeats", **keys)
    check(counts)
    expected = np.outer([0, 20, 60], [x == "1" for x, _ in PAIRS])
    assert_array_equal(in_order(counts, counts.leaked), expected)
    assert counts.account.selection is None
    assert not any("dropped" in x for x in counts.account.notes)
    assert_array_equal(read_counts(counts).leaked, counts.leaked)
    assert_array_equal(counts.with_warnings(["x"]).leaked, counts.leaked)


def test_an_input_that_always_leaked():
    rows = frame(leak=True).query("prepared != '1' or outcome == '2'")
    counts = read_counts(rows, repeats="repeats")
    assert in_order(counts, counts.leaked)[:, 3].tolist() == [0, 20, 60]
    assert not in_order(counts, counts.table)[:, 3].any()


def test_heralds_are_the_only_selection():
    rows = frame(leak=True)
    failed = rows.assign(outcome=rows.outcome + "1", count=rows["count"] // 10 + rows.repeats)
    both = pd.concat([rows.assign(outcome=rows.outcome + "0"), failed])
    turned = both.assign(outcome=both.outcome.str[::-1])
    for source, order in ((both, "big"), (turned, "little")):
        counts = read_counts(source, repeats="repeats", postselect="1=0", bit_order=order)
        check(counts)
        assert counts.leaked.sum() == 240
        assert counts.account.selection.causes == ("a failed herald",)
        assert counts.account.selection.totals == (rows["count"].sum(), both["count"].sum())
        assert sum("dropped" in x for x in counts.account.notes) == 1


def test_no_calibration_is_applied(write):
    with pytest.warns(TomographyWarning, match="--readout was not applied") as said:
        counts = read_counts(frame(), repeats="repeats", readout="0.02,0.05")
    assert len(said) == 1
    misread = with_readout(DESIGN, [[0.9, 0.2], [0.1, 0.8]])
    stack = qtpipe.Counts(misread, [table_of(n) for n in (0, 1, 3)])
    tree = {"counts": frame().to_dict("records"), "readout_cal": [[0.9, 0.2], [0.1, 0.8]]}
    others = [read_counts(stack, repeats=[0, 1, 3], **x) for x in ({}, {"bits": [0]})]
    others.append(read_counts(write(json.dumps(tree), "runs.json"), repeats="repeats"))
    for own in (counts, *others):
        check(own)
        assert "readout" not in own.design.arrays()
        assert own.design.calibration is None
        assert sum("was not applied" in x for x in own.account.notes) == (own is not counts)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        *((x, f"from 0 to 10,000, not {x}") for x in ("1.5", "-1", "10001")),
        ("", "is missing"),
        ("three", "'three', which is no number"),
    ],
)
def test_a_wrong_number_is_named_with_its_line(save, cell, cause):
    rows = frame().astype(str)
    rows.loc[30, "repeats"] = cell
    with pytest.raises(InputError, match=rf"counts.csv: row 32: .*'repeats'.*{cause}"):
        read_counts(save(rows), repeats="repeats")


def test_a_thousand_is_not_taken_for_one(write):
    rows = frame((1, 3)).astype(str).replace({"repeats": {"3": "1.000"}})
    path = write(rows.to_csv(index=False, sep=";"))
    with pytest.raises(InputError, match="thousands mark"):
        read_counts(path, repeats="repeats")
    assert read_counts(path, repeats="repeats", decimal="comma").repeats.tolist() == [1, 1000]


def test_one_number_for_a_whole_file():
    check(read_counts(bare(3), repeats="3,", reference=bare(0)), (0, 3))


def two_qubits():
    design = qtpipe.process_design(qtpipe.pauli_design(2))
    return qtpipe.simulate(qtpipe.choi_matrix("cz"), design, 10, seed=1)


def projectors():
    rows = product((0, 1), "HVDR", "HVDARL")
    return pd.DataFrame(rows, columns=["repeats", "prepared", "projector"]).assign(count=50)


def means():
    rows = frame().query("outcome == '0'").drop(columns="outcome")
    return rows.assign(expectation=rows.pop("count") / 500 - 1, shots=1000)


@pytest.mark.parametrize(
    ("source", "keys", "cause"),
    [
        (frame, {"repeats": "depth"}, "no column 'depth', only 'repeats', 'prepared'"),
        (frame, {"repeats": "repeat"}, "no column 'repeat'"),
        (frame, {"repeats": [0, 1, 3]}, "needs arrays with a leading axis"),
        (lambda: bare(3), {"repeats": 3}, "position or a number of gates"),
        (frame, {"repeats": "0,1.5"}, "whole number from 0"),
        (frame, {"by": "repeats"}, "both --by and --repeats"),
        (frame, {"lossy": True}, "cannot be combined with --lossy"),
        (frame, {"marginals": 1}, "cannot be combined with --marginals"),
        (frame, {"dark_counts": 3}, "corrections for photon counting"),
        (projectors, {}, "single projectors"),
        (means, {}, "expectation values"),
        (lambda: frame([3]), {}, "every run has 3 repeats.*--reference FILE"),
        (lambda: frame([0]), {"reference": bare(0, seed=5)}, "none shows the gate"),
        (frame, {"reference": frame((0, 2))}, "row 24: .* is 2, but a reference"),
        (frame, {"reference": bare(0).query("prepared != 'i'")}, "lacks the inputs 'i'"),
        (frame, {"reference": bare(0).replace({"i": "-"})}, "alone has the inputs '-'"),
        (frame, {"reference": bare(0).query("setting != 'Y'")}, "lacks the settings 'Y'"),
        (frame, {"reference": two_qubits()}, "reference is of a 2-qubit process"),
        (frame, {"reference": qtpipe.Counts(DESIGN, [table_of(0)] * 2)}, "holds 2 runs"),
        (frame, {"reference": "absent.csv"}, "absent.csv"),
        (lambda: frame().replace({table_of(3)[0, 0]: -1}), {}, "is negative"),
    ],
)
def test_what_is_refused(source, keys, cause):
    with pytest.raises(InputError, match=cause):
        read_counts(source(), **{"repeats": "repeats"} | keys)


def test_the_reference_is_another_run(save):
    path = save(bare(1))
    with pytest.raises(InputError, match="also given as the counts"):
        read_counts(path, reference=f"{path.parent}/./{path.name}")
    with pytest.raises(InputError, match="a copy of the counts"):
        read_counts(path, reference=save(bare(1), "copy.csv"))
    with pytest.raises(InputError, match="runs with a gate"):
        read_counts(path, reference=read_counts(frame(), repeats="repeats"))
    with pytest.raises(InputError, match=r"reference: .*'repeats' holds .* has no gate"):
        read_counts(path, reference=frame())
    with pytest.warns(TomographyWarning, match="one gate, but 'repeats' is 3.*--repeats repeats"):
        read_counts(frame([3]), reference=bare(0))


def test_the_option_is_offered(save, cli):
    status, _, err = cli("process", save(frame(column="n_gates")))
    assert status
    assert {("--by", "n_gates"), ("--repeats", "n_gates")} <= set(map(tuple, offered(err)))
    assert "runs with 0, 1, 3 repeats" in err
    with pytest.warns(TomographyWarning, match="pooled as one gate.*--repeats depth"):
        read_counts(frame(column="depth", angle=0), process=True)
    read_counts(frame(column="depth", angle=0), process=True, pool=True)
    read_counts(frame(column="batch", angle=0), process=True)
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError) as error:
        read_counts(frame().query("prepared == '0'").drop(columns="prepared"))
    assert "--repeats" not in str(error.value)


def test_the_printed_layout_reads_the_same(save, write, cli):
    path, reference = save(frame((1, 3), "n")), save(bare(0), "ref.csv")
    _, out, _ = cli("process", path, "--repeats", "n", "--reference", reference, "--print-layout")
    assert "by:" not in out
    check(read_counts(path, layout=write(out, "layout.yaml")))


def test_it_is_one_data_set():
    (dataset,) = read_series(frame(), repeats="repeats")
    assert not dataset.labels
    assert _one_run(dataset, None).counts is dataset.counts
    with pytest.raises(InputError, match="one data set"):
        _one_run(dataset, 1)


@pytest.mark.parametrize("repeats", [[1, 0], [1, 1], [0, 0.5], [-1, 0], [0], [0, 1, 2]])
def test_the_type_checks_its_repeats(repeats):
    with pytest.raises(InputError, match="repeats"):
        RepeatedCounts(DESIGN, [table_of(0), table_of(1)], repeats=repeats)


def test_the_app_reads_an_uploaded_reference(save, monkeypatch):
    from qtpipe.show.app import recipe
    from qtpipe.show.app.uploads import Upload

    def stop(series, **_):
        check(series[0].counts)
        raise InputError("read")

    monkeypatch.setattr(qtpipe, "analyse_series", stop)
    form = {"source": "upload", "methods": ["ML"], "target": "none", "repeats": "repeats"}
    form["counts_file"] = [Upload("cz.csv", str(save(frame((1, 3)))))]
    form["reference_file"] = Upload("cz.csv", str(save(bare(0), "ref.csv")))
    with pytest.raises(InputError, match=r"^read$"):
        recipe.run(form, lambda *_: None)


def test_a_study_follows_the_reference(save, tmp_path):
    from qtpipe.study.planning.datasets import DatasetFiles
    from qtpipe.study.planning.sections.datasets import Dataset

    files = [str(save(bare(n), f"x{n}.csv")) for n in (1, 3)]
    dataset = Dataset(file=files, repeats="file", reference=str(save(bare(0), "ref.csv")))
    options = DatasetFiles("gate", dataset, tmp_path).options("all")
    assert options["files"] == files
    assert [*options["checksums"]] == [*files, dataset.reference]
    assert Dataset(file="runs.npz", repeats=[0, 1, 3]).repeats == [0, 1, 3]
