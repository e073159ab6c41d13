"""Code for the inside values, and for the outside values by the same loops in reverse.

Each nest becomes a function of a time and a range of groups. In `groups`, a group is its first instance, the
end of its instances, the rows of the inner factors, and its parameters. In `instances`, an instance is the
head's row, the rows of the outer factors, and its parameters.

The reverse of `head += a * b` is `adjoint(a) += adjoint(head) * b`, and the same for b (Eisner 2016). An
item's adjoint is its outside value divided by the goal's value.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.loops.code import Function, Names, dispatch, offset, product
from deduce.compiler.loops.inequalities import Loop
from deduce.compiler.loops.nests import Nest
from deduce.compiler.loops.plan import LoopPlan
from deduce.compiler.loops.stores import Access, Role


def values_source(plan: LoopPlan, names: Names, reverse: bool) -> str:
    writers = [(_Reverse if reverse else _Forward)(plan, nest, n) for n, nest in enumerate(plan.nests)]
    calls = [(n, f"rule_{n}(run, t, first, last)") for n in range(len(writers))]
    switch = dispatch("def run_nest(run, nest, t, first, last):", "nest", calls)
    return "\n".join([*(writer.function.source(names) for writer in writers), switch])


def stored(accesses: tuple[Access, ...]) -> list[int]:
    return [n for n, access in enumerate(accesses) if access.store.is_stored]


def group_size(nest: Nest) -> int:
    return 2 + len(stored(nest.body.inner)) + len(nest.group_parameters)


def instance_size(nest: Nest) -> int:
    return 1 + len(stored(nest.body.outer)) + len(nest.instance_parameters)


class NestWriter:
    """What the forward, reverse and listing code of a nest have in common.

    In the generated code, the first factor's row is `row0` and its block begins at `at0`, and so on.
    """

    def __init__(self, plan: LoopPlan, nest: Nest, header: str) -> None:
        self.plan, self.nest, self.body = plan, nest, nest.body
        loops = [*nest.shared, *map(self._narrowed, nest.summed), *nest.scattered]
        rows = [f"{part}{n}" for n in stored(self.body.factors) for part in ("row", "first", "last")]
        self.function = Function(header, [*(loop.name for loop in loops), *self.body.rule.parameters, *rows])
        used = set().union(*(access.names for access in (self.body.head, *self.body.factors)))
        self.function.require(self.body.conditions, nest.guards, used)
        for loop in loops:
            self.function.prepare(loop)
        for n in stored(self.body.factors):
            self.function.when({f"row{n}", *self.time(self.body.factors[n]).names}, partial(self._look_up, n))

    def time(self, access: Access) -> Affine:
        return access.at(self.plan.layouts[access.store].time)

    def _last_loop_of(self, access: Access) -> Loop | None:
        """The innermost summed loop in which the access goes from block to block."""
        return next((loop for loop in reversed(self.nest.summed) if self.time(access)[loop.name]), None)

    def _is_narrowed(self, access: Access) -> bool:
        is_plain = access.store.has_rows and self.body.conditions.definitions.keys().isdisjoint(access.names)
        return is_plain and access in self.body.inner and self._last_loop_of(access) is not None

    def _narrowed(self, loop: Loop) -> Loop:
        """A sum need only go over the times between a row's first block and its last."""
        extents = []
        for n in stored(self.body.inner):
            access = self.body.inner[n]
            if self._is_narrowed(access) and self._last_loop_of(access) is loop:
                extents += [
                    self.time(access) - Affine.of(f"first{n}"),
                    Affine.of(f"last{n}") - self.time(access),
                ]
        return Loop(loop.name, (*loop.constraints, *extents))

    def read_rows(self, table: str, first: int, factors: list[int], parameters: list[str]) -> None:
        """Write code that reads rows and parameters from consecutive entries of a table.

        `table` is the code for an entry, with `{}` in place of its number.
        """
        for number, n in enumerate(factors, first):
            self.function.write(f"row{n} = {table.format(number)}")
            if self._is_narrowed(self.body.factors[n]):
                self.function.write(f"first{n}, last{n} = earliest[row{n}], latest[row{n}]")
            self.function.bind(f"row{n}", f"first{n}", f"last{n}")
        for number, name in enumerate(parameters, first + len(factors)):
            self.function.assign(name, table.format(number))

    def slot(self, access: Access, row: str) -> str:
        name = access.store.name
        return f"{name}_base + {row} * {name}_times + ({self.time(access)})"

    def _look_up(self, n: int) -> None:
        access = self.body.factors[n]
        self.function.write(f"at{n} = slots[{self.slot(access, f'row{n}')}]")
        # A missing block is read as the block of zeros at the offset 0, which costs less than a branch.
        if not (self.nest.summed and self._last_loop_of(access) is self.nest.summed[-1]):
            self.function.open(f"if at{n} != 0:")

    def place(self, access: Access) -> str:
        if access.store.role is Role.ARRAY:
            return offset(access.store.name, list(access.positions), "1")
        coordinates = [access.at(form) for form in self.plan.layouts[access.store].coordinates]
        return offset(access.store.name, coordinates, "LANES" if self.plan.batched else "1")

    def weighed(self, access: Access, entry: str) -> str:
        return f"of_score(checked(run, {entry}))" if access.weighted else f"as_mask(checked(run, {entry}))"

    @staticmethod
    def length_test(access: Access, length: str) -> str:
        """The value of position/1 or length/1 in an instance of this length."""
        test = ">=" if access.store.role is Role.POSITION else "=="
        return f"where({length} {test} {access.positions[0]}, ONE, ZERO)"

    def boost(self) -> list[str]:
        form = self.plan.boost(self.body.head, self.body.factors)
        return [f"boosted(powers, {form})"] if form != Affine() else []


class _Forward(NestWriter):
    def __init__(self, plan: LoopPlan, nest: Nest, number: int) -> None:
        if not plan.batched:  # the loops' bounds already say all that position/1 and length/1 do
            kept = [
                tuple(a for a in group if a.store.is_stored or a.store.role is Role.ARRAY)
                for group in (nest.body.inner, nest.body.outer)
            ]
            nest = replace(nest, body=replace(nest.body, inner=kept[0], outer=kept[1]))
        super().__init__(plan, nest, f"def rule_{number}(run, t, first, last):")
        self._instance = f"instances[table{number} + instance * {instance_size(nest)} + {{}}]"
        self.inner = list(range(len(nest.body.inner)))
        self.outer = list(range(len(self.inner), len(nest.body.factors)))
        self.is_tabled = nest.body.rule.is_tabled
        self.total_is_vector = plan.batched or nest.lane in [loop.name for loop in nest.shared]
        self.head_is_vector = plan.batched or nest.lane is not None
        boost = self.boost()
        is_summed = any(plan.boost(self.body.head, self.body.factors)[loop.name] for loop in nest.summed)
        self.inner_boost, self.outer_boost = (boost, []) if is_summed else ([], boost)
        self.weight = ["weight"] * self.body.is_final
        self._write()

    def _write(self) -> None:
        function, nest = self.function, self.nest
        function.bind()
        function.open(f"for group in range(first, last, {group_size(nest)}):")
        self.read_rows("groups[group + {}]", 2, stored(self.body.inner), nest.group_parameters)
        if self.is_tabled and self._can_sum_block_first():
            self._sum_block_first()
            return
        if self.is_tabled:
            self._loops(nest.shared)
            self._sum()
            function.open("if any_lane(total != ZERO):")
            self.before_instances()
            with function.scope():
                function.open("for instance in range(groups[group], groups[group + 1]):")
                self._read_instance()
                with function.scope():
                    self._loops(nest.scattered)
                    self.accumulate()
                self.after_instance()
            self.after_instances()
            return
        # Each group has one instance, whose block and weight serve all the loops.
        function.write("instance = groups[group]")
        self._read_instance()
        with function.scope():
            self._loops(nest.shared)
            self._sum()
            self.before_instances()
            with function.scope():
                self._loops(nest.scattered)
                self.accumulate()
            self.after_instances()
        self.after_instance()

    def _can_sum_block_first(self) -> bool:
        nest = self.nest
        is_one_row = [loop.name for loop in nest.shared] == [nest.lane] and not nest.scattered
        return (
            is_one_row
            and bool(nest.summed)
            and not self.outer
            and not self.function.waits_for(nest.shared[0].name)
        )

    def _sum_block_first(self) -> None:
        """Keep the sums at all start positions in `totals`, so that each head is looked up only once."""
        function, name = self.function, self.nest.shared[0].name
        function.write("found = False")
        with function.scope():
            self._loops(self.nest.shared)
            self._sum()
            function.write("found |= any_lane(total != ZERO)", f"store(totals, {name} - {name}_first, total)")
        function.open("if found:")
        function.open("for instance in range(groups[group], groups[group + 1]):")
        self._read_instance()
        function.loop(name, "LANES")
        function.write(f"total = load(totals, {name} - {name}_first)")
        self.accumulate()

    def _loops(self, loops: list[Loop]) -> None:
        for name in (loop.name for loop in loops):
            self.function.loop(name, "LANES" if name == self.nest.lane else "")
            if name == self.nest.lane:
                self.function.write(f"live = lanes_below({name}_last + 1 - {name})")

    def _sum(self) -> None:
        term = product([*map(self.value, self.inner), *self.inner_boost])
        if self.nest.summed:
            self.function.write(f"total = {self.zero(self.total_is_vector)}")
            with self.function.scope():
                self._loops(self.nest.summed)
                self.function.write(f"total = plus(total, {term})")
        else:
            self.function.write(f"total = spread({term})" if self.total_is_vector else f"total = {term}")
        if self.total_is_vector and not self.plan.batched:
            self.function.write("total = where(live, total, ZERO)")

    def _read_instance(self) -> None:
        first = len(self.inner)
        outer = [first + n for n in stored(self.body.outer)]
        self.read_rows(self._instance, 1, outer, self.nest.instance_parameters)
        self.function.write(
            f"head = {self._instance.format(0)}", *["weight = weights[instance]"] * len(self.weight)
        )
        self.before_instance()

    @staticmethod
    def zero(is_vector: bool) -> str:
        return "spread(ZERO)" if is_vector else "ZERO"

    def is_vector(self, access: Access) -> bool:
        return self.plan.batched or self.nest.lane in access.names

    def value(self, n: int) -> str:
        access = self.body.factors[n]
        role, name = access.store.role, access.store.name
        if role in (Role.POSITION, Role.LENGTH):
            return self.length_test(access, "load(run.lengths, 0)")
        if role is Role.ARRAY and self.plan.batched:
            return self.weighed(access, f"gather({name}_entries, {self.place(access)}, {name}_offsets)")
        if role is Role.ARRAY:
            return self.weighed(access, f"{name}_entries[{name}_offsets[0] + {self.place(access)}]")
        return self.read("pool", f"at{n} + {self.place(access)}", self.is_vector(access))

    @staticmethod
    def read(memory: str, place: str, is_vector: bool) -> str:
        return f"load({memory}, {place})" if is_vector else f"{memory}[{place}]"

    def head_slot(self) -> str:
        name = self.body.head.store.name
        return f"{name}_base + head * {name}_times + t"

    @property
    def _allocates_late(self) -> bool:
        """A row gets no block for a value that a mask or a weight has made zero."""
        return self.is_tabled and bool(self.outer) and not self.nest.scattered

    def _allocate(self) -> None:
        self.function.write(f"at = block(run, {self.head_slot()}, head, t)")
        self.function.open("if at != 0:")

    def before_instances(self) -> None:
        pass

    def before_instance(self) -> None:
        if not self._allocates_late:
            self._allocate()

    def accumulate(self) -> None:
        value = product(["total", *self.weight, *self.outer_boost, *map(self.value, self.outer)])
        if self.head_is_vector and not self.total_is_vector:
            value = f"where(live, {value}, ZERO)"
        self.function.write(f"value = {value}")
        if self._allocates_late:
            self.function.open("if any_lane(value != ZERO):")
            self._allocate()
        add = "add_lanes" if self.head_is_vector else "add_number"
        self.function.write(f"{add}(pool, at + {self.place(self.body.head)}, value)")

    def after_instance(self) -> None:
        pass

    def after_instances(self) -> None:
        pass


class _Reverse(_Forward):
    """Writes the same loops, but passes adjoints from the head down to the factors.

    In the generated code `back` is the adjoint of `total`, and `gradient` is that of the instance's weight.
    """

    def _can_sum_block_first(self) -> bool:
        return False

    def before_instances(self) -> None:
        self.function.write(f"back = {self.zero(self.head_is_vector)}")

    def before_instance(self) -> None:
        self.function.write(f"at = slots[{self.head_slot()}]")
        self.function.open("if at != 0:")
        self.function.write(f"gradient = {self.zero(self.head_is_vector)}")

    def accumulate(self) -> None:
        above = self.read("adjoints", f"at + {self.place(self.body.head)}", self.head_is_vector)
        above = f"where(live, {above}, ZERO)" if self.nest.lane else above
        outer = [f"value{n}" for n in self.outer]
        self.function.write(
            f"above = {product([above, *self.outer_boost])}",
            *(f"value{n} = {self.value(n)}" for n in self.outer),
            f"flow = {product(['above', *outer])}",
            f"back = plus(back, {product(['flow', *self.weight])})",
            *["gradient = plus(gradient, times(flow, total))"] * len(self.weight),
        )
        for n in self.outer:
            self._pass_down(n, ["above", *self.weight, "total"], self.outer, self.head_is_vector)

    def _pass_down(self, n: int, flow: list[str], siblings: list[int], is_vector: bool) -> None:
        access = self.body.factors[n]
        adjoint, name = (
            product([*flow, *(f"value{other}" for other in siblings if other != n)]),
            access.store.name,
        )
        if not access.weighted or access.store.role in (Role.POSITION, Role.LENGTH):
            return
        place = self.place(access)
        if access.store.role is Role.ARRAY:
            count = f"as_plain(times({adjoint}, value{n}))"
            if self.plan.batched:
                self.function.write(f"scatter_add({name}_counts, {place}, {name}_places, {count})")
            else:
                self.function.write(f"{name}_counts[{name}_places[0] + {place}] += {count}")
        elif self.is_vector(access):
            self.function.write(f"add_lanes(adjoints, at{n} + {place}, {adjoint})")
        else:
            adjoint = f"sum_of_lanes({adjoint})" if is_vector else adjoint
            self.function.write(f"add_number(adjoints, at{n} + {place}, {adjoint})")

    def after_instance(self) -> None:
        if self.weight and self.plan.batched:
            self.function.write("add_lanes(gradients, instance * LANES, gradient)")
        elif self.weight:
            gradient = "sum_of_lanes(gradient)" if self.head_is_vector else "gradient"
            self.function.write(f"add_number(gradients, instance, {gradient})")

    def after_instances(self) -> None:
        if not any(access.weighted for access in self.body.inner):
            return
        is_reduced = self.head_is_vector and not self.total_is_vector
        self.function.write(f"flow_down = {'sum_of_lanes(back)' if is_reduced else 'back'}")
        with self.function.scope():
            if self.is_tabled:
                self.function.open("if any_lane(flow_down != ZERO):")
            self._loops(self.nest.summed)
            self.function.write(*(f"value{n} = {self.value(n)}" for n in self.inner))
            for n in self.inner:
                self._pass_down(n, ["flow_down", *self.inner_boost], self.inner, self.total_is_vector)
