"""Finding the source that a function was made from. It is compiled to check that, and never run."""

from __future__ import annotations
import __future__

import ast
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType
from typing import TypeAlias

Definition: TypeAlias = ast.FunctionDef | ast.Lambda


def definition_of(function: FunctionType) -> Definition | None:
    """None if there is no source, or if it has been edited since the function was made."""
    code = function.__code__
    linecache.checkcache(code.co_filename)
    return _found_in("".join(linecache.getlines(code.co_filename, function.__globals__)), code)


@lru_cache(maxsize=64)
def _found_in(text: str, code: CodeType) -> Definition | None:
    try:
        with warnings.catch_warnings(action="ignore"):  # Python gave them when it first read the text
            module = ast.parse(text)
            # A file is compiled whole, and a notebook's cell a statement at a time. Their bytecode differs.
            units = [module, *(ast.Module([statement], []) for statement in module.body)]
            for unit in units:
                found = [node for node in ast.walk(unit) if _may_define(node, code)]
                if len(found) == 1 and code in _codes_in(_compiled(unit, code)):
                    assert isinstance(found[0], Definition)
                    return found[0]
    except (SyntaxError, ValueError, RecursionError):
        pass
    return None


def _may_define(node: ast.AST, code: CodeType) -> bool:
    if isinstance(node, ast.FunctionDef):
        first_line = node.decorator_list[0].lineno if node.decorator_list else node.lineno
        return (node.name, first_line) == (code.co_name, code.co_firstlineno)
    return isinstance(node, ast.Lambda) and (code.co_name, code.co_firstlineno) == ("<lambda>", node.lineno)


def _compiled(unit: ast.Module, like: CodeType) -> CodeType:
    flags = like.co_flags & __future__.annotations.compiler_flag
    code: CodeType = compile(unit, like.co_filename, "exec", flags, dont_inherit=True)
    return code


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes_in(constant)
