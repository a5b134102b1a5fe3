"""How fits and reports show themselves in a notebook. Nothing is imported until one is shown."""

from importlib import import_module
from types import ModuleType
from typing import Any

import yaml


def renderer() -> ModuleType:
    """The one import that goes up the layers. It is made by name, so that the code of the plots
    is no part of the fingerprint of a job that only fits."""
    return import_module("qtpipe.show.reports.notebook")


class Report(dict[str, Any]):
    """A report or a series: a plain dict in all but its display."""

    def _repr_html_(self) -> str:
        return str(renderer().report_html(self))


# Users save reports with yaml.safe_dump, which refuses a subclass of dict that it does not know.
for _dumper in (yaml.SafeDumper, yaml.Dumper):
    _dumper.add_representer(Report, yaml.SafeDumper.represent_dict)
