"""ML by Adam on a factor of the state, in JAX: our own implementation of a common recipe."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from qtpipe.core.numerics.linalg import Array

_STEPS_PER_ROUND, _ROUNDS, _LEAST_GAIN = 100, 200, 0.01


def prepare(kets: Array, counts: Array) -> Callable[[], Array]:
    """The fit, already compiled. It stops when 100 steps gain under 0.01 in log-likelihood."""
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
    import jax

    jax.config.update("jax_enable_x64", True)
    jnp, d = jax.numpy, kets.shape[-1]
    bras, seen = jnp.array(kets[counts > 0].conj()), jnp.array(counts[counts > 0], float)

    def loss(parts: Any) -> Any:
        amplitudes = bras @ (parts[0] + 1j * parts[1])
        weights = (amplitudes.real**2 + amplitudes.imag**2).sum(axis=1)
        return -seen @ jnp.log(weights / (parts**2).sum())

    def step(state: Any, _: None) -> tuple[Any, Any]:
        parts, mean, square, t = state
        value, slope = jax.value_and_grad(loss)(parts)
        mean, square = 0.9 * mean + 0.1 * slope, 0.999 * square + 0.001 * slope**2
        direction = mean / (1 - 0.9**t) / (jnp.sqrt(square / (1 - 0.999**t)) + 1e-8)
        return (parts - 0.1 * 0.998**t * direction, mean, square, t + 1), value

    advance = jax.jit(lambda state: jax.lax.scan(step, state, length=_STEPS_PER_ROUND))
    parts = jnp.array(np.random.default_rng(1).standard_normal((2, d, d)))
    start = parts, 0 * parts, 0 * parts, jnp.array(1.0, float)
    advance(start)

    def run() -> Array:
        state = start
        for _ in range(_ROUNDS):
            state, values = advance(state)
            if abs(values[0] - values[-1]) < _LEAST_GAIN:
                break
        factor = np.array(state[0][0] + 1j * state[0][1])
        return factor @ factor.conj().T / np.vdot(factor, factor).real

    return run
