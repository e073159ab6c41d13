"""The rule files that every query is tried with, and the posterior by enumeration."""

from collections import Counter

from hypothesis import assume, reject

from deduce import Grammar, Parser, Rules
from tests import strategies

# Earley as first published: no item is a constituent but those with nothing left to find.
PLAIN_EARLEY = """
dotted(A, Rhs, 0, 0) :- { start(A) }, (A --> Rhs).
dotted(A, Rhs, J, J) :- (A --> Rhs), { dotted(_, [A | _], _, J), start(S), f(A, J) \\= f(S, 0) }.
dotted(A, Rest, I, K) :- dotted(A, [W | Rest], I, J), word(W, J, K).
dotted(A, Rest, I, K) :- dotted(A, [B | Rest], I, J), dotted(B, [], J, K).
goal :- start(S), length(N), dotted(S, [], 0, N).
"""
OWN_RULES = {"plain-earley": PLAIN_EARLEY}

# Each context-free rule file, with the kinds of grammar that it does not end on.
RULES = {
    "cky": {},
    "earley": {},
    "plain-earley": {},
    "earley-leo": {},
    "earley-textbook": {},
    "left-corner": {},
    "bottom-up": {},
    "cky-cnf": {},
    "shift-reduce": {"empty": False},
    "recursive-descent": {"left_recursion": False},
    "top-down": {"left_recursion": False},
}


def parser_of(text, rules="cky", **options):
    rules = Rules.from_text(OWN_RULES[rules]) if rules in OWN_RULES else rules
    return Parser(Grammar.from_text(text, "dcg"), rules, **options)


def finite_case(data, rules):
    """A grammar, a sentence that it derives, and every derivation."""
    grammar, words = data.draw(strategies.cases(cycles=False, **RULES[rules]))
    found = strategies.all_derivations(grammar, words)
    if found is None:
        reject()
    assume(found)
    return grammar, words, found


def expectation(derivations, features):
    """How often a tree has each feature, on average."""
    total, counts = sum(d.weight for d in derivations), Counter()
    for derivation in derivations:
        for feature in features(derivation):
            counts[feature] += derivation.weight / total
    return {feature: float(count) for feature, count in counts.items()}


def as_dict(marginals):
    return {(label, start, end): probability for label, start, end, probability in marginals}


def production_name(lhs, rhs):
    return f"{lhs} --> {', '.join(s if s.isupper() else f'[{s}]' for s in rhs) or '[]'}"
