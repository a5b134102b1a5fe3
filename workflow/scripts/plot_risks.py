"""Draw one figure of risks."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from qtpipe.core.drawing.palette import adopt
from qtpipe.study.jobs.job import Job
from qtpipe.study.plots import against, comparisons, risks
from qtpipe.study.plots.page import save_figure
from qtpipe.study.plots.results import read_table, with_full_names, without_missing_bounds

FIGURES: dict[str, Callable[..., Figure]] = {
    "rank": risks.risk_figure,
    "selection": risks.rank_selection_figure,
    "beyond": risks.beyond_ml_figure,
    "scaling": comparisons.scaling_figure,
    "states": comparisons.states_figure,
    "paired": comparisons.paired_figure,
    "against": against.against_figure,
    "time": against.time_figure,
}

job = Job()
adopt(job["plugins"])
table, why_no_bound = without_missing_bounds(with_full_names(read_table(job.inputs[0])))
# Panels go by `shots`, so that is the number which the config holds fixed.
shots = table.get("total_shots", table["shots"])
labelled = table.assign(label=table["design"].map(job["labels"]), shots=shots)
draw = partial(FIGURES[job["kind"]], labelled, *job["axis"])
save_figure(draw, job.outputs, job["page"], *job["notes"], *why_no_bound)
