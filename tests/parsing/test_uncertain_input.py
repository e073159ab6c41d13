import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deduce import DeduceError, InputError, Lattice, LimitError, Parser
from deduce.notation import lattice
from tests.queries.support import parser_of

pytestmark = pytest.mark.filterwarnings("ignore:.*the last field of each arc")

WORDS = "s --> [a], [b].\ns --> [a].\ns --> ['7']."


def inside(text, **options):
    return parser_of(WORDS, **options).parse(Lattice.from_text(text)).value("inside")


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("0 1 a\n1 2 b 2\n2", 2),
        ("0\t1\ta\t1\r\n\r\n1\t2\tb\t2\r\n2\t0.5\r\n", 3.5),
        ("0 1 x a\n1 2 y b\n2", 0),
        ("0 1 x a 1e0\n1 2 <eps> b\n2", 1),
        ("0 1 7 7\n1", 0),
        ("9 4 <eps> 1\n2 0 ε 1\n4 2 a\n0 1\n9 0 b Infinity", 3),
    ],
)
def test_ways_to_write_a_lattice(text, cost):
    assert inside(text) == pytest.approx(math.exp(-cost))


@pytest.mark.parametrize("backend", ["python", "native"])
def test_parallel_arcs_and_several_final_states_add(backend):
    assert inside("0 1 a 1\n0 1 a 2\n1 2 b\n1\n2", backend=backend) == pytest.approx(
        2 * (math.exp(-1) + math.exp(-2))
    )


def test_costs_beyond_a_double_and_the_default_semiring():
    result = parser_of(WORDS).parse(Lattice.from_text("0 1 a 5000\n0 1 7 4000\n1"))
    assert (result.log_value(), result.log_value("inside"), result.value("tropical")) == (-4000, -4000, 4000)
    assert (result.tokens, str(result.best())) == (["7"], "(s 7)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 a\n1 2 b\n2 1 a\n2", r":[23]:1: this arc lies on a cycle"),
        ("0 0 <eps>\n0", ":1:1: this arc lies on a cycle"),
        ("0 1 a 0,5\n1", ":1:7: this is not a cost"),
        ("0 one a\n1", ":1:3: this is not a state"),
        ("0 1 a\n1 2 b b 1\n2", ":2:7: this arc has an input and an output"),
        ("0 1 a b 1 2\n1", ":1:11: this line has too many"),
        ("0 1 a", "no final state"),
        ("", "no final state"),
    ],
)
def test_faults_have_a_place(text, message):
    with pytest.raises(InputError, match=message):
        Lattice.from_text(text)


def test_a_lattice_with_no_path_has_no_parse():
    assert not parser_of(WORDS).parse(Lattice.from_text("0 1 a\n2")).accepted


def test_an_empty_path_is_refused_only_where_it_would_count():
    text = "0 1 a\n0\n1"
    assert inside(text) == 1
    with pytest.raises(InputError, match="no words"):
        parser_of("s --> [a] ; [].").parse(Lattice.from_text(text))


def test_too_many_epsilon_paths(monkeypatch):
    monkeypatch.setattr(lattice, "MAX_ARCS", 1000)
    with pytest.raises(LimitError, match="fstrmepsilon"):
        Lattice.from_text("".join(f"{n} {n + 1} <eps>\n" * 2 for n in range(50)) + "50 51 a\n51")


FIELDS = st.sampled_from(
    ["0", "1", "2", "3", "a", "b", "<eps>", "-1.5", "inf", "nan", "1e999", "²", "9" * 30]
)


@settings(max_examples=400)
@given(st.lists(st.lists(FIELDS, max_size=6).map(" ".join), max_size=5).map("\n".join) | st.text(max_size=20))
def test_any_text_is_read_or_refused(text):
    with suppress(DeduceError):
        sentence = Lattice.from_text(text)._graph.sentence
        assert all(0 <= arc.start < arc.end <= sentence.length for arc in sentence.arcs)


@pytest.mark.parametrize("rules", ["cky", "earley"])
def test_tags_choose_the_tree_and_keep_its_value(rules):
    parser = Parser("fish", rules)
    result = parser.parse("fish/n people/v fish/n tanks/n", tagged=True)
    second = list(parser.parse("fish people fish tanks").parses())[1]
    assert (result.tokens, list(result.parses())) == (["fish", "people", "fish", "tanks"], [second])


def test_unseen_words_slashes_and_untagged_tokens():
    result = Parser("fish").parse("and/or/n swim/v tanks", tagged=True)
    assert str(result.best()) == "(s (np (n and/or)) (vp (v swim) (np (n tanks))))"
    assert result.value() == pytest.approx(0.85 * 0.7 * 0.55 * 0.7 * 0.2)


def test_tags_above_hidden_symbols_that_they_share():
    text = """
    :- annotation('^', '@').
    0.9 :: s --> 'N^1'.    0.1 :: s --> 'V^1'.
    'N^1' --> '@rare'.     'V^1' --> '@rare'.    0.5 :: '@rare' --> [x].    0.5 :: '@rare' --> [y].
    """
    parser = parser_of(text)
    for sentence, tree, value in [("x/V", "(s (V x))", 0.05), ("new/N", "(s (N new))", 0.9)]:
        assert [(str(p.tree), p.value) for p in parser.parse(sentence, tagged=True).parses()] == [
            (tree, value)
        ]


def test_a_grammar_whose_words_are_tags():
    assert str(parser_of("s --> [dt], [nn].").parse("the/dt dog/nn", tagged=True).best()) == "(s the dog)"


def test_tags_of_symbols_with_arguments():
    parser = parser_of("s --> n(X), v(X).\nn(sg) --> [it].\nn(pl) --> [we].\nv(pl) --> [go].")
    spans = parser.parse("they/n go/v", tagged=True).best().spans()
    assert spans == [("n(pl)", 0, 1), ("v(pl)", 1, 2), ("s", 0, 2)]


def test_an_unknown_tag_is_named():
    assert Parser("fish").parse("fish/N", tagged=True).reason == "unknown tag 'N' (did you mean n?)"


def test_tags_need_listed_words():
    with pytest.raises(InputError, match=r":2:1: tagged input needs"):
        parser_of("s --> n.\nn --> [_].").parse("it/n", tagged=True)
