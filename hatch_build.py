"""Build the compiled core into the wheel. Without a compiler, the wheel is plain Python."""

import os
import runpy
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CoreHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        source = Path(self.root, "qtpipe", "core", "native")
        self._scratch = Path(tempfile.mkdtemp())
        script = runpy.run_path(str(source / "build.py"))
        build, tools = script["build"], script["toolchain"]()
        if version == "editable":
            build(source, tools)
        elif built := build(self._scratch, tools):
            build_data["force_include"] |= {str(x): f"qtpipe/core/native/{x.name}" for x in built}
            # The core has no tie to Python's version, only to the platform.
            build_data.update(pure_python=False, tag=f"py3-none-{tools.tag}")
        elif target := os.environ.get("QTPIPE_TARGET"):
            raise RuntimeError(f"the core was not built for {target}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._scratch)
