"""The circuits as Qiskit's objects."""

import math
from typing import Any

from qtpipe.data.manifest import Manifest
from qtpipe.errors import InputError
from qtpipe.experiments.gates import Pulse, pulses_after, pulses_before, times_applied


def qiskit_circuits(manifest: Manifest, own: Any) -> list[Any]:
    """`own` is the user's circuit: Qiskit's, or the text of OpenQASM 3."""
    try:
        from qiskit import QuantumCircuit, qasm3

        own = qasm3.loads(own) if isinstance(own, str) else own
    except ImportError:
        raise InputError("this needs qtpipe's extra for Qiskit: pip install '.[qiskit]'") from None
    except qasm3.QASM3ImporterError as error:
        raise InputError(f"Qiskit cannot load this OpenQASM ({error})") from None

    def add(circuit: Any, pulses: list[tuple[Pulse, int]]) -> None:
        for pulse, qubit in pulses:
            angles = [pulse.quarters * math.pi / 2] if pulse.quarters else []
            getattr(circuit, pulse.gate)(*angles, qubit)

    # The user's circuit may have classical bits that it never uses.
    steps = [(x.operation, [own.find_bit(q).index for q in x.qubits]) for x in own.data]
    found, bits = [], manifest.bits
    for planned in manifest.circuits:
        metadata = {"name": planned.name, "shots": planned.shots}
        circuit = QuantumCircuit(manifest.qubits, len(bits), name=planned.name, metadata=metadata)
        add(circuit, pulses_before(planned, bits))
        circuit.barrier()
        for _ in range(times_applied(planned)):
            for step in steps:
                circuit.append(*step)
            circuit.barrier()
        add(circuit, pulses_after(planned, bits))
        circuit.measure(bits, range(len(bits)))
        found.append(circuit)
    return found
