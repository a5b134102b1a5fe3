"""The circuits as OpenQASM 3 or 2."""

from itertools import count

from qtpipe.data.manifest import PlannedCircuit
from qtpipe.data.readers.circuits.library import INCLUDES
from qtpipe.experiments.gates import Pulse, pulses_after, pulses_before, times_applied
from qtpipe.experiments.request import DesignRequest
from qtpipe.experiments.translation import placeholder, translated

_ANGLES = {0: "", 1: "(pi/2)", -1: "(-pi/2)"}


class Writer:
    """`head` and `body` together are the user's circuit alone."""

    def __init__(self, request: DesignRequest, version: int) -> None:
        program, self._bits, self._version = request.program, request.bits, version
        own = translated(program, version) if program else placeholder(request.qubits, version)
        self._qubits, self.body = own.qubits, own.body
        self._register = next(x for n in count() if (x := f"c{n or ''}") not in own.names)
        self.head = f'OPENQASM {version}.0;\ninclude "{INCLUDES[version]}";\n{own.declarations}'
        fenced = sorted({*self._bits, *(program.active if program else ())})
        barrier = f"barrier {', '.join(own.qubits[x] for x in fenced)};\n"
        # A compiler would cancel a gate's repeats. A state gets no barrier, as Cirq loads none.
        self._barrier = barrier if request.process else ""

    def text_of(self, circuit: PlannedCircuit) -> str:
        name, size = self._register, len(self._bits)
        operands = [self._qubits[x] for x in self._bits]
        if self._version == 2:
            register = f"creg {name}[{size}];\n"
            measuring = [f"measure {x} -> {name}[{bit}];\n" for bit, x in enumerate(operands)]
        else:
            register = f"bit[{size}] {name};\n"
            measuring = [f"{name}[{bit}] = measure {x};\n" for bit, x in enumerate(operands)]
        before, after = (self._lines(x(circuit, self._bits)) for x in (pulses_before, pulses_after))
        middle = self._barrier.join([before, *[self.body] * times_applied(circuit), after])
        return "".join([self.head, register, middle, *measuring])

    def _lines(self, pulses: list[tuple[Pulse, int]]) -> str:
        return "".join(f"{x.gate}{_ANGLES[x.quarters]} {self._qubits[q]};\n" for x, q in pulses)
