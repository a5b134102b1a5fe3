"""A fit or a report as HTML for a notebook."""

from typing import Any

import numpy as np

from qtpipe.analysis.results import Result, SeriesResult
from qtpipe.analysis.rounding import fixed
from qtpipe.core.drawing.style import render
from qtpipe.core.numerics.linalg import inner
from qtpipe.estimation import Fit
from qtpipe.show.reports.figures import pictures_of
from qtpipe.show.reports.page import TEMPLATES, data_uri
from qtpipe.show.reports.summary import gap_text
from qtpipe.subjects.stored import load_fit, load_report

_TEMPLATE = TEMPLATES.get_template("page.notebook.html")


def report_html(report: dict[str, Any]) -> str:
    """The top of the page, without its styles."""
    if isinstance(result := load_report(report), SeriesResult):
        return _TEMPLATE.render(series=result)
    return _TEMPLATE.render(result=result, image=_picture(result))


def fit_html(fit: Fit) -> str:
    single = fit.rho.ndim == 2
    rows = {
        "Shape": " × ".join(map(str, fit.rho.shape)),
        "Purity" if single else "Mean purity": fixed(float(inner(fit.rho, fit.rho).mean())),
        "Optimality gap": gap_text(
            None if np.isnan(fit.gap).any() else fit.gap.max(), bool(fit.converged.all())
        ),
        "Seconds": f"{fit.seconds:.3f}",
    }
    image = _picture(load_fit(fit)) if single else None
    return _TEMPLATE.render(method=fit.method, rows=rows, image=image)


def _picture(result: Result) -> str | None:
    first = next(iter(pictures_of(result).values()), None)
    return data_uri(render(first.draw(), "png", dpi=100)) if first else None
