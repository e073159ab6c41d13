"""Goals and grammars beside SWI-Prolog: its library, random programs, and random grammars."""

import itertools
import random

import pytest

from tests.features.helpers import parser_for
from tests.prolog.swipl import answers, needs_swipl, solutions

pytestmark = [needs_swipl, pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")]

HELPERS = r"""
p(1). p(2). p(3). p(2).
age(ann, 5). age(bo, 7). age(cy, 5).
double(X, Y) :- Y is 2 * X.
add(X, Y, Z) :- Z is X + Y.
odd(X) :- X mod 2 =:= 1.
by_length(Order, A, B) :- atom_length(A, M), atom_length(B, N), compare(Order, M, N).
first(X) :- p(X), !.
local(X) :- ( call((p(X), !)) ; X = last ).
ab --> [a], ab. ab --> [b].
:- dynamic unstated/1.
"""
GOALS = r"""
first(X) ## local(X) ## once(p(X)) ## ignore(fail), X = 1 ## not(p(4)), X = 1 ## \+ unstated(_), X = 1
p(X), \+ X = 2 ## ( p(X) -> true ; X = no ) ## ( p(X) *-> true ; X = no ) ## ( p(9) *-> X = a ; X = no )
( p(9) -> X = a ) ## forall(p(N), N > 0), X = 1 ## G = p(X), G ## call(add(1), 2, X)
lists:append(X, _, [a])
findall(N, p(N), X, [z]) ## findall(f(_, N), p(N), X) ## bagof(N, age(N, A), L), X = A - L
setof(A - N, age(N, A), X) ## setof(A, N ^ age(N, A), X) ## bagof(N, p(9), X) ## aggregate_all(count, p(_), X)
aggregate_all(sum(N), p(N), X) ## aggregate_all(max(N), p(N), X) ## aggregate_all(set(N), p(N), X)
functor(X, f, 2) ## functor(f(a), N, A), X = N / A ## functor(X, a, 0) ## arg(N, f(a, b), A), X = N - A
copy_term(f(A, A, _), X) ## T = f(A), copy_term(T, f(1)), X = T ## term_variables(f(A, g(_, A)), X)
T = f(_, A, A), numbervars(T, 0, X) ## subsumes_term(f(_), f(a)), \+ subsumes_term(f(a), f(_)), X = 1
member(X, [a, 1, 1.5, [], f(x), [a]]), atom(X) ## member(X, [a, 1, [], f(x), [a]]), atomic(X)
member(X, [a, 1, [], f(x), [a]]), callable(X) ## member(X, [a, [], f(x), [a], [a | _]]), is_list(X)
member(X, [a, [], f(_), f(a), _]), compound(X) ## member(X, [a, f(_), _]), ground(X) ## var(X), X = 1
msort([b, [], 'Z', 2, 1, 1.0, f(x), '', [a], f(a, b), g(a), b], X) ## sort([c, a, b, a], X)
sort(0, @>=, [1, 3, 2, 3], X) ## sort(1, @<, [f(2, a), f(1, b), f(2, c)], X) ## keysort([b-1, a-2, b-0], X)
sort(2, @>, [f(a, 1), f(b, 2), f(c, 1)], X) ## predsort(by_length, [ccc, a, bb, z], X) ## compare(X, 1, a)
a @< b, f(a) @> z, [] @< a, X = 1 ## f(A, A) =@= f(B, B), f(A, _) \=@= f(B, B), X = 1
length(X, 2) ## length([a | X], 3) ## once((length(X, N), N > 1)) ## memberchk(a, X) ## memberchk(X, [a, b])
once(append(X, [a], _)) ## once(reverse(X, _)) ## once((between(1, inf, X), X * X > 50))
append([[a], [b]], X)
nth0(1, [a, b], X) ## nth1(X, [a, b, a], a) ## nth1(2, [a, b, c], _, X) ## last([a, b], X)
nextto(a, X, [a, b])
select(a, [a, b, a], X) ## select(a, [a, b], z, X) ## selectchk(a, [a, b, a], X) ## permutation([1, 2, 3], X)
delete([a, b, a], a, X) ## subtract([a, b, c], [b], X) ## intersection([a, b], [b, c], X)
union([a, b], [b, c], X)
subset([a], [b, a]), X = 1 ## list_to_set([b, a, b], X) ## flatten([a, [b, [], [_]], c], X)
numlist(1, 3, X)
sum_list([1, 2.5], X) ## max_list([1, 3, 2], X) ## min_list([2, 1], X) ## max_member(X, [a, f(x), 1])
min_member(X, [a, 1]) ## pairs_keys_values(X, [a], [1]) ## pairs_values([a-1], X) ## is_set([a, b]), X = 1
maplist(double, [1, 2], X) ## maplist(add, [1], [2], X) ## foldl(add, [1, 2], 0, X)
include(odd, [1, 2, 3], X)
maplist([N, M]>>(M is N + 1), [1, 2], X) ## maplist({X}/[N]>>(N = X), [1, 1])
exclude(odd, [1, 2, 3], X) ## partition(odd, [1, 2], A, B), X = A - B ## length(X, 2), maplist(=(z), X)
atom_codes(ab, X) ## atom_codes(X, [0'1]) ## atom_chars(X, ['1', a]) ## atom_chars(12, X) ## char_code(X, 97)
atom_length(abc, X) ## number_codes(X, `12`) ## number_chars(X, [' ', '1', '.', '5'])
atom_number('0x1A', X)
atom_number(a, X) ## atom_number('-3', X) ## atom_number('1e3', X) ## name(X, `12`) ## name(X, `1a`)
name(ab, X)
upcase_atom(ab, X) ## downcase_atom('AB', X) ## sub_atom(abc, _, _, _, X) ## sub_atom(abab, X, _, _, ab)
sub_atom(cats, _, 1, 0, X) ## sub_atom(cats, 0, _, 1, X) ## atomic_list_concat([a, 1], X)
atomic_list_concat([a, b], -, X) ## atomic_list_concat(X, ',', 'a,,1') ## atom_string(X, "ab")
string_codes("ab", X) ## string_chars(X, [a, b]) ## string_concat(a, b, X) ## number_string(X, "42")
string_length(abc, X) ## split_string("a b  c", " ", "", X) ## split_string(" a, b ", ",", " ", X)
split_string("a  b", " ", " ", X) ## format(atom(X), "~w-~a~d", [f(x), b, 3]) ## format(codes(X), "~s", [`a`])
char_type('7', digit(X)) ## code_type(0'f, xdigit(X)) ## char_type('A', upper(X)) ## code_type(0'a, lower(X))
char_type(X, digit(3)) ## char_type(X, upper(a)) ## upcase_atom(a, U), char_type(U, upper), X = U
member(C, [a, 'A', '1']), char_type(C, to_lower(X)) ## member(C, [a, 'A', '1']), char_type(C, to_upper(X))
member(C, [a, 'A', '1']), char_type(X, to_lower(C)) ## member(C, [a, 'A', '1']), char_type(X, to_upper(C))
member(E, [7 // -2, -7 mod 2, -7 rem 2, round(2.5), round(-2.5)]), X is E
member(E, [5 >> 1, 1 << 4, 6 /\ 3, 6 xor 3, \ 5]), X is E
member(E, [gcd(4, 6), 2 ** -1, 2 ** 3, 7 / 2, 8 / 2]), X is E
member(E, [pi, e, sqrt(4), cos(0), integer(1.5), min(1, 2.0)]), X is E
dif(X, 2), p(X) ## dif(A, B), A = 1, \+ B = 1, X = ok ## dif(f(X, Y), f(1, 2)), Y = 2, p(X)
length(X, 2), phrase(ab, X) ## phrase(ab, [b, c], X) ## ab([a, b], X) ## phrase(([X], \+ [b], [_]), [a, c])
phrase((([a] ; [a, b]), !), [a, b], X)
write(hello), nl, format("~w", [a]), format(user_error, "", []), X = 1
"""
CLASSES = (
    "alnum alpha csym csymf digit space white upper lower punct graph print cntrl ascii end_of_line newline"
)


def test_built_ins_and_the_library(tmp_path):
    goals = [goal for line in GOALS.strip().splitlines() for goal in line.split(" ## ")]
    goals += [f"between(0, 127, X), code_type(X, {name})" for name in [*CLASSES.split(), "period", "quote"]]
    rules = "".join(f"s(Xs) --> [g{n}], {{ findall(X, ({goal}), Xs) }}.\n" for n, goal in enumerate(goals))
    parser = parser_for(rules + HELPERS)
    expected = solutions(tmp_path, HELPERS, [("Xs", f"findall(X, ({goal}), Xs)") for goal in goals])
    found = [list(answers(parser.parse([f"g{n}"]))) for n in range(len(goals))]
    assert {
        goal: (ours, theirs) for goal, ours, theirs in zip(goals, found, expected) if ours != theirs
    } == {}


TERMS = ["X", "X", "Y", "Y", "Z", "Z", "_", "a", "a", "b", "1", "f(X)", "[a, Y]"]
SIMPLE = ["{} = {}", "{} = {}", "member({}, [a, b, {}])", "member({}, [b, 1, {}])"]
TESTING = [r"{} \= {}", "{} == {}", r"{} \== {}", "atom({})", "nonvar({})", "memberchk({}, [b, {}])"]
OTHERS = ["var({})", "copy_term({}, {})", "dif({}, {})", "functor(f({}), {}, _)", "ground({})"]
CONTROL = [r"\+ ({})", "({} -> {} ; {})", "({} *-> {} ; {})", "({} -> {})", "once(({}))", "call(({}))"]
CONTROL += ["findall(Y, ({}), Z)", "forall(({}), ({}))", "({} ; {})", "({} ; {})"]


def random_goal(rng, callable_names, depth=2, cuts=True):
    """With a `depth` of None, only calls and tests: the goals that could also wait for their inputs."""

    def part():
        return ", ".join(random_goal(rng, callable_names, depth - 1, cuts) for _ in range(rng.randint(1, 2)))

    draw = rng.random()
    if depth and draw < 0.3:
        return rng.choice(CONTROL).format(part(), part(), part())
    if cuts and depth is not None and draw > 0.88:
        return "!"
    calls = [f"{name}({{}}, {{}})" for name in callable_names] * 3
    shapes = SIMPLE * 2 + TESTING + calls + OTHERS * (depth is not None)
    return rng.choice(shapes).format(rng.choice(TERMS), rng.choice(TERMS))


def random_clauses(rng, names, depth):
    """Each predicate calls only those before it, so that Prolog ends."""
    return "".join(
        f"{name}({rng.choice(TERMS)}, {rng.choice(TERMS)}) :- "
        + (", ".join(random_goal(rng, names[:at], depth) for _ in range(rng.randint(0, 3))) or "true")
        + ".\n"
        for at, name in enumerate(names)
        for _ in range(rng.randint(2, 3))
    )


def test_random_programs_have_prologs_solutions_in_prologs_order(tmp_path, programs=100, seed=0):
    rng = random.Random(seed)
    texts = [random_clauses(rng, [f"p{n}_{k}" for k in range(4)], 2) for n in range(programs)]
    calls = ["p{}_3(X, Y)", "p{}_3(a, Y)", "p{}_2(X, X)", "p{}_2(X, b)"]
    goals = [[f"findall(X - Y, {call.format(n)}, Xs)" for call in calls] for n in range(programs)]
    expected = iter(solutions(tmp_path, "".join(texts), [("Xs", goal) for row in goals for goal in row]))
    sizes = set()
    for text, row in zip(texts, goals):
        parser = parser_for(
            "".join(f"s(Xs) --> [g{n}], {{ {goal} }}.\n" for n, goal in enumerate(row)) + text
        )
        for number, (goal, theirs) in enumerate(zip(row, expected)):
            if theirs is not None:
                assert list(answers(parser.parse([f"g{number}"]))) == theirs, text + goal
                sizes.add(len(theirs[0]))
    assert len(sizes) > 10


def random_grammar(rng, tag, depth):
    """Each production reads a word before it calls a nonterminal, so that Prolog ends."""
    helpers, names = [f"h{tag}_{k}" for k in range(2)], [f"n{tag}_{k}" for k in range(2)]

    def nonterminal():
        return f"{rng.choice(names)}({rng.choice(TERMS)}, {rng.choice(TERMS)})"

    def production(name, size):
        row = [rng.choice(["[a]", "[b]", "[X]", "[Y]"]), *(nonterminal() for _ in range(size))]
        if depth and rng.random() < 0.2:
            row.insert(
                rng.randint(1, len(row)), rng.choice([r"\+ [b]", r"\+ " + nonterminal(), "([a] -> [] ; [])"])
            )
        for _ in range(rng.randint(0, 2)):
            row.insert(rng.randint(0, len(row)), f"{{ {random_goal(rng, helpers, depth, cuts=False)} }}")
        return f"{name}({rng.choice(TERMS)}, {rng.choice(TERMS)}) --> {', '.join(row)}.\n"

    productions = [production(name, size) for name in names for size in (0, 0, 1, 2)]
    return (
        f"s{tag}(X - Y) --> {names[0]}(X, Y).\n" + "".join(productions) + random_clauses(rng, helpers, depth)
    )


@pytest.mark.parametrize("depth", [1, None], ids=["control", "tests alone"])
def test_random_grammars_have_prologs_answers(tmp_path, depth, grammars=25, seed=0):
    rng = random.Random(seed)
    texts = [random_grammar(rng, tag, depth) for tag in range(grammars)]
    sentences = [words for length in (1, 2, 3) for words in itertools.product("ab", repeat=length)]
    queries = [("A", f"phrase(s{tag}(A), [{', '.join(w)}])") for tag in range(grammars) for w in sentences]
    expected, parsed = iter(solutions(tmp_path, "".join(texts), queries)), 0
    for text in texts:
        parser = parser_for(text)
        for words, theirs in zip(sentences, expected):
            if theirs is not None:
                assert answers(parser.parse(words)) == set(theirs), (text, words)
                parsed += bool(theirs)
    assert parsed > grammars
