"""Building the IR of one rule, in terms of the names that its plan uses."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.analysis.zones import Zone
from deduce.compiler.formulas import Entry, Formula, as_ir, at_least_zero, names_in
from deduce.compiler.ir import building as ir
from deduce.compiler.ir.nodes import (
    ArrayEntry,
    Block,
    CompilerError,
    Exists,
    Expression,
    Item,
    Linear,
    Variable,
    VariableRole,
)
from deduce.compiler.ir.types import BOOL, INT
from deduce.compiler.loops.inequalities import Loop
from deduce.compiler.loops.run_variables import RunVariables
from deduce.compiler.loops.stores import Access, Conditions, within_array
from deduce.core.printing import format_term


class RuleBuilder(ir.BlockBuilder):
    """`names` are those that the code will bind. Any other name in a form is that of a size.

    A test is registered with the names that it needs, and is made as soon as all of them are bound.
    """

    def __init__(self, run: RunVariables, names: Iterable[str]) -> None:
        super().__init__()
        self._run, self._names = run, set(names)
        self._bound: dict[str, Variable] = {}
        self._waiting: list[tuple[set[str], Callable[[], object]]] = []
        self._never_made: list[Callable[[], object]] = []
        # The constraints that must hold, and those that do at this point.
        self._wanted: list[Affine] = []
        self._held = list(run.plan.ends.constraints)
        # The names whose values differ between the lanes of a vector.
        self._varying: set[str] = set()

    @property
    def unbound(self) -> set[str]:
        return self._names - self._bound.keys()

    def when(self, names: Iterable[str], step: Callable[[], object]) -> None:
        self._waiting.append((set(names), step))
        self._never_made.append(step)

    def bind(self, **variables: Variable) -> None:
        self._bound |= variables
        while ready := next((pair for pair in self._waiting if pair[0].isdisjoint(self.unbound)), None):
            self._waiting.remove(ready)
            if ready[1] in self._never_made:
                self._never_made.remove(ready[1])
            ready[1]()

    @contextmanager
    def scope(self) -> Iterator[None]:
        """On leaving, names that were bound inside are unbound, and the tests made there are due again."""
        before = dict(self._bound), list(self._waiting), list(self._held)
        with super().scope():
            yield
        self._bound, self._waiting, self._held = before

    def finish(self) -> Block:
        if self._never_made:
            raise CompilerError("a test of a rule has no place where all its variables are bound")
        return self.body

    def impose(self, conditions: Conditions, constraints: Iterable[Affine], used: set[str]) -> None:
        """Register the tests, and the computed variables that they or the `used` names need."""
        self._wanted += constraints
        used = used.union(*map(names_in, (*self._wanted, *conditions.guards)))
        needed = []
        for name, value in reversed(list(conditions.definitions.items())):
            if name in used:
                used |= names_in(value)
                self._names.add(name)
                needed.append((name, value))
                if isinstance(value, Entry):
                    self._wanted += within_array(value.array, value.operands)
        # Of steps that are due together the first comes first, so an index is tested before it is used.
        for form in self._wanted:
            self.when(form.names, partial(self._require, form))
        for guard in conditions.guards:
            self.when(names_in(guard), partial(self._test, guard))
        for name, value in needed:
            self.when(names_in(value), partial(self._define, name, value))

    def _define(self, name: str, value: Formula) -> None:
        if names_in(value) & self._varying or (isinstance(value, Entry) and value.array.is_by_lane):
            self._varying.add(name)
        self.bind(**{name: self.let(name.replace("@", ""), as_ir(value, self.form, self._entry))})

    def _holds(self, form: Affine) -> bool:
        return form in self._held or Zone(self._held).least(form) >= 0

    def _require(self, form: Affine) -> None:
        if not self._holds(form):
            self._test(at_least_zero(form))
            self._held.append(form)

    def _test(self, guard: Formula) -> None:
        self.require(as_ir(guard, self.form, self._entry))

    def _entry(self, value: Entry) -> Expression:
        label = format_term(value.array.relation[0])
        return ArrayEntry(
            value.array, tuple(map(self.form, value.operands)), label, INT if value.array.is_lookup else BOOL
        )

    def form(self, form: Affine) -> Linear:
        if missing := form.names & self.unbound:
            raise CompilerError(f"{min(missing)} is used before it is bound")
        terms = ((self._bound.get(name) or self._run.size(name), c) for name, c in form.terms)
        return ir.linear((form.constant, 1), *terms)

    def limits(self, loop: Loop) -> tuple[list[Expression], list[Expression]]:
        """What the loop's variable is at least, and what it is at most."""
        own = Variable(loop.name, INT)
        forms = [
            ir.linear((own, c[loop.name]), (self.form(c.without(loop.name)), 1)) for c in loop.constraints
        ]
        return ir.limits(own, forms)

    def count(self, loop: Loop, is_lane: bool = False, note: str = "") -> None:
        """A constraint that is due here bounds the loop too, if it is the same for all lanes."""
        self._held += loop.constraints
        for form in self._wanted:
            is_due = form.names & self.unbound == {loop.name} and form.names.isdisjoint(self._varying)
            if is_due and not self._holds(form):
                self._held.append(form)
                loop = Loop(loop.name, (*loop.constraints, form))
        if is_lane:
            self._varying.add(loop.name)
        lows, highs = self.limits(loop)
        role = VariableRole.LANE if is_lane else VariableRole.COUNTER
        self.bind(
            **{loop.name: self.loop(loop.name, ir.greatest(*lows), ir.least(*highs), role=role, note=note)}
        )

    def read_entries(self, table: Expression, first: Expression, names: Iterable[str]) -> list[Variable]:
        """Variables for consecutive entries of one of the grammar's tables."""
        cells = ((name, ir.element(table, ir.add(first, n))) for n, name in enumerate(names))
        return [self.let(name, cell, VariableRole.ROW) for name, cell in cells]

    def item(
        self, access: Access, row: Expression | None, label: str = "", time: Linear | None = None
    ) -> Item:
        """`row` is None for what takes no memory of ours."""
        layout = self._run.plan.layouts.get(access.store)
        time = time or self.form(access.at(layout.time) if layout else Affine())
        block = Exists(access.store, row or ir.expression(0), time)
        return Item(block, tuple(map(self.form, access.positions)), access.weighted, label=label)
