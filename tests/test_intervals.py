"""What the report claims of its intervals and its fit test, measured on simulated counts."""

import cvxpy as cp
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import Counts, analyse, named_state, pauli_design, random_state, simulate
from qtpipe.designs.families import named_design
from qtpipe.designs.readout import with_calibration
from qtpipe.error_bars.ranges import entry_ranges, observable_ranges
from qtpipe.states.noise import with_noise
from qtpipe.states.quantities import properties

pytestmark = pytest.mark.usefixtures("inputs")
BELL = named_state("bell")


def holds(interval, truth):
    low, high = np.array(interval)
    return (low - 1e-9 <= truth) & (truth <= high + 1e-9)


@pytest.mark.parametrize(
    ("target", "noise", "runs"),
    [
        (named_state("ghz", 4), {"white": 0.1}, 16),
        (named_state("w", 3), {"depolarising": 0.01, "damping": 0.06}, 40),
        (named_state("000"), {"white": 1}, 40),
    ],
)
def test_intervals_hold_on_noisy_states(target, noise, runs):
    rho = with_noise(target, noise)
    truth = {name: x[0] for name, x in properties(rho[None], target).items()}
    design, held = pauli_design(len(rho).bit_length() - 1), []
    for seed in range(runs):
        found = analyse(simulate(rho, design, 100, seed=seed), target=target, seed=seed)
        intervals = found["estimates"]["ML"]["intervals"]
        held.append(np.hstack([holds(intervals[name], x) for name, x in truth.items()]))
    assert np.mean(held, axis=0).min() >= 0.85
    assert np.mean(held) >= 0.94


def test_the_second_eigenvalue_may_hold_all_of_one_kind_of_error():
    second = 0.07
    rho = qtpipe.named_state("ghz", 3)
    rho[[0, 7], [7, 0]] *= 1 - 2 * second
    held = []
    for seed in range(60):
        counts = qtpipe.simulate(rho, qtpipe.pauli_design(3), 10, seed=seed)
        lows, highs = qtpipe.analyse(counts, bootstrap=60)["estimates"]["ML"]["intervals"][
            "spectrum"
        ]
        held.append(lows[1] <= second <= highs[1])
    assert np.mean(held) >= 0.92


def test_intervals_shrink_and_a_biased_value_has_a_better_one(cli, write):
    rho, design = named_state("ghz", 4, noise=0.1), pauli_design(4)
    few, many = (
        analyse(simulate(rho, design, m, seed=1))["estimates"]["ML"] for m in (100, 10_000)
    )
    for name in ("purity", "entropy", "negativity"):
        assert np.ptp(many["intervals"][name]) < 0.25 * np.ptp(few["intervals"][name])
    entropy = properties(rho[None], None)["entropy"][0]
    entries = [analyse(simulate(rho, design, 100, seed=s))["estimates"]["ML"] for s in range(8)]
    errors = np.array([[x["debiased"]["entropy"], x["entropy"]] for x in entries]) - entropy
    better, plain = np.abs(errors).mean(axis=0)
    assert better < 0.5 * plain
    assert few["intervals"]["spectrum"][0][-1] == 0 < few["intervals"]["spectrum"][1][-1]


@pytest.mark.parametrize("table", [[[1, 0], [0, 1], [1, 0]], [[2.5, 0], [0.2, 1], [9, 0.1]]])
def test_a_handful_of_counts_give_wide_intervals(table):
    low, high = analyse(Counts(pauli_design(1), table))["estimates"]["ML"]["intervals"]["purity"]
    assert high - low > 0.25


def test_one_setting_with_few_shots_does_not_collapse_the_error(cli_json):
    report = cli_json("estimate", "statistics/unequal_shots.json", "--target", "00")
    assert report["ls_fidelity"]["stderr"] == pytest.approx(0.007, abs=0.001)


def test_the_noise_of_a_calibration_is_included_and_bare_probabilities_are_called_exact(
    cli, cli_json
):
    words = ["estimate", "statistics/bell_counts.json", "--target", "bell", "--readout"]
    report = cli_json(*words, "statistics/bell_calibration.json")
    assert report["ls_fidelity"]["stderr"] == pytest.approx(0.014, abs=0.001)
    assert "taken as exact" in cli(*words, "0.03,0.06")[1]


def test_coverage_with_a_noisy_calibration():
    flips, rng, held = np.array([[0.96, 0.08], [0.04, 0.92]]), np.random.default_rng(1), []
    rho = named_state("bell", noise=0.15)
    for seed in range(40):
        tallies = rng.multinomial(300, flips.T, size=(2, 2)).swapaxes(1, 2)
        table = simulate(rho, pauli_design(2, readout=flips), 3000, seed=rng).table
        counts = Counts(with_calibration(pauli_design(2), tallies), table)
        report = analyse(counts, target=BELL, bootstrap=60, seed=seed)
        intervals = (
            report["ls_fidelity"]["interval"],
            report["estimates"]["ML"]["intervals"]["fidelity"],
        )
        held.append([holds(x, 0.8875) for x in intervals])
    assert np.mean(held, axis=0).min() >= 0.875


def test_observables_are_the_linear_estimates(cli_json, write):
    table = qtpipe.read_counts("clean/2q.csv").frequencies
    xx, zz = table[[0, 8]] @ [1, -1, -1, 1]
    matrix = write("\n".join(",".join(map(str, row)) for row in np.diag([1, -1, -1, 1])), "zz.csv")
    names = ["XX", "0.5*XX - 2e-1 zz + II", "1/2 - XX/4", str(matrix)]
    report = cli_json(
        "estimate", "clean/2q.csv", "--method", "none", *(f"--observable={x}" for x in names)
    )
    found = report["observables"]
    assert [x["name"] for x in found] == names
    assert [x["value"] for x in found] == pytest.approx([xx, xx / 2 - zz / 5 + 1, 0.5 - xx / 4, zz])
    assert np.ptp(found[0]["interval"]) == pytest.approx(
        2 * 1.96 * np.sqrt((1 - xx**2) / 999), rel=0.01
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [("XXX", "a letter for each of 2"), ("XX ZZ", "no such file"), ("clean/readout.csv", "shape")],
)
def test_a_bad_observable_is_named(cli, text, message):
    status, _, err = cli("estimate", "clean/2q.csv", "--observable", text)
    assert (status, message in err) == (2, True)


@pytest.mark.parametrize("name", ["local7", "tetra", "photon", "random5", "pauli"])
def test_an_observable_is_unbiased_on_any_design(name):
    rho, design = random_state(2, 2, 1), named_design(name, 2, 1)
    counts = Counts(
        design, design.probabilities(rho) * 1e6 * np.arange(1, design.settings + 1)[:, None]
    )
    (found,) = analyse(counts, "none", observables="ZI")["observables"]
    assert found["unbiased"]
    assert found["value"] == pytest.approx(np.vdot(np.diag([1, 1, -1, -1]), rho).real, abs=1e-7)


def test_ghz_fidelity_from_its_few_settings():
    design, ghz = pauli_design(3, ["ZZZ", "XXX", "XYY", "YXY", "YYX"]), named_state("ghz", 3)
    counts = Counts(design, 1e4 * design.probabilities(named_state("ghz", 3, noise=0.2)))
    report = analyse(counts, target=ghz)
    assert report["ls_fidelity"]["value"] == pytest.approx(0.825)
    entry = report["estimates"]["ML"]
    assert np.ptp(entry["intervals"]["fidelity"]) < 0.02
    assert entry["undetermined"] == ["spectrum", "purity", "entropy", "negativity"]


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


def test_the_fit_test_is_calibrated_on_sparse_and_incomplete_counts():
    design, rho = named_design("pauli8", 4, 1), named_state("ghz", 4, noise=0.1)
    tables = simulate(rho, design, 15, 60, seed=1).table
    p = np.array(
        [analyse(Counts(design, x), bootstrap=0)["goodness_of_fit"]["p_value"] for x in tables]
    )
    assert 0.3 < p.mean() < 0.7
    assert p.min() > 0.001


def spoilt(name):
    rho = random_state(2, 1, 3, noise=0.02)
    design = pauli_design(2)
    table = simulate(rho, design, 20_000, seed=1).table
    if name == "bit order":
        return Counts(design, table[:, [0, 2, 1, 3]])
    if name == "outcomes of qubit":
        return Counts(design, table[:, [1, 0, 3, 2]])
    if name == "leaving out the readout":
        return Counts(pauli_design(2, readout=[[0.9, 0.1], [0.1, 0.9]]), table)
    return Counts(design, np.random.default_rng(1).binomial(table, [1, 0.7, 1, 0.7]))


@pytest.mark.parametrize(
    "name", ["bit order", "outcomes of qubit", "leaving out the readout", "unequal detectors"]
)
def test_a_failed_fit_names_what_mends_it_and_applies_nothing(name):
    counts = spoilt(name)
    report = analyse(counts, bootstrap=0)
    assert any(name in x["cause"] and x["mends"] for x in report["goodness_of_fit"]["explanations"])
    assert name.lower() in report["warnings"][0].lower()
    assert_allclose(report["estimates"]["ML"]["rho"]["real"], qtpipe.estimate(counts).rho.real)


def test_the_size_of_a_misfit_and_its_worst_projector(write):
    rows = [line.split(",") for line in open("clean/photons.csv").read().split()[1:]]  # noqa: SIM115, PTH123
    errors = 1 + 0.03 * np.random.default_rng(1).standard_normal(36)
    counts = {
        name: round(1e4 * int(n) * error) for (name, n), error in zip(rows, errors, strict=True)
    }
    test = analyse(qtpipe.read_counts(counts), bootstrap=0)["goodness_of_fit"]
    assert 0.012 < test["misfit"] < 0.03
    assert test["inflation"] == pytest.approx(np.sqrt(test["deviance"] / 20), rel=0.15)
    assert not test["explanations"]
    exact = {name: int(n) + 400 * (name == "DR") for name, n in rows}
    assert analyse(qtpipe.read_counts(exact))["goodness_of_fit"]["worst_rows"][0]["name"] == "DR"


def photon_table(rate, seed, gains=(1, 1)):
    kets = dict(zip("HVDARL", [[1, 0], [0, 1], [1, 1], [1, -1], [1, -1j], [1, 1j]], strict=True))
    names = [a + b for a in kets for b in kets]
    design = qtpipe.projector_design([np.kron(kets[a], kets[b]) for a, b in names])
    means = design.probabilities(random_state(2, 1, 3, noise=0.1))[0] * rate
    means *= [
        np.prod([g for x, g in zip(name, gains, strict=True) if x in "VAL"]) for name in names
    ]
    return dict(zip(names, np.random.default_rng(seed).poisson(means).tolist(), strict=True))


def test_counts_in_a_wrong_unit_scatter_too_little():
    counts = photon_table(10**7, 1)
    assert not analyse(qtpipe.read_counts(counts), bootstrap=0)["warnings"]
    in_thousands = qtpipe.read_counts({name: round(n / 1000) for name, n in counts.items()})
    assert "scatter far less" in analyse(in_thousands, bootstrap=0)["warnings"][0]


def test_no_efficiency_at_the_end_of_its_range_is_offered():
    counts = photon_table(10**6, 1, gains=(1, 0.049))
    assert "--efficiency" not in analyse(qtpipe.read_counts(counts), bootstrap=0)["warnings"][0]
    with pytest.raises(qtpipe.InputError, match="end of its range"):
        qtpipe.read_counts(counts, efficiency="fit")
