"""Reading the counts of a designed experiment through its manifest."""

import csv
import json
import warnings

import devices
import numpy as np
import pandas as pd
import pytest
from chance import assert_level
from projects import DATA

import qtpipe
from qtpipe import InputError, TomographyWarning, design_experiment, read_counts

KET = np.linalg.eigh(qtpipe.random_state(3, 1, seed=2))[1][:, -1]
RHO = 0.9 * np.outer(KET, KET.conj()) + 0.1 * np.eye(8) / 8
FIDELITY = 0.9 + 0.1 / 8
EXPERIMENT = design_experiment(3, target=KET)
MANIFEST = EXPERIMENT.manifest
COUNTS = devices.run(MANIFEST, RHO, flips=(0.03, 0.08))
NAMES = {
    kind: [x["name"] for x in MANIFEST["circuits"] if x["kind"] == kind]
    for kind in ("tomography", "calibration", "check")
}


def read(counts, manifest=MANIFEST, **keys):
    """With what was said of it."""
    with warnings.catch_warnings(action="ignore", category=TomographyWarning):
        found = read_counts(counts, manifest=manifest, **keys)
    return found, " ".join(found.account.warnings), " ".join(found.account.notes)


def assert_same(found, wanted=None):
    wanted = wanted or read(COUNTS)[0]
    assert np.array_equal(found.table, wanted.table)
    assert np.array_equal(found.design.arrays()["readout"], wanted.design.arrays()["readout"])


def without(names, counts=COUNTS):
    return {name: x for name, x in counts.items() if name not in names}


def test_the_command_needs_no_options(cli_json, write, tmp_path):
    EXPERIMENT.save(tmp_path / "out")
    counts = write(json.dumps(devices.rewired(COUNTS, MANIFEST, lambda x, _: x[::-1])), "a.json")
    report = cli_json("estimate", counts, "--manifest", tmp_path / "out/manifest.json")
    low, high = report["unbiased_fidelity"]["interval"]
    assert low < FIDELITY < high < low + 0.05 and not report["warnings"]
    rho = report["estimates"]["ML"]["rho"]
    assert np.abs(np.add(rho["real"], 1j * np.array(rho["imag"])) - RHO).max() < 0.03
    assert "qubit 0 is the rightmost bit" in report["reading"]["notes"][0]
    assert "readout error" in report["corrections"][0]


def flipped(bits, where):
    return "".join(str(int(x) ^ y) for x, y in zip(bits, where, strict=True))


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda x, _: x[::-1], ""),
        (lambda x, _: x[1] + x[0] + x[2], "qubits 0, 1 are swapped"),
        (lambda x, _: x[1:] + x[0], "are swapped"),
        (lambda x, _: flipped(x, [0, 1, 0]), "0 read as 1 on qubit 1"),
        (lambda x, s: flipped(x, [y == "Y" for y in s]), "wrong sign on qubits 0, 1, 2"),
        (lambda x, s: flipped(x, [s[0] == "Y", 0, 0])[::-1], "wrong sign on qubit 0;"),
        (lambda x, s: flipped(x, [1, 0, s[2] != "Y"])[1:] + flipped(x[0], [1]), "on qubit 2"),
    ],
)
def test_faults_of_the_wiring_are_undone_exactly(change, warning):
    found, said, _ = read(devices.rewired(COUNTS, MANIFEST, change))
    assert_same(found)
    assert warning in said and bool(warning) == bool(said)


@pytest.mark.parametrize("qubits", [1, 2, 5, 8, 9, 40])
def test_any_order_of_the_bits_is_found(qubits):
    experiment = design_experiment(qubits, marginals=1, shots=50, calibration="none")
    rng, order = np.random.default_rng(qubits), np.random.default_rng(1).permutation(qubits)
    truth, counts = rng.integers(2, size=qubits), {}
    for circuit in experiment.manifest["circuits"]:
        bits = [x == "1" for x in circuit["prepared"]] if "prepared" in circuit else truth
        counts[circuit["name"]] = (bits ^ (rng.random((circuit["shots"], qubits)) < 0.1))[:, order]
    with warnings.catch_warnings(action="ignore", category=TomographyWarning):
        series = qtpipe.read_series(counts, manifest=experiment)
    assert [x.counts.table[2].argmax() for x in series] == truth.tolist()


def test_a_sign_of_y_that_one_check_alone_shows_is_not_corrected():
    name = next(x["name"] for x in MANIFEST["circuits"] if x.get("about") == "x")
    found, said, _ = read(COUNTS | {name: {"111": 100}})
    assert_same(found)
    assert "nothing was corrected" in said


def test_letters_that_go_to_the_wrong_qubits_are_refused():
    with pytest.raises(InputError, match="random bits on qubits 0, 2"):
        read(devices.run(MANIFEST, RHO, letters=lambda x: x[::-1]))


def test_a_stuck_bit_is_refused():
    with pytest.raises(InputError, match="fit no order of the qubits"):
        read({k: {"000": 100} if k in NAMES["check"] else x for k, x in COUNTS.items()})


def test_without_checks_the_order_is_assumed_aloud_or_taken_from_the_option():
    bare = without(NAMES["check"])
    found, said, _ = read(bare)
    assert_same(found)
    assert "there are no checks to show the order" in said
    assert_same(
        read(
            devices.rewired(COUNTS, MANIFEST, lambda x, _: x[::-1])
            | {x: {} for x in NAMES["check"]},
            bit_order="little",
        )[0]
    )
    assert "against --bit-order" in read(COUNTS, bit_order="little")[1]


def test_missing_repeated_and_foreign_circuits_are_named(write):
    gone, twice, copied = NAMES["tomography"][:3]
    pairs = [*without([gone]).items(), (twice, {"000": 7}), (copied, COUNTS[copied])]
    pairs += [("c99_ZZZ_beef", {"000": 5}), ("job", "abc")]
    text = "{" + ",".join(f"{json.dumps(k)}: {json.dumps(x)}" for k, x in pairs) + "}"
    found = read(write(text, "a.json"))[0]
    missing, foreign, repeated, same = found.account.warnings
    assert gone in missing and "c99_ZZZ_beef" in foreign and twice in repeated and copied in same
    assert found.table.sum() == 26 * 1000 + 7 and "'job'" in found.account.unused[0]


def test_half_a_calibration_is_not_applied():
    found, said, _ = read(without(NAMES["calibration"][:1]))
    assert found.design.calibration is None and "readout error was not corrected" in said


def test_a_full_calibration_follows_crosstalk():
    manifest = design_experiment(2, calibration="full", target="11").manifest
    counts = devices.run(manifest, qtpipe.named_state("11"))
    for own in (x for name, x in counts.items() if "check" not in name):
        moved = own.get("11", 0) // 5
        own |= {"11": own.get("11", 0) - moved, "00": own.get("00", 0) + moved}
    report = qtpipe.analyse(read(counts, manifest)[0], "none")
    assert report["unbiased_fidelity"]["value"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (devices.run(design_experiment(3, seed=1).manifest, RHO), "give the manifest that was"),
        (without(NAMES["tomography"]), "only checks and calibrations"),
        ([*COUNTS.values()][1:], "must be in the order of the manifest's 35"),
        (COUNTS | {NAMES["check"][0]: {"000 000": 9}}, "does not have the 3 bits"),
        (COUNTS | {NAMES["check"][0]: {"000": -1}}, "the count of '000' is -1"),
        (COUNTS | {NAMES["check"][0]: {"000": 0.5, "001": 0.5}}, "give the shots as --shots"),
        (COUNTS | {NAMES["check"][0]: 7}, "expected the counts of each outcome"),
        (7, "expected a dict"),
    ],
)
def test_results_that_cannot_be_used_are_refused(counts, message):
    with pytest.raises(InputError, match=message):
        read(counts)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "upgrade qtpipe"),
        ({"target": {"name": "other.npy"}}, "is no known name"),
        ({"observables": ["other.npy"]}, "is no Pauli sum"),
        ({"bits": [0, 1]}, "does not suit the rest"),
        ({"circuits": [{"name": "a", "shots": 1, "setting": "XQZ"}]}, "circuits.0.setting"),
    ],
)
def test_a_damaged_manifest_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        read(COUNTS, MANIFEST | change)


def test_other_forms_of_the_counts(write, tmp_path):
    long = pd.DataFrame(
        [(k, *x) for k, own in COUNTS.items() for x in own.items()],
        columns=["name", "outcome", "count"],
    )
    EXPERIMENT.save(tmp_path / "out")
    rows = [*csv.DictReader((tmp_path / "out/settings.csv").read_text().splitlines())]
    filled = pd.DataFrame(
        [x | {f"n_{y:03b}": COUNTS[x["name"]].get(f"{y:03b}", 0) for y in range(8)} for x in rows]
    )
    filled.to_excel(tmp_path / "filled.xlsx", index=False)
    (folder := tmp_path / "each").mkdir()
    for name, own in COUNTS.items():
        if name < "c2":
            (folder / f"{name}.json").write_text(json.dumps(own))
        else:
            long[long.name == name].drop(columns="name").to_csv(folder / f"{name}.csv", index=False)
    for source in (
        [*COUNTS.values()],
        {f"circuits/{k.upper()}.qasm": x for k, x in COUNTS.items()},
        {"backend": "mine", "counts": COUNTS},
        [{"name": k, "counts": x} for k, x in reversed(COUNTS.items())],
        {k: {hex(int(x, 2)): n for x, n in own.items()} for k, own in COUNTS.items()},
        {k: {int(x, 2): n for x, n in own.items()} for k, own in COUNTS.items()},
        {k: [x for x, n in own.items() for _ in range(n)] for k, own in COUNTS.items()},
        long,
        write(long.to_csv(index=False, sep=";")),
        write(filled.to_csv(index=False), "filled.csv"),
        tmp_path / "filled.xlsx",
        folder,
    ):
        found, said, _ = read(source)
        assert_same(found)
        assert not said


def test_files_with_the_same_circuits_are_a_series(write):
    files = [write(json.dumps(devices.run(MANIFEST, RHO, seed=x)), f"{x}.json") for x in (1, 2)]
    assert len(qtpipe.read_series(files, manifest=MANIFEST)) == 2
    with pytest.warns(TomographyWarning, match="added up"):
        (pooled,) = qtpipe.read_series(files, manifest=MANIFEST, pool=True)
    assert pooled.counts.table.sum() == 54000


def test_drift_between_rounds_is_tested():
    manifest = design_experiment(2, rounds=3, shots=600, checks=False).manifest

    def run(step, seed):
        return devices.run(
            manifest, lambda x: qtpipe.named_state("bell", noise=0.02 + step * x), seed=seed
        )

    notes = (read(run(0, seed), manifest)[2] for seed in range(60))
    assert_level(np.array([float(x.partition("p = ")[2].partition(")")[0]) for x in notes]))
    assert "something drifted" in read(run(0.05, 0), manifest)[1]
    series = qtpipe.read_series(run(0.05, 0), manifest=manifest, by="round", bit_order="little")
    assert [x.labels for x in series] == [{"round": str(x)} for x in (1, 2, 3)]


def test_a_part_of_a_register_keeps_its_numbers_and_its_observables():
    experiment = design_experiment(9, bits=[2, 5, 7], observables=["X2 Y5 - 0.5*Z7"], shots=4000)
    report = qtpipe.analyse(
        read_counts(devices.run(experiment.manifest, RHO), manifest=experiment), "none"
    )
    x, y, z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    truth = np.trace(RHO @ (np.kron(np.kron(x, y), np.eye(2)) - 0.5 * np.kron(np.eye(4), z))).real
    low, high = report["observables"][0]["interval"]
    assert low < truth < high < low + 0.1 and not report["warnings"]


@pytest.mark.parametrize(
    ("line", "labels"), [(False, ["0,1", "0,2", "1,2"]), (True, ["0,1", "1,2"])]
)
def test_the_marginals_that_were_designed_are_fitted(line, labels):
    experiment = design_experiment(3, marginals=2, line=line)
    series = qtpipe.read_series(devices.run(experiment.manifest, RHO), manifest=experiment)
    assert [x.labels["bits"] for x in series] == labels
    truth = np.einsum("aibi->ab", RHO.reshape(4, 2, 4, 2))
    assert np.abs(qtpipe.estimate(series[0].counts, "ML").rho - truth).max() < 0.03


def test_random_settings_are_analysed_as_such():
    experiment = design_experiment(3, random=24, target=KET)
    report = qtpipe.analyse(read(devices.run(experiment.manifest, RHO), experiment)[0], "none")
    low, high = report["unbiased_fidelity"]["interval"]
    assert report["randomised"] and low < FIDELITY < high


@pytest.mark.parametrize("options", [{}, {"repeats": [1]}, {"random": 18}], ids=str)
def test_a_gate_comes_back_free_of_readout_error(options, cli_json, write, tmp_path):
    gate = np.linalg.qr(np.random.default_rng(1).normal(size=(2, 2, 2)) @ [1, 1j])[0]
    kraus = [0.99**0.5 * gate, 0.1 * np.diag([1, -1]) @ gate]
    experiment = design_experiment(1, process=True, target=gate, shots=4000, **options)
    experiment.save(tmp_path)
    counts = write(
        json.dumps(devices.run(experiment.manifest, kraus=kraus, flips=(0.03, 0.06))), "a.json"
    )
    report = cli_json("process", counts, "--manifest", tmp_path, "--seed", 1)
    low, high = report["unbiased_fidelity"]["interval"]
    assert low < 0.99 < high < low + 0.04 and not report["warnings"]
    assert ("repeats" in report) == (not options)


def test_a_forgotten_manifest_is_asked_for(write):
    for source in (COUNTS, write(json.dumps(COUNTS), "a.json")):
        with pytest.raises(InputError, match="give its --manifest"):
            read_counts(source)


def test_a_stored_manifest_opens():
    counts = read_counts(
        DATA / "manifest_1/designed.json", manifest=DATA / "manifest_1/manifest.json"
    )
    assert qtpipe.analyse(counts, "none")["unbiased_fidelity"]["value"] == pytest.approx(
        0.93, abs=0.03
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,outcome,count\nNAME,000,5\nNAME,001,\n", "row 3: a count is missing"),
        ("name,n_000,n_001\nNAME,5,2.5\n", "row 2: '2.5' is not a whole count"),
        ("name,outcome,count\n,000,5\n", "row 2: these counts have no circuit's name"),
        ("name,total\nNAME,5\n", "row 1: expected the columns"),
        ("setting,0,1\nX,5,5\n", "no counts are filled in"),
        ("name,setting,n_000,n_001\nNAME,QQQ,5,5\n", "row 2: the setting is 'QQQ', but the"),
    ],
)
def test_a_table_with_a_fault_is_refused(text, message, write):
    with pytest.raises(InputError, match=message):
        read(write(text.replace("NAME", NAMES["tomography"][0])))


def test_a_study_reruns_a_data_set_when_its_manifest_changes(write, tmp_path):
    from qtpipe.study.planning.datasets import DatasetFiles
    from qtpipe.study.planning.sections.datasets import Dataset

    dataset = Dataset(file=str(write(json.dumps(COUNTS), "a.json")), manifest=str(tmp_path))
    EXPERIMENT.save(tmp_path)
    checksums = DatasetFiles("a", dataset, tmp_path).options("all")["checksums"]
    assert str(tmp_path / "manifest.json") in checksums
