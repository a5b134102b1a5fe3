"""A study from nothing: its time, its start-up share, and each rule's use against its request.

python -m benchmarks.workflow FOLDER          the default study
python -m benchmarks.workflow FOLDER large    a few cells of config/large.yaml, scaled up
"""

import re
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import yaml

from benchmarks import harness
from qtpipe.study.stages.cells import Cell

_JOB = re.compile(r"rule (\w+):\n(?:    .*\n)*?    log: (.*)\n(?:    .*\n)*?    resources: (.*)")
_SAMPLED_RUNS = 2


def run_snakemake(folder: Path, arguments: list[str], code: Path = Path()) -> tuple[str, float]:
    """The output and the time of the Snakefile in `code`, with the qtpipe beside it."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "snakemake", *arguments, "--directory", str(folder)]
    output = subprocess.check_output(command, stderr=subprocess.STDOUT, text=True, cwd=code)
    return output, time.perf_counter() - began


def jobs_of(folder: Path, output: str) -> pd.DataFrame:
    rows: list[dict[str, object]] = []
    for rule, log, resources in _JOB.findall(output):
        numbers = re.findall(r"(\w+)=([\d.]+)", resources + " " + (folder / log).read_text())
        rows.append({"rule": rule, "log": log} | {name: float(value) for name, value in numbers})
    return pd.DataFrame(rows)


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 2**20


def publish_use(name: str, jobs: pd.DataFrame) -> None:
    rows = [
        [
            rule,
            len(part),
            f"{part.cpu.sum():.0f}",
            f"{part.mb.max():.0f}",
            f"{(part.mb / part.mem_mb).max():.0%}",
            f"{(part.cpu / 60 / part.runtime).max():.0%}",
        ]
        for rule, part in jobs.groupby("rule")
    ]
    header = ["Rule", "Jobs", "CPU seconds", "Peak MB", "Of memory asked", "Of time asked"]
    harness.publish(name, header, rows)


def default_study(folder: Path) -> None:
    output, seconds = run_snakemake(folder, ["--cores", "16"])
    jobs = jobs_of(folder, output)
    publish_use("workflow", jobs)
    _, idle = run_snakemake(folder, ["--cores", "16"])
    print(
        f"{len(jobs)} jobs in {seconds / 60:.1f} minutes. Start-up is {jobs.startup.sum():.0f} of "
        f"their {jobs.cpu.sum():.0f} CPU seconds. {megabytes(folder / 'results'):.0f} MB of "
        f"results. A rerun with nothing to do: {idle:.1f} s."
    )


def large_study(folder: Path) -> None:
    """Cells at a low and a high rank stand for the others; all but Fisher grows with the runs."""
    preset = yaml.safe_load(Path("config/large.yaml").read_text())
    cells = [
        Cell(qubits, rank, design, 1000)
        for qubits in preset["qubits"]
        for design in preset["designs"]
        for rank in (2**qubits // 8, 2**qubits)
    ]
    names = [*preset["estimators"], "Fisher"]
    targets = [f"results/cells/{cell.name}/losses/{name}.h5" for cell in cells for name in names]
    options = ["--configfile", "config/large.yaml", "--config", f"runs={_SAMPLED_RUNS}"]
    jobs = jobs_of(folder, run_snakemake(folder, [*targets, *options, "--cores", "2"])[0])
    publish_use("workflow_large", jobs)
    runs = yaml.safe_load(Path("config/config.yaml").read_text())["runs"] / _SAMPLED_RUNS
    hours = disk = 0.0
    for cell in cells:
        own = jobs[jobs.log.str.contains(cell.name)]
        growing = (own.cpu - own.startup)[own.rule != "predict_risk"].sum()
        stands_for = 2**cell.qubits * len(preset["shots"]) / 2
        hours += stands_for * (own.cpu.sum() + growing * (runs - 1)) / 3600
        files = folder / "results" / "cells" / cell.name
        disk += stands_for * (megabytes(files) + megabytes(files / "estimates") * (runs - 1))
    print(f"config/large.yaml: about {hours:.0f} core-hours and {disk / 1024:.0f} GB.")


if __name__ == "__main__":
    (large_study if sys.argv[2:] == ["large"] else default_study)(Path(sys.argv[1]))
