"""A report as a folder of files: matrices, plots, JSON and one self-contained page."""

import base64
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader
from matplotlib.figure import Figure

from qtpipe.analysis.paragraph import INPUTS_ARE_EXACT, subject_of
from qtpipe.core.drawing.style import render
from qtpipe.show.reports.figures import figure_makers
from qtpipe.show.reports.plots.series import series_figure
from qtpipe.show.reports.remarks import remarks
from qtpipe.show.reports.series import (
    label_text,
    series_messages,
    series_remarks,
    series_table,
    summary_csv,
)
from qtpipe.show.reports.summary import (
    MATRICES,
    headline,
    key_numbers,
    leading_rows,
    main_method,
    matrix_of,
    observable_rows,
    reading_lines,
    summary_rows,
)

TEMPLATES = Environment(loader=FileSystemLoader(Path(__file__).parent / "assets"), autoescape=True)
TEMPLATES.globals["inputs_are_exact"] = INPUTS_ARE_EXACT
TEMPLATES.globals.update(
    {
        x.__name__: x
        for x in (
            headline,
            key_numbers,
            leading_rows,
            main_method,
            observable_rows,
            reading_lines,
            remarks,
            summary_rows,
            label_text,
            subject_of,
        )
    }
)
# These are also saved as PDF or SVG, for print.
_VECTOR_FIGURES = ("bloch", "bars", "paulis", "spectrum", "transfer", "deviation", "chi")


def report_files(report: dict[str, Any], vector: str = "pdf") -> dict[str, bytes]:
    """Everything that --out writes, for one data set or a series, by relative path."""
    if "datasets" in report:
        return _series_files(report, vector)
    figures, files = _figures(report), _matrix_files(report)
    for name, figure in figures.items():
        kinds = ("png", vector) if name in _VECTOR_FIGURES else ("png",)
        files |= {f"{name}.{kind}": render(figure, kind, dpi=150) for kind in kinds}
    images = {name: data_uri(files[f"{name}.png"]) for name in figures}
    page = TEMPLATES.get_template("page.html").render(report=report, images=images)
    return files | {"report.json": json.dumps(report).encode(), "report.html": page.encode()}


def _figures(report: dict[str, Any], target_label: str = "Target") -> dict[str, Figure]:
    makers = figure_makers(report, main_method(report), target_label) if report["estimates"] else {}
    return {name: make() for name, make in makers.items()}


def _series_files(series: dict[str, Any], vector: str) -> dict[str, bytes]:
    figure = series_figure(series)
    files = {f"series.{kind}": render(figure, kind, dpi=130) for kind in ("png", vector) if figure}
    entries = series["datasets"]
    for number, entry in enumerate(entries, 1):
        folder = f"datasets/{number:0{len(str(len(entries)))}}"
        files |= {f"{folder}/{name}": x for name, x in _matrix_files(entry).items()}
    header, rows = series_table(series)
    page = TEMPLATES.get_template("page.series.html").render(
        entries=entries,
        header=header,
        rows=rows,
        messages=series_messages(series),
        notes=series_remarks(series),
        image=figure and data_uri(files["series.png"]),
    )
    files["summary.csv"] = summary_csv(series).encode()
    return files | {"report.json": json.dumps(series).encode(), "report.html": page.encode()}


def _matrix_files(report: dict[str, Any]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for name, entry in report.get("estimates", {}).items():
        matrices = {key: matrix_of(entry, key) for key in MATRICES if key in entry}
        if "transfer" in entry.get("intervals", {}):
            ends = matrix_of(entry["intervals"], "transfer")
            matrices |= {"transfer_low": ends[0], "transfer_high": ends[1]}
        for key, matrix in matrices.items():
            np.save(buffer := io.BytesIO(), matrix)
            files[f"{key}_{name}.npy"] = buffer.getvalue()
            if matrix.ndim == 2:
                lines = (",".join(map(_number_text, row)) + "\n" for row in matrix.tolist())
                files[f"{key}_{name}.csv"] = "".join(lines).encode()
    return files


def _number_text(number: complex) -> str:
    return f"{number.real!r}{number.imag:+}j" if isinstance(number, complex) else repr(number)


def report_plots(report: dict[str, Any], target_label: str = "Target") -> dict[str, bytes]:
    return {name: render(x, "png", dpi=130) for name, x in _figures(report, target_label).items()}


def data_uri(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
