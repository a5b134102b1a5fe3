"""The user's own states, designs and plug-ins: checked once, and put in the form that jobs take.

Each file goes to its jobs as a path with a checksum, so that an edit reruns them.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from qtpipe.core.designs.families import FAMILIES, count_settings, family_of, table_size
from qtpipe.data.readers.assemble.calibration import from_flips
from qtpipe.errors import InputError, located
from qtpipe.study.planning.config import Config
from qtpipe.study.planning.fingerprint import plugin_fingerprint, short_checksum
from qtpipe.study.planning.sections.sweep import State
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.measurements import cell_designs, design_in_file
from qtpipe.study.stages.state_families import draw_family


class Shape(NamedTuple):
    settings: int
    size: int


def find_file(spec: str, root: Path) -> str:
    path = spec
    if spec.startswith("example:"):
        path = str(root / "examples" / spec.removeprefix("example:"))
    if not Path(path).is_file():
        raise InputError(f"there is no file {path!r} in {Path.cwd()}")
    return path


class Inputs:
    def __init__(self, config: Config, root: Path) -> None:
        self._config, self._root = config, root
        self._shapes: dict[tuple[str, int], Shape] = {}
        self._plugin_files: dict[tuple[str, str], str] = {}
        for key, files in config.plugins.model_dump().items():
            for name, spec in files.items():
                with located(f"plugins.{key}.{name}"):
                    self._plugin_files[key, name] = find_file(spec, root)
        for qubits in config.qubits:
            for name, state in config.states.items():
                if state.file:
                    with located(f"states.{name}"):
                        draw_family(self.state(state), qubits, np.random.default_rng(0))
            for name in config.measurements.keys() & config.designs:
                with located(f"measurements.{name}"):
                    cell_designs(self.design(name), qubits, 0)

    def plugin(self, kind: str, name: str) -> dict[str, str]:
        path = self._plugin_files[kind, name]
        return {"name": name, "file": path, "checksum": plugin_fingerprint(Path(path))}

    def _file(self, spec: str | None) -> dict[str, str]:
        path = spec and find_file(spec, self._root)
        return {"file": path, "checksum": short_checksum(path)} if path else {}

    def state(self, state: State) -> dict[str, Any]:
        return state.model_dump(exclude_defaults=True) | self._file(state.file)

    def coverage_states(self) -> dict[str, State]:
        """The config's own families, or else the grid of the preset `noisy`."""
        if self._config.states:
            return self._config.states
        grid = yaml.safe_load((self._root / "config" / "noisy.yaml").read_bytes())["states"]
        return {name: State.model_validate(spec) for name, spec in grid.items()}

    def design(self, name: str) -> dict[str, Any]:
        found = self._config.measurement(name)
        spec: dict[str, Any] = self._file(found.file) or {"kind": found.kind}
        if found.readout:
            spec |= {"readout": from_flips(found.readout).tolist(), "modelled": found.modelled}
        return spec

    def label(self, name: str) -> str:
        """The design's name in the title of a panel, where it follows the number of settings."""
        if name in self._config.measurements:
            return f"settings ({name})"
        return FAMILIES[family_of(name)].label

    def table_shape(self, cell: Cell) -> Shape:
        key = cell.design, cell.qubits
        if key not in self._shapes:
            spec = self.design(cell.design)
            if "file" in spec:
                design = design_in_file(spec["file"], cell.qubits)
                self._shapes[key] = Shape(design.settings, design.settings * design.outcomes)
            else:
                sizes = (size(spec["kind"], cell.qubits) for size in (count_settings, table_size))
                self._shapes[key] = Shape(*sizes)
        return self._shapes[key]
