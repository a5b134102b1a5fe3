"""Compile the core once for each instruction set: `python qtpipe/native/build.py [FOLDER FLAG...]`.

The package's build runs this too, so it imports only the standard library.
"""

import os
import platform
import runpy
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HERE = Path(__file__).parent
library_name = runpy.run_path(str(HERE / "naming.py"))["library_name"]
# From the oldest processors to the newest, as qt_instruction_level numbers them.
LEVELS = {
    "baseline": [],
    "avx2": ["-mavx2", "-mfma"],
    "avx512": ["-mavx2", "-mfma", "-mavx512f", "-mavx512vl", "-mprefer-vector-width=512"],
}
_FLAGS = "-std=c++17 -O3 -ffp-contract=fast -shared -fPIC -pthread -fvisibility=hidden -Wno-psabi"


def build(folder: Path, flags: list[str] | None = None) -> list[Path]:
    """The libraries, in `folder`. There are none, and a message says why, if compiling fails."""
    names = ("c++", "g++", "clang++")
    compiler = shlex.split(os.environ.get("CXX") or next(filter(shutil.which, names), "c++"))
    is_x86 = platform.machine().lower() in ("x86_64", "amd64")

    def compile_for(level: str) -> Path | None:
        target = folder / library_name(level)
        if target.exists():
            return target
        scratch = target.with_suffix(f".{os.getpid()}.partial")
        options = [*_FLAGS.split(), *LEVELS[level], *(flags or []), "-o", str(scratch)]
        try:
            command = [*compiler, *options, str(HERE / "src" / "core.cpp")]
            subprocess.run(command, check=True, capture_output=True, text=True)
            return scratch.replace(target)
        except (OSError, subprocess.CalledProcessError) as error:
            reason = getattr(error, "stderr", None) or error
            print(f"qtpipe: the {level} core was not built: {reason}", file=sys.stderr)
            return None

    folder.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor() as pool:
        baseline, *others = pool.map(compile_for, list(LEVELS)[: 3 if is_x86 else 1])
    built = [baseline, *filter(None, others)] if baseline else []
    for stale in set(folder.glob("core-*.so")) - set(built):
        stale.unlink()
    return built


if __name__ == "__main__":
    build(Path(sys.argv[1]) if sys.argv[1:] else HERE, sys.argv[2:])
