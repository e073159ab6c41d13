"""Every query, with every context-free rule file, against a list of all the trees."""

import math
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from deduce import Lattice
from tests import reference, strategies
from tests.queries.support import RULES, as_dict, expectation, finite_case, parser_of, production_name

pytestmark = pytest.mark.parametrize("rules", RULES)
few = settings(max_examples=20)


@few
@given(data=st.data())
def test_trees_marginals_counts_and_entropy(rules, data):
    grammar, words, found = finite_case(data, rules)
    result = parser_of(grammar.dcg(), rules).parse(words)
    total = sum(d.weight for d in found)

    parses = list(result.parses("exact"))
    assert [parse.value for parse in parses] == sorted((d.weight for d in found), reverse=True)
    assert {str(parse.tree): parse.value for parse in parses} == {d.tree: d.weight for d in found}
    assert result.value("exact") == total
    assert as_dict(result.marginals()) == pytest.approx(expectation(found, lambda d: set(d.spans)))
    uses = expectation(found, lambda d: [production_name(*use) for use in d.uses])
    assert result.expected_counts() == pytest.approx(uses)
    entropy = -sum(d.weight / total * math.log(d.weight / total) for d in found)
    assert result.value("entropy") == pytest.approx(entropy, abs=1e-9)


@few
@given(data=st.data())
def test_span_weights(rules, data):
    grammar, words, found = finite_case(data, rules)
    spans = sorted({span for d in found for span in d.spans})
    weights = data.draw(st.dictionaries(st.sampled_from(spans), strategies.WEIGHTS, min_size=1, max_size=3))
    found = [d._replace(weight=d.weight * math.prod(weights.get(s, 1) for s in d.spans)) for d in found]
    result = parser_of(grammar.dcg(), rules).parse(words, span_weights=weights)

    assert {str(p.tree): p.value for p in result.parses("exact")} == {d.tree: d.weight for d in found}
    assert as_dict(result.marginals()) == pytest.approx(expectation(found, lambda d: set(d.spans)))
    uses = expectation(found, lambda d: [production_name(*use) for use in d.uses])
    assert result.expected_counts() == pytest.approx(uses)


def paths(arcs, finals, state):
    found = [([], finals[state])] if state in finals else []
    for source, target, word, cost in arcs:
        if source == state:
            here = [] if word == "<eps>" else [word]
            found += [(here + words, cost + rest) for words, rest in paths(arcs, finals, target)]
    return found


@st.composite
def lattices(draw):
    states = draw(st.permutations([0, 3, 7, 20]))
    costs, words = st.sampled_from([0, 0.5, 2, -1]), st.sampled_from(["x", "x", "y", "y", "<eps>"])
    pairs = [
        (0, 1),
        (1, 2),
        (2, 3),
        *draw(st.lists(st.sampled_from([(0, 1), (0, 2), (1, 2), (1, 3)]), max_size=3)),
    ]
    arcs = [(states[a], states[b], draw(words), draw(costs)) for a, b in pairs]
    return arcs, draw(st.dictionaries(st.sampled_from(states[1:]), costs, min_size=1))


@few
@given(data=st.data(), lattice=lattices())
def test_a_lattice_is_the_sum_of_its_paths(rules, data, lattice):
    grammar, (arcs, finals) = data.draw(strategies.grammars(cycles=False, **RULES[rules])), lattice
    every = paths(arcs, finals, arcs[0][0])
    assume(all(words for words, _ in every))
    found = [(d, cost) for words, cost in every for d in strategies.all_derivations(grammar, words)]
    text = "\n".join(" ".join(map(str, line)) for line in [*arcs, *finals.items()])
    result = parser_of(grammar.dcg(), rules).parse(Lattice.from_text(text, transducer=False))

    weights = [float(d.weight) * math.exp(-cost) for d, cost in found]
    assert result.value("counting") == len(found)
    assert result.value("inside") == pytest.approx(sum(weights))
    assert result.value("viterbi") == pytest.approx(max(weights, default=0))
    assert result.value("tropical") == pytest.approx(min((d.cost + c for d, c in found), default=math.inf))
    assert sorted(map(str, result.trees())) == sorted({d.tree for d, _ in found})
    if found:
        assert result.marginals()["S", 0, result._chart.sentence.length] == pytest.approx(1)


def convergent(grammar):
    """The grammar with weights so small that every sum is finite."""
    return reference.Toy(
        {sides: min(weight, Fraction(1)) / 12 for sides, weight in grammar.productions.items()}
    )


@few
@given(data=st.data())
def test_counts_on_cyclic_grammars_are_derivatives(rules, data):
    grammar, words = data.draw(strategies.cases(max_words=3, **RULES[rules]))
    grammar = convergent(grammar)
    counts = parser_of(grammar.dcg(), rules).parse(words).expected_counts()
    assume(counts)
    step = Fraction(1, 10_000)
    for sides, weight in grammar.productions.items():
        nudged = (reference.Toy({**grammar.productions, sides: weight * (1 + s)}) for s in (step, -step))
        above, below = (math.log(reference.iterated_value(g, words, "inside")) for g in nudged)
        assert counts.get(production_name(*sides), 0) == pytest.approx((above - below) / 2 / step, abs=1e-6)


def total_without(grammar, words, span):
    """The weight of the trees that lack a labelled span."""
    table = reference.expansions(grammar, words)
    values = dict.fromkeys(table, 0.0)
    for _ in range(60):
        for key in table.keys() - {span}:
            values[key] = sum(
                float(grammar.productions[p]) * math.prod(values.get(part, 1) for part in parts)
                for p, parts in table[key]
            )
    return values["S", 0, len(words)]


@few
@given(data=st.data())
def test_marginals_on_cyclic_grammars_are_probabilities(rules, data):
    kinds = {"empty": data.draw(st.booleans()), **RULES[rules]}
    grammar, words = data.draw(strategies.cases(max_words=2, **kinds))
    grammar = convergent(grammar)
    marginals = parser_of(grammar.dcg(), rules).parse(words).marginals()
    assume(marginals)
    total = total_without(grammar, words, None)
    for span in reference.expansions(grammar, words):
        assert marginals[span] == pytest.approx(1 - total_without(grammar, words, span) / total, abs=1e-9)


@few
@given(data=st.data(), prefix=st.lists(st.sampled_from("xy"), max_size=2))
def test_a_prefix_weighs_as_much_as_its_sentences(rules, data, prefix):
    grammar = convergent(data.draw(strategies.grammars(**RULES[rules])))
    parser = parser_of(grammar.dcg(), rules)

    def weight(words):
        prediction = parser.predict(words)
        return math.exp(prediction.prefix_log_value), prediction

    total, prediction = weight(prefix)
    assert total * prediction.end == pytest.approx(reference.iterated_value(grammar, prefix, "inside"))
    for word in "xy":
        assert total * prediction.next.get(word, 0) == pytest.approx(weight([*prefix, word])[0])
    short = [[*prefix, *rest] for n in range(3) for rest in product("xy", repeat=n)]
    longer = sum(weight([*prefix, *rest])[0] for rest in product("xy", repeat=3))
    assert total == pytest.approx(sum(reference.iterated_value(grammar, s, "inside") for s in short) + longer)

    allowed = parser_of(grammar.dcg(), rules, semiring="boolean").predict(prefix)
    assert (allowed.next.keys(), allowed.end) == (prediction.next.keys(), prediction.end > 0)
    if prediction.end:
        bits = -math.log2(total * prediction.end / weight([])[0])
        assert sum(parser.surprisal(prefix)) == pytest.approx(bits, abs=1e-8)
