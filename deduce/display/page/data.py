"""Runs and trees as the plain data that the page's script draws."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

from deduce.compiler.lowering.declarations import declarations
from deduce.core.program import PRODUCTION, Clause, Program
from deduce.core.semirings import Algebra
from deduce.core.terms import signature, substitute, unifier
from deduce.core.tree import Tree
from deduce.display.deduction import Deduction, Inference
from deduce.display.item_values import ItemValues, best_proofs
from deduce.display.page.grammar_listing import GrammarListing, entry_text
from deduce.display.page.running_values import value_history
from deduce.display.pictures.tree_svg import arrange, text_width
from deduce.display.text import shorten
from deduce.display.wording import Wording, file_name
from deduce.engine.backward.search import Event

Json = dict[str, Any]

# How many derivations an item has on the page, if they were made before the sentence was read.
_MOST_STATIC = 50
# Goals that grow without end would make the page grow as the square of the trace.
_LONGEST_GOAL = 200
_FINAL_VALUES = "The values shown are the final ones, at every step."
_MEANINGS = {
    "call": "The search asks for a goal.",
    "exit": "A goal has an answer.",
    "redo": "The search comes back to a goal for another answer.",
    "fail": "A goal has no more answers.",
}


class RunData:
    """What page/run.js reads. Items and inferences are numbered in the order that they are met.

    A frame is one inference, or one event of a trace. Time t is the moment after the t-th frame.
    """

    def __init__(
        self,
        deduction: Deduction,
        algebras: Mapping[str, Algebra[Any]],
        ranking: Algebra[float],
        posteriors: Mapping[int, float],
    ) -> None:
        self._deduction, self._chart, self._algebras = deduction, deduction.chart, algebras
        self._ranking, self._posteriors = ranking, posteriors
        self._wording, self._program = Wording(deduction), deduction.program
        self._values = {name: ItemValues(self._chart, algebra) for name, algebra in algebras.items()}
        self._grammar = GrammarListing(deduction, self._wording, next(iter(self._values.values())))
        self._dependencies = [d for d in declarations(self._program) if d.kind == "dependency"]
        self._nodes = [*deduction.axioms, *deduction.items]
        self._chart_size = len(self._nodes)
        self._numbers = {node: number for number, node in enumerate(self._nodes)}
        self._inferences: list[Inference] = []
        # Inferences are known by identity: two may be equal, where a built-in holds in two ways.
        self._inference_numbers: dict[int, int] = {}
        self._times: dict[int, int] = {}
        self._found: dict[int, int] = dict.fromkeys(deduction.axioms, 0)
        self._taken: dict[int, int] = {}

    def data(self) -> Json:
        deduction, wording = self._deduction, self._wording
        frames = self._agenda_frames() if deduction.events is None else self._event_frames(deduction.events)
        for node in deduction.items:
            self._found.setdefault(node, len(frames))
        made = sorted(
            ((self._time(i), i) for n in deduction.items for i in wording.derivations(n)), key=itemgetter(0)
        )
        timed = [(time, inference[0], wording.edge(inference)) for time, inference in made]
        self._histories = {
            name: value_history(self._chart, algebra, timed) if deduction.complete else None
            for name, algebra in self._algebras.items()
        }
        self._facts = {id(inference): self._grammar.used_by(inference) for _, inference in made}
        self._made_order = {id(inference): index for index, (_, inference) in enumerate(made)}
        items = [self._item(node) for node in self._nodes]  # meets more nodes as it goes
        notes = [*deduction.notes, *[_FINAL_VALUES] * (None in self._histories.values())]
        return {
            "name": deduction.name,
            "note": "\n".join(notes),
            "layout": wording.layout.kind,
            "numbersWords": wording.places.numbers_words,
            "firstNumber": wording.places.first_number,
            "words": wording.places.words,
            "traced": deduction.events is not None,
            "tabled": deduction.tabled,
            "file": file_name(self._program.source.name),
            "source": _source_pieces(self._program),
            "names": [(place.offset, name) for place, name in wording.rule_names.items()],
            "grammar": self._grammar.entries,
            "grammarNote": self._grammar.note,
            "frames": frames,
            "items": items,
            "inferences": list(map(self._inference_data, self._inferences)),
        }

    def _number(self, node: int) -> int:
        if node not in self._numbers:
            self._numbers[node] = len(self._nodes)
            self._nodes.append(node)
        return self._numbers[node]

    def _agenda_frames(self) -> list[Json]:
        frames: list[Json] = []
        is_helper = self._wording.layout.is_helper
        for node, made in self._deduction.steps:
            self._taken.setdefault(node, len(frames) + 1)
            frame = {"item": self._number(node), "of": len(made)}
            for nth, inference in enumerate(made, 1):
                number, helper = self._inference(inference), is_helper(inference[0])
                frames.append({**frame, "nth": nth, "inference": number, "helper": helper})
                self._found.setdefault(inference[0], len(frames))
                self._times[id(inference)] = len(frames)
            if not made:
                frames.append({**frame, "inference": None, "helper": is_helper(node)})
        return frames

    def _event_frames(self, events: Sequence[Event]) -> list[Json]:
        """The open goals are a linked list of frames: `open` is the innermost, and each has its `caller`."""
        nodes = {self._wording.text(node): node for node in self._deduction.items}
        frames: list[Json] = []
        stack: list[tuple[int, int]] = []
        for port, depth, goal, clause in events:
            while stack and stack[-1][0] >= depth and not self._deduction.tabled:
                stack.pop()
            caller = stack[-1][1] if stack else None
            if port in ("call", "redo"):
                stack.append((depth, len(frames)))
            text = self._wording.goal_text(goal)
            node = nodes.get(text) if port == "exit" else None
            frames.append(
                {
                    "port": port,
                    "helper": signature(goal) in self._wording.layout.helpers,
                    "depth": depth,
                    "meaning": _MEANINGS[port],
                    "goal": shorten(text, _LONGEST_GOAL),
                    "item": None if node is None else self._number(node),
                    "inference": None
                    if node is None or node in self._found
                    else self._first_ready(node, clause),
                    "clause": clause and self._clause_key(clause),
                    "caller": caller,
                    "open": stack[-1][1] if stack else None,
                }
            )
            if node is not None:
                self._found.setdefault(node, len(frames))
        return frames

    def _first_ready(self, node: int, clause: Clause | None) -> int | None:
        """The inference behind an item's first exit: one whose premises have all been found."""
        for inference in self._wording.derivations(node):
            ready = all(premise in self._found or not self._in_chart(premise) for premise in inference[2])
            if ready and self._wording.clause(inference) == clause:
                return self._inference(inference)
        return None

    def _in_chart(self, node: int) -> bool:
        return self._number(node) < self._chart_size

    def _time(self, inference: Inference) -> int:
        """A trace shows only an item's first derivation. The others count once all their items are found."""
        if id(inference) in self._times:
            return self._times[id(inference)]
        return max(self._found.get(node, 0) for node in (inference[0], *inference[2]))

    def _item(self, node: int) -> Json:
        wording, in_chart = self._wording, self._in_chart(node)
        derivations = sorted(wording.derivations(node)[: None if in_chart else _MOST_STATIC], key=self._time)
        is_production = self._chart.relation(node) == PRODUCTION
        found = self._found.get(node, 0)
        item = {
            "text": wording.text(node),
            "name": entry_text(wording.term(node)) if is_production else wording.name(node),
            "span": wording.span(node),
            "useful": node in self._deduction.useful,
            "helper": wording.layout.is_helper(node),
            "values": {name: texts for name in self._values if (texts := self._value_texts(name, node))},
            "posterior": self._posteriors.get(node),
            "found": found,
            "taken": self._taken.get(node, found),
            "derivations": list(map(self._inference, derivations)),
        }
        return {**item, **self._drawing(node, derivations)} if in_chart else item

    def _value_texts(self, semiring: str, node: int) -> list[tuple[int, str]]:
        history = self._histories[semiring]
        if history is not None and node in history.values:
            return history.values[node]
        final = self._values[semiring].of(node)
        return [] if final is None else [(0, final)]

    def _drawing(self, node: int, derivations: list[Inference]) -> Json:
        """What the layouts need to know of an item in the chart."""
        wording, kind = self._wording, self._wording.layout.kind
        drawing: Json = {"label": wording.label(node)}
        if kind == "grid" and wording.span(node):
            drawing["row"], drawing["column"] = wording.grid_cell(node)
        if kind == "stacks" and wording.span(node):
            drawing["stack"] = wording.stack(node)
        for declaration in self._dependencies:
            if (bindings := unifier(declaration.item, wording.term(node))) is not None:
                ends = [substitute(term, bindings) for term in declaration.gives]
                if all(end in range(self._chart.sentence.length + 1) for end in ends):
                    drawing.setdefault("arc", ends)
        if (self._dependencies or kind == "stacks") and len(derivations) > 1:
            for proof in best_proofs(self._chart, self._ranking, node, 1):
                edge = proof.label, *(premise.node for premise in proof.premises)
                drawing["best"] = next(
                    (self._inference(i) for i in derivations if wording.edge(i) == edge), None
                )
        return drawing

    def _inference(self, inference: Inference) -> int:
        if id(inference) not in self._inference_numbers:
            self._inference_numbers[id(inference)] = len(self._inferences)
            self._inferences.append(inference)
            for premise, _ in self._wording.premises(inference):
                self._number(premise)
        return self._inference_numbers[id(inference)]

    def _inference_data(self, inference: Inference) -> Json:
        clause, edge = self._wording.clause(inference), self._wording.edge(inference)
        index = self._made_order.get(id(inference))
        shares = {
            name: self._values[name].of_edge(inference[0], edge)
            if history is None or index is None
            else history.shares[index]
            for name, history in self._histories.items()
        }
        return {
            "head": self._number(inference[0]),
            "premises": [[self._number(n), weighted] for n, weighted in self._wording.premises(inference)],
            "time": self._time(inference),
            "name": self._wording.given_name(clause),
            "line": self._wording.clause_line(clause),
            "clause": self._clause_key(clause),
            "facts": self._facts.get(id(inference), []),
            "values": {name: text for name, text in shares.items() if text},
        }

    def _clause_key(self, clause: Clause) -> int | None:
        place = clause.place
        return place.offset if place and place.source == self._program.source else None


def _source_pieces(program: Program) -> list[tuple[str, int | None]]:
    """The rule file, cut into clauses, which bear their offset, and the text between them."""
    text, done = program.source.text.rstrip(), 0
    pieces: list[tuple[str, int | None]] = []
    for start, end in sorted({(c.place.offset, c.end) for c in program.clauses if c.place}):
        pieces += [(text[done:start], None), (text[start:end], start)]
        done = end
    return [*pieces, (text[done:], None)]


def drawing_data(tree: Tree) -> Json:
    """Two nodes have the same `key` if they have the same label over the same words."""
    width, height, marks = arrange(tree)
    parts = list(tree.walk())
    sizes: dict[int, int] = {}
    for part in reversed(parts):
        sizes[id(part)] = 1 if isinstance(part, str) else sum(sizes[id(child)] for child in part.children)
    nodes, start = [], 0
    for part, mark in zip(parts, marks):
        nodes.append(
            {
                "key": f"{mark.is_word} {start} {sizes[id(part)]} {mark.text}",
                "text": mark.text,
                "leaf": mark.is_word,
                "x": mark.x,
                "y": mark.y,
                "width": text_width(mark.text),
                "branches": mark.branches,
            }
        )
        start += mark.is_word
    return {"width": width, "height": height, "brackets": str(tree), "nodes": nodes}
