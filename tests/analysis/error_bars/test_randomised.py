"""Estimates from settings that were drawn at random."""

import re
from itertools import combinations, product

import numpy as np
import pytest
import reference
from chance import assert_covers, assert_unbiased, assert_width

import qtpipe
from qtpipe import Counts, InputError, analyse, named_state, pauli_design, random_state, simulate
from qtpipe.analysis.error_bars.linear import KnownNoise
from qtpipe.analysis.error_bars.shadows import Shadows, shadow_expectation
from qtpipe.core.designs.families import named_design
from qtpipe.core.designs.pauli import PauliDesign
from qtpipe.core.designs.randomness import why_not_random
from qtpipe.core.designs.readout import with_readout
from qtpipe.core.states.noise import with_noise
from qtpipe.subjects.state.purity import purity

pytestmark = pytest.mark.usefixtures("inputs")
FLIPS = np.array([[[0.95, 0.1], [0.05, 0.9]], [[0.99, 0.2], [0.01, 0.8]]])


def shadows_of(counts):
    return Shadows(counts, 0.95, KnownNoise())


def assert_sound(found, truth, widths, at_least=0.0):
    intervals, values = [x.interval for x in found], [x.value for x in found]
    assert_unbiased(values, truth)
    assert_covers(intervals, truth, at_least)
    assert_width(intervals, values, *widths)


@pytest.mark.parametrize("readout", [None, FLIPS, np.kron(*FLIPS)], ids=["ideal", "each", "joint"])
def test_the_mean_over_every_draw_is_exact(readout):
    rho, observable = random_state(2, 2, 1), 3 * random_state(2, 1, 2) - np.eye(4)
    values = []
    for drawn in combinations(range(9), 3):
        design = PauliDesign(2, np.array(drawn))
        design = design if readout is None else with_readout(design, readout)
        counts = Counts(design, 1e9 * design.probabilities(rho))
        values.append(shadow_expectation(shadows_of(counts), observable)[0].value)
    assert np.mean(values) == pytest.approx(np.vdot(observable, rho).real, abs=1e-9)


def plain_shadow(counts, target):
    """From the textbook: each shot stands for the product of 3 |b><b| - I."""
    total = 0
    for name, row in zip(counts.design.labels.settings, counts.table, strict=True):
        for outcome in np.flatnonzero(row):
            signs = 1 - 2 * np.array(list(f"{outcome:0{len(name)}b}"), int)
            parts = [
                (np.eye(2) + 3 * s * reference.PAULIS[x]) / 2
                for x, s in zip(name, signs, strict=True)
            ]
            total += row[outcome] * np.vdot(reference.kron(parts), target).real
    return total / counts.table.sum()


@pytest.mark.parametrize(("name", "widths"), [("ghz", (2.8, 5.2)), ("w", (1, 1.8))])
def test_the_fidelity_covers_and_beats_the_plain_shadow(name, widths):
    target = named_state(name, 6)
    rho = with_noise(target, {"damping": 0.02, "white": 0.05})
    truth, inverse, rows = np.vdot(target, rho).real, np.array([[2.0, -1], [-1, 2]]), []
    for seed in range(100):
        counts = simulate(rho, named_design("pauli100", 6, seed), 150, seed=seed)
        scores = counts.design.probabilities(target) @ reference.kron([inverse] * 6)
        plain = np.vdot(scores, counts.frequencies) / 100
        found, _ = shadow_expectation(shadows_of(counts), target)
        rows.append([found.value - truth, plain - truth, *(found.interval - truth)])
    errors, plain_errors, low, high = np.array(rows).T
    assert_covers(np.c_[low, high], 0, at_least=0.93)
    assert_width(np.c_[low, high], errors, *widths)
    assert_unbiased(errors, 0)
    assert np.linalg.norm(errors) < np.linalg.norm(plain_errors) / 3
    assert np.median(high - low) < 0.12


@pytest.mark.parametrize(
    ("design", "shots", "widths"),
    [
        ("pauli14", 40, (0.95, 1.65)),
        ("local14", 40, (1, 1.5)),
        ("pauli", 6, (0.95, 1.5)),
        ("local300", 1, (1, 1.5)),
        ("pauli", 3, (1.8, 2.65)),
        ("pauli", np.resize([2, 5, 6], 27), (1.85, 2.85)),
        ("pauli", np.array([1] + [30] * 26), (1, 1.5)),
    ],
)
def test_the_purity_has_no_bias_and_covers(design, shots, widths):
    rho, found = random_state(3, 1, 1, noise=0.2), []
    wrong = random_state(3, 1, 1, noise=0.1)  # any state may stand for the fit
    for seed in range(150):
        ideal = with_readout(named_design(design, 3, seed), FLIPS[0])
        counts = simulate(rho, ideal, shots, seed=seed)
        found.append(purity(shadows_of(counts), lambda _: wrong, np.random.default_rng(seed)))
    assert_sound(found, np.vdot(rho, rho).real, widths)


def test_the_report_has_it_all_and_otherwise_mentions_the_flag():
    target, rho = named_state("w", 5), named_state("w", 5, noise=0.1)
    counts = simulate(rho, named_design("pauli60", 5, 1), 200, seed=1)
    report = analyse(counts, target=target, randomised=True, bootstrap=0)
    purity = np.vdot(rho, rho).real
    truths = {
        "unbiased_fidelity": 0.903,
        "unbiased_purity": purity,
        "renyi_entropy": -np.log2(purity),
    }
    for key, truth in truths.items():
        low, high = report[key]["interval"]
        assert truth - 0.4 < low < truth < high < truth + 0.4
    assert not any("--randomised" in text for text in report["warnings"])
    plain = analyse(counts, "none", target=target)
    assert "unbiased_fidelity" not in plain
    assert any("say --randomised" in text for text in plain["warnings"])


def test_a_coherence_that_no_setting_sees_is_not_taken_on_trust():
    names = named_design("pauli120", 6, 1).labels.settings.tolist()
    design, target = pauli_design(6, [x for x in names if "Z" in x]), named_state("ghz", 6)
    counts = simulate(np.diag(target.diagonal()), design, 100, seed=1)
    report = analyse(counts, "none", target=target, randomised=True)
    assert report["unbiased_fidelity"]["interval"][0] < 0.5
    assert any("too few of the random settings bear on the fid" in x for x in report["warnings"])


def test_too_few_settings_for_the_purity_are_named():
    counts = simulate(named_state("0" * 6), named_design("pauli20", 6, 1), 20, seed=1)
    warnings = analyse(counts, "none", randomised=True)["warnings"]
    assert any("about 69 settings" in text for text in warnings)


def test_a_file_of_shadows_implies_it_and_a_string_pools_its_shots(cli_json):
    words = ["--method", "none", "--target", "ghz", "--observable", "ZZIIII"]
    report = cli_json("estimate", "packages/shadow_ghz6.npz", *words)
    assert report["unbiased_fidelity"]["interval"] == pytest.approx([0.9, 1], abs=0.05)
    # Wilson's limit after 105 shots that all agree.
    assert report["observables"][0]["interval"] == pytest.approx([0.929, 1], abs=0.003)


def letters(rows):
    return sorted({"".join("XYZ"[x] for x in row) for row in rows})


RNG = np.random.default_rng(1)
FREE = RNG.integers(3, size=(150, 6))
TILTED = qtpipe.local_design(
    [
        [[[np.cos(a), -np.sin(a)], [np.sin(a), np.cos(a)]] for a in row]
        for row in RNG.random((50, 3)) * 3
    ]
)


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        (
            pauli_design(6, letters(RNG.choice(3, (150, 6), p=[0.25, 0.25, 0.5]))),
            "favour some axes",
        ),
        (pauli_design(6, letters(FREE[:, [0, 1, 2, 3, 4, 0]])), "qubits 1 and 6"),
        (pauli_design(6, letters(np.c_[FREE[:, 1:], FREE[:, 1:].sum(axis=1) % 3])), "a rule"),
        (pauli_design(6, ["".join(x) for x in product("XY", repeat=6)] + ["Z" * 6]), "favour"),
        (pauli_design(3, ["XXX", "YYY", "ZZZ"]), "at least 10 settings"),
        (TILTED, "0% of Y"),
        (qtpipe.mub_design(2), "a basis on each qubit"),
    ],
)
def test_settings_that_are_plainly_not_uniform_are_refused(design, cause):
    counts = Counts(design, np.ones((design.settings, design.outcomes)))
    with pytest.raises(InputError, match=f"--randomised does not apply: .*{cause}"):
        analyse(counts, "none", randomised=True)


def test_uniform_settings_are_not():
    sizes = product(("pauli10", "pauli26", "local10", "local200"), (3, 7), range(15))
    assert not any(why_not_random(named_design(*size)) for size in sizes)


def test_single_shots_that_favour_an_axis_are_refused_though_they_reach_every_setting():
    recipes = np.random.default_rng(1).choice(3, (3000, 4), p=[0.2, 0.2, 0.6])
    counts = qtpipe.read_counts({"recipes": recipes, "bits": 0 * recipes})
    assert counts.design.settings == 81
    with pytest.raises(InputError, match="favour some axes"):
        analyse(counts, "none", randomised=True)


def dephased_ghz(seed):
    """Its coherence is 0.5, and so its fidelity is 0.75."""
    rho, rng = named_state("ghz", 4), np.random.default_rng(seed)
    rho = (rho + np.diag(rho.diagonal())) / 2
    indices, times = np.unique_counts(rng.integers(81, size=60))
    return simulate(rho, PauliDesign(4, indices), 1000 * times, seed=rng)


def test_the_fidelity_covers_when_the_one_setting_that_matters_is_not_drawn():
    runs = [x for x in map(dephased_ghz, range(200)) if "ZZZZ" not in x.design.labels.settings]
    ends = np.array(
        [shadow_expectation(shadows_of(x), named_state("ghz", 4))[0].interval for x in runs]
    )
    assert len(runs) > 80
    assert_covers(ends, 0.75, at_least=0.95)
    assert np.median(np.ptp(ends, axis=1)) < 0.25


def test_the_settings_that_are_named_do_narrow_it():
    counts = next(x for x in map(dephased_ghz, range(9)) if "ZZZZ" not in x.design.labels.settings)
    report = analyse(counts, "none", target="ghz", randomised=True)
    said = " ".join(report["warnings"] + report.get("caveats", []))
    names = re.search("adding (ZZZZ.*) would measure all", said)[1].split(", ")
    design = pauli_design(4, [*counts.design.labels.settings, *names])
    more = simulate(named_state("ghz", 4, noise=0.2), design, 1000, seed=1)
    widths = [
        np.ptp(x["unbiased_fidelity"]["interval"])
        for x in (report, analyse(more, "none", target="ghz"))
    ]
    assert widths[1] < widths[0] / 4


def test_the_purity_covers_when_the_one_setting_that_matters_is_not_drawn():
    rho, found = np.diag(named_state("w", 4).diagonal()) / 2 + named_state("w", 4) / 2, []
    for seed in range(80):
        rng = np.random.default_rng(seed)
        design = PauliDesign(4, np.sort(rng.choice(80, 35, replace=False)))  # the last is ZZZZ
        report = analyse(simulate(rho, design, 10_000, seed=rng), "none", randomised=True)
        found.append(report["unbiased_purity"])
    intervals = [x["interval"] for x in found]
    assert_covers(intervals, 1 / 4 + 3 / 16, at_least=0.95)
    assert_width(intervals, [x["value"] for x in found], 2.3, 4.4)


@pytest.mark.parametrize(
    ("qubits", "draws", "shots", "widths"),
    [(1, 30, 1, (1.35, 1.95)), (2, 100, 2, (1.05, 1.75)), (2, 60, 100, (0.9, 1.25))],
)
def test_the_purity_covers_when_every_setting_repeats_unequally(qubits, draws, shots, widths):
    """So they do on a few qubits of a wide register."""
    rho, found = named_state("0" * qubits, noise=0.05), []
    for seed in range(300):
        rng = np.random.default_rng(seed)
        indices, times = np.unique_counts(rng.integers(3**qubits, size=draws))
        counts = simulate(rho, PauliDesign(qubits, indices), shots * times, seed=rng)
        found.append(purity(shadows_of(counts), lambda _: rho, rng))
    assert_sound(found, np.vdot(rho, rho).real, widths, at_least=0.92)
