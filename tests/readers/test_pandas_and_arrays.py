"""What pandas, NumPy, MATLAB and xarray write by default gives the counts that were simulated."""

import json
from itertools import permutations

import gates
import h5py
import numpy as np
import pandas as pd
import pytest
from advice import offered_layouts
from numpy.testing import assert_allclose
from scipy.io import savemat

import qtpipe
from qtpipe import InputError, read_counts, read_series

SETTINGS, OUTCOMES = gates.words("XYZ", 2), gates.words("01", 2)
KET = gates.unitary(2, seed=3)[:, 0]
TABLE = qtpipe.simulate(KET, qtpipe.pauli_design(2), 900, seed=1).table
WIDE = pd.DataFrame(TABLE, pd.Index(SETTINGS, name="basis"), pd.Index(OUTCOMES, name="bits"))
LONG = WIDE.stack().rename("counts").reset_index()
BY_QUBIT = LONG.assign(
    basis_a=LONG.basis.str[0],
    basis_b=LONG.basis.str[1],
    bit_a=LONG.bits.str[0],
    bit_b=LONG.bits.str[1],
)
FRAMES = {
    "margins": LONG.pivot_table("counts", "basis", "bits", aggfunc="sum", margins=True),
    "means as margins": LONG.pivot_table("counts", "basis", "bits", margins=True),
    "margins, turned": LONG.pivot_table("counts", "bits", "basis", aggfunc="sum", margins=True),
    "two header rows": LONG.pivot(index="basis", columns="bits"),
    "both levels across": LONG.assign(run=1).pivot(
        index="run", columns=["basis", "bits"], values="counts"
    ),
    "a qubit on each axis": BY_QUBIT.pivot(
        index=["basis_a", "bit_a"], columns=["basis_b", "bit_b"], values="counts"
    ),
    "levels with unknown names, and margins": BY_QUBIT.rename(
        columns={"bit_a": "left", "bit_b": "right"}
    ).pivot_table("counts", ["basis_a", "basis_b"], ["left", "right"], "sum", margins=True),
    "an index of two levels": LONG.set_index(["basis", "bits"]),
    "a Series with no name": LONG.set_index(["basis", "bits"]).counts.rename(None),
    "a dict in each cell": pd.DataFrame({"basis": SETTINGS, "result": WIDE.to_dict("records")}),
    "an array in each cell": pd.DataFrame({"basis": SETTINGS, "counts": list(TABLE)}),
    "joined headings": pd.DataFrame([TABLE.ravel()], columns=LONG.basis + "_" + LONG.bits),
}


@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_reads_the_same_in_python_csv_and_xlsx(name, tmp_path):
    FRAMES[name].to_csv(tmp_path / "a.csv")
    FRAMES[name].to_excel(tmp_path / "a.xlsx")
    for source in (FRAMES[name], tmp_path / "a.csv", tmp_path / "a.xlsx"):
        assert np.array_equal(read_counts(source).table, TABLE)


@pytest.mark.parametrize("orient", ["columns", "index", "records", "split", "table"])
def test_each_orient_of_json(orient, write):
    frames = [LONG, WIDE.reset_index(), FRAMES["a dict in each cell"]]
    if orient != "records":  # which leaves the index out
        frames += [WIDE, FRAMES["margins"], FRAMES["an index of two levels"]]
    for frame in frames:
        assert np.array_equal(read_counts(write(frame.to_json(orient=orient))).table, TABLE)


@pytest.mark.parametrize("frame", [LONG, WIDE, FRAMES["an index of two levels"]])
def test_a_printed_frame(frame, write):
    assert np.array_equal(read_counts(write(frame.to_string())).table, TABLE)


@pytest.mark.parametrize("name", ["two header rows", "joined headings", "a dict in each cell"])
def test_the_printed_layout_of_a_reshaped_table_reads_it(name, cli, write):
    path = write(FRAMES[name].to_csv())
    layout = write(cli("estimate", path, "--print-layout")[1], "layout.yaml")
    assert np.array_equal(read_counts(path, layout=layout).table, TABLE)


def test_a_second_column_of_dicts_is_not_added_to_the_counts():
    frame = FRAMES["a dict in each cell"].rename(columns={"result": "counts"})
    frame.insert(0, "mitigated", (WIDE + 1).to_dict("records"))
    with pytest.warns(qtpipe.TomographyWarning, match="'mitigated' was not used"):
        assert np.array_equal(read_counts(frame).table, TABLE)


def test_a_damaged_cell_is_named(write):
    text = FRAMES["a dict in each cell"].to_csv().replace("XZ,\"{'00'", "XZ,\"{'01'")
    with pytest.raises(InputError, match="row 4: expected the counts of each outcome, once"):
        read_counts(write(text))


def test_a_total_is_a_row_that_is_the_sum(inputs, write):
    assert [x.labels["gate"] for x in read_series("reading/label_sum.csv", by="gate")] == [
        "CZ",
        "CNOT",
        "SUM",
    ]
    rows = [
        f"{gate},{x},{k * 50},{k * 40}"
        for gate, k in (("A1", 1), ("B1", 2), ("SUM", 3))
        for x in "XYZ"
    ]
    series = read_series(write("\n".join(["gate,setting,n0,n1", *rows])), by="gate")
    assert [x.labels["gate"] for x in series] == ["A1", "B1"]
    assert "the totals, as in row 8" in series[0].counts.account.unused


def test_the_projector_all_is_no_total():
    words = gates.words("HVDARL", 3)
    assert read_counts(pd.DataFrame({"projector": words, "count": 7})).table.sum() == 7 * 216


def test_a_hidden_sheet_is_read_only_if_asked_for(inputs):
    counts = read_counts("reading/hidden.xlsx")
    assert counts.table.sum() == 300 and "hidden sheet 'old'" in counts.account.notes[0]
    assert read_counts("reading/hidden.xlsx", path="old").table[0].tolist() == [61, 39]


def test_means_on_numbered_qubits_are_no_counts(write):
    counts = read_counts(write("X0,Y0,Z0,X1,Y1,Z1\n0.1,0.2,0.3,0.4,0.5,0.6"), shots=1000)
    assert counts.design.qubits == 2 and counts.design.settings == 6


KRAUS = gates.damped(gates.unitary(1), 0.02)
PROCESS = pd.DataFrame(gates.rows(KRAUS), columns=["prepared", "setting", "outcome", "count"])
EXPECTED = read_counts(PROCESS, process=True).table


@pytest.mark.parametrize("axes", list(permutations(range(3))))
def test_the_axes_of_an_array_may_come_in_any_order(axes, tmp_path):
    counts = PROCESS["count"].to_numpy().reshape(4, 3, 2).transpose(axes)
    arrays = {"prep": [*"01+i"], "meas": [*"XYZ"], "data": counts}
    np.savez(tmp_path / "a.npz", **arrays)
    savemat(tmp_path / "a.mat", {"run": arrays})
    for name in ("a.npz", "a.mat"):
        assert np.array_equal(read_counts(tmp_path / name, process=True).table, EXPECTED)


def test_a_square_array_is_turned_by_its_totals(tmp_path):
    for table in (TABLE[:4], TABLE[:4].T):
        np.savez(tmp_path / "a.npz", settings=SETTINGS[:4], counts=table)
        assert np.array_equal(read_counts(tmp_path / "a.npz").table, TABLE[:4])


@pytest.mark.parametrize("engine", ["scipy", "netcdf4", "h5netcdf"])
def test_netcdf_from_each_engine_of_xarray(inputs, engine):
    """Of |0>|i>: transposed, with axes for each qubit, and with outcomes that have no labels."""
    table = read_counts(f"reading/xarray_{engine}.nc").table
    assert table.sum() == 4500 and table[SETTINGS.index("ZY")].tolist() == [500, 0, 0, 0]
    assert np.array_equal(table, read_counts("reading/xarray_scipy.nc").table)


def test_valid_but_unusual_hdf5(inputs, tmp_path):
    assert read_counts("packages/char3d.mat").table.sum() == 36
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(type=np.dtype("f8"), counts=TABLE, settings=np.array(SETTINGS, "S"))
    assert np.array_equal(read_counts(tmp_path / "a.h5").table, TABLE)


@pytest.mark.parametrize("pattern", ["{}_{}", "prep_{}_meas_{}", "('{}', '{}')"])
def test_keys_that_hold_an_input_and_a_setting(pattern):
    groups = PROCESS.groupby(["prepared", "setting"])
    keyed = {
        pattern.format(*key): dict(zip(x.outcome, x["count"], strict=True)) for key, x in groups
    }
    assert np.array_equal(read_counts(keyed, process=True).table, EXPECTED)


PHOTONS = pd.DataFrame(gates.photon_rows(gates.unitary(1)[None], "HVDARL"), columns=["a", "b", "n"])
GRID = PHOTONS.pivot(index="a", columns="b", values="n")  # with the inputs down the side


def fidelity(source, **keys):
    choi = qtpipe.estimate(read_counts(source, process=True, **keys)).rho
    target = gates.choi(gates.unitary(1)[None])
    return np.vdot(choi, target).real / np.trace(choi).real / np.trace(target).real


@pytest.mark.parametrize(
    ("corner", "turned"),
    [
        ("input", False),
        ("in \\ out", False),
        ("projector", True),
        ("Input →", True),
        ("prepared → measured ↓", True),
        ("measured \\ prepared", True),
    ],
)
def test_the_corner_of_a_grid_tells_its_axes(corner, turned, write):
    assert fidelity(write((GRID.T if turned else GRID).to_csv(index_label=corner))) > 0.99


def test_a_grid_that_does_not_tell_is_asked_about(write):
    arrays = {
        "inputs": [*GRID.index],
        "analysers": [*GRID.columns],
        "counts": GRID.to_numpy().tolist(),
    }
    grids = [write(GRID.to_csv(index_label=x), f"{x}.csv") for x in ("", "basis", "state")]
    for source in (*grids, write(json.dumps(arrays), "a.json")):
        with pytest.raises(InputError, match="nothing says which") as caught:
            read_counts(source, process=True)
        right, inverse = (fidelity(source, layout=x) for x in offered_layouts(caught.value))
        assert right > 0.99 and inverse < 0.9


def test_json_of_a_grid_warns_and_offers_both_orientations(write):
    path = write(GRID.to_json())  # whose outer keys are the columns
    with pytest.warns(qtpipe.TomographyWarning, match="outer keys were taken") as caught:
        read_counts(path, process=True)
    inverse, right = (fidelity(path, layout=x) for x in offered_layouts(caught[0].message))
    assert right > 0.99 and inverse < 0.9


def test_two_columns_of_polarisations_need_a_word_or_an_answer(tmp_path):
    assert fidelity(PHOTONS.rename(columns={"a": "setting", "b": "detected"})) > 0.99
    assert fidelity({f"meas_{k}": x.add_prefix("prep_").to_dict() for k, x in GRID.items()}) > 0.99
    for analyser, counts in GRID.items():
        counts.rename("counts").to_csv(tmp_path / f"run_{analyser}.csv", index_label="pol")
    with pytest.raises(InputError, match="nothing says which") as caught:
        read_counts(tmp_path, process=True)
    found = sorted(fidelity(tmp_path, layout=x) for x in offered_layouts(caught.value))
    assert len(found) == 2 and found[0] < 0.9 < 0.99 < found[1]


CONFUSION = np.kron([[0.97, 0.1], [0.03, 0.9]], [[0.95, 0.2], [0.05, 0.8]])
TALLIES = pd.DataFrame(np.rint(10_000 * CONFUSION.T).astype(int), OUTCOMES, OUTCOMES)


def with_rows(path):
    pd.concat([WIDE, TALLIES.rename("cal_{}".format)]).to_csv(path)


def with_entry(path):
    path.write_text(
        json.dumps({"counts": WIDE.to_dict("index"), "calibration": TALLIES.to_dict("index")})
    )


def with_sheet(path):
    with path.open("wb") as file, pd.ExcelWriter(file) as book:
        TALLIES.to_excel(book, sheet_name="calibration", index_label="prepared")
        WIDE.to_excel(book, sheet_name="counts")


def with_labelled_sheet(path):
    labelled = TALLIES.T.add_prefix("prep ").rename("meas {}".format).iloc[::-1]
    with path.open("wb") as file, pd.ExcelWriter(file) as book:
        WIDE.to_excel(book, sheet_name="counts")
        labelled.to_excel(book, sheet_name="calibration")


def with_matrix_by_rows(path):
    with path.open("wb") as file:
        np.savez(file, settings=SETTINGS, counts=TABLE, calibration=CONFUSION.T)


@pytest.mark.parametrize(
    "save", [with_rows, with_entry, with_sheet, with_labelled_sheet, with_matrix_by_rows]
)
def test_a_calibration_among_the_counts_is_used_unless_it_is_ignored(save, tmp_path):
    save(path := tmp_path / "data")
    for counts in (read_counts(path), read_counts(path, readout=path)):
        assert_allclose(counts.design.arrays()["readout"], CONFUSION)
        assert np.array_equal(counts.table, TABLE)
    assert "readout" not in read_counts(path, ignore="calibration").design.arrays()
    assert read_counts(path, readout=0.01).design.arrays()["readout"].shape == (2, 2, 2)


@pytest.mark.parametrize(
    "flips",
    [
        {"p1_given_0": [0.03, 0.05], "p0_given_1": [0.1, 0.2]},
        {"qubit": [1, 0], "p1_given_0": [0.05, 0.03], "p0_given_1": [0.2, 0.1]},
        {
            "q1": {"p1_given_0": 0.05, "p0_given_1": 0.2},
            "q0": {"p1_given_0": 0.03, "p0_given_1": 0.1},
        },
    ],
)
def test_flip_probabilities_among_the_counts(flips):
    counts = read_counts({"counts": WIDE.to_dict("index"), "readout_errors": flips})
    assert_allclose(np.kron(*counts.design.arrays()["readout"]), CONFUSION)


def test_a_calibration_that_could_be_turned_is_not_guessed():
    counts = (WIDE + 200).to_dict("index")
    with pytest.raises(InputError, match="--readout 0.03,0.1 .* --readout 0.1,0.03"):
        read_counts({"counts": counts, "readout": {"p01": 0.03, "p10": 0.1}})
    with pytest.warns(qtpipe.TomographyWarning, match="but the columns seem to be"):
        read_counts({"counts": counts, "calibration": TALLIES.to_dict()})


def test_settings_in_the_attributes_of_hdf5(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for number, setting in enumerate(SETTINGS):
            file.create_dataset(f"point_{number}", data=TABLE[number]).attrs["basis"] = setting
    assert np.array_equal(read_counts(tmp_path / "a.h5").table, TABLE)


def test_a_calibration_beside_corrected_counts_is_not_applied_again():
    source = {"counts": (WIDE + 0.3).to_dict("index"), "calibration": TALLIES.to_dict("index")}
    with pytest.warns(qtpipe.TomographyWarning, match="'calibration' was not used"):
        assert "readout" not in read_counts(source).design.arrays()
