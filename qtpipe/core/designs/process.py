"""Designs for process tomography: known inputs, and any measurement of the outputs."""

from functools import cached_property, reduce
from math import isqrt

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.basics.limits import MAX_PROCESS_QUBITS, MAX_TABLE_ENTRIES, check_entries
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.labels import Labels
from qtpipe.core.designs.preparations import QUBIT_STATES, TETRAHEDRAL, InputStates
from qtpipe.core.designs.projectors import ProjectorDesign
from qtpipe.core.designs.readout import with_readout
from qtpipe.core.designs.spaces import CHOI_STATES, STATES
from qtpipe.core.inversion.channel import ChannelInversion, unmeasured_entries
from qtpipe.core.maps.channel import ChannelMap
from qtpipe.core.numerics.bits import qubits_for
from qtpipe.core.numerics.linalg import Array, decompose
from qtpipe.core.states.checks import as_state
from qtpipe.errors import InputError, finite_array, quoted


def process_design(
    measurement: Design, inputs: str | ArrayLike = "01+i", *, lossy: bool = False
) -> Design:
    """Process tomography: each input passes through the channel, and then meets `measurement`.

    `inputs` is letters of `0 1 + - i j`, or "tetrahedral", or a list of kets or density matrices.
    Those of one qubit are combined in every way, with the last qubit changing fastest. The settings
    run through the measurement's for each input in turn. With a `projector_design`, all the inputs
    share one rate, and `lossy` allows a map that loses photons.

    >>> from qtpipe import pauli_design
    >>> process_design(pauli_design(2))
    <16 inputs of a 2-qubit process, with 9 Pauli settings>
    """
    if not isinstance(measurement, Design) or measurement.space is not STATES:
        raise InputError(
            f"expected a measurement such as pauli_design(2), not {quoted(measurement)}"
        )
    prepared = _inputs_from(inputs, check_qubits(measurement.qubits))
    if not isinstance(measurement, ProjectorDesign):
        if lossy:
            raise InputError("lossy needs a projector_design, whose counts show what was lost")
        return ProcessDesign(prepared, measurement)
    if measurement.background is not None:
        raise InputError("projectors with a background must be read with their inputs, from a file")
    number, each = len(prepared.states), len(measurement.kets)
    kets = with_input_kets(
        prepared.states.repeat(each, axis=0), np.concatenate([measurement.kets] * number)
    )
    return PhotonProcessDesign(ProjectorDesign(kets, np.tile(measurement.exposures, number)), lossy)


def check_qubits(qubits: int | None) -> int:
    if not qubits or qubits > MAX_PROCESS_QUBITS:
        found = f"{qubits} qubits" if qubits else "levels that are not qubits"
        raise InputError(
            f"a process may have 1 to {MAX_PROCESS_QUBITS} qubits, and this has {found}"
        )
    return qubits


def _inputs_from(inputs: str | ArrayLike, qubits: int) -> InputStates:
    if isinstance(inputs, str):
        if inputs == "tetrahedral":
            return InputStates.all_of(TETRAHEDRAL, qubits)
        if not inputs or not set(inputs) <= QUBIT_STATES.keys() or len(set(inputs)) < len(inputs):
            raise InputError(f"inputs must be 'tetrahedral' or some of '01+-ij', not {inputs!r}")
        return InputStates.all_of({letter: QUBIT_STATES[letter] for letter in inputs}, qubits)
    if isinstance(inputs, list | tuple) and any(isinstance(x, str) for x in inputs):
        raise InputError("give the inputs' letters as one string, such as '01+-ij', where j is -i")
    array = finite_array(inputs, "inputs", complex)
    if array.ndim not in (2, 3) or not array.size or array.shape[-1] not in (2, 2**qubits):
        raise InputError(
            f"inputs have shape {array.shape}; expected a list of kets or density matrices, of "
            f"one qubit or of {qubits}"
        )
    named = {str(index): as_state(x, f"input {index}") for index, x in enumerate(array)}
    factors = qubits if array.shape[-1] == 2 else 1
    check_entries(len(named) ** factors * 4**qubits, MAX_TABLE_ENTRIES // 16, "the inputs")
    return InputStates.all_of(named, factors)


class ProcessDesign(Design):
    """The `measurement`'s settings for each input in turn, or only those at the indices `pairs`."""

    space = CHOI_STATES
    map: ChannelMap

    def __init__(
        self, inputs: InputStates, measurement: Design, pairs: Array | None = None
    ) -> None:
        size = len(inputs.names) * measurement.settings * measurement.outcomes
        check_entries(size, MAX_TABLE_ENTRIES // 4, "the table of all inputs and settings")
        self.inputs, self.measurement = inputs, measurement
        own = [*map(measurement.labels.setting_name, range(measurement.settings))]
        names = np.array([pair_name(x, y) for x in inputs.names.tolist() for y in own])
        super().__init__(
            ChannelInversion(
                ChannelMap(inputs.states, measurement.map, pairs), measurement.inversion
            ),
            Labels(
                names if pairs is None else names[pairs],
                measurement.labels.outcomes,
                measurement.labels.levels,
            ),
        )
        self.qubits, self.accepts_readout = measurement.qubits, measurement.accepts_readout
        self.stand_in_contrast = measurement.stand_in_contrast
        if known := measurement.calibration:
            self.calibration = known.carried_to(self._with)

    def _with(self, measurement: Design) -> Design:
        return ProcessDesign(self.inputs, measurement, self.map.pairs)

    def with_readout_by_qubit(self, matrices: Array) -> Design:
        return self._with(with_readout(self.measurement, matrices))

    @property
    def without_readout(self) -> Design:
        ideal = self.measurement.without_readout
        return self if ideal is self.measurement else self._with(ideal)

    def _select(self, settings: Array) -> Design:
        pairs = settings if self.map.pairs is None else self.map.pairs[settings]
        return ProcessDesign(self.inputs, self.measurement, pairs)

    def arrays(self) -> dict[str, Array]:
        pairs = {} if self.map.pairs is None else {"pairs": self.map.pairs}
        return self.measurement.arrays() | {"inputs": self.inputs.states} | pairs

    def describe(self) -> str:
        some = "" if self.map.pairs is None else f", in {self.settings} of their combinations"
        inputs = f"{len(self.inputs.names)} inputs of a {self.qubits}-qubit process"
        measured = self.measurement.describe().replace(f" of {self.qubits}-qubit states", "")
        return f"{inputs}, with {measured}{some}"


def pair_name(prepared: str, setting: str) -> str:
    return f"input {prepared}: {setting}"


def with_input_kets(inputs: Array, kets: Array) -> Array:
    """A projector behind an input is one on the Choi state: that of input^T (x) projector.

    There is an input for each row of `kets`, which are as `ProjectorDesign` takes them.
    """
    weights, vectors = decompose(inputs)
    terms = int((weights > 1e-12).sum(axis=1).max())
    roots = vectors[..., :terms].conj() * np.sqrt(np.maximum(weights[:, None, :terms], 0))
    rows, d = len(kets), kets.shape[-1]
    check_entries(kets.size * d * terms, MAX_TABLE_ENTRIES // 16, "the projectors and inputs")
    joint = np.einsum("rit,ruo->rtuio", roots, kets.reshape(rows, -1, d)).reshape(rows, -1, d * d)
    return joint[:, 0] if joint.shape[1] == 1 else joint


class PhotonProcessDesign(ProjectorDesign):
    """Single projectors on a Choi state, from `with_input_kets`, at one rate for all the inputs.

    Any Choi state is a map that may lose photons, so a `lossy` one is fitted just as a state is.
    It has a `kept_share` if the rows are all the outcomes of one setting after another, and the
    exposures are their trials. The totals then scatter less than Poisson counts do.
    """

    space = CHOI_STATES
    readout: Array | None = None  # confusion matrices that are part of its kets, for the report

    def __init__(
        self, plain: ProjectorDesign, lossy: bool, kept_share: float | None = None
    ) -> None:
        super().__init__(plain.kets, plain.exposures, plain.background)
        self.labels, self.calibration, self.lossy = plain.labels, plain.calibration, lossy
        self.kept_share = kept_share
        self.qubits = check_qubits(qubits_for(isqrt(self.dimension)))

    @property
    def input_dimension(self) -> int:
        return 1 if self.lossy else isqrt(self.dimension)

    @cached_property
    def unmeasured(self) -> str | None:
        if not self.lab_inversion.unmeasured:
            return None
        return unmeasured_entries(self.lab_inversion) or "the rate, to which every entry is a ratio"

    def behind_readout_of(self, other: Design) -> Design:
        """With the readout error of a design on as many qubits, and with its calibration.

        The rows must be all the outcomes of one setting after another.
        """

        def misread(design: Design) -> Design:
            readout = design.arrays()["readout"]
            confusion = reduce(np.kron, readout) if readout.ndim == 3 else readout
            ideal = self.kets.reshape(-1, 1, len(confusion), self.kets[0].size)
            kets = (ideal * np.sqrt(confusion)[..., None]).reshape(
                self.outcomes, -1, self.dimension
            )
            plain = ProjectorDesign(kets, self.exposures, self.background).labelled(self.labels)
            found = PhotonProcessDesign(plain, self.lossy, self.kept_share)
            found.readout = readout
            return found

        return misread(other).calibrated(
            other.calibration and other.calibration.carried_to(misread)
        )

    def arrays(self) -> dict[str, Array]:
        return super().arrays() | {"lossy": np.array(self.lossy)}

    def describe(self) -> str:
        extra = "" if self.background is None else ", above a background"
        process = f"a {self.qubits}-qubit process, at an unknown rate"
        return f"{self.outcomes} pairs of input and projector of {process}{extra}"
