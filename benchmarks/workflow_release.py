"""The default study of an earlier commit, and then of this checkout: their times and results.

python -m benchmarks.workflow_release COMMIT FOLDER
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import harness
from benchmarks.workflow import jobs_of, publish_use, run_snakemake
from qtpipe.data.storage import hdf5
from qtpipe.study.stages.result_tables import CELL_COLUMNS

_CORES = ["--cores", "16"]


def files_in(folder: Path, *patterns: str) -> list[str]:
    found = (path for pattern in patterns for path in folder.glob(pattern) if path.is_file())
    return sorted(str(path.relative_to(folder)) for path in found)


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
    assert old_risks.index.isin(new_risks.index).all()
    change = (new_risks["mean"] / old_risks["mean"] - 1).abs()
    print(
        "Every path is still made, and all counts are identical. Largest relative changes of risk:"
    )
    print(change.groupby("estimator").max().to_string())


def main(commit: str, folder: Path) -> None:
    code, then, now = folder / "code", folder / "then", folder / "now"
    folder.mkdir(parents=True)  # a folder that exists might hold cached results
    harness.check_out(commit, code)
    header = ["Run", "Jobs", "Time", "Speed-up", "Idle rerun", "Speed-up"]
    places = (then, _CORES, code), (now, _CORES, Path())
    runs = [run_snakemake(*place) for place in places]
    reruns = [min(run_snakemake(*place)[1] for _ in range(3)) for place in places]
    rows = [
        [
            name,
            f"{output.count('Finished job'):,}",
            *(f"{seconds:.0f} s", f"{runs[0][1] / seconds:.2f}×"),
            *(f"{idle:.1f} s", f"{reruns[0] / idle:.2f}×"),
        ]
        for name, (output, seconds), idle in zip((commit, "Now"), runs, reruns, strict=True)
    ]
    harness.publish("workflow_release", header, rows)
    publish_use("workflow", jobs_of(now, runs[1][0]))
    compare(then, now)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]).resolve())
