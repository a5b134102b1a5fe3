"""Shots as a chain sees them, and the ways in which they are split and simulated."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from qtpipe.core.chains.transfers import environments
from qtpipe.core.numerics.codes import compact, first_rows
from qtpipe.core.numerics.linalg import Array, chunks

# With fewer settings, as in a design that covers all neighbours, a part of them may not suffice.
_FEWEST_SETTINGS_TO_SPLIT = 150


def with_ones(vectors: Array) -> Array:
    return np.concatenate([np.ones_like(vectors[..., :1]), vectors], axis=-1)


@dataclass(frozen=True)
class LocalShots:
    """Each row is one outcome of one setting, which was seen `amounts` times."""

    axes: Array  # [q, setting]: the Bloch vector of outcome 0, or zeros if it was not measured
    readout: Array  # [q, read, true]
    settings: Array  # of each row, ascending
    bits: Array  # [q, row]
    amounts: Array

    @property
    def qubits(self) -> int:
        return len(self.axes)

    @property
    def total(self) -> float:
        return float(self.amounts.sum())

    @cached_property
    def by_setting(self) -> Array:
        return np.bincount(self.settings, self.amounts, self.axes.shape[1])

    @cached_property
    def distinct_axes(self) -> tuple[Array, Array]:
        """[q, place] has each qubit's distinct axes, and [q, setting] their places."""
        rounded = (np.rint(x * 1e9).astype(np.int64).T for x in self.axes)
        places = np.array([compact(*(np.unique_inverse(x)[1] for x in own)) for own in rounded])
        axes = np.zeros((self.qubits, places.max() + 1, 3))
        np.put_along_axis(axes, places[..., None], self.axes, 1)
        return axes, places

    @property
    def signs(self) -> Array:
        """[q, bit]: what each bit counts as, so that its mean is free of readout error."""
        return np.asarray([1.0, -1] @ np.linalg.inv(self.readout))

    def effects(self, axes: Array) -> Array:
        """[q, axis, bit]: the shares of I, X, Y and Z. An unmeasured qubit reads at random."""
        halves = with_ones(axes) / 2
        ideal = np.stack([halves, halves * [1, -1, -1, -1]], axis=2)
        return np.where(
            np.expand_dims(axes.any(axis=-1), (2, 3)), self.readout[:, None] @ ideal, ideal
        )

    def rows_of(self, settings: slice) -> slice:
        return slice(*np.searchsorted(self.settings, [settings.start, settings.stop]))

    def with_amounts(self, amounts: Array) -> Self:
        kept = np.flatnonzero(amounts > 0)
        rows = {"settings": self.settings[kept], "bits": self.bits[:, kept]}
        return self.in_the_same_settings(amounts=amounts[kept], **rows)

    def in_the_same_settings(self, **changes: Array) -> Self:
        """It keeps `distinct_axes`, which is slow to find if each shot has its own setting."""
        found = replace(self, **changes)
        if "distinct_axes" in vars(self):
            vars(found)["distinct_axes"] = self.distinct_axes
        return found

    def on_qubits(self, qubits: slice | list[int]) -> Self:
        own = {name: getattr(self, name)[qubits] for name in ("axes", "readout", "bits")}
        return replace(self, **own)

    def merged(self) -> Self:
        """With equal rows added up, and sorted."""
        index = compact(self.settings, *np.packbits(self.bits, axis=0))
        first = first_rows(index)
        rows = {"settings": self.settings[first], "bits": self.bits[:, first]}
        return replace(self, amounts=np.bincount(index, self.amounts), **rows)

    @property
    def splits_by_setting(self) -> bool:
        """Whether there are many settings, of which none holds much of the data."""
        is_even = self.by_setting.max() * _FEWEST_SETTINGS_TO_SPLIT <= 3 * self.total
        return bool(is_even and np.count_nonzero(self.by_setting) >= _FEWEST_SETTINGS_TO_SPLIT)

    def split(self, share: float, rng: np.random.Generator) -> tuple[Self, Self]:
        """A random part with this share of the settings, or else of the shots, and the rest."""
        if self.splits_by_setting:
            used = rng.permutation(np.flatnonzero(self.by_setting))
            part = self.amounts * np.isin(self.settings, used[: round(share * len(used))])
        else:
            whole = np.ceil(self.amounts).astype(np.int64)
            part = self.amounts * rng.binomial(whole, share) / np.maximum(whole, 1)
        return self.with_amounts(part), self.with_amounts(self.amounts - part)


def simulated(
    transfers: Array, axes: Array, readout: Array, shots: Array, rng: np.random.Generator
) -> LocalShots:
    """So many `shots` in each setting. Those that agree so far are split at each qubit."""
    blank = LocalShots(axes, readout, *[np.zeros(0)] * 3)
    effects, rights = blank.effects(axes), environments(transfers[:, 0])[1]
    side, parts = transfers.shape[-1], []
    most_rows = int(min(shots.max(), 2.0 ** len(axes)))
    for some in chunks(len(shots), most_rows * side, 2**17):
        settings, amounts = np.arange(len(shots))[some], np.rint(shots[some]).astype(np.int64)
        vectors, steps = np.eye(1, side).repeat(len(settings), axis=0), []
        for q, matrices in enumerate(transfers):
            own = effects[q, settings]
            chances = np.einsum("rba,ra->rb", own, vectors @ (matrices @ rights[q + 1]).T)
            chances = chances.clip(0)
            zeros = rng.binomial(amounts, chances[:, 0] / chances.sum(axis=1))
            both = np.column_stack([zeros, amounts - zeros])
            parents, bits = np.nonzero(both)
            shares = own[parents, bits] / chances[parents, bits, None]
            spread = shares[:, :, None] * vectors[parents, None]
            vectors = spread.reshape(len(parents), 4 * side) @ matrices.reshape(-1, side)
            settings, amounts = settings[parents], both[parents, bits]
            steps.append((parents, bits))
        rows, outcomes = np.arange(len(settings)), np.empty((len(axes), len(settings)), np.uint8)
        for q, (parents, bits) in reversed(list(enumerate(steps))):
            outcomes[q], rows = bits[rows], parents[rows]
        parts.append((settings, outcomes, amounts.astype(float)))
    return LocalShots(
        axes, readout, *(np.concatenate(x, axis=-1) for x in zip(*parts, strict=True))
    )
