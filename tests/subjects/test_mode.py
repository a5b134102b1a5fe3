"""The report on a mode, for data that are simulated with QuTiP and the textbook's formulas."""

import json

import mode_reference as reference
import numpy as np
import pandas as pd
import pytest
import qutip
from projects import ROOT

import qtpipe

RNG = np.random.default_rng
PHASES, AXIS = np.arange(9) * np.pi / 9, np.linspace(-3.5, 3.5, 21)
CAT_KET = (qutip.coherent(30, 2) + qutip.coherent(30, -2)).unit()
CAT = reference.lossy(CAT_KET.proj().full(), 0.98)
CAT_FIDELITY = qutip.expect(qutip.Qobj(CAT), CAT_KET)
COHERENT = qutip.coherent_dm(16, 1 + 0.7j, method="analytic").full()
PHOTON = np.diag([0.2, 0.8])


def report(columns, target=None, levels=None, methods="ML", **keys):
    return qtpipe.analyse(qtpipe.read_mode(columns, **keys), methods, target=target, levels=levels)


def covers(quantity, truth):
    return quantity["interval"][0] <= truth <= quantity["interval"][1]


def said(found):
    return " ".join(found["warnings"])


@pytest.fixture(scope="module")
def coherent():
    return reference.homodyne(COHERENT, PHASES, 1500, RNG(1))


@pytest.fixture(scope="module")
def cat():
    return reference.parity_counts(CAT, AXIS, 500, RNG(1))


def test_a_cats_fidelity_has_no_bias_and_a_useful_interval():
    found = [report(reference.parity_counts(CAT, AXIS, 500, RNG(x)), "cat:2") for x in range(12)]
    values = np.array([[x["fidelity"]["value"], x["estimates"]["ML"]["fidelity"]] for x in found])
    unbiased, of_ml = values.mean(axis=0) - CAT_FIDELITY
    assert abs(unbiased) < 0.012 and of_ml < -0.03
    assert all(np.ptp(x["fidelity"]["interval"]) < 0.1 and not x["warnings"] for x in found)
    assert all(covers(x["fidelity"], CAT_FIDELITY) for x in found)


def test_standard_errors_match_the_scatter_with_the_noise_of_a_vacuum_trace():
    """The trace is short, so that it doubles the error of the mean photon number."""
    rng, errors, lossy = RNG(1), [], reference.lossy(PHOTON, 0.8)
    pool = reference.homodyne(lossy, [0.0], 400_000, rng)["quadrature"].reshape(100, 4, -1)
    for samples in pool:
        data = {"phase": np.arange(4) * np.pi / 4, "quadrature": 0.03 * samples + 0.01}
        trace = rng.normal(0.01, 0.03 * 0.5**0.5, 1000)
        mean = report(data, levels=4, efficiency=0.8, vacuum=trace)["mean_photons"]
        errors.append((mean["value"] - 0.8) / mean["stderr"])
    assert abs(np.mean(errors)) < 0.35 and 0.8 < np.std(errors) < 1.2


def test_the_fixed_conventions(coherent):
    parities = reference.parity_counts(COHERENT, AXIS, 2000, RNG(1))
    noise = RNG(1).normal(0, 1.5**0.5, 200_000).view(complex)
    for found in (
        report(coherent, "coherent:1+0.7i"),
        report(parities, qutip.coherent(20, 1 + 0.7j)),
        report({"alpha": 1 + 0.7j + noise}, COHERENT / np.trace(COHERENT), added_noise=2),
    ):
        rho = found["estimates"]["ML"]["rho"]
        assert np.array(rho["imag"])[1, 0] == pytest.approx(COHERENT[1, 0].imag, abs=0.02)
        assert found["fidelity"]["value"] > 0.97 and not found["warnings"]
        assert found["estimates"]["ML"]["gap"] <= 0.01


def test_squeezing_is_corrected_for_loss():
    ket = qutip.squeeze(30, 0.5 * np.exp(1j)) * qutip.basis(30)
    data = reference.homodyne(reference.lossy(ket.proj().full(), 0.7), PHASES, 8000, RNG(1))
    found = report(data, efficiency="70%")
    assert covers(found["squeezing"], 10 / np.log(10)) and found["squeezing"]["stderr"] < 0.15
    assert found["squeezing_degrees"] == pytest.approx(np.degrees(0.5), abs=1)
    assert covers(report(data)["squeezing"], -10 * np.log10(0.7 / np.e + 0.3))


def test_added_noise_from_a_trace():
    trace, signal = RNG(1).normal(0, 2**0.5, (2, 100_000)).view(complex) + 0.3
    found = report({"alpha": signal + 0.8j}, "coherent:0.8i", vacuum=trace, added_noise="vacuum")
    assert covers(found["mean_photons"], 0.64) and found["fidelity"]["value"] > 0.95
    assert found["corrections"][0].startswith(("2.9", "3.0"))


@pytest.mark.parametrize("keys", [{"contrast": "fit"}, {"contrast": 0.8, "offset": "fit"}], ids=str)
def test_contrast_and_offset_are_fitted(keys):
    data = reference.parity_counts(PHOTON, AXIS / 1.5, 3000, RNG(1), 0.8, 0.05)
    found = report(data, "fock:1", **keys)
    assert covers(found["fidelity"], 0.8) and covers(found["offset"], 0.05)
    assert not found["warnings"] and (keys["contrast"] != "fit" or covers(found["contrast"], 0.8))
    assert "with --contrast fit a state does explain" in said(report(data, "fock:1"))


def test_values_get_their_noise_from_the_residuals():
    axis = np.linspace(-2.5, 2.5, 31)
    exact = reference.wigner_grid(PHOTON, axis)
    found = report({"re": axis, "im": axis, "W": RNG(1).normal(exact, 0.02)}, "fock:1")
    assert found["noise"] == pytest.approx(0.02 * np.pi / 2, rel=0.06)
    assert covers(found["fidelity"], 0.8) and covers(found["negativity"], 0.1993)
    assert covers(report({"re": axis, "im": axis, "W": exact}, "fock:1")["fidelity"], 0.8)


@pytest.mark.parametrize(
    ("change", "advice", "keys"),
    [
        ({"quadrature": 2**0.5}, "--vacuum-variance 1", {"vacuum_variance": 1}),
        ({"quadrature": 2**-0.5}, "--vacuum-variance 0.25", {"vacuum_variance": 0.25}),
        ({"quadrature": -1}, "other --amplitude-sign", {"amplitude_sign": "minus"}),
        ({"phase": -1}, "other --phase-sign", {"phase_sign": "minus"}),
        ({"phase": 180 / np.pi}, "--phase-unit degrees", {"phase_unit": "degrees"}),
    ],
    ids=str,
)
def test_another_convention_is_named_and_its_option_mends_it(coherent, change, advice, keys):
    data = {name: change.get(name, 1) * x for name, x in coherent.items()}
    assert advice in said(report(data, "coherent:1+0.7i"))
    mended = report(data, "coherent:1+0.7i", **keys)
    assert mended["fidelity"]["value"] > 0.98 and not mended["warnings"]


def test_too_large_a_scale_is_noticed_without_a_target(coherent):
    found = report(coherent | {"quadrature": 2**0.5 * coherent["quadrature"]})
    assert "--vacuum-variance 1" in said(found) and not found["is_sound"]


def test_too_few_levels(cat):
    found = report(cat, "cat:2", levels=7)
    assert "7 levels are too few" in said(found) and "depends on the number" in said(found)
    assert found["levels"] == 7 and not found["is_sound"]


def test_a_state_far_from_the_origin_is_found():
    rho, axis = qutip.coherent_dm(50, 4, method="analytic").full(), np.linspace(2.5, 5.5, 11)
    re, im = np.meshgrid(axis, axis - 4)
    even = RNG(1).binomial(300, 0.5 + np.exp(-2 * ((re - 4) ** 2 + im**2)) / 2)
    found = report({"re": re, "im": im, "even": even}, rho / np.trace(rho), shots=300)
    assert found["levels"] > 24 and found["fidelity"]["value"] > 0.9


def test_what_does_not_reach_the_state(coherent):
    small = report(reference.parity_counts(CAT, AXIS / 2.5, 500, RNG(1)), "cat:2")
    assert "displacements do not reach the state" in said(small) and not small["is_sound"]
    clipped = coherent | {"quadrature": coherent["quadrature"].clip(-2, 2)}
    assert "samples do not reach the state" in said(report(clipped))


def test_two_phases_leave_a_turned_cat_open():
    ket = (qutip.coherent(16, 1.3 + 0.7j) + qutip.coherent(16, -1.3 - 0.7j)).unit()
    found = report(reference.homodyne(ket.proj().full(), [0, np.pi / 2], 5000, RNG(1)), ket)
    assert found["purity"]["undetermined"] and found["fidelity"]["interval"][1] > 0.99
    assert "differ widely" in said(found) and "gap of 90°" in said(found)


def test_too_large_a_correction(cat):
    found = report(reference.homodyne(PHOTON, PHASES, 4000, RNG(1)), "fock:1", efficiency=0.6)
    assert not found["goodness_of_fit"]["consistent"]
    assert "beyond what is possible" in said(report(cat, "cat:2", contrast=0.75))


def test_other_estimators(cat):
    found = report(reference.homodyne(PHOTON, PHASES, 1000, RNG(1)), "fock:1", methods="all")
    assert len(found["estimates"]) == 13
    assert all(abs(x["fidelity"] - 0.8) < 0.04 for x in found["estimates"].values())
    with pytest.raises(qtpipe.Declined, match="parameters of 20 levels"):
        report(cat, levels=20, methods="PLS")


def test_the_real_cavity_does_not_look_sure(cli, laboratory_data, tmp_path):
    status, out, err = cli("mode", laboratory_data / "cavity", "--levels", 12, "--out", tmp_path)
    assert status == 0 and out.count("DISTRUST") == 3 and "NOT consistent" in out
    assert "residuals form a pattern" in err and (tmp_path / "residuals.png").exists()
    found = json.loads((tmp_path / "report.json").read_bytes())
    residuals = np.reshape(found["observed"]["residuals"], (81, 81))
    assert residuals[:8, -8:].mean() < -1


def test_targets_from_files(cli_json, cli, tmp_path):
    file = ROOT / "examples/photon_homodyne.csv"
    np.save(tmp_path / "ket.npy", qutip.basis(40, 1).full())
    named, stored = (
        cli_json("mode", file, "--target", x) for x in ("fock:1", tmp_path / "ket.npy")
    )
    assert named["fidelity"]["interval"] == pytest.approx(stored["fidelity"]["interval"])
    assert "named states are such as" in cli("mode", file, "--target", "ghz")[2]
    with pytest.raises(qtpipe.InputError, match="of one mode"):
        qtpipe.analyse(qtpipe.read_mode(file), target=qutip.bell_state())


def test_a_series_its_figures_and_a_comparison(cli_json, tmp_path):
    frames = {
        p: pd.DataFrame(reference.homodyne(np.diag([1 - p, p]), PHASES, 500, RNG(10 * (p < 0.7))))
        for p in (0.9, 0.6)
    }
    series = qtpipe.read_series(
        pd.concat(x.assign(p=p) for p, x in frames.items()), by="p", mode=True
    )
    found = qtpipe.analyse_series(series, target=qutip.basis(3, 1))["datasets"]
    for x in found:
        assert abs(x["fidelity"]["value"] - float(x["labels"]["p"])) < 3 * x["fidelity"]["stderr"]
    titles = [x.get_title("left") for x in qtpipe.plot(found[0]).axes]
    assert titles == ["Density of the samples", "Estimate (ML)", "Target"]
    for p, frame in frames.items():
        frame.to_csv(tmp_path / f"{p}.csv", index=False)
    change = cli_json("compare", tmp_path / "0.9.csv", tmp_path / "0.6.csv", "--target", "fock:1")
    difference = change["fidelity_difference"]
    assert change["differ"] and abs(difference["value"] + 0.3) < 3 * difference["stderr"] < 0.08


def test_a_comparison_sees_the_phase_with_no_target(coherent):
    turned = coherent | {"phase": coherent["phase"] + 0.15}
    again = reference.homodyne(COHERENT, PHASES, 1500, RNG(2))
    first, *others = map(qtpipe.read_mode, (coherent, turned, again))
    assert [qtpipe.compare(first, x)["differ"] for x in others] == [True, False]


def test_unequal_gains_do_not_pass_for_squeezing():
    trace, signal = RNG(1).normal(0, 1, (2, 2, 50_000)) * [[1], [1.06]]
    columns = {"re": signal[0], "im": signal[1]}
    found = report(columns, vacuum={"re": trace[0], "im": trace[1]}, added_noise=2)
    assert "trace is not round" in said(found) and not found["is_sound"]


def test_a_little_too_much_correction_breaks_the_uncertainty_principle():
    ket = qutip.squeeze(40, 0.7) * qutip.basis(40)
    data = reference.homodyne(reference.lossy(ket.proj().full(), 0.8), PHASES, 6000, RNG(1))
    assert not report(data, efficiency=0.8)["warnings"]
    assert "uncertainty principle" in said(report(data, efficiency=0.71))


def test_a_faint_signal_is_not_cut_off():
    axis = np.linspace(-3.5, 3.5, 31)
    found = [report(reference.parity_counts(CAT, axis, 5, RNG(x)), "cat:2") for x in range(12)]
    assert all(x["levels"] >= 11 and x["is_sound"] for x in found)
    assert np.mean([x["fidelity"]["value"] for x in found]) > CAT_FIDELITY - 0.08
    assert all(x["squeezing"]["value"] < 6 for x in found)
