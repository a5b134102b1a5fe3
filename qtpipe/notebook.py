"""How fits and reports show themselves in a notebook. Nothing is imported until one is shown."""

from importlib import import_module
from typing import Any

import yaml


class Report(dict[str, Any]):
    """A report or a series: a plain dict in all but its display."""

    def _repr_html_(self) -> str:
        return str(import_module("qtpipe.reports.page").notebook_html(self))


# Reports could always be saved with yaml.safe_dump, which refuses a subclass that it does not know.
for _dumper in (yaml.SafeDumper, yaml.Dumper):
    _dumper.add_representer(Report, yaml.SafeDumper.represent_dict)
