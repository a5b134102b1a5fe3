"""Draw one figure of risks."""

from qtpipe.core.drawing.palette import adopt
from qtpipe.core.drawing.style import save
from qtpipe.study.jobs.job import Job
from qtpipe.study.plots import comparisons, risks
from qtpipe.study.plots.results import read_table, with_full_names

FIGURES = {
    "rank": risks.risk_figure,
    "selection": risks.rank_selection_figure,
    "beyond": risks.beyond_ml_figure,
    "scaling": comparisons.scaling_figure,
    "states": comparisons.states_figure,
    "paired": comparisons.paired_figure,
}

job = Job()
adopt(job["plugins"])
table = with_full_names(read_table(job.inputs[0])).dropna(subset="runs")
save(FIGURES[job["kind"]](table.assign(label=table["design"].map(job["labels"]))), job.outputs)
