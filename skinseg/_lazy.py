"""A property that is computed once."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

_Value = TypeVar("_Value")


class lazy(Generic[_Value]):
    """Like `functools.cached_property`, which in Python 3.11 locks out all other threads."""

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self.fget, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> _Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self.fget.__name__] = self.fget(instance)
        return value
