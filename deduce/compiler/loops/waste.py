"""Where the loops do a factor more work than the rules have inferences, for `check --plan` to say."""

from __future__ import annotations

from collections.abc import Iterator

from deduce.compiler.formulas import Calculation, names_in
from deduce.compiler.loops.labels import Labels, where
from deduce.compiler.loops.nests import Nest
from deduce.compiler.loops.plan import LoopPlan
from deduce.compiler.loops.stores import TIME, Role


def lost_factors(plan: LoopPlan) -> Iterator[str]:
    labels = Labels(plan)
    for stratum in plan.strata:
        if not stratum.has_local_cycles:
            names = ", ".join(labels.name(store) for store in stratum.stores if store.role is Role.DERIVED)
            yield (
                f"{names}: no order of the positions puts each item after those that it needs, so the loops "
                "are repeated until nothing changes; a test such as I < J may give such an order"
            )
    for nest in plan.nests:
        if searched := _searched(nest):
            yield (
                f"{where(nest.body.rule)}: an equation is tested at each {searched}, and few can fit it; "
                "that costs a factor of their number"
            )


def _searched(nest: Nest) -> str | None:
    """The innermost loop whose turns must pass an equation."""
    conditions = nest.body.conditions
    equations = [form.names for form in nest.tests if -form in nest.tests]
    guards = (guard for guard in conditions.guards if isinstance(guard, Calculation))
    equations += [names_in(guard) for guard in guards if guard.name in ("is", "=:=")]
    if any(TIME in names and len(names) > 1 for names in equations):
        return "time"
    tested = conditions.inputs(name for names in equations for name in names)
    loops = [loop.name for loop in (*nest.shared, *nest.summed, *nest.scattered) if loop.name in tested]
    return f"value of {loops[-1]}" if loops else None
