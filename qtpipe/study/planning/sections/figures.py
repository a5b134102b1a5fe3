"""The section `figures`."""

from typing import Annotated

from pydantic import Field

from qtpipe.study.planning.sections.base import Section

_Inches = Annotated[float, Field(ge=2, le=100)]


class FigureStyle(Section):
    """How every figure is set. What is left out is each figure's own choice."""

    width: _Inches | None = None
    height: _Inches | None = None
    font: str | None = None
    font_size: Annotated[float, Field(ge=4, le=40)] | None = None
    caption: str | None = None
    captions: dict[str, str] = Field(default_factory=dict)
