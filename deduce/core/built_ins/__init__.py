"""The one registry of built-ins, for the premises of rule files and the goals of grammars alike.

Each module here defines those of one subject. Everything else asks `BUILT_INS`, and knows no names.
"""

from deduce.core.built_ins import inspecting, on_lists, on_numbers, on_terms, on_text  # noqa: F401
from deduce.core.built_ins.entries import (
    BUILT_INS,
    Bounds,
    BuiltIn,
    Endless,
    Gives,
    Mode,
    Purity,
    define,
    directions,
    is_reserved,
    step_of,
)

__all__ = [
    "BUILT_INS",
    "Bounds",
    "BuiltIn",
    "Endless",
    "Gives",
    "Mode",
    "Purity",
    "define",
    "directions",
    "is_reserved",
    "step_of",
]
