"""Making machine code for this processor, and loading it."""

from __future__ import annotations

import platform
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from deduce.compiler.ir.nodes import Module
from deduce.compiler.llvm.tuning import Tuning

_SYMBOL = "deduce_kernel"
# Machine code lives as long as the engine that loaded it.
_engines: list[Any] = []


def host() -> list[str]:
    """All that machine code depends on, beside deduce and the module."""
    names = [platform.system(), llvm.get_process_triple(), llvm.get_host_cpu_name()]
    return [llvmlite.__version__, *names, _host_features()]


@cache
def _host_features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def _target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=_host_features(), opt=2, reloc=relocation, jit=True
    )


def object_code(module: Module, tuning: Tuning) -> bytes:
    from deduce.compiler.llvm.functions import module_text

    parsed, machine = llvm.parse_assembly(module_text(module, _SYMBOL, tuning.fuses)), _target_machine()
    parsed.triple, parsed.data_layout = machine.triple, str(machine.target_data)
    parsed.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.loop_unrolling = tuning.vectorises
    options.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(parsed, passes)
    return bytes(machine.emit_object(parsed))


def loaded_address(code: bytes) -> int:
    """Where the entry of some object code can be called."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address(_SYMBOL))
