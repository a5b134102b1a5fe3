"""A fit or a report as HTML for a notebook."""

from typing import Any

import numpy as np

from qtpipe.analysis.rounding import fixed
from qtpipe.core.drawing.style import render
from qtpipe.core.numerics.linalg import inner
from qtpipe.show.reports.figures import as_report, figure_makers
from qtpipe.show.reports.page import TEMPLATES, data_uri
from qtpipe.show.reports.series import series_messages, series_table
from qtpipe.show.reports.summary import gap_text, main_method


def report_html(report: dict[str, Any]) -> str:
    """The top of the page, without its styles."""
    if "datasets" in report:
        header, rows = series_table(report)
        template = TEMPLATES.get_template("page.parts.html").module
        return str(template.warnings(series_messages(report)) + template.series(header, rows))  # type: ignore[attr-defined]
    image = _picture(report) if report["estimates"] else None
    return TEMPLATES.get_template("page.notebook.html").render(report=report, image=image)


def fit_html(fit: Any) -> str:
    """`fit` is a Fit. Importing that type here would make a circle."""
    single = fit.rho.ndim == 2
    rows = {
        "Shape": " × ".join(map(str, fit.rho.shape)),
        "Purity" if single else "Mean purity": fixed(float(inner(fit.rho, fit.rho).mean())),
        "Optimality gap": gap_text(
            None if np.isnan(fit.gap).any() else fit.gap.max(), bool(fit.converged.all())
        ),
        "Seconds": f"{fit.seconds:.3f}",
    }
    image = _picture(as_report(fit)) if single else None
    return TEMPLATES.get_template("page.notebook.html").render(fit=fit, rows=rows, image=image)


def _picture(report: dict[str, Any]) -> str:
    first, *_ = figure_makers(report, main_method(report)).values()
    return data_uri(render(first(), "png", dpi=100))
