"""What the figures of a study share: their grid of panels, titles and legend."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qtpipe.core.drawing.style import PAGE_WIDTH, line_style, new_figure
from qtpipe.study.stages.cells import HAAR

PANEL = ["qubits", "design", "shots"]


def state_labels(table: pd.DataFrame) -> pd.Series:
    ranks = table["rank"].fillna(0).astype(int).astype(str)
    return table["state"].where(table["state"] != HAAR, "rank " + ranks)


def panel_grid(
    table: pd.DataFrame, by: Sequence[str], columns: int, height: float = 2.8
) -> tuple[Figure, Iterator[tuple[int, Axes, pd.DataFrame]]]:
    panels = [rows for _, rows in table.groupby(list(by), sort=False)]
    columns = max(min(len(panels), columns), 1)
    lines = max(-(-len(panels) // columns), 1)
    figure = new_figure(0.8 + height * lines, max(PAGE_WIDTH, 3.3 * columns))
    if not panels:
        figure.text(0.5, 0.5, "No estimator has a result here: see declined.csv.", ha="center")
    return figure, ((i, figure.add_subplot(lines, columns, i + 1), x) for i, x in enumerate(panels))


def letter(index: int) -> str:
    return f"({chr(ord('a') + index % 26)})"


def panel_title(rows: pd.DataFrame, index: int) -> str:
    first: Any = rows.iloc[0]
    return f"{letter(index)} n = {first.qubits}, {design_label(rows)}, m = {first.shots:,}"


def design_label(rows: pd.DataFrame) -> str:
    settings, label = int(rows["settings"].max()), rows["label"].iloc[0]
    return label if settings == 1 and not label.startswith("settings") else f"{settings} {label}"


def add_legend(figure: Figure, table: pd.DataFrame, remark: str = "", lines: bool = True) -> None:
    """Add the legend, and a footnote that explains the symbols and states what is missing."""
    if table.empty:
        return
    names = sorted(table["estimator"].unique(), key=lambda name: name == "Fisher")
    plain = {} if lines else {"linestyle": "none"}
    handles = [Line2D([], [], label=name, **line_style(name) | plain) for name in names]
    columns = len(names) if len(names) <= 7 else -(-len(names) // 2)
    length = 3.2 if lines else 1.0
    figure.legend(handles=handles, loc="outside upper center", ncols=columns, handlelength=length)
    runs = table["runs"].max()
    summary = f"Mean of {runs} simulated runs ± standard error, which may hide behind the marker."
    notes = [
        f"n qubits, m shots per setting. {summary if runs > 1 else 'One simulated run.'}",
        remark,
    ]
    if "unconverged" in table and table["unconverged"].any():
        notes.append("Some fits did not converge: see the column 'unconverged' of the table.")
    if declined := list(table.loc[table["runs"] == 0, "estimator"].unique()):
        notes.append(f"Gaps: {', '.join(declined)} declined some cells; see declined.csv.")
    figure.supxlabel("\n".join(filter(None, notes)), fontsize=7, color="0.3")
