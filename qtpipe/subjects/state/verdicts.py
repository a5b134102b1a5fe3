"""What a report concludes about a state. docs/verdicts.md defines each field."""

from collections.abc import Iterable, Iterator

from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.records import JsonRecord
from qtpipe.analysis.results import Listing
from qtpipe.analysis.rounding import TableCell, fixed
from qtpipe.errors import p_text
from qtpipe.subjects.state.cuts import sides_text

_MOST_LISTED_CUTS = 7
_Row = tuple[str, TableCell, str]


class Witness(JsonRecord):
    bound: float  # the most fidelity that a state can have without genuine entanglement
    margin: Quantity
    p_value: float
    genuine: bool

    def in_words(self, parties: int) -> str:
        kind = f"genuine {parties}-party entanglement" if parties > 2 else "entanglement"
        return f"{'shows' if self.genuine else 'does not show'} {kind} (p {p_text(self.p_value)})"


class CutEntanglement(JsonRecord):
    sides: list[list[int]]
    negativity: float | None = None  # of ML's state
    at_least: float


class LocalFidelity(JsonRecord):
    fidelity: Quantity
    witness: Witness | None = None

    def gains_on(self, other: float) -> bool:
        return self.fidelity.value > other + (self.fidelity.stderr or 0)


class LocalPhases(LocalFidelity):
    degrees: list[float]


class LocalUnitaries(LocalFidelity):
    degrees: list[list[float]]


class Chsh(Quantity):
    p_value: float
    degrees: dict[str, list[float]]  # the polar and azimuthal angle of each axis


class Verdicts(JsonRecord):
    witness: Witness | None = None
    up_to_phases: LocalPhases | None = None
    up_to_unitaries: LocalUnitaries | None = None
    chsh: Chsh | None = None
    cuts: list[CutEntanglement] | None = None

    def listings(self, numbers: list[int], condition: str, fidelity: float) -> list[Listing]:
        """`numbers` name the subsystems, `condition` is what the verdicts rest on, and `fidelity`
        is that with no correction."""
        cuts = sorted(self.cuts or [], key=lambda x: (x.at_least, x.negativity or 0))
        which = "each cut"
        if cuts[_MOST_LISTED_CUTS:]:
            which = f"the {_MOST_LISTED_CUTS} weakest of {len(cuts):,} cuts"
        tables: dict[str, Iterable[_Row]] = {
            f"Verdicts, {condition}": self._rows(len(numbers), fidelity),
            "Local corrections, in degrees": self._correction_rows(numbers, fidelity),
            f"Negativity across {which}": map(_cut_row, cuts[:_MOST_LISTED_CUTS]),
        }
        found = (Listing(title, list(rows)) for title, rows in tables.items())
        return [x for x in found if x.rows]

    def _rows(self, parties: int, fidelity: float) -> Iterator[_Row]:
        if witness := self.witness:
            label = f"Fidelity, less the bound {witness.bound:.4g}"
            yield label, witness.margin.in_table(), witness.in_words(parties)
        for name, own in (("phases", self.up_to_phases), ("unitaries", self.up_to_unitaries)):
            if own:
                is_news = own.witness and own.witness.genuine and not (witness and witness.genuine)
                remark = "" if own.gains_on(fidelity) else "no clear gain"
                remark = own.witness.in_words(parties) if own.witness and is_news else remark
                yield f"Fidelity up to local {name}", own.fidelity.in_table(), remark
        if chsh := self.chsh:
            verdict = "above 2" if chsh.interval and chsh.interval[0] > 2 else "not shown above 2"
            yield "Best CHSH value", chsh.in_table(), f"{verdict} (p {p_text(chsh.p_value)})"
            axes = (f"{name} ({x:.0f}, {y:.0f})" for name, (x, y) in chsh.degrees.items())
            yield "- Its axes (theta, phi)", ("", ""), ", ".join(axes)

    def _correction_rows(self, numbers: list[int], fidelity: float) -> Iterator[_Row]:
        """Angles that gain nothing are only noise, and are not shown."""
        phases, unitaries = self.up_to_phases, self.up_to_unitaries
        if not (phases and unitaries) or not any(x.gains_on(fidelity) for x in (phases, unitaries)):
            return
        are_better = unitaries.gains_on(max(phases.fidelity.value, fidelity))
        for number, phase, euler in zip(numbers, phases.degrees, unitaries.degrees, strict=True):
            unitary = f"or better, U({', '.join(fixed(x, 1) for x in euler)})" if are_better else ""
            yield f"Qubit {number}", (f"Rz({fixed(phase, 1)})", ""), unitary


def _cut_row(cut: CutEntanglement) -> _Row:
    bound = int(cut.at_least * 1e4) / 1e4
    remark = f"at least {fixed(bound)}" if bound else "not shown above 0"
    return (
        sides_text(cut.sides),
        ("" if cut.negativity is None else fixed(cut.negativity), ""),
        remark,
    )
