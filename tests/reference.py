"""A slow, obvious reference: it lists every tree of a sentence, and shares no code with the engine."""

import math
from fractions import Fraction
from functools import cache
from typing import NamedTuple


class Toy(NamedTuple):
    """A grammar as {(lhs, rhs): weight}. Upper-case symbols are nonterminals, and `S` is the start."""

    productions: dict

    def dcg(self):
        def body(rhs):
            return ", ".join(f"'{s}'" if s.isupper() else f"[{s}]" for s in rhs) or "[]"

        lines = [
            f"{w.numerator}/{w.denominator} :: '{a}' --> {body(rhs)}."
            for (a, rhs), w in self.productions.items()
        ]
        return "\n".join([":- start('S').", *lines])

    def __repr__(self):
        return self.dcg()


class Derivation(NamedTuple):
    tree: str  # bracketed, as `str(Tree)`
    weight: Fraction  # the product of the weights
    cost: Fraction  # their sum
    spans: tuple  # (label, start, end) of every node
    uses: tuple  # (lhs, rhs) of every node


class TooManyError(Exception):
    pass


def _splits(rhs, i, k, words):
    """Every way to give each symbol its stretch of the words."""
    if not rhs:
        if i == k:
            yield ()
    elif not rhs[0].isupper():
        if i < k and words[i] == rhs[0]:
            yield from (((rhs[0], i, i + 1), *rest) for rest in _splits(rhs[1:], i + 1, k, words))
    else:
        for j in range(i, k + 1):
            yield from (((rhs[0], i, j), *rest) for rest in _splits(rhs[1:], j, k, words))


def expansions(grammar, words):
    """For each (symbol, start, end) that has a tree: its productions, each with its children's spans."""
    n = len(words)
    options = [
        ((lhs, i, k), (lhs, rhs), parts)
        for lhs, rhs in grammar.productions
        for i in range(n + 1)
        for k in range(i, n + 1)
        for parts in _splits(rhs, i, k, words)
    ]
    found = {}
    while True:
        grown = {}
        for span, production, parts in options:
            if all(part in found or not part[0].isupper() for part in parts):
                grown.setdefault(span, []).append((production, parts))
        if grown == found:
            return found
        found = grown


def derivations(grammar, words, limit=2000):
    """Every derivation of the words, or None if there are infinitely many."""
    table, path = expansions(grammar, words), set()

    @cache
    def of(span):
        if not span[0].isupper():
            return [Derivation(span[0], Fraction(1), Fraction(0), (), ())]
        if span in path:
            raise RecursionError
        path.add(span)
        found = []
        for production, parts in table.get(span, ()):
            weight = grammar.productions[production]
            partial = [Derivation(f"({span[0]}", weight, weight, (span,), (production,))]
            for part in parts:
                partial = [_joined(a, b) for a in partial for b in of(part)]
                if len(partial) > limit:
                    raise TooManyError
            found += [d._replace(tree=d.tree + ")") for d in partial]
        path.remove(span)
        return found

    try:
        return of(("S", 0, len(words)))
    except RecursionError:
        return None


def _joined(a, b):
    return Derivation(
        f"{a.tree} {b.tree}", a.weight * b.weight, a.cost + b.cost, a.spans + b.spans, a.uses + b.uses
    )


def values(found):
    """What each semiring makes of a finite list of derivations."""
    return {
        "boolean": bool(found),
        "counting": len(found),
        "viterbi": float(max((d.weight for d in found), default=0)),
        "inside": float(sum(d.weight for d in found)),
        "tropical": float(min((d.cost for d in found), default=math.inf)),
    }


def iterated_value(grammar, words, semiring, rounds=400):
    """The value over all trees up to some height, or None if more height still changes it."""
    zero, plus, times = {
        "inside": (0.0, math.fsum, math.prod),
        "viterbi": (0.0, max, math.prod),
        "tropical": (math.inf, min, math.fsum),
    }[semiring]
    table = expansions(grammar, words)
    current = dict.fromkeys(table, zero)
    for _ in range(rounds):
        previous = current
        current = {
            span: plus(
                times([float(grammar.productions[p]), *(previous[c] for c in parts if c[0].isupper())])
                for p, parts in options
            )
            for span, options in table.items()
        }
        if any(1e30 < value < math.inf for value in current.values()):
            return None
        if all(math.isclose(current[span], previous[span], rel_tol=1e-13) for span in table):
            return current.get(("S", 0, len(words)), zero)
    return None
