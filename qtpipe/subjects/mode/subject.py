"""A mode's command, and its place among the subjects."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from qtpipe.analysis.subject import Command, Subject
from qtpipe.subjects.mode.request import ModeRequest

if TYPE_CHECKING:
    from qtpipe.analysis.plan import AnalysisPlan
    from qtpipe.analysis.results import Result
    from qtpipe.data.dataset import Data, ReadMode

_NAME = re.compile(r"(?i)\s*(vacuum\s*$|(fock|coherent|squeezed|cat|binomial|thermal)\s*([:(]|$))")


class ModeSubject(Subject):
    name, phrase = "mode", "a bosonic mode"
    command = Command(
        "mode", "estimate a bosonic mode from homodyne, heterodyne or parity data", ["mode"]
    )
    example = "examples/cat_parity.csv --target cat:2"
    request = ModeRequest
    helps: ClassVar = {
        "methods": "estimators to show beside ML, such as cvML, hedgedML or all",
        "target": "vacuum, fock:1, coherent:1+0.5i, squeezed:6dB, cat:2, cat:2,odd, binomial:0, "
        "thermal:0.5, or a file with a ket or a density matrix",
        "efficiency": "of the homodyne or heterodyne detector, whose loss is then undone",
        "shots": "the shots at each point, if the file holds shares or mean values",
    }
    shared_keys = ("by", "pool", "shots", "decimal", "efficiency")
    figures = "qtpipe.subjects.mode.figures"

    def claims(self, data: "Data", options: Mapping[str, Any]) -> bool:
        from qtpipe.data.dataset import ReadMode

        return isinstance(data, ReadMode)

    def plan(self, data: "ReadMode", request: ModeRequest) -> "AnalysisPlan":
        from qtpipe.subjects.mode.plan import ModePlan
        from qtpipe.subjects.mode.targets import open_target

        return ModePlan(data, request, open_target(request.target, self.is_target_name))

    def result_type(self) -> "type[Result]":
        from qtpipe.subjects.mode.results import ModeResult

        return ModeResult

    def is_target_name(self, text: str) -> bool:
        return bool(_NAME.match(text))
