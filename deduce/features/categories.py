"""A grammar's symbols as stored terms: what the bottom-up and the top-down search have in common."""

from __future__ import annotations

import string
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING

from deduce.core.limits import Budget, Limits
from deduce.core.operators import Operators
from deduce.core.printing import format_label, format_term
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.term_store import Row, TermStore
from deduce.core.terms import Struct, Term, Var, arguments, signature, subterms
from deduce.features.passive import Passive, passive_arguments
from deduce.grammar.analysis import callees, has_word, same_span_cycles
from deduce.notation.characters import CHARS, character_tokenizer, character_word
from deduce.notation.reading import word_value
from deduce.notation.repetition.patterns import simple_goals
from deduce.prolog.indexes import ProductionIndex
from deduce.prolog.predicates import needed_clauses

if TYPE_CHECKING:
    from deduce.features.reduction import Reducer

WORD = "$word"
# A category may wrap its nonterminal, which is then the first argument, with what else tells it apart.
WAITING, WITH = "$waiting", "$with"
_ROOT = "$root"
_SHOWN_PARTS = 60


def has_open_words(grammar: ProductionSet) -> bool:
    """Whether a variable stands as a word, so that the grammar may take words that it does not list."""
    return any(isinstance(s, Word) and isinstance(s.text, Var) for p in grammar.productions for s in p.rhs)


class Categories:
    """A category is a term of `store`. One more production, number `root`, has the start as its child."""

    # Whether productions that are the same once their children are unified in count as one.
    merges_productions = True

    def __init__(self, grammar: ProductionSet) -> None:
        self.grammar, self.store = grammar, TermStore()
        self.clauses = needed_clauses(grammar)
        self.operators = Operators(grammar.operators)
        self.budget = Budget(Limits())
        self.root = len(grammar.productions)
        start = () if grammar.start is None else (grammar.start,)
        self.productions = (*grammar.productions, Production(_ROOT, start))
        self.word_functor = self.store.constant((WORD, 1))
        self._tokenizer = character_tokenizer(grammar.directives)
        self._passive = passive_arguments(self.productions, self.merges_productions, grammar.has_meanings)
        self.reducer: Reducer | None = None
        if grammar.has_meanings:
            from deduce.features.reduction import Reducer

            self.reducer = Reducer(self.store)

    @cached_property
    def circular(self) -> set[int]:
        """The productions that can come to take their own result as a child, without reading a word."""
        cycles = {name: n for n, cycle in enumerate(same_span_cycles(self.grammar)) for name in cycle.symbols}
        return {
            number
            for number, production in enumerate(self.grammar.productions)
            if signature(production.lhs) in cycles
            and not has_word(production)
            and cycles[signature(production.lhs)] in map(cycles.get, callees(production))
        }

    def functor_of(self, symbol: Symbol) -> int:
        return self.word_functor if isinstance(symbol, Word) else self.store.functor_of(symbol)

    def word(self, text: str) -> int:
        """The category of a word."""
        return self.store.encode([self.term(Word(text))])[0]

    def term(self, symbol: Symbol) -> Term:
        return Struct(WORD, (self.token(symbol),)) if isinstance(symbol, Word) else symbol

    def token(self, word: Word) -> Term:
        """A word that spells a number is that number, unless the grammar's terms have it in quotes."""
        text = word.text
        if not isinstance(text, str) or self._tokenizer == CHARS or (value := word_value(text)) == text:
            return text
        return text if not self._tokenizer and text in self._constants else value

    def encoded(self, number: int, goals: Iterable[Term]) -> Row:
        """A production's left side, its right side, and goals that share its variables."""
        written = self.productions[number]
        row = self.store.encode([written.lhs, *map(self.term, written.rhs), *goals])
        return (row[0], *map(self.reducer.comparable, row[1:])) if self.reducer else row

    @cached_property
    def _constants(self) -> set[Term]:
        """The atoms and numbers in the arguments of nonterminals, goals and the clauses that these use."""
        terms = [s for p in self.productions for s in (p.lhs, *p.rhs) if not isinstance(s, Word)]
        terms += simple_goals(goal for production in self.productions for goal in production.goals)
        for clauses in self.clauses.values():
            terms += [term for c in clauses for term in (c.head, *simple_goals(p.term for p in c.premises))]
        parts = (part for term in terms for argument in arguments(term) for part in subterms(argument))
        return {part for part in parts if not isinstance(part, Struct | Var)}

    def vocabulary(self) -> list[str]:
        """The grammar's words; and if a variable stands as a word, every constant that it may be bound to."""
        if not has_open_words(self.grammar):
            return sorted(self.grammar.words)
        words = {format_label(constant) for constant in self._constants}
        if self._tokenizer:
            characters = [*(word for word in words if len(word) == 1), *string.printable]
            words = {character_word(character, self._tokenizer) for character in characters}
        return sorted(self.grammar.words | words)

    def by_left_side(self, numbers: Iterable[int]) -> ProductionIndex:
        return ProductionIndex(self.store, ((number, self.productions[number].lhs) for number in numbers))

    def head(self, category: int) -> int:
        """The nonterminal of a category, or of a symbol in an outcome's form."""
        for wrapper in (WAITING, WITH):
            if category >= 0 and self.store.signature(category)[0] == wrapper:
                category = self.store.args[category][0]
        return category

    def is_hidden(self, category: int) -> bool:
        return self.store.signature(self.head(category))[0] in self.grammar.hidden

    def tested(self, lhs: int) -> int:
        """A left side with a variable of its own for each passive argument."""
        return self._without(self._passive, lhs, count(-1, -2))

    def _without(self, passive: Passive, term: int, fresh: Iterator[int]) -> int:
        store = self.store
        if term < 0 or not (places := passive.get(store.signature(term))):
            return term
        args = list(store.args[term])
        for number, inner in places.items():
            args[number] = next(fresh) if inner is None else self._without(inner, args[number], fresh)
        return store.build(store.functors[term], tuple(args))

    def shown(self, category: int) -> str:
        """A category or a word's text, as a label of bounded length."""
        head = self.head(category)
        if head >= 0 and self.store.functors[head] == self.word_functor:
            [head] = self.store.args[head]
        return format_label(self.store.sketch(head, _SHOWN_PARTS), self.operators)

    def shown_goal(self, goal: int) -> str:
        return format_term(self.store.sketch(goal, _SHOWN_PARTS), operators=self.operators)
