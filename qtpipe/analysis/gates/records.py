"""The error budget as a report holds and shows it. docs/budget.md defines each field."""

from collections.abc import Iterator
from dataclasses import field

from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.records import JsonRecord
from qtpipe.analysis.results import Listing
from qtpipe.analysis.rounding import TableCell, rounded

_MOST_ROTATIONS = 8
# Among the 15 or more angles of a gate, noise alone often gives one of two standard errors.
CLEAR_OF_NOISE = 3
_ON_THE_RATES = (
    "The budget's damping and dephasing are the rates that best match the noise. Any noise that "
    "flips a qubit counts as damping, and so shortens T1."
)
_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


class Lifetime(JsonRecord):
    """In seconds. None stands for infinity, where the counts show no decay."""

    value: float | None
    interval: list[float | None]

    def in_table(self) -> TableCell:
        low, high = self.interval
        if low is None:
            return "no decay", ""
        unit, size = next((x for x in _UNITS.items() if low >= x[1]), ("ns", 1e-9))
        if self.value is None or high is None:
            return f"over {low / size:.3g} {unit}", ""
        value, bounds = rounded(self.value / size, [low / size, high / size])
        return f"{value} {unit}", bounds


class Budget(JsonRecord):
    """Errors are process infidelities, and angles are in degrees.

    What is for each qubit goes by the file's number for it, or by "all" if the gate leaves only a
    sum determined.
    """

    incoherent: Quantity
    coherent: Quantity | None = None
    virtual_z_fidelity: Quantity | None = None
    coherent_after_virtual_z: Quantity | None = None
    virtual_z_after: dict[str, Quantity] | None = None
    virtual_z_before: dict[str, Quantity] | None = None
    angles: dict[str, Quantity] = field(default_factory=dict)
    combined_angles: dict[str, Quantity] | None = None
    conditional_phase: Quantity | None = None
    damping: dict[str, Quantity] = field(default_factory=dict)
    dephasing: dict[str, Quantity] = field(default_factory=dict)
    leakage: Quantity | None = None
    seepage: Quantity | None = None
    other: Quantity | None = None
    duration: float | None = None
    t1: dict[str, Lifetime] | None = None
    t2: dict[str, Lifetime] | None = None

    def incoherent_parts(self) -> dict[str, Quantity]:
        found = {
            f"{kind}, {'all qubits' if qubit == 'all' else f'qubit {qubit}'}": x
            for kind, parts in (("Damping", self.damping), ("Dephasing", self.dephasing))
            for qubit, x in parts.items()
        }
        last = {"Leakage": self.leakage, "Other noise": self.other}
        return found | {name: x for name, x in last.items() if x}

    def rotations(self) -> dict[str, Quantity]:
        """The angles to show: all of a few, or else those that are clear of the noise."""
        every = self.angles | (self.combined_angles or {})
        clear = [k for k, x in every.items() if abs(x.value) > CLEAR_OF_NOISE * (x.stderr or 0)]
        largest = sorted(clear, key=lambda name: -abs(every[name].value))[:_MOST_ROTATIONS]
        return every if len(every) <= 3 else {name: every[name] for name in largest}

    def columns(self) -> dict[str, Quantity]:
        """Every quantity by one name, such as damping_0 or angles_ZZ."""
        found = {name: x for name, x in vars(self).items() if isinstance(x, Quantity)}
        for name in ("angles", "virtual_z_after", "virtual_z_before", "damping", "dephasing"):
            found |= {f"{name}_{key}": x for key, x in (vars(self)[name] or {}).items()}
        return found

    def listings(self, with_apparatus: bool, is_selected: bool) -> list[Listing]:
        """Whether the apparatus's errors count as the gate's, and whether lost trials do not."""
        blame = "any error of preparation and readout"
        errors = f"with {blame}" if with_apparatus else "of the gate alone"
        times = f", shortened by {blame}" if with_apparatus else ""
        kept = ", post-selected" if is_selected else ""
        tables = {
            f"Error budget{kept}, as process infidelity, {errors}": self._error_rows(),
            "Rotations, in degrees": self._rotation_rows(),
            f"Virtual-Z corrections{kept}, in degrees": self._correction_rows(),
            f"Lifetimes during the gate{times}": self._lifetime_rows(),
        }
        found = (Listing(title, list(rows)) for title, rows in tables.items())
        return [x for x in found if x.rows]

    def remarks(self) -> list[str]:
        return [_ON_THE_RATES] if self.damping or self.dephasing else []

    def _error_rows(self) -> Iterator[tuple[str, TableCell, str]]:
        if self.coherent:
            yield "Coherent", self.coherent.to_quote(), "a recalibration could remove it"
        yield "Incoherent", self.incoherent.to_quote(), ""
        for name, part in self.incoherent_parts().items():
            remark = "negative, so the noise is not of these kinds" if part.impossible_by else ""
            yield f"- {name}", part.to_quote(), remark
        if self.seepage:
            remark = "the leaked share that returns in each gate"
            yield (
                "Seepage",
                self.seepage.to_quote(),
                "IMPOSSIBLE" if self.seepage.impossible_by else remark,
            )

    def _rotation_rows(self) -> Iterator[tuple[str, TableCell, str]]:
        if self.conditional_phase:
            yield "Conditional phase", self.conditional_phase.to_quote(), ""
        shown = self.rotations()
        for name, angle in shown.items():
            yield f"Error about {name}", angle.to_quote(), ""
        if more := len(self.angles) + len(self.combined_angles or ()) - len(shown):
            cause = "smaller" if len(shown) == _MOST_ROTATIONS else "not clear of the noise"
            yield (
                f"{more} {'more ' if shown else ''}angles",
                (cause, ""),
                "the JSON report has them",
            )

    def _correction_rows(self) -> Iterator[tuple[str, TableCell, str]]:
        if not self.virtual_z_fidelity:
            return
        yield "Best process fidelity", self.virtual_z_fidelity.to_quote(), "if the angles are exact"
        for side, angles in (("before", self.virtual_z_before), ("after", self.virtual_z_after)):
            for qubit, angle in (angles or {}).items():
                is_clear = angle.interval and angle.interval[0] * angle.interval[1] > 0
                remark = "" if is_clear else "not clear of 0, so leave it out"
                yield f"Rz on qubit {qubit}, {side} the gate", angle.to_quote(), remark

    def _lifetime_rows(self) -> Iterator[tuple[str, TableCell, str]]:
        for name, times in (("T1", self.t1), ("T2", self.t2)):
            for qubit, time in (times or {}).items():
                which = "the qubits' mean rate" if qubit == "all" else f"qubit {qubit}"
                yield f"{name}, {which}", time.in_table(), ""
