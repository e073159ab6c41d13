"""Sums over every proof of a small program on arrays, by trying every value of every variable.

It shares no code with deduce. A rule is (head, premises, test): atoms are (name, function of the variables).
"""

import itertools
import math
from functools import cache


def log_total(rules, variables, arrays, length, values):
    """The log of the goal's value. The program must have no cycle."""

    @cache
    def value(name, *args):
        if name in arrays:
            is_inside = all(0 <= index < size for index, size in zip(args, arrays[name].shape))
            return math.exp(arrays[name][args]) if is_inside else 0.0
        if name in ("position", "length"):
            return float(args[0] == length if name == "length" else 0 <= args[0] <= length)
        return sum(
            math.prod(itertools.starmap(value, premises)) for premises in inferences.get((name, *args), ())
        )

    inferences = {}
    for (head, premises, test), own in zip(rules, variables):
        for binding in (dict(zip(own, numbers)) for numbers in itertools.product(values, repeat=len(own))):
            if test(binding):
                inferences.setdefault(head(binding), []).append([premise(binding) for premise in premises])
    total = value("goal")
    return math.log(total) if total else -math.inf
