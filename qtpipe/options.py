"""The one table of options. The flags, the arguments of `analyse`, the keys under `datasets`, the
app's fields and docs/options.md are all made from it.

An option is declared beside the code that reads it: as a field of `Layout`, or of a subject's
`Request`, or here if it concerns only the command.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from qtpipe.analysis.request import Request
from qtpipe.analysis.subject import Subject
from qtpipe.core.basics.options import Group, Option, options_in
from qtpipe.data.readers.layout.keys import LAYOUT_OPTIONS
from qtpipe.errors import Declined, InputError, nearest
from qtpipe.subjects.catalog import SUBJECTS

if TYPE_CHECKING:
    from qtpipe.data.dataset import Data

# What most people need, which `--help` and the reference list first.
MAIN = ("target", "out", "readout", "by", "methods")
# Those of an analysis that bear on a comparison of two data sets.
COMPARISON_OPTIONS = ("target", "observables", "randomised", "confidence", "seed")
GROUP_TITLES: dict[Group, str] = {
    "report": "the report",
    "series": "a series",
    "reading": "reading the file",
    "measurement": "the measurement",
    "fitting": "fitting",
    "output": "output",
}
COMMANDS = {subject.command.name: subject.command for subject in SUBJECTS}


def _of_the_subjects() -> dict[str, Option]:
    found: dict[str, Option] = {}
    for subject in SUBJECTS:
        for name, option in options_in(subject.request).items():
            known = found.get(name, option)
            help = known.help or subject.helps.get(name, "")
            found[name] = replace(known, help=help, subjects=(*known.subjects, subject.name))
    return found


def _with_its_subjects(name: str, option: Option) -> Option:
    """A key of a layout that names no subjects applies to all that can read it."""
    readers = tuple(x.name for x in SUBJECTS if x.shared_keys is None or name in x.shared_keys)
    is_settled = option.subjects or option.group == "command" or len(readers) == len(SUBJECTS)
    return option if is_settled else replace(option, subjects=readers)


ANALYSIS_OPTIONS = _of_the_subjects()
READING_OPTIONS = {
    "layout": Option(
        group="reading",
        form="repeated",
        help="a description of the file: a YAML file, or '{KEY: ...}'",
        may_be_file=True,
        label="Layout",
        example="{ignore: [notes]}",
    ),
    # It has no label, since the app must never run an upload.
    "reader": Option(
        group="reading",
        form="text",
        help="your own read(path), for any other kind of file",
        metavar="FILE.py",
        may_be_file=True,
    ),
    **{name: _with_its_subjects(name, x) for name, x in LAYOUT_OPTIONS.items() if x.group},
}
_of_the_command = partial(Option, in_datasets=False)
COMMAND_OPTIONS = {
    "out": _of_the_command(
        group="output",
        form="text",
        help="also write a page, plots and matrices here",
        metavar="FOLDER",
    ),
    "json": _of_the_command(
        group="output", form="flag", help="print one JSON object instead of a table"
    ),
    "vector": _of_the_command(
        group="output",
        form="choice",
        help="the plots' format beside PNG",
        default="pdf",
        choices=("pdf", "svg"),
    ),
    "run": _of_the_command(
        group="series", form="whole", help="only this data set of a file that has several, from 0"
    ),
    "print_layout": _of_the_command(
        group="reading", form="flag", help="print the detected layout, and fit nothing"
    ),
}
OPTIONS = ANALYSIS_OPTIONS | READING_OPTIONS | COMMAND_OPTIONS


def flags_of(command: str) -> dict[str, Option]:
    """The options that apply to any subject of this command, with the help that suits it."""
    subjects = [x for x in SUBJECTS if x.command.name == command]
    helps = {name: text for x in reversed(subjects) for name, text in x.helps.items()}
    return {
        name: replace(option, help=helps.get(name, option.help))
        for name, option in OPTIONS.items()
        if option.group in GROUP_TITLES
        and (not option.subjects or any(x.name in option.subjects for x in subjects))
    }


def checked_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options of an analysis, whatever its subject turns out to be."""
    for name in (x for x in given if x not in ANALYSIS_OPTIONS):
        if name in READING_OPTIONS or name in LAYOUT_OPTIONS:
            raise InputError(f"{name} concerns reading, so give it to read_counts or read_series")
        if name in COMMAND_OPTIONS:
            raise InputError(f"{name} is an option of the command only")
        close = nearest(name, [*ANALYSIS_OPTIONS, *READING_OPTIONS])
        remedy = f"did you mean {close!r}?" if close else f"use {', '.join(ANALYSIS_OPTIONS)}"
        raise InputError(f"unknown option {name!r}; {remedy}")
    return {name: ANALYSIS_OPTIONS[name].checked(value) for name, value in given.items()}


def request_for(
    subject: Subject, data: "Data", options: Mapping[str, Any]
) -> tuple[Request, list[str]]:
    """From checked options. Each one that does not apply is refused, or gets a warning."""
    own, warnings = {}, []
    for name, value in options.items():
        option = ANALYSIS_OPTIONS[name]
        if subject.name in option.subjects:
            own[name] = value
        elif option.asks_for_something(value):
            if reason := subject.refusal(name, data):
                raise Declined(reason)
            warnings.append(f"{option.as_flag(name)} has no effect on {subject.phrase}")
    return subject.request(**own), warnings
