import gc
import math
import weakref
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from deduce import DeduceWarning, Grammar, InputError, Parser, Rules
from deduce.core.limits import Budget, Limits
from deduce.queries.spans import probabilities as span_marginals
from deduce.queries.spans.mbr import _best_brackets
from deduce.queries.spans.posterior import Posterior
from tests.queries.support import RULES, as_dict, parser_of

FISH = "fish people fish tanks"
CKY = """
:- grammar(binary).
c(A, I, K) :- (A --> [W]), word(W, I, K).
c(A, I, K) :- (A --> [B]), c(B, I, K){unary}.
c(A, I, K) :- (A --> [B, C]), c(B, I, J), c(C, J, K).
goal :- start(S), length(N), c(S, 0, N).
"""
# Two symbols with one label stand above each other, directly and through another label.
ANNOTATED = """
:- annotation('^', '@').
0.5 :: s --> 'a^1', [y].    0.5 :: s --> b, [y].
0.3 :: 'a^1' --> 'a^2'.     0.2 :: 'a^1' --> b.      0.5 :: 'a^1' --> [x].
0.1 :: 'a^2' --> 'a^1'.     0.9 :: 'a^2' --> [x].
0.4 :: b --> 'a^2'.         0.6 :: b --> [x].
"""


def forbid(monkeypatch, owner, name):
    def refuse(*arguments):
        raise AssertionError(f"{name} is the slow way")

    monkeypatch.setattr(owner, name, refuse)


@pytest.mark.parametrize(
    "rules", ["cky", "earley", "plain-earley", "earley-textbook", "left-corner", "bottom-up"]
)
def test_constituents_are_found_whatever_their_name(rules, monkeypatch):
    forbid(monkeypatch, Posterior, "span_grammar")
    assert parser_of(ANNOTATED, rules).parse("x y").marginals()["s", 0, 2] == 1


@pytest.mark.parametrize("backend", ["python", "native"])
@pytest.mark.parametrize("weights", [None, {("a", 0, 1): 2.0, ("b", 0, 1): 0.5}])
def test_a_label_above_itself_counts_once(backend, weights, monkeypatch):
    forbid(monkeypatch, span_marginals, "_solve_again")
    result = parser_of(ANNOTATED, backend=backend).parse("x y", span_weights=weights)
    without_a = 0.5 * 0.6 * (0.5 if weights else 1)
    assert result.marginals()["a", 0, 1] == pytest.approx(1 - without_a / result.value("inside"))


@pytest.mark.parametrize("rules", ["shift-reduce", "cky-cnf"])
def test_rule_files_with_no_constituents_agree(rules):
    expected = as_dict(parser_of(ANNOTATED).parse("x y").marginals())
    assert as_dict(parser_of(ANNOTATED, rules).parse("x y").marginals()) == pytest.approx(expected)


@pytest.mark.parametrize("backend", ["python", "native"])
def test_two_empty_nodes_side_by_side_count_once(backend):
    text = "s --> a, a, [x].\n0.5 :: a --> e.\n0.5 :: a --> [].\ne --> []."
    marginals = parser_of(text, backend=backend).parse("x").marginals()
    assert as_dict(marginals) == {("s", 0, 1): 1, ("a", 0, 0): 1, ("e", 0, 0): 0.75}


@pytest.mark.parametrize("backend", ["python", "native"])
@pytest.mark.parametrize("rules", ["cky", "earley"])
def test_a_label_above_itself_beside_an_empty_node_counts_once(rules, backend, monkeypatch):
    solve_again = span_marginals._solve_again

    def only_empty_spans(spans, marginals, rows):
        assert all(marginals._starts[row] == marginals._ends[row] for row in rows)
        solve_again(spans, marginals, rows)

    monkeypatch.setattr(span_marginals, "_solve_again", only_empty_spans)
    text = """
    0.5 :: s --> a, [y].    0.5 :: s --> [x], [y].
    0.4 :: a --> b, [z]?.   0.6 :: a --> [x].
    b --> e, a.             0.5 :: e --> [].
    """
    result = parser_of(text, rules, backend=backend).parse("x y")
    assert result.marginals()["a", 0, 1] == pytest.approx(0.75 / 1.75)


@pytest.mark.parametrize("tiny", [1, 1e-250])
def test_native_code_places_empty_constituents(tiny):
    text = f"""
    0.3 :: s --> s, s.    0.2 :: s --> d, n.    0.1 :: s --> [].
    0.4 :: n --> n, e.    {tiny} :: n --> [x].  0.5 :: d --> [x].    0.5 :: d --> e.    0.5 :: e --> [].
    """
    python, native = (parser_of(text, backend=backend).parse("x x x") for backend in ("python", "native"))
    assert type(native._chart) is not type(python._chart)
    assert as_dict(native.marginals()) == pytest.approx(as_dict(python.marginals()), rel=1e-9, abs=1e-12)
    assert native.marginals()["e", 3, 3] == pytest.approx(0.2)


def test_a_bound_in_place_of_a_marginal_is_announced(monkeypatch):
    monkeypatch.setattr(span_marginals, "MAX_SOLVED_AGAIN", 3)
    result = parser_of("s --> a, a, [x].\n0.25 :: a --> e.\n0.75 :: a --> [].\ne --> [].").parse("x")
    with pytest.warns(DeduceWarning, match="empty spans .* upper bounds"):
        assert result.marginals()["e", 0, 0] == 0.5


def test_parsers_are_freed_after_marginals():
    parser = parser_of(ANNOTATED, "shift-reduce", backend="python")
    parser.parse("x y").marginals()
    kept = weakref.ref(parser._prepared), weakref.ref(parser._prepared.weighted_program)
    del parser
    gc.collect()
    assert [reference() for reference in kept] == [None, None]


def test_rules_that_forbid_loops_are_taken_at_their_word():
    grammar = Grammar.from_text("0.5 :: s --> s.\n0.5 :: s --> [x].")
    result = Parser(grammar, Rules.from_text(CKY.format(unary=", A \\= B"))).parse("x")
    assert as_dict(result.marginals()) == {("s", 0, 1): 1}


def test_a_start_and_a_width_are_not_taken_for_a_span():
    rules = """
    c(A, I, 1) :- (A --> [W]), word(W, I, _).
    c(A, I, N) :- (A --> [B]), c(B, I, N).
    c(A, I, N) :- (A --> [B, C]), c(B, I, L), J is I + L, c(C, J, M), N is L + M.
    goal :- start(S), length(N), c(S, 0, N).
    """
    expected = as_dict(Parser("fish").parse(FISH).marginals())
    assert as_dict(Parser("fish", Rules.from_text(rules)).parse(FISH).marginals()) == pytest.approx(expected)


FACTS_RULES = """
item(kind(A), I, K) :- entry(W, A), word(W, I, K).
item(kind(pair), I, K) :- item(_, I, J), item(_, J, K).
goal :- length(N), item(_, 0, N).
"""
FACTS = "0.75 :: entry(x, a).\n0.25 :: entry(x, b)."


def test_declared_constituents():
    rules = Rules.from_text(":- constituent(item(kind(A), I, K), A, I, K).\n" + FACTS_RULES)
    result = Parser(Grammar.from_text(FACTS, "dcg"), rules).parse("x x x")
    marginals = result.marginals()
    assert (marginals["a", 1, 2], marginals["pair", 0, 2], marginals["pair", 0, 3]) == (0.75, 0.5, 1)
    assert str(result.mbr_tree(0.6)) == "(pair (a x) (a x) (a x))"


def test_a_rule_file_with_no_spans_says_what_to_declare():
    with pytest.raises(InputError, match=r":- constituent\("):
        Parser(Grammar.from_text(FACTS, "dcg"), Rules.from_text(FACTS_RULES)).parse("x").marginals()


@pytest.mark.parametrize(("semiring", "weights"), [("tropical", (1, 2)), ("log", (-1, -2))])
def test_costs_and_logs_are_read_as_such(semiring, weights):
    text = "{} :: s --> a.\n{} :: s --> b.\na --> [x].\nb --> [x].".format(*weights)
    marginals = parser_of(text, semiring=semiring).parse("x").marginals()
    assert marginals["a", 0, 1] == pytest.approx(1 / (1 + math.exp(-1)))


def test_a_grammar_with_arguments():
    text = "s --> n(X), v(X).\n0.3 :: n(sg) --> [fish].\n0.1 :: n(pl) --> [fish].\nv(_) --> [swam]."
    result = parser_of(text).parse("fish swam")
    assert result.marginals()["n(sg)", 0, 1] == 0.75
    assert result.expected_counts()["n(pl) --> [fish]"] == 0.25
    assert result.expected_counts()["s --> n(X), v(X)"] == 1


def test_no_parse_has_no_marginals():
    result = Parser("fish").parse("with")
    assert (list(result.marginals()), result.expected_counts(), result.mbr_tree()) == ([], {}, None)


@pytest.mark.parametrize("rules", RULES)
def test_mbr_can_beat_every_tree_of_the_grammar(rules):
    text = """
    0.36 :: s --> a, b.    0.32 :: s --> c, d.    0.32 :: s --> c, e.
    a --> x, x.    b --> x.    c --> x.    d --> r.    e --> r.    r --> x, x.    x --> [x].
    """
    result = parser_of(text, rules).parse("x x x")
    assert str(result.best()) == "(s (a (x x) (x x)) (b (x x)))"
    assert str(result.mbr_tree(0.4)) == "(s (c (x x)) (r (x x) (x x)))"


def test_mbr_of_one_tree_is_that_tree():
    text = "top --> m.\nm --> z, [and], a.\nz --> k.\nk --> c.\nc --> [x].\na --> [x]."
    result = parser_of(text).parse("x and x")
    assert result.mbr_tree() == result.best()


def test_mbr_tags_a_word_even_when_no_tag_is_likely():
    text = "".join(f"{0.26 if t == 'c' else 0.25} :: s --> {t}.\n{t} --> [x].\n" for t in "abcd")
    assert str(parser_of(text).parse("x").mbr_tree()) == "(s (c x))"


@given(
    st.dictionaries(
        st.sampled_from([(i, k) for i in range(5) for k in range(i + 2, 7)]), st.integers(1, 9), max_size=7
    )
)
def test_the_best_brackets_are_the_best_of_all_that_do_not_cross(gains):
    def total(spans):
        crossing = any(a < c < b < d for a, b in spans for c, d in spans)
        return -1 if crossing else sum(gains[span] for span in spans)

    best = max(total(spans) for n in range(len(gains) + 1) for spans in combinations(gains, n))
    assert total(_best_brackets(gains, 6, Budget(Limits())) & gains.keys()) == best


@pytest.mark.parametrize(
    "weights", [{("vp", 0, 9): 1}, {("vp", 0, 1): math.nan}, {"vp": 1}, {("vpp", 0, 1): 1}]
)
def test_faulty_span_weights(weights):
    with pytest.raises(InputError, match="weight"):
        Parser("fish").parse(FISH, span_weights=weights)


@pytest.mark.parametrize("rules", ["cky", "shift-reduce"])
def test_a_span_weight_of_zero_forbids(rules):
    result = Parser("fish", rules).parse(FISH, span_weights={("np", 0, 2): 0})
    assert result.best() == Parser("fish").parse(FISH).trees(2)[1]


def test_treebank_marginals_agree_between_back_ends(shared):
    grammar = Grammar.load(shared / "cases/treebank/gum.pcfg")
    python, native = (Parser(grammar, backend=b).parse("It is a good thing .") for b in ("python", "native"))
    assert as_dict(native.marginals()) == pytest.approx(as_dict(python.marginals()))
    assert native.mbr_tree() == python.mbr_tree()


def test_span_weights_need_productions():
    with pytest.raises(InputError, match="only facts"):
        Parser("categorial", "ccg").parse("the owl slept", span_weights={("np", 0, 2): 2})


@pytest.mark.parametrize(
    "options", [{}, {"backend": "native"}, {"chaining": "backward"}, {"chaining": "magic"}]
)
def test_expected_counts_of_facts(options):
    counts = (
        Parser("dependencies", "eisner", **options).parse("Sally saw Alex with binoculars").expected_counts()
    )
    certain = ["root(saw)", "arc(saw, 'Sally')", "arc(saw, 'Alex')", "arc(with, binoculars)"]
    assert counts == pytest.approx(
        dict.fromkeys(certain, 1) | {"arc(saw, with)": 2 / 3, "arc('Alex', with)": 1 / 3}
    )


def test_a_rule_files_own_facts_count_only_if_they_have_weights():
    rules = "0.25 :: kind(a).\n0.75 :: kind(b).\nready.\ngoal :- ready, kind(_), (_ --> [W]), word(W, 0, 1)."
    counts = Parser(Grammar.from_text("s --> [x]."), Rules.from_text(rules)).parse("x").expected_counts()
    assert counts == {"s --> [x]": 1, "kind(a)": 0.25, "kind(b)": 0.75}


def test_the_first_declaration_that_matches_an_item_gives_its_span():
    declared = (
        ":- constituent(item(kind(a), I, K), first, I, K + 0).\n:- constituent(item(A, I, K), A, I, K).\n"
    )
    marginals = (
        Parser(Grammar.from_text(FACTS, "dcg"), Rules.from_text(declared + FACTS_RULES))
        .parse("x")
        .marginals()
    )
    assert as_dict(marginals) == {("first", 0, 1): 0.75, ("kind(b)", 0, 1): 0.25}


@pytest.mark.parametrize("ends", ["A, K", "K, I", "I - 1, K"])
def test_a_declared_constituent_needs_a_start_and_an_end(ends):
    rules = Rules.from_text(f":- constituent(item(A, I, K), A, {ends}).\n{FACTS_RULES}")
    with pytest.raises(InputError, match="no start and end"):
        Parser(Grammar.from_text(FACTS, "dcg"), rules).parse("x").marginals()


def test_looking_up_a_span():
    marginals = Parser("fish").parse(FISH).marginals()
    assert ("np", 0, 2) in marginals and ("pp", 0, 2) not in marginals and next(iter(marginals)) in marginals
    for span in ["np", ("np", 0), (1, 0, 2), ("np", "0", 2), ["np", 0, 2]]:
        with pytest.raises(InputError, match="span"):
            marginals[span]


@pytest.mark.parametrize("loop", ["0.5 :: a --> a.", "0.5 :: a --> b.\nb --> a."])
def test_rules_that_allow_loops_only_in_some_places(loop):
    grammar = Grammar.from_text(f"s --> a, a.\n0.5 :: a --> [x].\n{loop}")
    rules = Rules.from_text(CKY.format(unary=", { word(_, I, 1) }"))
    marginals = Parser(grammar, rules).parse("x x").marginals()
    assert (marginals["a", 0, 1], marginals["a", 1, 2]) == (1, 1)


@pytest.mark.parametrize("rules", ["earley", "left-corner"])
def test_prediction_is_not_taken_for_a_ban_on_loops(rules, monkeypatch):
    expected = as_dict(parser_of(ANNOTATED).parse("x y").marginals())
    forbid(monkeypatch, span_marginals, "_solve_again")
    assert as_dict(parser_of(ANNOTATED, rules).parse("x y").marginals()) == pytest.approx(expected)


def test_single_marginals_are_those_that_iterating_gives():
    marginals = Parser("fish").parse("fish people fish tanks").marginals()
    for span in marginals:
        assert marginals[span[:3]] == span.probability
        assert span in marginals
        assert (span[:3] in marginals.above(0.5)) == (span.probability > 0.5)
    for absent in [("nothing", 0, 1), ("np", 2, 1), ("np", -1, 10**30)]:
        assert marginals[absent] == 0
        assert absent not in marginals
