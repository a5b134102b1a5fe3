"""A report as a folder of files: matrices, plots, JSON and one self-contained page."""

import base64
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader

from qtpipe.plots.estimates import matrix_figure, spectrum_figure
from qtpipe.plots.series import series_figure
from qtpipe.plots.style import render
from qtpipe.reports.series import (
    label_text,
    series_messages,
    series_remarks,
    series_table,
    summary_csv,
)
from qtpipe.reports.summary import headline, matrix_of, reading_lines, remarks, summary_rows

_TEMPLATES = Environment(loader=FileSystemLoader(Path(__file__).parent / "assets"), autoescape=True)
_TEMPLATES.globals.update(
    headline=headline, summary_rows=summary_rows, remarks=remarks, reading_lines=reading_lines
)


def report_files(report: dict[str, Any]) -> dict[str, bytes]:
    """Everything that --out writes, for one data set or a series, by relative path."""
    if "datasets" in report:
        return _series_files(report)
    plots = report_plots(report)
    page = _TEMPLATES.get_template("page.html").render(
        report=report, images={name: data_uri(image) for name, image in plots.items()}
    )
    files = {f"{name}.png": image for name, image in plots.items()} | _matrix_files(report)
    return files | {"report.json": json.dumps(report).encode(), "report.html": page.encode()}


def _series_files(series: dict[str, Any]) -> dict[str, bytes]:
    figure = series_figure(series)
    files = {f"series.{kind}": render(figure, kind, dpi=130) for kind in ("png", "pdf") if figure}
    entries = series["datasets"]
    for number, entry in enumerate(entries, 1):
        folder = f"datasets/{number:0{len(str(len(entries)))}}"
        files |= {f"{folder}/{name}": x for name, x in _matrix_files(entry).items()}
    header, rows = series_table(series)
    page = _TEMPLATES.get_template("page.series.html").render(
        entries=entries,
        header=header,
        rows=rows,
        messages=series_messages(series),
        notes=series_remarks(series),
        image=figure and data_uri(files["series.png"]),
        label_text=label_text,
    )
    files["summary.csv"] = summary_csv(series).encode()
    return files | {"report.json": json.dumps(series).encode(), "report.html": page.encode()}


def _matrix_files(report: dict[str, Any]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for name, entry in report.get("estimates", {}).items():
        rho, buffer = matrix_of(entry), io.BytesIO()
        np.save(buffer, rho)
        lines = (",".join(f"{z.real!r}{z.imag:+}j" for z in row) + "\n" for row in rho.tolist())
        files |= {f"rho_{name}.npy": buffer.getvalue(), f"rho_{name}.csv": "".join(lines).encode()}
    return files


def report_plots(report: dict[str, Any], target_label: str = "Target") -> dict[str, bytes]:
    entries = ({target_label: report["target"]} if "target" in report else {}) | report["estimates"]
    matrices = {name: matrix_of(entry) for name, entry in entries.items()}
    limit = max(np.abs(rho.view(float)).max() for rho in matrices.values())
    figures = {"spectrum": spectrum_figure(report["estimates"], report.get("target"), target_label)}
    figures |= {f"matrix_{name}": matrix_figure(rho, name, limit) for name, rho in matrices.items()}
    return {name: render(figure, "png", dpi=130) for name, figure in figures.items()}


def data_uri(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
