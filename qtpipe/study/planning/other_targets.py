"""What the targets share: their estimators, notes and refusals."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.errors import InputError, choose, located
from qtpipe.study.planning.config import Config
from qtpipe.study.planning.plan import Plan
from qtpipe.study.stages.variants import base_name


@contextmanager
def refusing() -> Iterator[None]:
    """For the input function of a target, where Snakemake shows other errors with a traceback.

    It must be no `tracked` input, since those are also called when the target is not wanted.
    """
    try:
        yield
    except InputError as error:
        raise SystemExit(f"qtpipe: error: {error}") from None


def known_estimators(
    config: Config, key: str, names: Iterable[str], built_in: Iterable[str] = ESTIMATORS
) -> list[str]:
    """In their own letter case. A section cannot check them, since it cannot see the plug-ins."""
    known = [*built_in, *config.plugins.estimators]
    with located(key):
        return list(dict.fromkeys(choose(name, known, "estimator") for name in names))


def check_size(config: Config, target: str, cells: int, for_a_cell: int) -> None:
    if (jobs := cells * for_a_cell) > config.max_jobs:
        raise InputError(
            f"the target {target} has about {jobs:,} jobs: {for_a_cell:,} for each of {cells:,} "
            f"cells. Shorten its lists, or raise max_jobs from {config.max_jobs:,}"
        )


def coverage_job(plan: Plan, **given: Any) -> str:
    """That of ML in a cell of coverage. `given` describes the cell's data sets."""
    return plan.seeded_job("measure_coverage", ESTIMATORS["ML"].module_path, **given)


def method_job(plan: Plan, estimator: str, **given: Any) -> str:
    """That of one more method there."""
    given["estimator"] = estimator
    if known := ESTIMATORS.get(base_name(estimator)):
        options = plan.sweep.params(estimator)
        return plan.seeded_job("measure_method", known.module_path, options=options, **given)
    return plan.seeded_job(
        "measure_method", plugin=plan.inputs.plugin("estimators", estimator), **given
    )


def notes_on_faults(plan: Plan, designs: Iterable[str]) -> list[str]:
    """For a figure of coverage, whose points do not show their designs."""
    found = {name: plan.sweep.measurement(name) for name in designs}
    faulty = {base_name(name): 0 for name, x in found.items() if x.simulator or not x.modelled}
    sentence = (
        f"Caution: cells of {', '.join(faulty)} have a simulator or a readout error of which the "
        "estimators are not told, so their intervals need not cover. The table names each cell."
    )
    return [sentence] if faulty else []


def notes_on_draws(
    consequence: str, is_drawn_once: Mapping[str, bool], others_are_redrawn: bool = True
) -> list[str]:
    """For a figure's footnote. The keys are nouns."""
    drawn = " and ".join(noun for noun, is_fixed in is_drawn_once.items() if is_fixed)
    which = " that is not redrawn" if others_are_redrawn else ""
    sentence = f"One draw of each random {drawn}{which} serves all runs, so {consequence}."
    return [sentence] if drawn else []
