"""Each pair of options, on a table, on arrays and on Counts, against the exact answer.

The counts are the expected ones of four qubits. The last is a herald, and 0 there marks the state
or gate that is wanted.
"""

from itertools import combinations

import gates
import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import InputError, read_series

pytestmark = pytest.mark.filterwarnings("ignore::qtpipe.TomographyWarning")

FLIPS = np.array([[0.96, 0.1], [0.04, 0.9]])
OPTIONS = {
    "bits": {"bits": [0, 2]},
    "postselect": {"postselect": "3=0"},
    "drop_leakage": {"drop_leakage": True},
    "readout": {"readout": np.array([FLIPS] * 3 + [np.eye(2)])},
    "marginals": {"marginals": 1},
    "randomised": {},
}
WANTED, OTHER = (np.outer(x, x.conj()) for x in reference.haar_unitaries(2, 8, seed=5)[:, :, 0])
RHO = 0.7 * np.kron(WANTED, np.diag([1, 0])) + 0.3 * np.kron(OTHER, np.diag([0, 1]))


def as_frame(counts, **labels):
    n = counts.design.qubits
    index = pd.MultiIndex.from_product(
        [*labels.values(), gates.words("XYZ", n), gates.words("01", n)]
    )
    return pd.DataFrame(
        {"count": counts.table.ravel()}, index.set_names([*labels, "setting", "outcome"])
    ).reset_index()


def reduced(rho, qubits):
    n = len(rho).bit_length() - 1
    second = [n + q if q in qubits else q for q in range(n)]
    kept = [*qubits, *(n + q for q in qubits)]
    return np.einsum(rho.reshape([2] * 2 * n), [*range(n), *second], kept).reshape(
        2 ** len(qubits), -1
    )


@pytest.mark.parametrize("form", ["table", "arrays", "local bases", "Counts"])
@pytest.mark.parametrize("pair", list(combinations(OPTIONS, 2)), ids="+".join)
def test_pairs_on_a_state(pair, form, tmp_path):
    keys = OPTIONS[pair[0]] | OPTIONS[pair[1]]
    ideal = qtpipe.pauli_design(4)
    table = np.rint(1e7 * qtpipe.pauli_design(4, readout=keys.get("readout")).probabilities(RHO))
    source = qtpipe.Counts(ideal, np.maximum(table, 0))
    if form == "table":
        source = as_frame(source)
        leaked = source[source.outcome == "0000"].assign(outcome="2000", count=5)
        source = pd.concat([source, leaked]) if "drop_leakage" in pair else source
    elif form != "Counts":
        bases = {
            x: np.array([gates.ket(y) for y in z]).T
            for x, z in zip("XYZ", ("+-", "ij", "01"), strict=True)
        }
        local = {"local_bases": [[bases[x] for x in word] for word in gates.words("XYZ", 4)]}
        np.savez(
            tmp_path / "a", counts=source.table, **(ideal.arrays() if form == "arrays" else local)
        )
        source = tmp_path / "a.npz"
    state = WANTED if "postselect" in pair else RHO
    qubits = [0] if "marginals" in pair else keys.get("bits", [*range(len(state).bit_length() - 1)])
    counts, truth = read_series(source, **keys)[0].counts, reduced(state, qubits)
    assert_allclose(qtpipe.estimate(counts, "LS").rho, truth, atol=1e-4)
    if "randomised" in pair:
        report = qtpipe.analyse(counts, "none", randomised=True)
        assert report["unbiased_purity"]["value"] == pytest.approx(
            np.vdot(truth, truth).real, abs=1e-3
        )


FILTER = gates.unitary(1) @ np.diag([1, 0.6])
PROCESS_OPTIONS = {
    "bits": {"bits": [0]},
    "postselect": {"postselect": "1=0"},
    "drop_leakage": {"drop_leakage": True},
    "readout": {"readout": np.array([FLIPS, np.eye(2)])},
}


@pytest.mark.parametrize("form", ["table", "Counts"])
@pytest.mark.parametrize(
    "names", [*combinations(PROCESS_OPTIONS, 1), *combinations(PROCESS_OPTIONS, 2)], ids="+".join
)
def test_a_lossy_gate_with_one_or_two_others(names, form):
    """The first qubit meets a filter, which the totals show. The second is left in 0."""
    keys = {key: x for name in names for key, x in PROCESS_OPTIONS[name].items()}
    kraus = np.array([np.kron(FILTER, np.outer([1, 0], x)) for x in np.eye(2)])
    measurement = qtpipe.pauli_design(2, readout=keys.get("readout"))
    outputs = [gates.act(kraus, gates.projector(word)) for word in gates.words("01+i", 2)]
    table = np.rint(1e6 * np.maximum(measurement.map.apply(np.array(outputs)), 0))
    source = qtpipe.Counts(qtpipe.process_design(qtpipe.pauli_design(2)), table.reshape(-1, 4))
    if form == "table":
        source = as_frame(source, prepared=gates.words("01+i", 2)).query("count > 0")
    (found,) = read_series(source, process=True, lossy=True, **keys)
    choi = gates.choi(FILTER[None] if {"bits", "postselect"} & keys.keys() else kraus)
    fit = qtpipe.estimate(found.counts, "LS").rho
    assert_allclose(fit / np.trace(fit), choi / np.trace(choi), atol=1e-3)


def test_a_lossy_gate_carries_its_calibration_into_the_report(inputs):
    def report(shots):
        tallies = {
            "0": {"0": 0.99 * shots, "1": 0.01 * shots},
            "1": {"0": 0.01 * shots, "1": 0.99 * shots},
        }
        keys = {"process": True, "lossy": True, "postselect": "1=0", "readout": tallies}
        counts = qtpipe.read_counts("reading/heralded_filter.csv", **keys)
        return qtpipe.analyse(counts, target=np.load("reading/k0.npy"), bootstrap=40)

    rough, fine = report(100), report(100_000)
    assert fine["corrections"] == ["readout error with P(1|0) and P(0|1) of 1% and 1%"]
    assert rough["unbiased_fidelity"]["stderr"] > 1.3 * fine["unbiased_fidelity"]["stderr"]


def test_each_condition_of_qiskit_is_a_lossy_map_of_all_the_shots(inputs):
    series = read_series("reading/weak.json", process=True, lossy=True)
    assert [x.counts.design.kept_share for x in series] == pytest.approx([0.75, 0.25], abs=0.01)
    assert not any(x.counts.design.unmeasured for x in series)


def test_unequal_weights_on_a_dropped_qubits_inputs_are_warned_of():
    columns = ["prepared", "setting", "outcome", "count"]
    frame = pd.DataFrame(gates.rows(gates.unitary(2)[None]), columns=columns)
    uneven = frame[(frame.prepared.str[1] != "0") | (frame.setting.str[0] != "X")]
    found = [read_series(x, process=True, bits=[0])[0].counts.account for x in (frame, uneven)]
    assert ["weighted differently" in " ".join(x.warnings) for x in found] == [False, True]


def test_local_bases_with_bits_and_randomised(inputs, cli_json):
    words = "--randomised", "--method", "none", "--bits", "0,1"
    report = cli_json("estimate", "reading/local3.npz", *words)
    assert report["unbiased_purity"]["value"] == pytest.approx(0.5, abs=0.03)


def test_a_designs_own_readout_follows_its_qubits():
    flips = np.array([FLIPS, np.eye(2), FLIPS[::-1, ::-1]])
    counts = qtpipe.simulate(WANTED, qtpipe.pauli_design(3, readout=flips), 100, seed=1)
    assert_allclose(
        qtpipe.read_counts(counts, bits=[2, 0]).design.arrays()["readout"], flips[[2, 0]]
    )


def test_refusals_give_the_true_reason():
    entangled = qtpipe.basis_design(reference.haar_unitaries(5, 4, seed=1))
    with pytest.raises(InputError, match="--bits needs a basis on each qubit"):
        qtpipe.read_counts(qtpipe.simulate(np.eye(4) / 4, entangled, 10, seed=1), bits=[0])
    frame = as_frame(qtpipe.simulate(np.eye(4) / 4, qtpipe.pauli_design(2), 100, seed=1))
    with pytest.raises(InputError, match="is that of a whole outcome"):
        qtpipe.read_counts(frame, bits=[0], dark_counts=1)


@pytest.mark.parametrize("as_numbers", [False, True])
def test_shots_in_local_bases_give_their_counts(as_numbers):
    bases = reference.haar_unitaries(12, 2, seed=2).reshape(4, 3, 2, 2)
    counts = qtpipe.simulate(WANTED, qtpipe.local_design(bases), 50, seed=1)
    numbers = np.array([np.repeat(range(8), row) for row in counts.table])
    shots = numbers if as_numbers else numbers[..., None] >> np.array([2, 1, 0]) & 1
    found = qtpipe.read_counts({"local_bases": bases, "outcomes": shots})
    likelihoods = [
        np.vdot(x.table, np.log(x.design.probabilities(WANTED))) for x in (found, counts)
    ]
    assert likelihoods[0] == pytest.approx(likelihoods[1])
