"""Replaying a proof, to see which production or word fills each symbol on each right side.

Each use of a production gets a fresh variable, a *slot*, for each symbol on its right side. The rules pass
slots around just as they passed the symbols: in an argument, a list or a stack. Where a rule needs two
symbols to be equal, the replay records a link between them. Each rule becomes a few lines of Python:

    item(A, Rest, I, K) :- item(A, [B | Rest], I, J), constit(B, J, K).

    t0 = pop()              # item's arguments. The top of the stack is kept in `top`: it is constit's B
    t1, t2 = t0             # A and [B | Rest]
    t3, t4 = t2
    link((top, t3))
    top = t1, t4

Arguments that can hold no symbol, such as positions, are left out. The code holds no text of the user's.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count
from typing import Any, TypeAlias

from deduce.compiler.lowering.lower import Atom, LoweredProgram, Rule
from deduce.core.graphs import needed_by, reachable
from deduce.core.productions import Production
from deduce.core.program import GOAL, NTH_WORD, WORD
from deduce.core.sentence import Arc
from deduce.core.terms import Signature, Struct, Term, Var, subterms, variables
from deduce.engine.chart import Chart

# One use of a production: [the production, the number of its first slot]. It is a list because a long
# sentence has very many, and no other object is as quick to make. A finished subtree may follow.
Use: TypeAlias = list[Any]
# What the replay keeps of a term: the number of a variable, a `Use` for its left side, an `Arc` for its word,
# a tuple for the arguments of a compound term, or None for a constant.
Shadow: TypeAlias = int | Use | Arc | tuple[Any, ...] | None

# In place of a label: a subproof that was read before, and is now the next of the `finished` uses.
FINISHED = -1

_SYMBOL_OF_WORD = {WORD: 0, NTH_WORD: 1}

# Labels below {rules} are the rules'. The productions' come next, then those of other facts and of words.
_TEMPLATE = """
def replay(labels, productions, first_given, origin, finished, trace):
    stack, values, uses, fresh, split = [], trace.values, trace.uses, trace.fresh, trace.split
    push, pop, link, export = stack.append, stack.pop, trace.links.append, trace.exported.append
    first_fact, top = {rules} + len(productions), None
    for label in labels:
        if label >= {rules}:
            push(top)
            if label < first_fact:
                production = productions[label - {rules}]
                first, size = len(values), len(production.rhs)
                if size == 1:
                    values.append(None)
                    rhs = first, None
                else:
                    values += [None] * size
                    slot, rhs = first + size, None
                    while slot > first:
                        slot -= 1
                        rhs = slot, rhs
                use = [production, first]
                uses.append(use)
                top = use, rhs
            elif label < first_given or type(top := origin(label)) is not Arc:
                top = fresh()
{steps}
"""


@dataclass
class Trace:
    """What a replay leaves. `values` has each variable's value, or None while it has none."""

    uses: list[Use] = field(default_factory=list)
    values: list[Shadow] = field(default_factory=list)
    links: list[tuple[Shadow, Shadow]] = field(default_factory=list)
    # The variables that are not slots.
    others: list[int] = field(default_factory=list)
    # The symbol of each conclusion whose rule is one of `Replay.exporting`, in the proof's order.
    exported: list[Shadow] = field(default_factory=list)

    def fresh(self) -> int:
        self.others.append(len(self.values))
        self.values.append(None)
        return self.others[-1]

    def split(self, shadow: Shadow, arity: int) -> tuple[int, ...]:
        """The arguments of a compound term that is not known yet."""
        parts = tuple([self.fresh() for _ in range(arity)])
        self.links.append((shadow, parts))
        return parts


class Replay:
    """The generated code for one rule file, whose productions are facts of the relation `written`."""

    def __init__(self, lowered: LoweredProgram, written: Signature) -> None:
        bodies = ((rule.head.relation, [f.relation for f in rule.factors]) for rule in lowered.live_rules)
        used = needed_by([(GOAL, 0)], bodies)
        rules = [rule for rule in lowered.live_rules if rule.head.relation in used]
        kept = _symbol_arguments(rules, written)
        # The rules whose conclusions pass on just one symbol, as a finished constituent does.
        self.exporting = {rule.label for rule in rules if len(kept[rule.head.relation]) == 1}
        steps = [(FINISHED, ["push(top)", "uses.append(top := next(finished))"])]
        steps += [(rule.label, _RuleWriter(kept).lines(rule)) for rule in rules]
        lines = ["else:", *_indented(_dispatch(steps))]
        self.source = _TEMPLATE.format(rules=len(lowered.rules), steps="\n".join(_indented(lines, 2)))
        namespace: dict[str, Any] = {"Arc": Arc}
        exec(compile(self.source, "<replay of rules>", "exec"), namespace)
        self._run: Callable[..., None] = namespace["replay"]

    def __call__(self, labels: Sequence[int], chart: Chart, finished: Iterable[Use] = ()) -> Trace:
        """`labels` are those of a proof's steps, premises first."""
        program = chart.weighted_program
        return self.run(labels, program.grammar.productions, program.label_count, chart.origin, finished)

    def run(
        self,
        labels: Sequence[int],
        productions: Sequence[Production],
        first_given: int,
        origin: Callable[[int], Any],
        finished: Iterable[Use],
    ) -> Trace:
        self._run(labels, productions, first_given, origin, iter(finished), trace := Trace())
        return trace


def replay_for(chart: Chart) -> Replay:
    """The chart's grammar must have productions."""
    program = chart.weighted_program
    return _replay(program.lowered, program.lowered.relations[program.axioms[0].item[0]])


_replay = lru_cache(maxsize=64)(Replay)


def _symbol_arguments(rules: list[Rule], written: Signature) -> dict[Signature, list[int]]:
    """Each relation's arguments that a chain of shared variables joins to a production or a word."""
    joined: dict[Any, list[Any]] = {}
    atoms = [(rule.label, atom) for rule in rules for atom in (rule.head, *rule.factors)]
    for label, atom in atoms:
        for index, argument in enumerate(atom.args):
            if _SYMBOL_OF_WORD.get(atom.relation, index) == index:
                for variable in variables(argument):
                    joined.setdefault((atom.relation, index), []).append((label, variable))
                    joined.setdefault((label, variable), []).append((atom.relation, index))
    found = reachable([(written, 0), (written, 1), *_SYMBOL_OF_WORD.items()], lambda key: joined.get(key, ()))
    return {
        atom.relation: [index for index in range(len(atom.args)) if (atom.relation, index) in found]
        for _, atom in atoms
    }


class _RuleWriter:
    """Writes one rule's step. An item's shadow is a tuple of its kept arguments, or the only one alone."""

    def __init__(self, kept: dict[Signature, list[int]]) -> None:
        self._kept = kept
        self._lines: list[str] = []
        self._names: dict[Var, str] = {}
        self._numbers = count()

    def lines(self, rule: Rule) -> list[str]:
        head, premises = self._shown(rule.head), [self._shown(premise) for premise in rule.factors]
        if not premises:
            self._lines.append("push(top)")
        if premises == [head] and _is_linear(head):
            self._lines.append("pass")
        else:
            for depth, term in enumerate(reversed(premises)):
                self._match(term, self._assign("pop()") if depth else "top")
            self._lines.append(f"top = {self._build(head)}")
        if len(self._kept[rule.head.relation]) == 1:
            self._lines.append("export(top)")
        return self._lines

    def _shown(self, atom: Atom) -> Term:
        args = tuple(atom.args[index] for index in self._kept[atom.relation])
        return args[0] if len(args) == 1 else Struct("", args)

    def _assign(self, expression: str) -> str:
        name = f"t{next(self._numbers)}"
        self._lines.append(f"{name} = {expression}")
        return name

    def _match(self, term: Term, name: str) -> None:
        if isinstance(term, Var):
            if (known := self._names.setdefault(term, name)) != name:
                self._lines += [f"if {known} is None: {known} = {name}", f"else: link(({known}, {name}))"]
        elif isinstance(term, Struct) and variables(term):
            parts = [f"t{next(self._numbers)}" for _ in term.args]
            whole = f"{name} if type({name}) is tuple else split({name}, {len(parts)})"
            self._lines.append(f"{', '.join(parts)}, = {whole}")
            for argument, part in zip(term.args, parts):
                self._match(argument, part)

    def _build(self, term: Term) -> str:
        if isinstance(term, Var):
            if term not in self._names:  # only a side condition or a built-in binds it
                self._names[term] = self._assign("fresh()")
            return self._names[term]
        if isinstance(term, Struct) and variables(term):
            return f"({', '.join([self._build(argument) for argument in term.args])},)"
        return "None"


def _is_linear(term: Term) -> bool:
    """Whether no variable occurs twice, so that matching the term links nothing."""
    return sum(isinstance(part, Var) for part in subterms(term)) == len(variables(term))


def _dispatch(steps: list[tuple[int, list[str]]]) -> list[str]:
    """A binary search for the step of `label`."""
    if len(steps) == 1:
        return steps[0][1]
    half = len(steps) // 2
    below, above = _indented(_dispatch(steps[:half])), _indented(_dispatch(steps[half:]))
    return [f"if label < {steps[half][0]}:", *below, "else:", *above]


def _indented(lines: list[str], levels: int = 1) -> Iterator[str]:
    return ("    " * levels + line for line in lines)
