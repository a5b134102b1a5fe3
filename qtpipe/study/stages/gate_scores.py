"""The reports on simulated runs of a repeated gate, each number beside its truth."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.gates.records import Budget
from qtpipe.core.basics.progress import Progress
from qtpipe.core.numerics.linalg import Array
from qtpipe.options import checked_options
from qtpipe.reporting import plan_for
from qtpipe.study.stages.gate_bound import cramer_rao_stderr
from qtpipe.study.stages.gate_simulator import GateTruth, simulate_gate
from qtpipe.study.stages.gate_specs import GateSpec

_OF_THE_BUDGET = ("coherent", "incoherent", "virtual_z_fidelity", "other", "leakage", "seepage")


def score_gates(spec: GateSpec, seeds: Sequence[int]) -> dict[str, Array]:
    """The arrays of a file of the kind `repeats`. Each seed gives a truth and a data set."""
    found: dict[str, list[Any]] = defaultdict(list)
    for index, seed in enumerate(seeds):
        truth, counts = simulate_gate(spec, seed)
        options = checked_options({"target": truth.target, "seed": seed})
        result: Any = plan_for(counts, options).run(Progress())
        for name, quantity, true in beside_the_truth(result, truth):
            stderr = np.nan if quantity.stderr is None else quantity.stderr
            ends = quantity.interval or [np.nan, np.nan]
            found[name].append([index, true, quantity.value, stderr, *ends])
        found["cramer_rao"].append(cramer_rao_stderr(truth, counts))
        found["p_value"].append(result.goodness_of_fit.p_value)
        found["consistent"].append(result.goodness_of_fit.consistent)
        found["warnings"].append("\n".join(result.warnings).encode())
    return {name: np.array(x) for name, x in found.items()} | {"seeds": np.array(seeds)}


def beside_the_truth(result: Any, truth: GateTruth) -> Iterator[tuple[str, Quantity, float]]:
    """Each quantity that a gate's result has. A name recurs for each angle or qubit."""
    yield "fidelity", result.unbiased_fidelity, truth.fidelity
    if result.fidelity_with_slow_noise:
        yield "with_slow_noise", result.fidelity_with_slow_noise, truth.fidelity
    yield "unitarity", result.unitarity, truth.unitarity
    yield from beside_the_budget(result.budget, truth)


def beside_the_budget(budget: Budget, truth: GateTruth) -> Iterator[tuple[str, Quantity, float]]:
    for name in _OF_THE_BUDGET:
        if quantity := getattr(budget, name):
            yield name, quantity, getattr(truth, name)
    for string, quantity in budget.angles.items():
        yield "angles", quantity, truth.angles[string]
    for name, errors in (("damping", truth.damping), ("dephasing", truth.dephasing)):
        for qubit, quantity in getattr(budget, name).items():
            yield name, quantity, errors.sum() if qubit == "all" else errors[int(qubit)]
