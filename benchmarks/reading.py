"""A million rows in each kind of text file: the time and memory that reading takes."""

import json
import tempfile
import time
from collections.abc import Iterator
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np

import qtpipe
from benchmarks import harness

ROWS = 10**6


def write(path: Path, form: str, fractional: bool) -> None:
    rng = np.random.default_rng(1)
    amounts = (rng.random(ROWS) * 1000 if fractional else rng.integers(1000, size=ROWS)).tolist()
    labels = product(map("".join, product("XYZ", repeat=8)), (f"{o:08b}" for o in range(256)))
    rows = ((*label, amount) for label, amount in zip(islice(labels, ROWS), amounts, strict=True))
    with path.open("w") as file:
        if form == "CSV":
            file.write("setting,outcome,count\n")
            file.writelines("{},{},{}\n".format(*row) for row in rows)
        elif form == "CSV of single shots":
            file.write("shot,setting,outcome\n")
            file.writelines(f"{i},{'XYZ'[i % 3]},{n % 2:.0f}\n" for i, n in enumerate(amounts))
        elif form == "JSON records":
            json.dump([{"setting": s, "outcome": o, "count": n} for s, o, n in rows], file)
        else:
            nested: dict[str, dict[str, float]] = {}
            for setting, outcome, count in rows:
                nested.setdefault(setting, {})[outcome] = count
            json.dump(nested, file)


def measure(path: str, form: str | None, fractional: bool) -> dict[str, Any]:
    began = time.perf_counter()
    if form:
        write(Path(path), form, fractional)
    else:
        qtpipe.read_counts(path)
    return {"seconds": time.perf_counter() - began}


def rows() -> Iterator[list[object]]:
    cases = [
        *product(("CSV", "JSON", "JSON records"), (False, True)),
        ("CSV of single shots", False),
    ]
    for form, fractional in cases:
        with tempfile.NamedTemporaryFile() as file:
            # Writing has a process of its own, since a child inherits its parent's peak memory.
            harness.in_process("benchmarks.reading", [file.name, form, fractional], 1, 600)
            found = harness.finished("benchmarks.reading", [file.name, None, False], 1, 600)
        kind = "fractional" if fractional else "whole"
        yield [form, kind, harness.duration(found["seconds"]), found["mb"]]


if __name__ == "__main__":
    harness.serve(
        measure, lambda: harness.publish("reading", ["Form", "Counts", "Time", "Peak MB"], rows())
    )
