"""A run in the terminal: the agenda step by step, the trace of goals, and the proof of an item."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from deduce.core.printing import format_clause
from deduce.core.program import Clause, is_auxiliary
from deduce.core.terms import signature
from deduce.display.chart_cells import UNUSED
from deduce.display.deduction import Deduction, Inference
from deduce.display.item_values import ItemValues
from deduce.display.terminal.tree_text import outline
from deduce.display.text import cells, counted, pad, visible
from deduce.display.wording import Wording
from deduce.engine.agenda import Log
from deduce.engine.backward.search import Event
from deduce.queries.trees.kbest import Proof

# How many steps are listed by default.
STEPS = 100
_PER_STEP = 12
_MOST_DERIVATIONS = 20
_HEAD_WIDTH = 36
_MAX_INDENT = 30


def list_steps(deduction: Deduction, wording: Wording, limit: int | None, helpers: bool) -> str:
    """Each item as it leaves the agenda, over the inferences that it sets off; then the rules used."""
    every = deduction.steps if helpers else _without_helpers(deduction.steps, wording)
    steps = every[:limit]
    most = None if limit is None else _PER_STEP
    shown = [inference for _, made in steps for inference in made[:most]]
    heads = {head: _marked(deduction, head) + wording.name(head) for head, _, _ in shown}
    margin = min(max(map(cells, heads.values()), default=0), _HEAD_WIDTH)
    digits = len(str(len(steps)))
    lines = []
    for number, (node, made) in enumerate(steps, 1):
        lines.append(f"{number:>{digits}}  {wording.name(node)}")
        for inference in made[:most]:
            sign = "+" if deduction.derivations[inference[0]][0] is inference else "="
            lines.append(
                f"{'':{digits}}    {sign} {pad(heads[inference[0]], margin)}  {_reason(wording, inference)}"
            )
        if most and len(made) > most:
            lines.append(f"{'':{digits}}    … {len(made) - most:,} more")
    lines += _rest(len(every) - len(steps))
    return "\n".join(lines + _rules(wording, map(wording.clause, shown)))


def _without_helpers(steps: Log, wording: Wording) -> Log:
    is_helper = wording.layout.is_helper
    kept = [(node, [inference for inference in made if not is_helper(inference[0])]) for node, made in steps]
    return [
        (node, made) for node, made in kept if made or (wording.derivations(node) and not is_helper(node))
    ]


def list_events(events: Sequence[Event], wording: Wording, limit: int | None, helpers: bool) -> str:
    """A line for each call, exit, redo and failure of a goal, indented by its depth."""
    events = [event for event in events if helpers or signature(event.goal) not in wording.layout.helpers]
    shown = events[:limit]
    digits = len(str(len(shown)))
    lines = []
    for number, (port, depth, goal, clause) in enumerate(shown, 1):
        indent = "│ " * depth if depth <= _MAX_INDENT else f"{'│ ' * _MAX_INDENT}[{depth}] "
        rule = f"  {wording.clause_name(clause)}" if clause else ""
        lines.append(f"{number:>{digits}}  {indent}{port} {wording.goal_text(goal)}{rule}")
    lines += _rest(len(events) - len(shown))
    return "\n".join(lines + _rules(wording, (event.clause for event in shown if event.clause)))


def _marked(deduction: Deduction, node: int) -> str:
    return "" if node in deduction.useful else f"{UNUSED} "


def _reason(wording: Wording, inference: Inference) -> str:
    return f"{wording.rule_name(inference)}: {wording.premises_text(inference)}".removesuffix(": ")


def _rest(count: int) -> list[str]:
    return [f"… {counted(count, 'more step')}; --steps all lists them"] if count else []


def _rules(wording: Wording, clauses: Iterable[Clause]) -> list[str]:
    written = [clause for clause in dict.fromkeys(clauses) if not is_auxiliary(signature(clause.head))]
    ordered = sorted(written, key=lambda clause: clause.place.offset if clause.place else 0)
    names = [", ".join(filter(None, [wording.given_name(c), wording.clause_line(c)])) for c in ordered]
    margin = max(map(cells, names), default=0)
    lines = [f"{pad(name, margin)}  {visible(format_clause(c))}" for name, c in zip(names, ordered)]
    return ["", "Rules", *lines] if lines else []


def describe_item(
    deduction: Deduction, wording: Wording, values: ItemValues, node: int, best: Proof | None
) -> str:
    """The item's value, its derivations, and one whole proof: `best`, or else the first that was found."""
    derivations, value = wording.derivations(node), values.of(node)
    facts = [f"value {value}" if value else "no value, as only side conditions use it"]
    facts.append(counted(len(derivations), "derivation") if derivations else "given")
    facts += [] if node in deduction.useful else ["in no parse"]
    lines = [f"{wording.name(node)}: {', '.join(facts)}"]
    if not derivations:
        return lines[0]
    shown = derivations[:_MOST_DERIVATIONS]
    shares = [values.of_edge(node, wording.edge(i)) or "" for i in shown]
    margin = max(map(cells, shares))
    lines += [f"  {pad(share, margin)}  {_reason(wording, i)}" for share, i in zip(shares, shown)]
    lines += [f"  … {len(derivations) - len(shown):,} more"] * (len(derivations) > len(shown))
    heading = "A proof, with each item's value over all its proofs" if value else "A proof"
    return "\n".join([*lines, "", heading, *outline(_proof_entries(wording, values, node, best))])


def _proof_entries(
    wording: Wording, values: ItemValues, root: int, best: Proof | None
) -> list[tuple[int, str]]:
    """Side conditions are leaves, and an item that comes twice is proved once."""
    entries: list[tuple[int, str]] = []
    proved: set[int] = set()
    stack: list[tuple[int, int, bool, Proof | None]] = [(0, root, True, best)]
    while stack:
        depth, node, weighted, proof = stack.pop()
        if not weighted:
            entries.append((depth, f"{{ {wording.name(node)} }}"))
            continue
        inference = _chosen(wording, node, proof)
        remark = "" if inference is None else "as above" if node in proved else wording.rule_name(inference)
        entries.append((depth, "  ".join(filter(None, [wording.name(node), values.of(node), remark]))))
        if inference and node not in proved:
            proved.add(node)
            below = {premise.node: premise for premise in proof.premises} if proof else {}
            stack += [
                (depth + 1, n, has_weight, below.get(n)) for n, has_weight in wording.premises(inference)
            ][::-1]
    return entries


def _chosen(wording: Wording, node: int, proof: Proof | None) -> Inference | None:
    derivations = wording.derivations(node)
    if proof is not None:
        wanted = proof.label, *(premise.node for premise in proof.premises)
        for inference in derivations:
            if wording.edge(inference) == wanted:
                return inference
    return derivations[0] if derivations else None
