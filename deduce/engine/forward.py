"""Forward chaining, by the routes that `route` chooses."""

from __future__ import annotations

from typing import TYPE_CHECKING

from deduce.core.limits import Budget
from deduce.core.preparation import preparing
from deduce.core.sentence import Sentence
from deduce.engine.agenda import PythonEngine
from deduce.engine.chart import Chart
from deduce.engine.route import Input, Progress, Route, Router, Trial
from deduce.engine.weighted_program import WeightedProgram

if TYPE_CHECKING:
    from deduce.core.array_facts import Arrays


class ForwardEngine:
    def __init__(self, weighted_program: WeightedProgram, backend: str) -> None:
        self.router, self._python = Router(weighted_program, backend), PythonEngine(weighted_program)

    def derive(self, sentence: Sentence, budget: Budget) -> Chart:
        chart = self.derive_with(sentence, {}, budget)
        assert isinstance(chart, Chart)
        return chart

    def derive_with(self, sentence: Sentence, arrays: Arrays, budget: Budget) -> Chart | Route:
        """The chart; or a route that wants the arrays turned into facts of the program."""
        given = Input.of(sentence, {relation: array.shape for relation, array in arrays.items()})
        with preparing(budget.limits):
            for route in self.router.routes(given, budget):
                if route.makes_facts:
                    return route
                if (chart := self._follow(route, sentence, arrays, budget)) is not None:
                    chart.route = route
                    return chart
        raise AssertionError("the last route is one that cannot be given up")

    def _follow(self, route: Route, sentence: Sentence, arrays: Arrays, budget: Budget) -> Chart | None:
        if route.backend == "python":
            return self._in_python(sentence, budget, route.trial)
        if route.loops is not None:
            from deduce.engine.dense.chart import ArrayChart

            return ArrayChart(*route.loops, sentence, arrays, budget)
        tables = self.router.tables
        assert not isinstance(tables, str)
        return tables.derive(sentence, budget, route.trial)

    def _in_python(self, sentence: Sentence, budget: Budget, trial: Trial) -> Chart | None:
        inferences = 0

        def gives_up(more: int) -> bool:
            nonlocal inferences
            inferences += more
            return trial.gives_up(Progress(inferences))

        self._python.on_progress = gives_up
        try:
            finished = self._python.try_run(sentence, budget)
        finally:
            self._python.on_progress = None
        if finished is None:
            return None
        chart, run = finished
        trial.ended(Progress(inferences + run.unreported, len(run.items)))
        return chart

    def forget(self) -> None:
        self.router.forget()
