"""Progress through work that is made of parts."""

from collections.abc import Callable
from dataclasses import dataclass


def silent(done: float, task: str) -> None:
    """The listener that shows nothing."""


@dataclass(frozen=True)
class Progress:
    """A stretch of the whole, from `start` to `end`. `listener` hears of the fraction done."""

    listener: Callable[[float, str], None] = silent
    start: float = 0.0
    end: float = 1.0

    def __call__(self, task: str, done: float = 0.0) -> None:
        self.listener(self.start + done * (self.end - self.start), task)

    def split(self, *weights: float) -> list["Progress"]:
        unit, parts, start = (self.end - self.start) / (sum(weights) or 1), [], self.start
        for weight in weights:
            parts.append(Progress(self.listener, start, start + weight * unit))
            start += weight * unit
        return parts
