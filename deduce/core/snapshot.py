"""A snapshot of all that a user's object can read, to tell whether what it gave before still holds.

It follows attributes, containers, closures and the globals that functions name. Whatever it cannot see into,
such as an array, a file or the clock, is taken to have changed.
"""

from __future__ import annotations

import builtins
import dis
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, Generic

# Past this many parts, looking may cost more than it saves.
_MOST_PARTS = 20_000
# Their values never change.
_CONSTANT_TYPES = (
    type(None),
    type(NotImplemented),
    bool,
    int,
    float,
    complex,
    str,
    bytes,
    Fraction,
    CodeType,
)
_CONSTANT_NUMPY_TYPES = ("ufunc", "float64", "int64")
# The functions and classes that these modules have in C read nothing but their arguments, but for a few.
_PURE_MODULES = ("builtins", "math", "cmath", "itertools", "_operator", "_functools", "_heapq")
_IMPURE_BUILT_INS = ("__import__", "eval", "exec", "getattr", "globals", "hasattr", "input", "open", "vars")
# What Python writes into a class or a dataclass, and no value depends on.
_CLASS_NOTES = (
    "__annotations__", "__dataclass_fields__", "__dataclass_params__", "__dict__", "__orig_bases__",
    "__parameters__", "__replace__", "__repr__", "__weakref__",
)  # fmt: skip
_GLOBAL_LOADS, _ATTRIBUTE_LOADS = ("LOAD_GLOBAL", "LOAD_NAME"), ("LOAD_ATTR", "LOAD_METHOD")
_IMMUTABLE_TYPE_FLAG = 1 << 8
_WRAPPERS = (staticmethod, classmethod, MethodType, property)
_UNBOUND = object()


class _OpaqueError(Exception):
    pass


class Snapshot:
    def __init__(self, root: object) -> None:
        self._root = root
        # The parts are kept alive, so that Python cannot reuse their `id`s.
        self._groups = _groups_under(root)

    def is_current(self) -> bool:
        """Once it has seen a change it stays false, since values may have been worked out meanwhile."""
        before = self._groups
        if before is not None and _ids(_groups_under(self._root) or []) != _ids(before):
            self._groups = None
        return self._groups is not None


def _ids(groups: list[list[Any]]) -> list[list[int]]:
    return [list(map(id, group)) for group in groups]


def _groups_under(root: object) -> list[list[Any]] | None:
    """The parts of the root, those of each part, and so on. None if that cannot be all."""
    groups, seen, count = [[root]], set(), 0
    # Of a module, only the attributes count that some function names.
    modules: list[ModuleType] = []
    names: list[str] = []
    try:
        for group in groups:  # grows as it goes
            if (count := count + len(group)) > _MOST_PARTS:
                return None
            for thing in group:
                if id(thing) in seen or type(thing) in _CONSTANT_TYPES:
                    continue
                seen.add(id(thing))
                if type(thing) is ModuleType:
                    modules.append(thing)
                    groups.append(_attributes(thing, names))
                    continue
                groups.append(_parts(thing))
                if type(thing) is FunctionType:
                    new = [name for name in _names_in(thing.__code__, _ATTRIBUTE_LOADS) if name not in names]
                    names += new
                    groups += [_attributes(module, new) for module in modules]
    except _OpaqueError:
        return None
    return groups


def _attributes(module: ModuleType, names: list[str]) -> list[Any]:
    _require("__getattr__" not in vars(module) or module.__name__ == "numpy")  # NumPy's only imports
    return [vars(module).get(name, _UNBOUND) for name in names]


def _parts(thing: Any) -> list[Any]:
    kind = type(thing)
    if kind in (tuple, list, set, frozenset):
        return list(thing)
    if kind is dict:
        return [*thing, *thing.values()]
    if kind is FunctionType:
        return list(_parts_of_function(thing))
    if kind in _WRAPPERS:
        return [getattr(thing, name, None) for name in ("__func__", "__self__", "fget")]
    if isinstance(thing, type):
        return _parts_of_class(thing)
    if kind is BuiltinFunctionType:
        _require(thing.__module__ in _PURE_MODULES and thing.__name__ not in _IMPURE_BUILT_INS)
        return []
    if kind is object or (kind.__module__ == "numpy" and kind.__name__ in _CONSTANT_NUMPY_TYPES):
        return []
    # An instance of a class in Python has no state but its attributes.
    _require({base for base in kind.__mro__ if base.__flags__ & _IMMUTABLE_TYPE_FLAG} <= {object, Generic})
    return [kind, *_parts(dict(getattr(thing, "__dict__", {})))]


def _parts_of_function(function: FunctionType) -> Iterator[Any]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function))
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # it has no value yet
            yield cell.cell_contents
    for name in _names_in(function.__code__, _GLOBAL_LOADS):
        yield function.__globals__.get(name, vars(builtins).get(name, _UNBOUND))


def _parts_of_class(cls: type) -> list[Any]:
    if cls is Fraction or cls is Generic:
        return []
    if cls.__flags__ & _IMMUTABLE_TYPE_FLAG:
        _require(cls.__module__ in _PURE_MODULES)
        return []
    members = {name: member for name, member in vars(cls).items() if name not in _CLASS_NOTES}
    return [type(cls), *cls.__bases__, *_parts(members)]


@lru_cache(maxsize=1024)
def _names_in(code: CodeType, loads: tuple[str, ...]) -> tuple[str, ...]:
    """The names that these instructions load, in the code and in the functions that it defines."""
    steps = list(dis.get_instructions(code))
    _require(all(step.opname != "IMPORT_NAME" for step in steps))
    _require(not {"__dict__", "__globals__"} & set(code.co_names))
    names = [step.argval for step in steps if step.opname in loads]
    names += [name for own in code.co_consts if isinstance(own, CodeType) for name in _names_in(own, loads)]
    return tuple(dict.fromkeys(names))


def _require(is_transparent: bool) -> None:
    if not is_transparent:
        raise _OpaqueError
