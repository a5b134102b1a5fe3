"""Compile the core once for each instruction set: `python build.py [FOLDER FLAG...]`.

The package's build runs this too, so it imports only the standard library. CXX names the compiler.
QTPIPE_TARGET, one of TARGETS, has Zig build for that kind of computer instead of this one.
"""

import os
import platform
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
library_name = runpy.run_path(str(HERE / "naming.py"))["library_name"]
# From the oldest processors to the newest, as qt_instruction_level numbers them.
LEVELS = {
    "baseline": [],
    "avx2": ["-mavx2", "-mfma"],
    "avx512": ["-mavx2", "-mfma", "-mavx512f", "-mavx512vl", "-mprefer-vector-width=512"],
}
_FLAGS = (
    "-std=c++17 -O3 -ffp-contract=fast -fno-math-errno "
    "-shared -fPIC -pthread -fvisibility=hidden -Wno-psabi"
)
# For each kind of computer: Zig's name for it, Python's for its system, and the wheel's tag.
TARGETS = {
    "linux-x86_64": ("x86_64-linux-gnu.2.17", "linux", "manylinux_2_17_x86_64"),
    "linux-arm64": ("aarch64-linux-gnu.2.17", "linux", "manylinux_2_17_aarch64"),
    "windows-x86_64": ("x86_64-windows-gnu", "win32", "win_amd64"),
    "windows-arm64": ("aarch64-windows-gnu", "win32", "win_arm64"),
    "macos-x86_64": ("x86_64-macos.11.0", "darwin", "macosx_11_0_x86_64"),
    "macos-arm64": ("aarch64-macos.11.0", "darwin", "macosx_11_0_arm64"),
}


class Toolchain(NamedTuple):
    command: list[str]  # the compiler, with the flags that its target needs
    system: str
    tag: str


def toolchain() -> Toolchain:
    if target := os.environ.get("QTPIPE_TARGET"):
        if target not in TARGETS:
            sys.exit(f"qtpipe: QTPIPE_TARGET must be one of {', '.join(TARGETS)}")
        triple, system, tag = TARGETS[target]
        zig = [sys.executable, "-m", "ziglang", "c++", "-target", triple, "-s"]
        return Toolchain(zig, system, tag)
    names = ("c++", "g++", "clang++")
    command = split_command(os.environ.get("CXX") or next(filter(shutil.which, names), "c++"))
    tag = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    if sys.platform == "darwin":
        # Python's own tag may claim both processors, or a minor version that installers reject.
        machine = platform.machine()
        command += ["-arch", machine, "-mmacosx-version-min=11.0"]
        tag = f"macosx_11_0_{machine}"
    elif sys.platform == "win32":
        command += windows_flags(command)
    return Toolchain(command, sys.platform, tag)


def split_command(text: str) -> list[str]:
    """A program's path, with or without options. Backslashes stay, as in Windows' paths."""
    if shutil.which(text):
        return [text]
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.escape, words.commenters = True, "", ""
    return list(words)


def windows_flags(compiler: list[str]) -> list[str]:
    """Flags that link MinGW's libraries in, since Python does not look for DLLs on PATH.

    GCC does not align Windows' stack for AVX, so its assembler is told to assume no alignment.
    """
    try:
        version = subprocess.run([*compiler, "--version"], capture_output=True, check=False).stdout
    except OSError:  # compiling will fail too, and say why
        version = b""
    return ["-static"] if b"clang" in version else ["-static", "-Wa,-muse-unaligned-vector-move"]


def build(folder: Path, tools: Toolchain, flags: list[str] | None = None) -> list[Path]:
    """The libraries, in `folder`. There are none, and a message says why, if compiling fails."""

    def compile_for(level: str) -> Path | None:
        target = folder / library_name(level, tools.system)
        if target.exists():
            return target
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            output = Path(scratch, target.name)
            options = [*_FLAGS.split(), *LEVELS[level], *(flags or []), "-o", str(output)]
            try:
                command = [*tools.command, *options, str(HERE / "src" / "core.cpp")]
                subprocess.run(command, check=True, capture_output=True, errors="replace")
                return output.replace(target)
            except (OSError, subprocess.CalledProcessError) as error:
                reason = getattr(error, "stderr", None) or error
                print(f"qtpipe: the {level} core was not built: {reason}", file=sys.stderr)
                return None

    folder.mkdir(parents=True, exist_ok=True)
    is_x86 = tools.tag.endswith(("x86_64", "amd64"))
    with ThreadPoolExecutor() as pool:
        baseline, *others = pool.map(compile_for, list(LEVELS)[: 3 if is_x86 else 1])
    built = [baseline, *filter(None, others)] if baseline else []
    for stale in {*folder.glob("core-*.so"), *folder.glob("core-*.dll")} - {*built}:
        stale.unlink()
    return built


if __name__ == "__main__":
    build(Path(sys.argv[1]) if sys.argv[1:] else HERE, toolchain(), sys.argv[2:])
