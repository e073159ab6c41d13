"""Proving from the rules alone that a relation's items are the nodes of the grammar's trees."""

from __future__ import annotations

from collections import Counter
from functools import lru_cache

from deduce.compiler.analysis.constituents import Pattern
from deduce.compiler.lowering.lower import LoweredProgram, Rule
from deduce.core.graphs import needed_by
from deduce.core.program import GOAL, NTH_WORD, PRODUCTION, WORD
from deduce.core.terms import Signature, Term, arguments, signature


@lru_cache(maxsize=64)
def are_tree_nodes(lowered: LoweredProgram, pattern: Pattern) -> bool:
    """Whether every proof has one matching item for each production that it uses, with that left side.

    Using a production opens its left side, and a matching item closes it. An item in between, such as
    Earley's, must hold the open symbol in a fixed argument. If this says no, the items may still be the
    nodes.
    """
    rules, relation = lowered.live_rules, signature(pattern.item)
    used = needed_by([(GOAL, 0)], ((r.head.relation, [f.relation for f in r.factors]) for r in rules))
    rules = [rule for rule in rules if rule.head.relation in used]
    if (
        not pattern.flat
        or len(arguments(pattern.item)) != 3
        or any(r.head.relation == PRODUCTION for r in rules)
    ):
        return False
    symbol = arguments(pattern.item).index(pattern.symbol)
    # For each relation that has been looked at: the argument that is open, or None.
    opened: dict[Signature, int | None] = dict.fromkeys(used - {rule.head.relation for rule in rules})
    opened |= {PRODUCTION: 0, relation: None, (GOAL, 0): None}
    while ready := [
        r for r in rules if r.head.relation not in opened and all(f.relation in opened for f in r.factors)
    ]:
        places = [
            n for n, argument in enumerate(ready[0].head.args) if argument in _open_symbols(ready[0], opened)
        ]
        opened[ready[0].head.relation] = min(places, default=None)

    def balances(rule: Rule) -> bool:
        place = symbol if rule.head.relation == relation else opened[rule.head.relation]
        expected = [] if place is None else [rule.head.args[place]]
        found = _open_symbols(rule, opened)
        # A word may be an item of the relation too. It is no nonterminal, and so has no label.
        words = [f.args[f.relation == NTH_WORD] for f in rule.factors if f.relation in (WORD, NTH_WORD)]
        return Counter(found) == Counter(expected) or (
            rule.head.relation == relation and not found and expected[0] in words
        )

    return used <= opened.keys() and all(map(balances, rules))


def _open_symbols(rule: Rule, opened: dict[Signature, int | None]) -> list[Term]:
    return [factor.args[place] for factor in rule.factors if (place := opened[factor.relation]) is not None]
