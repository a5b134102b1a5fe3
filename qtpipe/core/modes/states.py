"""The usual states of a mode, by formula and by name. Each has as many levels as it needs."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import InputError, choose, quoted, whole_number

_MOST_LEVELS = 1000
_NEGLIGIBLE = 1e-12  # the weight of the levels that are left off
_NUMBERS = np.arange(_MOST_LEVELS)
# Every start of the workflow checks the names of states, so this module does without SciPy.
_LOG_FACTORIALS = np.log(np.maximum(_NUMBERS, 1)).cumsum()


def _binomials(n: Array | int, k: Array | int) -> Array:
    return np.exp(_LOG_FACTORIALS[n] - _LOG_FACTORIALS[k] - _LOG_FACTORIALS[n - k])


def _trimmed(ket: Array) -> Array:
    weights = np.abs(ket) ** 2
    if not weights.sum() > 0:
        raise InputError("the terms of this state cancel")
    tail = np.cumsum(weights[::-1])[::-1] / weights.sum()
    if tail[-50] > _NEGLIGIBLE:
        raise InputError(f"this state needs more than {_MOST_LEVELS:,} levels")
    kept = ket[: max(2, np.count_nonzero(tail > _NEGLIGIBLE))]
    return kept.astype(complex) / np.linalg.norm(kept)


def _amplitudes(alpha: complex) -> Array:
    logarithms = _NUMBERS * np.log(max(abs(alpha), 1e-300)) - _LOG_FACTORIALS / 2
    return np.exp(logarithms - logarithms.max() + 1j * np.angle(alpha) * _NUMBERS)


def fock(photons: float) -> Array:
    return _trimmed(np.eye(1, _MOST_LEVELS, whole_number(photons, "the photon number", 0, 900))[0])


def coherent(alpha: complex) -> Array:
    return _trimmed(_amplitudes(alpha))


def cat(alpha: complex, photons: float = 0, legs: float = 2) -> Array:
    """Coherent states around a circle, added so that the photon number is `photons` mod `legs`."""
    number = whole_number(legs, "the number of legs", 2, 16)
    remainder = whole_number(photons, "the photon number modulo the legs", 0, number - 1)
    return _trimmed(_amplitudes(alpha) * (_NUMBERS % number == remainder))


def squeezed(size: float, angle: float = 0.0) -> Array:
    """The vacuum with the variance exp(-2 size) / 2 along the quadrature at this phase."""
    pairs, ket = _NUMBERS[: _MOST_LEVELS // 2], np.zeros(_MOST_LEVELS, complex)
    factors = np.sqrt(_binomials(2 * pairs, pairs)) / 2.0**pairs
    ket[::2] = factors * (-np.exp(2j * angle) * np.tanh(size)) ** pairs
    return _trimmed(ket)


def binomial(word: str, order: float = 1, spacing: float = 1) -> Array:
    """A state of the binomial code with N = `order` and S = `spacing`. Its 1 is |2> by default."""
    top = whole_number(order, "N", 1, 20) + 1
    step, terms = whole_number(spacing, "S", 0, 20) + 1, np.arange(top + 1)
    ket = np.zeros(_MOST_LEVELS, complex)
    ket[terms * step] = np.sqrt(_binomials(top, terms)) * np.array(_WORDS[word])[terms % 2]
    return _trimmed(ket)


def thermal(mean: float) -> Array:
    if mean < 0:
        raise InputError("a mean photon number cannot be negative")
    return np.diag(_trimmed((mean / (1 + mean)) ** (_NUMBERS / 2)) ** 2)


def after_loss(rho: Array, transmission: float) -> Array:
    """The density matrix behind a beam splitter that passes this share of the light."""
    numbers, found = np.arange(len(rho)), np.zeros_like(rho)
    for lost in range(len(rho)):
        kept = numbers[: len(rho) - lost]
        factors = np.sqrt(
            _binomials(kept + lost, lost) * transmission**kept * (1 - transmission) ** lost
        )
        found[: len(kept), : len(kept)] += np.outer(factors, factors) * rho[lost:, lost:]
    return found


def as_density(state: Array) -> Array:
    return np.outer(state, state.conj()) if state.ndim == 1 else state


def on_levels(state: Array, levels: int) -> Array:
    """A ket or a matrix, cut or padded to so many levels. What is cut is not made up for."""
    kept = state[(slice(levels),) * state.ndim]
    return np.pad(kept, (0, levels - len(kept)))


_WORDS = {"0": (1, 0), "1": (0, 1), "+": (1, 1), "-": (1, -1), "+i": (1, 1j), "-i": (1, -1j)}


def _complex(text: str) -> complex:
    """Such as 1.5, 1-0.5i, or 2@90 for a size and an angle in degrees."""
    size, _, degrees = text.partition("@")
    value = complex(re.sub("i$", "j", size)) * np.exp(1j * np.radians(_real(degrees or "0")))
    if not abs(value) < 1e3:
        raise ValueError
    return complex(value)


def _real(text: str) -> float:
    if not abs(float(text)) < 1e3:
        raise ValueError
    return float(text)


def _squeezed(text: str) -> Array:
    size, _, degrees = text.partition("@")
    in_nepers = _real(size.removesuffix("db")) * (np.log(10) / 20 if "db" in size else 1)
    return squeezed(in_nepers, np.radians(_real(degrees or "0")))


def _cat(alpha: str, photons: str = "0", legs: str = "2") -> Array:
    remainder = {"even": "0", "+": "0", "odd": "1", "-": "1"}.get(photons, photons)
    return cat(_complex(alpha), _real(remainder), _real(legs))


_BY_NAME: dict[str, tuple[Callable[..., Array], str]] = {
    "vacuum": (partial(fock, 0), "vacuum"),
    "fock": (lambda n: fock(_real(n)), "fock:1"),
    "coherent": (lambda alpha: coherent(_complex(alpha)), "coherent:1+0.5i"),
    "squeezed": (_squeezed, "squeezed:0.5 or squeezed:6dB@90"),
    "cat": (_cat, "cat:2, cat:2,odd or cat:2,0,4"),
    "binomial": (lambda word, *x: binomial(word, *map(_real, x)), "binomial:0 or binomial:+,2,2"),
    "thermal": (lambda mean: thermal(_real(mean)), "thermal:0.5"),
}
EXAMPLES = "; ".join(example for _, example in _BY_NAME.values())


def mode_state(name: str) -> Array:
    """The ket, or for a thermal state the matrix, with a name such as cat:2 or cat(2)."""
    kind, *arguments = re.split("[:(,]", name.lower().replace(" ", "").removesuffix(")"))
    make, example = _BY_NAME[choose(kind, _BY_NAME, "state")]
    try:
        return make(*arguments)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{quoted(name)} is no state; write it as in {example}") from None
