"""Prefix probabilities, next words and surprisal.

`grammar/prefixes.py` makes a grammar whose sentences are the prefixes of the user's, with the last word
marked. The parser's own rule file runs on that grammar, so no parsing algorithm is written here.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import pairwise

from deduce.core.errors import InputError
from deduce.core.limits import Budget, collector_paused
from deduce.core.program import NTH_WORD
from deduce.core.semirings import INF, INSIDE, Algebra, log_of
from deduce.core.sentence import Arc, Sentence
from deduce.grammar.phrases import begins_phrase, spelt_out
from deduce.grammar.prefixes import END, marked, possible_prefixes, weighted_prefixes
from deduce.parsing.compiled_parser import CompiledParser

# A smaller share of a total may have lost digits, so it is found again without the larger ones.
_SMALLEST_SHARE = 1e-100

# A way to end a prefix: how many of the sentence's words it keeps, and the marked word that follows them.
_Ending = tuple[int, str]


@dataclass(frozen=True)
class Prediction:
    """What may follow a prefix, as `Parser.predict` gives it.

    Attributes:
        tokens: The words of the prefix.
        prefix_log_value: The natural log of the total weight of the sentences that begin with the prefix.
            It is None without weights.
        next: Each possible next word's probability, likeliest first. Without weights, each maps to True.
        end: The probability that the sentence ends here. Without weights, whether it can.
    """

    tokens: list[str]
    prefix_log_value: float | None
    next: dict[str, float]
    end: float

    @property
    def possible(self) -> bool:
        """Whether some sentence begins with the prefix."""
        return bool(self.next or self.end)


class Prefixes:
    """`algebra` reads the weights. With None, they only say what is possible."""

    def __init__(self, base: CompiledParser, algebra: Algebra[Decimal] | None) -> None:
        _check_fit(base)
        self._base, self._algebra = base, algebra
        budget = Budget(base.limits)
        with collector_paused():
            plain, reader = base.grammar, algebra
            if not plain.context_free:
                from deduce.queries.unfolded import context_free

                plain, reader = context_free(plain, algebra), algebra and INSIDE
            if reader is None:
                grammar, total = possible_prefixes(plain), INSIDE.one
            else:
                grammar, total = weighted_prefixes(plain, reader, lambda _: budget.check_time())
        self._log_total = log_of(total)
        self._engine, weighted_program = base.engine_for(grammar)
        self._needs_string = NTH_WORD in weighted_program.lowered.numbers
        self._vocabulary = sorted(word for word in plain.words if marked(word) in grammar.words)

    @cached_property
    def _spelt_out(self) -> Prefixes:
        """For tokens that spell a terminal with spaces in it, one piece at a time."""
        base = self._base
        parser = CompiledParser(
            spelt_out(base.grammar), base.program, base.chaining, base.backend, base.limits
        )
        return Prefixes(parser, self._algebra)

    def predict(self, tokens: list[str]) -> Prediction:
        if begins_phrase(tokens, self._base.grammar):
            return self._spelt_out.predict(tokens)
        length = len(tokens)
        endings = [(length, word) for word in (*map(marked, self._vocabulary), END)]
        logs = self._log_values(tokens, endings, Budget(self._base.limits))
        words = {
            word: logs[length, marked(word)] for word in self._vocabulary if (length, marked(word)) in logs
        }
        if self._algebra is None:
            return Prediction(tokens, None, dict.fromkeys(words, True), (length, END) in logs)
        top = max(logs.values(), default=-INF)
        total = top + math.log(math.fsum(math.exp(log - top) for log in logs.values())) if logs else -INF
        shares = {word: _rounded(math.exp(log - total)) for word, log in words.items()}
        end = _rounded(math.exp(logs[length, END] - total)) if (length, END) in logs else 0.0
        return Prediction(
            tokens, round(total, 12) + 0.0, dict(sorted(shares.items(), key=lambda pair: -pair[1])), end
        )

    def surprisal(self, tokens: list[str], budget: Budget | None = None) -> list[float]:
        """In bits, for each word and then the end. It is infinite from the first impossible word on."""
        if begins_phrase(tokens, self._base.grammar):
            return self._spelt_out.surprisal(tokens, budget)
        words, budget = self._base.conventions.terminals(tokens), budget or Budget(self._base.limits)
        endings = list(enumerate([*map(marked, words), END]))
        logs: dict[_Ending, float] = {}
        for group in ([ending] for ending in endings) if self._needs_string else [endings]:
            logs |= self._log_values(tokens, group, budget)
        values = [self._log_total, *(logs.get(ending, -INF) for ending in endings)]
        nats = (INF if after == -INF else max(before - after, 0.0) for before, after in pairwise(values))
        return [round(surprise / math.log(2), 10) for surprise in nats]

    def _log_values(
        self, tokens: Sequence[str], endings: Iterable[_Ending], budget: Budget
    ) -> dict[_Ending, float]:
        """The log of each ending's prefix weight, zeros left out.

        One parse serves them all: each ending is an arc to the last position of one lattice, so its expected
        count is its share of the lattice's total.
        """
        words = self._base.conventions.terminals(tokens)
        found, waiting = {}, list(endings)
        while waiting:
            budget.check_time()
            last = max(start for start, _ in waiting)
            arcs = {Arc(word, start, last + 1, word): (start, word) for start, word in waiting}
            sentence = Sentence((*Sentence.of(words[:last]).arcs, *arcs), last + 1)
            chart = self._engine.derive(sentence, budget)
            values = chart.values(INSIDE)
            if not values.total:
                break
            log_total, counts = log_of(values.total), values.expectations().labels
            for label, given in enumerate(chart.givens, chart.weighted_program.label_count):
                if given.origin in arcs and counts[label] > _SMALLEST_SHARE:
                    found[arcs[given.origin]] = log_total + math.log(counts[label])
            if all(ending not in found for ending in waiting):
                raise InputError("this rule file does not weigh each word, so it cannot predict them")
            waiting = [ending for ending in waiting if ending not in found]
        return found


def _rounded(number: float) -> float:
    """A difference of logs keeps fewer good digits than a sum does."""
    return float(f"{number:.11g}")


def _check_fit(base: CompiledParser) -> None:
    if not base.grammar.productions:
        raise InputError(f"prefixes need productions, and {base.grammar.source.name} has only facts")
    for clause in base.program.clauses:
        if clause.weight is not None or clause.computed_weight is not None:
            raise InputError(
                "prefixes take their weights from the grammar alone", clause.place, "use --rules cky"
            )
