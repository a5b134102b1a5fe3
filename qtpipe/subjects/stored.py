"""What a user holds, be it a stored report or a `Fit`, as a typed result."""

from qtpipe.analysis.records import Json
from qtpipe.analysis.results import Result, SeriesEntry, SeriesResult
from qtpipe.errors import InputError
from qtpipe.estimation import Fit
from qtpipe.subjects.catalog import SUBJECTS

NO_REPORT = "expected a Fit, or a report with an estimate"


def load_report(report: Json) -> Result | SeriesResult:
    try:
        return load_series(report) if "datasets" in report else load_result(report)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(NO_REPORT) from None


def load_series(report: Json) -> SeriesResult:
    return SeriesResult([_entry(x) for x in report["datasets"]])


def load_fit(fit: Fit) -> Result:
    """Enough of a result to draw the fit of one data set."""
    return next(filter(None, (subject.from_fit(fit) for subject in SUBJECTS)))


def _entry(entry: Json) -> SeriesEntry:
    if "error" in entry:
        return SeriesEntry(entry["labels"], error=entry["error"], file=entry.get("file"))
    return SeriesEntry(entry["labels"], load_result(entry))


def load_result(report: Json) -> Result:
    """The released format does not name its subject, so the record that suits it best is taken."""
    kinds = (subject.result_type() for subject in SUBJECTS)
    return min(kinds, key=lambda kind: kind.distance_from(report)).from_json(report)
