"""Build the compiled core into the wheel. Without a compiler, the wheel is plain Python."""

import runpy
import shutil
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CoreHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        source = Path(self.root, "qtpipe", "native")
        self._scratch = Path(tempfile.mkdtemp())
        build = runpy.run_path(str(source / "build.py"))["build"]
        if version == "editable":
            build(source)
        elif built := build(self._scratch):
            build_data["force_include"] |= {str(x): f"qtpipe/native/{x.name}" for x in built}
            # The core has no tie to Python's version, only to the platform.
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._scratch)
