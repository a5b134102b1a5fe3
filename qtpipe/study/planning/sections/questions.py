"""The section `questions`."""

from qtpipe.study.planning.sections.base import Section


class Questions(Section):
    """The cells of the target `questions`."""
