from dataclasses import FrozenInstanceError, field, replace

import pytest

from qtpipe.core.basics.frozen import Frozen


class Base(Frozen):
    size: int
    name: str = "a"


class Derived(Base):
    items: list[int] = field(default_factory=list)


def test_it_behaves_as_a_frozen_dataclass():
    one, other = Derived(size=1), replace(Derived(size=1), name="b")
    assert repr(other) == "Derived(size=1, name='b', items=[])"
    assert one.items is not other.items
    with pytest.raises(FrozenInstanceError):
        one.size = 2
    with pytest.raises(TypeError, match="needs size"):
        Derived()
    with pytest.raises(TypeError, match="has no field items"):
        Base(size=1, items=[])
