"""A preparation whose engine counts its work, for `compare` and `run`."""

from __future__ import annotations

from deduce.api.preparation import Preparation
from deduce.chaining.work import Meter
from deduce.engine.chart import Engine
from deduce.engine.theory import Theory
from deduce.productions import ProductionSet


class MeteredPreparation(Preparation):
    """`meter` is the engine of the last sentence."""

    def engine_for(self, grammar: ProductionSet) -> tuple[Engine, Theory]:
        self.meter = Meter(self.chaining, self.program, grammar)
        return self.meter, self.meter.theory
