"""How the compiler runs a rule file, in words: what is stored where, the loops, the agenda and the joins."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from deduce.compiler.analysis.order import NO_MEASURE
from deduce.compiler.analysis.positions import ORIGIN
from deduce.compiler.analysis.sorts import Sorts
from deduce.compiler.ir.printing import format_loops
from deduce.compiler.joins.plan import Plan
from deduce.compiler.joins.steps import Probe, Shorter, Step
from deduce.compiler.joins.table_plan import NotNativeError, plan_tables
from deduce.compiler.loops.emit_values import nest_functions
from deduce.compiler.loops.labels import Labels, where
from deduce.compiler.loops.plan import LoopPlan
from deduce.compiler.loops.run_variables import RunVariables
from deduce.compiler.loops.stores import GivenArrays, NotArraysError, Role
from deduce.compiler.loops.waste import lost_factors
from deduce.compiler.lowering.check import declared_relations
from deduce.compiler.lowering.flows import SHIFTED
from deduce.compiler.lowering.lower import Atom, Rule
from deduce.core.errors import Place
from deduce.core.limits import Budget, Limits
from deduce.core.printing import format_term
from deduce.core.productions import ProductionSet
from deduce.core.program import NTH_WORD, WORD, Program, is_auxiliary
from deduce.core.terms import Signature, Var, signature, variables
from deduce.engine.agenda import checked_plan
from deduce.engine.backward.magic import as_run_forward
from deduce.engine.loop_plans import plan_for
from deduce.engine.route import Router, doubt_of_loops
from deduce.engine.weighted_program import WeightedProgram

# The relations that the compiler adds.
_OWN_NAME = re.compile(r"'?\$(?:side(?P<kind>_not|_context|)(?P<label>\d+)|(?P<start>sentence|grammar))'?")
_KINDS = {"": "condition", "_not": "negated_goal", "_context": "context"}


def describe_plan(program: Program, grammar: ProductionSet | None = None) -> str:
    """With a grammar, it also says which storage that grammar gets."""
    program, data = as_run_forward(program), grammar or ProductionSet((), None)
    if has_instances := not data.context_free:
        # The rules run on other productions for each sentence, so none is known yet.
        grammar, data = None, replace(data, productions=(), start=None)
    arrays = _arrays(program, data)
    weighted_program = WeightedProgram(replace(program, indexed=program.indexed | arrays), data)
    plan = checked_plan(weighted_program.lowered)
    loops = plan_for(weighted_program, GivenArrays(arrays, program.lookups & arrays))
    if isinstance(loops, LoopPlan) and grammar is not None and not arrays:
        loops = _grounded(weighted_program, loops)
    sections = {"Storage": _storage(weighted_program, loops, grammar is not None or bool(arrays))}
    if has_instances:
        note = "it has arguments or goals, so the rules run on the instances that each sentence can use"
        sections = {"Grammar": iter([note]), **sections}
    if isinstance(loops, LoopPlan):
        sections["Loops, in arrays"] = _loops(loops)
        if lost := list(dict.fromkeys(lost_factors(loops))):
            sections["Work that is lost"] = iter(lost)
    if not (arrays and isinstance(loops, LoopPlan)):
        sections |= {"Order, in CPython": _order(plan), "Joins, in hash tables and in CPython": _joins(plan)}
    parts = ("\n".join([title, *(f"  {line}" for line in lines)]) for title, lines in sections.items())
    text = _OWN_NAME.sub(lambda found: _spelt_out(found, plan), "\n\n".join(parts))
    return text.replace(SHIFTED, "Position")


def _arrays(program: Program, grammar: ProductionSet) -> frozenset[Signature]:
    """The declared relations that nothing defines, unless they seem to be facts about words."""
    lacking = declared_relations(program) - {signature(c.head) for c in (*program.clauses, *grammar.clauses)}
    rules = (
        WeightedProgram(
            replace(program, indexed=frozenset(lacking)), ProductionSet((), None, clauses=grammar.clauses)
        ).lowered.live_rules
        if lacking
        else []
    )
    if not any(premise.relation in (WORD, NTH_WORD) for rule in rules for premise in rule.premises):
        return frozenset(lacking)
    sorts = Sorts(rules)
    return frozenset(r for r in lacking if all(sorts.in_sentence(((r, n),)) for n in range(r[1])))


def _grounded(program: WeightedProgram, plan: LoopPlan) -> LoopPlan | NotArraysError:
    from deduce.engine.dense.grounding import Grounding

    try:
        Grounding(program, plan, {}, Budget(Limits()))
    except NotArraysError as reason:
        return reason
    return plan


def _spelt_out(name: re.Match[str], plan: Plan) -> str:
    """The relation of a side condition or a negation bears the label of its rule."""
    if name["label"] is None:
        return f"a new {name['start']}"
    place = next((r.clause.place for r in plan.lowered.rules if str(r.label) == name["label"]), None)
    return _KINDS[name["kind"]] + (f"_of_line_{place.line}" if place else "")


def _pattern(plan: Plan, relation: Signature) -> Atom:
    """The relation with a variable for each argument, named as its rules name them where they do."""
    atoms = [
        atom
        for rule in plan.lowered.rules
        for atom in (rule.head, *rule.premises)
        if atom.relation == relation
    ]
    plain = [a for a in atoms if list(a.args) == [v for v in variables(*a.args) if not v.anonymous]]
    return plain[0] if plain else Atom(relation, tuple(Var(f"X{n + 1}") for n in range(relation[1])))


def _order(plan: Plan) -> Iterator[str]:
    derived = {rule.head.relation for rule in plan.lowered.live_rules}
    for dynamic, when in ((False, "once per grammar"), (True, "for each sentence")):
        strata = [
            s for s in plan.order.strata if s[0] in derived and (s[0] in plan.lowered.dynamic) == dynamic
        ]
        for number, relations in enumerate(strata, 1):
            yield f"{when}, step {number}: " + "; ".join(_measured(plan, relation) for relation in relations)


def _measured(plan: Plan, relation: Signature) -> str:
    atom, measure = _pattern(plan, relation), plan.order.measure[relation]
    if measure == NO_MEASURE:
        return format_term(atom.term)
    high, low = (None if index == ORIGIN else format_term(atom.args[index]) for index in measure)
    return f"{format_term(atom.term)} by " + (f"{high} - {low}" if high and low else high or f"falling {low}")


def _at(place: Place | None) -> str:
    return f"line {place.line}: " if place else ""


def _storage(program: WeightedProgram, loops: LoopPlan | NotArraysError, knows_input: bool) -> Iterator[str]:
    tables = plan_tables(program.lowered)
    if isinstance(loops, NotArraysError):
        yield "hash tables, in native code" if not isinstance(tables, NotNativeError) else "CPython"
        yield f"not arrays: {_at(loops.place)}{loops.reason}"
        yield from [f"to use arrays, {loops.remedy}"] * bool(loops.remedy)
    elif loops.arrays:
        yield (
            "arrays; in a batch, each lane of a vector is one instance"
            if not loops.masks.stores
            else "arrays"
        )
    elif reason := Router(program, "auto").first_doubt_of_arrays if knows_input else doubt_of_loops(loops):
        yield f"hash tables, because {reason}; arrays once they prove cheaper"
    elif knows_input:
        yield "arrays; a long sentence is first tried in hash tables"
    else:
        yield "arrays where the grammar and the sentence can fill them, and otherwise hash tables"
    if isinstance(tables, NotNativeError):
        yield f"not hash tables: {_at(tables.place)}{tables.reason}"
    if isinstance(loops, LoopPlan):
        labels = Labels(loops)
        for store in loops.masks.stores:
            if store.role is not Role.WORDS and not is_auxiliary(store.relation):
                yield f"{labels.name(store)}: sets of positions, filled first for the side conditions"
        for store, (time, coordinates, _) in loops.layouts.items():
            if store.role in (Role.DERIVED, Role.PARTIAL_SUM) and store.sorts:
                names = labels.columns(store)
                axes = " × ".join(
                    str(form.substituted(names)).join("()" if len(form.terms) > 1 else ("", ""))
                    for form in (time, *coordinates)
                    if form.terms
                )
                yield f"{labels.name(store)}: an array over {'symbols × ' * store.has_rows}{axes}"


def _loops(plan: LoopPlan) -> Iterator[str]:
    """The IR of each nest, as it is before the passes."""
    labels, functions = Labels(plan), nest_functions(RunVariables(plan, for_all_lanes=True))
    for stratum in plan.strata:
        nests = [(n, f) for n, f in zip(plan.nests, functions) if n.body.head.store in stratum.stores]
        if not nests or stratum.stores[0].role is Role.COPY:
            continue
        times = {
            store: plan.layouts[store].time.substituted(labels.columns(store)) for store in stratum.stores
        }
        named = "; ".join(f"{time} of {labels.name(store)}" for store, time in times.items() if time.terms)
        yield f"for each time t, which is {named}:" if named else "once, at the time t = 0:"
        for nest, function in nests:
            yield f"  {where(nest.body.rule)}:"
            yield from (f"    {line}" for line in format_loops(function.body))


def _where(rule: Rule) -> str:
    place = rule.clause.place
    if place is None or place.source.name.endswith("lowering/cnf.rules"):
        return f"for {format_term(rule.head.term)}"
    return f"line {place.line}"


def _joins(plan: Plan) -> Iterator[str]:
    joins = sorted(
        (join for joins in plan.joins.values() for join in joins), key=lambda j: (j.rule.label, j.trigger)
    )
    for join in joins:
        trigger = join.rule.premises[join.trigger]
        orders = list(_orders(join.steps))
        yield f"{_where(join.rule)}, on {format_term(trigger.term)}: {orders[0] or 'nothing to join'}"
        yield from (f"    or, if it starts with fewer items: {order}" for order in orders[1:])


def _orders(steps: list[Step]) -> Iterator[str]:
    last = steps[-1]
    for order in (
        ([probe, *rest] for probe, rest in zip(last.probes, last.rests))
        if isinstance(last, Shorter)
        else [steps]
    ):
        yield ", then ".join(_probe(step) for step in order if isinstance(step, Probe))


def _probe(probe: Probe) -> str:
    return format_term(probe.premise.term) + (
        f" by {', '.join(map(format_term, probe.by))}" if probe.by else ""
    )
