"""Checking a rule file: its faults, its cost, and whether it agrees with another."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

from deduce.api.parser import GrammarLike, grammar_of
from deduce.api.rules import RulesLike, program_of
from deduce.compiler.complexity import Cost, format_bound, rule_costs
from deduce.compiler.joins.plan import plan_joins
from deduce.compiler.lint import find_slips
from deduce.compiler.lowering.bindings import check_bindings
from deduce.compiler.lowering.check import (
    GOAL_DIRECTED,
    check_goal,
    check_premises,
    declared_relations,
    grammar_form,
    is_goal_directed,
)
from deduce.compiler.lowering.declarations import declarations
from deduce.compiler.lowering.lower import is_fact, left_built_in, lower
from deduce.core.arguments import check_flag
from deduce.core.errors import DeduceError, DeduceWarning, Place
from deduce.core.limits import Limits
from deduce.core.printing import format_clause, format_program
from deduce.core.productions import ProductionSet
from deduce.core.program import GOAL, GRAMMAR_GIVENS, SENTENCE_GIVENS, Clause, Directive, Program
from deduce.core.terms import Signature, signature
from deduce.diagnostics.difference import Difference
from deduce.diagnostics.differential import try_against
from deduce.display.directives import read_presentation
from deduce.engine.backward.magic import as_run_forward, magic_program
from deduce.grammar.requirements import check_requirements, requirements
from deduce.parsing.compiled_parser import CompiledParser


@dataclass(frozen=True)
class RuleCost:
    """A rule's worst case in the sentence's length: `O(n^3)`, `exponential` or `unbounded`."""

    line: int
    rule: str
    time: str
    space: str
    note: str | None


@dataclass(frozen=True)
class RuleReport:
    """What `check_rules` found. A file with faults, or one that is no parser, has no costs.

    `differences` holds the case that matters most, and then one on the empty sentence; `difference` is the
    first of them. `plan` and `magic` are the listings, if they were asked for.
    """

    faults: tuple[DeduceError, ...]
    warnings: tuple[DeduceWarning, ...]
    requires: tuple[str, ...] = ()
    rules: tuple[RuleCost, ...] = ()
    time: str | None = None
    space: str | None = None
    grammars_tried: int = 0
    sentences_tried: int = 0
    difference: Difference | None = None
    differences: tuple[Difference, ...] = ()
    plan: str | None = None
    magic: str | None = None

    @property
    def ok(self) -> bool:
        """Whether there is no fault and no difference."""
        return not self.faults and self.difference is None


def check_rules(
    rules: RulesLike,
    *,
    grammar: GrammarLike | None = None,
    against: RulesLike | None = None,
    plan: bool = False,
    magic: bool = False,
) -> RuleReport:
    """Check a rule file, with the facts of `grammar` if it needs any. Only bad syntax is raised.

    With `against`, both rule files parse sentences of `grammar` and of generated grammars, and must give the
    same values. `plan` asks for a listing of how the rules are run, and `magic` for their magic-set rewrite.
    """
    check_flag("plan", plan)
    check_flag("magic", magic)
    program, reference = program_of(rules), None if against is None else program_of(against)
    data = None if grammar is None else grammar_of(grammar)._data
    report = _report(program, data, reference)
    if magic and report.faults:
        # The rewrite is just what rules that need a caller lack.
        program = replace(program, directives=(*program.directives, Directive(GOAL_DIRECTED)))
        report = _report(program, data, reference)
    if plan and not report.faults:
        from deduce.diagnostics.plans import describe_plan

        report = replace(report, plan=describe_plan(program, data))
    if magic and not report.faults:
        report = replace(report, magic=format_program(magic_program(program)))
    return report


def _report(program: Program, data: ProductionSet | None, reference: Program | None) -> RuleReport:
    offered = declared_relations(program) | {
        signature(clause.head) for clause in (data.clauses if data else ())
    }
    parser = reference is not None or _is_parser(program)
    faults = _faults(program, offered, parser)
    if data and parser and not faults:
        faults = _raised_by([partial(_check_fit, program, data)])
    slips = [
        slip for slip in find_slips(program, data, offered) if all(slip.place != f.place for f in faults)
    ]
    if faults:
        return RuleReport(tuple(faults), tuple(slips))
    report = RuleReport((), tuple(slips), tuple(requirements(program)))
    if parser:
        report = _with_costs(report, program, data, offered)
    if reference is not None:
        grammars, sentences, found = try_against(program, reference, data)
        report = replace(report, grammars_tried=grammars, sentences_tried=sentences, differences=found)
        report = replace(report, difference=found[0] if found else None)
    return report


def _is_parser(program: Program) -> bool:
    """As opposed to a program for `deduce run`, which has a query of its own or reads no sentence."""
    if any(clause.head == GOAL for clause in program.clauses):
        return True
    premises = {signature(premise.term) for clause in program.clauses for premise in clause.premises}
    has_query = any(signature(directive.term)[0] == "query" for directive in program.directives)
    return not has_query and bool(premises & (SENTENCE_GIVENS | GRAMMAR_GIVENS) or not program.clauses)


def _faults(program: Program, offered: set[Signature], parser: bool) -> list[DeduceError]:
    defined = offered | {signature(clause.head) for clause in program.clauses}
    checks: list[Callable[[], object]] = [
        partial(check, program) for check in (grammar_form, requirements, declarations, read_presentation)
    ]
    checks += [partial(check_premises, [clause], defined) for clause in program.clauses]
    if not parser:  # a query may give the variables their values
        return _raised_by(checks)
    library = left_built_in(program.clauses, defined)
    if not is_goal_directed(program):
        checks += [partial(check_bindings, [clause], library) for clause in program.clauses]

    def plan() -> None:
        rules = [clause for clause in as_run_forward(program).clauses if not is_fact(clause)]
        check_bindings(rules, library)
        plan_joins(lower(rules, frozenset(defined)))

    return _raised_by([*checks, partial(check_goal, program)]) or _raised_by([plan])


def _raised_by(checks: Iterable[Callable[[], object]]) -> list[DeduceError]:
    """In the order of the file, and one for each place."""
    faults: dict[int, DeduceError] = {}
    for check in checks:
        try:
            check()
        except DeduceError as error:
            faults.setdefault(error.place.offset if error.place else -1, error)
    return [faults[offset] for offset in sorted(faults)]


def _check_fit(program: Program, grammar: ProductionSet) -> None:
    check_requirements(program, grammar)
    CompiledParser(grammar, program, "forward", "python", Limits())


def _with_costs(
    report: RuleReport, program: Program, grammar: ProductionSet | None, offered: set[Signature]
) -> RuleReport:
    # A file of facts may have rules too, and they may read the sentence.
    borrowed = [c for c in grammar.clauses if not is_fact(c)] if grammar and not grammar.productions else []
    costs = rule_costs(as_run_forward(program, borrowed).clauses, frozenset(offered))
    # The magic rewrite makes several rules of one, and they keep its place.
    by_place: dict[Place | None, list[Cost]] = {}
    for cost in costs:
        by_place.setdefault(cost.clause.place, []).append(cost)
    rules = [clause for clause in program.clauses if not is_fact(clause) and clause.place in by_place]
    return replace(
        report,
        rules=tuple(_shown(clause, by_place[clause.place]) for clause in rules),
        time=format_bound(max(cost.time for cost in costs)),
        space=format_bound(max(cost.space for cost in costs)),
    )


def _shown(clause: Clause, costs: list[Cost]) -> RuleCost:
    costs = [cost for cost in costs if cost.clause is clause] or costs
    worst, space = max(costs, key=lambda cost: cost.time), max(cost.space for cost in costs)
    note = worst.note or ("once per grammar" if all(cost.static for cost in costs) else None)
    line = clause.place.line if clause.place else 0
    return RuleCost(line, format_clause(clause), format_bound(worst.time), format_bound(space), note)
