import pytest

from deduce import Parser
from tests.features.helpers import labels


@pytest.mark.parametrize(
    ("grammar", "sentence", "count"),
    [
        ("agreement", "she sees them", 1),
        ("agreement", "the sheep see you", 1),
        ("agreement", "the sheep sleeps", 1),
        ("agreement", "i follow mice", 1),
        ("agreement", "her see they", 0),
        ("agreement", "you sleeps", 0),
        ("agreement", "these owl sleeps", 0),
        ("gaps", "what does the owl think we see", 1),
        ("gaps", "what does the owl see the mouse", 0),
        ("gaps", "do the owl see the mouse", 0),
    ],
)
def test_counts(grammar, sentence, count):
    assert Parser(grammar).parse(sentence).value() == count


@pytest.mark.parametrize(("text", "value"), [("2 * ( 3 + 4 ) - 5", 9), ("8 - 2 - 1", 5), ("- 1 / 4", -0.25)])
def test_the_calculator(text, value):
    assert [parse.bindings for parse in Parser("calculator").parse(text).parses()] == [{"Value": value}]


@pytest.mark.parametrize(
    ("question", "answers"),
    [
        ("which planets have a moon", {"earth", "mars"}),
        ("what does luna orbit", {"earth"}),
        ("what orbits a planet that has phobos", {"phobos", "deimos"}),
        ("what orbits luna", set()),
    ],
)
def test_questions(question, answers):
    assert {parse.bindings["Answer"] for parse in Parser("questions").parse(question).parses()} == answers


def test_head_words_decide_the_attachment():
    parser = Parser("lexicalised")
    assert labels(parser.parse("we eat pasta with forks").best()).count("vp(eat)") == 2
    assert labels(parser.parse("we eat pasta with pesto").best()).count("np(pasta)") == 2
