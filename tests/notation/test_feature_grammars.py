import random

import pytest

from deduce.core.errors import InputError, LimitError
from deduce.core.printing import format_label
from deduce.core.terms import Struct, Var, substitute, unifier, variables
from deduce.notation.grammar_files import format_grammar, read_start
from tests.notation.reading import essence, read


def structure(rng, name, depth=0):
    features = []
    for feature in rng.sample("FGH", rng.randrange(3)):
        # Variables have a depth of their own, since NLTK would build a cycle where terms fail.
        values = ["a", "2", "'2'", f"?x{depth}", f"?x{depth}", f"?y{depth}"]
        if depth < 2 and rng.random() < 0.4:
            values = [structure(rng, rng.choice(["", "", "T", "U", "?t"]), depth + 1)]
        features.append(
            rng.choice("+-") + feature if rng.random() < 0.15 else f"{feature}={rng.choice(values)}"
        )
    slash = rng.choice(["/T", "/?t", "/T[+F]"]) if rng.random() < 0.1 else ""
    return f"{name}[{', '.join(features)}]{slash}"


def combines(grammar):
    rule, *entries = grammar.productions
    found = [
        substitute(entry.lhs, {v: Var(f"{n}{v.name}") for v in variables(entry.lhs)})
        for n, entry in enumerate(entries)
    ]
    return unifier(Struct("row", rule.rhs), Struct("row", tuple(found))) is not None


def test_terms_unify_where_nltks_structures_do():
    nltk = pytest.importorskip("nltk")
    rng, outcomes = random.Random(1), []
    for _ in range(400):
        text = "S -> {} {}\n{} -> 'a'\n{} -> 'b'".format(*(structure(rng, name) for name in "ABAB"))
        parser = nltk.FeatureChartParser(nltk.grammar.FeatureGrammar.fromstring(text))
        grammar = read(text, "fcfg")
        outcomes.append(combines(grammar))
        assert outcomes[-1] == bool(list(parser.parse(["a", "b"]))), text
        assert essence(read(format_grammar(grammar, "fcfg"), "fcfg")) == essence(grammar), text
    assert 50 < sum(outcomes) < 350


@pytest.mark.parametrize(("second", "fits"), [("[N=sg]", True), ("[N=pl]", False), ("[P=3]", True)])
def test_reentrancy(second, fits):
    assert combines(read(f"S -> A[F=(1)[], G->(1)]\nA[F=[N=sg], G={second}] -> 'a'", "fcfg")) == fits


def test_each_category_has_only_its_own_features():
    (rule,) = read("S -> NP[NUM=?n] VP[NUM=?n, +FIN]/NP", "fcfg").productions
    assert (rule.lhs, [len(term.args) for term in rule.rhs]) == ("S", [1, 3])


def test_labels_and_start_symbols():
    grammar = read("S/?x -> NP[AGR=?a]\nNP[AGR=[NUM=sg, PER=3], -WH] -> 'it'\nS/NP ->", "fcfg")
    assert [format_label(p.lhs) for p in grammar.productions] == [
        "S/?x",
        "NP[AGR=[NUM=sg,PER=3],-WH]",
        "S/NP",
    ]
    for text in ["NP", "NP[AGR=[NUM=pl]]", "S/NP", "S"]:
        assert format_label(read_start(text, grammar)) == text
    assert unifier(read_start("S", grammar), grammar.productions[2].lhs) is None
    for text, said in [("NP[AGRR=a]", "did you mean AGR"), ("NPP", "did you mean NP")]:
        with pytest.raises(InputError, match=said):
            read_start(text, grammar)


def test_limits():
    with pytest.raises(LimitError, match="nested"):
        read("S" + "[F=" * 2000 + "a" + "]" * 2000 + " -> 'a'", "fcfg")
    doubling = (
        "".join(f"({n})[F=" for n in range(40, 0, -1)) + "(0)[]" + "".join(f", G->({n})]" for n in range(40))
    )
    with pytest.raises(LimitError, match="at most"):
        read(f"S[F={doubling}] -> 'a'", "fcfg")
