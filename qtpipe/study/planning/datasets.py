"""The files behind an entry of `datasets`. Each file of counts is a part with a job of its own."""

import hashlib
import re
from glob import escape, glob
from pathlib import Path
from typing import Any

from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.data.manifest import manifest_file
from qtpipe.data.readers.assemble.calibration import is_inline
from qtpipe.data.readers.containers.script import files_in
from qtpipe.data.readers.layout.text import is_layout_file, make_layout
from qtpipe.data.readers.observables import is_pauli_sum
from qtpipe.data.readers.packages.kwiat_conf import conf_beside
from qtpipe.errors import InputError, located
from qtpipe.study.planning.fingerprint import plugin_fingerprint, short_checksum
from qtpipe.study.planning.inputs import find_file
from qtpipe.study.planning.other_targets import known_estimators, refusing
from qtpipe.study.planning.plan import Plan, Wildcards
from qtpipe.study.planning.sections.datasets import Dataset
from qtpipe.subjects.catalog import SUBJECTS


class DatasetPlan:
    def __init__(self, plan: Plan) -> None:
        self._plan, entries = plan, plan.config.datasets
        self._datasets = {name: DatasetFiles(name, x, plan.root) for name, x in entries.items()}
        words = [*ESTIMATORS, "all", "none"]
        self._methods = {
            name: known_estimators(plan.config, f"datasets.{name}.methods", x.methods, words)
            for name, x in entries.items()
        }

    def reports(self) -> list[str]:
        return [f"results/datasets/{name}/report.html" for name in self._datasets]

    def wanted_reports(self, wildcards: Wildcards) -> list[str]:
        with refusing():
            if not self._datasets:
                raise InputError(
                    "the target datasets has nothing to do, since the config names no files. Add a "
                    "line such as `datasets: [counts.csv]` to config/config.yaml, or to a file "
                    "that you give with --configfile"
                )
        return self.reports()

    def job(self, wildcards: Wildcards) -> str:
        plan, name = self._plan, wildcards.dataset
        own, guests = self._own_methods(name), self._guests(name)
        names = ESTIMATORS if "all" in own else ["ML", *(x for x in own if x != "none")]
        modules = [ESTIMATORS[x].module_path for x in names]
        options = plan.config.datasets[name].model_dump(exclude={"file"}, mode="json")
        options |= self._datasets[name].options(wildcards.part) | {"methods": own}
        options["guests"] = [
            {"name": x, "plugin": plan.inputs.plugin("estimators", x)} for x in guests
        ]
        return plan.seeded_job("estimate_dataset", *modules, **options)

    def _own_methods(self, dataset: str) -> list[str]:
        """A plug-in needs one of ours beside it, for the fit test and the error bars."""
        names = [x for x in self._methods[dataset] if x not in self._plan.config.plugins.estimators]
        return ["ML"] if self._guests(dataset) and set(names) <= {"none"} else names

    def _guests(self, dataset: str) -> list[str]:
        plugins = self._plan.config.plugins.estimators
        return self._plan.sweep.estimator_variants(
            x for x in self._methods[dataset] if x in plugins
        )

    def report_job(self, wildcards: Wildcards) -> str:
        figures = [subject.figures for subject in SUBJECTS if subject.figures]
        return self._plan.job(
            "report_dataset",
            *figures,
            dataset=wildcards.dataset,
            guests=self._guests(wildcards.dataset),
        )

    def parts(self, wildcards: Wildcards) -> list[str]:
        parts = self._datasets[wildcards.dataset].parts
        return [f"results/datasets/{wildcards.dataset}/parts/{part}.json" for part in parts]


class DatasetFiles:
    def __init__(self, name: str, dataset: Dataset, root: Path) -> None:
        self._name, self._dataset = name, dataset
        listed = [dataset.file] if isinstance(dataset.file, str) else dataset.file
        folders = {spec for spec in listed if Path(spec).is_dir()}
        found = [
            path
            for spec in listed
            for path in ([spec] if spec in folders else self._matches("file", spec, root))
        ]
        files = list(dict.fromkeys(found))
        layout = dataset.layout
        self._shared = self._matches("layout", str(layout), root) if is_layout_file(layout) else []
        with located(f"datasets.{name}"):
            keys = ("readout", "conf", "repeats", "reference", "manifest", "vacuum")
            described = make_layout(layout, **{key: getattr(dataset, key) for key in keys})
        # A list or a pattern is a series even while it matches one file. Adding a second file then
        # does not rerun the first.
        self._is_series = not (dataset.pool or described.repeats == "file") and (
            not isinstance(dataset.file, str) or _is_pattern(dataset.file)
        )
        self.parts = {"all": files} if not self._is_series else {_part(x): [x] for x in files}
        with located(f"datasets.{name}.reader"):
            self._reader = dataset.reader and find_file(dataset.reader, root)
        self._reference = described.reference
        if isinstance(self._reference, str) and Path(self._reference).is_dir():
            self._shared += map(str, files_in(Path(self._reference)))
        elif isinstance(self._reference, str):
            with located(f"datasets.{name}.reference"):
                self._reference = find_file(self._reference, root)
            self._shared.append(self._reference)
        manifest = described.manifest and str(manifest_file(described.manifest))
        paths = {"readout": described.readout, "conf": described.conf, "manifest": manifest}
        for key, path in (paths | {"vacuum": described.vacuum}).items():
            if isinstance(path, str) and not is_inline(path):
                self._shared += self._matches(key, path, root)
        if (target := dataset.target) and "{" not in target and _is_file(target):
            self._shared += self._matches("target", target, root)
        for observable in dataset.observables or []:
            self._shared += (
                [] if is_pauli_sum(observable) else self._matches("observables", observable, root)
            )

    def _read_by(self, part: str) -> list[str]:
        files, target = self.parts[part], self._dataset.target or ""
        beside = [str(conf) for conf in map(conf_beside, files) if conf]
        if "{" in target:
            own = target.replace("{stem}", Path(files[0]).stem)
            beside += sorted(glob(re.sub(r"\{[^{}]+\}", "*", escape(own))))  # noqa: PTH207
        within = [
            str(path) for file in files if Path(file).is_dir() for path in files_in(Path(file))
        ]
        own_files = [file for file in files if not Path(file).is_dir()]
        return list(dict.fromkeys([*own_files, *within, *self._shared, *beside]))

    def options(self, part: str) -> dict[str, Any]:
        checksums = {path: short_checksum(path) for path in self._read_by(part)}
        options = {"files": self.parts[part], "label_by_file": self._is_series}
        if self._reference is not None:
            options["reference"] = self._reference
        if self._reader:  # as for any plug-in, an edit of it or of what it imports reruns the job
            options |= {"reader": self._reader, "plugin": plugin_fingerprint(Path(self._reader))}
        return options | {"checksums": checksums}

    def _matches(self, key: str, spec: str, root: Path) -> list[str]:
        found = sorted(glob(spec)) if _is_pattern(spec) else []  # noqa: PTH207
        with located(f"datasets.{self._name}.{key}"):
            return [path for path in found if Path(path).is_file()] or [find_file(spec, root)]


def _is_file(target: str) -> bool:
    """The subject is not known before reading. So a file that is named like a target counts too."""
    return Path(target).is_file() or not any(x.is_target_name(target) for x in SUBJECTS)


def _is_pattern(path: str) -> bool:
    return "*" in path and not Path(path).exists()


def _part(path: str) -> str:
    stem = re.sub(r"[^\w-]", "_", Path(path).stem[:40], flags=re.A)
    return f"{stem}-{hashlib.sha256(path.encode(errors='replace')).hexdigest()[:8]}"
