"""Keeps `results/` true to its config: every table, figure and page there is a current one."""

import hashlib
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from qtpipe.core.basics.atomic import write_text
from qtpipe.data.storage.provenance import (
    RECORDS,
    RESULTS,
    read_provenance,
    record_of,
    recorded_outputs,
)
from qtpipe.study.planning.cache import Cache
from qtpipe.study.planning.fingerprint import forget_edited_sources

_CONFIG = RESULTS / "config.yaml"
_OUTDATED = Path("outdated_results")


def before_a_run(cache: Cache, config: str) -> Iterator[str]:
    """Set aside what this config would not make, and then write the config. Yields warnings."""
    cache.level_times()
    if moved := _move_outdated(cache):
        yield f"{len(moved)} outdated tables, figures or pages were moved to {_OUTDATED}/."
    RECORDS.mkdir(parents=True, exist_ok=True)
    # Otherwise its job comes first, and Snakemake would warn of a file that it had not seen.
    if _CONFIG.exists() or str(_CONFIG) not in cache.requested:
        write_text(_CONFIG, config)


def after_a_run(cache: Cache) -> list[str]:
    """Check again, and return the files that were asked for and are outdated already."""
    rebuilt = cache.look_again()
    if forget_edited_sources():
        _disown_jobs_of_edited_sources(cache, rebuilt)
    moved = _move_outdated(cache)
    cache.checksums.remember()
    return sorted(cache.requested.intersection(moved))


def warnings_on_data_files(cache: Cache) -> Iterator[str]:
    """A warning for each file that changed after a plug-in opened it. Call `after_a_run` first."""
    for path in sorted(cache.changed_while_running):
        yield (
            f"qtpipe: {path} changed after a plug-in or reader had opened it, so some results are "
            "of the old content, and the next run repeats them. If that is a cache of the "
            "plug-in's own, keep it in a hidden folder, such as .cache/"
        )


def _disown_jobs_of_edited_sources(cache: Cache, rebuilt: set[str]) -> None:
    """Mark as outdated the jobs whose code was edited in the run, even if the edit is undone."""
    for output in rebuilt:
        record = read_provenance(output)
        if record and not cache.has_todays_parameters(record):
            record._replace(parameters="").write()


def _move_outdated(cache: Cache) -> list[str]:
    known = recorded_outputs() if RECORDS.is_dir() else _like_outputs(cache.output_patterns())
    shown = [path for path in known if _is_for_reading(path) and Path(path).exists()]
    outdated = [path for path in shown if not cache.is_current(path)]
    # Without records, nothing shows that the config beside the files is the one that made them.
    config = _CONFIG.read_bytes() if RECORDS.is_dir() and _CONFIG.exists() else None
    folder = _OUTDATED / (hashlib.sha256(config).hexdigest()[:8] if config else "unknown_config")
    if outdated and config:
        write_text(folder / _CONFIG.name, config.decode(errors="replace"))
    for path in outdated:
        target = folder / Path(path).relative_to(RESULTS)
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.is_dir():
            shutil.rmtree(target)
        shutil.move(path, target)
        record_of(path).unlink(missing_ok=True)
    return outdated


def _is_for_reading(path: str) -> bool:
    """Whether this is a table, figure or page. Other files are costly, and stay for reuse."""
    return not re.fullmatch(rf".*\.h5|.*/parts/[^/]+\.json|{_CONFIG}", path)


def _like_outputs(patterns: list[str]) -> list[str]:
    globs = {re.sub(r"\{\w+\}", "**/*" if "{figure}" in x else "*", x) for x in patterns}
    return sorted({str(path) for x in filter(_is_for_reading, globs) for path in Path().glob(x)})
