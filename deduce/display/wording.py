"""What a run's items and rules are called, and where in the chart each item stands."""

from __future__ import annotations

from functools import cached_property
from pathlib import PurePath

from deduce.compiler.analysis.positions import at
from deduce.compiler.lowering.lower import NEW_GRAMMAR, NEW_SENTENCE
from deduce.core.errors import Place, Source
from deduce.core.operators import ARGUMENT_PRIORITY
from deduce.core.printing import format_label, format_term
from deduce.core.program import Clause, is_auxiliary
from deduce.core.solving.solver import Hyperedge
from deduce.core.terms import (
    Signature,
    Struct,
    Term,
    Var,
    arguments,
    signature,
    split_list,
    substitute,
    subterms,
    variables,
)
from deduce.display.deduction import Deduction, Inference
from deduce.display.directives import Notation, read_presentation
from deduce.display.layout import ChartLayout
from deduce.display.places import Places, Span
from deduce.display.text import visible

_STARTERS = {NEW_GRAMMAR: "the grammar", NEW_SENTENCE: "the sentence"}


def as_written(term: Term) -> Term:
    """The term without the wrapper that tells a word from a nonterminal of the same name."""
    built: list[Term] = []
    for part in reversed(list(subterms(term))):
        if not isinstance(part, Struct):
            built.append(part)
        elif signature(part) != ("$word", 1):
            built.append(Struct(part.name, tuple(built.pop() for _ in part.args)))
    return built[0]


def term_text(term: Term) -> str:
    return visible(format_term(term, ARGUMENT_PRIORITY))


class Wording:
    """An item has three texts: `text` is its term, `name` stands in a step, and `label` in the chart."""

    def __init__(self, deduction: Deduction) -> None:
        self._deduction, self._chart = deduction, deduction.chart
        self._weighted_program = deduction.chart.weighted_program
        self.rule_names, self._notations = read_presentation(deduction.program)
        self._terms: dict[int, Term] = {}
        self._notated: dict[int, tuple[Notation, str] | None] = {}
        self.places = Places(deduction)
        self.layout = ChartLayout(deduction, self.places)

    def term(self, node: int) -> Term:
        if node not in self._terms:
            self._terms[node] = as_written(self._chart.term(node))
        return self._terms[node]

    def text(self, node: int) -> str:
        relation = self._chart.relation(node)
        return _STARTERS[relation] if relation in _STARTERS else term_text(self.term(node))

    def goal_text(self, goal: Term) -> str:
        """A goal of a trace. One that the compiler made of a side condition is written as that condition."""
        goal = as_written(goal)
        if not is_auxiliary(signature(goal)):
            return term_text(goal)
        clause = next(
            r.clause for r in self._weighted_program.lowered.rules if r.head.relation == signature(goal)
        )
        unknown = {variable: Var(f"_#{n}") for n, variable in enumerate(variables(*clause.terms))}
        bindings = unknown | dict(zip(variables(clause.head), arguments(goal)))
        return "{ " + ", ".join(term_text(substitute(p.term, bindings)) for p in clause.premises) + " }"

    def _in_notation(self, node: int) -> tuple[Notation, str] | None:
        """The first notation that matches the item, and the item as that writes it."""
        if node not in self._notated:
            written = ((notation, notation.write(self.term(node))) for notation in self._notations)
            self._notated[node] = next(((each, text) for each, text in written if text is not None), None)
        return self._notated[node]

    def name(self, node: int) -> str:
        """The item in the rule file's notation, followed by the positions that the notation leaves out."""
        term, found = self.term(node), self._in_notation(node)
        shown = set(variables(*found[0].pieces)) if found else set()
        if found is None or not shown:  # a mere icon suits the chart, but says too little here
            return self.text(node)
        notation, written = found
        missing = [
            str(at(term, path))
            for path in self.places.paths[self._chart.relation(node)]
            if isinstance(at(term, path), int)
            and shown.isdisjoint(at(notation.item, path[:n]) for n in range(1, len(path) + 1))
        ]
        return f"[{written}]" + f" at {'–'.join(missing)}" * bool(missing)

    def span(self, node: int) -> Span | None:
        """Where the item stands. One that names only its head word stands over all the words below it."""
        span = self.places.span(node)
        if span and self.places.numbers_words and self.layout.kind == "triangle":
            premises = [
                p for made in self.derivations(node)[:1] for p, weighted in self.premises(made) if weighted
            ]
            spans = [span, *filter(None, map(self.places.span, premises))]
            if len(self.places.positions(node)) == 1:
                return min(start for start, _ in spans), max(end for _, end in spans)
        return span

    def label(self, node: int) -> str:
        """The item less what its place in the chart says: in a triangle, `constit(np, 2, 6)` is `np`."""
        term, positions, kind = self.term(node), self.places.positions(node), self.layout.kind
        if notated := self._in_notation(node):
            return notated[1]
        if kind == "grid" and self.span(node):
            if self._chart.relation(node) in self.layout.unordered:
                return self._short(node) if self._has_several_kinds else ""
            return f"from {min(positions)}" if len(positions) > 1 else ""
        if self.span(node) and len(positions) == 4:
            return self._short(node) + " {}–{} {}–{}".format(*sorted(positions))
        if self.span(node) is None or positions != sorted(positions) or len(positions) > 2:
            return visible(format_label(term))
        if kind == "triangle":
            widened = self.span(node) != self.places.span(node)
            return visible(format_label(term)) if widened else self._short(node)
        return self._short(node) + f", {positions[0]}" * (len(positions) == 2)

    def grid_cell(self, node: int) -> tuple[str, int]:
        """The name of the item's row in a grid, and the position that is its column."""
        positions = self.places.positions(node)
        if self._chart.relation(node) in self.layout.unordered:
            return str(positions[0]), positions[-1]
        return self._short(node), max(positions)

    def stack(self, node: int) -> list[str] | None:
        """The symbols on the item's stack, from the bottom up."""
        index = self.layout.stack_arguments.get(self._chart.relation(node))
        if index is None:
            return None
        return [visible(format_label(s)) for s in reversed(split_list(arguments(self.term(node))[index])[0])]

    def _short(self, node: int) -> str:
        rest = as_written(self.places.without_positions(node))
        if self._chart.relation(node) not in self._unnamed:
            return visible(format_label(rest))
        if len(arguments(rest)) == 1 and (stack := self.stack(node)) is not None:
            return " ".join(stack) or "empty"
        return visible(", ".join(map(format_label, arguments(rest))))

    @cached_property
    def _rests(self) -> list[tuple[Signature, Term]]:
        main = (n for n in self._deduction.items if self.places.span(n) and not self.layout.is_helper(n))
        return [(self._chart.relation(node), self.places.without_positions(node)) for node in main]

    @cached_property
    def _has_several_kinds(self) -> bool:
        return len({rest for _, rest in self._rests}) > 1

    @cached_property
    def _unnamed(self) -> set[Signature]:
        """The relations whose name goes without saying, as no other one's items would look like theirs."""
        own = {signature(clause.head) for clause in self._deduction.program.clauses}
        sizes = {r: len(arguments(rest)) for r, rest in self._rests if r in own and arguments(rest)}
        unnamed = set()
        for count in {len(self.places.paths[relation]) for relation in sizes}:
            alike = [relation for relation in sizes if len(self.places.paths[relation]) == count]
            simplest = [relation for relation in alike if sizes[relation] == 1] or alike
            unnamed |= set(simplest) if len(simplest) == 1 else set()
        return unnamed

    def derivations(self, node: int) -> list[Inference]:
        """Empty for a given. A production that conversion to a normal form derived counts as given."""
        found = self._deduction.derivations.get(node, [])
        return [inference for inference in found if not self._converts(inference)]

    def _converts(self, inference: Inference) -> bool:
        rules, first = self._weighted_program.lowered.rules, self._weighted_program.first_conversion_rule
        place, conversion = self.clause(inference).place, self._weighted_program.form == "cnf"
        return conversion and inference[1] >= first and _source(place) == _source(rules[first].clause.place)

    def premises(self, inference: Inference) -> list[tuple[int, bool]]:
        """Each premise, and whether it has weight, as those of a side condition do not."""
        _, label, nodes = inference
        atoms = self._weighted_program.lowered.rules[label].premises
        weighted = [atom.weighted for atom in atoms] if len(atoms) == len(nodes) else [True] * len(nodes)
        found = []
        for node, has_weight in zip(nodes, weighted):
            relation = self._chart.relation(node)
            if not has_weight and is_auxiliary(relation) and node in self._deduction.derivations:
                # The compiler's item for a side condition is shown as the items that first made it true.
                found += [
                    (witness, False) for witness, _ in self.premises(self._deduction.derivations[node][0])
                ]
            elif relation not in _STARTERS:
                found.append((node, has_weight))
        return found

    def edge(self, inference: Inference) -> Hyperedge:
        """The inference as the chart holds it, without its side conditions."""
        return inference[1], *(node for node, weighted in self.premises(inference) if weighted)

    def premises_text(self, inference: Inference) -> str:
        texts = [
            self.name(n) if weighted else f"{{ {self.name(n)} }}" for n, weighted in self.premises(inference)
        ]
        return ", ".join(texts)

    def clause(self, inference: Inference) -> Clause:
        return self._weighted_program.lowered.rules[inference[1]].clause

    def rule_name(self, inference: Inference) -> str:
        return self.clause_name(self.clause(inference))

    def clause_name(self, clause: Clause) -> str:
        """The name that the rule file gives the rule, or else its line."""
        return self.given_name(clause) or self.clause_line(clause)

    def given_name(self, clause: Clause) -> str | None:
        # The rules that the magic rewrite adds have the place of the rule that they serve.
        own = any(
            c.place == clause.place and signature(c.head) == signature(clause.head)
            for c in self._deduction.program.clauses
        )
        return self.rule_names.get(clause.place) if own and clause.place else None

    def clause_line(self, clause: Clause) -> str:
        """`line 9`, with the file's name if that is not the rule file."""
        place = clause.place
        if place is None:
            return "a built-in rule"
        own = place.source == self._weighted_program.program.source
        return f"line {place.line}" if own else f"{file_name(place.source.name)} line {place.line}"


def _source(place: Place | None) -> Source | None:
    return place and place.source


def file_name(path: str) -> str:
    """Without its folder, which is nobody else's business when a page is passed on."""
    return visible(PurePath(path).name)
