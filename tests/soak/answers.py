"""Putting a case's questions to one back end, in a form that can be compared with another's."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy.sparse import coo_array

import deduce
from deduce.core.semirings import INSIDE

# The oracle alone gets a tight limit, which ends a case whose items have no end.
_ORACLE_ITEMS, _MEGABYTES = 4000, 300
_SAMPLES, _MOST_TREES = 2, 60


@dataclass(frozen=True)
class Refusal:
    """An error is an answer too. Only its class must agree."""

    kind: type
    message: str = field(compare=False)


def _attempt(ask, *arguments, **options):
    try:
        return ask(*arguments, **options)
    except deduce.DeduceError as error:
        return Refusal(type(error), error.message)


def _options(case, backend):
    limit = {"max_items": _ORACLE_ITEMS} if backend == "python" else {}
    return {"semiring": case.semiring, "backend": backend, "max_memory": _MEGABYTES, **limit}


def answers(case, backend):
    """A dictionary from the name of each question to its answer."""
    found = _attempt(_on_sentences if case.productions else _on_arrays, case, backend)
    return {"value": found} if isinstance(found, Refusal) else found


def _called(case, backend):
    layer = deduce.compile(deduce.Rules.from_text(case.text), jobs=2, **_options(case, backend))
    arrays = case.arrays
    # The oracle gets every array whole.
    for name in set(case.sparse) & arrays.keys() if backend != "python" else ():
        is_fact = case.scores[name] if case.scores[name].dtype == bool else case.scores[name] != -np.inf
        arrays[name] = coo_array((arrays[name][is_fact], is_fact.nonzero()), is_fact.shape)
    return layer(length=case.lengths, **arrays)


def _dense(counts):
    return counts if isinstance(counts, np.ndarray | np.number) else counts.toarray()


def _on_arrays(case, backend):
    result, names = _called(case, backend), case.scored_names
    questions = {
        "value": lambda: np.asarray(result.value()).tolist(),
        "marginals": lambda: {name: _dense(result.marginals(name)).tolist() for name in names},
        "entropy": lambda: result.entropy().tolist(),
        "best": lambda: _best_on_arrays(case, {name: _dense(result.best(name)) for name in names}),
        "sample": lambda: _are_proofs(
            case, {name: _dense(result.sample(name, 1, case.seed))[0] for name in names}
        ),
    }
    return {name: _attempt(questions[name]) for name in dict.fromkeys(["value", case.question])}


def _best_on_arrays(case, counts):
    """Proofs may tie, so this gives the score of the entries that were used, and not the entries."""
    if case.semiring == "counting":
        return _are_proofs(case, counts)
    score = 0.0
    for name, uses in counts.items():
        scores = case.scores[name]
        if scores.dtype == bool:
            scores = np.where(scores, 0.0, -np.inf)
        score += float(np.sum(uses[uses != 0] * scores[uses != 0]))
    return score


def _are_proofs(case, counts):
    """Whether CPython finds proofs from just the counted entries: one no longer, and one no shorter."""
    total, penalty = sum(uses.sum() for uses in counts.values()), 1e6
    unweighted = tuple(rule._replace(score=None) for rule in case.rules)
    for sign in (-1, 1):
        scores = dict(case.scores)
        for name, uses in counts.items():
            given = case.scores[name]
            is_fact = given if given.dtype == bool else given != -np.inf
            if (uses != np.round(uses)).any() or uses[~is_fact].any():
                return False
            scores[name] = np.where(is_fact, np.where(uses > 0, sign, -penalty), -np.inf)
        best = _called(replace(case, rules=unweighted, semiring="max-plus", scores=scores), "python").value()
        if best[best > -np.inf].sum() < sign * total:
            return False
    return True


def _parser(case, backend):
    grammar, rules = deduce.Grammar.from_text(case.grammar), deduce.Rules.from_text(case.text)
    return deduce.Parser(grammar, rules, **_options(case, backend))


def _parse(case, parser, sentence):
    given = deduce.Lattice.from_text(sentence) if "\n" in sentence else sentence
    return parser.parse(given, facts=case.arrays or None)


def _on_sentences(case, backend):
    parser, found = _parser(case, backend), {}
    for number, sentence in enumerate(case.sentences):
        result = _attempt(_parse, case, parser, sentence)
        if isinstance(result, Refusal):
            found[f"value {number}"] = result
            continue
        questions = {
            "value": {"value": result.value},
            "marginals": {
                "expected counts": result.expected_counts,
                "uses of rules": partial(_uses_of_rules, case, result),
                "marginals": partial(_span_marginals, case, result),
            },
            "entropy": {"entropy": result.entropy},
            "best": {"best": partial(_best_trees, result)},
            "sample": {"sample": partial(_are_trees, case, sentence, result)},
        }
        for name, ask in (questions["value"] | questions[case.question]).items():
            found[f"{name} {number}"] = _attempt(ask)
    return found


def _span_marginals(case, result):
    """Other rule files would run again on a far larger grammar, mostly to be refused."""
    return {span[:3]: span[3] for span in result.marginals()} if case.builds_trees else {}


def _uses_of_rules(case, result):
    """No public method counts the uses of rules."""
    if case.semiring != "inside" or not 0 < result.value() < np.inf:
        return []
    labels = result._chart.values(INSIDE).expectations().labels
    return [float(count) for count in labels[: len(result._chart.weighted_program.lowered.rules)]]


def _best_trees(result):
    """Trees that tie come in the same order from every back end."""
    return [[parse.value, str(parse.tree)] for _, parse in zip(range(3), result.parses())]


def _are_trees(case, sentence, result):
    """Whether CPython lists each sample among the sentence's trees, if it has few enough to list."""
    samples = result.sample(_SAMPLES, case.seed)
    oracle = _parse(case, _parser(case, "python"), sentence)
    if oracle.value("counting") > _MOST_TREES:
        return len(samples), True
    return len(samples), set(map(str, samples)) <= set(map(str, oracle.trees()))
