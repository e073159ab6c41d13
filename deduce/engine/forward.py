"""Forward chaining: which back end and which storage fill each chart."""

from __future__ import annotations

from deduce.engine.agenda import PythonEngine
from deduce.engine.chart import Chart
from deduce.engine.theory import Theory
from deduce.limits import Budget
from deduce.sentence import Sentence

BACKENDS = ("auto", "python", "native")


class ForwardEngine:
    def __init__(self, theory: Theory, backend: str) -> None:
        self._python = PythonEngine(theory)

    def derive(self, sentence: Sentence, budget: Budget) -> Chart:
        return self._python.derive(sentence, budget)
