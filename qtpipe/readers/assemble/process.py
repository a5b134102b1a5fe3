"""Joining the inputs of a process to the design that its settings would give a state."""

from collections.abc import Callable

import numpy as np

from qtpipe.counts import Counts
from qtpipe.designs.design import Design
from qtpipe.designs.preparations import InputStates
from qtpipe.designs.process import ProcessDesign, check_qubits
from qtpipe.errors import InputError
from qtpipe.numerics.linalg import Array
from qtpipe.readers.apply.settings import Settings
from qtpipe.readers.containers.table import first_rows


def inputs_of(settings: Settings) -> tuple[Array, InputStates]:
    """The index of each setting's input, and those inputs."""
    assert settings.prepared
    width = settings.prepared.words.shape[1]
    if width != check_qubits(settings.qubits):
        raise InputError(
            f"the inputs are for {width} qubits and the settings for {settings.qubits}; a process "
            "must have as many of each"
        )
    return settings.prepared.distinct()


def process_counts(
    table: Array,
    prepared: tuple[Array, InputStates],
    measured: Array,
    design_of: Callable[[Array], Design],
) -> Counts:
    """Each row of `table` has an index in `prepared`, and in `measured` that of its measurement.

    `design_of` gives the design of some rows. Combinations that have no row get no counts.
    """
    design = ProcessDesign(prepared[1], design_of(first_rows(measured)))
    whole = np.zeros((design.settings, design.outcomes), table.dtype)
    np.add.at(whole, prepared[0] * design.measurement.settings + measured, table)
    return Counts(design, whole)
