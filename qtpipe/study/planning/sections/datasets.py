"""An entry of the section `datasets`."""

from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from qtpipe.data.readers.layout.keys import LAYOUT_OPTIONS
from qtpipe.data.readers.layout.text import make_layout
from qtpipe.options import OPTIONS
from qtpipe.study.planning.sections.base import (
    Section,
    as_list,
    with_keys,
)


def _names(given: Any) -> list[str]:
    return [name.strip() for text in as_list(given) for name in str(text).split(",")]


class _Files(Section):
    file: str | Annotated[list[str], Field(min_length=1)]


_DatasetKeys: Any = with_keys(
    _Files, {k: x for k, x in OPTIONS.items() if x.group and x.in_datasets}
)


class Dataset(_DatasetKeys):
    """Files of laboratory counts. The other keys are the options of `qtpipe estimate`."""

    # They may name plug-ins, so DatasetPlan checks them.
    methods: Annotated[list[str], BeforeValidator(_names)] = Field(default=["ML"])
    layout: str | dict[str, Any] | None = None  # just one, and it may be written in place

    @model_validator(mode="after")
    def _is_a_layout(self) -> Self:
        inline = self.layout if isinstance(self.layout, dict) else None
        make_layout(inline, **{key: x for key, x in vars(self).items() if key in LAYOUT_OPTIONS})
        return self
