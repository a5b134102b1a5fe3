"""A report as a folder of files: matrices, plots, JSON and one self-contained page."""

import base64
import io
import json
from pathlib import Path

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from qtpipe.analysis.paragraph import percent
from qtpipe.analysis.results import Result, SeriesResult
from qtpipe.core.drawing.style import lay_out, render
from qtpipe.data.storage import hdf5
from qtpipe.show.reports import series as of_series
from qtpipe.show.reports import summary
from qtpipe.show.reports.figures import pictures_of, series_figure

_DPI = 150
TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "assets"),
    autoescape=True,
    undefined=StrictUndefined,
)
TEMPLATES.globals.update(summary=summary, of_series=of_series, percent=percent)


def report_files(result: Result | SeriesResult, vector: str = "pdf") -> dict[str, bytes]:
    """Everything that --out writes, by relative path."""
    files = (
        _series_files(result, vector)
        if isinstance(result, SeriesResult)
        else _files(result, vector)
    )
    return files | {"report.json": json.dumps(result.to_json()).encode()}


def _files(result: Result, vector: str) -> dict[str, bytes]:
    pictures, files = pictures_of(result), _array_files(result)
    for name, picture in pictures.items():
        figure, kinds = (
            lay_out(picture.draw(), _DPI),
            ("png", vector) if picture.for_print else ("png",),
        )
        files |= {f"{name}.{kind}": render(figure, kind, _DPI) for kind in kinds}
    images = [(picture, data_uri(files[f"{name}.png"])) for name, picture in pictures.items()]
    page = TEMPLATES.get_template("page.html").render(result=result, images=images)
    return files | {"report.html": page.encode()}


def _series_files(series: SeriesResult, vector: str) -> dict[str, bytes]:
    figure = series_figure(series)
    files = {f"series.{kind}": render(figure, kind, dpi=130) for kind in ("png", vector) if figure}
    for number, entry in enumerate(series.datasets, 1):
        folder = f"datasets/{number:0{len(str(len(series.datasets)))}}"
        if entry.result:
            files |= {f"{folder}/{name}": x for name, x in _array_files(entry.result).items()}
    image = figure and data_uri(files["series.png"])
    page = TEMPLATES.get_template("page.series.html").render(series=series, image=image)
    table = of_series.summary_csv(series)
    return files | {"summary.csv": table.encode(), "report.html": page.encode()}


def _array_files(result: Result) -> dict[str, bytes]:
    files = {f"{name}.h5": hdf5.as_bytes(*x) for name, x in result.stored().items()}
    for method, estimate in result.estimates.items():
        for name, array in estimate.arrays().items():
            np.save(buffer := io.BytesIO(), np.ascontiguousarray(array))
            files[f"{name}_{method}.npy"] = buffer.getvalue()
            if array.ndim == 2:
                lines = (",".join(map(_number_text, row)) + "\n" for row in array.tolist())
                files[f"{name}_{method}.csv"] = "".join(lines).encode()
    return files


def _number_text(number: complex) -> str:
    return f"{number.real!r}{number.imag:+}j" if isinstance(number, complex) else repr(number)


def data_uri(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
