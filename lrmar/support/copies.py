"""Hand out what an object keeps, so that changing it cannot change the object's later answers."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import xarray as xr

T = TypeVar("T")


def copied(value: Any) -> Any:
    """Return a deep copy of an array or a table."""
    return value.copy()


def read_only(data: xr.Dataset) -> xr.Dataset:
    """Return a dataset that shares these arrays, but cannot write to them."""
    views = {name: x.values.view() for name, x in data.data_vars.items()}
    for view in views.values():
        view.flags.writeable = False
    return data.copy(deep=True, data=views)


def guarded(**guards: Callable[[Any], Any]) -> Callable[[type[T]], type[T]]:
    """Decorate a dataclass, so that each named field passes through its guard when it is read."""

    def field(name: str) -> property:
        def read(self: Any) -> Any:
            """A field that is safe to hand out. The class's docstring describes it."""
            return guards[name](vars(self)[name])

        def write(self: Any, value: Any) -> None:
            vars(self)[name] = value

        return property(read, write)

    def decorate(cls: type[T]) -> type[T]:
        for name in guards:
            setattr(cls, name, field(name))
        return cls

    return decorate


class cached_copy(cached_property[T]):
    """A `cached_property` that computes its array or table once, and hands out a copy each time."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        value = super().__get__(instance, owner)
        return value if instance is None else copied(value)

    def __set__(self, instance: Any, value: T) -> None:
        # Without this method, Python would read the kept value directly and skip `__get__`.
        vars(instance)[self.attrname] = value
