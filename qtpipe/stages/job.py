"""What a workflow script is told: `PARAMETERS OUTPUT... -- INPUT...`."""

import json
import sys
import time
from typing import Any

import numpy as np

from qtpipe.basics.seeds import derive_seed
from qtpipe.errors import Declined
from qtpipe.numerics.linalg import Array
from qtpipe.storage import hdf5


class Job:
    def __init__(self) -> None:
        divider = sys.argv.index("--")
        self.parameters: dict[str, Any] = json.loads(sys.argv[1])
        self.outputs, self.inputs = sys.argv[2:divider], sys.argv[divider + 1 :]
        self.began = time.process_time()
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

    def save(self, kind: str, arrays: dict[str, Any], earlier_seconds: float = 0.0) -> None:
        """Write the job's HDF5 output. `earlier_seconds` is work done for it by another job."""
        seconds = time.process_time() - self.began
        hdf5.write(self.outputs[0], kind, arrays, self.parameters, seconds + earlier_seconds)

    def save_declined(self, reason: str) -> None:
        self.save("declined", {"reason": stored_reason(reason)})


def stored_reason(reason: str) -> Array:
    return np.array(reason.encode())


def reason_in(record: hdf5.Record) -> str:
    return str(record["reason"].item().decode())
