"""The grammar as the rules see it, and which of its entries an inference uses."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

from deduce.core.printing import format_label
from deduce.core.productions import Production
from deduce.core.program import PRODUCTION, Clause, Weight
from deduce.core.terms import Struct, Term, arguments, signature, split_list
from deduce.display.deduction import Deduction, Inference
from deduce.display.item_values import ItemValues
from deduce.display.text import visible
from deduce.display.wording import Wording, as_written, term_text

# Of a larger grammar, only the entries that the run uses are listed.
_MOST_ENTRIES = 200


def entry_text(fact: Term) -> str:
    """A production as `vp → v np`, and any other fact as its term."""
    if signature(fact) != PRODUCTION:
        return term_text(fact)
    lhs, rhs = arguments(fact)
    return visible(f"{format_label(lhs)} → {' '.join(map(format_label, split_list(rhs)[0])) or 'ε'}")


class GrammarListing:
    """`entries` are the grammar's productions and facts: each with its text, weight and line."""

    def __init__(self, deduction: Deduction, wording: Wording, values: ItemValues) -> None:
        self._chart, self._wording, self._values = deduction.chart, wording, values
        self._derived = set(deduction.items)
        self._weighted_program = program = deduction.chart.weighted_program
        self.entries: list[dict[str, Any]] = []
        self._numbers: dict[Term, int] = {}
        self._productions: dict[int, list[tuple[int, Term]]] = {}
        # Chomsky normal form is itself derived, so its productions are listed as they are met.
        whole = len(program.axioms) <= _MOST_ENTRIES and program.form != "cnf"
        for item, weights, origin in program.axioms if whole else ():
            if self._is_of_grammar(origin):
                name, args = program.lowered.relations[item[0]][0], tuple(map(program.terms.decode, item[1:]))
                self._add(as_written(Struct(name, args) if args else name), _weights_text(weights), origin)
        converted = program.form == "cnf" or len(program.grammar.productions) != len(
            program.written.productions
        )
        notes = [f"in {program.form} form"] * converted + ["the part in use"] * (not whole)
        self.note = ", ".join(notes)

    def _is_of_grammar(self, origin: object) -> bool:
        if isinstance(origin, Clause):
            return origin.place is not None and origin.place.source != self._weighted_program.program.source
        return isinstance(origin, Production)

    def _add(self, fact: Term, weight: str, origin: object) -> int:
        if fact not in self._numbers:
            place = getattr(origin, "place", None)
            self._numbers[fact] = len(self.entries)
            self.entries.append({"text": entry_text(fact), "weight": weight, "line": place and place.line})
        return self._numbers[fact]

    def used_by(self, inference: Inference) -> list[int]:
        """The numbers of the entries in use. Inferences must be asked about in the order they were made."""
        head, (_, *premises) = inference[0], self._wording.edge(inference)
        used = [entry for entry in map(self._entry, premises) if entry]
        if not used:
            # A dotted item goes on with the production that its first premise began.
            begun = next((self._productions.get(n, []) for n in premises if n in self._derived), [])
            used = [entry for entry in begun if arguments(entry[1])[0] in arguments(self._wording.term(head))]
        self._productions.setdefault(head, [entry for entry in used if signature(entry[1]) == PRODUCTION])
        return [number for number, _ in used]

    def _entry(self, node: int) -> tuple[int, Term] | None:
        if node in self._derived:
            return None
        edges = self._chart.edges(node)
        origin = self._chart.origin(edges[0][0]) if edges and len(edges[0]) == 1 else None
        if self._chart.relation(node) != PRODUCTION and not self._is_of_grammar(origin):
            return None
        fact, weighted = self._wording.term(node), self._weighted_program.written.weighted
        return self._add(fact, (self._values.of(node) or "") * weighted, origin), fact


def _weights_text(weights: tuple[Weight, ...]) -> str:
    """A written weight may lie outside the range of floats, so it is divided as a decimal."""
    numbers = (w if isinstance(w, float) else Decimal(w.numerator) / w.denominator for w in weights)
    return ", ".join(f"{number:.4g}" for number in numbers)
