"""Whether native code can run here."""

from __future__ import annotations

import warnings
from functools import cache
from importlib.util import find_spec

from deduce.core.errors import DeduceWarning


@cache
def has_native_code() -> bool:
    """If there is none, it says so, once."""
    if find_spec("llvmlite") and find_spec("numpy"):
        return True
    hint = "install numba, which brings the llvmlite that compiles the rules"
    warnings.warn(
        DeduceWarning("native code is not available here, so this runs in CPython", hint=hint), stacklevel=2
    )
    return False
