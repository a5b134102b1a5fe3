"""The plan of the error bars says what the work then does."""

import pytest

import qtpipe
from qtpipe.analysis.dense.fitting import Fitter
from qtpipe.core.basics.progress import Progress
from qtpipe.core.estimators.folds import FOLDS
from qtpipe.reporting import plan_for
from qtpipe.subjects.state.judge import held_out_refits

RHO = qtpipe.named_state("bell", noise=0.2)
ALL, FEW = qtpipe.pauli_design(2), qtpipe.pauli_design(2, ["XX", "XZ", "ZZ"])
BOOTSTRAP, TANGENTS, RANGES = "three states that bracket", "held-out counts", "likelihood region"


@pytest.mark.parametrize(
    ("design", "shots", "options", "steps"),
    [
        (ALL, 100, {}, [BOOTSTRAP, TANGENTS]),
        (ALL, 100, {"bootstrap": 12, "methods": ["ML", "LS", "cvML"]}, [BOOTSTRAP, TANGENTS]),
        (ALL, 100, {"bootstrap": 0, "target": "bell"}, []),
        (ALL, 100, {"methods": ["none"]}, []),
        (FEW, 100, {"bootstrap": 30}, [BOOTSTRAP, RANGES]),
        (FEW, 100, {"bootstrap": 0, "observables": ["YY"]}, [RANGES]),
        (qtpipe.pauli_design(4, ["XXXX"]), 1, {"bootstrap": 0}, []),
    ],
)
def test_the_refits_and_the_paragraph_are_those_of_the_plan(
    design, shots, options, steps, monkeypatch
):
    rho = RHO if design.dimension == 4 else qtpipe.named_state("ghz", 4)
    plan = plan_for(qtpipe.simulate(rho, design, shots, seed=1), options)
    bars, refit, made = plan.bars, Fitter.refit, dict.fromkeys(["ML", *plan.methods], 0)

    def counted(self, counts, name="ML", **more):
        made[name] += len(counts.table) if counts.table.ndim == 3 else 0
        return refit(self, counts, name, **more)

    monkeypatch.setattr(Fitter, "refit", counted)
    paragraph = plan.run(Progress()).methods
    folds = (FOLDS if bars.cross_fits else 0) + held_out_refits(bars)
    assert made.pop("ML") == bars.ml_refits + folds
    assert made == {name: bars.refits_of(name) for name in made}
    assert [x for x in (BOOTSTRAP, TANGENTS, RANGES) if x in paragraph] == steps


def test_a_step_that_the_counts_rule_out_is_struck_from_the_paragraph():
    plan = plan_for(qtpipe.Counts(qtpipe.pauli_design(1), [[1, 0]] * 3), {"bootstrap": 10})
    assert plan.bars.tangents  # but three shots cannot fill five folds
    assert TANGENTS not in plan.run(Progress()).methods


def test_the_plans_of_a_series_share_their_large_matrices():
    counts = qtpipe.Counts(qtpipe.pauli_design(6, ["Z" * 6]), [[1] * 64])
    options = {"target": "ghz", "observables": ["Z0", "Z1"]}
    one, other = (plan_for(counts, options) for _ in range(2))
    assert one.target.matrix is other.target.matrix
    assert one.observables[0][1] is other.observables[0][1] is not other.observables[1][1]
