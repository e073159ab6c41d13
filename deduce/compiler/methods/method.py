"""A method of two numbers: its statements, and what the names in them stand for at this moment."""

from __future__ import annotations

import ast
import inspect
from types import FunctionType, MemberDescriptorType, MethodType
from typing import Any

from deduce.compiler.methods.source import definition_of

_MISSING = object()


class UnsupportedError(Exception):
    """The method does something that is left to CPython."""


class Method:
    def __init__(self, method: object) -> None:
        function = method.__func__ if isinstance(method, MethodType) else method
        if not isinstance(function, FunctionType) or (definition := definition_of(function)) is None:
            raise UnsupportedError
        self._function, code = function, function.__code__
        names = list(code.co_varnames[: code.co_argcount])
        # `self`, under whatever name it has.
        self._bound = {names.pop(0): method.__self__} if isinstance(method, MethodType) and names else {}
        is_variadic = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
        # A `yield` changes what a call gives, even if it is never reached.
        if len(names) != 2 or code.co_kwonlyargcount or is_variadic or inspect.isgeneratorfunction(function):
            raise UnsupportedError
        self.parameters = names
        self.locals = {*code.co_varnames, *code.co_cellvars} - self._bound.keys()
        self.body: list[ast.stmt] = (
            [ast.Return(definition.body)] if isinstance(definition, ast.Lambda) else definition.body
        )

    def look_up(self, node: ast.expr) -> Any:
        """What a name that is not local stands for, or an attribute of that."""
        match node:
            # Within a class, Python renames whatever begins with two underscores.
            case ast.Name(name) if name not in self.locals and not name.startswith("__"):
                return self._named(name)
            case ast.Attribute(owner, name) if not name.startswith("__"):
                return _stored_attribute(self.look_up(owner), name)
        raise UnsupportedError

    def _named(self, name: str) -> Any:
        function = self._function
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or ()))
        if name in cells:
            try:
                return cells[name].cell_contents
            except ValueError:  # it has no value yet
                raise UnsupportedError from None
        for scope in (self._bound, function.__globals__, function.__builtins__):  # type: ignore[attr-defined, unused-ignore]
            if name in scope:
                return scope[name]
        raise UnsupportedError


def _stored_attribute(owner: object, name: str) -> Any:
    """One that is worked out, as by a property, might differ each time that it is read."""
    stored = inspect.getattr_static(owner, name, _MISSING)
    is_slot = isinstance(stored, MemberDescriptorType)
    is_intercepted = isinstance(type(owner).__getattribute__, FunctionType)
    if stored is _MISSING or is_intercepted or (hasattr(type(stored), "__get__") and not is_slot):
        raise UnsupportedError
    return getattr(owner, name, _MISSING)
