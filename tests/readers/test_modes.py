"""Every form of a mode's data gives the same measurement, and what is unclear is refused."""

import json

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import qtpipe

RNG = np.random.default_rng(1)
PHASES = np.arange(4) * np.pi / 4
SAMPLES = RNG.normal(PHASES[:, None], 0.8, (4, 300)).round(2)
FRAME = pd.DataFrame({"phase": np.repeat(PHASES, 300), "quadrature": SAMPLES.ravel()})
RE, IM = np.linspace(-2, 2, 9), np.linspace(-1, 3, 9)
GRID = (2 / np.pi * np.exp(-2 * ((RE - 0.5) ** 2 + (IM[:, None] - 1) ** 2))).round(6)


def measured(source, **keys):
    return qtpipe.read_mode(source, **keys).measured


def hdf5_file(path):
    with h5py.File(path, "w") as file:
        file["run/LO_phase"], file["run/samples"], file.attrs["who"] = PHASES, SAMPLES.T, "us"


HOMODYNE = {
    "csv": lambda x: FRAME.to_csv(x, index=False),
    "index.csv": FRAME.to_csv,
    "semicolons.csv": lambda x: FRAME.to_csv(x, sep=";", decimal=",", index=False),
    "txt": lambda x: np.savetxt(x, FRAME, header="a phase scan\ntheta x"),
    "degrees.tsv": lambda x: pd.DataFrame(
        {"Phase (deg)": np.degrees(FRAME["phase"]), "Quadrature": FRAME["quadrature"], "T": 4}
    ).to_csv(x, sep="\t", index=False),
    "xlsx": lambda x: FRAME.to_excel(x, index=False),
    "json": FRAME.to_json,
    "records.json": lambda x: FRAME.to_json(x, orient="records"),
    "split.json": lambda x: FRAME.to_json(x, orient="split"),
    "by_phase.json": lambda x: x.write_text(
        json.dumps(dict(zip(PHASES, SAMPLES.tolist(), strict=True)))
    ),
    "npz": lambda x: np.savez(x, thetas=PHASES, x=SAMPLES),
    "mat": lambda x: savemat(x, {"phases": PHASES, "quadratures": SAMPLES}),
    "h5": hdf5_file,
    "histogram.csv": lambda x: FRAME.value_counts().reset_index().to_csv(x, index=False),
}


@pytest.mark.parametrize("name", HOMODYNE)
def test_homodyne_samples(name, tmp_path):
    HOMODYNE[name](path := tmp_path / f"run.{name}")
    found, own = measured(path), measured(FRAME)
    assert found.phases == pytest.approx(PHASES, abs=1e-9) and found.size == 1200
    centres = found.edges[0] + np.ptp(found.edges[:2]) * (np.arange(found.table.shape[1]) - 0.5)
    assert found.table @ centres / 300 == pytest.approx(SAMPLES.mean(axis=1), abs=0.004)
    assert "histogram" in name or np.array_equal(found.table, own.table)


def test_a_long_file_is_read_alike_and_its_faults_are_placed(write):
    text = "# run 5\n" + pd.concat([FRAME] * 20).to_csv(index=False)
    assert np.array_equal(measured(write(text)).table.sum(axis=1), [6000] * 4)
    for cell, cause in (("nan", "missing or infinite"), ("oops", "not a number")):
        with pytest.raises(qtpipe.InputError, match=f"row 24003: .*{cause}"):
            measured(write(f"{text}0.1,{cell}\n"))


def three_files(folder, name="wigner_data"):
    for stem, array in ((name, GRID), ("xvector", RE), ("yvector", IM)):
        np.save(folder / f"{stem}.npy", array)
    return folder


def saved(path, write):
    write(path)
    return path


X, Y = (x.ravel() for x in np.meshgrid(RE, IM))
GRIDS = {
    "long": lambda _: ({"Re alpha": X, "Im alpha": Y, "W": GRID.ravel()}, {}),
    "complex": lambda _: ({"beta": X + 1j * Y, "parity": np.pi / 2 * GRID.ravel()}, {}),
    "polar": lambda _: (
        {"radius": np.hypot(X, Y), "angle": np.arctan2(Y, X), "W": GRID.ravel()},
        {},
    ),
    "x and p": lambda _: ({"x": 2**0.5 * RE, "p": 2**0.5 * IM, "W": GRID / 2}, {}),
    "turned": lambda _: ({"re": RE, "im": IM, "W": GRID.T}, {"grid_rows": "re"}),
    "signs": lambda _: (
        {"re": -RE, "im": IM, "W": GRID},
        {"phase_sign": "minus", "amplitude_sign": "minus"},
    ),
    "bare": lambda _: (GRID, {"axes": "2,-1:3"}),
    "text": lambda x: (saved(x / "w.txt", lambda y: np.savetxt(y, GRID)), {"axes": "2,-1:3"}),
    "margins": lambda x: (saved(x / "w.csv", pd.DataFrame(GRID, IM, RE).to_csv), {}),
    "folder": lambda x: (three_files(x), {}),
    "unnamed": lambda x: (three_files(x, "run5"), {}),
}


@pytest.mark.parametrize("name", GRIDS)
def test_wigner_grids(name, tmp_path):
    source, keys = GRIDS[name](tmp_path)
    found = measured(source, **keys)
    expected = np.exp(-2 * np.abs(found.points - (0.5 + 1j)) ** 2)
    assert found.values == pytest.approx(expected, abs=1e-5) and len(found.points) == 81


def test_parity_counts_in_every_form():
    even, place = RNG.integers(1, 20, 81), {"re": X, "im": Y}
    single = (np.arange(20) < even[:, None]).ravel() * 2 - 1
    expected = measured(place | {"even": even, "odd": 20 - even}).table
    for source, keys in (
        (place | {"n_odd": 20 - even}, {"shots": 20}),
        (place | {"p_even": even / 20, "shots": 20}, {}),
        (place | {"parity": even / 10 - 1}, {"shots": 20}),
        (place | {"g": even, "e": 20 - even}, {"columns": {"even": "g", "odd": "e"}}),
        ({"re": X.repeat(20), "im": Y.repeat(20), "parity": single}, {}),
    ):
        assert measured(source, **keys).table == pytest.approx(expected)


def test_files_are_a_series_unless_they_are_pooled(tmp_path):
    for index in range(2):
        FRAME[index::2].to_csv(tmp_path / f"part{index}.csv", index=False)
    assert np.array_equal(measured(tmp_path, pool=True).table, measured(FRAME).table)
    (tmp_path / "part2.csv").write_text("phase,quadrature\n0,x\n")
    assert [bool(x.error) for x in qtpipe.read_series(tmp_path, mode=True)] == [False, False, True]


@pytest.mark.parametrize("where", ["name", "comment", "blocks", "first row"])
def test_phases_that_have_no_column(where, tmp_path):
    for degrees, samples in zip(range(0, 180, 45), SAMPLES, strict=True):
        if where == "name":
            np.save(tmp_path / f"run2_{degrees}deg.npy", samples)
            continue
        with (tmp_path / f"{degrees if where == 'comment' else 'all'}.txt").open("a") as file:
            np.savetxt(file, samples, header=f"LO phase = {np.radians(degrees)}")
    if where == "first row":
        many = np.repeat(PHASES, 2) + [0, 1e-9] * 4, *SAMPLES.reshape(8, -1).T
        np.savetxt(tmp_path / "all.txt", many)
    found = measured(tmp_path)
    assert found.phases == pytest.approx(PHASES, abs=1e-8)
    assert np.array_equal(found.table, measured(FRAME).table)


def test_titled_blocks_are_not_pooled_and_a_number_in_a_name_is_not_guessed(write):
    rows = FRAME.to_csv(index=False, header=False)
    path = write(f"# warm\nphase,quadrature\n{rows}# cold\n{rows}")
    with pytest.raises(qtpipe.InputError, match="'block' varies"):
        measured(path)
    with pytest.raises(qtpipe.InputError, match="give --phase-unit"):
        measured(write("\n".join(map(str, SAMPLES[0])), "phase_03.txt"))


def test_a_vacuum_trace_is_corrected_for_its_digitiser_and_its_unit(write):
    trace = np.rint(np.random.default_rng(2).normal(3, 1.2, 100_000))
    volts = pd.DataFrame({"time (s)": np.arange(len(trace)), "voltage (V)": trace / 1000})
    data = FRAME.rename(columns={"quadrature": "Quadrature [mV]"})
    bare = write(volts.assign(**{"voltage (V)": trace}).to_csv(index=False, header=False))
    for vacuum in (trace, volts, bare):
        found = measured(data, vacuum=vacuum)
        assert (found.scale, found.shift) == pytest.approx((0.5**0.5 / 1.2, 3), rel=0.006)


def test_an_array_labels_a_series_of_grids():
    arrays = {"delay": [0, 5], "re": RE, "im": IM, "W": [GRID, GRID / 2]}
    first, second = qtpipe.read_series(arrays, by="delay", mode=True)
    assert second.labels == {"delay": "5"}
    assert second.mode.measured.values == pytest.approx(measured(GRID / 2, axes="2,-1:3").values)
    assert np.array_equal(first.mode.measured.points, X + 1j * Y)


def test_a_point_that_was_not_measured_is_left_out(tmp_path):
    holed = np.where(np.eye(9), np.nan, GRID)
    pd.DataFrame(holed, IM, RE).to_csv(tmp_path / "w.csv", na_rep="NaN")
    for source in ({"re": RE, "im": IM, "W": holed}, tmp_path / "w.csv"):
        found = qtpipe.read_mode(source)
        assert len(found.measured.points) == 72 and "9 points" in found.account.notes[0]


COUNTS = {"re": X, "im": Y, "even": np.full(81, 5), "odd": np.full(81, 7)}


@pytest.mark.parametrize(
    ("source", "keys", "cause"),
    [
        (FRAME.assign(run=[0, 1] * 600), {}, "'run' varies.*--by run"),
        (FRAME.assign(second=RNG.normal(size=1200)), {}, "'second' varies"),
        ({"re": X, "im": Y, "signal": GRID.ravel()}, {}, "'signal' varies"),
        (FRAME.assign(theta=1), {}, "could each be the phase"),
        (FRAME * [1, 1e-3], {}, "far less than any state.*--vacuum"),
        (FRAME * [1, 100], {}, "photons.*--vacuum"),
        (FRAME[:20], {}, "fewer than 50"),
        (FRAME.assign(count=0.5), {}, "whole counts"),
        (FRAME, {"efficiency": 85}, "from 0.01 to 1"),
        (FRAME, {"efficiency": "fit"}, "cannot be fitted"),
        (FRAME, {"vacuum": RNG.normal(size=200).view(complex)}, "one heterodyne"),
        (FRAME, {"process": True}, "both of a mode and"),
        (GRID, {}, "no axes"),
        ({"phase": PHASES, "x": [SAMPLES] * 3, "delay": [0, 1, 2]}, {}, "--by delay"),
        ({"re": RE, "im": IM, "W": [GRID] * 3}, {}, "nothing labels one axis"),
        (COUNTS | {"im": []}, {}, "has the shape"),
        ({"0": [1, [2, 3]], "1.5": SAMPLES[0]}, {}, "different lengths"),
        (COUNTS | {"odd": np.arange(81) - 3}, {}, r"odd\[0\]: a count cannot be negative"),
        (COUNTS | {"even": np.full(81, 0.4), "odd": np.full(81, 0.6)}, {}, "--shots"),
        (COUNTS, {"offset": 0.1}, "add up to at most 1"),
        (COUNTS | {"re": 100 * X}, {}, "other units"),
        ({"re": X, "im": Y, "parity": np.arange(81) % 2}, {}, r"must be \+1 and -1"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_refusals(source, keys, cause):
    with pytest.raises(qtpipe.InputError, match=cause):
        qtpipe.read_mode(source, **keys)


@pytest.mark.parametrize(
    ("source", "keys", "warning"),
    [
        (FRAME, {"contrast": 0.9}, "--contrast has no effect"),
        (FRAME, {"readout": "0.1,0.1"}, "--readout has no effect"),
        (COUNTS, {"efficiency": 0.9}, "--efficiency has no effect"),
        (COUNTS, {"shots": 12}, "--shots has no effect"),
        (FRAME.assign(eta=0.8), {}, "not applied unless --efficiency"),
        (FRAME[["quadrature"]], {}, "uniformly random"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_nothing_passes_in_silence(source, keys, warning):
    with pytest.warns(qtpipe.TomographyWarning, match=warning):
        qtpipe.read_mode(source, **keys)


def test_the_other_commands_point_here(cli, write):
    path = write(FRAME.to_csv(index=False))
    assert all("use qtpipe mode" in cli(x, path)[2] for x in ("estimate", "process"))
    with pytest.raises(qtpipe.InputError, match="read_mode"):
        qtpipe.read_counts(path, mode=True)


def test_the_printed_layout_reads_the_file(cli, write):
    path = write(FRAME.rename(columns={"phase": "theta (rad)"}).to_csv(index=False))
    layout = write(cli("mode", path, "--print-layout")[1], "layout.yaml")
    assert "theta (rad)" in layout.read_text()
    assert np.array_equal(measured(path, layout=layout).table, measured(FRAME).table)
