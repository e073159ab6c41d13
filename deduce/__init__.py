"""Parsing as deduction: a parser is a few inference rules, run under any semiring."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from deduce.api.grammar import Grammar
    from deduce.api.parser import Parser
    from deduce.api.result import Parse, Result
    from deduce.api.rules import Rules
    from deduce.errors import DeduceError, DeduceWarning, InputError, LimitError, LoopError
    from deduce.semirings import Semiring
    from deduce.tree import Tree

__version__ = "0.1.0"

# Names are imported when first used, so that a command loads only what it needs.
_HOMES = {
    "api.grammar": ["Grammar"],
    "api.parser": ["Parser"],
    "api.result": ["Parse", "Result"],
    "api.rules": ["Rules"],
    "errors": ["DeduceError", "DeduceWarning", "InputError", "LimitError", "LoopError"],
    "semirings": ["Semiring"],
    "tree": ["Tree"],
}

__all__ = [
    "DeduceError",
    "DeduceWarning",
    "Grammar",
    "InputError",
    "LimitError",
    "LoopError",
    "Parse",
    "Parser",
    "Result",
    "Rules",
    "Semiring",
    "Tree",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"deduce.{home}"), name)
    raise AttributeError(f"module 'deduce' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
