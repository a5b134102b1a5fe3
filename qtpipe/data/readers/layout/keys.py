"""The keys of a layout. Each is declared here once, with its check and the way it is offered."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from qtpipe.core.basics.limits import MAX_QUBITS, MAX_SHOTS
from qtpipe.core.basics.options import (
    Option,
    as_comma_list,
    as_texts,
    as_yes_or_no,
    declared,
    options_in,
)
from qtpipe.data.readers.layout import checks
from qtpipe.data.readers.units import DEGREE, HERTZ, NANOSECOND, SHARE, WAVE
from qtpipe.errors import InputError


def _key(default: Any, check: Callable[[Any], Any] = Option.check, *more: Any, **named: Any) -> Any:
    """A field of Layout. The arguments after `default` are those of its Option."""
    return declared(Option(check, *more, **named), default)


def _choice(choices: tuple[str, ...], help: str, label: str, **named: Any) -> Any:
    """A choice of notation. The first is the default."""
    check = checks.one_of(*choices)
    return _key(choices[0], check, "reading", "choice", help, choices=choices, label=label, **named)


_of_a_mode = partial(_key, subjects=("mode",))
_choice_for_a_mode = partial(_choice, subjects=("mode",))


@dataclass(frozen=True)
class Layout:
    """docs/layouts.md explains the keys. Those with a group are flags of the command too."""

    # Where the table is, and what is in it. Columns are named by their header, or counted from 0.
    path: str | None = _key(None, str)
    header: int | None = _key(None, checks.as_header)  # the row's number, or 0 for no header
    columns: dict[str, list[str]] = _key({}, checks.as_columns)
    wide: str | None = _key(
        None, checks.one_of("outcome", "setting", "projector", "prepared", "repeat")
    )
    ignore: list[str] = _key([], as_texts)
    constants: dict[str, str] = _key({}, checks.by_key(checks.as_role, str))
    labels: dict[str, Any] = _key({}, checks.by_key(checks.as_role, checks.by_key(str, str)))
    order: dict[str, list[str]] = _key({}, checks.as_order)
    qubits: int = _key(1, checks.between(1, MAX_QUBITS))
    fastest: str = _key("last", checks.one_of("last", "first"))

    manifest: Any = _key(
        None,
        group="reading",
        form="text",
        help="the manifest.json of qtpipe design, if the counts are of its circuits",
        metavar="FILE",
        may_be_file=True,
        label="Manifest of a designed experiment",
    )

    # Data sets.
    by: list[str] = _key(
        [],
        as_comma_list,
        "series",
        "list",
        help="fit a data set for each value of these",
        metavar="COLUMN,...",
        label="A data set for each",
        example="column",
    )
    marginals: int | None = _key(
        None,
        checks.between(0, MAX_QUBITS),  # 0 overrides a manifest's
        "series",
        "whole",
        help="fit the state of every subset of K qubits",
        metavar="K",
        label="Marginals of so many qubits",
        subjects=("state", "wide"),
    )
    keep_shots: bool = _key(False, as_yes_or_no)  # as rows, even if a table could hold them
    pool: bool = _key(
        False,
        as_yes_or_no,
        "series",
        "flag",
        help="add up groups or files, even if they disagree",
        label="Pool the groups",
    )

    # Notation.
    shots: int | None = _key(
        None,
        checks.between(1, MAX_SHOTS),
        "reading",
        "whole",
        help="the shots per setting, if the file holds frequencies",
        label="Shots, if it holds frequencies",
    )
    bit_order: str = _choice(
        ("big", "little"),
        help="little reverses each outcome's bits, never a setting's letters",
        label="Bit order",
    )
    outcomes: str = _choice(
        ("auto", "bits", "decimal"),
        help="what an outcome such as 10 is, if it could be either",
        label="Outcomes such as 10",
    )
    decimal: str = _choice(
        ("auto", "point", "comma"),
        help="the decimal mark, if a number such as 1,234 could have either",
        label="Decimal mark",
    )
    r_sign: str = _choice(
        ("minus", "plus"),
        help="R = (H - iV)/sqrt 2 for minus, the default, and (H + iV)/sqrt 2 for plus",
        label="Sign of iV in R",
    )
    units: dict[str, str] = _key({}, checks.by_key(str, checks.as_unit))
    # Whether pyQuil's expectation values were multiplied by their observables' coefficients.
    coefficients: str | None = _key(None, checks.one_of("included", "excluded"))

    # The register.
    bits: list[int] = _key(
        [],
        checks.as_bits,
        "reading",
        "list",
        help="the bits that are the qubits, from 0",
        metavar="I,J",
        label="Bits of the qubits",
        example="0,1",
    )
    postselect: dict[int, str] = _key(
        {},
        checks.as_postselect,
        "reading",
        "list",
        help="keep only shots with these bits",
        metavar="I=0,J=1",
        label="Post-select",
        example="2=0",
    )
    drop_leakage: bool = _key(
        False,
        as_yes_or_no,
        "reading",
        "flag",
        help="drop and count outcomes such as 02",
        label="Drop leakage",
    )

    # The apparatus.
    bases: Any = _key(
        None,
        group="measurement",
        help="what the settings 0, 1, 2 are, such as I,X90,Y90",
        metavar="A,B,C",
        label="Bases of numbered settings",
        example="I,X90,Y90",
    )
    pulse_sense: str = _choice(
        ("unstated", "right", "left"),
        help="right if the pulse Y90 takes |0> to |+>, and left if to |->",
        label="Sense of pulses such as X90",
    )
    first_plate: str = _key("qwp", checks.as_plate)
    retardance: Any = _key(None, checks.by_key(checks.as_plate, checks.measured(WAVE)))
    plate_zero: Any = _key(None, checks.by_key(checks.as_plate, checks.measured(DEGREE)))
    readout: Any = _key(
        None,
        group="measurement",
        form="text",
        help="P(1|0),P(0|1), or a file of confusion matrices or calibration counts",
        may_be_file=True,
        label="Readout error",
        example="0.02,0.05",
    )
    readout_qubits: list[str] = _key(
        [],
        lambda value: checks.distinct(as_comma_list(value)),
        "measurement",
        "list",
        help="the calibrated qubits measured",
        metavar="I,J",
        label="Calibrated qubits that were measured",
        example="3,4",
    )
    conf: str | None = _key(
        None,
        str,
        "reading",
        "text",
        help="the Kwiat package's settings, if not beside the counts",
        metavar="FILE",
        label="Kwiat conf",
        may_be_file=True,
    )
    window: Any = _key(
        None,
        checks.measured(NANOSECOND),
        "measurement",
        help="the coincidence window, such as 4ns, for accidentals",
        metavar="TIME",
        label="Coincidence window",
        example="4ns",
    )
    dark_counts: Any = _key(
        None,
        checks.measured(HERTZ),
        "measurement",
        help="the background in each row, such as 40Hz",
        metavar="RATE",
        label="Dark counts",
        example="40Hz",
    )
    efficiency: Any = _key(
        None,
        checks.measured(SHARE, "fit"),
        "measurement",
        help="of each combination of detectors, such as 1,0.9,0.8,0.72; or fit",
        label="Detector efficiencies",
        example="1,0.9,0.8,0.72",
    )
    crosstalk: Any = _key(
        None,
        checks.measured(SHARE),
        "measurement",
        help="the share of each port that a detector sees",
        metavar="'A,B;C,D'",
        label="Crosstalk",
        example="0.99,0.01;0.01,0.99",
    )

    # Process tomography.
    process: bool = _key(
        False,
        as_yes_or_no,
        "command",
        "flag",
        help="the counts are of a process; `qtpipe process` sets this",
        label="The counts are of a process",
    )
    inputs: Any = _key(
        None,
        group="measurement",
        help="what the inputs 0, 1, 2, ... are, such as 0,1,+,i or I,X180,Y90,X90; or tetrahedral",
        metavar="A,B,C,D",
        label="Inputs of the process, if they are numbered",
        example="0,1,+,i",
        subjects=("channel", "repeated_gate"),
    )
    lossy: bool = _key(
        False,
        as_yes_or_no,
        "measurement",
        "flag",
        help="allow a map that loses photons, as a post-selected gate does",
        label="The process may lose photons",
        subjects=("channel",),
    )
    repeats: str | list[int] | None = _key(
        None,
        checks.as_repeats,
        "series",
        "list",
        help="the column that says how often the gate was applied; for arrays, such as 0,1,3,9",
        metavar="COLUMN",
        label="Repeats of the gate",
        example="a column, or 0,1,3,9",
        subjects=("repeated_gate",),
    )
    reference: Any = _key(
        None,
        group="series",
        form="text",
        help="a run with no gate, to tell the gate from its preparation and readout",
        metavar="FILE",
        may_be_file=True,
        label="Reference run, with no gate",
        subjects=("repeated_gate",),
    )

    # A bosonic mode.
    mode: bool = _key(
        False,
        as_yes_or_no,
        "command",
        "flag",
        help="the data are of a bosonic mode; `qtpipe mode` sets this",
        label="The data are of a mode",
    )
    vacuum: Any = _of_a_mode(
        None,
        group="measurement",
        form="text",
        help="samples taken with no signal, which set the scale and the zero",
        metavar="FILE",
        may_be_file=True,
        label="Vacuum trace",
    )
    added_noise: Any = _of_a_mode(
        None,
        checks.number_or("vacuum", 0, 1e4),
        "measurement",
        help="the photons that a heterodyne chain adds to the ideal noise; or vacuum, to take them "
        "from that trace",
        metavar="N",
        label="Added noise",
        example="2.5",
    )
    contrast: Any = _of_a_mode(
        None,
        checks.as_contrast,
        "measurement",
        help="the factor by which the measured parity is too small; or fit",
        metavar="C",
        label="Parity contrast",
        example="0.9, or fit",
    )
    offset: Any = _of_a_mode(
        None,
        checks.number_or("fit", -1e6, 1e6),
        "measurement",
        help="the parity that is measured far from the state; or fit, as it is with the contrast",
        metavar="B",
        label="Parity offset",
        example="0.02, or fit",
    )
    vacuum_variance: float | None = _of_a_mode(
        None,
        checks.number_or(None, 1e-30, 1e30),
        "reading",
        help="of the vacuum's Wigner function along the file's axes: 0.25 for Re and Im alpha, "
        "and 0.5 for a quadrature, or x and p (default: by their names)",
        metavar="V",
        label="Variance of the vacuum",
        example="0.25",
    )
    phase_unit: str = _choice_for_a_mode(
        ("auto", "radians", "degrees"),
        help="auto takes the column's own unit, or else radians",
        label="Unit of phases",
    )
    phase_sign: str = _choice_for_a_mode(
        ("plus", "minus"),
        help="minus if the file's phase runs the other way, which conjugates the state",
        label="Sign of the phase",
    )
    amplitude_sign: str = _choice_for_a_mode(
        ("plus", "minus"),
        help="minus if a coherent state appears at minus its amplitude",
        label="Sign of the amplitude",
    )
    values: str = _choice_for_a_mode(
        ("auto", "wigner", "parity"),
        help="whether a grid holds W, whose integral is 1, or the mean parity, which is at most 1",
        label="Values of a grid",
    )
    grid_rows: str = _choice_for_a_mode(
        ("auto", "im", "re"),
        help="the axis that runs down the rows of a square grid; auto is im, as QuTiP has it",
        label="Rows of a grid",
    )
    axes: list[str] = _of_a_mode(
        [],
        checks.as_axes,
        "reading",
        "list",
        help="of a grid that has none: R for -R to R, or as in --axes=-3:3,-2:2",
        metavar="RE,IM",
        label="Axes of a grid",
        example="-3:3,-2:2",
    )

    def __post_init__(self) -> None:
        if self.mode and (self.process or self.is_repeated):
            raise InputError("the data cannot be both of a mode and of a process")
        if not self.is_repeated:
            return
        object.__setattr__(self, "process", True)
        if self.lossy or self.marginals:
            other = "--lossy" if self.lossy else "--marginals"
            own = "--reference" if self.repeats is None else "--repeats"
            why = "it needs a map that keeps every shot" if self.lossy else "--bits chooses qubits"
            raise InputError(f"{own} cannot be combined with {other}; {why}")

    def given(self) -> dict[str, Any]:
        """The keys that differ from their defaults."""
        return {
            key: value
            for key, value in vars(self).items()
            if (value is not None if DEFAULTS[key] is None else value != DEFAULTS[key])
        }

    def over(self, base: "Layout") -> "Layout":
        return replace(base, **self.given())

    @property
    def is_repeated(self) -> bool:
        """Whether the counts are runs of one gate, whose readout and leakage are then fitted."""
        return self.repeats is not None or self.reference is not None

    @property
    def selects_bits(self) -> bool:
        return bool(self.bits or self.postselect or self.drop_leakage)

    @property
    def measures_loss(self) -> bool:
        """Whether each setting's total is data too, rather than fixed by the experimenter."""
        return self.process and self.lossy


DEFAULTS = vars(Layout())
LAYOUT_OPTIONS = options_in(Layout)
