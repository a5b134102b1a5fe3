"""The family of states that is fitted, and the moves within it.

A model is a locally purified matrix product state, each of whose qubits then passes through a
channel of its own, mixed with white noise. Those hold the commonest errors in 12 numbers a qubit,
and one more. In the tensors they would take 12 D^2, whose scatter would make the fit too mixed.
"""

from typing import NamedTuple, Self

import numpy as np

from qtpipe.core.chains.transfers import gradient_in_sites, normalised, transfers_of, with_white
from qtpipe.core.numerics.linalg import Array, dagger, decompose, nearest_unitary
from qtpipe.core.numerics.paulis import PAULIS

_NO_WHITE = 1e-7


class Model(NamedTuple):
    tensors: Array  # [q, left, qubit, noise, right], padded as in transfers.py
    channels: Array  # [q, qubit out, Kraus operator, qubit in]
    white: Array = np.zeros(1, complex)  # the root of `odds`. No gradient moves it from zero.

    @property
    def odds(self) -> float:
        """Of white noise against the rest."""
        return float(abs(self.white[0]) ** 2)

    def with_odds(self, odds: float) -> Self:
        return self._replace(white=np.full(1, np.sqrt(odds), complex))

    @property
    def bond(self) -> int:
        return int(self.tensors.shape[1])

    @property
    def noise(self) -> int:
        return int(self.tensors.shape[3])

    @property
    def sites(self) -> Array:
        """The tensors with the channels applied, which multiplies the noise dimension by 4."""
        n, bond = self.tensors.shape[:2]
        acted = self.channels.reshape(n, 1, 8, 2) @ self.tensors.reshape(n, bond, 2, -1)
        return acted.reshape(n, bond, 2, -1, bond)

    @property
    def transfers(self) -> Array:
        """Of the whole state, with its white noise."""
        rest = normalised(transfers_of(self.sites))
        return with_white(rest, self.odds / (1 + self.odds)) if self.odds else rest

    def gradient(self, in_transfers: Array, in_log_odds: float) -> "Model":
        n, bond = self.tensors.shape[:2]
        outer = gradient_in_sites(self.sites, in_transfers).reshape(n, bond, 8, -1)
        tensors = dagger(self.channels.reshape(n, 1, 8, 2)) @ outer
        channels = (outer @ dagger(self.tensors.reshape(n, bond, 2, -1))).sum(axis=1)
        white = 2 * in_log_odds * self.white / (self.odds or 1)
        return Model(
            tensors.reshape(self.tensors.shape), channels.reshape(self.channels.shape), white
        )

    def flat(self) -> Array:
        return np.concatenate([x.ravel() for x in self]).view(float)

    def at(self, flat: Array) -> Self:
        """The model of this shape whose `flat` that is."""
        parts = np.split(flat.view(complex), [self.tensors.size, -1])
        return type(self)(*(x.reshape(own.shape) for x, own in zip(parts, self, strict=True)))


def depolarising(qubits: int, error: float) -> Array:
    """Channels that apply X, Y or Z with this chance in all."""
    kraus = np.sqrt([1 - error, *[error / 3] * 3])[:, None, None] * PAULIS
    return np.tile(kraus.swapaxes(0, 1), (qubits, 1, 1, 1))


def gaussian(rng: np.random.Generator, *shape: int) -> Array:
    return np.asarray(rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2))


def random_model(qubits: int, bond: int, rng: np.random.Generator) -> Model:
    """A start. Its strong noise smooths the likelihood, which then has few local maxima."""
    return Model(gaussian(rng, qubits, bond, 2, 1, bond), depolarising(qubits, 0.2))


def enlarged(model: Model, bond: int, noise: int, size: float, rng: np.random.Generator) -> Model:
    """With new entries of about this `size` in all. At zero, no gradient would move them."""
    old, *rest = canonical(model)
    tensors = gaussian(rng, len(old), bond, 2, noise, bond)
    tensors[:, model.bond :] /= np.sqrt(2 * noise * bond)
    tensors[:, : model.bond] *= size / np.sqrt(2 * noise * bond)
    tensors[:, : model.bond, :, : model.noise, : model.bond] = old
    return Model(tensors, *rest)


def canonical(model: Model) -> Model:
    """The same state, with channels that keep the trace, and tensors that are isometries from
    their left bond. Each bond then holds the Schmidt weights on its left."""
    n, bond = model.tensors.shape[:2]
    channels, filters = np.linalg.qr(model.channels.reshape(n, 8, 2))
    tensors = (filters[:, None] @ model.tensors.reshape(n, bond, 2, -1)).reshape(n, -1, bond)
    carried = np.eye(1, bond).T @ np.eye(1, bond)
    for q in reversed(range(n)):
        isometry, rest = np.linalg.qr((tensors[q] @ carried).reshape(bond, -1).T)
        tensors[q], carried = isometry.T.reshape(-1, bond), rest.T / np.linalg.norm(rest)
    return Model(tensors.reshape(model.tensors.shape), channels.reshape(n, 2, 4, 2), model.white)


def with_less_noise(model: Model, share: float) -> Model:
    """White noise keeps this share, as do all but the likeliest Kraus operator and noise index."""

    def scaled(array: Array) -> Array:
        columns = array.swapaxes(-1, -2)
        flat = columns.reshape(len(array), -1, columns.shape[-1])
        likeliest = decompose(dagger(flat) @ flat)[1][..., :1]
        main = flat @ likeliest @ dagger(likeliest)
        return (main + np.sqrt(share) * (flat - main)).reshape(columns.shape).swapaxes(-1, -2)

    tensors, channels, white = canonical(model)
    return Model(scaled(tensors), scaled(channels), np.sqrt(share) * white)


def with_fresh_noise(model: Model, error: float) -> Model:
    """Each channel keeps the rotation of its likeliest Kraus operator, then only depolarises."""
    tensors, channels, white = canonical(model)
    flat = channels.swapaxes(2, 3).reshape(-1, 4, 4)
    likeliest = (flat @ decompose(dagger(flat) @ flat)[1][..., :1]).reshape(-1, 2, 2)
    fresh = depolarising(len(tensors), error) @ nearest_unitary(likeliest)[:, None]
    return Model(tensors, fresh, white)


def stored_sites(model: Model) -> list[Array]:
    """Its sites with trace 1, no padding at the ends, and no more noise indices than they use."""
    sites, found = list(canonical(model).sites), []
    sites[0], sites[-1] = sites[0][:1], sites[-1][..., :1]
    if model.odds > _NO_WHITE:
        sites = _beside_white(sites, model.odds / (1 + model.odds))
    for site in sites:
        columns = site.swapaxes(2, 3)
        left, values, _ = np.linalg.svd(columns.reshape(-1, site.shape[2]), False)
        used = (left * values)[:, values > 1e-8 * values[0]]
        found.append(used.reshape(*columns.shape[:3], -1).swapaxes(2, 3))
    return found


def _beside_white(sites: list[Array], share: float) -> list[Array]:
    """White noise is a branch with one more index on each bond, and two more of noise."""
    found = []
    for q, site in enumerate(sites):
        wider = np.pad(site, ((0, int(q > 0)), (0, 0), (0, 2), (0, int(q < len(sites) - 1))))
        wider *= np.sqrt(1 - share) if q == 0 else 1
        wider[-1, :, -2:, -1] = np.sqrt((share if q == 0 else 1) / 2) * np.eye(2)
        found.append(wider)
    return found
