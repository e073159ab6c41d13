"""A `TablePlan` as IR: the functions that derive items, and those that list an item's inferences."""

from __future__ import annotations

from collections.abc import Iterable

from deduce.compiler.analysis.positions import ORIGIN
from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import Block, Do, Expression, Function, Return, Variable
from deduce.compiler.ir.records import type_of
from deduce.compiler.ir.types import BOOL, INT, INTS
from deduce.compiler.joins import emit_hashing as hashing
from deduce.compiler.joins.emit_steps import StepWriter
from deduce.compiler.joins.steps import Absent, Derive, Insert, Step
from deduce.compiler.joins.table_plan import TablePlan
from deduce.compiler.lowering.lower import Rule
from deduce.compiler.runtime.numbers import DONE
from deduce.compiler.runtime.tables import ChartRecord
from deduce.core.terms import Signature

# A waiting inference begins with two halves of its level, and its rule's label.
WAITING_HEADER = 3
# A term's cell has a tag and two parts.
_CELL_SIZE = 3


def waiting_width(plan: TablePlan) -> int:
    sizes = (sum(len(atom.args) for atom in (rule.head, *rule.negations)) for rule in plan.lowered.live_rules)
    return WAITING_HEADER + max(sizes, default=0)


def deriving_functions(plan: TablePlan) -> list[Function]:
    """`join_stratum` and `settle_negations`, with all that they call."""
    chart, stratum, limit = (
        Variable("chart", type_of(ChartRecord)),
        Variable("stratum", INT),
        Variable("limit", INT),
    )
    handlers, joining = _handlers(plan, derives=True), dict[int, Block]()
    for number, relations in enumerate(plan.strata):
        calls = [ir.call(handlers[r].name, chart, limit, gives=BOOL) for r in relations if r in handlers]
        if calls:
            joining[number] = [Return(ir.apply(op.OR, *calls, False))]
    join_stratum = [*ir.switch(stratum, joining), Return(ir.expression(False))]

    record = Variable("record", INTS)
    settlers = {rule.label: _settler(plan, rule) for rule in plan.lowered.live_rules if rule.negations}
    settling: dict[int, Block] = {n: [Do(ir.call(own.name, chart, record))] for n, own in settlers.items()}
    settle_negations = ir.BlockBuilder()
    settle_negations.extend(ir.switch(settle_negations.let("label", ir.element(record, 2)), settling))
    return [
        *_hashing(plan),
        *handlers.values(),
        *settlers.values(),
        Function("join_stratum", (chart, stratum, limit), join_stratum, BOOL),
        Function("settle_negations", (chart, record), settle_negations.body),
    ]


def listing_functions(plan: TablePlan) -> list[Function]:
    """`inferences(chart, node)`, which pushes them.

    Given the node -1, it builds the indexes that it needs.
    """
    handlers = _handlers(plan, derives=False)
    listers = {relation: _lister(plan, relation) for relation in plan.lowered.relations}
    code, node = StepWriter(plan, _push_inference), Variable("node", INT)
    with code.scope():
        code.require(ir.apply(op.LESS, node, 0))
        for relation, handler in handlers.items():
            code.assign(ir.field(_own_table(code, relation), "done"), 0)
            code.do(handler.name, code.chart, 1 << 62, gives=BOOL)
    for relation, lister in listers.items():
        with code.scope():
            row = code.let("row", ir.subtract(node, ir.field(code.table(relation), "first")))
            count = ir.field(code.table(relation), "count")
            code.require(ir.all_of([ir.apply(op.AT_LEAST, row, 0), ir.apply(op.LESS, row, count)]))
            code.do(lister.name, code.chart, row)
            code.add(Return(ir.field(code.chart, "status")))
    code.add(Return(ir.field(code.chart, "status")))
    entry = Function("inferences", (code.chart, node), code.body, INT)
    return [*_hashing(plan), *handlers.values(), *listers.values(), entry]


def _hashing(plan: TablePlan) -> list[Function]:
    sizes = {_CELL_SIZE, *(arity for _, arity in plan.lowered.relations), *(len(i.key) for i in plan.indexes)}
    return [function for size in sorted(sizes) for function in hashing.hashing_functions(size)]


def _own_table(code: StepWriter, relation: Signature) -> Expression:
    return ir.element(ir.field(code.chart, "own", "relations"), code.plan.lowered.numbers[relation])


def _handlers(plan: TablePlan, derives: bool) -> dict[Signature, Function]:
    """For each relation that has such work, a function that indexes its new items, and joins them."""
    handlers = {}
    for relation in plan.lowered.relations:
        work = [
            steps
            for steps in plan.insertions.get(relation, ())
            if isinstance(last := steps[-1], Insert)
            and (last.index.number in plan.forward_indexes) == derives
        ]
        if derives:
            work += [
                join.steps for join in plan.joins if join.rule.premises[join.trigger].relation == relation
            ]
        if work:
            handlers[relation] = _handler(plan, relation, work)
    return handlers


def _handler(plan: TablePlan, relation: Signature, work: list[list[Step]]) -> Function:
    """It says whether there were any new items."""
    code, limit = StepWriter(plan, _derive), Variable("limit", INT)
    table = code.let("table", _own_table(code, relation))
    done = ir.field(table, "done")
    is_waiting = ir.apply(op.LESS, done, ir.field(table, "count"))
    any_new = code.let("any_new", is_waiting)
    with code.scope():
        has_time = ir.apply(op.LESS, ir.field(code.chart, "inferences"), limit)
        code.repeat(
            ir.all_of([is_waiting, has_time, ir.apply(op.EQUAL, ir.field(code.chart, "status"), DONE)])
        )
        row = code.let("row", done)
        code.assign(done, ir.add(row, 1))
        code.take_item(table, row, relation[1])
        for steps in work:
            code.join(steps)
    code.add(Return(any_new))
    return Function(f"handle_{plan.lowered.numbers[relation]}", (code.chart, limit), code.body, BOOL, True)


def _lister(plan: TablePlan, relation: Signature) -> Function:
    code, row, arity = StepWriter(plan, _push_inference), Variable("row", INT), relation[1]
    table = code.let("table", code.table(relation))
    first_fact = ir.element(ir.field(table, "rows"), ir.linear((row, arity + 1), (arity, 1)))
    code.do("push_facts", code.chart, ir.field(code.layer(relation), "facts"), first_fact)
    code.take_item(table, row, arity)
    for rule in plan.lowered.live_rules:
        if rule.head.relation == relation:
            code.join(plan.from_head[rule.label])
    return Function(f"list_{plan.lowered.numbers[relation]}", (code.chart, row), code.body, is_outlined=True)


def _settler(plan: TablePlan, rule: Rule) -> Function:
    code, record = StepWriter(plan, _derive), Variable("record", INTS)
    fields = iter(ir.element(record, n) for n in range(WAITING_HEADER, waiting_width(plan)))
    head: list[Expression] = [next(fields) for _ in rule.head.args]
    for negation in rule.negations:
        code.require_absence(negation.relation, [next(fields) for _ in negation.args])
    _add_head(code, rule, head)
    return Function(f"settle_{rule.label}", (code.chart, record), code.body)


def _push_inference(code: StepWriter, step: Derive, negations: list[Absent]) -> None:
    rows = zip(code.values(step.premises), step.rule.premises)
    nodes = [ir.add(ir.field(code.table(p.relation), "first"), row) for row, p in rows if p.weighted]
    stack = code.let("stack", ir.field(code.chart, "own", "stack"))
    code.require(ir.call("has_room", code.chart, stack, 1 + len(nodes), gives=BOOL))
    count = code.let("count", ir.field(stack, "count"))
    _write_row(code, stack, count, [-1 - step.rule.label, *nodes])
    code.assign(ir.field(stack, "count"), ir.add(count, 1 + len(nodes)))


def _write_row(code: StepWriter, table: Expression, first: Expression, entries: Iterable[ir.Operand]) -> None:
    for n, entry in enumerate(entries):
        code.assign(ir.element(ir.field(table, "rows"), ir.add(first, n)), entry)


def _derive(code: StepWriter, step: Derive, negations: list[Absent]) -> None:
    with code.scope():
        if negations:
            _wait(code, step, negations)
        else:
            _add_head(code, step.rule, code.values(step.args))
    code.require(ir.apply(op.UNEQUAL, ir.field(code.chart, "status"), DONE))
    code.add(Return(ir.expression(True)))


def _add_head(code: StepWriter, rule: Rule, arguments: list[Expression]) -> None:
    heads = code.let("heads", code.table(rule.head.relation))
    before = code.let("before", ir.field(heads, "count"))
    code.add(Do(hashing.add(code.chart, heads, arguments)))
    code.do("note_inference", code.chart, rule.label, ir.apply(op.GREATER, ir.field(heads, "count"), before))


def _wait(code: StepWriter, step: Derive, negations: list[Absent]) -> None:
    """Its level is the head's stratum, then the highest stratum, measure and rank of what it negates."""
    order, rule, levels = code.plan.negation_order, step.rule, []
    assert order is not None
    for negation in negations:
        arguments = code.values(negation.args)
        high, low = (0 if n == ORIGIN else arguments[n] for n in order.measure[negation.relation])
        measure = ir.add(ir.subtract(high, low), 1 << 31)
        stratum, rank = order.stratum[negation.relation], order.rank.get(negation.relation, 0)
        levels.append(ir.add(ir.multiply(measure, 1 << 8), (stratum << 41) + rank))
    level = code.let("level", ir.add(ir.greatest(*levels, 0), code.plan.stratum_of(rule.head.relation) << 51))
    halves = ir.apply(op.SHIFT_RIGHT, level, 31), ir.apply(op.AND, level, (1 << 31) - 1)
    arguments = code.values([*step.args, *(argument for negation in negations for argument in negation.args)])
    waiting = code.let("waiting", ir.field(code.chart, "own", "waiting"))
    code.require(ir.call("has_room", code.chart, waiting, 1, gives=BOOL))
    first = code.let("first", ir.multiply(ir.field(waiting, "count"), ir.field(waiting, "width")))
    _write_row(code, waiting, first, [*halves, rule.label, *arguments])
    code.do("wait", code.chart)
    code.do("note_inference", code.chart, rule.label, False)
