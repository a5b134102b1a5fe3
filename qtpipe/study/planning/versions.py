"""`results/versions.yaml`: which software and machines made the results, going by their records."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import yaml

from qtpipe.core.basics.atomic import write_text
from qtpipe.data.storage.provenance import RESULTS, read_provenance, recorded_outputs
from qtpipe.data.storage.software import read_software

_VERSIONS = RESULTS / "versions.yaml"
_HEADING = """\
# What made these results. There is an entry for each set of packages and kind of machine, with the
# number of files that each rule made there. A file's record in .provenance/ names its entry.
"""


def forget_versions() -> None:
    """Before a run, so that one which is killed leaves no account that has ceased to be true."""
    _VERSIONS.unlink(missing_ok=True)


def write_versions() -> None:
    made: dict[str, Counter[str]] = defaultdict(Counter)
    for output in recorded_outputs():
        record = read_provenance(output)
        # An intermediate file counts even if it has been deleted, as the tables still rest on it.
        if record and record.outputs.get(output) and (_is_costly(output) or Path(output).exists()):
            made[record.software][record.rule] += 1
    entries: dict[str, Any] = {}
    unknown: Counter[str] = Counter()
    for name, files in sorted(made.items(), key=lambda item: (-item[1].total(), item[0])):
        if software := read_software(name):
            entries[name] = {"files": dict(sorted(files.items()))} | software
        else:
            unknown += files
    if unknown:
        entries["unknown"] = {"files": dict(sorted(unknown.items()))}
    write_text(_VERSIONS, _HEADING + yaml.safe_dump(entries, sort_keys=False))


def _is_costly(output: str) -> bool:
    return output.endswith((".h5", ".json"))
