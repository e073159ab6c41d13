"""Whether native code can run here."""

from __future__ import annotations

import os
import warnings
from functools import cache
from importlib.util import find_spec

from deduce.core.errors import DeduceWarning


def has_native_code() -> bool:
    """If there is none, it says so, once."""
    if not _is_installed():
        _warn("native code is not available here", "install llvmlite, which compiles the rules")
    elif not _may_execute_memory():
        hint = "a policy such as systemd's MemoryDenyWriteExecute or SELinux's deny_execmem forbids it"
        _warn("memory may not be made executable here", hint)
    else:
        return True
    return False


@cache
def _is_installed() -> bool:
    return bool(find_spec("llvmlite") and find_spec("numpy"))


def _may_execute_memory() -> bool:
    """Try what LLVM will do, since LLVM does not notice a refusal, and its code then crashes.

    The answer is not kept, as a process may give up the right at any time.
    """
    if os.name != "posix":
        return True
    import ctypes
    import mmap

    with mmap.mmap(-1, mmap.PAGESIZE, flags=mmap.MAP_PRIVATE) as page:
        start = ctypes.c_void_p(ctypes.addressof(ctypes.c_char.from_buffer(page)))
        size = ctypes.c_size_t(mmap.PAGESIZE)
        return bool(ctypes.pythonapi.mprotect(start, size, mmap.PROT_READ | mmap.PROT_EXEC) == 0)


@cache
def _warn(reason: str, hint: str) -> None:
    warnings.warn(DeduceWarning(f"{reason}, so this runs in CPython", hint=hint), stacklevel=3)
