"""Which results may be reused, and how Snakemake is told.

A job is *current* if its record holds today's parameters, which include a hash of its code and of
the user's files; if its inputs come from current jobs and are those that it read; if the files
that a plug-in opened are unchanged; and if its outputs are those that it wrote. Times play no part.

Snakemake goes by times, unless it has its own metadata. So every job has one extra input, its
trigger: an empty folder. For a current job it is `ancient`, which means that its time is ignored.
For any other job it is made newer than the outputs, and Snakemake runs the job.

Snakemake takes far longer over a job than this check does. So in a plain run it is not told the
inputs of a job that will stay as it is, and never sees the jobs behind that one.
"""

import json
import os
import time
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from qtpipe.data.storage.provenance import ABSENT, Provenance, read_provenance
from qtpipe.errors import InputError
from qtpipe.study.planning.checksums import Checksums
from qtpipe.study.planning.purpose import only_updates

# Each rule's trigger is a folder in here. With a file, Snakemake would see no change of content.
_TRIGGERS = Path(".snakemake/qtpipe/outdated")

Source = str | Callable[[Any], str | list[str]]  # a pattern, or a function of the wildcards
Wildcards = dict[str, str]


class Cache:
    """All three arguments are Snakemake's."""

    def __init__(self, workflow: Any, rules: Any, ancient: Callable[[str], str]) -> None:
        self._workflow, self._rules, self._ancient = workflow, rules, ancient
        self._sources: dict[str, tuple[Source, ...]] = {}
        self._verdicts: dict[str, Provenance | None] = {}
        self._staying: dict[str, bool] = {}
        self._has_run = False
        self.changed_while_running: set[str] = set()  # among the files that plug-ins opened
        self.checksums = Checksums()
        self.requested: set[str] = set()  # the outputs of the jobs that this run considers

    def inputs(self, rule: str, *sources: Source) -> Callable[[Any], dict[str, Any]]:
        """The input function of this rule, for `unpack`."""
        self._sources[rule] = sources
        (_TRIGGERS / rule).mkdir(parents=True, exist_ok=True)
        return lambda wildcards: self._flagged_inputs(rule, dict(wildcards.items()))

    def output_patterns(self) -> list[str]:
        return [str(x) for rule in self._sources for x in getattr(self._rules, rule).output]

    def is_current(self, output: str) -> bool:
        return self._current_record(output) is not None

    def has_todays_parameters(self, record: Provenance) -> bool:
        try:
            make = getattr(self._rules, record.rule).params.job
            return bool(make(_Named(**record.wildcards)) == record.parameters)
        except (InputError, LookupError, OSError):  # the config no longer has what the job was of
            return False

    def look_again(self) -> set[str]:
        """After a run: forget all verdicts. Returns the requested files that were outdated."""
        outdated = {path for path in self.requested if not self._verdicts.get(path)}
        self._verdicts.clear()
        self._has_run = True
        return outdated

    def level_times(self) -> None:
        """Reset triggers and future times, as Snakemake fails a job with a later-dated input."""
        for rule in self._sources:
            os.utime(_TRIGGERS / rule, (0, 0))
        for path in self.requested:
            if max(_times([path]), default=0) > time.time():
                os.utime(path)

    def _flagged_inputs(self, rule: str, wildcards: Wildcards) -> dict[str, Any]:
        trigger = f"{_TRIGGERS}/{rule}"
        if not self._workflow.is_main_process:  # on a node, whose jobs are given
            return {"files": self._files(rule, wildcards), "trigger": self._ancient(trigger)}
        outputs = [str(x).format(**wildcards) for x in getattr(self._rules, rule).output]
        self.requested.update(outputs)
        is_current = all(map(self.is_current, outputs))
        if self._only_updates and is_current and all(map(self._will_stay, outputs)):
            return {"files": [], "trigger": self._ancient(trigger)}
        files, made = self._files(rule, wildcards), min(_times(outputs), default=0)
        if not is_current:
            _date_after(trigger, made)
            return {"files": files, "trigger": trigger}
        # After a copy, an input may be the newer file. Only then is it made ancient, since that
        # would also keep this job from following if the input were made again.
        newer = {x for x in files if self._will_stay(x) and _times([x])[0] > made}
        files = [self._ancient(x) if x in newer else x for x in files]
        return {"files": files, "trigger": self._ancient(trigger)}

    @cached_property
    def _only_updates(self) -> bool:
        return only_updates(self._workflow)

    def _will_stay(self, path: str) -> bool:
        """Whether this current file exists, as does all that it comes from."""
        if path not in self._staying:
            record = self._current_record(path)
            assert record
            is_whole = all(Path(output).exists() for output in record.outputs)
            self._staying[path] = is_whole and all(map(self._will_stay, record.inputs))
        return self._staying[path]

    def _files(self, rule: str, wildcards: Wildcards) -> list[str]:
        files = []
        for source in self._sources[rule]:
            found = source(_Named(**wildcards)) if callable(source) else source.format(**wildcards)
            files += [found] if isinstance(found, str) else found
        return files

    def _current_record(self, output: str) -> Provenance | None:
        if output not in self._verdicts:
            record = read_provenance(output)
            holds = record and output in record.outputs and self._holds(record)
            self._verdicts[output] = record if holds else None
        return self._verdicts[output]

    def _holds(self, record: Provenance) -> bool:
        if record.rule not in self._sources or not self.has_todays_parameters(record):
            return False
        try:
            files = self._files(record.rule, record.wildcards)
        except (InputError, LookupError):
            return False
        if list(dict.fromkeys(files)) != list(record.inputs):
            return False
        # An input that has been deleted is still vouched for by its record.
        for path, checksum in record.inputs.items():
            maker = self._current_record(path)
            if not maker or maker.outputs[path] != checksum:
                return False
        changed = {x for x, known in record.opened.items() if not self._is_unchanged(x, known)}
        if self._has_run:  # a plug-in's own cache changes in every run, which must not fail it
            self.changed_while_running |= changed
        elif changed:
            return False
        return all(
            checksum and (not Path(path).exists() or self.checksums(path) == checksum)
            for path, checksum in record.outputs.items()
        )

    def _is_unchanged(self, opened: str, checksum: str) -> bool:
        try:
            return self.checksums(opened) == checksum
        except OSError:  # outside the study, it may be on a node's own disk
            return checksum == ABSENT or Path(opened).is_absolute()


def origin(wildcards: Any, input: Any) -> str:
    """What a job records of itself, so that its parameters can be worked out again."""
    return json.dumps({"rule": Path(input.trigger).name, "wildcards": dict(wildcards.items())})


class _Named(SimpleNamespace):
    """Wildcards, as an input function gets them."""

    def items(self) -> Iterable[tuple[str, str]]:
        return vars(self).items()


def _date_after(trigger: str, moment: float) -> None:
    """Date the trigger just after `moment`. Any later, and a job ending now would seem too old."""
    for step in (0.001, 1, 2):
        if Path(trigger).stat().st_mtime <= moment:
            os.utime(trigger, (moment + step, moment + step))


def _times(paths: Iterable[str]) -> list[float]:
    return [Path(path).stat().st_mtime for path in paths if Path(path).exists()]
