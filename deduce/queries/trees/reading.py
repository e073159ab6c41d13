"""From a proof to the tree that it stands for.

A rule file may declare how its items make a tree (`declared.py`). If it does not, the tree is that of the
productions which the proof used (`linked.py`). Where there is neither, the proof itself is shown.
"""

from __future__ import annotations

from deduce.compiler.lowering.declarations import declarations
from deduce.core.printing import format_label
from deduce.core.sentence import Arc
from deduce.core.tree import Tree
from deduce.core.tree_builder import Builder, TreeBuilder
from deduce.engine.chart import Chart
from deduce.queries.trees.declared import read_declared
from deduce.queries.trees.kbest import FlatProof, Proof
from deduce.queries.trees.linked import read_linked, read_linked_sharing


def read_tree(proof: Proof | FlatProof, chart: Chart, builder: Builder) -> Tree:
    """The parse tree, in the user's own grammar."""
    program = chart.weighted_program
    # A grammar with arguments has a builder of its own, which needs the productions.
    if isinstance(builder, TreeBuilder) and (declared := declarations(program.program)):
        return read_declared(proof.flat(chart.budget), chart, declared, builder)
    if not program.grammar.productions:
        top = None
    elif isinstance(proof, Proof):
        top = read_linked_sharing(proof, chart, builder)
    else:
        top = read_linked(proof.labels, chart, builder)
    return proof_tree(proof, chart) if top is None else builder.finish(top)


def proof_tree(proof: Proof | FlatProof, chart: Chart) -> Tree:
    """Each item over its weighted premises. A word's fact stands over the word."""
    rules, as_written = chart.weighted_program.lowered.rules, chart.weighted_program.program.as_written
    done: list[Tree] = []
    for node, label in zip(*proof.flat(chart.budget)):
        first = len(done) - (len(rules[label].factors) if label < len(rules) else 0)
        origin = chart.origin(label)
        children = [origin.text] if isinstance(origin, Arc) else done[first:]
        done[first:] = [Tree(format_label(as_written(chart.term(node))), children)]
    return done[0]
