"""A dense simulator for designed experiments, which goes by the manifest and parses no circuit."""

from functools import reduce

import numpy as np

HALF = np.sqrt(0.5)
KETS = {"0": [1, 0], "1": [0, 1], "+": [HALF, HALF], "-": [HALF, -HALF]}
KETS |= {"i": [HALF, 1j * HALF], "j": [HALF, -1j * HALF]}
BASES = {
    x: np.array([KETS[a], KETS[b]]) for x, (a, b) in zip("ZXY", ["01", "+-", "ij"], strict=True)
}
BASIS_OF = dict(zip("01+-ij", "ZZXXYY", strict=True))


def run(manifest, state=None, kraus=None, flips=(0, 0), seed=0, letters=str):
    """Counts by name, with qubit 0 first. `state` may be a function of the round.

    `flips` are P(1|0) and P(0|1), and `letters` turns a setting into what is really measured.
    """
    rng, counts, size = np.random.default_rng(seed), {}, len(manifest["bits"])
    up, down = flips
    confusion = reduce(np.kron, [np.array([[1 - up, down], [up, 1 - down]])] * size)
    for circuit in manifest["circuits"]:
        if prepared := circuit.get("prepared"):
            ket = reduce(np.kron, [np.array(KETS[x]) for x in prepared])
            rho = np.outer(ket, ket.conj())
            for _ in range(circuit.get("repeats", 0)):
                rho = sum(x @ rho @ x.conj().T for x in kraus)
        else:
            rho = state(circuit["round"]) if callable(state) else state
        setting = letters(circuit.get("setting") or "".join(BASIS_OF[x] for x in prepared))
        basis = reduce(np.kron, [BASES[x] for x in setting])
        chances = confusion @ ((basis.conj() @ rho) * basis).sum(axis=1).real.clip(0)
        drawn = rng.multinomial(circuit["shots"], chances / chances.sum())
        counts[circuit["name"]] = {f"{x:0{size}b}": int(n) for x, n in enumerate(drawn) if n}
    return counts


def rewired(counts, manifest, change):
    """`change(bits, setting)` gives the bits that are reported."""
    found = {}
    for circuit in manifest["circuits"]:
        setting = circuit.get("setting") or "".join(BASIS_OF[x] for x in circuit["prepared"])
        own = counts[circuit["name"]]
        found[circuit["name"]] = {change(bits, setting): n for bits, n in own.items()}
    return found
