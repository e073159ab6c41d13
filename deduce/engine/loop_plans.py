"""What the loops of a rule file are planned for. This needs no native code."""

from __future__ import annotations

from deduce.compiler.loops.plan import LoopPlan, plan_loops
from deduce.compiler.loops.simplifying import StatedFact, input_relations
from deduce.compiler.loops.stores import NO_ARRAYS, GivenArrays, NotArraysError
from deduce.compiler.lowering.lower import Atom
from deduce.engine.weighted_program import WeightedProgram

# Each fact of a relation that also has rules on the input is compiled as a rule.
_MOST_STATED_FACTS = 40


def plan_for(
    program: WeightedProgram, arrays: GivenArrays = NO_ARRAYS, batched: bool = False
) -> LoopPlan | NotArraysError:
    """The plan, or why there is none."""
    relations = program.lowered.relations
    stated = {
        program.lowered.numbers[r]
        for r in input_relations(program.lowered, arrays.relations) & program.lowered.with_facts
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
