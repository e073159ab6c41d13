"""A rule file translated for pyDatalog, an independent backward chainer, which says if the goal holds.

Datalog has no compound terms, so each is a constant, and facts of `cell` say what its parts are:

    constit(A, I, K) :- (A --> [W]), word(W, I, K).

becomes

    p3(0, V0, V1, V2) <= p4(0, V0, V3) & cell(0, V3, 'c0', V4, 'c2') & p5(0, V4, V1, V2)

pyDatalog runs its input as Python, so the text holds only generated names and integers. It also needs each
predicate to have an argument and a fact: hence the leading 0, and one fact of each that leads with 1.
"""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from deduce.compiler.interning import BASE, LEAF, TermTable
from deduce.compiler.joins.matching import first_cell
from deduce.compiler.lowering.bindings import check_bindings
from deduce.compiler.lowering.flows import take_ready
from deduce.compiler.lowering.lower import LoweredProgram, Rule
from deduce.core.built_ins import step_of
from deduce.core.errors import InputError, LimitError
from deduce.core.limits import Budget
from deduce.core.program import NOT
from deduce.core.sentence import Sentence
from deduce.core.terms import Struct, Term, Var, signature, variables
from deduce.engine.backward.facts import GrammarFacts, conversion_rules, searched_rules
from deduce.engine.backward.modes import ENTRY, rules_under
from deduce.engine.chart import Engine, ListChart
from deduce.engine.weighted_program import WeightedProgram

DEFAULT_SECONDS = 10.0

_OPERATORS = {("+", 2), ("-", 2), ("*", 2)}
_RELATIONS = {"<": "<", "=<": "<=", ">": ">", ">=": ">=", "=:=": "==", "=\\=": "!=", "\\=": "!=", "is": "=="}
_MEMBER = [
    "member(0, X, L) <= cell(0, L, {cons}, X, T)",
    "member(0, X, L) <= cell(0, L, {cons}, H, T) & member(0, X, T)",
]


def _constant(number: int) -> int | str:
    return number if number < BASE else f"c{number - BASE}"


def _lacking(rule: Rule) -> str | None:
    """Something in the rule that has no translation."""
    if rule.negations or NOT in map(signature, rule.built_ins):
        return "negation"
    others = (goal for goal in rule.built_ins if step_of(goal) not in ("is", "compare", "differ", "member"))
    return next((f"{goal.name}/{len(goal.args)}" for goal in others), None)


class DatalogEngine(Engine):
    """Its chart holds the verdict alone. `seconds` is what pyDatalog took for it, without starting up."""

    def __init__(self, weighted_program: WeightedProgram) -> None:
        if find_spec("pyDatalog") is None:
            raise InputError("pyDatalog is not installed")
        self._weighted_program, self._given = weighted_program, conversion_rules(weighted_program)
        self._rules = rules_under([ENTRY], searched_rules(weighted_program, self._given))
        check_bindings((rule.clause for rule in self._rules), weighted_program.lowered.library)
        for rule in self._rules:
            if lacking := _lacking(rule):
                raise InputError(f"pyDatalog is not given rules that use {lacking}", rule.clause.place)
        self._facts: GrammarFacts | None = None
        self.seconds = 0.0

    def derive(self, sentence: Sentence, budget: Budget) -> ListChart:
        weighted_program = self._weighted_program
        self._facts = self._facts or GrammarFacts(weighted_program, self._given, budget)
        terms = self._facts.terms.fork()
        givens = weighted_program.sentence_axioms(sentence, terms.encode)
        items = [*self._facts.items, *(axiom.item for axiom in givens)]
        holds = self._ask(self._job(items, terms), budget.limits.timeout or DEFAULT_SECONDS)
        goal, weightless = (weighted_program.lowered.numbers[ENTRY],), (weighted_program.label_count,)
        return ListChart(
            weighted_program, sentence, givens, budget, terms, [goal], [[weightless]], 0 if holds else None
        )

    def _job(self, items: Iterable[tuple[int, ...]], terms: TermTable) -> dict[str, object]:
        lowered = self._weighted_program.lowered
        rules = [_Translation(rule, lowered, terms).text for rule in self._rules]
        rules += [rule.format(cons=repr(_constant(terms.cons))) for rule in _MEMBER]
        if any(rule.built_ins for rule in self._rules) and terms.number_bytes:
            raise InputError("pyDatalog is given arithmetic on small integers only")
        facts: list[tuple[int | str, ...]] = [("zero", 0, 0), ("cell", 1, 0, 0, 0, 0)]
        facts += [(f"p{number}", 1, *[0] * arity) for (_, arity), number in lowered.numbers.items()]
        facts += [(f"p{item[0]}", 0, *map(_constant, item[1:])) for item in items]
        cells = ((number, *cell) for number, cell in enumerate(terms.cells, BASE) if cell[0] != LEAF)
        facts += [("cell", 0, *map(_constant, cell)) for cell in cells]
        return {"facts": facts, "rules": rules, "goal": f"p{lowered.numbers[ENTRY]}(0)"}

    def _ask(self, job: dict[str, object], seconds: float) -> bool:
        command = [sys.executable, "-P", str(Path(__file__).with_name("datalog_child.py"))]
        try:
            done = subprocess.run(
                command, input=json.dumps(job), capture_output=True, text=True, timeout=seconds
            )
        except subprocess.TimeoutExpired:
            raise LimitError(
                f"stopped at the limit of {seconds:g} s", hint="--timeout raises the limit"
            ) from None
        if done.returncode:
            raise InputError(f"pyDatalog failed: {done.stderr.strip().rpartition(chr(10))[2]}")
        holds, self.seconds = json.loads(done.stdout)
        return bool(holds)


class _Translation:
    """One rule: its premises as written, and each built-in as soon as its inputs have values."""

    def __init__(self, rule: Rule, lowered: LoweredProgram, terms: TermTable) -> None:
        self._rule, self._terms = rule, terms
        self._names: dict[Term, str] = {}
        self._body = ["zero(0, Zero)"]
        self._waiting = list(rule.flows)
        self._add_built_ins()
        for premise in (rule.premises[number] for number in rule.searched):
            self._add(f"p{lowered.numbers[premise.relation]}", premise.args)
            self._add_built_ins()
        head = ", ".join(["0", *map(self._known, rule.head.args)])
        self.text = f"p{lowered.numbers[rule.head.relation]}({head}) <= {' & '.join(self._body)}"

    def _add(self, predicate: str, args: Iterable[Term]) -> None:
        parts: list[Struct] = []
        self._body.append(f"{predicate}({', '.join(['0', *(self._name(arg, parts) for arg in args)])})")
        for whole in parts:  # grows as it goes
            cell, first, second = first_cell(whole)
            tag = _constant(self._terms.tag(cell.functor))
            names = self._name(first, parts), self._name(second, parts)
            self._body.append(f"cell(0, {self._names[whole]}, {tag!r}, {names[0]}, {names[1]})")

    def _name(self, term: Term, parts: list[Struct]) -> str:
        if not variables(term):
            return repr(_constant(self._terms.encode(term)))
        if term not in self._names:
            self._names[term] = f"V{len(self._names)}"
            if isinstance(term, Struct):
                parts.append(term)
        return self._names[term]

    def _known(self, term: Term) -> str:
        if variables(term) and term not in self._names:
            raise InputError("Datalog cannot build the terms that this rule does", self._rule.clause.place)
        return self._name(term, [])

    def _add_built_ins(self) -> None:
        while flow := take_ready(self._waiting, {term for term in self._names if isinstance(term, Var)}):
            goal = flow.goal
            left, right = goal.args
            if left == self._rule.weight:  # it says only whether the goal holds
                continue
            if flow.action == "member":
                self._known(right)
                self._add("member", goal.args)
                continue
            if flow.action == "differ":
                sides = self._held(self._known(left)), self._known(right)
            elif flow.action == "is":
                value = self._number(right)
                sides = (
                    (self._name(left, []) if isinstance(left, Var) else self._held(self._known(left))),
                    value,
                )
            else:
                sides = self._number(left), self._number(right)
            self._body.append(f"({sides[0]} {_RELATIONS[goal.name]} {sides[1]})")

    def _held(self, text: str) -> str:
        """A variable with this value, since Python itself would work out a test between constants."""
        name = f"T{len(self._body)}"
        self._body.append(f"({name} == {text})")
        return name

    def _number(self, expression: Term) -> str:
        return self._held(f"Zero + {self._arithmetic(expression)}")

    def _arithmetic(self, expression: Term) -> str:
        if isinstance(expression, Struct) and signature(expression) in _OPERATORS:
            left, right = map(self._arithmetic, expression.args)
            return f"({left} {expression.name} {right})"
        if isinstance(expression, Var | int):
            return f"({self._known(expression)})"
        raise InputError("pyDatalog is given only +, - and * on integers", self._rule.clause.place)
