"""Observables and marginals of registers that are too wide for one state."""

import numpy as np
import pytest
import reference
from chance import NORMAL_WIDTH, assert_covers, assert_unbiased

import qtpipe
from qtpipe import InputError, analyse_series, read_counts, read_series
from qtpipe.core.designs.families import named_design


def bell_pairs(qubits, shots, seed=0, flip=0.0):
    """Each even qubit and the next are a Bell pair with 10% white noise. `flip` reads 1 as 0."""
    rng = np.random.default_rng(seed)
    recipes, bits = rng.integers(3, size=(shots, qubits)), rng.integers(2, size=(shots, qubits))
    tied = (recipes[:, ::2] == recipes[:, 1::2]) & (rng.random((shots, qubits // 2)) < 0.9)
    bits[:, 1::2] = np.where(tied, bits[:, ::2] ^ (recipes[:, ::2] == 1), bits[:, 1::2])
    return {"recipes": recipes, "bits": bits & (rng.random(bits.shape) >= flip)}


def as_rows(shadow, **labels):
    return [
        {"setting": "".join("XYZ"[x] for x in recipe), "outcome": "".join(map(str, bits))} | labels
        for recipe, bits in zip(shadow["recipes"], shadow["bits"], strict=True)
    ]


def observed(source, *observables, **keys):
    (report,) = analyse_series(read_series(source, **keys), observables=observables)["datasets"]
    return report


def test_a_string_is_the_mean_parity_of_the_shots_that_see_it():
    shadow = bell_pairs(70, 900)
    parities = (
        1 - 2 * shadow["bits"][(shadow["recipes"][:, 68:] == 1).all(axis=1), 68:].sum(axis=1) % 4
    )
    parities = np.where(parities == 1, 1, -1)
    found = observed(as_rows(shadow), "Y68 Y69", "I" * 68 + "YY", "2 - y69*y68/2")["observables"]
    mean = parities.mean()
    assert [x["value"] for x in found] == pytest.approx([mean, mean, 2 - mean / 2])
    assert found[0]["stderr"] == pytest.approx(parities.std(ddof=1) / len(parities) ** 0.5)


def test_a_sum_over_the_register_covers_behind_a_noisy_calibration():
    """Its strings share shots and qubits, so their errors do not add as independent ones."""
    text, rng, rows = "Z0 Z1 + Z0 + Z1 - X12 X13", np.random.default_rng(1), []
    for seed in range(40):
        ones = (rng.random((200, 14)) > 0.1).astype(int)
        calibration = [{"prepared": "0" * 14, "outcome": "0" * 14, "count": 200}]
        words, numbers = np.unique_counts(["".join(map(str, x)) for x in ones])
        calibration += [
            {"prepared": "1" * 14, "outcome": word, "count": number}
            for word, number in zip(words.tolist(), numbers.tolist(), strict=True)
        ]
        shadow = bell_pairs(14, 600, seed, flip=0.1)
        (found,) = observed(shadow, text, readout=calibration)["observables"]
        rows.append([found["value"], found["stderr"], *found["interval"]])
    values, errors, low, high = np.array(rows).T
    assert_unbiased(values, 0)
    assert_covers(np.c_[low, high], 0, at_least=0.9)
    assert np.mean(high - low) == pytest.approx(NORMAL_WIDTH * errors.mean(), rel=0.05)
    assert errors.mean() == pytest.approx(np.sqrt(np.mean(values**2)), rel=0.2)


def test_a_string_on_all_qubits_is_found_if_measured_and_named_if_not():
    rows = [{"setting": "X" * 30, "outcome": "11" + x * 28, "count": 50} for x in "01"]
    report = observed(rows, "X" * 30, "X0 X1 + Z3")
    parity, other = report["observables"]
    assert (parity["value"], other["unbiased"]) == (pytest.approx(1), False)
    assert other["interval"] == pytest.approx([-0.08, 2], abs=0.01)
    assert "do not measure 'Z3'" in report["warnings"][0]


def test_other_bases_on_a_wide_register():
    rng, rows = np.random.default_rng(1), []
    for _ in range(12):  # the state is |0...0>, and the counts are the expected ones
        theta, phi = rng.uniform(10, 170, (2, 13))
        angles = {f"theta{q}": x for q, x in enumerate(theta)} | {
            f"phi{q}": x for q, x in enumerate(phi)
        }
        zero = np.cos(np.radians(theta[:2]) / 2) ** 2
        chances = np.outer([zero[0], 1 - zero[0]], [zero[1], 1 - zero[1]]).ravel()
        rows += [
            angles | {"outcome": f"{i:02b}" + "0" * 11, "count": round(1e7 * x)}
            for i, x in enumerate(chances)
        ]
    columns = {role: [f"{role}{q}" for q in range(13)] for role in ("theta", "phi")}
    columns |= {"outcome": "outcome", "count": "count"}
    found = observed(rows, "Z0 Z1", "X0 Z1 + Z1", columns=columns)["observables"]
    assert [x["value"] for x in found] == pytest.approx([1, 1], abs=1e-4)


def test_numbered_observables_follow_the_numbers_of_the_file():
    rows = [{"basis_q1": "Z", "basis_q2": "Z", "bit_q1": 0, "bit_q2": 1, "count": 90}]
    found = qtpipe.analyse(read_counts(rows), "none", observables=["Z1", "Z2"])["observables"]
    assert [x["value"] for x in found] == pytest.approx([1, -1])
    for text, cause in (("Z0", "no qubit 0"), ("Z1 X1", "twice")):
        with pytest.raises(InputError, match=cause):
            qtpipe.analyse(read_counts(rows), "none", observables=text)


def test_marginals_bear_the_numbers_of_the_file():
    rows = [
        {"basis_q1": x, "basis_q2": y, "bit_q1": 0, "bit_q2": 1, "count": 9}
        for x in "XYZ"
        for y in "XYZ"
    ]
    assert read_series(rows, marginals=1)[1].labels == {"qubits": "2", "bits": "1"}
    axes = qtpipe.plot(analyse_series(read_series(rows, marginals=2), "PLS", bootstrap=0)).axes[0]
    assert (axes.get_xlabel(), [x.get_text() for x in axes.get_xticklabels()]) == ("Qubit", [*"12"])


@pytest.mark.parametrize("qubits", [5, 14])
@pytest.mark.filterwarnings("ignore:the outcomes of qubit")
def test_outcomes_that_follow_other_settings_or_time_are_named(qubits):
    def warnings(shadow):
        series = analyse_series(read_series(shadow), "none", observables=["Z1"])
        return " ".join(series["datasets"][0]["warnings"])

    rng = np.random.default_rng(1)
    recipes, bits = rng.integers(3, size=(900, qubits)), rng.integers(2, size=(900, qubits))
    bits[recipes[:, 1] == 2, 1] = 0  # qubit 1 is |0>
    assert "depend on" not in warnings({"recipes": recipes, "bits": bits})
    assert f"qubit {qubits - 2} depend on" in warnings({"recipes": recipes, "bits": bits[:, ::-1]})
    if qubits > 12:
        bits[450:, 1] ^= 1
        with pytest.warns(qtpipe.TomographyWarning, match="qubit 1 depend on"):
            read_series({"recipes": recipes, "bits": bits}, marginals=1)


@pytest.mark.filterwarnings("ignore:the readout error of the post-selected")
def test_each_marginal_is_what_bits_would_choose():
    rows, readout = as_rows(bell_pairs(14, 400)), ";".join(f"0.0{x % 9},0.1" for x in range(14))
    keys = {"readout": readout, "postselect": {4: 0}}
    marginals = read_series(rows, marginals=2, bits=[13, 2, 3, 7], **keys)
    assert [x.labels["bits"] for x in marginals] == ["13,2", "13,3", "13,7", "2,3", "2,7", "3,7"]
    rho = qtpipe.random_state(2, 2, 1)
    for marginal in marginals:
        alone = read_series(rows, bits=marginal.labels["bits"], **keys)[0].counts
        assert np.array_equal(marginal.counts.table, alone.table)
        assert np.allclose(
            marginal.counts.design.probabilities(rho), alone.design.probabilities(rho)
        )


@pytest.mark.parametrize("are_paulis", [False, True])
def test_marginals_of_arrays_are_partial_traces(are_paulis):
    rho, bases = qtpipe.random_state(3, 2, 1), reference.haar_unitaries(60, 2, 1)
    design = qtpipe.local_design(bases.reshape(20, 3, 2, 2))
    if are_paulis:
        design = qtpipe.pauli_design(3, readout=[[[1, x], [0, 1 - x]] for x in (0, 0.1, 0.2)])
    counts = qtpipe.Counts(design, (1e9 * design.probabilities(rho)).round())
    marginal = read_series(counts, marginals=2)[1]
    traced = np.einsum("abcdbf->acdf", rho.reshape((2,) * 6)).reshape(4, 4)
    assert marginal.labels == {"bits": "0,2"}
    assert np.allclose(qtpipe.estimate(marginal.counts, "LS").rho, traced, atol=1e-6)


def test_marginals_of_a_stack_keep_their_runs():
    design = qtpipe.pauli_design(2)
    stack = [qtpipe.simulate(np.diag(x), design, 50, seed=1).table for x in np.eye(4)[[1, 2]]]
    found = read_series(qtpipe.Counts(design, np.array(stack)), by="run", marginals=1)
    excited = {tuple(x.labels.values()): x.counts.table[-1, 1] == 150 for x in found}
    assert excited == {("0", "0"): False, ("0", "1"): True, ("1", "0"): True, ("1", "1"): False}


def test_the_map_of_pairs(cli, tmp_path):
    np.savez(tmp_path / "shadow.npz", **bell_pairs(14, 5000))
    words = ["--marginals", "2", "--bootstrap", "0", "--bits", "8,9,10,11"]
    status, text, _ = cli("estimate", str(tmp_path / "shadow.npz"), *words)
    assert (status, text.split()[0], "MISFIT" in text) == (0, "bits", False)
    series = analyse_series(
        read_series(tmp_path / "shadow.npz", marginals=2, bits=[8, 9, 10, 11]), bootstrap=0
    )
    drawn = qtpipe.plot(series).axes[0].images[0].get_array().filled(0)
    assert np.allclose(drawn, np.kron(np.eye(2), [[0, 0.85], [0.85, 0]]), atol=0.07)


def test_groups_of_a_wide_register_that_disagree_are_named():
    rows = as_rows(bell_pairs(20, 400), day="a") + as_rows(bell_pairs(20, 400, flip=0.4), day="b")
    with pytest.warns(qtpipe.TomographyWarning) as caught:
        read_series(rows, marginals=1)
    batches, drift = (str(x.message) for x in caught)
    assert "fit each with --by day" in batches
    assert "drift" in drift
    assert len(read_series(rows, marginals=1, by="day")) == 40
    with pytest.warns(qtpipe.TomographyWarning, match="--by day"):
        read_counts(rows, bits=[0, 1])
    assert read_series(rows[:400] + as_rows(bell_pairs(20, 400, 1), day="b"), marginals=1)


@pytest.mark.parametrize(
    ("source", "size", "cause"),
    [
        (bell_pairs(100, 5), 3, "161,700 data sets, and the limit for that size is 10,000"),
        (bell_pairs(20, 5), 17, "from 0 to 12"),
        (bell_pairs(4, 50), 5, "more than the 4 qubits"),
        ("examples/photons.csv", 1, "needs outcomes"),
        (qtpipe.simulate(np.eye(4) / 4, named_design("mub", 2, 1), 9), 1, "local bases"),
    ],
)
def test_impossible_marginals_are_refused(source, size, cause):
    with pytest.raises(InputError, match=cause):
        read_series(source, marginals=size)
