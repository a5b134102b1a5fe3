"""Does a physically motivated model help? A chain's risk beside ML's, and the shots it needs."""

import numpy as np
import pandas as pd

from qtpipe.core.numerics.linalg import Array
from qtpipe.study.stages.questions.names import CHAIN
from qtpipe.study.stages.questions.results import Key, Results, risk_row
from qtpipe.study.stages.questions.wording import Tables, markdown_table, span, with_error
from qtpipe.study.stages.run_statistics import standard_error
from qtpipe.study.stages.table_files import CsvRow

TITLE = "Do the methods extend to a model of lower dimension?"
AIM = 0.05  # the risk for which the shots are found


def tables(results: Results) -> tuple[list[CsvRow], list[CsvRow]]:
    """The risks, and for each number of qubits the shots that bring the chain's down to the aim."""
    chains = sorted(key for key in results if key.estimator == CHAIN)
    by_size = [[x for x in chains if x.qubits == n] for n in sorted({x.qubits for x in chains})]
    return [risk_row(results, key) for key in results], [_needed(results, x) for x in by_size]


def _needed(results: Results, keys: list[Key]) -> CsvRow:
    """Its range is for two standard errors of each risk."""
    scores = [results[key] for key in keys]
    shots = np.array([x.total_shots for x in scores])
    means = np.array([x.losses.mean() for x in scores])
    spread = np.exp(2 * np.array([standard_error(x.losses) for x in scores]) / means)
    curves = {"shots": means, "shots_low": means / spread, "shots_high": means * spread}
    found = {name: _crossing(shots, risks) for name, risks in curves.items()}
    beyond = "" if found["shots"] else "fewer" if means.max() <= AIM else "more"
    row = {"qubits": keys[0].qubits, "estimator": CHAIN, "risk": AIM}
    return row | found | {"reason": beyond and f"{beyond} than were tried"}


def _crossing(shots: Array, risks: Array) -> int | None:
    """Where the risk last falls through the aim, on logarithmic axes. None if it does not."""
    above = np.flatnonzero(risks > AIM)
    if not above.size or above[-1] == len(shots) - 1:
        return None
    pair = [above[-1] + 1, above[-1]]
    return round(np.exp(np.interp(np.log(AIM), np.log(risks[pair]), np.log(shots[pair]))))


def findings(tables: Tables) -> list[str]:
    """The paragraphs of the page."""
    risks = tables.risks
    dense = risks[risks["estimator"] != CHAIN]
    compared = risks.merge(dense[["qubits", "settings"]].drop_duplicates())
    setup = (
        "Each run has its own shallow circuit, with depolarising noise on each qubit, so the "
        "chain's model is right. It is not told the bond. The Pauli settings are random, with "
        f"{span(risks['total_shots'] // risks['settings'])} shots each; {span(risks['runs'])} runs "
        "in a cell."
    )
    verdict = " ".join(filter(None, [_beside_ml(compared), _growth(tables.summary)]))
    blocks = [f"**{verdict}**" if verdict else "", setup]
    if len(compared):
        blocks += [f"Risks with {span(compared['total_shots'])} shots:", _risk_table(compared)]
    return [*blocks, f"The shots that the chain needs for a risk of {AIM}:", _shots(tables.summary)]


def _beside_ml(compared: pd.DataFrame) -> str:
    own = compared[compared["estimator"] == CHAIN].dropna(subset="over_ml").sort_values("qubits")
    if own.empty:
        return ""
    ends = dict.fromkeys(
        f"{with_error(x['over_ml'], x['over_ml_stderr'])} at {x['qubits']} qubits"
        for x in (own.iloc[0], own.iloc[-1])
    )
    return f"The chain's risk over ML's is {', and '.join(ends)}."


def _growth(summary: pd.DataFrame) -> str:
    known = summary.dropna(subset="shots")
    if len(known) < 3:
        return ""
    power = np.polyfit(np.log(known["qubits"]), np.log(known["shots"]), 1)[0]
    return f"From {span(known['qubits'])} qubits, the shots that it needs grow as n^{power:.1f}."


def _risk_table(compared: pd.DataFrame) -> str:
    names, rows = list(compared["estimator"].unique()), []
    for qubits, own in compared.groupby("qubits"):
        cells = {x.estimator: f"{x.mean:.2g} ± {x.stderr:.1g}" for x in own.itertuples()}
        rows.append([str(qubits), *(cells.get(name, "none") for name in names)])
    return markdown_table(["Qubits", *names], rows)


def _shots(summary: pd.DataFrame) -> str:
    def rounded(shots: float) -> str:
        return f"{float(f'{shots:.2g}'):,.0f}" if shots > 0 else "beyond those tried"

    rows = []
    for x in summary.itertuples():
        ends = "" if x.reason else f"{rounded(x.shots_low)} to {rounded(x.shots_high)}"
        rows.append([str(x.qubits), x.reason or rounded(x.shots), ends])
    return markdown_table(["Qubits", "Shots", "Range for two standard errors"], rows)
