"""The time that is forecast for a report, beside the time that it takes."""

import time
from collections.abc import Iterator

import qtpipe
from benchmarks import harness
from qtpipe.core.designs.families import named_design
from qtpipe.core.estimators.forecast import on_the_clock
from qtpipe.options import checked_options
from qtpipe.reporting import plan_for

# qubits, design, shots, method, resamples. "qft" is the tomography of that gate.
CASES = [
    (3, "pauli", 1000, "ML", 10_000),
    (5, "pauli", 1000, "ML", None),
    (4, "pauli", 1000, "all", 30),
    (4, "photon", 100_000, "ML", None),
    (5, "random100", 1000, "ML", None),
    (6, "random80", 1000, "ML", 0),
    (6, "tetra", 100_000, "ML", None),
    (6, "local1000", 150, "PLS", 0),
    (7, "pauli", 1000, "ML", 30),
    (7, "pauli", 1000, "GLS,TGLS,TLS", 0),
    (7, "pauli", 1000, "cvML,rankML", 0),
    (6, "pauli", 1000, "uML", 0),
    (8, "pauli200", 15_000, "ML", 0),
    (7, "pauli30", 100_000, "ML", 0),
    (8, "local500", 150, "ML", 0),
    (9, "pauli", 1000, "ML", None),
    (9, "pauli100", 150, "ML", 30),
    (10, "local500", 150, "ML", None),
    (11, "pauli20", 150, "ML", None),
    (3, "qft", 1000, "ML", None),
]


def rows() -> Iterator[list[object]]:
    for qubits, name, shots, method, resamples in CASES:
        if name == "qft":
            target, design = name, qtpipe.process_design(qtpipe.pauli_design(qubits))
            counts = qtpipe.simulate(
                qtpipe.choi_matrix(name, qubits, noise=0.1), design, shots, seed=1
            )
        else:
            target, rho = "ghz", qtpipe.named_state("ghz", qubits, noise=0.1)
            counts = qtpipe.simulate(rho, named_design(name, qubits, 1), shots, seed=1)
        options = checked_options({"methods": method, "bootstrap": resamples})
        forecast = on_the_clock(plan_for(counts, options).seconds())
        began = time.perf_counter()
        qtpipe.analyse(counts, method, target=target, bootstrap=resamples)
        seconds = time.perf_counter() - began
        times = map(harness.duration, (forecast, seconds))
        yield [qubits, name, shots, method, resamples, *times, f"{seconds / forecast:.2g}"]


if __name__ == "__main__":
    header = ["Qubits", "Design", "Shots", "Method", "Resamples", "Forecast", "Time", "Ratio"]
    harness.publish("forecasts", header, rows())
