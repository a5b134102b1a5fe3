"""Following the advice in a message, as a user would."""

import re
import shlex

_OPTIONS = re.compile(
    r"""(?:say|with|in|choose) ((?:--(?:pool|lossy|drop-leakage)\b ?|"""
    r"""--[a-z-]+ (?:'[^']*'|[^\s';(]*[^\s';(,]) ?)+)"""
)


def offered(message):
    """The words to add to the command, for each way on."""
    ways = map(shlex.split, _OPTIONS.findall(str(message)))
    return [words for words in ways if "--reader" not in words and words[-1] != "--layout"]


def offered_layouts(message):
    return [words[-1] for words in offered(message) if words[0] == "--layout" and "{" in words[1]]
