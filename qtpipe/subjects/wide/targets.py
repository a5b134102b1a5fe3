"""A wide register's observables, from their text. It has no target."""

from typing import Any

from qtpipe.data.readers.observables import pauli_terms
from qtpipe.errors import display_name, located
from qtpipe.subjects.wide.observables import PauliSum


def open_observables(given: list[Any], qubits: list[int]) -> list[tuple[str, PauliSum]]:
    found = []
    for number, text in enumerate(given, 1):
        name = display_name(text) if isinstance(text, str) else f"number {number}"
        with located(f"observable {name}"):
            found.append((name, pauli_terms(text if isinstance(text, str) else "", qubits)))
    return found
