"""The angles of a budget: which of them are determined, and their intervals."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.error_bars.ends import Estimate, normal_quantile
from qtpipe.analysis.gates.records import Budget
from qtpipe.analysis.gates.sensitivity import Corrections, over_frames
from qtpipe.core.channels.breakdown import Breakdown, virtual_z
from qtpipe.core.gates.gauge import frame_slopes
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_index, pauli_names

# With a standard error above this, in radians, the nearest unitary may be a wholly different one.
LOOSEST_ANGLE = 0.2
# An angle that moves by more than this share of a turn of the frame belongs to the gauge.
_TIED_TO_THE_FRAME = 0.15
_MOST_TERMS = 3  # of a combination of angles that is worth naming


def with_angles(
    budget: Budget,
    fits: list[Breakdown],
    turns: Corrections,
    target: Array,
    qubits: list[str],
    confidence: float,
) -> Budget:
    """`fits` has the fit, and then the same in other gauges. A known apparatus leaves no others."""
    fit, *frames = fits
    tied = frame_slopes(target) if frames else np.zeros((fit.strings - 1, 1))

    def quantity(values: Array, slopes: Array) -> Quantity | None:
        """From its value in the fit and then in each frame, and its derivative by a turn."""
        stderr = np.sqrt(slopes @ turns.covariance @ slopes)
        if stderr > LOOSEST_ANGLE:
            return None
        changes = np.angle(np.exp(1j * (values - values[0])))
        value, reach = values[0] + slopes @ turns.shifts, normal_quantile(confidence) * stderr
        found = over_frames(Estimate(value, stderr, value + np.array([-reach, reach])), changes)
        return Estimate(*map(np.degrees, found)).quantity()

    def is_free(weights: Array) -> bool:
        return bool(np.linalg.norm(weights @ tied) < _TIED_TO_THE_FRAME)

    slopes = fit.angles(target)[1]
    angles = np.array([x.angles(target)[0] for x in fits])

    def named(sums: dict[str, Array]) -> dict[str, Quantity]:
        found = {k: quantity(angles @ x, x @ slopes) for k, x in sums.items() if is_free(x)}
        return {name: x for name, x in found.items() if x}

    names = pauli_names(np.arange(1, fit.strings), fit.qubits).tolist()
    own = virtual_z(fit.unitary, target)
    values = np.array([own.angles, *(virtual_z(x.unitary, target).angles for x in frames)])
    corrections = [
        quantity(x, -row) or Quantity(value=float(np.degrees(x[0])), undetermined=True)
        for x, row in zip(values.T, np.linalg.pinv(own.directions), strict=True)
    ]
    conditional = None
    if (ideal := _conditional_phase(target)) is not None:
        zz = pauli_index("ZZ") - 1
        conditional = quantity(ideal - 2 * angles[:, zz], -2 * slopes[zz])
    return replace(
        budget,
        angles=named(dict(zip(names, np.eye(len(names)), strict=True))),
        combined_angles=named(dict(_combinations(tied, names))) or None,
        conditional_phase=conditional,
        virtual_z_after=dict(zip(qubits, corrections, strict=False)),
        virtual_z_before=dict(
            zip([qubits[x] for x in own.before], corrections[fit.qubits :], strict=True)
        )
        or None,
    )


def _combinations(tied: Array, names: list[str]) -> Iterator[tuple[str, Array]]:
    """Unit axes of a few strings that no frame changes, such as (X + Z) / sqrt(2) for H."""
    axes, sizes, _ = np.linalg.svd(tied, full_matrices=False)
    moved = axes[:, sizes > _TIED_TO_THE_FRAME]
    left = np.eye(len(names)) - moved @ moved.T
    for index in range(len(names)):
        if left[index, index] < 0.05:
            continue
        axis = left[index] / np.sqrt(left[index, index])
        left = left - np.outer(axis, axis)
        if 1 < len(terms := np.flatnonzero(np.abs(axis) > 0.005)) <= _MOST_TERMS:
            text = " + ".join(f"{axis[x]:.2f} {names[x]}" for x in terms)
            yield text.replace("+ -", "- "), axis


def _conditional_phase(gate: Array) -> float | None:
    """arg(U[00] U[11] / det(U on 01 and 10)), for a two-qubit gate that keeps 00 and 11 apart."""
    if len(gate) != 4 or min(abs(gate[0, 0]), abs(gate[3, 3])) < 1 - 1e-6:
        return None
    phase = np.angle(gate[0, 0] * gate[3, 3] / np.linalg.det(gate[1:3, 1:3]))
    return float(abs(phase) if abs(phase) > np.pi - 1e-9 else phase)
