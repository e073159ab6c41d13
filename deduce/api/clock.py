"""One time limit for all that is asked of a sentence, as the command line needs."""

from __future__ import annotations

from deduce.api.parser import Parser
from deduce.api.result import Result


class SentenceClock:
    """From now on, the result's questions share the time that its parse has left."""

    def __init__(self, parser: Parser, result: Result) -> None:
        self._parser, self._tokens, self._budget = parser, result.tokens, result._chart.budget
        result._shares_clock = True

    def check(self) -> None:
        """Raise `LimitError` if time is up."""
        self._budget.check_time()

    def surprisal(self) -> list[float]:
        """As `Parser.surprisal`."""
        return self._parser._surprisal(self._tokens, self._budget)
