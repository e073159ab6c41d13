from fractions import Fraction

import pytest

from deduce.core.errors import DeduceError, DeduceWarning, InputError, LimitError, Source
from deduce.core.printing import format_label, format_term
from deduce.core.productions import Word
from deduce.notation.grammar_files import read_grammar, read_start
from tests.notation.reading import read, rules


def test_dcg_forms():
    grammar = read(
        """:- table np//0. :- use_module(library(lists)). :- start(s). :- hidden([np]). :- tokenizer(english).
        0.5 :: np → [new, york] | ['I'] ; [4.50] | "the cat" | ε.
        s(X) --> np, ([X] ; []), { small(X), X \\= b }.
        small(a)."""
    )
    assert rules(grammar) == [
        "0.5 :: np --> [new], [york].",
        "0.5 :: np --> ['I'].",
        "0.5 :: np --> ['4.50'].",
        "0.5 :: np --> [the], [cat].",
        "0.5 :: np --> [].",
        "s(X) --> np, [X], { small(X), X \\= b }.",
        "s(X) --> np, { small(X), X \\= b }.",
    ]
    assert format_term(grammar.start) == "s(_)"
    assert (grammar.hidden, len(grammar.clauses), len(grammar.directives)) == ({"np"}, 1, 1)


def test_a_file_of_facts():
    grammar = read("0.5 :: rewrite(s, a).", "facts")
    assert (grammar.productions, grammar.start, grammar.weighted) == ((), None, True)


def test_duplicates_merge_with_one_warning():
    with pytest.warns(DeduceWarning, match="g.dcg:2:1") as caught:
        grammar = read(
            "0.25 :: s(X) --> a(X, 1).\n1/2 :: s(Y) --> a(Y, 1).\ns(Y) --> a(Y, 1.0). a-->b. a-->b."
        )
    assert len(caught) == 1
    assert [repeat.place.line for _, repeat in caught[0].message.repeats] == [2, 3]
    assert [p.weights for p in grammar.productions] == [(Fraction(1, 4), Fraction(1, 2)), (), ()]


@pytest.mark.parametrize(
    ("notation", "text"),
    [
        ("dcg", "1e-3 :: s --> 'NP', [a], ['B.'].\n1/3 :: 'NP' --> ['[,]'], ',', table.\n"),
        ("pcfg", "S -> NP 'a' \"o'c\" [1e-3]\n\nNP -> PRP$ A<B>^C '' '#' [1]\n"),
        ("cfg", "S -> A b\nA ->\nA -> ε c\n"),
    ],
)
def test_plain_lines_mean_what_others_do(notation, text):
    plain, spaced = read(text, notation), read(text.replace(" ", "\t"), notation)
    assert plain == spaced
    assert [p.place.offset for p in plain.productions] == [p.place.offset for p in spaced.productions]


def test_nltk_forms():
    grammar = read(
        "N->'owls' [3] \\\n | ‘o’clock’ [1e-05]\n% start S\n#% hidden([n]).\n"
        "  S → N' PRP$ , '' [1/3]  # note\n   | ε [0.5]\n'' -> \"''\" [1]",
        "pcfg",
    )
    assert rules(grammar) == [
        "3 :: 'N' --> [owls].",
        "0.00001 :: 'N' --> ['o’clock'].",
        "1/3 :: 'S' --> 'N\\'', 'PRP$', ',', '\\'\\''.",
        "0.5 :: 'S' --> [].",
        "1 :: '\\'\\'' --> ['\\'\\''].",
    ]
    assert (grammar.start, grammar.hidden) == ("S", {"n"})


def test_unquoted_words():
    assert read("E -> ( E ) | x", "cfg").productions[0].rhs == (Word("("), "E", Word(")"))


@pytest.mark.parametrize("name", ["g.txt", "g.dcg", "g.cfg", "g.pcfg", "<text>"])
@pytest.mark.parametrize(
    "text",
    ["% a -> b\ns --> a, [x].\na --> [].", "# Note.\ns -> a 'x'\na ->", "s -> a[+F] 'x'", "s → a, [x]."],
)
def test_the_text_decides_where_the_name_misleads(name, text):
    assert read_grammar(Source(name, text)).productions[0].rhs[1] == Word("x")


@pytest.mark.parametrize(
    ("notation", "text", "place", "said"),
    [
        ("dcg", "s --> a\na --> [a].", "1:8", "full stop"),
        ("dcg", "s --> a", "1:8", "full stop"),
        ("dcg", "s --> a*\na --> [a].", "2:3", "full stop"),
        ("dcg", "s --> a.\na -> [a].", "2:1", "-->"),
        ("dcg", "s --> NP, vp.", "1:7", "'NP'"),
        ("dcg", "s --> np vp.", "1:10", "comma"),
        ("dcg", "s --> a* b.", "1:10", "comma"),
        ("dcg", "s --> [don't].", "1:11", "apostrophe"),
        ("dcg", "s --> prp$, a.", "1:10", "quotes"),
        ("dcg", "s --> .", "1:7", "[]"),
        ("dcg", "s, [a] --> b.", "1:4", "pushback"),
        ("dcg", "s --> [a | b].", "1:7", "flat list"),
        ("dcg", "s --> [well-known].", "1:8", "'well-known'"),
        ("dcg", "s(X) --> a, X = b.", "1:13", "braces"),
        ("dcg", "s --> 0.5 :: a.", "1:14", "weight"),
        ("dcg", ":- start(sentense).\nsentence --> [a].", "1:1", "did you mean sentence"),
        ("dcg", "% nothing", "1:1", "no rules"),
        ("cfg", "S -> A\nA -> 'a", "2:6", "quote"),
        ("cfg", "A B -> 'a'", "1:3", "left side"),
        ("cfg", "S -> A -> B", "1:8", "line of its own"),
        ("cfg", "S -> A, B\nA -> 'a'", "1:1", "commas"),
        ("cfg", "S\n", "1:2", "->"),
        ("cfg", "% note\nS -> 'a'", "1:3", "#"),
        ("cfg", "%start T\nS -> 'a'", "1:8", "T has no rule"),
        ("pcfg", "S -> 'a' [0,5]", "1:10", "0.25"),
        ("pcfg", "S -> 'a' [0.5] 'b' [0.5]", "1:20", "|"),
        ("fcfg", "S[A=1 -> 'a'", "1:7", "never closed"),
        ("fcfg", "S[A=1, A=2] -> 'a'", "1:1", "twice"),
        ("fcfg", "S[A=(1)[B->(1)]] -> 'a'", "1:12", "cyclic"),
        ("fcfg", "S[A=[b, c]] -> 'a'", "1:7", "lists"),
        ("fcfg", "%start T\nS[+A] -> 'a'", "1:8", "T has no rule"),
    ],
)
def test_faults(notation, text, place, said):
    with pytest.raises(InputError) as caught:
        read(text, notation)
    assert said in f"{caught.value.message} {caught.value.hint}"
    assert str(caught.value.place) == f"g.{notation}:{place}"


@pytest.mark.parametrize(
    ("text", "said"), [("s --> [John].", "any word"), (":- strat(s). s --> [].", "did you mean start")]
)
def test_warnings(text, said):
    with pytest.warns(DeduceWarning, match=said):
        read(text)


@pytest.mark.parametrize(
    ("notation", "text"), [("dcg", "s --> [a] : 0.5."), ("cfg", "S -> a 0.5\nS -> b 0.5")]
)
def test_a_misplaced_weight_is_not_taken_for_a_symbol(notation, text):
    with pytest.raises(InputError, match="weight"):
        read(text, notation)


def test_too_many_rules_are_refused(monkeypatch):
    monkeypatch.setattr("deduce.notation.reading.MAX_PRODUCTIONS", 2)
    with pytest.raises(DeduceError, match="more rules than the limit"):
        read("s --> a. a --> b. b --> [].")


def test_start_symbols():
    grammar = read("s --> []. expr(1) --> []. 'PRP$' --> []. 'NP'(a) --> []. s/np --> [].")
    texts = ["expr(V)", "expr", "expr//1", "PRP$", "'PRP$'", "NP", "s/np"]
    expected = ["expr(V)", "expr(_)", "expr(_)", "PRP$", "PRP$", "NP(_)", "s/np"]
    assert [format_label(read_start(text, grammar)) for text in texts] == expected
    for text, hint in [("exp", "did you mean expr"), ("expr(1, 2)", r"expr\(_\)"), ("PRP£", r"mean PRP\$")]:
        with pytest.raises(InputError, match=hint):
            read_start(text, grammar)


@pytest.mark.parametrize(("notation", "line"), [("dcg", "s --> [w{}].\n"), ("cfg", "S -> 'w{}'\n")])
def test_only_plain_rules_may_fill_a_very_large_file(notation, line, monkeypatch):
    monkeypatch.setattr("deduce.notation.reading.MAX_DETAILED_CHARACTERS", 100)
    text = "".join(map(line.format, range(600)))
    assert len(read(text, notation).productions) == 600
    with pytest.raises(LimitError, match="besides plain rules"):
        read(text.replace(" ", "\t"), notation)
