"""Premises that give a variable its values: a position from another, or a label from others.

To add a kind, write a function and give it a weight in a table. It returns None where it does not fit.
"""

from tests.soak.drafts import atom


def bound(rule, position):
    """Keep a position within the input. If it is a variable, this can also give it its values."""
    choices = [f"position({position})"]
    if rule.file.has_grammar:
        choices += [f"word(_, {position}, _)", f"word(_, _, {position})", f"word({position}, _)"]
    if rule.file.has_arrays:
        choices += [f"u({position})", f"u({position})", f"v({position})"]
    if rule.chance(0.08):
        rule.add(f"between(0, {rule.length()}, {position})")
    else:
        rule.add(rule.pick(*choices))
    return position


def any_position(rule):
    return bound(rule, rule.new_position())


def _ordered(old, new, sign):
    return (old, new) if sign == "+" else (new, old)


def by_offset(rule, old, sign):
    new = f"{old} {sign} {rule.pick(1, 1, 1, 1, 2)}"
    if rule.chance(0.3):
        new, value = rule.new_position(), new
        rule.add(f"{new} is {value}")
    bound(rule, _ordered(old, new, sign)[0] if rule.chance(0.7) else new)
    return new


def by_word(rule, old, sign):
    if not rule.file.has_grammar:
        return None
    new = rule.new_position()
    rule.add(atom("word", rule.pick("_", "_", "_", "a"), *_ordered(old, new, sign)))
    return new


def by_array(rule, old, sign):
    if not rule.file.has_arrays:
        return None
    new = rule.new_position()
    left, right = _ordered(old, new, sign)
    if rule.labels and not rule.file.has_grammar and rule.chance(0.4):
        rule.add(atom("span", left, right, *rule.some_labels(1)))
    else:
        rule.add(rule.pick(f"w({left}, {right})", f"w({left}, {right})", f"w({right}, {left})"))
    rule.add(f"{left} < {right}")
    return new


def by_comparison(rule, old, sign):
    new = any_position(rule)
    left, right = _ordered(old, new, sign)
    tests = {
        f"{left} < {right}": 5,
        f"{right} >= {left} + 1": 1,
        f"2 * {right} > 2 * {left} + 1": 1,
        f"{right} - {left} =:= 1": 1,
        f"{right} - {left} > 0.5": 0.5,
        f"between({left} + 1, {rule.pick('inf', 'inf', 20, f'{left} + 2')}, {right})": 2,
    }
    rule.add(rule.file.weighted(tests))
    return new


def _by_distance(rule, old, sign, distance):
    new = rule.new_position()
    left, right = _ordered(old, new, sign)
    if rule.chance(0.5):
        rule.add(f"{new} is {old} {sign} ({distance})")
        if rule.chance(0.5):
            bound(rule, old)
    else:
        rule.add(rule.pick(f"{right} - {left} =:= {distance}", f"{right} =:= {left} + {distance}"))
    return bound(rule, new)


def by_stated_step(rule, old, sign):
    rule.file.state("step", 1, rule.pick(2, 2, 2, 3, 1, 2.0, 2.0, 1.5, 2**31 + 1, 2**64 + 2))
    distance = rule.new_number()
    rule.add(f"step({distance})")
    return _by_distance(rule, old, sign, distance)


def by_array_of_steps(rule, old, sign):
    if not rule.file.has_arrays:
        return None
    distance = rule.new_number()
    rule.add(f"z({distance})")
    return _by_distance(rule, old, sign, rule.pick(f"{distance} + 1", f"2 * {distance} + 1"))


def by_lookup(rule, old, sign):
    if not rule.file.has_arrays:
        return None
    if rule.chance(0.5):
        distance = rule.new_number()
        rule.add(f"gap({rule.pick(old, old, *rule.some_positions(1))}, {distance})")
        return _by_distance(rule, old, sign, f"{distance} + 1")
    new = rule.new_position()
    left, right = _ordered(old, new, sign)
    rule.add(rule.pick(f"jump({old}, {new})", f"jump({new}, {old})"), f"{left} < {right}")
    return new


def by_between(rule, old, sign):
    new = rule.new_position()
    if sign == "+":
        rule.add(f"between({old} + 1, {rule.length() if rule.chance(0.5) else f'{old} + 2'}, {new})")
    else:
        rule.add(f"between({rule.pick(0, f'{old} - 2')}, {old} - 1, {new})")
    return bound(rule, new)


def by_calculation(rule, old, sign):
    new = rule.new_position()
    if sign == "+":
        values = [f"2 * {old} + 1", f"{old} * {old} + 1", f"max({old} + 1, 2)", f"{old} + 1 + {old} mod 2"]
    else:
        values = [f"({old} - 1) div 2", f"min({old} - 1, 2)", f"{old} - 1 - abs({old} - 2)"]
    rule.add(f"{new} {rule.pick('is', 'is', '=:=')} {rule.pick(*values)}")
    return bound(rule, new)


def by_finished_item(rule, old, sign):
    spans = [relation for relation in rule.file.finished if relation.positions == 2]
    if not spans:
        return None
    relation, new = rule.pick(*spans), rule.new_position()
    left, right = _ordered(old, new, sign)
    labels = [rule.new_label() for _ in range(relation.labels)]
    rule.add(relation.atom(labels, [left, right]), f"{left} < {right}")
    return new


POSITION_MOVES = {
    by_offset: 6,
    by_word: 5,
    by_array: 4,
    by_comparison: 3,
    by_stated_step: 3,
    by_array_of_steps: 1,
    by_lookup: 1.5,
    by_between: 1,
    by_calculation: 1,
    by_finished_item: 4,
}


def moved(rule, old, sign="+"):
    """A later position, or with the sign `-` an earlier one."""
    return rule.apply(POSITION_MOVES, old, sign)


def kept(rule, olds):
    return rule.pick(*olds) if olds else None


def constant(rule, olds):
    return rule.pick(*rule.file.symbols)


def by_production(rule, olds):
    if not rule.file.has_grammar:
        return None
    new = rule.new_label()
    children = olds or rule.pick(["_"], ["_", "_"], ["a"])
    if len(olds) == 1 and not rule.file.builds_trees and rule.chance(0.3):
        children = rule.pick([*olds, "_"], ["_", *olds])
    rule.add(f"({new} --> [{', '.join(children[:3])}])")
    return new


def by_scores(rule, olds):
    if rule.file.has_grammar:
        return None
    new = rule.new_label()
    if olds:
        labels = [*olds[-2:], new]
        rule.add(atom("m" if len(labels) == 2 else "r", *labels[:: rule.pick(1, 1, -1)]))
    if rule.positions and (not olds or rule.chance(0.5)):
        rule.add(atom("e", *rule.some_positions(1), new))
    elif not olds:
        rule.add(f"y({new})")
    return new


def by_looking_up(rule, olds):
    if rule.file.has_grammar:
        return None
    new, edge = rule.new_label(), rule.new_number()
    if olds and rule.chance(0.6):
        ways = [f"source({edge}, {olds[-1]})", f"target({edge}, {new})", f"edge({edge})"]
        rule.add(*rule.pick(ways, ways, [f"class({olds[-1]}, {new})"], [f"class({new}, {olds[-1]})"]))
    else:
        rule.add(
            rule.pick(atom("tag", *rule.some_positions(1), new), atom("cell", *rule.some_positions(2), new))
        )
    return new


def by_flattened_scores(rule, olds):
    if rule.file.has_grammar or not olds:
        return None
    new = by_scores(rule, [])
    rule.add(f"flat({len(rule.file.symbols)} * {olds[0]} + {new})")
    return new


def by_list(rule, olds):
    new = rule.new_label()
    if rule.chance(0.5):
        rule.add(f"member({new}, [{', '.join(rule.random.choices(rule.file.symbols, k=3))}])")
    else:
        rule.file.state("kind", *rule.file.symbols[:2])
        rule.add(f"kind({new})")
    return new


LABEL_MOVES = {
    kept: 3,
    constant: 0.7,
    by_production: 12,
    by_scores: 12,
    by_looking_up: 3,
    by_flattened_scores: 2,
    by_list: 0.7,
}


def relabelled(rule, olds):
    return by_production(rule, olds) if rule.file.builds_trees else rule.apply(LABEL_MOVES, olds)
