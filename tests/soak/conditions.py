"""Further premises for a rule that is already whole. Most of them hold more often than not.

To add a kind, write a function that returns the premise, or None where it does not fit, and give it a weight.
"""

from tests.soak.drafts import ARRAYS, LOOKUPS, atom

HUGE = (2**31 - 1, 2**32 + 3, 2**53 + 1, 2**62 + 1, 0x9E3779B97F4A7C15 >> 1, 2**63, 10**20 + 7)
FLOATS = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0, "1.0e10")


def _linear(rule):
    i, j, k = rule.some_positions(3)
    return rule.pick(i, i, f"{i} + 1", f"{j} - {i}", f"{i} + {j}", f"2 * {i}", f"3 * {i} - {j} - {k}")


def _calculation(rule):
    i, j = rule.some_positions(2)
    return rule.pick(
        f"{i} * {j}",
        f"abs({_linear(rule)} - {j})",
        f"{rule.pick('min', 'max')}({_linear(rule)}, {rule.pick(j, 2)})",
        f"({_linear(rule)}) {rule.pick('mod', 'mod', 'div', '//', 'rem')} {rule.pick(2, 2, 3, 3, -2, j)}",
    )


def comparison(rule):
    i, j = rule.some_positions(2)
    return rule.pick(
        f"{i} {rule.pick('<', '<', '=<', '=<', '=<', '>=')} {j}",
        f"{_linear(rule)} =< {rule.pick(2, 3, 4)}",
        f"{_linear(rule)} {rule.pick('=<', '>=', '>')} {_linear(rule)}",
        f"{_linear(rule)} =\\= {rule.pick(j, 1, 2)}",
        f"{i} \\= {rule.pick(j, 2)}",
        f"\\+ {i} = {rule.pick(j, 3)}",
    )


def against_the_length(rule):
    return f"{_linear(rule)} {rule.pick('<', '=<', '=<')} {rule.pick('', '2 * ')}{rule.length()}"


def equation(rule):
    i, j = rule.some_positions(2)
    return rule.pick(
        f"{i} =:= {rule.pick(2, 2, 3)} * {j}",
        f"2 * {i} =:= {rule.pick(f'{j} + 1', f'3 * {j}', 2)}",
        f"{i} + {j} =:= {rule.pick(1, 2, 3)}",
        f"{i} is {_linear(rule)}",
        f"{i} = {rule.pick(j, 0, 1)}",
        f"{i} =:= {_calculation(rule)}",
    )


def calculated_test(rule):
    if rule.chance(0.3):
        return f"({_linear(rule)}) mod {rule.pick(2, 3)} {rule.pick('=:= 0', '=:= 1', '< 2')}"
    return f"{_calculation(rule)} " + rule.pick("=< 2", "< 4", "=\\= 1", ">= 0", f"=< {_linear(rule)}")


def float_test(rule):
    left = rule.pick(_linear(rule), _linear(rule), f"({_linear(rule)}) / 2", f"0.5 * ({_linear(rule)})")
    return f"{left} " + rule.pick("=<", "=<", "<", "=\\=", ">=") + f" {rule.pick(*FLOATS)}"


def huge_test(rule):
    huge, (i, j) = rule.pick(*HUGE), rule.some_positions(2)
    return rule.pick(
        f"({i} * {huge}) mod {rule.pick(3, 5, 7)} {rule.pick('< 2', '> 0')}",
        f"(({j} + 2) * {huge}) mod {rule.pick(3, 5, 7)} =\\= 1",
        f"({i} + {huge}) mod 3 > 0",
        f"{_linear(rule)} < {huge}",
        f"{i} * {huge} >= {j}",
        f"{i} - {huge} =< {j} * {huge}",
    )


def stated_limit(rule):
    rule.file.state("size", rule.pick(1, 2, 2.0, 0), rule.pick(3, 3, 2.5, -1, *HUGE[:4:3], 10**20))
    limit = rule.new_number()
    rule.add(f"size({limit})")
    left = rule.pick(_linear(rule), _linear(rule), _calculation(rule))
    return f"{left} " + rule.pick("=<", "=<", ">=", "=\\=", "=:=") + f" {limit}"


def between(rule):
    i, j = rule.some_positions(2)
    if rule.chance(0.3):
        return f"between({rule.pick(0, i)}, {rule.pick(j, f'{j} + 1', 2)}, _)"
    return f"between({rule.pick(0, 1, i, f'{i} - 1')}, {rule.pick('inf', 3, f'{i} + 2')}, {j})"


def label_test(rule):
    if not rule.labels:
        return None
    a, b = rule.some_labels(2)
    tests = [f"{a} \\= {b}", f"{a} = {b}", f"{a} \\= {rule.file.symbols[-1]}"]
    if rule.file.has_grammar:
        return rule.pick(
            *tests, f"{{ start({a}) }}", f"{{ ({a} --> _) }}", f"({a} --> _)", f"\\+ ({a} --> [])"
        )
    return rule.pick(*tests, f"{a} =< {b}", f"{a} > 0", f"{a} =< {_linear(rule)}", f"({a} + {b}) mod 2 =:= 0")


def _index(rule, axis):
    if axis in "LF":
        return rule.some_labels(1)[0]
    i, j = rule.some_positions(2)
    indexes = {i: 14, f"{i} + 1": 1, f"{i} - 1": 1, f"{j} - {i}": 1, f"2 * {i}": 1, f"{i} * {j}": 0.4, "1": 1}
    return rule.file.weighted(indexes)


def _entry(rule, is_ban=False):
    names = [
        name
        for name, axes in ARRAYS.items()
        if name.startswith("ban") == is_ban
        and name not in (*LOOKUPS, "edge")
        and not (rule.file.has_grammar and set(axes) & set("LF"))
    ]
    name = rule.pick(*names)
    return atom(name, *(_index(rule, axis) for axis in ARRAYS[name]))


def entry(rule):
    return _entry(rule) if rule.file.has_arrays else None


def entry_at_a_calculated_index(rule):
    if not rule.file.has_arrays:
        return None
    index = rule.new_number()
    rule.add(f"{index} is {_calculation(rule)}")
    return f"{rule.pick('u', 'z')}({index})"


def negated_entry(rule):
    return f"\\+ {_entry(rule, is_ban=rule.chance(0.8))}" if rule.file.has_arrays else None


def looked_up(rule):
    """A lookup's integer indexes an array, or is compared, or must be what another premise gave."""
    if not rule.file.has_arrays:
        return None
    (i, j), x, y = rule.some_positions(2), rule.new_number(), rule.new_number()
    i = rule.pick(i, i, i, f"{i} - 1", f"{j} - {i}")
    choices = [
        f"jump({i}, {x}), {rule.pick(f'u({x})', f'w({x}, {j})', f'u({x} + {j})', f'{x} >= {j}')}",
        f"jump({i}, {x}), jump({x}, {y}), {rule.pick(f'v({y})', f'{y} =< {j}')}",
        f"gap({i}, {x}), gap({j}, {rule.pick(x, x, '_')})",
        f"gap({i}, {x}), gap({j}, {y}), {x} \\= {y}",
        f"jump({i}, {rule.pick(j, '_', '_', 1, f'{j} + 1')})",
        f"\\+ {rule.pick('jump', 'gap')}({i}, {rule.pick(j, '_', 0)})",
        f"last({x}), {rule.pick(f'{j} =< {x}', f'u({x})')}",
        rule.pick(f"last({j})", f"\\+ last({j})", "\\+ last(_)"),
    ]
    if not rule.file.has_grammar:
        (label,) = rule.some_labels(1)
        choices += [f"tag({i}, {x}), {rule.pick(f'm({label}, {x})', f'e({j}, {x})')}"] * 3
    return rule.pick(*choices)


def given(rule):
    i, j = rule.some_positions(2)
    choices = [f"position({i})", f"position({i} + 1)", f"length({rule.pick(i, '_', '_')})"]
    if rule.file.has_grammar:
        choices += [f"word(_, {i}, _)", f"word({rule.pick('a', 'b')}, _, {j})", f"word({i} + 1, _)"]
    return rule.pick(*choices)


def _item(rule, relations):
    relation = rule.pick(*relations)
    labels = [rule.pick(label, "_") for label in rule.some_labels(relation.labels)]
    positions = [rule.pick(own, own, own, "_", "_", "0") for own in rule.some_positions(relation.positions)]
    return relation.atom(labels, positions)


def finished_item(rule):
    return _item(rule, rule.file.finished) if rule.file.finished else None


def negated_item(rule):
    premise = finished_item(rule) if rule.chance(0.7) else given(rule)
    return premise and f"\\+ {premise}"


def side_condition(rule):
    relations = [*rule.file.finished, *rule.file.unfinished]
    premise = rule.pick(_item(rule, relations), _item(rule, relations), entry(rule), given(rule))
    if rule.chance(0.1):
        premise = looked_up(rule)
    if premise and rule.chance(0.15):
        premise += f", {comparison(rule)}"
    return premise and f"{{ {premise} }}"


def disjunction(rule):
    alternatives = {comparison: 3, equation: 2, calculated_test: 1, entry: 3, given: 1, finished_item: 1}
    return f"({rule.apply(alternatives)} ; {rule.apply(alternatives)})"


CONDITIONS = {
    comparison: 5,
    against_the_length: 1,
    equation: 1,
    calculated_test: 3,
    float_test: 1,
    huge_test: 1.5,
    stated_limit: 1.5,
    between: 1.5,
    label_test: 3,
    entry: 8,
    entry_at_a_calculated_index: 1,
    negated_entry: 1.5,
    looked_up: 4,
    given: 1.5,
    finished_item: 2,
    negated_item: 0.7,
    side_condition: 4,
    disjunction: 2,
}
# A cycle that holds at some positions only cannot be summed once for all of them.
CONDITIONS_ON_CYCLES = {**CONDITIONS, equation: 14}
