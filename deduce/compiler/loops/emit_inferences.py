"""The IR that goes over the inferences of one item, by running each rule with its head bound.

In `by_head`, a rule's instances lie in the order of their heads' rows. Each is the rows of its stored
premises, and then its parameters.
"""

from __future__ import annotations

from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import Accumulate, Block, Do, Function, Return, Variable, VariableRole, Weight
from deduce.compiler.ir.types import FLOAT, INT, NOTHING
from deduce.compiler.loops import sizes
from deduce.compiler.loops.nests import Nest, head_positions
from deduce.compiler.loops.nodes import STATIC, unpack
from deduce.compiler.loops.rule_builder import RuleBuilder
from deduce.compiler.loops.run_variables import RunVariables
from deduce.compiler.loops.stores import Access, Role, Store, stored
from deduce.compiler.passes.locating import place_in


def inference_functions(run: RunVariables) -> list[Function]:
    """For each rule, a function that adds all its inferences to one item."""
    return [_inferences(run, nest, number) for number, nest in enumerate(run.plan.inferences)]


def _inferences(run: RunVariables, nest: Nest, number: int) -> Function:
    body, table, row = nest.body, run.field("by_head"), Variable("row", INT)
    positions = {name: Variable(name, INT) for name in head_positions(body.head.store)}
    code = RuleBuilder(run, [*positions, *(loop.name for loop in nest.summed), *body.rule.parameters])
    code.impose(body.conditions, nest.tests, set().union(*(a.names for a in (body.head, *body.factors))))
    code.bind(**positions)
    first, end = code.read_entries(
        table, ir.add(run.size(sizes.starts_by_head(number)), row), ["first", "end"]
    )
    instance = code.loop("instance", first, ir.add(end, -1), role=VariableRole.ROW)
    numbers, parameters = stored(body.factors), list(body.rule.parameters)
    at = ir.linear((run.size(sizes.instances_by_head(number)), 1), (instance, len(numbers) + len(parameters)))
    entries = code.read_entries(table, at, [*("row" for _ in numbers), *parameters])
    code.bind(**dict(zip(parameters, entries[len(numbers) :])))
    for loop in nest.summed:
        code.count(loop)
    premises = [
        code.item(access, dict(zip(numbers, entries)).get(n)) for n, access in enumerate(body.factors)
    ]
    code.add(Accumulate(code.item(body.head, row), ir.product([Weight(instance), *premises])))
    return Function(f"rule_{number}", (run.record, row, *positions.values()), code.finish(), is_outlined=True)


def node_functions(run: RunVariables) -> list[Function]:
    """What `runtime.walks` asks of a node. Each function goes by the node's relation."""
    plan, node = run.plan, Variable("node", INT)
    derived = [s for s in plan.relations.values() if s in plan.layouts and s.role is Role.DERIVED]

    def by_relation(cases: dict[Store, Block]) -> Block:
        return ir.switch(ir.apply(op.AND, node, STATIC), {plan.number_of(s): own for s, own in cases.items()})

    listing = by_relation({store: _list_inferences(run, store, node) for store in derived})
    reading = by_relation({store: _read_value(run, store, node) for store in derived})
    counting = by_relation({array: _count_use(run, array, node) for array in plan.arrays})
    return [
        Function("offer_inferences", (run.record, node), listing, NOTHING, is_outlined=True),
        Function("value_of", (run.record, node), [*reading, Return(ir.ZERO)], FLOAT),
        Function("count_use", (run.record, node), counting),
    ]


def _list_inferences(run: RunVariables, store: Store, node: Variable) -> Block:
    code = ir.BlockBuilder()
    item = unpack(code, node, store, run)
    for number, rule in enumerate(run.plan.valued):
        if rule.head.store is store:
            code.add(Do(ir.call(f"rule_{number}", run.record, *item)))
    return code.body


def _read_value(run: RunVariables, store: Store, node: Variable) -> Block:
    names = head_positions(store)
    code = RuleBuilder(run, names)
    row, *positions = unpack(code, node, store, run)
    code.bind(**dict(zip(names, positions)))
    code.add(Return(code.item(Access.named(store, names), row)))
    return code.finish()


def _count_use(run: RunVariables, array: Store, node: Variable) -> Block:
    code = ir.BlockBuilder()
    if array.is_lookup:
        code.require(ir.apply(op.UNEQUAL, run.part_of(array, "apart"), 0))
    positions = [ir.linear((position, 1)) for position in unpack(code, node, array, run)[1:]]
    draw = ir.multiply(run.field("draw"), run.part_of(array, "apart"))
    at = ir.add(draw, run.start_in(array, "places"), place_in(array, positions, run))
    code.add(Accumulate(ir.element(run.part_of(array, "counts"), at), ir.expression(1.0), op.ADD))
    return code.body
