"""What an option does when it is given twice. By itself, argparse would forget the first."""

from argparse import Action, ArgumentParser, Namespace
from typing import Any

from qtpipe.errors import InputError, quoted


class Once(Action):
    """A second, different value is refused."""

    def __call__(self, _: ArgumentParser, found: Namespace, value: Any, flag: Any = None) -> None:
        earlier = vars(found).setdefault("_given", {}).setdefault(self.dest, value)
        if earlier != value:
            raise InputError(f"{flag} is given twice, as {quoted(earlier)} and {quoted(value)}")
        setattr(found, self.dest, value)


class Listed(Action):
    """Lists with commas add up."""

    def __call__(self, _: ArgumentParser, found: Namespace, value: Any, flag: Any = None) -> None:
        earlier = getattr(found, self.dest)
        setattr(found, self.dest, value if earlier is None else f"{earlier},{value}")
