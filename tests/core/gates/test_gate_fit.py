import cvxpy as cp
import numpy as np
import pytest

from qtpipe.core.gates.cones import cones_of
from qtpipe.core.gates.fit import fit_in_stages, rough_gate, starting_model
from qtpipe.core.numerics.paulis import pauli_sum
from qtpipe.study.stages.gate_bound import true_model
from qtpipe.study.stages.gate_simulator import simulate_gate
from qtpipe.study.stages.gate_specs import GateSpec


def fitted(spec, seed=1, start=None):
    true = true_model(*simulate_gate(spec, seed))
    model = starting_model(true.experiment, rough_gate(true.experiment), start)
    return true, fit_in_stages(model, np.random.default_rng(0), lambda done: None)


@pytest.mark.parametrize(
    "spec",
    [
        GateSpec("sx", 1, 1e-4, apparatus_error=0),
        GateSpec("random", 1, 0.2, apparatus_error=0.1, shots=100),
        GateSpec("h", 1, 1e-4, repeats=(0, *3 ** np.arange(9), 10_000)),
        GateSpec("x", 1, 1e-3, repeats=(1, 2, 5, 11), shots=10**7),
        GateSpec("sx", 1, 3e-3, repeats=(0, 1, 4, 16), fault="leakage", strength=0.01),
        GateSpec("cz", 2, 6e-3),
    ],
    ids=range(6),
)
def test_the_fit_is_physical_likelier_than_the_truth_and_the_same_from_another_start(spec):
    true, (best, unambiguous, _) = fitted(spec)
    model, other = best.model, fitted(spec, start=np.random.default_rng(5))[1].best.model
    assert best.converged and unambiguous is None
    assert min(np.linalg.eigvalsh(x.at(model.values)).min() for x in cones_of(model)) > 0
    assert 0 < model.log_likelihood - true.log_likelihood < len(model.values)
    assert other.log_likelihood == pytest.approx(model.log_likelihood, abs=0.2)


def test_with_its_apparatus_held_no_channel_is_likelier():
    """For one repeat, that problem is convex."""
    model = fitted(GateSpec("sx", 1, 2e-3, repeats=(0, 1)))[1].best.model
    choi, table = cp.Variable((4, 4), hermitian=True), model.experiment.table[1]
    inputs, effects = pauli_sum(model.prepared) / 2, pauli_sum(model.measured)
    chances = [cp.real(cp.trace(choi @ np.kron(x.T, y))) for x in inputs for y in effects]
    physical = [choi >> 0, cp.partial_trace(choi, (2, 2), 1) == np.eye(2)]
    likelihood = table.ravel() / 1000 @ cp.log(cp.hstack(chances))
    best = 1000 * cp.Problem(cp.Maximize(likelihood), physical).solve(cp.CLARABEL)
    assert np.vdot(table, np.log(model.probabilities[1])) == pytest.approx(best, abs=0.05)


def test_a_step_too_long_for_the_shots_is_marked():
    _, (best, unambiguous, reach) = fitted(GateSpec("sx", 1, 1e-4, repeats=(0, 1, 3, 2000)))
    assert unambiguous.experiment.repeats.tolist() == [0, 1, 3]
    assert 9 <= reach < 300 and best.model.experiment.repeats[-1] == 2000


def test_a_run_that_has_decayed_is_not_called_ambiguous():
    assert fitted(GateSpec("sx", 1, 0.02, repeats=(0, 1, 3, 9, 5000)))[1].unambiguous is None
