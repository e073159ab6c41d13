from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deduce.core.errors import InputError, LimitError, Source
from deduce.core.operators import INFIX, PREFIX
from deduce.core.printing import format_label, format_program, format_term, format_weight
from deduce.core.program import SideCondition
from deduce.core.terms import Struct, Var, make_list, split_list
from deduce.notation.prolog.reader import read_clauses, read_term
from deduce.notation.prolog.rule_files import read_program


def program(text):
    return read_program(Source("r.rules", text))


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        ("1 - 2 - 3", "-(-(1, 2), 3)"),
        ("I-1", "-(I, 1)"),
        ("X is(1+2)*3", "is(X, *(+(1, 2), 3))"),
        ("2 ^ 3 ^ -4", "^(2, ^(3, -4))"),
        ("- X * 2", "*(-(X), 2)"),
        ("7 mod 2 // 3", "//(mod(7, 2), 3)"),
        ("s\\np/np", "/(\\(s, np), np)"),
        ("a & b => c", "=>(&(a, b), c)"),
        ("(A ---> [W])", "-->(A, [W])"),
        ("f((a, b), c)", "f(','(a, b), c)"),
        ("[a, b | T]", "'[|]'(a, '[|]'(b, T))"),
        ("[+, -, table, mod, .]", "['+', '-', 'table', 'mod', '.']"),
        ("‘it’s’", "'it’s'"),
        ("'it''s'", '"it\'s"'),
        ("'\\x41\\\\u0042\\n'", '"AB\\n"'),
        ("a /* b */ + % c\n d.", "+(a, d)"),
        ("हिन्दी", "'हिन्दी'"),
    ],
)
def test_terms(text, canonical):
    assert read_term(text) == read_term(canonical)


def test_kinds_of_term():
    term = read_term("f(a, 'A', A, _, _, -1, 2.5e3, [])")
    assert term == Struct("f", ("a", "A", Var("A"), Var("_#1"), Var("_#2"), -1, 2500.0, make_list([])))


NAMES = st.sampled_from([*INFIX, *PREFIX, "f", "[]", "{}", "[|]", "!", "?", "."]) | st.text(max_size=3)
LEAVES = NAMES | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.just(Var("X"))
TERMS = st.recursive(
    LEAVES,
    lambda inner: (
        st.builds(Struct, NAMES, st.lists(inner, min_size=1, max_size=2).map(tuple))
        | st.builds(make_list, st.lists(inner, max_size=2))
    ),
    max_leaves=8,
)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(TERMS)
def test_terms_read_back_equal(term):
    assert repr(read_term(format_term(term))) == repr(term)


def test_labels():
    assert format_label(read_term("np('A b', [3, X], s/np, _)")) == "np(A b,[3,X],s/np,_)"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1", Fraction(1, 10)),
        ("1/3", Fraction(1, 3)),
        ("-2", -2),
        ("1e-400", Fraction(1, 10**400)),
        (".5", 0.5),
    ],
)
def test_weights_are_exact(text, value):
    (clause,) = program(f"{text} :: a :- b.").clauses
    assert clause.weight == value
    assert program(f"{format_weight(clause.weight)} :: a.").clauses[0].weight == value


def test_a_rule_file():
    text = ":- grammar(binary).\n0.5 :: c(A, I) :- (A --> [W | _]), { w(W, J), J > 0 }, I is J - 1.\n"
    read = program(text)
    (clause,) = read.clauses
    assert isinstance(clause.body[1], SideCondition)
    assert [premise.place.column for premise in clause.premises] == [19, 38, 47, 56]
    assert text[clause.place.offset : clause.end] == text.splitlines()[1]
    assert format_program(read) == text


def test_alternatives_become_clauses():
    assert program("a :- b, (c ; d).") == program("a :- b, c. a :- b, d.")


@pytest.mark.parametrize(
    ("text", "place", "said"),
    [
        ("a :- b\nc :- d.", "1:7", "full stop"),
        ("a :- b(c.\nd.", "1:7", "never closed"),
        ("a :- b, !.", "1:9", "cut"),
        ("a :- (b -> c ; d).", "1:7", "if-then-else"),
        ("a :- X <= 3.", "1:8", "=<"),
        ("a :- b (c).", "1:8", "space"),
        ("a :- b,\n.", "2:1", "must follow"),
        ("Item(a).", "1:1", "variable"),
        ("a :- 'b.", "1:6", "quote"),
        ("a. /* b", "1:4", "comment"),
        ("# a note\na.", "1:3", "%"),
        ("1e99999 :: a.", "1:1", "exponent"),
        ("1/0 :: a.", "1:1", "zero"),
        ("p :: a.", "1:1", "weight"),
        ("a(1e999).", "1:3", "too large"),
        ("s --> np.\n", "1:1", "grammar rule"),
    ],
)
def test_faults(text, place, said):
    with pytest.raises(InputError) as caught:
        program(text)
    assert str(caught.value.place) == f"r.rules:{place}"
    assert said in f"{caught.value.message} {caught.value.hint}"


def test_long_input_needs_no_recursion():
    assert len(program("a :- " + ", ".join(["b"] * 5000) + ".").clauses[0].body) == 5000
    text = "[" + ", ".join(["a"] * 10_000) + "]"
    assert len(split_list(read_term(text))[0]) == 10_000
    assert format_term(read_term(text)) == text
    text = "f(" * 200 + "a" + ")" * 200
    assert format_term(read_term(text)) == text


@pytest.mark.parametrize(
    "body",
    [
        "f(" * 5000 + "a" + ")" * 5000,
        "f(" + "1+" * 5000 + "1)",
        "f([" + "a," * 10_001 + "a])",
        "(a;b)," * 20 + "c",
    ],
    ids=["nesting", "operators", "list", "alternatives"],
)
def test_limits(body):
    with pytest.raises(LimitError, match=r"r\.rules:1:"):
        program(f"a :- {body}.")


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        (":- op(400, xfy, &). f(a & b + c).", "f('+'('&'(a, b), c))"),
        (":- op(600, xfy, [and, or]). f(a and b or c, and).", "f(and(a, or(b, c)), and)"),
        (":- op(200, fy, neg), op(700, xfx, ==>). f(neg neg a ==> neg).", "f('==>'(neg(neg(a)), neg))"),
        (":- op(200, fy, #). :- op(500, yfx, '∧'). f(#a ∧ b).", "f('∧'('#'(a), b))"),
        ("f(X =.. [a], ...).", "f('=..'(X, [a]), '...')"),
    ],
)
def test_a_file_declares_its_own_operators(text, meaning):
    assert [node.term for node in read_clauses(Source("f", text))] == [read_term(meaning)]
    assert read_term("a & b + c") == read_term("a & (b + c)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (":- op(high, xfx, a).", "declares no operator"),
        ("f(a and b). :- op(200, xfx, and).", "unexpected `and`"),
        ("c(A) :- A --> [W], w(W).", "a production needs brackets"),
        ("c(A) += d(A).", "write `head :- premise"),
    ],
)
def test_faulty_operators_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_clauses(Source("f", text))
