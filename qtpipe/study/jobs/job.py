"""What a workflow script is told: `PARAMETERS OUTPUT... -- INPUT...`."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qtpipe.core.basics.seeds import derive_seed
from qtpipe.data.storage import hdf5
from qtpipe.data.storage.hdf5 import reason_in, stored_reason
from qtpipe.errors import Declined
from qtpipe.study.jobs.clock import cpu_seconds, leave_out_imports, working_seconds


class Job:
    def __init__(self) -> None:
        divider = sys.argv.index("--")
        self.parameters: dict[str, Any] = json.loads(sys.argv[1])
        self.outputs, self.inputs = sys.argv[2:divider], sys.argv[divider + 1 :]
        leave_out_imports()
        self.began, self._work_before = cpu_seconds(), working_seconds()
        self._timed_blocks: list[float] = []
        Job.current = self

    current: "Job | None" = None

    def __getitem__(self, name: str) -> Any:
        return self.parameters[name]

    def seed(self, name: str) -> int:
        return derive_seed(self["seed"], name)

    def load(self, index: int, kind: str) -> hdf5.Record:
        """An input. If the estimator declined at that stage, it declines at this one too."""
        record = hdf5.read(self.inputs[index], kind, "declined")
        if record.kind == "declined":
            raise Declined(reason_in(record))
        return record

    @property
    def seconds(self) -> float:
        """The CPU time of the `timed` blocks, or else of the job so far. See clock.py."""
        if self._timed_blocks:
            return sum(self._timed_blocks)
        return working_seconds() - self._work_before

    @contextmanager
    def timed(self) -> Iterator[None]:
        """Make `seconds` the time of such blocks alone: a fit, say, without reading its counts."""
        before = working_seconds()
        yield
        self._timed_blocks.append(working_seconds() - before)

    def save(self, kind: str, arrays: dict[str, Any], seconds: float | None = None) -> None:
        """Write the job's HDF5 output. `seconds` is the time to record, if not the job's own."""
        recorded = self.seconds if seconds is None else seconds
        hdf5.write(self.outputs[0], kind, arrays, self.parameters, recorded)

    def save_declined(self, reason: str) -> None:
        self.save("declined", {"reason": stored_reason(reason)})
