"""Where the project is, and a copy of it in which a test can run Snakemake and edit code."""

import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import forked_snakemake
import pytest
import yaml

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
DEFAULTS = yaml.safe_load((ROOT / "config/config.yaml").read_text())
ON_WINDOWS = sys.platform == "win32"
unix_only = pytest.mark.skipif(ON_WINDOWS, reason="it needs Unix")
TINY = {
    "qubits": [2],
    "ranks": [1],
    "designs": ["pauli"],
    "shots": [20],
    "runs": 3,
    "estimators": ["LS", "TLS", "ML"],
    "losses": ["frobenius", "bures"],
    "theory": {"enabled": False},
}


def in_the_foreground(command, **options):
    """Start it as a terminal would. If the tests run in the background, they ignore Ctrl-C, and
    so would any program that they start. A handler is not inherited."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(command, process_group=0, **options)
    finally:
        signal.signal(signal.SIGINT, before)


class Project:
    def __init__(self, folder, like=None):
        self.folder = folder
        if like:
            shutil.copytree(like.folder, folder)
            return
        # Bytecode comes along, to save compiling it, but not a file that is still being written.
        for name in ("qtpipe", "workflow", "config", "profiles", "examples"):
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.pyc.*"))
        shutil.copy(ROOT / "Snakefile", folder)

    def command(self, *words, **config):
        return [sys.executable, "-m", "snakemake", *self._arguments(*words, **config)]

    def _arguments(self, *words, cores=2, **config):
        (self.folder / "test.yaml").write_text(yaml.safe_dump(TINY | config))
        return ["--configfile", "test.yaml", "--cores", str(cores), *map(str, words)]

    def run(self, *words, fails=False, **config):
        status, printed = forked_snakemake.run(self._arguments(*words, **config), self.folder)
        assert bool(status) == fails, printed[-4000:]
        return printed

    def pending(self, *words, **config):
        """The files under results/ that a run would write."""
        lines = re.findall(r"(?m)^ +output: (.*)", self.run(*words, "--dry-run", **config))
        return {path.removeprefix("results/") for line in lines for path in line.split(", ")}

    def edit(self, path):
        with (self.folder / path).open("a") as file:
            file.write("\nEDITED = True\n")
