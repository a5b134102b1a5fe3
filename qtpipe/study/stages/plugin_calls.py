"""Calling a function in a user's file, so that whatever goes wrong there has a clear message."""

import inspect
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np

from qtpipe.core.basics.user_code import load_module
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import Declined, InputError, finite_array, located

# Its `name`, its `file`, a `checksum` of its code, and any `params`. Jobs have it under the key
# "plugin", by which they know that they need a process of their own.
Plugin = Mapping[str, Any]
_LOADED: dict[tuple[str, str], ModuleType] = {}


@contextmanager
def blaming(plugin: Plugin, where: str = "") -> Iterator[None]:
    """Errors in here name the plug-in, and then `where`."""
    with located(f"the plug-in {plugin['name']} ({plugin['file']}){where and f', {where}'}"):
        yield


def module_of(plugin: Plugin) -> ModuleType:
    """The file is run once, however many runs call it."""
    key = str(plugin["file"]), plugin.get("checksum", "")
    if not key[0].endswith(".py"):
        raise InputError("it is not a .py file")
    if key not in _LOADED:
        _LOADED[key] = _guarded(load_module, key[0])
    return _LOADED[key]


def call(plugin: Plugin, name: str, *arguments: Any, **offered: Any) -> Any:
    """Call its function `name` with its params, and with what it asks for of the `offered`."""
    if not callable(function := getattr(module_of(plugin), name, None)):
        raise InputError(f"it has no function {name}")
    wanted = inspect.signature(function).parameters
    keywords = {key: x for key, x in offered.items() if key in wanted} | plugin.get("params", {})
    return _guarded(function, *arguments, **keywords)


def seed_global_stream(seed: int) -> None:
    """For plug-ins that draw from `np.random` itself."""
    np.random.seed(seed % 2**32)  # noqa: NPY002


def checked(result: Any, shape: tuple[int, ...], kind: type) -> Array:
    try:
        array = finite_array(result, "its result", kind)
    except InputError as error:
        raise InputError(str(error).replace("a missing or infinite", "a NaN or infinite")) from None
    if array.shape != shape:
        raise InputError(f"its result has shape {array.shape}; expected {shape}")
    return array


def _guarded(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    try:
        return function(*arguments, **keywords)
    except Declined:
        raise
    except (Exception, SystemExit) as error:
        traceback.print_exception(
            error.with_traceback(error.__traceback__ and error.__traceback__.tb_next)
        )
        raise InputError(f"it raised {type(error).__name__}: {error}") from None
