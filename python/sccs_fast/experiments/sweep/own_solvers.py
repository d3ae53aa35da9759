"""Solvers that users have written, in a sweep: their names, a digest of their code, and their way to the workers."""

import hashlib
import os
import pickle
import sys
import sysconfig
import traceback
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from itertools import count
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from sccs_fast.engine.solvers import SOLVERS
from sccs_fast.engine.solvers.own import Function, named
from sccs_fast.model.arguments import as_list
from sccs_fast.model.errors import Fault, InputError, shown

_NO_CODE = {"__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "__module__", "_abc_impl"}
"""What a class holds that its author has not written."""


class Packed(NamedTuple):
    digest: str
    pickled: bytes

    def unpacked(self) -> Function:
        """A fresh copy, so that no run sees what another has left in the solver's globals."""
        function: Function = pickle.loads(self.pickled)
        return function


def solvers_by_name(solvers: Any, folder: Path | None) -> dict[str, Packed | None]:
    """Each solver goes by its key or its name. Functions whose names collide get a number, and a repeat is dropped."""
    pairs = solvers.items() if isinstance(solvers, Mapping) else [(None, solver) for solver in as_list(solvers)]
    found: dict[str, Packed | None] = {}
    for label, solver in pairs:
        name, function = named(solver, folder)
        if label is not None and label != name and (function is None or label in SOLVERS):
            cause = "our solvers keep their own names, and no other may take one"
            raise InputError(Fault(f"solver {shown(label)}", cause))
        name, packed = str(label or name), _packed(name, function) if function else None
        for own in (name if number == 1 else f"{name} ({number})" for number in count(1)):
            if (other := found.setdefault(own, packed)) is packed or (
                other and packed and other.digest == packed.digest
            ):
                break
    return found


def place_of(error: BaseException) -> str:
    """The last line of the user's own code that an error has passed. Pickled code has lost its file's name."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not _is_installed(frame.filename)]
    return f" in {frames[-1].name}, line {frames[-1].lineno}" if frames else ""


def _packed(name: str, function: Function) -> Packed:
    """The user's own modules travel with the function, since a cluster's workers may lack them or have older ones."""
    code = _Code(getattr(function.func if isinstance(function, partial) else function, "__module__", None))
    digest = code.digest(function).hex()
    with suppress(Exception), ExitStack() as stack:
        for module in code.modules - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[module])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[module])
        return Packed(digest, cloudpickle.dumps(function))
    try:
        return Packed(digest, cloudpickle.dumps(function))
    except Exception as error:
        raise InputError(Fault(f"solver {name}", f"it cannot be sent to a worker: {error}")) from None


def _is_installed(file: str) -> bool:
    """Whether a file is Python's, a library's or ours."""
    folders = (sysconfig.get_path("stdlib"), str(Path(__file__).parents[2]))
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)
    return in_packages or file.startswith(tuple(folder + os.sep for folder in folders))


class _Code:
    """Digests a function with all that it refers to: helpers, classes, constants, defaults and enclosed values.

    A library's functions and classes count by their names. Comments and line numbers do not count.
    """

    def __init__(self, home: str | None) -> None:
        self.home, self.modules = home, set[str]()
        """The solver's own module, which counts even if it is installed, and the user's modules that have been met."""
        self.seen: dict[int, tuple[object, bytes]] = {}

    def digest(self, value: object) -> bytes:
        if value is None or isinstance(value, int | float | complex | str | bytes):
            return hashlib.sha256(repr(value).encode(errors="replace")).digest()
        if id(value) not in self.seen:
            self.seen[id(value)] = value, b"cycle"
            parts = [self.digest(part) for part in self.parts(value)]
            parts = sorted(parts) if isinstance(value, set | frozenset) else parts
            self.seen[id(value)] = value, hashlib.sha256(b"".join([type(value).__name__.encode(), *parts])).digest()
        return self.seen[id(value)][1]

    def is_users(self, name: str | None) -> bool:
        if name not in sys.modules or name == "__main__":
            return True
        file = getattr(sys.modules[name], "__file__", None)
        if is_own := file is not None and not _is_installed(file):
            self.modules.add(name)
        return is_own or name == self.home

    def parts(self, value: Any) -> list[Any]:
        match value:
            case list() | tuple() | set() | frozenset():
                return list(value)
            case dict():
                return [part for pair in value.items() for part in pair]
            case CodeType():
                return [value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_exceptiontable]
            case FunctionType() if self.is_users(value.__globals__.get("__name__")):
                used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
                return [value.__code__, value.__defaults__, value.__kwdefaults__, value.__closure__, used]
            case MethodType():
                return [value.__func__, value.__self__]
            case ModuleType() if self.is_users(value.__name__):
                return [{name: each for name, each in vars(value).items() if not name.startswith("__")}]
            case ModuleType():
                return [value.__name__]
            case type() if self.is_users(value.__module__):
                return [value.__bases__, {name: each for name, each in vars(value).items() if name not in _NO_CODE}]
            case type():
                return [value.__module__, value.__qualname__]
            case property():
                return [value.fget, value.fset]
        return _state(value)


def _state(value: Any) -> list[Any]:
    """What a library's decorator wraps, what a cell encloses, or else what pickling would keep."""
    for attribute in ("__wrapped__", "cell_contents"):
        with suppress(Exception):
            return [getattr(value, attribute)]
    if isinstance(value, FunctionType):
        return [value.__module__, value.__qualname__]
    with suppress(Exception):
        reduced = value.__reduce_ex__(4)
        return [list(part) if isinstance(part, Iterator) else part for part in as_list(reduced)]
    return [getattr(value, "__name__", None)]


def _names(code: CodeType) -> list[str]:
    return [
        *code.co_names,
        *(name for inner in code.co_consts if isinstance(inner, CodeType) for name in _names(inner)),
    ]
