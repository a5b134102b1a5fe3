"""Running a case in a process of its own, so that its threads and peak memory are its own."""

import json
import os
import platform
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import NDArray

import qtpipe

# This module, release.py and few_settings.py also run against earlier commits, so they use only
# public names.
Array = NDArray[Any]
OUTPUT = Path("results/benchmarks")
T = TypeVar("T")


def make_state(name: str, qubits: int) -> Array:
    if name == "noisy GHZ":
        return qtpipe.named_state("ghz", qubits, noise=0.05)
    return qtpipe.random_state(qubits, {"pure": 1, "rank 2": 2, "full rank": 2**qubits}[name], 1)


def timed(work: Callable[[], T], budget: float = 1.0) -> tuple[T, float]:
    """The result and the median time of as many repeats as fit in `budget` seconds."""
    times: list[float] = []
    while sum(times) < budget:
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return result, sorted(times)[(len(times) - 1) // 2]


def in_process(
    module: str, case: Any, threads: int, timeout: float, folder: Path | None = None
) -> dict[str, Any] | None:
    """What `module` answers for `case` through `serve`, or None if it ran out of time."""
    names = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS")
    environment = os.environ | dict.fromkeys(names, str(threads))
    command = [sys.executable, "-m", module, json.dumps(case)]
    try:
        output = subprocess.check_output(
            command, env=environment, timeout=timeout, cwd=folder, text=True
        )
    except subprocess.TimeoutExpired:
        return None
    return json.loads(output.splitlines()[-1])


def finished(
    module: str, case: Any, threads: int, timeout: float = 3600, folder: Path | None = None
) -> dict[str, Any]:
    """`in_process` for a case that has to finish in time."""
    found = in_process(module, case, threads, timeout, folder)
    assert found is not None
    return found


def serve(measure: Callable[..., dict[str, Any]], main: Callable[..., None]) -> None:
    """Answer one case if the command line has one, and otherwise run the whole benchmark."""
    if not "".join(sys.argv[1:]).startswith("["):
        main(*sys.argv[1:])
        return
    result = measure(*json.loads(sys.argv[1]))
    print(json.dumps(result | {"mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10}))


def check_out(commit: str, folder: Path, *paths: str) -> None:
    """A commit's files, or only those under `paths`."""
    folder.mkdir(exist_ok=True)
    archive = subprocess.check_output(["git", "archive", commit, *paths])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    for build in folder.glob("qtpipe/**/native/build.py"):
        subprocess.run([sys.executable, build], check=True)


def compare(benchmark: str, commit: str, threads: dict[str, int]) -> None:
    """Run each named case of a benchmark on an earlier commit, unless that is "now", and here."""

    def alone() -> Iterator[list[str]]:
        for name, number in threads.items():
            now = finished(f"benchmarks.{benchmark}", [name], number)
            yield [name, duration(now["seconds"]), f"{now['mb']:,}"]

    if commit == "now":
        return publish(benchmark, ["Work", "Time", "Peak MB"], alone())

    def rows(earlier: Path) -> Iterator[list[str]]:
        for name, number in threads.items():
            then, now = (
                finished(f"benchmarks.{benchmark}", [name], number, folder=folder)
                for folder in (earlier, Path.cwd())
            )
            assert Path(then["package"]).is_relative_to(earlier)
            times = [duration(x["seconds"]) for x in (then, now)]
            yield [name, *times, f"{then['seconds'] / now['seconds']:.1f}×", f"{now['mb']:,}"]

    with tempfile.TemporaryDirectory() as folder:
        earlier = Path(folder).resolve()
        check_out(commit, earlier, "qtpipe")
        (earlier / "benchmarks").symlink_to(Path("benchmarks").resolve())
        publish(benchmark, ["Work", commit, "This checkout", "Speed-up", "Peak MB"], rows(earlier))


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


def publish(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table as its rows arrive, and save it."""
    lines = [hardware(), "", f"| {' | '.join(header)} |", "| --- " * len(header) + "|"]
    print(*lines, sep="\n", flush=True)
    for row in rows:
        lines.append(f"| {' | '.join(map(str, row))} |")
        print(lines[-1], flush=True)
    OUTPUT.mkdir(parents=True, exist_ok=True)
    (OUTPUT / f"{name}.md").write_text("\n".join(lines) + "\n", encoding="utf-8")


def publish_chosen(benchmark: str, headers: Mapping[Any, Sequence[str]]) -> None:
    """The tables that the command line names, or all. Each key is a function that gives rows."""
    for table, header in headers.items():
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            publish(f"{benchmark}_{table.__name__}", header, table())
