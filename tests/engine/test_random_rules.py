"""Rule files near CKY, most of them wrong as parsers. Whichever are stored densely must mean the same."""

import random

import pytest

from deduce import Grammar, InputError, Parser, Rules
from deduce.compiler.spans import NotSpansError, plan_spans

GRAMMARS = [
    "0.3 :: s --> s, t. 0.2 :: t --> s, s. 0.4 :: s --> [a]. 0.5 :: t --> [b]."
    " 0.1 :: s --> t. 0.2 :: t --> [a].",
    "0.3 :: s --> t, s. 0.2 :: t --> []. 0.4 :: s --> [a]. 0.5 :: t --> [b]. 0.1 :: t --> s, t.",
]
RULES = [
    ("c(A, I, K)", ["(A --> [W])", "word(W, I, K)"]),
    ("c(A, I, K)", ["(A --> [W])", "word(K, W)", "I is K - 1"]),
    ("c(A, I, I)", ["(A --> [])", "position(I)"]),
    ("c(A, I, K)", ["(A --> [B])", "c(B, I, K)"]),
    ("c(A, I, K)", ["(A --> [B, C])", "c(B, I, J)", "c(C, J, K)"]),
    ("d(B, C, I, K)", ["c(B, I, J)", "c(C, J, K)"]),
    ("c(A, I, K)", ["(A --> [C, B])", "d(B, C, I, K)"]),
    ("c(t, I, K)", ["word(W, I, J)", "word(W, J, K)"]),
    ("goal", ["start(S)", "length(K)", "c(S, 0, K)"]),
]
EXTRAS = [
    *(
        "I < J",
        "J < K",
        "I =< K",
        "K > I",
        "J >= I",
        "K < I",
        "I \\= K",
        "I = J",
        "J = K",
        "I = 0",
        "K is I + 1",
    ),
    *(
        "J is K - 1",
        "position(J)",
        "position(K)",
        "{ position(I) }",
        "length(K)",
        "length(_)",
        "A \\= B",
        "B = C",
    ),
    *(
        "{ start(A) }",
        "{ (B --> _) }",
        "(B --> _)",
        "member(A, [s, s, t])",
        "word(_, I, _)",
        "c(s, K, K)",
        "I < 2",
    ),
]


def random_rules(rng):
    clauses = []
    for head, body in RULES:
        body = body + rng.choices(EXTRAS, k=rng.random() < 0.2)
        rng.shuffle(body)
        clause = f"0.5 :: {head} :- {', '.join(body)}."
        if rng.random() < 0.04:
            clause = clause.replace(rng.choice("IJK"), rng.choice("IJK01"), rng.randint(1, 2))
        clauses += [clause] * (head[0] in "dg" or rng.random() < 0.8)
    return "\n".join(clauses)


@pytest.mark.parametrize("grammar", GRAMMARS)
def test_dense_storage_agrees_with_cpython(grammar):
    rng, compared = random.Random(0), 0
    while compared < 40:
        text = random_rules(rng)
        try:
            python, native = (
                Parser(Grammar.from_text(grammar), Rules.from_text(text), backend=backend)
                for backend in ("python", "native")
            )
            spans = plan_spans(native._prepared.engine._python.plan)
        except (InputError, NotSpansError):
            continue
        if spans.assumes_no_empty and "[]" in grammar:
            continue
        compared += 1
        for sentence in ("a", "b a", "a a b a"):
            expected, result = python.parse(sentence), native.parse(sentence)
            assert result._chart.storage == "dense"
            for semiring in ("counting", "inside", "viterbi"):
                assert result.value(semiring) == pytest.approx(expected.value(semiring)), text
            assert result.trees(4) == expected.trees(4), text
