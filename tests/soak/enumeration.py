"""A second opinion on the oracle, from the enumerator, for the rule files that read as Python."""

import math
import re

import numpy as np

from tests.layers.enumerator import log_total
from tests.soak.drafts import ARRAYS, LOOKUPS

_AS_PYTHON = {"=<": "<=", "=\\=": "!=", "\\=": "!=", "=:=": "==", " is ": " == ", " = ": " == "}
_AS_PYTHON |= {" mod ": " % ", " div ": " // "}
# What Python would read otherwise, or not at all. A float in a fact is no position, though 2.0 == 2.
_UNREADABLE = re.compile(
    r"[{;\[/]|\), |\\\+|\b(_|rem|at)\b|(mod|div) [A-Z]|^(step|size)\((.*\.|\d{3})", re.MULTILINE
)
_ATOM = re.compile(r"(?!between|abs|min|max)([a-z]\w*)(?:\((.*)\))?")
_FUNCTIONS = {"between": lambda low, high, value: low <= value <= high, "inf": math.inf}
_MOST_BINDINGS = 4000


def enumerated(case, margin=0):
    """The log of the first instance's value, or None if the enumerator cannot tell.

    Variables range over the axes, and so far beyond them on each side as `margin` says.
    """
    is_readable = not any(_UNREADABLE.search("\n".join([rule.head, *rule.body])) for rule in case.rules)
    arrays = {name: _first_instance(name, case.scores[name]) for name in case.array_names}
    if not is_readable or any(
        (np.isnan(a) | (np.isfinite(a) & (abs(a) > 20))).any() for a in arrays.values()
    ):
        return None
    length = int(np.ravel(case.lengths)[0])
    last = max(length, 3, *(size - 1 for array in arrays.values() for size in array.shape))
    variables = [sorted(set(re.findall(r"\b[A-Z]\d*", f"{rule.head} {rule.body}"))) for rule in case.rules]
    if sum((last + 1) ** len(own) for own in variables) > _MOST_BINDINGS:
        return None
    rules = []
    for number, rule in enumerate(case.rules):
        # A rule's weight is one more array, with no axes.
        arrays[f"weight{number}"] = np.array(rule.score or 0.0)
        atoms = [_atom(premise) for premise in (*rule.body, f"weight{number}") if _ATOM.fullmatch(premise)]
        tests = [premise for premise in rule.body if not _ATOM.fullmatch(premise)]
        rules.append((_atom(rule.head), atoms, _function(" and ".join(tests) or "True")))
    try:
        return log_total(rules, variables, arrays, length, range(-margin, last + 1 + margin))
    except RecursionError:  # the rules have a cycle
        return None


def _first_instance(name, scores):
    scores = scores[0, ...] if scores.ndim > len(ARRAYS[name]) else scores
    if name in LOOKUPS:
        scores = scores[..., None] == np.arange(scores.max(initial=0) + 1)
    return np.where(scores, 0.0, -math.inf) if scores.dtype == bool else scores


def _atom(text):
    name, arguments = _ATOM.fullmatch(text).groups("")
    return _function(f"({name!r}, {arguments})")


def _function(text):
    for prolog, python in _AS_PYTHON.items():
        text = text.replace(prolog, python)
    code, functions = compile(text, "<rule>", "eval"), dict(_FUNCTIONS)
    return lambda binding: eval(code, functions, binding)
