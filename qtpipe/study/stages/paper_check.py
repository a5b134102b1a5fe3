"""The numbers quoted in the paper's text, beside our simulation and the formulas."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from qtpipe.core.numerics.linalg import Array
from qtpipe.core.theory.asymptotics import ls_risk, pls_lower_bound, pls_risk
from qtpipe.core.theory.bures import ml_bures_risk
from qtpipe.data.storage.hdf5 import Record
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.result_tables import CsvRow, standard_error


class Quote(NamedTuple):
    """`printed` keeps the paper's digits. A misprint has the value that was `meant`."""

    estimator: str
    loss: str
    qubits: int
    rank: int
    samples: int
    kind: str
    printed: str
    meant: str = ""
    note: str = ""


_TENFOLD = "ten times too large at N = 10^6, the N of the neighbouring figures"
_MISNAMED = "the text calls this the operator-norm error"
_FEW_BASES = "the formula is the limit of many bases; the simulation has 100"
QUOTES = (
    Quote("LS", "operator", 7, 1, 10**6, "one run", "0.0225"),
    Quote("LS", "operator", 7, 128, 10**6, "one run", "0.0221"),
    Quote("LS", "operator", 7, 1, 10**6, "formula", "0.0226"),
    Quote("LS", "trace", 7, 1, 10**6, "one run", "1.228"),
    Quote("LS", "trace", 7, 128, 10**6, "one run", "1.229"),
    Quote("LS", "trace", 7, 1, 10**6, "formula", "1.229"),
    Quote("PLS", "frobenius", 7, 10, 10**6, "one run", "0.041", "0.0041", _TENFOLD),
    Quote("PLS", "frobenius", 7, 10, 10**6, "formula", "0.043", "0.0043", _TENFOLD),
    Quote("PLS", "frobenius", 8, 1, 10**5, "one run", "0.017"),
    Quote("PLS", "frobenius", 8, 1, 10**5, "formula", "0.016"),
    Quote("PLS", "operator", 7, 10, 10**6, "one run", "0.02"),
    Quote("PLS", "operator", 7, 10, 10**6, "lower bound", "0.01"),
    Quote("PLS", "operator", 8, 1, 10**5, "one run", "0.12"),
    Quote("PLS", "operator", 8, 1, 10**5, "lower bound", "0.08"),
    Quote("PLS", "trace", 7, 10, 10**6, "one run", "0.33"),
    Quote("PLS", "trace", 7, 10, 10**6, "lower bound", "0.21"),
    Quote("PLS", "trace", 8, 1, 10**5, "one run", "0.24", "0.24", _MISNAMED),
    Quote("PLS", "trace", 8, 1, 10**5, "lower bound", "0.16"),
    Quote("ML", "bures", 3, 8, 10**5, "formula", "0.0014"),
    Quote("ML", "bures", 4, 16, 10**5, "formula", "0.01"),
    Quote("ML", "bures", 3, 8, 10**5, "formula, said to match", "0.0014", note=_FEW_BASES),
    Quote("ML", "bures", 4, 16, 10**5, "formula, said to match", "0.01", note=_FEW_BASES),
)
ML_CELLS = (Cell(3, 8, "random100", 1000), Cell(4, 16, "random100", 1000))
COVARIANT_RUNS = {
    "paper_n7": {"qubits": 7, "ranks": [1, 10, 128], "samples": 10**6},
    "paper_n8": {"qubits": 8, "ranks": [1], "samples": 10**5},
}


def check_rows(records: Sequence[Record]) -> Iterator[CsvRow]:
    """`records` are the files of COVARIANT_RUNS and the ML losses of ML_CELLS."""
    for quote in QUOTES:
        values, prediction = _simulated(quote, records), _prediction(quote)
        agrees = _agrees(quote, values, prediction)
        verdict = "agrees" if agrees else "disagrees"
        if quote.meant:
            verdict = "misprint" if agrees else "misprint, and disagrees once corrected"
        yield {
            "estimator": quote.estimator,
            "loss": quote.loss,
            "qubits": quote.qubits,
            "rank": quote.rank,
            "samples": quote.samples,
            "quoted_as": quote.kind,
            "paper": quote.printed,
            "simulated": float(values.mean()),
            "stderr": standard_error(values),
            "runs": len(values),
            "prediction": prediction,
            "verdict": verdict,
            "note": quote.note,
        }


def as_markdown(rows: Sequence[Mapping[str, object]]) -> str:
    digits = {"simulated": ".4g", "stderr": ".1g", "prediction": ".4g", "samples": ","}
    lines = [[name.replace("_", " ") for name in rows[0]], ["---"] * len(rows[0])]
    lines += [[format(value, digits.get(name, "")) for name, value in row.items()] for row in rows]
    return _INTRODUCTION + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _simulated(quote: Quote, records: Sequence[Record]) -> Array:
    if quote.estimator == "ML":
        name = next(cell.name for cell in ML_CELLS if cell.qubits == quote.qubits)
        return next(r for r in records if r.parameters.get("cell") == name)[quote.loss]
    record = next(r for r in records if r.parameters.get("qubits") == quote.qubits)
    column = record.parameters["ranks"].index(quote.rank)
    return record[f"{quote.estimator}_{quote.loss}"][:, column]


def _prediction(quote: Quote) -> float:
    sizes = 2**quote.qubits, quote.rank, quote.samples
    if quote.estimator == "ML":
        return ml_bures_risk(2**quote.qubits, quote.samples)
    if quote.estimator == "LS":
        return ls_risk(quote.loss, *sizes)
    return (pls_risk if quote.loss == "frobenius" else pls_lower_bound)(quote.loss, *sizes)


def _agrees(quote: Quote, values: Array, prediction: float) -> bool:
    text = quote.meant or quote.printed
    last_digit = 10.0 ** -len(text.partition(".")[2])
    if quote.kind == "one run":
        spread = standard_error(values) * (len(values) + 1) ** 0.5
        return bool(abs(float(text) - values.mean()) <= last_digit / 2 + 3 * spread)
    if quote.kind == "formula, said to match":
        return bool(abs(prediction - values.mean()) <= 3 * standard_error(values))
    holds = quote.kind != "lower bound" or prediction <= values.mean()
    return bool(holds and abs(float(text) - prediction) < last_digit)


_INTRODUCTION = """\
# The paper's numbers, checked

`snakemake results/paper_check.md` writes this page beside `results/paper_check.csv`. Each row is a
number from the paper's text, with our simulated mean, its standard error and the value of the
formula. LS and PLS use the covariant measurement; ML uses 100 random bases with 1,000 shots each.
For the operator and trace errors of PLS, the prediction is a lower bound.

| Quoted as | It agrees if |
| --- | --- |
| one run | it is within three standard deviations of our runs, plus its rounding |
| formula | it is within one unit of its last digit of our value of the formula |
| lower bound | the same, and the simulated mean lies above the bound |
| formula, said to match | the formula is within three standard errors of our simulated mean |

"""
