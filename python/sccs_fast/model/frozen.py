"""Immutable containers for the plan's objects."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields as fields_of
from datetime import datetime
from functools import partial
from numbers import Integral, Real
from typing import Any, TypeVar

T = TypeVar("T", bound=type)
V = TypeVar("V")
R = TypeVar("R", bound=tuple[Any, ...])


class FrozenMap(Mapping[str, V]):
    """A mapping that hashes and pickles, which `types.MappingProxyType` does not."""

    def __init__(self, items: Mapping[str, V]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> V:
        return self._items[key]

    def __contains__(self, key: object) -> bool:
        return key in self._items

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


_PLAIN = frozenset([int, float, str, tuple, type(None), FrozenMap, datetime])


def freeze(instance: object, *fields: str) -> None:
    """Replace what was given to a frozen dataclass with immutable copies, in Python's own types."""
    for name in fields:
        if type(value := getattr(instance, name)) not in _PLAIN:
            object.__setattr__(instance, name, _plain(value))


def maker(kind: type[R]) -> Callable[[tuple[Any, ...]], R]:
    """Makes a named tuple from all of its values. Its own constructor runs in Python, and takes three times as long."""
    return partial(tuple.__new__, kind)


def grown(cls: T) -> T:
    """For a dataclass with slots that has gained fields. Its pickles are lists, and older ones are shorter."""

    def restore(self: Any, state: list[Any]) -> None:
        for index, field in enumerate(fields_of(self)):
            object.__setattr__(self, field.name, state[index] if index < len(state) else field.default)

    cls.__setstate__ = restore  # type: ignore[attr-defined]
    return cls


def _plain(value: Any) -> Any:
    if type(value) in _PLAIN:
        return value
    if isinstance(value, Mapping):
        return FrozenMap(
            {key: _plain(item) if isinstance(item, Mapping) else _scalar(item) for key, item in value.items()}
        )
    if type(value) is list:
        return tuple(value)
    is_list = isinstance(value, list | Iterator) or getattr(value, "ndim", 0) == 1
    return tuple(map(_scalar, value) if hasattr(value, "ndim") else value) if is_list else _scalar(value)


def _scalar(value: Any) -> Any:
    """NumPy's numbers and pandas' timestamps would round otherwise, and not every writer takes them."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, Integral) else float(value)
    return value.to_pydatetime() if hasattr(value, "to_pydatetime") else value
