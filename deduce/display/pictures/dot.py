"""Trees and packed forests for Graphviz."""

from __future__ import annotations

from collections.abc import Iterator

from deduce.core.errors import LimitError
from deduce.core.graphs import reachable
from deduce.core.printing import format_term
from deduce.core.sentence import Arc
from deduce.core.tree import Tree
from deduce.display.text import visible
from deduce.display.tree_layout import flatten
from deduce.engine.chart import Chart

# Graphviz takes minutes to lay out more than this, and nobody could read the result.
MAX_INFERENCES = 3000

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
_STYLE = ['ordering="out"', 'node [shape=plaintext, fontname="Helvetica"]', "edge [arrowhead=none]"]
_WORD_STYLE = ', fontname="Helvetica-Oblique"'


def _quoted(text: str) -> str:
    return f'"{visible(text).translate(_ESCAPES)}"'


def _graph(name: str, statements: list[str]) -> str:
    return "\n".join([f"digraph {name} {{", *(f"  {line};" for line in [*_STYLE, *statements]), "}"])


def tree_dot(tree: Tree) -> str:
    nodes = flatten(tree)
    names = {id(node): f"n{number}" for number, node in enumerate(nodes)}
    words = [names[id(node)] for node in nodes if node.is_word]
    return _graph(
        "tree",
        [
            *(f"{names[id(n)]} [label={_quoted(n.text)}{_WORD_STYLE * n.is_word}]" for n in nodes),
            *(f"{names[id(node)]} -> {names[id(child)]}" for node in nodes for child in node.children),
            f"{{ rank=same; {' '.join(words)} }}",
        ],
    )


def forest_dot(chart: Chart) -> str:
    """Every item that the goal's proofs use. An item with several derivations has a dot for each."""
    seen = 0

    def premises(node: int) -> list[int]:
        nonlocal seen
        chart.budget.check_time()
        edges = chart.edges(node)
        seen += len(edges)
        if seen > MAX_INFERENCES:
            message = f"the forest has more than {MAX_INFERENCES:,} inferences, too many to draw"
            raise LimitError(message, hint="draw a shorter sentence, or single trees with --format dot")
        return [premise for edge in edges for premise in edge[1:]]

    nodes = reachable([] if chart.root is None else [chart.root], premises)
    terms = {node: format_term(chart.term(node)) for node in nodes}
    # Numbered by their text, so that every back end and strategy gives the same file.
    names = {node: f"n{number}" for number, node in enumerate(sorted(terms, key=terms.__getitem__))}
    return _graph("forest", [line for node in names for line in _packed(chart, node, terms[node], names)])


def _packed(chart: Chart, node: int, term: str, names: dict[int, str]) -> Iterator[str]:
    chart.budget.check_time()
    edges = sorted(chart.edges(node), key=chart.tie_breaker)
    derived = [edge for edge in edges if len(edge) > 1]
    is_word = any(isinstance(chart.origin(edge[0]), Arc) for edge in edges)
    style = ", shape=box, style=rounded" if derived else _WORD_STYLE if is_word else ", fontcolor=gray40"
    yield f"{names[node]} [label={_quoted(term)}{style}]"
    for number, edge in enumerate(derived):
        parent = names[node] if len(edges) == 1 else f"{names[node]}_{number}"
        if len(edges) > 1:
            yield f"{parent} [shape=point, width=0.1]"
            yield f"{names[node]} -> {parent} [style=dashed]"
        yield from (f"{parent} -> {names[premise]}" for premise in edge[1:])
