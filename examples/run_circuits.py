"""Run a designed experiment on a simulated device with noise, and save its counts by name.

    python run_circuits.py FOLDER COUNTS.json

For a real device, put its backend in place of the simulator.
"""

import json
import sys
from pathlib import Path

from qiskit import qasm3, transpile
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

noise = NoiseModel()
noise.add_all_qubit_quantum_error(depolarizing_error(0.025, 2), ["cx", "cz"])
noise.add_all_qubit_readout_error([[0.99, 0.01], [0.02, 0.98]])
backend = AerSimulator(noise_model=noise)

folder, output = map(Path, sys.argv[1:])
planned = json.loads((folder / "manifest.json").read_text())["circuits"]
counts = {}
for number, entry in enumerate(planned):
    circuit = qasm3.load(folder / "circuits" / f"{entry['name']}.qasm")
    # An optimiser would shorten the checks to nothing.
    circuit = transpile(circuit, backend, optimization_level=0)
    # The simulator adds one to its seed for each shot, so the seeds must be far apart.
    job = backend.run(circuit, shots=entry["shots"], seed_simulator=number * 10**7)
    counts[entry["name"]] = job.result().get_counts()
output.write_text(json.dumps(counts))
