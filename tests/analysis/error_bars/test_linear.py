import numpy as np
import pytest
import reference
from chance import assert_covers, assert_width

import qtpipe
from qtpipe import Counts, analyse, named_state, pauli_design, random_state, simulate
from qtpipe.analysis.error_bars.linear import KnownNoise, expectation, ls_fidelity
from qtpipe.core.designs.families import named_design

pytestmark = pytest.mark.usefixtures("inputs")


@pytest.mark.parametrize(
    ("design", "shots"),
    [
        (pauli_design(2), np.arange(1, 10) * 50),
        (pauli_design(2, readout=[[0.95, 0.1], [0.05, 0.9]]), 100),
        (qtpipe.projector_design(reference.haar_unitaries(40, 4, 1)[:, 0]), 20_000),
    ],
    ids=["unequal shots", "readout error", "projectors"],
)
@pytest.mark.parametrize("noise", [0, 0.2])
def test_the_ls_interval_covers_as_it_says(design, shots, noise):
    pure = qtpipe.random_state(2, 1, 1)
    counts = simulate(qtpipe.random_state(2, 1, 1, noise=noise), design, shots, 4000, seed=1)
    value, error, (low, high) = ls_fidelity(counts, pure, 0.95)
    truth = 1 - 0.75 * noise
    assert 0.93 <= np.mean(np.abs(value - truth) <= 1.96 * error) <= 0.97
    assert 0.93 <= np.mean((low <= truth) & (truth <= high)) <= 0.97


@pytest.mark.parametrize("noise", [0.003, 0.01])
def test_the_ls_interval_covers_when_errors_are_a_few_rare_outcomes(noise):
    counts = simulate(named_state("ghz", 3, noise=noise), pauli_design(3), 200, 4000, seed=1)
    *_, (low, high) = ls_fidelity(counts, named_state("ghz", 3), 0.95)
    truth = 1 - 7 / 8 * noise
    assert 0.93 <= np.mean((low <= truth) & (truth <= high)) <= 0.97


@pytest.mark.parametrize(
    ("name", "noise", "shots", "widest"),
    [("0+", 0.04, 10, 2.2), ("0+0", 0.02, 10, 2.4), ("+", 0.001, 300, 3.2)],
)
def test_the_ls_interval_covers_when_one_wrong_outcome_is_a_surprise(name, noise, shots, widest):
    pure, rho = named_state(name), named_state(name, noise=noise)
    counts = simulate(rho, pauli_design(len(name)), shots, 2000, seed=1)
    noise = KnownNoise(counts.design.probabilities(qtpipe.estimate(counts).rho))
    values, _, ends = ls_fidelity(counts, pure, 0.95, noise)
    assert_covers(ends.T, np.vdot(pure, rho).real)
    assert_width(ends.T, values, 1, widest)


def test_the_ls_interval_has_a_width_when_no_error_was_seen():
    counts = simulate(named_state("0"), pauli_design(1), 100, seed=1)
    *_, interval = ls_fidelity(counts, named_state("0"), 0.95)
    # The score interval for a Poisson count of zero ends at z^2.
    assert interval == pytest.approx([1 - 1.96**2 / 100, 1], abs=1e-4)


def test_one_setting_with_few_shots_does_not_collapse_the_error(cli_json):
    report = cli_json("estimate", "statistics/unequal_shots.json", "--target", "00")
    assert report["ls_fidelity"]["stderr"] == pytest.approx(0.007, abs=0.001)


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


@pytest.mark.parametrize("kind", ["pauli", "local"])
@pytest.mark.parametrize("readout", [None, [[0.95, 0.1], [0.05, 0.9]]])
def test_few_settings_on_many_qubits_tell_what_they_measure(kind, readout):
    names = ["ZZZZZZ", "XXXXXX", "XYZXYZ", "ZZXXYY"]
    design = qtpipe.pauli_design(6, names, readout=readout)
    if kind == "local":
        bases = [[np.linalg.eigh(-reference.PAULIS[x])[1] for x in name] for name in names]
        design = qtpipe.local_design(bases, readout=readout)
    rho = qtpipe.random_state(6, 1, seed=1)
    counts = qtpipe.Counts(design, 1000 * design.probabilities(rho).clip(0))

    def summed(*strings):
        return sum(reference.kron(reference.PAULIS[x] for x in s) for s in strings) + 0j

    measured = summed("XXXXXX", "ZZZZZZ", "IYZIII", "ZZIIII", "IIIIII")
    assert not design.inversion.surely_misses(measured)
    found = expectation(counts, measured, 0.95, KnownNoise())
    assert found.value == pytest.approx(np.trace(measured @ rho).real, abs=1e-7)
    assert design.inversion.surely_misses(summed("XXXXXX", "YYXXXX"))
    assert expectation(counts, summed("XXXXXX", "YIIIII"), 0.95, KnownNoise()) is None
