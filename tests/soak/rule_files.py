"""Composing a rule file: some strata, each a relation with a few rules, and then a goal."""

from itertools import pairwise

from tests.soak.conditions import CONDITIONS, CONDITIONS_ON_CYCLES
from tests.soak.drafts import Relation, Rule, RuleDraft
from tests.soak.moves import any_position, bound, moved, relabelled


def draw_rules(file):
    file.is_alignment = file.chance(0.4)
    if file.builds_trees:
        _constituents(file)
    else:
        for name in "pqc"[-file.weighted({1: 11, 2: 7, 3: 2}) :]:
            _stratum(file, name)
    for _ in range(file.weighted({1: 8, 2: 1})):
        _goal(file)
    file.random.shuffle(file.rules)
    return file.rules


def _constituents(file):
    relation = Relation("c", 1, 2, file.pick(0, 0, 0, 0, 2))
    file.unfinished = [relation]
    for part in (
        from_productions,
        join,
        *file.random.sample([from_productions, join, cycle], file.pick(0, 1, 2)),
    ):
        part(file, relation)
    file.finished.append(relation)


def _stratum(file, name):
    if file.finished:
        positions = file.weighted({0: 1, 1: 5, 2: 5, 3: 1.5, 4: 0.7})
    else:
        positions = file.weighted({0: 0.3, 1: 3 if file.has_grammar else 9, 2: 9, 3: 0.5})
    labels = file.weighted({0: 2 if file.has_grammar else 7, 1: 7, 2: 0.7})
    wrapped = file.random.randint(1, positions) if positions and file.chance(0.12) else 0
    relation = Relation(name, labels, positions, wrapped)
    file.unfinished = [relation]
    if file.finished:
        from_finished(file, relation)
    else:
        from_input(file, relation)
    if not file.finished or file.chance(0.35):
        file.weighted({extension: 3, join: 4 if positions == 2 and not file.is_alignment else 0.4})(
            file, relation
        )
    for _ in range(file.weighted({0: 6, 1: 2} if file.finished else {0: 4, 1: 5, 2: 1})):
        file.weighted({extension: 3, join: 1.5, cycle: 3.5, from_input: 1.5, stated_fact: 1})(file, relation)
    file.finished.append(relation)


def _finish(rule, head, chance_of_a_condition=0.45):
    for _ in range(2):
        if rule.chance(chance_of_a_condition if rule.positions else chance_of_a_condition / 4):
            rule.add(rule.apply(CONDITIONS))
        chance_of_a_condition /= 2
    rule.finish(head, round(rule.random.uniform(-2, 0), 3) if rule.chance(0.3) else None)


def _item(rule, relation, positions=None):
    """Add a premise with new variables, and return its labels and its positions."""
    labels = [rule.new_label() for _ in range(relation.labels)]
    positions = positions or [rule.new_position() for _ in range(relation.positions)]
    rule.add(relation.atom(labels, positions))
    return labels, positions


def _new_labels(rule, relation, olds):
    """The last label is new. Any before it remembers an old one, as in a chain of the second order."""
    if not relation.labels:
        return []
    remembered = [olds[-1] if olds else relabelled(rule, []) for _ in range(relation.labels - 1)]
    return [*remembered, relabelled(rule, olds)]


def from_productions(file, relation):
    """A word's production, or an empty one once there is some other rule."""
    rule = RuleDraft(file)
    label, left = rule.new_label(), rule.new_position()
    if any(other.head.startswith(f"{relation.name}(") for other in file.rules) and file.chance(0.7):
        right = left
        rule.add(f"({label} --> [])", f"position({left})")
    elif file.chance(0.85):
        right = rule.new_position()
        rule.add(f"({label} --> [W])", f"word(W, {left}, {right})")
    else:
        right = rule.new_position()
        rule.add(f"({label} --> [W])", f"word({right}, W)", f"{left} is {right} - 1")
    _finish(rule, relation.atom([label] * relation.labels, [left, *[right] * (relation.positions - 1)]), 0.15)


def from_input(file, relation):
    if file.has_grammar and relation.labels and relation.positions >= 2 and file.chance(0.7):
        return from_productions(file, relation)
    rule = RuleDraft(file)
    positions = _first_positions(rule, relation.positions)
    if not positions or (not rule.positions and file.chance(0.15)):
        any_position(rule)
    return _finish(rule, relation.atom(_new_labels(rule, relation, []), positions), 0.15)


def _first_positions(rule, count):
    if count and rule.chance(0.7 if count == 1 else 0.15):
        return [rule.pick("0", "0", "0", "0", "1") for _ in range(count)]
    positions = [any_position(rule)] if count else []
    while len(positions) < count:
        positions.append(positions[-1] if rule.chance(0.15) else moved(rule, positions[-1]))
    return positions


def stated_fact(file, relation):
    labels = file.random.choices(file.symbols, k=relation.labels)
    positions = sorted(file.random.choices([0, 0, 1, 1, 2, 3, -1, 12], k=relation.positions))
    file.rules.append(Rule(relation.atom(labels, positions), (), file.pick(None, -0.75)))


def extension(file, relation):
    """One item gives another, with some of its positions moved."""
    if not relation.positions:
        return cycle(file, relation)
    rule = RuleDraft(file)
    labels, positions = _item(rule, relation)
    last = relation.positions - 1
    if last and file.chance(0.35):
        positions[0] = moved(rule, positions[0], "+" if file.is_alignment else "-")
        if file.chance(0.5):
            positions[last] = moved(rule, positions[last])
    else:
        positions[last] = moved(rule, positions[last], "-" if file.chance(0.02) else "+")
    return _finish(rule, relation.atom(_new_labels(rule, relation, labels), positions))


def join(file, relation):
    """Some items side by side give another."""
    if not relation.positions:
        return cycle(file, relation)
    rule, labels = RuleDraft(file), []
    if relation.positions == 1:
        (first, (i,)), (second, (j,)) = _item(rule, relation), _item(rule, relation)
        total = bound(rule, rule.new_position())
        rule.add(f"{total} is {i} + {j} + 1")
        return _finish(rule, relation.atom(_new_labels(rule, relation, first + second), [total]))
    is_first = sum(other.head.startswith(f"{relation.name}(") for other in file.rules) < 2
    count = 3 if relation.positions == 2 and file.chance(0.05 if is_first else 0.4) else 2
    cuts = [rule.new_position() for _ in range(count + 1)]
    inner = [rule.new_position() for _ in range(relation.positions - 2)]
    for left, right in pairwise(cuts):
        start = f"{left} + 1" if left != cuts[0] and file.chance(0.03 if is_first else 0.15) else left
        labels += _item(rule, relation, [start, *inner, right])[0][-1:]
    if file.chance(0.25):
        _fold(rule, cuts, inner)
    # If items may be empty, a join with no guard is a cycle that is not linear, and its sum seldom ends.
    if file.chance(0.4 if file.builds_trees else 0.93):
        rule.add(*(f"{left} < {right}" for left, right in pairwise(cuts)))
    elif not file.builds_trees:
        file.may_diverge = True
    return _finish(rule, relation.atom(_new_labels(rule, relation, labels), [cuts[0], *inner, cuts[-1]]))


def _fold(rule, cuts, inner):
    """Move the first and the last item to a relation of their own. Of three items, that leaves a gap."""
    file, part = rule.file, RuleDraft(rule.file)
    part.add(rule.body.pop(0), rule.body.pop())
    part.positions = cuts + inner
    part.labels = [label for label in rule.labels if any(label in premise for premise in part.body)]
    helper = Relation(f"part{len(file.rules)}", len(part.labels), len(part.positions), file.pick(0, 0, 0, 2))
    head = helper.atom(part.labels, part.positions)
    rule.add(head)
    _finish(part, head)


def cycle(file, relation):
    """An item gives one at the same positions, with a weight so low that most sums converge."""
    rule, file.has_cycle = RuleDraft(file), True
    labels, positions = _item(rule, relation)
    if file.chance(0.1):
        positions.reverse()
    if relation.positions == 2 and file.chance(0.1):
        _item(rule, relation, [positions[1]] * 2)
    head = relation.atom(_new_labels(rule, relation, labels), positions)
    if file.chance(0.7):
        rule.add(rule.apply(CONDITIONS_ON_CYCLES))
    rule.finish(head, round(file.random.uniform(-5, -3), 3) if file.chance(0.97) else None)


def from_finished(file, relation):
    """Items of earlier strata, which share some of their variables, or none."""
    rule = RuleDraft(file)
    _item(rule, file.finished[-1])
    if file.chance(0.65):
        other, known = file.pick(*file.finished), list(rule.positions)
        positions = [
            file.pick(*known)
            if known and (len(rule.positions) > 3 or file.chance(0.4))
            else rule.new_position()
            for _ in range(other.positions)
        ]
        _item(rule, other, positions)
    if len(rule.positions) < relation.positions:
        any_position(rule)
    positions = sorted(rule.some_positions(relation.positions), reverse=file.chance(0.1))
    if positions and file.chance(0.15):
        positions[-1] = file.pick(f"{positions[-1]} + 1", f"2 * {positions[-1]}", f"{positions[-1]} - 1", "0")
    _finish(rule, relation.atom(_new_labels(rule, relation, rule.labels[:2]), positions))


def _goal(file):
    rule, relation = RuleDraft(file), file.finished[-1]
    positions, fixed = [], 1 if file.builds_trees else 0.4
    for number in range(relation.positions):
        if number == relation.positions - 1 and file.chance(fixed):
            positions.append(rule.length())
        elif number == 0 and relation.positions > 1 and file.chance(fixed):
            positions.append("0")
        else:
            positions.append(rule.new_position())
    labels, _ = _item(rule, relation, positions)
    if labels and file.has_grammar and file.chance(fixed):
        rule.add(f"start({labels[0]})")
    _finish(rule, "goal", 0.2)
