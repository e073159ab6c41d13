"""Making a failing case smaller, greedily, for as long as it fails in the same way."""

from dataclasses import replace

import numpy as np

from tests.soak.drafts import ARRAYS


def shrink(case, fault, worker, tries):
    """The smallest case that so many tries find, with its fault."""
    routes = None if fault.route is None else [fault.route]
    place, has_shrunk = 0, False
    for _ in range(tries):
        candidates = list(_smaller(case))
        if place >= len(candidates):
            if not has_shrunk or not candidates:
                break
            place, has_shrunk = 0, False
        faults = worker.judge(candidates[place], routes).faults
        if same := [own for own in faults if (own.route, own.kind) == (fault.route, fault.kind)]:
            case, fault, has_shrunk = candidates[place], same[0], True
        else:
            place += 1
    return case, fault


def _without_each(parts):
    return [parts[:n] + parts[n + 1 :] for n in range(len(parts))]


def _smaller(case):
    if len(case.sentences) > 1:
        yield from (replace(case, sentences=(sentence,)) for sentence in case.sentences)
    if isinstance(case.lengths, list):
        yield from (_instance(case, number) for number in range(len(case.lengths)))
    yield from (replace(case, rules=rules) for rules in _without_each(case.rules))
    for number, rule in enumerate(case.rules):
        for body in _without_each(rule.body):
            yield replace(
                case, rules=(*case.rules[:number], rule._replace(body=body), *case.rules[number + 1 :])
            )
    if any(rule.score is not None for rule in case.rules):
        yield replace(case, rules=tuple(rule._replace(score=None) for rule in case.rules))
    if case.sparse:
        yield replace(case, sparse=())
    for name in case.scored_names:
        if case.scores[name].dtype == bool or case.scores[name].any():
            yield replace(case, scores={**case.scores, name: np.zeros(case.scores[name].shape)})
    if len(case.productions) > 1:
        yield from (replace(case, productions=productions) for productions in _without_each(case.productions))


def _instance(case, number):
    scores = {
        name: own[number, ...] if own.ndim > len(ARRAYS[name]) else own for name, own in case.scores.items()
    }
    return replace(case, scores=scores, lengths=case.lengths[number])
