"""Kernels: functions of the runtime, linked with generated ones, and made callable from Python."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from deduce import compiler
from deduce.compiler.ir.nodes import Function, Module
from deduce.compiler.ir.printing import format_function
from deduce.compiler.ir.records import Address, address
from deduce.compiler.llvm.tuning import USUAL_TUNING, Tuning
from deduce.core import cache as disk
from deduce.core.limits import Budget

if TYPE_CHECKING:
    from deduce.compiler.translator import Library

Constants = tuple[tuple[str, float], ...]

_is_interpreting = False
# Machine code is never unloaded, so kernels that have one key share it.
_loaded: dict[str, Callable[..., int]] = {}


@dataclass(frozen=True)
class Kernel:
    """One function of integers and addresses, from `generated` or from some modules of the runtime."""

    entry: str
    modules: tuple[ModuleType, ...]
    generated: tuple[Function, ...] = ()
    constants: Constants = ()
    tuning: Tuning = USUAL_TUNING
    # What the functions read from `SUPPLIED`. The machine code does not depend on these numbers.
    supplied: tuple[float, ...] = ()

    def linked(self) -> Module:
        from deduce.compiler.ir.supplying import supply

        module = _library(self.modules, self.constants).link(self.entry, self.generated)
        return supply(module) if self.supplied else module

    @cached_property
    def key(self) -> str:
        sources = map(_source, self.modules)
        functions = map(format_function, self.generated)
        settings = repr((self.constants, self.tuning, len(self.supplied)))
        return disk.key_of(_toolchain(), self.entry, settings, *sources, *functions)

    @property
    def is_cached(self) -> bool:
        return _is_interpreting or disk.fetch(self.key) is not None


@lru_cache(maxsize=64)
def _library(modules: tuple[ModuleType, ...], constants: Constants) -> Library:
    from deduce.compiler.translator import Library

    return Library(modules, dict(constants))


@cache
def _source(module: ModuleType) -> bytes:
    return Path(str(module.__file__)).read_bytes()


@cache
def _toolchain() -> str:
    """A key for all that machine code depends on, beside its own functions."""
    from deduce.compiler.llvm.machine_code import host

    folder = Path(compiler.__file__).parent
    files = [
        folder / "translator.py",
        *(p for name in ("ir", "llvm", "runtime") for p in folder.glob(f"{name}/*.py")),
    ]
    return disk.key_of(*host(), *(path.read_bytes() for path in sorted(files)))


@contextmanager
def interpreted() -> Iterator[None]:
    """For tests: kernels that are loaded meanwhile run in the interpreter, with their bounds checked."""
    global _is_interpreting
    before, _is_interpreting = _is_interpreting, True
    try:
        yield
    finally:
        _is_interpreting = before


def is_interpreting() -> bool:
    return _is_interpreting


def load(kernel: Kernel) -> Callable[..., int]:
    """The kernel as a Python function. Machine code releases the interpreter's lock while it runs."""
    function = _interpreted(kernel) if _is_interpreting else _compiled(kernel)
    if not kernel.supplied:
        return function
    supplied = address(np.array(kernel.supplied, np.float64))
    return lambda *arguments: function(*arguments, supplied)


def address_of(function: Callable[..., int]) -> Address:
    """For a field of the type `Code`, through which another kernel calls a loaded one."""
    is_machine_code = isinstance(function, ctypes._CFuncPtr)  # type: ignore[attr-defined]
    found = Address(ctypes.cast(function, ctypes.c_void_p).value or 0 if is_machine_code else id(function))  # type: ignore[arg-type]
    found.memory = function
    return found


@lru_cache(maxsize=64)
def _interpreted(kernel: Kernel) -> Callable[..., int]:
    from deduce.compiler.ir.interpreter import Interpreted

    return Interpreted(kernel.linked())


@lru_cache(maxsize=512)
def _compiled(kernel: Kernel) -> Callable[..., int]:
    if kernel.key not in _loaded:
        _loaded[kernel.key] = _machine_code(kernel)
    return _loaded[kernel.key]


def _machine_code(kernel: Kernel) -> Callable[..., int]:
    from deduce.compiler.llvm.machine_code import loaded_address, object_code

    # An entry of the cache is the number of parameters in one byte, and then the object code.
    entry = disk.fetch(kernel.key)
    if entry is None:
        with Budget.clocks_stopped():
            module = kernel.linked()
            entry = bytes([len(module.entry.parameters)]) + object_code(module, kernel.tuning)
        disk.store(kernel.key, entry)
    signature = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * entry[0])
    return signature(loaded_address(entry[1:]))
