"""A parser whose engine counts its work, for `compare` and `run`."""

from __future__ import annotations

from deduce.core.productions import ProductionSet
from deduce.engine.backward.work import Meter
from deduce.engine.chart import Engine
from deduce.engine.weighted_program import WeightedProgram
from deduce.parsing.compiled_parser import CompiledParser


class MeteredParser(CompiledParser):
    """`meter` is the engine of the last sentence."""

    def engine_for(self, grammar: ProductionSet) -> tuple[Engine, WeightedProgram]:
        self.meter = Meter(self.chaining, self.program, grammar)
        return self.meter, self.meter.weighted_program
