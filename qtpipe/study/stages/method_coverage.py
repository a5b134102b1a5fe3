"""The coverage of one more method, on data sets for which the report's intervals are known."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from qtpipe.analysis.error_bars.statistics import Statistics
from qtpipe.analysis.request import CONFIDENCE
from qtpipe.core.basics.seeds import derive_seed
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import Declined, InputError
from qtpipe.study.stages.coverage import (
    ENDS,
    OWN_INTERVALS,
    UNCONVERGED,
    built_in_fit,
    plan_with_targets,
    scores_of,
    stacked,
    stretched,
    targets_for,
)
from qtpipe.study.stages.plugin_calls import blaming
from qtpipe.study.stages.plugin_intervals import has_intervals, intervals_with_plugin
from qtpipe.study.stages.plugins import fit_with_plugin, forgiving, with_unit_trace
from qtpipe.study.stages.simulations import Simulation, simulations
from qtpipe.study.stages.variants import base_name

Values = dict[str, Array]
Run = tuple[Values, bool]  # its values less the true ones, and whether its fit converged


def method_scores(given: Mapping[str, Any], ours: Values) -> Values:
    """The arrays of a file of coverage. `ours` are those of the cell's own file.

    `given` is as for `simulations`, with the `estimator`, and either its `options` or its `plugin`.
    A method with no intervals of its own gets ours, stretched to its estimate as in a report.
    """
    drawn, is_own = _checked_simulations(given, ours["checksums"]), False
    if plugin := given.get("plugin"):
        listed = list(drawn)  # here, so that the plug-in is not blamed for a simulator's fault
        with forgiving(given), blaming(plugin, f"in the cell {given['cell']}"):
            is_own = has_intervals(plugin)
            if not is_own and given["bootstrap"] == 0:
                raise Declined("it has no function intervals, and with bootstrap 0 qtpipe has none")
            offsets = list(_of_plugin(given, listed, is_own))
    else:
        offsets = list(_of_built_in(given, drawn))
    runs, method = [], given["estimator"]
    for run, (found, _) in enumerate(offsets):
        ends = {key.removeprefix(ENDS): x[run] for key, x in ours.items() if key.startswith(ENDS)}
        runs.append(scores_of(method, found if is_own else stretched(ends, found), ends))
    scores = stacked(runs)
    if all(np.isnan(x[:, 0]).all() for x in scores.values()):
        raise Declined("it has no interval in any run")
    unconverged = sum(not converged for _, converged in offsets)
    return scores | {OWN_INTERVALS: np.array(is_own), UNCONVERGED: np.array(unconverged)}


def _checked_simulations(given: Mapping[str, Any], checksums: Array) -> Iterator[Simulation]:
    for run, simulation in enumerate(simulations(given)):
        if simulation.checksum != checksums[run]:
            raise InputError(
                f"run {run} of the cell {given['cell']} did not get the same counts a second time. "
                "A plug-in state, design or simulator must draw from its argument rng. If instead "
                "NumPy has changed, run again with --forceall"
            )
        yield simulation


def _statistics(simulation: Simulation) -> Statistics:
    targets = targets_for(simulation.truth, simulation.target)
    return plan_with_targets(simulation.counts, *targets, [], 0, 0).statistics


def _less_the_truth(values: Values, statistics: Statistics, simulation: Simulation) -> Values:
    truth = statistics.values(simulation.truth)
    return {name: x - truth[name] for name, x in values.items()}


def _of_built_in(given: Mapping[str, Any], drawn: Iterable[Simulation]) -> Iterator[Run]:
    for run, simulation in enumerate(drawn):
        fit = built_in_fit(
            simulation.counts, base_name(given["estimator"]), run, **given["options"]
        )
        statistics = _statistics(simulation)
        yield (
            _less_the_truth(statistics.values(fit.rho), statistics, simulation),
            bool(fit.converged),
        )


def _of_plugin(given: Mapping[str, Any], drawn: list[Simulation], is_own: bool) -> Iterator[Run]:
    """For each run, its intervals or else its estimate's values. `fit` tells of convergence."""
    plugin = given["plugin"]
    groups = [[simulation] for simulation in drawn] if given["design"].get("redraw") else [drawn]
    for number, group in enumerate(groups):
        counts = Counts(group[0].counts.design, np.array([x.counts.table for x in group]))
        statistics = [*map(_statistics, group)]
        seed = derive_seed(given["seed"], f"{given['cell']}_{plugin['name']}/{number}")
        fits = fit_with_plugin(plugin, Counts(counts.design, counts.table.copy()), seed)
        if is_own:
            found = intervals_with_plugin(plugin, counts, statistics, CONFIDENCE.default, seed)
        else:
            states = with_unit_trace(fits["rho"])
            found = [own.values(rho) for own, rho in zip(statistics, states, strict=True)]
        offsets = map(_less_the_truth, found, statistics, group)
        yield from zip(offsets, fits["converged"], strict=True)
