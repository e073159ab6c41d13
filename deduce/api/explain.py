"""`explain`: the deduction behind a parse, as text, as a page, and in a notebook."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from deduce.api.parser import Input, Parser, SentenceLike
from deduce.api.result import Result
from deduce.core.arguments import (
    check_flag,
    check_integer,
    check_iterable,
    check_path,
    check_text,
    check_type,
)
from deduce.core.errors import InputError, did_you_mean
from deduce.core.files import write_file
from deduce.core.printing import format_label
from deduce.core.semirings import Algebra
from deduce.core.terms import Struct, arguments, signature, unifier
from deduce.diagnostics.explanation_page import RunEnding, offered_semirings, page_data
from deduce.diagnostics.recording import record
from deduce.display.chart_cells import UNUSED, ChartCells
from deduce.display.chart_table import chart_table
from deduce.display.item_values import ItemValues, best_proofs, value_text
from deduce.display.page.html import embedded, html_page
from deduce.display.places import column_words
from deduce.display.terminal.chart_text import draw_chart
from deduce.display.terminal.steps_text import STEPS, describe_item, list_events, list_steps
from deduce.display.text import counted, visible
from deduce.display.wording import Wording, term_text
from deduce.notation.decoding import normalise
from deduce.notation.prolog.reader import read_term

_WIDTH = 100
_MOST_PROVED = 3
_MOST_MATCHES = 200


def explain(
    parser: Parser, sentence: SentenceLike, *, tokenize: bool | None = None, tagged: bool = False
) -> Explanation:
    """Parse a sentence as `parser.parse` does, with the same arguments, and keep a record of every step."""
    check_type("parser", parser, Parser, "a Parser")
    return Explanation(parser._input(sentence, tokenize, tagged))


class Explanation:
    """A deduction. Print it, let a notebook draw it, or write it as a page. Make one with `explain`.

    Helper relations, which only side conditions use, are left out of the text unless `helpers` is true.

    Attributes:
        result: The `Result`, or None if a backward search was stopped.
        stopped: The `LoopError` or `LimitError` that stopped the search, or None.
        name: The rule file and the strategy, as in `cky, forward`.
        inferences: How many inferences the run made, or None if they were too many to record.
    """

    def __init__(self, _input: Input) -> None:
        check_type("Explanation", _input, Input, "made by explain")
        tokens, words, self._prepared, self._semirings, failure = _input
        self._tokens = tokens if words.is_string else column_words(words)
        self._ranking = self._semirings.ranking(self._semirings.choose(None))
        self._deduction, derived, self.stopped = record(self._prepared, words, self._ranking)
        result = Result(tokens, self._prepared, derived, self._semirings, failure)
        self.result = None if self.stopped else result
        self.name = self._deduction.name
        self.inferences = self._deduction.inference_count if self._deduction.complete else None
        self._wording = Wording(self._deduction)

    @property
    def _algebra(self) -> Algebra[Any]:
        """Chosen anew for each view, as a user's semiring may have changed."""
        return self._semirings.choose(None).of_parts

    @property
    def _values(self) -> ItemValues:
        return ItemValues(self._deduction.chart, self._algebra)

    def _cells(self, helpers: bool) -> ChartCells:
        return ChartCells(self._deduction, self._wording, self._values, check_flag("helpers", helpers))

    def summary(self) -> str:
        """The sentence, its value, and how much work the run did."""
        deduction, algebra = self._deduction, self._algebra
        lines = [visible(" ".join(self._tokens))]
        if self.result is not None:
            unused = sum(node not in deduction.useful for node in deduction.items)
            lines.append(f"{algebra.name}: {value_text(algebra, deduction.chart.values(algebra).total)}")
            lines += [] if self.result.accepted else [f"no parse: {self.result.reason}"]
            # Depth-first search makes some inferences many times, and its chart has each once.
            kind = "distinct inference" if self._prepared.chaining == "depth-first" else "inference"
            items, work = counted(len(deduction.items), "item"), counted(deduction.inference_count, kind)
            lines.append(deduction.name + f": {items}, {unused:,} in no parse, {work}" * deduction.complete)
        return "\n".join([*lines, *deduction.notes])

    def chart(self, width: int = _WIDTH, *, helpers: bool = False) -> str:
        """The chart, in the layout that suits the rules. A triangle wider than `width` is summarised."""
        return draw_chart(self._cells(helpers), check_integer("width", width))

    def steps(self, count: int | None = STEPS, *, helpers: bool = False) -> str:
        """The first `count` steps of the agenda, or of a backward search's trace. None gives them all."""
        count, helpers = check_integer("count", count, optional=True), check_flag("helpers", helpers)
        if self._deduction.events is None:
            return list_steps(self._deduction, self._wording, count, helpers)
        return list_events(self._deduction.events, self._wording, count, helpers)

    def to_text(self, width: int = _WIDTH, steps: int | None = STEPS, *, helpers: bool = False) -> str:
        """What the command prints: the summary, the chart and the steps."""
        chart, listed = self.chart(width, helpers=helpers), self.steps(steps, helpers=helpers)
        met = {self._deduction.chart.relation(node) for node in self._deduction.items}
        folded = ", ".join(sorted({visible(name) for name, _ in met & self._wording.layout.helpers}))
        parts = [self.summary()]
        if folded and not helpers:
            parts[0] += f"\nHelper relations are left out ({folded}); --helpers shows them."
        if not self.stopped:
            parts.append(f"Chart ({UNUSED} is in no parse)\n{chart}")
        if steps != 0 and self._deduction.events is not None:
            parts.append(f"Trace\n{listed}")
        elif steps != 0 and listed:
            parts.append(f"Agenda (+ is a new item, = another derivation of an old one)\n{listed}")
        return "\n\n".join(parts)

    def proof(self, item: str) -> str:
        """An item's derivations and best proof. With variables, as in `constit(_, 2, 6)`, each match's."""
        nodes = self._matches(check_text("item", item))
        values = self._values
        if len(nodes) > _MOST_PROVED:
            lines = [self._line(node, values) for node in nodes[:_MOST_MATCHES]]
            rest = [f"… {len(nodes) - len(lines):,} more"] * (len(nodes) > len(lines))
            return "\n".join([f"{len(nodes):,} items match; name one for its proof.", *lines, *rest])
        return "\n\n".join(self._describe(node, values) for node in nodes)

    def _line(self, node: int, values: ItemValues) -> str:
        mark = " " if node in self._deduction.useful else UNUSED
        return f"{mark} {self._wording.name(node)}  {values.of(node) or ''}".rstrip()

    def _describe(self, node: int, values: ItemValues) -> str:
        best = best_proofs(self._deduction.chart, self._ranking, node, 1)
        return describe_item(self._deduction, self._wording, values, node, best[0] if best else None)

    def _matches(self, item: str) -> list[int]:
        pattern, chart = read_term(normalise(item), "<item>"), self._deduction.chart
        known = dict.fromkeys([*self._deduction.derivations, *(node for node, _ in self._deduction.log)])
        known.update(dict.fromkeys(node for node, _ in self._deduction.static))
        alike = [node for node in known if chart.relation(node) == signature(pattern)]
        # A symbol with arguments is one atom to the rules, and the user need not quote it.
        atoms = (format_label(arg) if isinstance(arg, Struct) else arg for arg in arguments(pattern))
        patterns = [pattern, Struct(signature(pattern)[0], tuple(atoms))]
        nodes = [n for n in alike if any(unifier(p, self._wording.term(n)) is not None for p in patterns)]
        if nodes:
            return nodes
        relations = sorted({"{}/{}".format(*chart.relation(node)) for node in self._deduction.items})
        hint = did_you_mean(term_text(pattern), map(self._wording.text, alike[:2000])) or (
            f"it has items of {', '.join(relations)}; `_` matches any argument"
            if relations
            else "it is empty"
        )
        message = "\n".join([f"the chart has no item {term_text(pattern)}", *self._deduction.notes])
        raise InputError(message, hint=hint)

    def items(self) -> list[dict[str, Any]]:
        """A record for each item, with the keys `item`, `start`, `end`, `value`, `useful`, `derivations`."""
        algebra = self._algebra
        return [self._record(node, algebra) for node in self._deduction.items]

    def _record(self, node: int, algebra: Algebra[Any]) -> dict[str, Any]:
        chart, wording = self._deduction.chart, self._wording
        span = wording.span(node)
        # A column for the root is no part of the sentence.
        start, end = (max(at - wording.places.has_root, 0) for at in span) if span else (None, None)
        return {
            "item": wording.text(node),
            "start": start,
            "end": end,
            "value": algebra.report(chart.values(algebra)[node]) if chart.edges(node) else None,
            "useful": node in self._deduction.useful,
            "derivations": len(wording.derivations(node)),
        }

    def to_html(self, beside: Sequence[Explanation] = (), *, paired: bool = True) -> str:
        """One page that works offline.

        Args:
            beside: Other strategies' runs on the same sentence, which the page can set beside this one.
            paired: Whether the page opens with the first of them in view.
        """
        others = list(check_iterable("beside", beside, "a list of explanations"))
        for other in others:
            if check_type("each of beside", other, Explanation, "an Explanation")._tokens != self._tokens:
                raise InputError("explanations that stand side by side must be of the same sentence")
        data = {**self._page_data(others), "paired": bool(check_flag("paired", paired) and others)}
        return html_page(visible(" ".join(self._tokens)) or "The empty sentence", data)

    def _page_data(self, others: Iterable[Explanation] = (), one_semiring: bool = False) -> dict[str, Any]:
        runs = [explanation._deduction for explanation in (self, *others)]
        outcome = None if self.result is None else RunEnding(self.result.parses, self.result.reason)
        algebras = [self._algebra] if one_semiring else offered_semirings(runs, self._algebra)
        return page_data(self._prepared.grammar.source.name, runs, outcome, algebras, self._semirings)

    def write_html(
        self, path: str | os.PathLike[str], beside: Sequence[Explanation] = (), *, paired: bool = True
    ) -> None:
        """Write the page that `to_html` gives."""
        inputs = [self._prepared.grammar.source.name, self._prepared.program.source.name]
        write_file(check_path("path", path), self.to_html(beside, paired=paired), inputs=inputs)

    def _repr_html_(self) -> str:
        sentence, *facts = map(escape, self.summary().split("\n"))
        heading = f'<p style="white-space:pre-line"><b>{sentence}</b>\n' + "\n".join(facts) + "</p>"
        return f"<div>{heading}{chart_table(self._cells(False))}{embedded(self.to_html())}</div>"

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return f"<Explanation of {' '.join(self._tokens)!r} by {self.name}>"
