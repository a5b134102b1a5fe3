"""What is asked about a chain, from names, files and text."""

from typing import Any

from qtpipe.data.account import NamedCircuit
from qtpipe.data.dataset import Data, account_in
from qtpipe.data.readers.chains import open_chain_target
from qtpipe.data.readers.observables import named_pauli_sums
from qtpipe.errors import InputError
from qtpipe.subjects.chain.reported import Asked


def open_asked(request: Any, data: Data, numbers: list[int]) -> Asked:
    """`numbers` are the file's for the qubits."""
    purpose, target = account_in(data).purpose, request.target
    is_designed = purpose and target is not None and purpose.options.get("target") is target
    if request.chain_order and is_designed and not isinstance(target, NamedCircuit):
        raise InputError(
            "the manifest's target has the qubits in the manifest's order; with --chain-order, "
            "give a --target in the new one"
        )
    blocks = [[*map(int, text.split(","))] for text in request.blocks or []]
    if unknown := {q for block in blocks for q in block} - {*numbers}:
        raise InputError(
            f"--block: there is no qubit {min(unknown)} among the {len(numbers)} of the chain, "
            f"which run from {numbers[0]} to {numbers[-1]}"
        )
    return Asked(
        None if request.target is None else open_chain_target(request.target, numbers),
        named_pauli_sums(request.observables or [], numbers),
        [[*map(numbers.index, block)] for block in blocks],
    )
