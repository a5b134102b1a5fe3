"""The time and memory of every pair of a wide register, from a file to a folder of results."""

import contextlib
import io
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import harness
from qtpipe.cli.main import main as command

QUBITS, SHOTS = 100, 100_000
CASES = {
    "Two observables": ["--observable", "Z0 Z1", "--observable", "X3 X50 + Y3 Y50"],
    "All 4,950 pairs": ["--marginals", "2", "--bootstrap", "0", "--out", "pairs"],
}


def measure(name: str, kind: str) -> dict[str, Any]:
    rng = np.random.default_rng(1)
    recipes, bits = (rng.integers(x, size=(SHOTS, QUBITS), dtype=np.uint8) for x in (3, 2))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        np.savez("shots.npz", recipes=recipes, bits=bits)
        texts = (
            (x + ord(first)).view(f"S{QUBITS}")[:, 0] for x, first in ((recipes, "X"), (bits, "0"))
        )
        rows = map(b",".join, zip(*texts, strict=True))
        Path("shots.csv").write_bytes(b"\n".join([b"setting,outcome", *rows]))
        began = time.perf_counter()
        with contextlib.redirect_stdout(io.StringIO()):
            assert command(["estimate", f"shots.{kind}", *CASES[name]]) == 0
        return {"seconds": time.perf_counter() - began}


def main() -> None:
    def row(name: str, kind: str) -> list[str]:
        found = harness.finished("benchmarks.marginals", [name, kind], 2, 600)
        return [name, kind, harness.duration(found["seconds"]), f"{found['mb']:,}"]

    rows = (row(name, kind) for name in CASES for kind in ("npz", "csv"))
    harness.publish("marginals", ["Work", "File", "Time", "Peak MB"], rows)


if __name__ == "__main__":
    harness.serve(measure, main)
