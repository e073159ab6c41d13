"""Trees for LaTeX's `forest` package, and rule files as inference rules."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from deduce.compiler.lowering.check import declared_relations
from deduce.compiler.lowering.lower import left_built_in
from deduce.core.built_ins import is_reserved
from deduce.core.printing import format_term, format_weight, variable_names
from deduce.core.program import NOT, Clause, Premise, Program, negated
from deduce.core.terms import Signature, Term, Var, signature
from deduce.core.tree import Tree
from deduce.display.text import visible
from deduce.display.tree_layout import flatten

_MAX_INDENT = 20
_ESCAPES = str.maketrans(
    {
        **{character: f"\\{character}" for character in "#$%&_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
_LIGATURE = re.compile(r"(?<=-)(?=-)|(?<=[!?])(?=`)")
# The tokens of `format_term`'s output: a quoted atom, a number, a name, a run of signs, or any character.
_TOKEN = re.compile(r"'(?:\\x[0-9a-f]+\\|\\.|[^'\\])*'|\d[\d.]*(?:e[-+]?\d+)?|\w+|[-+*/\\<>=:^~@#$&?]+|\S")
_SIGNS = {
    **{sign: sign for sign in "()[],+-/=<>"},
    "-->": r"\rightarrow",
    "=<": r"\le",
    ">=": r"\ge",
    "\\=": r"\ne",
    "=\\=": r"\ne",
    "=:=": "=",
    "is": "=",
    "*": r"\cdot",
    "|": r"\mid",
    "mod": r"\bmod",
}


def latex_text(text: str) -> str:
    """Text that LaTeX prints as it stands."""
    return _LIGATURE.sub("{}", visible(text).translate(_ESCAPES))


def tree_latex(tree: Tree) -> str:
    r"""A `forest` environment. The document needs `\usepackage{forest}`."""
    nodes = flatten(tree)
    lines = [r"\begin{forest}"]
    for node, next_depth in zip(nodes, [node.depth for node in nodes[1:]] + [0]):
        # Braces keep `forest` from reading brackets, commas and equals signs.
        text = latex_text(node.text)
        opened = f"[{{\\textit{{{text}}}}}, tier=words" if node.is_word else f"[{{{text}}}"
        lines.append("  " * min(node.depth + 1, _MAX_INDENT) + opened + "]" * (node.depth + 1 - next_depth))
    return "\n".join([*lines, r"\end{forest}"])


def rules_latex(program: Program) -> str:
    r"""Each clause as premises over a conclusion, with its conditions beside it. Needs `amsmath`."""
    conditions = left_built_in(program.clauses, declared_relations(program)) | {NOT}
    rules = " \\\\[2ex]\n".join(f"  {_inference_rule(clause, conditions)}" for clause in program.clauses)
    return f"\\begin{{gather*}}\n{rules}\n\\end{{gather*}}"


def _inference_rule(clause: Clause, built_ins: frozenset[Signature]) -> str:
    """Built-ins and side conditions are written beside the line, and not above it."""
    names = variable_names(clause.terms)
    above: list[Premise] = []
    beside: list[Premise] = []
    for part in clause.body:
        if isinstance(part, Premise):
            name = signature(part.term)
            (beside if name in built_ins or is_reserved(name) else above).append(part)
        else:
            beside += part.premises

    def listed(premises: Iterable[Premise], separator: str) -> str:
        return separator.join(_formula(premise.term, names) for premise in premises)

    weight = "" if clause.weight is None else format_weight(clause.weight) + r" :: "
    if clause.computed_weight is not None:
        weight = _formula(clause.computed_weight, names) + " :: "
    premises, conditions = listed(above, r" \qquad "), listed(beside, r",\; ")
    rule = f"{weight}\\frac{{{premises}}}{{{_formula(clause.head, names)}}}"
    return f"{rule} \\quad {conditions}" if conditions else rule


def _formula(term: Term, names: Mapping[Var, str]) -> str:
    if signature(term) == NOT:
        goals = negated(term)
        text = r",\; ".join(_formula(goal, names) for goal in goals)
        return (
            rf"\neg {text}" if len(goals) == 1 and not is_reserved(signature(goals[0])) else rf"\neg ({text})"
        )
    return " ".join(map(_symbol, _TOKEN.findall(format_term(term, names=names))))


def _symbol(token: str) -> str:
    if token in _SIGNS:
        return _SIGNS[token]
    if token[0].isdigit() and "e" not in token:
        return token
    if token[0].isupper() or token[0] == "_":
        return token if len(token) == 1 and "A" <= token <= "Z" else f"\\textit{{{latex_text(token)}}}"
    return f"\\textsf{{{latex_text(token)}}}"
