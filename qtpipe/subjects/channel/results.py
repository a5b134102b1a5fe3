"""What is reported of a channel. docs/processes.md defines each field."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import isqrt
from typing import ClassVar, Self

import numpy as np

from qtpipe.analysis.dense.fitting import summary_of
from qtpipe.analysis.dense.results import DenseEstimate, DenseResult
from qtpipe.analysis.entries import UNDETERMINED
from qtpipe.analysis.gates.matrices import CONVENTIONS, ChannelTarget, as_average, matrices_of
from qtpipe.analysis.gates.records import CLEAR_OF_NOISE, Budget
from qtpipe.analysis.records import JsonRecord
from qtpipe.analysis.results import Leading, Listing, Words
from qtpipe.analysis.rounding import TableCell, fixed
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_names
from qtpipe.estimation import Fit

_LARGEST_PRINTED_MATRIX = 16
_MODELS = {
    "trace preserving": "The model is a completely positive, trace-preserving map.",
    "lossy": "The model is a completely positive map that may lose photons, scaled so that the "
    "mean transmission is 1.",
}
_INPUTS_ARE_EXACT = (
    "The inputs are taken as exact, so errors in preparing them count as errors of the gate, as "
    "does any readout error that is not corrected."
)


class NearestUnitary(JsonRecord):
    real: Array
    imag: Array
    fidelity_to_estimate: float
    error_degrees_stderr: float | None = None  # None if the noise leaves the unitary open
    fidelity_to_target: float | None = None
    error_degrees: dict[str, float] | None = None


class ChannelEstimate(DenseEstimate):
    matrix_name, eigenvalue = "choi", "Kraus weight"
    properties = (
        *("choi", "transfer", "chi", "kraus", "spectrum", "process_fidelity", "average_fidelity"),
        *("unitarity", "nearest_unitary", "diamond_distance", "transmission"),
    )

    choi: Array
    transfer: Array
    chi: Array
    kraus: Array | None = None
    process_fidelity: float | None = None
    average_fidelity: float | None = None
    unitarity: float | None = None
    diamond_distance: float | None = None
    transmission: list[float] | None = None  # the least and the greatest
    nearest_unitary: NearestUnitary | None = None

    def without_standard_errors(self) -> Self:
        nearest = self.nearest_unitary
        return replace(
            self, nearest_unitary=nearest and replace(nearest, error_degrees_stderr=None)
        )

    def main_names(self) -> tuple[str, ...]:
        return "process_fidelity", "average_fidelity", "unitarity"

    def further_rows(self) -> dict[str, TableCell]:
        rows = dict.fromkeys(
            ("Coherent error", "Incoherent error", "Least transmission", "Greatest transmission"),
            ("", ""),
        )
        remark = UNDETERMINED if self.is_left_open else ""
        if nearest := self.nearest_unitary:
            rows["Incoherent error"] = fixed(1 - nearest.fidelity_to_estimate), remark
        if nearest and nearest.fidelity_to_target is not None:
            known = fixed(1 - nearest.fidelity_to_target), remark
            rows["Coherent error"] = ("", UNDETERMINED) if self.undetermined else known
        if self.transmission:
            rows["Least transmission"] = fixed(self.transmission[0]), remark
            rows["Greatest transmission"] = fixed(self.transmission[1]), remark
        return rows | super().further_rows()

    def printed(self) -> list[str]:
        if (size := len(self.transfer)) > _LARGEST_PRINTED_MATRIX:
            return []
        names, digits = pauli_names(np.arange(size), size.bit_length() // 2), 4 if size == 4 else 2
        rows = [names.tolist(), *([fixed(x, digits) for x in y] for y in self.transfer.tolist())]
        cells = ("".join(text.rjust(digits + 4) for text in row) for row in rows)
        lines = (f"{name:<2}{text}" for name, text in zip(["", *names], cells, strict=True))
        return ["\n".join(["Pauli transfer matrix, with a column for each input", *lines])]

    def arrays(self) -> dict[str, Array]:
        found = {"choi": self.choi, "transfer": self.transfer, "chi": self.chi}
        if self.kraus is not None:
            found["kraus"] = self.kraus
        if (ends := self.interval("transfer")) is not None:
            found |= {"transfer_low": ends[0], "transfer_high": ends[1]}
        return found


class ChannelResult(DenseResult):
    words = Words(
        "channel",
        "Process",
        pictured="matrix",
        drawn="pairs of input and setting",
        suspects="the inputs, the settings, the exposures,",
        caution=_INPUTS_ARE_EXACT,
        conventions=CONVENTIONS,
    )
    labels: ClassVar = {
        "process_fidelity": "Process fidelity",
        "average_fidelity": "Average gate fidelity",
        "unitarity": "Unitarity",
        "diamond_distance": "Diamond distance (0 to 2)",
    }
    swept = ("process_fidelity", "unitarity")
    fidelity_name, drawn_in_full = "process_fidelity", words.drawn
    narrower_design = "six inputs for each qubit"

    estimates: Mapping[str, ChannelEstimate]
    target: ChannelTarget | None = None
    qubits: int
    model: str
    budget: Budget | None = None

    @property
    def is_lossy(self) -> bool:
        return self.model == "lossy"

    def unbiased(self) -> dict[str, Leading]:
        found, process = super().unbiased(), self.unbiased_fidelity
        # A pure target is unitary, unless the model is lossy.
        has_average = any(x.average_fidelity is not None for x in self.estimates.values())
        if process and (has_average or not self.is_lossy):
            average = as_average(process, self.dimension)
            found["average_fidelity"] = Leading("Average gate fidelity, unbiased", average)
        return found

    def listings(self) -> list[Listing]:
        if not self.budget:
            return []
        is_selected = self.post_selection is not None and not self.budget.leakage
        return self.budget.listings(with_apparatus=True, is_selected=is_selected)

    def assumptions(self) -> list[str]:
        return [_MODELS[self.model], _INPUTS_ARE_EXACT]

    def remarks(self) -> list[str]:
        of_budget = self.budget.remarks() if self.budget else []
        return [
            " ".join(self.assumptions()),
            *self._on_the_target(),
            *of_budget,
            *super().remarks(),
        ]

    def _on_the_target(self) -> Iterator[str]:
        estimate = self.estimates.get(self.main_method)
        if not estimate or estimate.process_fidelity is None:
            return
        if estimate.average_fidelity is None:
            yield (
                "The target is not unitary, so there is no average gate fidelity, and the process "
                "fidelity is that between the two Choi matrices."
            )
        nearest = estimate.nearest_unitary
        if not nearest or not nearest.error_degrees or estimate.is_left_open:
            return
        if estimate.undetermined:
            yield (
                "No rotation is determined: within the noise, many unitaries are equally near to "
                f"{self.main_method}. So no part of the whole infidelity, "
                f"{fixed(1 - estimate.process_fidelity, 2)}, can be called coherent."
            )
        else:  # release 1.2 stored no standard error
            yield self._on_rotations(nearest.error_degrees, nearest.error_degrees_stderr or 0)

    def _on_rotations(self, angles: dict[str, float], noise: float) -> str:
        clear = {axis: x for axis, x in angles.items() if abs(x) > CLEAR_OF_NOISE * noise}
        turns = ", ".join([f"{x:.2f} degrees about {axis}" for axis, x in clear.items()][:3])
        found = f"the largest being {turns}" if turns else "none of them clear of the noise"
        if noise:
            found += f"; an angle's standard error is about {noise:.2g} degrees"
        loss = " Uneven loss counts as incoherent." if self.is_lossy else ""
        return (
            f"The unitary nearest to {self.main_method} is the target followed by rotations, "
            f"{found}. The coherent error is this unitary's process infidelity to the target. The "
            "incoherent error is its process infidelity to the estimate. Shot noise adds to both."
            + loss
        )


def result_of_fit(fit: Fit) -> ChannelResult:
    """A Fit does not record its model, so it is given the one that admits any target."""
    d = isqrt(len(fit.rho))
    return ChannelResult(
        design="",
        total_counts=0,
        confidence=0,
        seed=0,
        dimension=d,
        qubits=d.bit_length() - 1,
        model="lossy",
        estimates={fit.method: ChannelEstimate(**vars(summary_of(fit)) | matrices_of(fit.rho))},
    )
