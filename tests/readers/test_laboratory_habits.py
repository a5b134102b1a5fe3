"""Files as laboratories write them are read rightly, or what is in doubt is named.

All counts are simulated or made up.
"""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import InputError, TomographyWarning, read_counts, read_series


def photon_frame():
    frame = pd.read_csv("clean/photons.csv")
    return frame.assign(count=np.random.default_rng(1).poisson(10 * frame["count"]))


def test_a_bad_flag_is_not_diluted_by_the_order_of_the_shots():
    rng = np.random.default_rng(1)
    ok = rng.random(9000) > 0.15
    shots = {"basis": np.repeat([*"XYZ"], 3000), "bit": ok * rng.integers(2, size=9000), "ok": ok}
    with pytest.raises(InputError, match="the 2 groups of 'ok' disagree"):
        read_counts(pd.DataFrame(shots | {"volts": rng.integers(2000, size=9000)}))


def test_a_retaken_row_cannot_hide_behind_a_rate_of_its_own(inputs):
    frame = photon_frame().assign(remark="")
    spoilt = frame[:1].assign(count=frame["count"][0] // 4, remark="unlocked")
    with pytest.raises(InputError, match="groups of 'remark' disagree"):
        read_counts(pd.concat([frame, spoilt]))


def test_what_may_give_the_exposures_is_named(inputs, tmp_path):
    frame, start = photon_frame(), 1000.5 * np.arange(1, 37)
    with pytest.warns(TomographyWarning, match="'a', 'b' were not used"):
        read_counts(frame.assign(a=start, b=start + np.resize([60, 120], 36)))
    with h5py.File(tmp_path / "run.h5", "w") as file:
        for index, (name, count) in enumerate(frame.to_numpy()):
            file[f"{name}/count"] = count
            file[name].attrs["gate"] = 1 + index % 3
    with pytest.warns(TomographyWarning, match="attribute 'gate' was not used"):
        read_counts(tmp_path / "run.h5")


def test_no_column_is_guessed_to_be_the_count(inputs):
    frame = photon_frame().rename(columns={"count": "Koinzidenzen"})
    with pytest.raises(InputError, match="count: Koinzidenzen"):
        read_counts(frame)
    with pytest.raises(InputError, match="'Messzeit'; if 'Koinzidenzen' holds the counts"):
        read_counts(frame.assign(Messzeit=10))


def test_a_grid_whose_corner_swaps_the_photons(inputs, write):
    text = Path("refused/photon_6x6.csv").read_text()
    read_counts(write("Alice \\ Bob" + text))
    with pytest.warns(TomographyWarning, match="second photon down the side"):
        read_counts(write("photon 2 \\ photon 1" + text))


def test_signed_axes():
    counts = read_counts({"+X": [90, 10], "-X": [10, 90], "-Y": [70, 30], "Z": [50, 50]})
    assert qtpipe.estimate(counts, "LS").rho[1, 0] == pytest.approx(0.4 - 0.2j)


def test_a_layout_may_name_one_column_and_leave_the_rest(inputs):
    frame = pd.read_csv("clean/photons_timed.csv").rename(columns={"time": "pump"})
    counts = read_counts(frame, columns={"intensity": "pump"})
    plain = read_counts("clean/photons_timed.csv")
    assert np.array_equal(counts.design.exposures, plain.design.exposures)


def test_mappings_and_lists_beside_the_counts_are_columns(inputs):
    frame = pd.read_csv("clean/photons_timed.csv")
    plain = read_counts(frame.assign(singles1=9e4, singles2=8e4), window=4)
    by_key = {name: frame.set_index("projector")[name].to_dict() for name in ("count", "time")}
    keyed = read_counts({"operator": "someone"} | by_key)
    assert np.array_equal(keyed.design.exposures, plain.design.exposures)
    records = [row | {"singles": [9e4, 8e4]} for row in frame.to_dict("records")]
    assert_allclose(read_counts(records, window=4).design.background, plain.design.background)


def test_an_exposure_is_no_label_while_another_column_explains_the_repeats(inputs):
    one = photon_frame().assign(time=np.resize([5, 10], 36), run=1)
    one["count"] *= one["time"]
    other = one.assign(count=one["count"].to_numpy()[::-1], time=one["time"].to_numpy()[::-1])
    third = other.assign(run=3, time=one["time"])
    with pytest.raises(InputError, match="with --by run .that reads 3 data sets"):
        read_counts(pd.concat([one, other.assign(run=2), third]))


def test_headings_in_the_letters_of_a_layouts_labels():
    frame = pd.DataFrame({"basis": ["ZZ"], "P_ge (%)": [75], "P_ee (%)": [25], "shots": [400]})
    counts = read_counts(frame, labels={"outcome": {"g": 0, "e": 1}})
    assert counts.table.tolist() == [[0, 300, 0, 100]]


@pytest.mark.parametrize("name", ["counts", "photon counts"])
def test_the_brightness_of_single_shots_is_not_silently_their_weight(name):
    rng = np.random.default_rng(1)
    bright = rng.random(600) < np.tile([0.2, 0.5, 0.7], 200)
    shots = {"basis": [*"XYZ"] * 200, "state": 1 * bright, name: rng.poisson(1 + 30 * bright)}
    with pytest.warns(TomographyWarning) as caught:
        read_counts(pd.DataFrame(shots))
    assert any(name in str(x.message) and "ignore" in str(x.message) for x in caught)
    assert read_counts(pd.DataFrame(shots), ignore=name).table.sum() == 600


def test_units_that_stand_apart_from_their_columns(inputs, write):
    frame = pd.read_csv("tables/acc_counts.csv")
    with pytest.warns(TomographyWarning, match="'units' was not used, but speaks of"):
        read_counts({"units": {"counts": "counts", "accidentals": "Hz"}} | frame.to_dict("list"))
    path = write("label,n,gate\n,kHz,\nH,2,0:00:30\nV,3,0:01:00")
    for name in ("n", "n (kHz)"):
        counts = read_counts(path, columns={"setting": "label", "count": name, "time": "gate"})
        assert counts.table.tolist() == [[60_000, 180_000]]


def test_a_wide_table_of_expectation_values_with_their_errors():
    values, errors = {"<X>": 0.3, "<Y>": -0.2, "<Z>": 0.5}, {"dx": 0.01, "dy": 0.02, "dz": 0.03}
    wide = read_counts(pd.DataFrame([values | errors]), columns={"stderr": [*errors]})
    long = {"pauli": [*"XYZ"], "expectation": [*values.values()], "stderr": [*errors.values()]}
    assert np.array_equal(wide.table, read_counts(long).table)


def test_a_bare_zero_beside_angles_in_radians(inputs):
    keys = {"layout": "tables/plates.yaml", "plate_zero": {"hwp": 0.3}}
    with pytest.raises(InputError, match="give its zero a unit"):
        read_counts("tables/plates_rad.csv", **keys)
    radians = read_counts("tables/plates_rad.csv", **keys | {"plate_zero": {"hwp": "0.3 rad"}})
    degrees = read_counts("tables/plates_deg.csv", **keys | {"plate_zero": {"hwp": 17.19}})
    assert_allclose(qtpipe.estimate(radians).rho, qtpipe.estimate(degrees).rho, atol=2e-3)


def test_exposures_multiply(write):
    path = write("pol,cc,pump,frames\nH,50,1 mW,4\nV,60,500 uW,2")
    exposures = read_counts(path, columns={"intensity": ["pump", "frames"]}).design.exposures
    assert exposures[0] / exposures[1] == pytest.approx(4)


def test_a_list_of_outcomes_labels_the_columns_or_is_named(tmp_path):
    arrays = {"settings": ["XZ", "ZZ"], "counts": [[1, 2, 3, 4], [5, 6, 7, 8]]}
    np.savez(path := tmp_path / "a.npz", **arrays, outcomes=["11", "10", "01", "00"])
    assert read_counts(path).table.tolist() == [[4, 3, 2, 1], [8, 7, 6, 5]]
    np.savez(path, **arrays, legend=["11", "10", "01", "00"])
    assert read_counts(path).table.tolist() == [[4, 3, 2, 1], [8, 7, 6, 5]]
    np.savez(path, **arrays, outcomes=["ee", "eg", "ge", "gg"])
    with pytest.raises(InputError, match="if 'e' is outcome 0 say.*if 'g' is outcome 0 say"):
        read_counts(path)


def test_a_background_per_pulse_is_not_silently_one_per_row(write):
    path = write("pol,clicks,dark clicks per pulse\nH,293734,4e-4\nV,85545,4e-4")
    with pytest.warns(TomographyWarning) as caught:
        read_counts(path, columns={"dark": "dark clicks per pulse"})
    said = " ".join(str(x.message) for x in caught)
    assert "'per pulse'" in said and "too few to matter" in said


def test_a_comment_that_gives_another_time(write):
    path = write("# exposure = 20 s\nprojector,counts\nH,500\nV,300")
    assert read_counts(path, constants={"time": "20000 ms"}, dark_counts=2).table.sum() == 800
    with pytest.warns(TomographyWarning, match="gives another time"):
        read_counts(path, constants={"time": 10}, dark_counts=2)
    path = write("# time 10 s\nprojector,counts\nH,500\n# time 15 s from here on\nV,300")
    with pytest.warns(TomographyWarning, match="gives another time"):
        read_counts(path)


def test_a_warning_of_one_file_among_several_is_given_once(cli, tmp_path):
    for name, title in (("a", ""), ("b", "# dark counts 40\n")):
        (tmp_path / name).write_text(f"{title}projector,counts\nH,50\nV,30\nD,45\nR,38")
    _, _, err = cli("estimate", tmp_path / "a", tmp_path / "b", "--bootstrap", 0)
    assert err.count("speaks of 'dark'") == 1


def test_rows_of_different_quantities_are_no_repeats(write):
    with pytest.raises(InputError, match="different quantities"):
        read_counts(write(",H,V,D,R\ncounts,84,295,353,461\ntime (s),10,10,25,40"), pool=True)


def test_a_header_of_two_rows(write):
    path = write("Projector,,Counts,Time\nPhoton 1,Photon 2,,\nH,H,27,30 s\nH,V,86,1 min")
    counts = read_counts(path)
    assert counts.design.labels.outcomes == ["HH", "HV"]
    assert counts.design.exposures[1] == 2 * counts.design.exposures[0]
    path = write("Projector,,Counts,,Time\nArm 1,Arm 2,Measured,Accidental,(s)\nH,H,27,3,30")
    assert "Accidental" in str(read_counts(path).account.notes)


def test_labels_are_renamed_inside_kets(write):
    counts = read_counts(write("pol,cc\n|HP>,5\n|PP>,7"), labels={"setting": {"P": "D"}})
    assert sorted(counts.design.labels.outcomes) == ["DD", "HD"]


def test_an_order_whose_inner_loop_is_no_outcome():
    order = {"projector": [*"HVDR"], "delay": [0, 1, 2]}
    found = read_series(np.arange(1, 13).reshape(4, 3), order=order)
    assert [x.counts.table.sum() for x in found] == [22, 26, 30]


def test_heralds_that_already_include_the_time(write):
    path = write("projector,heralds,cc,time (s)\nH,20000,299,10\nD,44000,252,20")
    with pytest.warns(TomographyWarning, match="in there twice"):
        read_counts(path, columns={"intensity": "heralds"})
    once = read_counts(path, columns={"intensity": "heralds"}, ignore="time (s)").design.exposures
    assert once.max() / once.min() == pytest.approx(2.2)


def test_readout_qubits_follow_the_bits_where_settings_name_their_qubits():
    counts = {"Z4 Z2": {"00": 50, "01": 20, "10": 10, "11": 5}}
    flips = "0.01;0.02;0.03,0.1;0.04;0.05,0.2"

    def probabilities(**keys):
        return read_counts(counts, **keys).design.probabilities(np.diag([1.0, 0, 0, 0]))

    expected = np.kron([0.95, 0.05], [0.97, 0.03])
    assert_allclose(probabilities(readout=flips, readout_qubits=[4, 2]).ravel(), expected)
    with pytest.warns(TomographyWarning, match="qubits 4, 2 the calibration of 2, 4"):
        assert probabilities(readout=flips, readout_qubits=[2, 4]).flat[1] > expected[1]


def test_a_label_of_data_sets_covers_the_empty_cells_below(write):
    path = write("B,basis,0,1\n400,X,4,1\n,Z,1,4\n450,X,3,2\n,Z,2,4")
    found = {x.labels["B"]: x.counts.table.sum() for x in read_series(path, by="B")}
    assert found == {"400": 10, "450": 11}


def test_a_turning_polariser_and_a_fixed_plate_on_two_photons(write):
    path = write("p1,q1,p2,q2,cc\n0,0,90,0,5\n45,45,0,0,7")
    plates = {"qwp": ["q1", "q2"], "count": "cc"}
    design = read_counts(
        path, columns=plates | {"hwp": ["p1", "p2"]}, units={"hwp": "0.5 deg"}
    ).design
    found = design.probabilities(np.diag([0.5, 0.5, 0, 0])).ravel()  # HV passes whole, HH by half
    assert found.max() == pytest.approx(2 * found.min())
    path = write("q1,q2,cc\n0,0,5\n45,0,7")
    design = read_counts(path, columns=plates, constants={"hwp": 0}).design
    low, high = sorted(design.probabilities(np.diag([1.0, 0, 0, 0])).flat)
    assert high == pytest.approx(2 * low)


def test_the_bar_of_a_ket_is_no_delimiter(write):
    assert read_counts(write("state counts\n|HH> 5\n|HV> 7")).table.tolist() == [[5, 7]]


def test_a_steady_count_beside_one_outcome_is_the_shots(write):
    counts = read_counts(write("basis,P1,N\nX,0.25,400\nY,0.5,400\nZ,0.1,400"))
    assert counts.table.tolist() == [[300, 100], [200, 200], [360, 40]]


def test_a_row_of_dark_counts_is_not_offered_a_letter(write):
    with pytest.raises(InputError, match="'dark' is a quantity"):
        read_counts(write("projector,counts\nH,50\nV,60\nD,70\ndark,5"))


def test_readout_fidelities_beside_the_counts_are_named():
    results = [{"basis": x, "counts": {"0": 70, "1": 30}} for x in "XYZ"]
    with pytest.warns(TomographyWarning, match="see --readout"):
        read_counts({"qubits": [{"name": "q0", "F_g": 0.98, "F_e": 0.9}], "results": results})


def test_matlabs_comments_and_doubles(write):
    path = write("% crystal at 30 C\n1.0 2260\n2.0 140")
    keys = {"columns": {"setting": 0, "count": 1}, "labels": {"setting": {1: "H", 2: "V"}}}
    assert read_counts(path, **keys).table.tolist() == [[2260, 140]]
