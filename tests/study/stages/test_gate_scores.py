import numpy as np
import pytest

from qtpipe.study.stages.gate_scores import score_gates
from qtpipe.study.stages.gate_specs import GateSpec
from qtpipe.study.stages.gate_table import GATE_QUANTITIES, summarise_scores


def test_the_summary_of_known_scores():
    values = np.array([0.90, 0.91, 0.95, 0.96])  # of which the last two miss
    columns = [np.arange(4), [0.9] * 4, values, [0.01] * 4, values - 0.02, values + 0.02]
    scores = {
        "fidelity": np.transpose(columns),
        "cramer_rao": np.full(4, 0.005),
        "consistent": np.array([True, True, True, False]),
        "warnings": np.array([b"one", b"", b"", b"one\ntwo"]),
    }
    (row,) = summarise_scores(scores)
    assert row == pytest.approx(
        {"quantity": "fidelity", "intervals": 4, "bias": 0.03, "bias_in_stderrs": 3}
        | {"coverage": 0.5, "width": 0.04, "width_over_bound": 4 / 1.96, "data_sets": 4}
        | {"failed_fit": 0.25, "warned": 0.5, "silently_wrong": 0.25}
    )


def test_each_number_of_a_report_meets_its_own_truth():
    """With so many shots, a wrong sign, unit or qubit would be far off."""
    spec = GateSpec("cz", 2, 0.004, shots=10**6, fault="leakage", strength=0.003)
    scores = score_gates(spec, [1])
    assert [len(scores[name]) for name in ("fidelity", "damping", "angles")] == [1, 2, 7]
    for name in GATE_QUANTITIES:
        _, truth, value, _, low, high = scores[name].T
        assert (np.abs(value - truth) < 1.5 * (high - low)).all(), name
    for name in ("incoherent", "damping", "dephasing", "leakage", "seepage"):
        assert scores[name][:, 2] == pytest.approx(scores[name][:, 1], rel=0.1), name
