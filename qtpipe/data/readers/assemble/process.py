"""The counts of a process: its inputs in front of a state's design, and what their totals show."""

from collections.abc import Callable

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.preparations import InputStates
from qtpipe.core.designs.process import ProcessDesign, check_qubits
from qtpipe.core.designs.settings import Settings
from qtpipe.core.numerics.codes import first_rows
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import offer, question
from qtpipe.data.readers.apply.records import Records
from qtpipe.errors import InputError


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


def check_loss_shows(records: Records, totals: Array) -> None:
    """Refuse --lossy if the `totals`, of each row's setting, were fixed and so show no loss."""
    cause, offers = "are the same in every setting", []
    if "shots" in records.names and np.allclose(totals, records.amounts("shots")[0]):
        cause = "equal the shots"
        offers = [offer("if that column is only their sum say", ignore=records.name("shots"))]
    elif records.roles.keys() & {"shots", "time", "intensity"} or np.ptp(totals) > 1e-6:
        return
    cause = f"the counts' totals {cause}, so they show no loss"
    raise question(cause, *offers, otherwise="leave out --lossy")


def totals_follow_the_input(totals: Array, inputs: Array) -> bool:
    """Whether the settings' totals scatter, and far more between inputs than within them."""
    sizes = np.bincount(inputs)
    means = (np.bincount(inputs, totals) / sizes)[inputs]
    between, within = np.var(means), np.var(totals - means)
    if not within or np.ptp(means) < 0.03 * means.max():
        return False
    from scipy.special import fdtrc

    freedom = len(sizes) - 1, len(totals) - len(sizes)
    return bool(fdtrc(*freedom, between * freedom[1] / (within * freedom[0])) < 1e-3)
