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
from qtpipe.study.planning.fingerprint import plugin_fingerprint, short_checksum
from qtpipe.study.planning.sections.sweep import Measurement, State
from qtpipe.study.planning.sweep import Sweep
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.measurements import cell_designs
from qtpipe.study.stages.state_families import draw_family
from qtpipe.study.stages.variants import base_name, variant_label, without_key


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
    def __init__(self, sweep: Sweep, root: Path) -> None:
        self._sweep, self._config, self._root = sweep, sweep.config, root
        self._shapes: dict[tuple[str, int], Shape] = {}
        self._plugin_files: dict[tuple[str, str], str] = {}
        plugins = self._config.plugins
        estimators = {name: x.file for name, x in plugins.estimators.items()}
        for key, files in (("estimators", estimators), ("losses", plugins.losses)):
            for name, spec in files.items():
                with located(f"plugins.{key}.{name}"):
                    self._plugin_files[key, name] = find_file(spec, root)
        for qubits in self._config.qubits:
            self._check_states(qubits)
            self._check_designs(qubits)

    def _check_states(self, qubits: int) -> None:
        for name, state in self._sweep.states.items():
            with located(f"states.{base_name(name)}"):
                spec = self.state(state, name)
                if "file" in spec or ("rank" in spec and state.kind != "spectrum"):
                    draw_family(spec, qubits, np.random.default_rng(0))

    def _check_designs(self, qubits: int) -> None:
        for name in self._sweep.designs:
            if base_name(name) in self._config.measurements:
                with located(f"measurements.{base_name(name)}"):
                    cell_designs(self.design(name), qubits, 0)
            if totals := self._config.total_shots:
                settings = self.table_shape(Cell(qubits, 0, name, 0)).settings
                if min(totals) < settings:
                    raise InputError(
                        f"total_shots: {min(totals)} leaves some of the {settings} settings of "
                        f"{variant_label(name)} at {qubits} qubits without a shot; raise it"
                    )

    def plugin(self, kind: str, name: str) -> dict[str, Any]:
        """An estimator, which may be a variant, or a loss."""
        params = self._sweep.params(name) if kind == "estimators" else {}
        return self._plugin(name, self._plugin_files[kind, base_name(name)], params)

    def _plugin(self, name: str, file: str, params: dict[str, Any]) -> dict[str, Any]:
        path = find_file(file, self._root)
        found = {"name": base_name(name), "file": path, "checksum": plugin_fingerprint(Path(path))}
        return found | ({"params": params} if params else {})

    def _file(self, entry: State | Measurement, name: str) -> dict[str, Any]:
        if entry.file and entry.is_plugin:
            return {"plugin": self._plugin(name, entry.file, entry.params)}
        path = entry.file and find_file(entry.file, self._root)
        return {"file": path, "checksum": short_checksum(path)} if path else {}

    def state(self, state: State, name: str = "state") -> dict[str, Any]:
        """`state` is a variant, and so has no lists to sweep."""
        spec = state.model_dump(exclude_defaults=True, exclude={"file", "params"})
        return spec | self._file(state, name)

    def coverage_states(self) -> dict[str, State]:
        """The variants of the config's own families, or else the grid of the preset `noisy`."""
        if self._sweep.states:
            return self._sweep.states
        grid = yaml.safe_load((self._root / "config" / "noisy.yaml").read_bytes())["states"]
        return {name: State.model_validate(spec) for name, spec in grid.items()}

    def design(self, name: str) -> dict[str, Any]:
        found = self._sweep.measurement(name)
        spec = self._file(found, name) or {"kind": f"{found.kind}{found.settings or ''}"}
        if found.settings:
            spec["nested"] = True
        if found.redraw:
            spec["redraw"] = True
        if found.readout:
            spec |= {"readout": from_flips(found.readout).tolist(), "modelled": found.modelled}
        if own := found.simulator:
            spec["simulator"] = {"plugin": self._plugin(name, own.file, own.params)}
        return spec

    def label(self, name: str) -> str:
        """The design's name in the title of a panel, where it follows the number of settings."""
        if base_name(name) in self._config.measurements:
            shown = variant_label(without_key(name, "settings"))
            return f"settings ({shown.replace(' (', ', ').removesuffix(')')})"
        return FAMILIES[family_of(name)].label

    def table_shape(self, cell: Cell) -> Shape:
        key = cell.design, cell.qubits
        if key not in self._shapes:
            spec = self.design(cell.design)
            if "kind" in spec:
                sizes = (size(spec["kind"], cell.qubits) for size in (count_settings, table_size))
                self._shapes[key] = Shape(*sizes)
            else:
                design = cell_designs(spec, cell.qubits, self._config.seed)[0]
                self._shapes[key] = Shape(design.settings, design.settings * design.outcomes)
        return self._shapes[key]
