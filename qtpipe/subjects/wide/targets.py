"""A wide register's observables, from their text. It has no target."""

from qtpipe.data.readers.observables import named_pauli_sums as open_observables

__all__ = ["open_observables"]
