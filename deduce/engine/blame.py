"""Saying which rule was at work when a limit was reached, and whether it may be to blame."""

from __future__ import annotations

from deduce.compiler.analysis.growth import Growth
from deduce.compiler.lowering.lower import LoweredProgram
from deduce.core.errors import LimitError
from deduce.engine.weighted_program import conversion_clauses


def blamed(error: LimitError, lowered: LoweredProgram, label: int, goals_grow: bool = False) -> LimitError:
    """The error of a `Budget`, placed at a rule. Only a rule that may never end is told so.

    `goals_grow` says that a search from the goal may call ever new goals.
    """
    rule = lowered.rules[label]
    place = rule.clause.place
    if error.place is not None or place is None:
        return error
    if place in [clause.place for clause in conversion_clauses()]:
        message = f"{error.message}, while converting the grammar to Chomsky normal form"
        return LimitError(
            message, hint=f"{error.hint}; rules that ask for `:- grammar(binary).` need far less"
        )
    hint = error.hint
    if Growth(lowered).may_not_end(rule):
        hint = f"if the rule derives items without end, bound it; if not, {hint}"
    elif goals_grow:
        hint = f"if the rules call ever new goals, bound them; if not, {hint}"
    return LimitError(f"{error.message}, in this rule", place, hint)
