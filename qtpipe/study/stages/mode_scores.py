"""The reports on simulated data of a bosonic mode, each number beside its truth."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qtpipe.core.basics.progress import Progress
from qtpipe.core.modes import simulate
from qtpipe.core.modes.quantities import reported
from qtpipe.core.modes.states import after_loss, as_density, fock, mode_state
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.loading.entry import read_mode
from qtpipe.options import checked_options
from qtpipe.reporting import plan_for


def score_modes(
    state: str, transmission: float, experiment: Mapping[str, Any], seeds: Sequence[int]
) -> dict[str, Array]:
    """The arrays of a file of the kind `modes`. The truth is the named state after some loss."""
    target = mode_state(state)
    rho = after_loss(as_density(target), transmission)
    truths = {name: x.tangent(rho).value for name, x in reported(len(rho), target).items()}
    truths["squeezing"] = -10 * np.log10(2 * truths["least_variance"])
    truths["antisqueezing"] = 10 * np.log10(2 * truths["most_variance"])
    truths |= {name: experiment[name] for name in ("contrast", "offset")}
    found: dict[str, list[Any]] = defaultdict(list)
    for seed in seeds:
        columns, keys = simulated_mode(rho, experiment, np.random.default_rng(seed))
        options = checked_options({"target": state, "seed": seed})
        result: Any = plan_for(read_mode(columns, **keys), options).run(Progress())
        for name, x in result.quantities().items():
            found[name].append([truths[name], x.value, *x.interval])
        for n, x in enumerate(result.photon_numbers):
            found["photon_numbers"].append([truths.get(str(n), 0), x.value, *x.interval])
        found["ml_fidelity"].append(result.estimates["ML"].fidelity)
        found["levels"].append(result.levels)
        found["p_value"].append(result.goodness_of_fit.p_value)
        found["warnings"].append("\n".join(result.warnings).encode())
    return {name: np.array(x) for name, x in found.items()} | {"seeds": np.array(seeds)}


def simulated_mode(
    rho: Array, experiment: Mapping[str, Any], rng: np.random.Generator
) -> tuple[simulate.Columns, dict[str, Any]]:
    """The columns of a file, and the keys with which to read it."""
    kind, points, shots = experiment["kind"], experiment["points"], experiment["shots"]
    keys: dict[str, Any]
    if kind in ("parity", "wigner"):
        keys = {name: experiment[name] for name in ("contrast", "offset")}
        grid = simulate.square_grid(experiment["radius"], points)
        columns = simulate.parity_counts(rho, grid, shots, rng, **keys)
        if kind == "wigner":
            columns["wigner"] = 2 / np.pi * (columns.pop("even") - columns.pop("odd")) / shots
        return columns, dict.fromkeys(keys, "fit") if experiment["fitted"] else keys

    def samples(state: Array, number: int, phases: int) -> simulate.Columns:
        lossy = after_loss(state, experiment["efficiency"])
        if kind == "heterodyne":
            return simulate.heterodyne_samples(lossy, number, experiment["added_noise"], rng)
        return simulate.homodyne_samples(lossy, np.arange(phases) * np.pi / phases, number, rng)

    keys = {"efficiency": experiment["efficiency"]}
    keys |= {"added_noise": experiment["added_noise"]} if kind == "heterodyne" else {}
    if experiment["vacuum"]:
        keys["vacuum"] = samples(as_density(fock(0)), experiment["vacuum"], 1)
    return samples(rho, shots, points), keys
