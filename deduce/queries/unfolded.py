"""Prefix probabilities for a grammar with arguments: it is first unfolded into a context-free one."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction

from deduce.core.errors import InputError
from deduce.core.productions import Production, ProductionSet, Word
from deduce.core.semirings import BOOLEAN, Algebra
from deduce.core.terms import Signature, Term, Var, arguments, signature, variables
from deduce.features.generation import unfolded
from deduce.features.matching import ProductionMatcher, has_open_words


def context_free(grammar: ProductionSet, algebra: Algebra[Decimal] | None) -> ProductionSet:
    """Its weights are plain factors, whatever `algebra` reads them as. With None it has no weights."""
    _refuse_open_words(grammar)
    if algebra is not None:
        _refuse_merging(grammar, algebra.sums_repeats)
    unfolding = unfolded(ProductionMatcher(grammar))
    if unfolding is None:
        raise InputError(
            "prefixes need every category of the grammar, and its arguments take too many values"
        )
    if algebra is None:
        return unfolding.table(BOOLEAN).grammar()
    return unfolding.table(algebra).grammar(lambda weight: (Fraction(weight),))


def _refuse_open_words(grammar: ProductionSet) -> None:
    """Unfolding tries only the grammar's own constants, so a table of facts must list each variable word."""
    tables: dict[Signature, bool] = {}
    for clause in grammar.clauses:
        relation = signature(clause.head)
        tables[relation] = tables.get(relation, True) and not clause.body and not variables(clause.head)
    for production in grammar.productions:
        listed = [arg for goal in production.goals if tables.get(signature(goal)) for arg in arguments(goal)]
        if any(
            isinstance(s, Word) and isinstance(s.text, Var) and s.text not in listed for s in production.rhs
        ):
            hint = "look the word up in facts, as in `n --> [W], { noun(W) }.`"
            raise InputError(
                "prefixes need a list of the words that this variable can be", production.place, hint
            )


def _refuse_merging(grammar: ProductionSet, sums_repeats: bool) -> None:
    """Productions that unify count as one, but unfolding adds them up. Only written factors may be added."""
    shapes: dict[tuple[object, ...], list[Production]] = {}
    any_word = has_open_words(grammar)
    for production in grammar.productions:
        symbols = (production.lhs, *production.rhs)
        shape = tuple((any_word or s.text) if isinstance(s, Word) else signature(s) for s in symbols)
        alike = shapes.setdefault(shape, [])
        for other in alike:
            may_add = sums_repeats and other.weights and production.weights
            if not may_add and not _differ(other, production):
                message = "prefixes cannot weigh this production, which may unify with an earlier one"
                hint = "give each a weight that is no cost; `deduce next --semiring boolean` needs none"
                raise InputError(message, production.place, hint)
        alike.append(production)


def _differ(one: Production, other: Production) -> bool:
    return any(a != b and not variables(a, b) for a, b in zip(_parts(one), _parts(other)))


def _parts(production: Production) -> list[Term]:
    symbols = (production.lhs, *production.rhs)
    return [part for s in symbols for part in ([s.text] if isinstance(s, Word) else arguments(s))]
