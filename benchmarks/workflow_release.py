"""The default study of an earlier commit, then the same targets here: their times and results.

python -m benchmarks.workflow_release COMMIT FOLDER
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import harness
from benchmarks.workflow import run_snakemake
from qtpipe.stages.result_tables import CELL_COLUMNS
from qtpipe.storage import hdf5

_CORES = ["--cores", "16"]


def files_in(folder: Path, *patterns: str) -> list[str]:
    found = (path for pattern in patterns for path in folder.glob(pattern) if path.is_file())
    return sorted(str(path.relative_to(folder)) for path in found)


def timings(code: Path, then: Path, now: Path) -> Iterator[list[str]]:
    def row(name: str, output: str, seconds: float) -> list[str]:
        return [name, f"{output.count('Finished job'):,}", f"{seconds / 60:.1f} min"]

    output, before = run_snakemake(then, _CORES, code)
    yield [*row("The earlier commit", output, before), ""]
    targets = files_in(then, "results/*", "results/figures/**/*")
    output, after = run_snakemake(now, [*targets, *_CORES])
    yield [*row("This checkout, the same targets", output, after), f"{before / after:.2f}×"]
    rest, more = run_snakemake(now, _CORES)
    whole = row("With its further default targets", output + rest, after + more)
    yield [*whole, f"{before / (after + more):.2f}×"]


def compare(then: Path, now: Path) -> None:
    lost = set(files_in(then, "results/**/*")) - set(files_in(now, "results/**/*"))
    assert not lost, f"no longer made: {sorted(lost)}"
    for name in files_in(then, "results/cells/*/counts.h5"):
        old, new = (hdf5.read(folder / name, "counts")["batches"] for folder in (then, now))
        assert np.array_equal(old, new), f"{name} differs"
    old_risks, new_risks = (
        pd.read_csv(folder / "results/risks.csv", index_col=[*CELL_COLUMNS, "loss"])
        for folder in (then, now)
    )
    assert old_risks.index.equals(new_risks.index)
    change = (new_risks["mean"] / old_risks["mean"] - 1).abs()
    print(
        "Every path is still made, and all counts are identical. Largest relative changes of risk:"
    )
    print(change.groupby("estimator").max().to_string())


def main(commit: str, folder: Path) -> None:
    code, then, now = folder / "code", folder / "then", folder / "now"
    folder.mkdir(parents=True)  # a folder that exists might hold cached results
    harness.check_out(commit, code)
    header = ["Run", "Jobs", "Time", "Speed-up"]
    harness.publish("workflow_release", header, timings(code, then, now))
    compare(then, now)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]).resolve())
