import pytest
from hypothesis import given

from deduce import Grammar, Parser, Rules
from tests.strategies import assert_matches_reference, cases

RULES = {
    "cky": "cky",
    "earley": "earley",
    "shuffled": Rules.from_text("""
        :- grammar(binary).
        goal :- span(N, S, 0), length(N), start(S).
        span(K, A, I) :- span(K, C, J), span(J, B, I), (A --> [B, C]).
        span(K, A, I) :- span(K, B, I), (A --> [B]).
        span(I, A, I) :- position(I), (A --> []).
        span(K, A, I) :- word(W, I, K), (A --> [W]).
    """),
    "split": Rules.from_text("""
        :- grammar(binary).
        c(A, I, K) :- (A --> [W]), word(W, I, K).
        c(A, I, I) :- (A --> []), position(I).
        c(A, I, K) :- (A --> [B]), c(B, I, K).
        half(A, C, I, J) :- (A --> [B, C]), c(B, I, J).
        c(A, I, K) :- half(A, C, I, J), c(C, J, K).
        goal :- start(S), length(N), c(S, 0, N).
    """),
    "paired": Rules.from_text("""
        :- grammar(binary).
        c(A, I, K) :- (A --> [W]), word(W, I, K).
        c(A, I, I) :- (A --> []), position(I).
        c(A, I, K) :- (A --> [B]), c(B, I, K).
        pair(B, C, I, K) :- c(B, I, J), c(C, J, K).
        c(A, I, K) :- (A --> [B, C]), pair(B, C, I, K).
        goal :- start(S), length(N), c(S, 0, N).
    """),
    "cnf, words from 1": Rules.from_text("""
        :- grammar(cnf).
        c(A, Before, I) :- word(I, W), (A ---> [W]), Before is I - 1.
        c(A, I, K) :- c(B, I, J), c(C, J, K), (A ---> [B, C]), I < J.
        goal :- start(S), length(N), c(S, 0, N).
        goal :- start(S), length(0), (S ---> []).
    """),
    "numbered dots": Rules.from_text("""
        after(Rhs, 0, Rhs) :- { (_ --> Rhs) }.
        after(Rhs, M, Rest) :- after(Rhs, N, [_ | Rest]), M is N + 1.
        edge(A, Rhs, 0, I, I) :- (A --> Rhs), position(I).
        edge(A, Rhs, M, I, K) :- edge(A, Rhs, N, I, J), { after(Rhs, N, [X | _]) }, c(X, J, K), M is N + 1.
        c(W, I, K) :- word(W, I, K).
        c(A, I, K) :- edge(A, Rhs, N, I, K), { after(Rhs, N, []) }.
        goal :- start(S), length(N), c(S, 0, N).
    """),
    "dots from the right": Rules.from_text("""
        suffix(Rhs, Rhs) :- { (_ --> Rhs) }.
        suffix(Rhs, Rest) :- suffix(Rhs, [_ | Rest]).
        before(Rhs, Seen, X, [X | Seen]) :- suffix(Rhs, [X | Seen]).
        edge(A, Rhs, [], K, K) :- (A --> Rhs), position(K).
        edge(A, Rhs, More, I, K) :- edge(A, Rhs, Seen, J, K), { before(Rhs, Seen, X, More) }, c(X, I, J).
        c(W, I, K) :- word(W, I, K).
        c(A, I, K) :- edge(A, Rhs, All, I, K), { suffix(Rhs, All), suffix(All, Rhs) }.
        goal :- start(S), length(N), c(S, 0, N).
    """),
    "unfiltered earley": Rules.from_text("""
        asked(S, 0) :- start(S).
        asked(B, J) :- { dot(_, [B | _], _, J) }.
        dot(A, Rhs, J, J) :- (A --> Rhs), { asked(A, J) }.
        dot(A, Rest, I, K) :- dot(A, Next, I, J), Next = [W | Rest], word(W, J, K).
        dot(A, Rest, I, K) :- dot(B, [], J, K), dot(A, [B | Rest], I, J).
        goal :- start(S), length(N), dot(S, [], 0, N).
    """),
}


@pytest.mark.parametrize("backend", ["python", "native"])
@pytest.mark.parametrize("rules", RULES)
@given(case=cases())
def test_values_and_trees(rules, backend, case):
    grammar, words = case
    parser = Parser(Grammar.from_text(grammar.dcg()), RULES[rules], backend=backend)
    assert_matches_reference(parser.parse(words), grammar, words)


@pytest.mark.parametrize("rules", RULES)
@given(case=cases())
def test_back_ends_break_ties_alike(rules, case):
    grammar, words = case
    python, native = (
        Parser(Grammar.from_text(grammar.dcg()), RULES[rules], backend=backend)
        .parse(words)
        .trees(6, "tropical")
        for backend in ("python", "native")
    )
    assert python == native
