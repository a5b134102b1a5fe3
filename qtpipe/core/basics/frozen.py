"""A base for frozen dataclasses that costs little to import."""

from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, field, fields
from typing import Any, ClassVar, dataclass_transform


@dataclass_transform(
    eq_default=False, kw_only_default=True, frozen_default=True, field_specifiers=(field,)
)
class Frozen:
    """Each subclass is a frozen dataclass whose fields are given by keyword.

    `dataclass` would compile these methods anew for each class, which slows the start of a command.
    """

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]
    _fields: ClassVar[dict[str, Field[Any]]]

    def __init_subclass__(cls) -> None:
        cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` works one out, slowly
        dataclass(init=False, repr=False, eq=False, kw_only=True)(cls)
        cls._fields = {x.name: x for x in fields(cls)}

    def __init__(self, **given: Any) -> None:
        for name, x in self._fields.items():
            if name in given or x.default is not MISSING:
                vars(self)[name] = given.pop(name, x.default)
            elif x.default_factory is not MISSING:
                vars(self)[name] = x.default_factory()
            else:
                raise TypeError(f"{type(self).__name__} needs {name}")
        if given:
            raise TypeError(f"{type(self).__name__} has no field {next(iter(given))}")

    def __setattr__(self, name: str, value: Any) -> None:
        raise FrozenInstanceError(f"cannot assign to field {name!r}")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={x!r}' for k, x in vars(self).items())})"
