"""What the Kwiat package exports for its web page."""

from pathlib import Path

import numpy as np
import pytest
from advice import offered
from numpy.testing import assert_allclose

from qtpipe import InputError, read_counts
from qtpipe.core.designs.design import same_design

FOLDER = Path(__file__).parents[2] / "data" / "packages" / "kwiat_web"
CONF, DATA = ((FOLDER / f"run_{x}.txt").read_text() for x in ("conf", "data"))
WITH_SINGLES = DATA.replace("[1,0,0,0,0,", "[1,9000,8000,7000,6000,")
WITH_WINDOW = CONF.replace("[0,0,0,0]", "[1,2,3,4]")


def test_its_conf_is_found_in_every_place(write):
    expected = read_counts(FOLDER / "run_data.txt").design
    assert "crosstalk" in expected.describe()
    one_line = write((CONF + DATA).replace("\n", ""), "all.txt")
    write(CONF.replace("\n", " "), "Config_web.txt")
    for source in (one_line, write(DATA, "pythonData.txt")):
        assert same_design(read_counts(source).design, expected)


def test_a_window_is_asked_about_if_there_are_singles(write):
    assert "background" not in read_counts(write(WITH_WINDOW + DATA)).design.arrays()
    path = write(WITH_WINDOW + WITH_SINGLES)
    with pytest.raises(InputError, match="whether it was used") as caught:
        read_counts(path)
    corrected, raw = (read_counts(path, window=x) for _, x in offered(caught.value))
    for answer, counts in enumerate((raw, corrected)):
        stated = write(f"{WITH_WINDOW}conf.DoAccidentalCorrection={answer};{WITH_SINGLES}")
        assert same_design(counts.design, read_counts(stated).design)
    assert not same_design(raw.design, corrected.design)


def test_release_1_0_writes_the_qubits_as_the_detectors(write):
    text = "conf.NQubits={};conf.NDetectors=1;tomo_input=[[1,0,0,8,2,1,0],[1,0,0,5,5,1,1]];"
    assert read_counts(write(text.format(1))).table.sum() == 20
    with pytest.raises(InputError, match="NQubits is 2, but the rows are laid out for 1"):
        read_counts(write(text.format(2)))


@pytest.mark.parametrize("detectors", [1, 2])
def test_crosstalk_means_what_it_does_in_that_package(tmp_path, detectors):
    package = pytest.importorskip("QuantumTomography", reason="needs the extra 'bench'")
    rng, theirs = np.random.default_rng(1), package.Tomography()
    kets = theirs.getStandardBasis(2, detectors)
    counts = rng.integers(50, 100, (len(kets), 4) if detectors == 2 else len(kets))
    crosstalk = np.eye(4) + 0.1 * rng.random((4, 4))
    efficiency = np.array([1, 0.9, 0.7, 0.8]) if detectors == 2 else 0
    rows = theirs.buildTomoInput(kets, counts, crosstalk, efficiency, -1, -1, 0, 0)
    theirs.last_input = theirs.tomo_input = rows
    theirs.intensities = rng.uniform(1, 2, len(kets))
    numbers, effects, _, _, exposures = theirs.filter_data(rows)
    theirs.exportToConf_web(tmp_path / "Config_web.txt")
    theirs.exportToData_web(tmp_path / "pythonData.txt")
    ours, ket = read_counts(tmp_path / "pythonData.txt"), rng.normal(size=(4, 2)) @ [1, 1j]
    rho = np.outer(ket, ket.conj()) / np.vdot(ket, ket)
    expected = exposures * np.einsum("kij,ji->k", effects, rho).real
    found = ours.design.probabilities(rho)[0]
    assert_allclose(np.sort(found), np.sort(expected / expected.sum()))
    assert_allclose(ours.table[0] @ found, numbers.real.ravel() @ expected / expected.sum())
