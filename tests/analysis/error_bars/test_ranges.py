import cvxpy as cp
import numpy as np
import pytest
import reference

import qtpipe
from qtpipe import named_state, pauli_design, random_state, simulate
from qtpipe.analysis.error_bars.ranges import entry_ranges, observable_ranges

pytestmark = pytest.mark.usefixtures("inputs")
BELL = named_state("bell")


def test_an_incomplete_design_spans_all_that_fits(cli, cli_json, tmp_path):
    words = ["estimate", "statistics/no_Y_one_qubit.json", "--target", "i", "--observable", "Y"]
    report = cli_json(*words, "--out", tmp_path)
    intervals = report["estimates"]["ML"]["intervals"]
    assert intervals["fidelity"] == pytest.approx([0, 1], abs=0.01)
    assert report["observables"][0]["interval"] == pytest.approx([-1, 1], abs=0.01)
    assert np.ptp(intervals["rho"]["imag"], axis=0)[0, 1] > 0.99
    assert np.ptp(intervals["rho"]["real"], axis=0).max() < 0.03
    assert "purity" not in intervals
    assert "not determined" in cli(*words)[1]
    assert "not determined" in (tmp_path / "report.html").read_text()
    report = cli_json("estimate", "statistics/no_Y_on_qubit1.json", "--target", "bell")
    low, high = report["estimates"]["ML"]["intervals"]["fidelity"]
    # The states of the very greatest likelihood span 0.70 to 0.85; shot noise adds to that.
    assert 0.66 < low < 0.70
    assert 0.85 < high < 0.89


@pytest.mark.filterwarnings("ignore:the design does not measure")
@pytest.mark.parametrize("photons", [False, True])
def test_ranges_against_cvxpy(photons):
    kets = reference.haar_unitaries(11, 4, 1)[:, 0]
    design = qtpipe.projector_design(kets) if photons else pauli_design(2, ["XX", "YZ", "ZZ", "ZX"])
    effects = (
        kets[:, :, None] * kets[:, None].conj()
        if photons
        else reference.pauli_effects(2)[[0, 5, 8, 6]]
    )
    counts = simulate(random_state(2, 1, 1, noise=0.1), design, 3000, seed=1)
    ml, table, margin = qtpipe.estimate(counts, tolerance=1e-6).rho, counts.table.ravel(), 6.0
    rows = effects.conj().reshape(-1, 16)
    rho = cp.Variable((4, 4), hermitian=True)
    p = cp.real(rows @ cp.vec(rho, order="C"))
    floor = table @ np.log(design.probabilities(ml).ravel()) - margin
    fits = [rho >> 0, cp.sum(p) == design.settings, table / 3000 @ cp.log(p) >= floor / 3000]

    def greatest(observable):
        value = 0.0
        for _ in range(6):  # Dinkelbach's iteration, as the trace is free for photons
            cp.Problem(
                cp.Maximize(cp.real(cp.trace((observable - value * np.eye(4)) @ rho))), fits
            ).solve("CLARABEL")
            value = np.vdot(observable, rho.value).real / np.trace(rho.value).real
        return value

    unit = np.zeros((4, 4), complex)
    unit[1, 2], unit[2, 1] = 0.5j, -0.5j
    found = (
        observable_ranges(counts, ml, BELL[None], margin)[:, 0],
        entry_ranges(counts, ml, margin)[1][:, 1, 1, 2],
    )
    for (low, high), observable in zip(found, (BELL, unit), strict=True):
        least, most = -greatest(-observable), greatest(observable)
        assert low - 1e-5 <= least <= most <= high + 1e-5
        assert high - low < 1.15 * (most - least)
