"""Write the example files beside this script. All of them are simulated."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import qtpipe
from qtpipe.core.chains.examples import random_shots, with_noise
from qtpipe.core.chains.kets import cluster_gates, ket_of_circuit
from qtpipe.core.modes import simulate
from qtpipe.core.modes.states import after_loss, as_density, cat, fock

folder = Path(__file__).parent


def pauli_tallies(
    rho: np.ndarray, qubits: int, shots: int, **design: list[list[float]]
) -> dict[str, dict[str, int]]:
    table = qtpipe.simulate(rho, qtpipe.pauli_design(qubits, **design), shots, seed=1).table
    return {
        "".join(setting): {f"{outcome:0{qubits}b}": int(n) for outcome, n in enumerate(row) if n}
        for setting, row in zip(product("XYZ", repeat=qubits), table, strict=True)
    }


ghz = pauli_tallies(qtpipe.named_state("ghz", 3, noise=0.1), 3, 500)
lines = [f"{s},{outcome},{n}\n" for s, row in ghz.items() for outcome, n in row.items()]
(folder / "ghz.csv").write_text("".join(["setting,outcome,count\n", *lines]))

bell = qtpipe.named_state("bell", noise=0.04)
misread = pauli_tallies(bell, 2, 2000, readout=[[0.98, 0.05], [0.02, 0.95]])
(folder / "bell_readout.json").write_text(json.dumps(misread).replace("}, ", "},\n ") + "\n")

kets = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "A": [1, -1], "R": [1, -1j], "L": [1, 1j]}
pairs = list(product(kets, repeat=2))
analysers = qtpipe.projector_design([np.kron(kets[a], kets[b]) for a, b in pairs])
(clicks,) = qtpipe.simulate(bell, analysers, 20_000, seed=1).table
lines = [f"{a}{b},{n}\n" for (a, b), n in zip(pairs, clicks, strict=True)]
(folder / "photons.csv").write_text("".join(["projector,count\n", *lines]))

lines = ["delay_us,setting,outcome,count\n"]
for delay in range(0, 45, 5):
    coherence = np.exp(-delay / 20 + 0.08j * delay) / 2
    rho = np.array([[0.5, coherence.conjugate()], [coherence, 0.5]])
    table = qtpipe.simulate(rho, qtpipe.pauli_design(1), 1000, seed=delay).table
    lines += [f"{delay},{'XYZ'[s]},{outcome},{n}\n" for (s, outcome), n in np.ndenumerate(table)]
(folder / "decay.csv").write_text("".join(lines))

# A CNOT, followed by a stray turn of 6 degrees about ZZ, and by 3% white noise.
turn = np.diag(np.exp(-0.5j * np.radians(6) * np.array([1, -1, -1, 1])))
channel = qtpipe.choi_matrix(turn @ np.eye(4)[[0, 1, 3, 2]], noise=0.03)
table = qtpipe.simulate(channel, qtpipe.process_design(qtpipe.pauli_design(2)), 2000, seed=1).table
labels = product(*(map("".join, product(x, repeat=2)) for x in ("01+i", "XYZ", "01")))
lines = [f"{','.join(words)},{n}\n" for words, n in zip(labels, table.ravel(), strict=True)]
(folder / "cnot.csv").write_text("".join(["prepared,setting,outcome,count\n", *lines]))

drawn = ["".join(x) for x in np.random.default_rng(1).permutation([*product("XYZ", repeat=5)])[:60]]
w = qtpipe.named_state("w", 5, noise=0.1)
table = qtpipe.simulate(w, qtpipe.pauli_design(5, drawn), 200, seed=1).table
lines = [f"{drawn[s]},{outcome:05b},{n}\n" for (s, outcome), n in np.ndenumerate(table) if n]
(folder / "random_w.csv").write_text("".join(["setting,outcome,count\n", *lines]))

# Eight Bell pairs with 10% white noise. In equal bases their bits agree, or for Y differ.
rng = np.random.default_rng(1)
recipes, bits = rng.integers(3, size=(5000, 16)), rng.integers(2, size=(5000, 16))
tied = (recipes[:, ::2] == recipes[:, 1::2]) & (rng.random((5000, 8)) < 0.9)
bits[:, 1::2] = np.where(tied, bits[:, ::2] ^ (recipes[:, ::2] == 1), bits[:, 1::2])
np.savez_compressed(folder / "pairs.npz", recipes=recipes.astype("i1"), bits=bits.astype("i1"))

# A cluster state of 20 qubits, each of which has X, Y or Z with a chance of 0.8% in all.
cluster = with_noise(ket_of_circuit(20, cluster_gates(20)), 0.008)
shots = random_shots(cluster, 400, 25, np.random.default_rng(1))
rows = np.repeat(np.arange(len(shots.amounts)), shots.amounts.astype(int))
recipes, bits = shots.axes.argmax(axis=2).T[shots.settings[rows]], shots.bits.T[rows]
np.savez_compressed(folder / "chain.npz", recipes=recipes.astype("i1"), bits=bits.astype("i1"))

# A CZ of 200 ns, then turns of 3, -2 and 4 degrees about ZI, IZ and ZZ, and the qubits' decay. They
# start excited 1% and 2% of the time, and are misread 1.5% to 4% of the time.
z = np.array([[1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
gate = np.diag(np.exp(-0.5j * np.radians([3, -2, 4]) @ z) * [1, 1, 1, -1])
decays = []
for t1, t2 in ((100e-6, 80e-6), (60e-6, 70e-6)):
    stays, coherence = np.exp(-200e-9 / t1), np.exp(-200e-9 / t2)
    rest = np.sqrt([0, stays - coherence**2])
    decays.append([np.diag([1, coherence]), np.diag(rest), np.diag([np.sqrt(1 - stays)], 1)])
kraus = np.array([np.kron(a, b) @ gate for a, b in product(*decays)])
thermal = [
    [qtpipe.named_state(letter, noise=2 * share) for letter in "01+i"] for share in (0.01, 0.02)
]
states = np.array([np.kron(a, b) for a, b in product(*thermal)])
measurement = qtpipe.pauli_design(
    2, readout=[[[0.985, 0.03], [0.015, 0.97]], [[0.98, 0.04], [0.02, 0.96]]]
)
lines = ["repeats,prepared,setting,00,01,10,11\n"]
for repeats in range(10):
    if repeats in (0, 1, 3, 9):
        tables = [qtpipe.simulate(x, measurement, 1000, seed=rng).table for x in states]
        labels = product(*(map("".join, product(x, repeat=2)) for x in ("01+i", "XYZ")))
        rows = zip(labels, np.vstack(tables), strict=True)
        lines += [f"{repeats},{a},{b},{','.join(map(str, row))}\n" for (a, b), row in rows]
    states = np.einsum("kab,sbc,kdc->sad", kraus, states, kraus.conj())
(folder / "cz_repeats.csv").write_text("".join(lines))

# An even cat that has lost 2% of its light, and a single photon that has lost 10%. The homodyne
# detector loses a further 15%.
rng = np.random.default_rng(3)
grid = simulate.square_grid(3.5, 21)
parities = simulate.parity_counts(after_loss(as_density(cat(2)), 0.98), grid, 500, rng)
pd.DataFrame(parities).round(2).to_csv(folder / "cat_parity.csv", index=False)
photon, phases = after_loss(as_density(fock(1)), 0.9 * 0.85), np.arange(8) * np.pi / 8
samples = pd.DataFrame(simulate.homodyne_samples(photon, phases, 750, np.random.default_rng(1)))
samples.round({"phase": 4, "quadrature": 3}).to_csv(folder / "photon_homodyne.csv", index=False)
