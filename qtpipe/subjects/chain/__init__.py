"""A line of qubits whose state is fitted as a matrix product state, with `core/chains/`.

Start at `subject.py`, and then `plan.py`.
"""
