"""What is reported of a repeated gate. docs/repeats.md defines each field."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, Self

from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.gates.matrices import CONVENTIONS, ChannelTarget, as_average
from qtpipe.analysis.gates.records import Budget
from qtpipe.analysis.paragraph import percent
from qtpipe.analysis.records import JsonRecord
from qtpipe.analysis.results import Leading, Listing, MethodResult, Result, Words
from qtpipe.analysis.rounding import TableCell, fixed
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import p_text

_MODEL = (
    "The model is one physical gate, the same in every repeat and with no memory, between inputs "
    "and effects that are products of fitted one-qubit factors, the same in every run."
)
_LEAKAGE = (
    "Leaked shots count as errors. Leakage and seepage are taken to be incoherent, and a qubit "
    "that has leaked to be read as leaked."
)
_SLOW_NOISE = (
    "Slow noise, such as a detuning that changes from shot to shot, harms long runs more than it "
    "does one gate. If you may have some, quote the fidelity that allows for it."
)
GAUGE = (
    "The gauge keeps the gate physical, and puts the inputs and effects nearest to their labels. "
    "Each interval also spans the frame of the inputs alone, that of the effects alone, and one "
    "turned in the gate's favour by up to their tilt, or 1 degree if that is more."
)


class GateEstimate(MethodResult):
    """The physical fit, in the report's gauge."""

    choi: Array
    transfer: Array
    chi: Array
    kraus: Array
    process_fidelity: float | None = None
    average_fidelity: float | None = None
    starts: int
    agreeing_starts: int

    def quantity(self, name: str) -> Quantity | None:
        value = vars(self).get(name)
        return None if value is None else Quantity(value=value)

    def arrays(self) -> dict[str, Array]:
        return {"choi": self.choi, "transfer": self.transfer, "chi": self.chi, "kraus": self.kraus}


class QubitApparatus(JsonRecord):
    qubit: int
    error: Quantity  # of preparation and readout together
    # The rest depend on the gauge.
    preparation: float
    readout: float
    misalignment: float  # degrees
    labelled_axes: Array  # of the inputs, and then of the settings
    inputs: Array
    effects: Array


class RunTest(JsonRecord):
    repeats: int
    shots: float
    deviance: float
    expected: float
    p_value: float
    worst: str  # the test that gave it
    misfits: bool = False


class Decay(JsonRecord):
    values: Array  # for each of the result's `repeats`
    stderr: Array
    fitted_repeats: Array
    fitted: Array


class GateResult(Result):
    words = Words(
        "gate",
        "Gate",
        pictured="",
        suspects="for drift between the runs,",
        conventions=CONVENTIONS,
    )
    labels: ClassVar = {
        "process_fidelity": "Process fidelity",
        "average_fidelity": "Average gate fidelity",
    }
    swept = ("process_fidelity", "incoherent_error")

    estimates: Mapping[str, GateEstimate]
    target: ChannelTarget | None = None
    dimension: int
    qubits: int
    repeats: list[int]
    unbiased_fidelity: Quantity | None = None
    fidelity_with_slow_noise: Quantity | None = None
    unitarity: Quantity
    budget: Budget
    gauge: str = GAUGE
    apparatus: list[QubitApparatus]
    runs: list[RunTest]
    decays: dict[str, Decay]

    def leading(self) -> dict[str, Leading]:
        found = {}
        if process := self.unbiased_fidelity:
            kept = 1 - (self.budget.leakage.value if self.budget.leakage else 0)
            average = as_average(process, self.dimension, kept)
            found["process_fidelity"] = Leading("Process fidelity of the gate alone", process)
            found["average_fidelity"] = Leading("Average gate fidelity", average)
        if robust := self.fidelity_with_slow_noise:
            found["with_slow_noise"] = Leading("Process fidelity, if noise may be slow", robust)
        found["incoherent_error"] = Leading("Incoherent error", self.budget.incoherent)
        return found | {"unitarity": Leading("Unitarity", self.unitarity)}

    def further_columns(self) -> dict[str, Quantity]:
        return self.budget.columns()

    def label(self, name: str) -> str:
        return f"{self.labels[name]} of the fit"

    def listings(self) -> list[Listing]:
        return [
            *self.budget.listings(with_apparatus=False, is_selected=bool(self.post_selection)),
            Listing("Preparation and readout error", list(self._apparatus_rows())),
            Listing("Fit of each run", list(self._run_rows())),
        ]

    def _apparatus_rows(self) -> Iterator[tuple[str, TableCell, str]]:
        for own in self.apparatus:
            split = f"preparation {fixed(own.preparation, 3)}, readout {fixed(own.readout, 3)}"
            yield (
                f"Qubit {own.qubit}",
                own.error.to_quote(),
                f"in this gauge: {split}, tilt {own.misalignment:.1f} deg",
            )

    def _run_rows(self) -> Iterator[tuple[str, TableCell, str]]:
        for run in self.runs:
            label = f"{run.repeats} repeat{'' if run.repeats == 1 else 's'}"
            remark = f"deviance {run.deviance:.0f}, expected {run.expected:.0f}"
            verdict = f"MISFIT in {run.worst}" if run.misfits else ""
            yield label, (f"p {p_text(run.p_value)}", verdict), remark

    def findings(self) -> list[str]:
        if not self.unbiased_fidelity:
            return []
        value, interval = self.unbiased_fidelity.to_quote()
        return [
            f"The process fidelity of one application of the gate is {value} ({percent(self)} "
            f"interval {interval}), from a fit corrected by one step of weighted least squares "
            "that ignores positivity."
        ]

    def assumptions(self) -> list[str]:
        return [_MODEL, *([_LEAKAGE] if self.budget.leakage else []), self.gauge]

    @classmethod
    def definitions(cls, results: Sequence[Self]) -> list[str]:
        return list(dict.fromkeys(x._on_the_search() for x in results))

    def _on_the_search(self) -> str:
        fit = self.estimates["ML"]
        return (
            "The fit is not convex, so its maximum is not certified. It was checked by fitting "
            f"from {fit.starts} starts, of which {fit.agreeing_starts} reached it, and by the fit "
            "test."
        )

    def remarks(self) -> list[str]:
        quoting = (
            f"Brackets are {percent(self)} intervals. Quote the fidelity of the gate alone, since "
            "positivity biases that of the fit."
            if self.unbiased_fidelity
            else f"Brackets are {percent(self)} intervals. A fidelity needs --target."
        )
        if self.unbiased_fidelity and self.unbiased_fidelity.value > 1:
            quoting += " Noise can take the unbiased value a little past 1."
        if self.fidelity_with_slow_noise:
            quoting += f" {_SLOW_NOISE}"
        return [
            quoting,
            *self.budget.remarks(),
            *self.assumptions(),
            self._on_the_search(),
            *self.caveat_sentences(),
        ]
