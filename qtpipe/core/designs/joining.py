"""One design for the settings of several, in which each keeps its own inputs and readout."""

from collections.abc import Sequence

import numpy as np

from qtpipe.core.basics.limits import MAX_DESIGN_ENTRIES, check_entries
from qtpipe.core.designs.calibration import Calibration
from qtpipe.core.designs.design import Design, same_design
from qtpipe.core.designs.effects import EffectDesign
from qtpipe.core.designs.expectations import ExpectationDesign
from qtpipe.core.designs.labels import Labels
from qtpipe.core.designs.local import LocalDesign
from qtpipe.core.designs.pauli import PauliDesign
from qtpipe.core.designs.preparations import InputStates
from qtpipe.core.designs.process import ProcessDesign
from qtpipe.core.designs.projectors import ProjectorDesign
from qtpipe.core.designs.readout import with_calibration, with_readout
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import InputError

Joined = tuple[Design, list[Array]]  # with the place in it of each part's settings


def joined_design(designs: Sequence[Design]) -> Joined:
    """Settings and inputs are matched by what they are, whatever their names or positions."""
    first = designs[0]
    if len({(x.space.noun, x.dimension, x.stand_in_contrast) for x in designs}) > 1:
        raise InputError("they are not of the same kind and size")
    tallies = [x.calibration.tallies if x.calibration else None for x in designs]
    if len({x and x.table.tobytes() for x in tallies}) > 1:
        raise InputError("each has calibration counts of its own, whose errors cannot be combined")
    if all(same_design(first, x) for x in designs[1:]):
        return first, [np.arange(first.settings)] * len(designs)
    if any(isinstance(x, ProjectorDesign) for x in designs):
        raise InputError(
            "they differ in their projectors, exposures or corrections, and only tables with the "
            "same headings are known to share one rate; a unit may stand in each cell, as in 5 ms"
        )
    if processes := [x for x in designs if isinstance(x, ProcessDesign)]:
        return _of_processes(processes)
    readouts = [x.arrays().get("readout") for x in designs]
    if readouts[0] is not None and all(
        x is not None and np.array_equal(readouts[0], x) for x in readouts
    ):
        ideal, places = joined_design([x.without_readout.calibrated(None) for x in designs])
        if tallies[0]:
            return with_calibration(ideal, tallies[0].table), places
        return with_readout(ideal, readouts[0]), places
    if any(tallies) or len({x.outcomes for x in designs}) > 1:
        raise InputError("they differ in their outcomes, or in their calibrated contrasts")
    design, places = _of_effects(designs)
    has_readout = any(x is not None for x in readouts)
    own: Calibration[Design] = Calibration(
        "each file's own readout probabilities are taken as exact"
    )
    return design.calibrated(own if has_readout else first.calibration), places


def stacked_tables(design: Design, places: Sequence[Array], tables: Sequence[Array]) -> Array:
    """(parts, settings, columns): each part's rows at their places in the joined design."""
    shape = (len(tables), design.settings, tables[0].shape[-1])
    stack = np.zeros(shape, np.result_type(*tables, np.int64))
    for whole, own, table in zip(stack, places, tables, strict=True):
        np.add.at(whole, own, table)
    return stack


def _distinct(parts: Sequence[Array]) -> tuple[Array, list[Array]]:
    """For rows of numbers: one index for each distinct row, and each part's places among those."""
    rows = np.concatenate([x.reshape(len(x), -1) for x in parts]).astype(complex).view(float)
    _, first, codes = np.unique(rows.round(9), return_index=True, return_inverse=True, axis=0)
    return first, np.split(codes.ravel(), np.cumsum([len(x) for x in parts[:-1]]))


def _of_effects(designs: Sequence[Design]) -> Joined:
    qubits = designs[0].qubits or 0
    paulis = [x for x in designs if isinstance(x, PauliDesign) and x.map.readout is None]
    if len(paulis) == len(designs):
        union = np.unique(np.concatenate([x.indices for x in paulis]))
        return PauliDesign(qubits, union), [np.searchsorted(union, x.indices) for x in paulis]
    means = [
        np.c_[x.map.paulis, x.map.contrast] for x in designs if isinstance(x, ExpectationDesign)
    ]
    if len(means) == len(designs):
        first, places = _distinct(means)
        strings, contrast = np.concatenate(means)[first].T
        stand_in = designs[0].stand_in_contrast
        return ExpectationDesign(qubits, strings.astype(int), contrast, stand_in), places
    local = [x for x in map(_local_factors, designs) if x is not None]
    parts = local if len(local) == len(designs) else list(map(_effects, designs))
    first, places = _distinct(parts)
    design = (LocalDesign if parts is local else EffectDesign)(np.concatenate(parts)[first])
    names = [x.labels.setting_name(setting) for x in designs for setting in range(x.settings)]
    are_named = all(x.labels.settings is not None for x in designs)
    return design.labelled(Labels(np.array(names)[first] if are_named else None)), places


def _local_factors(design: Design) -> Array | None:
    if isinstance(design, PauliDesign):
        letters = np.array(np.unravel_index(design.indices, [3] * design.map.qubits)).T
        factors = (np.eye(4)[0] + np.eye(4)[1:, None] * [[1], [-1]])[letters] / 2
        return factors if design.map.readout is None else design.map.readout @ factors
    return design.misread_factors if isinstance(design, LocalDesign) else None


def _effects(design: Design) -> Array:
    """(settings, outcomes, d, d), through the adjoint."""
    size = design.settings * design.outcomes
    check_entries(size * max(size, design.dimension**2), MAX_DESIGN_ENTRIES, "the effects")
    effects = design.map.adjoint(np.eye(size).reshape(size, design.settings, design.outcomes))
    return effects.reshape(design.settings, design.outcomes, *effects.shape[1:])


def _of_processes(designs: list[ProcessDesign]) -> Joined:
    measurement, settings = joined_design([x.measurement for x in designs])
    first, inputs = _distinct([x.inputs.states for x in designs])
    names, states = (
        np.concatenate(x)[first] for x in zip(*(x.inputs for x in designs), strict=True)
    )
    if len(set(names)) < len(names):  # each file numbered its own
        names = np.arange(len(names)).astype(str)
    rows = np.arange(len(names) * measurement.settings).reshape(len(names), -1)
    places = [rows[np.ix_(*own)].ravel() for own in zip(inputs, settings, strict=True)]
    places = [
        x if own.map.pairs is None else x[own.map.pairs]
        for x, own in zip(places, designs, strict=True)
    ]
    return ProcessDesign(InputStates(names, states), measurement), places
