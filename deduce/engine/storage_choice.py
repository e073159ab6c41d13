"""Whether a rule file and a grammar are better kept in arrays or in hash tables.

This needs no native code.
"""

from __future__ import annotations

from deduce.compiler.loops.plan import LoopPlan, plan_loops
from deduce.compiler.loops.simplifying import StatedFact, input_relations
from deduce.compiler.loops.stores import NotArraysError
from deduce.compiler.lowering.lower import Atom
from deduce.core.graphs import components
from deduce.core.productions import ProductionSet, Symbol
from deduce.core.program import PRODUCTION
from deduce.core.terms import Signature
from deduce.engine.weighted_program import WeightedProgram
from deduce.grammar.binary import binarise

# Each fact of a relation that also has rules on the input is compiled as a rule.
_MOST_STATED_FACTS = 40
# Longer sentences start in hash tables.
LONGEST_IN_ARRAYS = 256
# A grammar with no more productions than this has arrays so small that empty ones cost nothing.
_SMALL_GRAMMAR = 500


def looks_dense(grammar: ProductionSet) -> bool:
    """Symbols that derive each other can cover any span, so a grammar made of them fills its arrays."""
    if len(grammar.productions) <= _SMALL_GRAMMAR:
        return True
    children: dict[Symbol, set[Symbol]] = {}
    for production in grammar.productions:
        children.setdefault(production.lhs, set()).update(production.rhs)
    phrases = {lhs: symbols & children.keys() for lhs, symbols in children.items()}
    largest = max(map(len, components(phrases, phrases.__getitem__)))
    if 2 * largest < sum(map(bool, phrases.values())):
        return False
    # Each part of a long production gets a row too, whether the rules binarise it or move a dot through it.
    return all(len(p.rhs) <= 2 for p in grammar.productions) or looks_dense(binarise(grammar))


def why_start_in_tables(program: WeightedProgram, plan: LoopPlan) -> str | None:
    """Why most cells of the arrays would probably be empty, or would be swept many times."""
    if not all(stratum.has_local_cycles for stratum in plan.strata):
        return "no order of the positions keeps the rules' cycles within one cell"
    if any(len(store.sorts) > 2 for store in plan.relations.values()):
        return "items have more than two positions, and a sentence seldom fills such arrays"
    if not any(
        premise.relation == PRODUCTION for rule in program.lowered.live_rules for premise in rule.premises
    ):
        return "the rules read facts and not productions, and a sentence uses few of them"
    return None if looks_dense(program.grammar) else "few of this grammar's symbols can cover any span"


def plan_for(
    program: WeightedProgram, arrays: frozenset[Signature], batched: bool
) -> LoopPlan | NotArraysError:
    """The plan, or why there is none."""
    relations = program.lowered.relations
    stated = {
        program.lowered.numbers[r]
        for r in input_relations(program.lowered, arrays) & program.lowered.with_facts
    }
    facts = [
        (label, axiom.item)
        for label, axiom in (program.labelled_axioms() if stated else ())
        if axiom.item[0] in stated
    ]
    if len(facts) > _MOST_STATED_FACTS:
        reason = "{}/{} has many facts, and also rules on the input".format(*relations[facts[-1][1][0]])
        return NotArraysError(reason, None, "give the facts a name of their own, or give them as an array")
    atoms = (
        StatedFact(label, Atom(relations[item[0]], tuple(map(program.terms.decode, item[1:]))))
        for label, item in facts
    )
    return plan_loops(program.lowered, arrays, tuple(atoms), batched)
