"""The entry point: a grammar and a rule file make a parser."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

from deduce.api.grammar import Grammar
from deduce.api.lattice import Lattice
from deduce.api.result import Result
from deduce.api.rules import RulesLike, program_for
from deduce.compiler.lint import warn_of_slips
from deduce.core.arguments import (
    check_callable,
    check_flag,
    check_iterable,
    check_number,
    check_type,
    wrong_argument,
)
from deduce.core.errors import DeduceError, InputError
from deduce.core.limits import MAX_ITEMS, MAX_MEMORY, Budget, Limits, collector_paused
from deduce.core.semirings import BOOLEAN, Algebra
from deduce.core.sentence import Sentence
from deduce.core.tree import Tree
from deduce.grammar.phrases import with_phrases
from deduce.parsing.compiled_parser import CompiledParser
from deduce.parsing.semiring_choice import SemiringChooser, SemiringInfo, SemiringLike
from deduce.parsing.sentences import has_tags, items_of, read_sentence, tagged_tokens, tokens_of

if TYPE_CHECKING:
    from deduce.parsing.tagged import Tagger
    from deduce.queries.prefixes import Prediction, Prefixes
    from deduce.queries.spans.weights import SpanWeights

Answer = TypeVar("Answer")
# NLTK's grammars are taken too, but cannot be named here without importing NLTK.
GrammarLike: TypeAlias = Grammar | str | os.PathLike[str]

SentenceLike: TypeAlias = str | Sequence[str] | Sequence[tuple[str, str]] | Lattice


def grammar_of(grammar: GrammarLike) -> Grammar:
    """A `Grammar` for whatever a public function takes as one."""
    if isinstance(grammar, Grammar):
        return grammar
    if isinstance(grammar, str | os.PathLike):
        return Grammar.load(grammar)
    if any(kind.__module__.startswith("nltk.") for kind in type(grammar).__mro__):
        return Grammar.from_nltk(grammar)
    raise wrong_argument("grammar", grammar, "a path, a shipped name, a Grammar or a grammar of NLTK's")


class Input(NamedTuple):
    """A sentence as it was read, and what is to parse it. `failure` is what to say if it has no parse."""

    tokens: list[str]
    words: Sentence
    prepared: CompiledParser
    semirings: SemiringChooser
    failure: str | None = None


class Parser:
    """Runs a rule file on a grammar. What does not depend on the sentence is done once, so keep the parser.

    Args:
        grammar: A `Grammar`, a path, a shipped name, or one of NLTK's grammars.
        rules: `Rules`, a path or a shipped name. By default, those that the grammar declares, or `cky`.
        semiring: The one that results use unless they are asked for another. By default, the one that the
            grammar declares; else `viterbi` if there are weights, and `counting` if there are none.
        chaining: `forward`, `backward`, `depth-first` or `magic`.
        backend: `auto`, `python` or `native`. They give the same answers.
        max_items: The most items in one sentence's chart.
        max_memory: The most megabytes for one sentence's chart.
        timeout: The most seconds for one sentence.
    """

    def __init__(
        self,
        grammar: GrammarLike,
        rules: RulesLike | None = None,
        *,
        semiring: SemiringLike | None = None,
        chaining: str = "forward",
        backend: str = "auto",
        max_items: int = MAX_ITEMS,
        max_memory: int = MAX_MEMORY,
        timeout: float | None = None,
    ) -> None:
        limits = Limits(
            int(min(check_number("max_items", max_items), sys.maxsize)),
            math.ceil(min(check_number("max_memory", max_memory), sys.maxsize)),
            check_number("timeout", timeout, optional=True),
        )
        self.grammar = grammar_of(grammar)
        data = self.grammar._data
        program = program_for(rules, data)
        self._prepared = CompiledParser(data, program, chaining, backend, limits)
        warn_of_slips(program, data)
        self._semirings = SemiringChooser(data, program, semiring)
        self._prefix_parsers: dict[Algebra[Decimal] | None, Prefixes] = {}

    def parse(
        self,
        sentence: SentenceLike,
        *,
        tokenize: bool | None = None,
        tagged: bool = False,
        span_weights: SpanWeights | None = None,
        facts: Mapping[str, Any] | None = None,
    ) -> Result:
        """Parse one sentence. Having no parse is not an error: the result is then false.

        Args:
            sentence: A text, a list of words, a list of `(word, tag)` pairs, or a `Lattice`.
            tokenize: Whether to split text as raw English, and not just at white space. By default, it is so
                split if the grammar declares a tokeniser.
            tagged: Whether tokens are written `word/TAG`.
            span_weights: Maps `(label, start, end)` to a further weight for each such node of a tree, written
                as the grammar's weights are.
            facts: An array for each of some predicates that the rule file declares `dynamic`. Its entry `[i,
                j]` is the weight of the fact with the arguments `i` and `j`, or if it is Boolean, whether
                that holds.
        """
        wanted = "a dictionary from (label, start, end) to a weight"
        check_type("span_weights", span_weights, Mapping, wanted, optional=True)
        given = _checked(sentence)
        tokens, words, prepared, semirings, failure = self._input(given, tokenize, tagged)
        arrays = None
        if check_type("facts", facts, Mapping, "a dictionary from predicates to arrays", optional=True):
            from deduce.layers.batch import facts_beside_a_sentence

            arrays = facts_beside_a_sentence(
                prepared.program, facts or {}, semirings.for_weighted_input().choose(None)
            )
            if any(array.weighted.any() for array in arrays.values()):
                semirings = semirings.for_weighted_input()
        derived = prepared.derive(words, arrays)
        if span_weights:
            from deduce.queries.spans.weighted_parsing import with_span_weights

            derived = with_span_weights(prepared, derived, semirings.summing(None), span_weights)
            semirings = semirings.for_weighted_input()
        return Result(tokens, prepared, derived, semirings, failure, given)

    def map(
        self,
        query: Callable[[Result], Answer],
        sentences: Iterable[SentenceLike],
        *,
        tokenize: bool | None = None,
        tagged: bool = False,
        facts: Mapping[str, Any] | None = None,
        on_error: Callable[[SentenceLike, DeduceError], Answer] | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Iterator[Answer]:
        """`query(parse(sentence))` for each sentence, in order and in parallel.

        Args:
            query: Any function of a `Result`. Its answers must be picklable, which a `Result` is not.
            sentences: They are read as they are needed, so there may be any number.
            tokenize: As for `parse`.
            tagged: As for `parse`.
            facts: As for `parse`. Every sentence gets the same.
            on_error: Gets a sentence and its error, such as a limit, and gives the answer for it.
                Without this, the first error ends the run.
            jobs: How many processes. By default, a long run uses every core.
            scheduler: The address of a Dask scheduler, whose workers are then used instead.
        """
        from deduce.core.parallel.spreading import spread

        check_callable("query", query)
        check_callable("on_error", on_error, optional=True)
        check_iterable("sentences", sentences, "a list of sentences")
        parse = partial(
            self.parse,
            tokenize=check_flag("tokenize", tokenize),
            tagged=check_flag("tagged", tagged),
            facts=facts,
        )
        return spread(partial(_ask, parse, query, on_error), map(_checked, sentences), jobs, scheduler)

    def tokens(
        self, sentence: SentenceLike, *, tokenize: bool | None = None, tagged: bool = False
    ) -> list[str]:
        """The words that `parse` would read, without their tags. A lattice gives its cheapest path."""
        return [word for word, _ in self._words_and_tags(sentence, tokenize, tagged)]

    def flat_tree(
        self, sentence: SentenceLike, *, tokenize: bool | None = None, tagged: bool = False
    ) -> Tree:
        """A stand-in for a sentence with no parse: the start symbol, directly over the tagged words.

        A word with no tag gets its likeliest, because scorers know punctuation by its tag.
        """
        start, conventions = self.grammar.start, self._prepared.conventions
        tokens = self._words_and_tags(sentence, tokenize, tagged)
        terminals = conventions.terminals([word for word, _ in tokens])
        children = [
            Tree(tag or self._likeliest_tags.get(terminal, "X"), [word])
            for (word, tag), terminal in zip(tokens, terminals)
        ]
        return Tree((start and conventions.label(start)) or "X", children)

    @property
    def decoder(self) -> str:
        """Which tree the grammar says to show: `mbr` for `Result.mbr_tree`, or else `best`."""
        return self._prepared.conventions.decoder

    def semiring(self, semiring: SemiringLike | None = None) -> SemiringInfo:
        """What is needed to present a semiring's results; by default, the parser's own.

        It has `name`, `has_logs`, `picks_best`, `shows_trees`, `ignores_weights` and `unit`.
        """
        return self._semirings.describe(semiring)

    def predict(self, prefix: str | Sequence[str], *, tokenize: bool | None = None) -> Prediction:
        """The total weight of the sentences that begin with the prefix, and what may follow it."""
        algebra = self._semirings.choose(None)
        weighted = self._semirings.weighted and algebra is not BOOLEAN
        prefixes = self._prefixes(self._semirings.summing(algebra) if weighted else None)
        return prefixes.predict(tokens_of(prefix, self._prepared.conventions, tokenize))

    def why_impossible(self, prefix: str | Sequence[str], *, tokenize: bool | None = None) -> str | None:
        """Why no sentence begins with the prefix, or None if one does."""
        from deduce.diagnostics.parse_failure import explain_failure
        from deduce.features.matching import has_open_words

        tokens, words = read_sentence(prefix, self._prepared.conventions, tokenize)
        if self.predict(tokens).possible:
            return None
        if has_open_words(self.grammar._data) or all(arc.word in self.grammar.words for arc in words.arcs):
            return "no sentence begins with these words"
        return explain_failure(self._prepared, words, detailed=False)

    def surprisal(self, sentence: str | Sequence[str], *, tokenize: bool | None = None) -> list[float]:
        """-log2 of each word's probability after those before it, and then the same of the sentence's end."""
        return self._surprisal(tokens_of(sentence, self._prepared.conventions, tokenize))

    def _surprisal(self, tokens: list[str], budget: Budget | None = None) -> list[float]:
        return self._prefixes(self._semirings.summing(None)).surprisal(tokens, budget)

    def _prefixes(self, algebra: Algebra[Decimal] | None) -> Prefixes:
        from deduce.queries.prefixes import Prefixes

        if algebra not in self._prefix_parsers:
            self._prefix_parsers[algebra] = Prefixes(self._prepared, algebra)
        return self._prefix_parsers[algebra]

    @cached_property
    def _tagger(self) -> Tagger:
        from deduce.parsing.tagged import Tagger

        return Tagger(self._prepared)

    @cached_property
    def _likeliest_tags(self) -> dict[str, str]:
        from deduce.parsing.tagged import likeliest_tags

        return likeliest_tags(self._prepared.grammar, self._prepared.conventions)

    def _input(self, sentence: SentenceLike, tokenize: bool | None, tagged: bool) -> Input:
        given = _checked(sentence)
        tagged = _is_tagged(given, tokenize, tagged)
        if isinstance(given, Lattice):
            tokens, words = given._read(self._prepared)
            weighted = any(arc.cost for arc in words.arcs)
            semirings = self._semirings.for_weighted_input() if weighted else self._semirings
            return Input(tokens, words, self._prepared, semirings)
        if tagged:
            tokens, words, failure = self._tagger.read(tagged_tokens(given))
            return Input(tokens, words, self._tagger.prepared, self._semirings, failure)
        tokens, words = read_sentence(given, self._prepared.conventions, tokenize)
        return Input(tokens, with_phrases(words, self._prepared.grammar), self._prepared, self._semirings)

    def _words_and_tags(
        self, sentence: SentenceLike, tokenize: bool | None, tagged: bool
    ) -> list[tuple[str, str | None]]:
        given = _checked(sentence)
        tagged = _is_tagged(given, tokenize, tagged)
        if isinstance(given, Lattice):
            return [(word, None) for word in given.tokens]
        if tagged:
            return tagged_tokens(given)
        return [(word, None) for word in tokens_of(given, self._prepared.conventions, tokenize)]

    def __repr__(self) -> str:
        grammar, rules = (
            os.path.basename(f.source.name) for f in (self._prepared.grammar, self._prepared.program)
        )
        return f"<Parser of {grammar} by {rules}, under {self.semiring().name}>"

    def __getstate__(self) -> dict[str, Any]:
        """A worker gets what the parser was made from, and prepares it again."""
        made = self._prepared
        return {
            "grammar": self.grammar,
            "_semirings": self._semirings,
            "_prepared": (made.grammar, made.program, made.chaining, made.backend, made.limits),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _prepared=CompiledParser(*state["_prepared"]), _prefix_parsers={})


def _checked(sentence: object) -> str | list[Any] | Lattice:
    """A sentence in a form that can be read twice, and sent to another process."""
    if isinstance(sentence, str | Lattice):
        return sentence
    tokens = items_of(sentence)
    for token in tokens:
        if not isinstance(token, str | tuple | list):
            raise wrong_argument("each word of a sentence", token, "a string or a pair (word, tag)")
    return tokens


def _is_tagged(sentence: str | list[Any] | Lattice, tokenize: bool | None, tagged: bool) -> bool:
    check_flag("tokenize", tokenize)
    if check_flag("tagged", tagged) and isinstance(sentence, Lattice):
        raise InputError("a lattice cannot be tagged")
    if tagged and tokenize:
        raise InputError("tagged text is already split, so it cannot be tokenised")
    return tagged or (not isinstance(sentence, Lattice) and has_tags(sentence))


def _ask(
    parse: Callable[[SentenceLike], Result],
    query: Callable[[Result], Answer],
    on_error: Callable[[SentenceLike, DeduceError], Answer] | None,
    sentence: SentenceLike,
) -> Answer:
    try:
        with collector_paused():
            return query(parse(sentence))
    except DeduceError as error:
        if on_error is None:
            raise
        return on_error(sentence, error)
