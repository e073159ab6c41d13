"""Prolog files as people write them: several files, operators, numbers, characters, difference lists."""

import subprocess

import pytest

from deduce import DeduceWarning, Grammar, InputError, Parser
from deduce.core.operators import Operators
from deduce.core.printing import format_term
from deduce.core.terms import Struct, arguments, split_list
from deduce.notation.prolog.reader import read_term
from tests.features.helpers import count, labels, parser_for
from tests.prolog.swipl import answers, key, needs_swipl, solutions


def written(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder / next(iter(files))


@pytest.mark.parametrize(
    "directive",
    [
        "consult(sub/words)",
        "ensure_loaded('sub/words.pl')",
        'include("sub/words")',
        "use_module(sub/words)",
        "[sub/words]",
    ],
)
def test_files_load_each_other_by_relative_paths(tmp_path, directive):
    files = {
        "g.pl": f":- {directive}.\ns(a likes b) --> n, v.",
        "sub/words.pl": ":- op(700, xfx, likes).\n:- consult(verbs), consult('../g').\nn --> [owls].",
        "sub/verbs.pl": "v --> [W], { verb(W) }.\nverb(hoot).",
    }
    [parse] = Parser(written(tmp_path, files)).parse("owls hoot").parses()
    assert parse.arguments == ("a likes b",)


def test_a_missing_file_is_a_located_error(tmp_path):
    with pytest.raises(InputError, match=r"no file .*wrods\.pl[\s\S]*did you mean words\.pl") as caught:
        Grammar.load(written(tmp_path, {"g.pl": "s --> n.\n:- consult(wrods).", "words.pl": ""}))
    assert str(caught.value.place).endswith("g.pl:2:4")
    with pytest.raises(InputError, match="given as text cannot load"):
        Grammar.from_text(":- consult(words). s --> n.")


@pytest.mark.parametrize(
    ("main", "lexicon", "fault"),
    [
        (("g.pl", "s --> n, n.\nn --> [a]."), ("l.pl", "n --> [b].\n"), "n --> [c]"),
        (("g.cfg", "S -> N N\nN -> 'a'"), ("l.cfg", "N -> 'b'\n"), "N -> 'c"),
        (("g.fcfg", "S -> N[F=?f] N[F=?f]\nN[F=1] -> 'a'"), ("l.fcfg", "N[G=2] -> 'b'\n"), "N[G -> 'c'"),
    ],
)
def test_more_files_join_the_grammar(tmp_path, main, lexicon, fault):
    path = written(tmp_path, dict([main, lexicon]))
    assert Parser(Grammar.load(path, with_files=[tmp_path / lexicon[0]])).parse("a b").value() == 1
    (tmp_path / lexicon[0]).write_text(lexicon[1] + fault)
    with pytest.raises(InputError) as caught:
        Grammar.load(path, with_files=[tmp_path / lexicon[0]])
    assert (caught.value.place.source.name, caught.value.place.line) == (str(tmp_path / lexicon[0]), 2)


def test_the_cache_sees_a_change_in_a_loaded_file(tmp_path, monkeypatch):
    monkeypatch.setenv("DEDUCE_CACHE", str(tmp_path / "cache"))
    many = "".join(f"n --> [word{number}].\n" for number in range(7000))
    path = written(
        tmp_path, {"g.pl": ":- consult(a).\ns --> n ; v.", "a.pl": f":- [b].\n{many}", "b.pl": "v --> [old]."}
    )
    fresh, cached = Grammar.load(path)._data, Grammar.load(path)._data
    assert len(list((tmp_path / "cache").iterdir())) == 1
    assert [(p, p.place) for p in fresh.productions] == [(p, p.place) for p in cached.productions]
    (tmp_path / "b.pl").write_text("v --> [new].")
    assert Grammar.load(path).words & {"old", "new"} == {"new"}
    (tmp_path / "b.pl").unlink()
    with pytest.raises(InputError, match="there is no file"):
        Grammar.load(path)


def test_a_module_keeps_its_helpers_to_itself(tmp_path):
    files = {
        "g.pl": ":- use_module(m).\ns --> m:n, word, [W], { m:entry(W) }.\n"
        "word --> [W], { entry(W) }.\nentry(mine).",
        "m.pl": ":- module(m, [n//0]).\nn --> word.\nword --> [W], { once(entry(W)) }.\nentry(theirs).",
    }
    parser = Parser(written(tmp_path, files))
    sentences = ["theirs mine theirs", "mine mine theirs", "theirs theirs theirs", "theirs mine mine"]
    assert [parser.parse(sentence).value() for sentence in sentences] == [1, 0, 0, 0]


def test_a_later_file_replaces_a_nonterminal_unless_it_is_multifile(tmp_path):
    files = {"g.pl": ":- consult(l).\ns --> n.\nn --> [a].", "l.pl": "n --> [b]."}
    with pytest.warns(DeduceWarning, match=r"replaces all that .*l\.pl says of n//0"):
        assert Grammar.load(written(tmp_path, files)).words == {"a"}
    files["g.pl"] = ":- multifile n//0.\n" + files["g.pl"]
    assert Grammar.load(written(tmp_path, files)).words == {"a", "b"}


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("s --> n. n([a | R], R). n([b, c | R], R).", {"a": 1, "b c": 1, "b": 0}),
        (
            "s --> np(_). np(N, A, C) :- d(A, B), B = [W | C], noun(W, N). d --> [a]. noun(b, sg).",
            {"a b": 1, "a a": 0},
        ),
        ("s --> w([a, b]), [c]. w(Ws, S0, S) :- append(Ws, S, S0).", {"a b c": 1, "a c": 0}),
        ("s --> [a], rest. rest(_, []).", {"a": 1, "a b c": 1}),
        ("s --> as, as. as([a | S0], S) :- !, as(S0, S). as(S, S).", {"a a": 1}),
        ("s --> n. n --> [W], { n(W, _) }. n(W, N) :- entry(W, N). entry(a, sg).", {"a": 1, "b": 0}),
        ("s(A, C) :- n(A, B), n(B, C). n([a | R], R).", {"a a": 1, "a": 0}),
        ("s(A, C) :- n(A, B, N), n(B, C, N). n([a | R], R, sg). n([b | R], R, pl).", {"a a": 1, "a b": 0}),
    ],
)
def test_difference_list_clauses(text, counts):
    assert {sentence: count(text, sentence) for sentence in counts} == counts


def test_difference_list_clauses_make_nodes():
    assert labels(parser_for("s --> np. np(A, B) :- n(A, B). n([a | R], R).").parse("a").best()) == [
        "s",
        "np",
        "n",
    ]


def test_a_clause_may_not_put_back_other_words():
    with pytest.raises(InputError, match="puts back words"):
        count("s --> swap, [b]. swap([a | R], [b | R]).", "a")
    text = "s --> be, [not] ; [go]. be, [not] --> [aint]."
    assert count(text, "go") == 1
    with pytest.raises(InputError, match="pushback"):
        count(text, "aint")


@needs_swipl
def test_the_operators_are_swi_prologs():
    goal = "forall(current_op(P, T, N), (write_canonical(op(P, T, N)), nl))"
    lines = subprocess.run(["swipl", "-q", "-g", goal, "-g", "halt"], capture_output=True, text=True).stdout
    listed = [term for term in map(read_term, lines.splitlines()) if arguments(term)[2] != "."]
    ours, theirs = Operators(), Operators(listed)
    assert len(listed) > 50
    assert (ours.infix, ours.prefix) == (theirs.infix, theirs.prefix)
    assert ours.infix["|"].priority == next(arguments(t)[0] for t in listed if arguments(t)[2] == "|")


TEXTS = r"""
0'a ## 0''' ## 0'\n ## 0'\\ ## 0'\x41\ ## [0' , 0',, 0'), 0'%, 0'"] ## 0xFf ## 0o17 ## 0b101 ## 36'z
1_000 ## 1.5e3
1.0E-2 ## -0x10 ## - 1 ## a- -1 ## a-1 ## 1 -1 ## -(1) ## -(-(a)) ## - - a ## a-(b, c) ## 2-(3)*4
-(a)^2 ## -a^2
a:b/3 ## a^b:c ## 1 xor 2 + 3 ## (a, b => c) ## (a | b ; c) ## \+ a, b ## \+ (a, b) ## f(-, +, *) ## [-]
f(table, as)
X is(1) ## f(;, !) ## a = \+ ## `ab` ## 'a\
b' ## (a :- b, c ; d -> e) ## {a, b} ## p(x) and not q or r ## n squared + 1 ## not not p ## dynamic a/1
f(a :- b)
"""
OPERATORS = ":- op(720, xfy, and), op(730, xfy, [or]), op(710, fy, not), op(150, xf, squared).\n"


@needs_swipl
def test_terms_read_as_in_swi_prolog_and_print_to_read_the_same(tmp_path):
    texts = [text for line in TEXTS.replace("\\\n", "\0").strip().split("\n") for text in line.split(" ## ")]
    texts = [text.replace("\0", "\\\n") for text in texts]
    expected = solutions(tmp_path, OPERATORS, [("T", f"T = t(({text}))") for text in texts])
    grammar = Grammar.from_text(
        OPERATORS + "".join(f"s(t(({t}))) --> [w{n}].\n" for n, t in enumerate(texts))
    )
    terms = [arguments(production.lhs)[0] for production in grammar._data.productions]
    assert {text: term for text, term, theirs in zip(texts, terms, expected) if [key(term)] != theirs} == {}
    operators = Operators(grammar._data.operators)
    printed = [format_term(term, operators=operators) for term in terms]
    again = Grammar.from_text(OPERATORS + "".join(f"s({t}) --> [w{n}].\n" for n, t in enumerate(printed)))
    assert [key(arguments(p.lhs)[0]) for p in again._data.productions] == list(map(key, terms))


@pytest.mark.parametrize(
    "rest",
    [
        "help :- write('one\ntwo'), format(\"one\ntwo\", []).",
        ":- use_module(library(clpfd)). small(X) :- X in 1..3, X #\\= 2.",
        "main() :- read(X), ( phrase(s, X) -> true ; halt(1) ), !.",
        "end_of_file. s --> [b].",
    ],
)
def test_the_rest_of_a_program_does_no_harm(rest):
    assert list(Grammar.from_text(f"#!/usr/bin/swipl\ns --> [a].\n{rest}").generate()) == [("a",)]


def test_implication_binds_as_in_logic_where_prolog_could_not_read_it():
    assert read_term("a => b => c") == Struct("=>", ("a", Struct("=>", ("b", "c"))))
    assert read_term("h :- a => b, c") == read_term("h :- (a => b), c")


def test_answers_print_under_the_files_operators():
    text = ":- op(400, xfy, =>), op(500, xfy, &), op(200, fy, ~), op(700, xfx, isa).\n"
    text += "s((a & b) => ~c isa d) --> [y]."
    for grammar in (text, Grammar.from_text(text).to_text()):
        [parse] = parser_for(grammar).parse("y").parses()
        assert parse.arguments == ("(a & b) => ~c isa d",)


@pytest.mark.parametrize("number", ["0'\\q", "8'9", "0'"])
def test_faulty_numbers(number):
    with pytest.raises(InputError) as caught:
        Grammar.from_text(f"s --> [a].\nn({number}\n).")
    assert caught.value.place.line == 2


def test_characters_and_codes():
    text = 's(D) --> "n ", [D], { char_type(D, digit) }.'
    for tokenizer, digit in (("chars", "'7'"), ("codes", 55)):
        grammar = Grammar.from_text(text, tokenizer=tokenizer)
        for copy in (grammar, Grammar.from_text(grammar.to_text())):
            [parse] = Parser(copy).parse("n 7").parses()
            assert parse.arguments == (digit,)
    digits = Grammar.from_text('s(N) --> [C], { "0" =< C, C =< "9", N is C - "0" }.', tokenizer="codes")
    assert next(Parser(digits).parse("7").parses()).arguments == (7,)


def test_the_flag_for_double_quotes():
    text = ':- set_prolog_flag(double_quotes, codes).\ns --> "a", [C], { member(C, "xy") }.'
    parser = Parser(Grammar.from_text(text, tokenizer="codes"))
    assert [parser.parse(sentence).value() for sentence in ("ay", "az")] == [1, 0]


@pytest.mark.parametrize(
    ("text", "sentence", "option"),
    [
        ('s --> "a", "b".', "ab", "--chars"),
        ("s --> [C], { C > 0'a }.", "q", "--codes"),
        ("S -> 'a' 'b'", "ab", "--chars"),
    ],
)
def test_a_failure_suggests_characters(text, sentence, option):
    assert option in parser_for(text).parse(sentence).reason


def test_a_grammar_of_words_suggests_no_characters():
    assert "--c" not in parser_for('s --> "the", "owl".').parse("the hen").reason


BASICS = (
    "integer(X) number(X) float(X) digits(X) digit(X) xinteger(X) nonblanks(X) string(X) alpha_to_lower(X)"
)
BASICS += " string_without(`.`,X) remainder(X) blanks whites blanks_to_nl eol eos"


@needs_swipl
def test_the_library_of_nonterminals(tmp_path):
    rules = [f"s(X - R) --> {call}, remainder(R).\n" for call in BASICS.split()]
    program = ":- use_module(library(dcg/basics)).\n" + "".join(
        rule.replace("X -", f"{n} - X -") for n, rule in enumerate(rules)
    )
    texts = ["12", "-3.5e2x", "1.x", "  \nA", "Ff.", ""]
    expected = solutions(
        tmp_path, program, [("A", f"phrase(s(A), {list(map(ord, text))})") for text in texts]
    )
    parser = Parser(Grammar.from_text(program, tokenizer="codes"))
    assert [answers(parser.parse(text)) for text in texts] == list(map(set, expected))


@pytest.mark.parametrize("notation", ["dcg", "cfg"])
def test_a_grammars_defaults_are_written_back(notation):
    text = Grammar.from_text(
        ":- semiring(tropical). :- rules(left-corner). :- decode(mbr). s --> [a]."
    ).to_text(notation)
    kept = [directive.term for directive in Grammar.from_text(text, notation)._data.directives]
    assert kept == split_list(read_term("[semiring(tropical), rules('left-corner'), decode(mbr)]"))[0]


@pytest.mark.parametrize("directives", [":- rules(cky). :- rules(earley).", ":- semiring(f(x))."])
def test_faulty_defaults(directives):
    with pytest.raises(InputError, match=r"declared twice|takes one name"):
        Grammar.from_text(directives + " s --> [a].")
