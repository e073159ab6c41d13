"""Trees of rule files that declare none, however they pass the symbols around."""

import pytest

from deduce import Grammar, Parser, Rules
from deduce.core.tree_builder import TreeBuilder
from deduce.queries.trees import linked

GRAMMAR = Grammar.from_text("""
0.41 :: s --> s, [and], s.    0.37 :: s --> np, vp.
0.31 :: np --> e, e, [fish].  0.29 :: np --> np, np.
0.23 :: vp --> [fish].        0.19 :: vp --> [fish], np.    0.17 :: e --> [].
""")
SENTENCE = "fish fish fish fish and fish fish and fish fish"
GOAL = "goal :- start(S), length(N), c(S, 0, N).\n"
STYLES = {
    "whole dotted items": """
        item(0, top, [], [S], 0) :- start(S).
        item(I, A, [W | Seen], Rest, K) :- item(I, A, Seen, [W | Rest], J), K is J + 1, word(K, W).
        item(J, B, [], Rhs, J) :- (B --> Rhs), { item(_, _, _, [B | _], J) }.
        item(I, A, [B | Seen], Rest, K) :- item(I, A, Seen, [B | Rest], J), item(J, B, _, [], K).
        goal :- start(S), length(N), item(0, top, [S], [], N).
    """,
    "positions inside terms": """
        e(A/Rhs, I-I) :- (A --> Rhs), position(I).
        e(A/Rest, I-K) :- e(A/[W | Rest], I-J), word(W, J, K).
        e(A/Rest, I-K) :- e(B/[], J-K), e(A/[B | Rest], I-J).
        goal :- start(S), length(N), e(S/[], 0-N).
    """,
    "the production last": """
        c(W, I, K) :- word(W, I, K).
        all([], I, I) :- position(I).
        all([X | Xs], I, K) :- { ends([X | Xs]) }, all(Xs, J, K), c(X, I, J).
        c(A, I, K) :- all(Rhs, I, K), (A --> Rhs).
        ends(Rhs) :- (_ --> Rhs).
        ends(Rest) :- ends([_ | Rest]).
    """
    + GOAL,
    "words in side conditions": """
        e(A, Rhs, I, I) :- (A --> Rhs), position(I).
        e(A, Rest, I, K) :- e(A, [W | Rest], I, J), { word(W, J, K) }.
        e(A, Rest, I, K) :- e(A, [B | Rest], I, J), c(B, J, K).
        c(A, I, K) :- e(A, [], I, K).
    """
    + GOAL,
    "the dot as a number": """
        nth(Rhs, 0, Rhs) :- (_ --> Rhs).
        nth(Rhs, E, Rest) :- nth(Rhs, D, [_ | Rest]), E is D + 1.
        c(W, I, K) :- word(W, I, K).
        e(A, Rhs, 0, I, I) :- (A --> Rhs), position(I).
        e(A, Rhs, E, I, K) :- e(A, Rhs, D, I, J), { nth(Rhs, D, [B | _]) }, c(B, J, K), E is D + 1.
        c(A, I, K) :- e(A, Rhs, D, I, K), { nth(Rhs, D, []) }.
    """
    + GOAL,
}


def listed(rules, **options):
    return [(str(p.tree), p.value) for p in Parser(GRAMMAR, rules, **options).parse(SENTENCE).parses("exact")]


@pytest.mark.parametrize("style", STYLES)
def test_every_style_gives_the_trees_of_cky(style):
    expected = listed("cky")
    assert len(expected) == 8
    assert sorted(listed(Rules.from_text(STYLES[style]))) == sorted(expected)


@pytest.mark.parametrize(
    "rules", ["cky", "earley", "earley-leo", "earley-textbook", "left-corner", "cky-cnf"]
)
def test_variables_link_the_shipped_rule_files(rules, monkeypatch):
    monkeypatch.delattr(linked, "link_by_nesting")
    assert len(listed(rules)) == 8


@pytest.mark.parametrize("rules", ["cky", "earley"])
def test_the_trees_of_a_list_share_their_subtrees(rules, monkeypatch):
    built, node = [], TreeBuilder.node
    monkeypatch.setattr(TreeBuilder, "node", lambda *arguments: built.append(1) or node(*arguments))
    trees = Parser(Grammar.from_text("s --> s, s | [x]."), rules).parse(["x"] * 16).trees(40)
    assert len(set(trees)) == 40
    assert len(built) < sum(len(tree.spans()) for tree in trees) / 2


def test_a_root_below_the_last_constituent_is_not_lost():
    rules = """
    c(A, I, K) :- (A --> [W]), word(W, I, K).
    last(C, K) :- start(S), (S --> [B, C]), c(B, 0, J), c(C, J, K).
    1 :: goal :- length(N), last(_, N).
    2 :: goal :- length(N), last(_, N).
    """
    grammar = Grammar.from_text("s --> a, b.\na --> [x].\nb --> [y].")
    assert list(map(str, Parser(grammar, Rules.from_text(rules)).parse("x y").trees())) == ["(s (a x) (b y))"]


def test_words_out_of_order_give_the_proof_in_place_of_a_tree():
    rules = "c(A, I, K) :- (A --> [V, W]), word(W, I, J), word(V, J, K).\n" + GOAL
    tree = Parser(Grammar.from_text("s --> [x], [y]."), Rules.from_text(rules)).parse("y x").best()
    assert (tree.label, tree.leaves()) == ("goal", ["y", "x"])


@pytest.mark.parametrize("rules", ["earley", "shift-reduce"])
def test_a_tree_deeper_than_pythons_stack(rules):
    grammar = Grammar.from_text("s --> s, [x] | [y].")
    assert Parser(grammar, rules).parse(["y"] + ["x"] * 1500).best().spans()[-2] == ("s", 0, 1500)


@pytest.mark.parametrize(
    "rule",
    [
        "W :: c(A, I, K) :- (A --> [B, C]), c(B, I, J), c(C, J, K), W is 1 / (J - I + 1).",
        "c(A, I, K) :- (A --> [B, C]), c(B, I, J), c(C, J, K), \\+ (word(J + 1, people), length(K)).",
        "c(A, I, K) :- (A --> Rhs), append([B], [C], Rhs), c(B, I, J), c(C, J, K).",
    ],
    ids=["computed weight", "negation", "append"],
)
def test_trees_and_marginals_agree_whatever_else_a_rule_holds(rule):
    rules = "c(A, I, I + 1) :- (A --> [W]), position(I), word(I + 1, W).\n"
    rules += "c(A, I, K) :- (A --> [B]), c(B, I, K).\n"
    result = Parser("fish", Rules.from_text(f":- grammar(binary).\n{rules}{rule}\n{GOAL}")).parse(
        "fish people fish tanks"
    )
    parses, total = list(result.parses()), result.value("inside")
    assert parses and {parse.tree.label for parse in parses} == {"s"}
    assert sum(parse.value for parse in parses) == pytest.approx(total)
    for *span, probability in result.marginals():
        holding = sum(parse.value for parse in parses if tuple(span) in parse.tree.spans())
        assert probability == pytest.approx(holding / total)


def test_constituents_that_leo_skips_are_in_trees_and_marginals():
    parser = Parser(Grammar.from_text("list --> [a], list | [a]."), "earley-leo")
    assert parser.parse(["a"] * 3000).best().spans() == [("list", i, 3000) for i in reversed(range(3000))]
    assert list(parser.parse(["a"] * 20).marginals()) == [("list", i, 20, 1) for i in range(20)]
