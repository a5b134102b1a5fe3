"""The results explorer: one HTML file that holds the data, the controls and Plotly."""

import json
from pathlib import Path

import pandas as pd
from jinja2 import Template
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from qtpipe.core.drawing.palette import look
from qtpipe.study.plots.results import loss_label, samples_of, with_full_names
from qtpipe.study.stages.variants import variant_label

_ASSETS = Path(__file__).parent / "assets"
_SYMBOLS = {
    "s": "square-open",
    "^": "triangle-up-open",
    "x": "x-thin-open",
    "D": "diamond-open",
    "v": "triangle-down-open",
    "+": "cross-thin-open",
    "p": "pentagon-open",
    ">": "triangle-right-open",
    "o": "circle-open",
    "*": "star-open",
    "d": "diamond-tall-open",
    "<": "triangle-left-open",
    "1": "y-down-open",
    "P": "cross-open",
    "X": "x-open",
}


def explorer_page(risks: pd.DataFrame, timings: pd.DataFrame) -> str:
    table = _joined(with_full_names(risks), with_full_names(timings))
    names = sorted(table["estimator"].unique(), key=lambda name: name == "Fisher")
    looks = {variant_label(name): _plotly_look(name) for name in names}
    for role in ("state", "design", "estimator"):
        table[role] = table[role].map(variant_label)
    data = {
        "columns": list(table),
        "rows": table.astype(object).where(table.notna(), None).to_numpy().tolist(),
        "labels": {name: loss_label(name) for name in table["loss"].unique()},
        "looks": looks,
    }
    page = Template((_ASSETS / "explorer.html").read_text(encoding="utf-8"), autoescape=True)
    return page.render(
        runs=int(table["runs"].max()),
        shots="Shots in all" if "total_shots" in table else "Shots per setting",
        data=Markup(json.dumps(data).replace("<", "\\u003c")),
        plotly=Markup(get_plotlyjs()),
        script=Markup((_ASSETS / "explorer.js").read_text(encoding="utf-8")),
    )


def _joined(risks: pd.DataFrame, timings: pd.DataFrame) -> pd.DataFrame:
    amount = "total_shots" if "total_shots" in risks else "shots"
    keys = ["qubits", "design", amount, "estimator", "state", "rank"]
    times = timings.reindex(columns=[*keys, "seconds"]).astype(risks.dtypes[keys].to_dict())
    return risks.merge(times, how="left", on=keys).assign(samples=samples_of(risks).to_numpy())


def _plotly_look(estimator: str) -> dict[str, str]:
    colour, marker, _, dashes = look(estimator)
    dash = ",".join(f"{2 * length:g}px" for length in dashes) or "solid"
    return {"colour": colour, "symbol": _SYMBOLS.get(marker, "hexagon-open"), "dash": dash}
