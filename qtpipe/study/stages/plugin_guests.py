"""A user's estimator as a guest in the report on a file of laboratory counts."""

import time

from qtpipe.analysis.error_bars.statistics import Intervals, Statistics
from qtpipe.core.counts import Counts
from qtpipe.estimation import Fit
from qtpipe.study.stages.plugin_calls import Plugin, blaming, module_of
from qtpipe.study.stages.plugin_intervals import has_intervals, intervals_with_plugin
from qtpipe.study.stages.plugins import fit_with_plugin, with_unit_trace


class PluginGuest:
    """`name` may be that of a variant. The plug-in gets each data set as a cell with one run."""

    def __init__(self, name: str, plugin: Plugin, seed: int) -> None:
        self.name, self._plugin, self._seed = name, plugin, seed
        with blaming(plugin):
            module_of(plugin)  # so that a broken file fails at once, and imports are not timed

    def fit(self, counts: Counts) -> Fit:
        began = time.perf_counter()
        with blaming(self._plugin):
            arrays = fit_with_plugin(self._plugin, _one_run(counts), self._seed)
            rho, gap, converged, steps = (
                arrays[x][0] for x in ("rho", "gap", "converged", "iterations")
            )
            rho = rho if counts.design.lossy else with_unit_trace(rho)
        return Fit(self.name, rho, gap, converged, steps, time.perf_counter() - began)

    def intervals(self, counts: Counts, statistics: Statistics, confidence: float) -> Intervals:
        plugin = self._plugin
        if not has_intervals(plugin):
            return {}
        with blaming(plugin):
            return intervals_with_plugin(
                plugin, _one_run(counts), [statistics], confidence, self._seed
            )[0]


def _one_run(counts: Counts) -> Counts:
    """A copy, since the plug-in may write to it."""
    return Counts(counts.design, counts.table[None].copy())
