"""Where a reader finds what each target makes."""

from collections.abc import Iterable, Iterator
from pathlib import Path

_DATASETS = {"Data sets": "datasets"}
_PLACES = {
    "all": {"Figures": "figures", "LaTeX tables": "latex", "Explorer": "explorer.html"} | _DATASETS,
    "datasets": _DATASETS,
    "questions": {"Open questions": "questions"},
    "coverage": {"Table": "coverage.csv", "Figure": "figures/coverage.pdf"},
    "processes": {"Table": "processes/risks.csv", "Figure": "processes/risks.pdf"},
    "process_coverage": {"Table": "processes/coverage.csv", "Figure": "processes/coverage.pdf"},
    "gate_coverage": {"Table": "gates/coverage.csv", "Figure": "gates/coverage.pdf"},
    "mode_coverage": {"Table": "modes/coverage.csv", "Figure": "modes/coverage.pdf"},
}


def places_of(targets: Iterable[str]) -> Iterator[tuple[str, Path]]:
    """A label and a path for each place. A target that is a file is its own."""
    places: dict[Path, str] = {}
    for target in targets:
        if target in _PLACES:
            places |= {Path("results", place): name for name, place in _PLACES[target].items()}
        elif "results" in Path(target).parts:
            places[Path(target)] = "File"
    return ((name, place) for place, name in places.items() if _has_something_to_read(place))


def _has_something_to_read(place: Path) -> bool:
    """An earlier config may have left a folder with only intermediate files."""
    shown = (".pdf", ".html", ".tex")
    return place.is_file() or any(path.suffix in shown for path in place.rglob("*"))
