"""Code that lists the inferences of one item, by running each rule with its head bound.

A node is an item as one integer: its row and then each position, in fields of `radix` bits, and last its
relation's number. In `by_head`, a rule's instances lie in the order of their heads' rows. Each is the rows of
its stored premises, and then its parameters.
"""

from __future__ import annotations

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.loops.code import Function, Names, dispatch, offset, product
from deduce.compiler.loops.emit_values import NestWriter, stored
from deduce.compiler.loops.erasure import SplitRule
from deduce.compiler.loops.nests import Nest
from deduce.compiler.loops.plan import LoopPlan
from deduce.compiler.loops.stores import Access, Role, Store

RELATION_BITS = 12
# In place of a relation's number: the node is an item of the grammar's own.
STATIC = (1 << RELATION_BITS) - 1


def entry_size(rule: SplitRule) -> int:
    return len(stored(rule.premises)) + len(rule.parameters)


def inferences_source(plan: LoopPlan, names: Names) -> str:
    functions = [_Inferences(plan, nest, n).function for n, nest in enumerate(plan.inferences)]
    numbered = list(enumerate(plan.relations.values()))
    derived = [(n, store) for n, store in numbered if store in plan.layouts and store.role is Role.DERIVED]
    functions += [_of_item(plan, store) for _, store in derived]
    functions += [_reader(plan, store) for _, store in derived]
    functions += [_counter(store) for store in plan.arrays]
    relation = f"node & {(1 << RELATION_BITS) - 1}"
    listing = [(n, f"inferences_of_{store.name}(run, node)") for n, store in derived]
    values = [(n, f"return value_in_{store.name}(run, node)") for n, store in derived]
    counting = [(n, f"count_{store.name}(run, node)") for n, store in numbered if store.role is Role.ARRAY]
    switches = [
        dispatch("def rule_inferences(run, node):", relation, listing),
        dispatch("def value_of(run, node):", relation, values) + "    return ZERO\n",
        dispatch("def count_use(run, node):", relation, counting),
    ]
    return "\n".join([*(function.source(names) for function in functions), *switches])


def _unpacking(header: str, store: Store) -> Function:
    function = Function(header)
    function.write(f"row = node >> {RELATION_BITS}")
    for n in reversed(range(len(store.sorts))):
        function.write(f"p{n} = (row & ((1 << radix) - 1)) - bias", "row >>= radix")
    return function


def _of_item(plan: LoopPlan, store: Store) -> Function:
    function = _unpacking(f"def inferences_of_{store.name}(run, node):", store)
    positions = "".join(f", p{n}" for n in range(len(store.sorts)))
    function.write(
        *(f"rule_{n}(run, row{positions})" for n, rule in enumerate(plan.valued) if rule.head.store is store)
    )
    return function


def _reader(plan: LoopPlan, store: Store) -> Function:
    function, name = _unpacking(f"def value_in_{store.name}(run, node):", store), store.name
    item = Access(store, tuple(Affine.of(f"p{n}") for n in range(len(store.sorts))))
    time, coordinates = plan.layouts[store]
    place = offset(name, list(map(item.at, coordinates)), "LANES" if plan.batched else "1")
    function.write(
        f"return pool[slots[{name}_base + row * {name}_times + ({item.at(time)})] + {place} + run.lane]"
    )
    return function


def _counter(array: Store) -> Function:
    function, name = _unpacking(f"def count_{array.name}(run, node):", array), array.name
    place = offset(name, [Affine.of(f"p{n}") for n in range(len(array.sorts))], "1")
    function.write(f"{name}_counts[run.draw * {name}_apart + {name}_places[run.lane] + {place}] += 1.0")
    return function


class _Inferences(NestWriter):
    def __init__(self, plan: LoopPlan, nest: Nest, number: int) -> None:
        rule = nest.body.rule
        positions = "".join(f", p{n}" for n in range(len(rule.head.positions)))
        super().__init__(plan, nest, f"def rule_{number}(run, row{positions}):")
        function, premises = self.function, self.body.factors
        function.write("offers, own_lane = run.offers, run.lane")
        function.bind()
        function.open(
            f"for instance in range(by_head[starts{number} + row], by_head[starts{number} + row + 1]):"
        )
        entry = f"by_head[table{number}_by_head + instance * {entry_size(rule)} + {{}}]"
        self.read_rows(entry, 0, stored(premises), list(rule.parameters))
        for loop in nest.summed:
            function.loop(loop.name)
        values = [self._value(n, premise) for n, premise in enumerate(premises)]
        function.write(f"score = {product(['run.instance_weights[instance]', *values, *self.boost()])}")
        function.open("if score > offers.floor:")
        nodes = [self._node(n, premise) for n, premise in enumerate(premises) if premise.weighted]
        function.write(f"at = offer(offers, score, instance, {len(nodes)})")
        function.open("if at >= 0:")
        function.write(*(f"offers.records[at + {n}] = {node}" for n, node in enumerate(nodes)), "pass")

    def _value(self, n: int, access: Access) -> str:
        role, name = access.store.role, access.store.name
        if role in (Role.POSITION, Role.LENGTH):
            return self.length_test(access, "run.lengths[own_lane]")
        if role is Role.ARRAY:
            return self.weighed(access, f"{name}_entries[{name}_offsets[own_lane] + {self.place(access)}]")
        return f"pool[at{n} + {self.place(access)} + own_lane]"

    def _node(self, n: int, access: Access) -> str:
        node = f"row{n}" if access.store.is_stored else "0"
        for form in access.positions:
            node = f"({node} << radix) + bias + ({form})"
            node = f"({node})"
        return f"({node} << {RELATION_BITS}) + {list(self.plan.relations.values()).index(access.store)}"
