import pytest
from hypothesis import given
from hypothesis import strategies as st
from nltk.tokenize import NLTKWordTokenizer

from deduce import Grammar, split_sentences
from deduce.grammar.conventions import Conventions
from deduce.grammar.words.sentences import holds_several
from deduce.grammar.words.spelling import quote_directions
from deduce.grammar.words.tokenizer import tokenize


@pytest.mark.parametrize(
    "marked",
    [
        "It works.|Does it?|Yes!",
        "Dr. Lee met J. R. Smith in the U.S. Senate at 3 p.m. on Jan. 5.|He left.",
        "She lives in the U.S.|They don't.",
        '"Stop!" he said.|"Why?" Ann asked.|"Because."|Nobody spoke.',
        "It cost $3.50 (or so).|(That was cheap.)|See No. 5, e.g. The Times.",
        "Well... Ann knows...|But who else?",
        "1. Boil the water.|Wait.",
        "He was born in 1950.[3]|In 1960 he moved.",
        "it works.|so what",
        "IT WORKS.|MR. LEE SAID SO.",
        "It works .|So it does .",
    ],
)
def test_sentences_are_found(marked):
    text = marked.replace("|", " ")
    assert list(split_sentences(text)) == marked.split("|")
    assert holds_several(text)
    assert not any(map(holds_several, marked.split("|")))


def test_only_a_blank_line_ends_a_paragraph():
    lines = ["A title\n", "\n", "The dog\r\n", "barks. It\n", "bites\n"]
    assert list(split_sentences(iter(lines))) == ["A title", "The dog barks.", "It bites"]


@given(st.text("aB1.?!\"' \n)…"))
def test_splitting_loses_no_word(text):
    assert " ".join(split_sentences(text)).split() == text.split()


@pytest.mark.parametrize(
    "text",
    [
        "Acme Mfg. Co. of Irvine, Calif., sells nuts and/or bolts.",
        "The Calif.-based firm didn't pay Sen. Lee $1,000 for 1/2-inch pipe.",
        "Xyz Hldgs. rose 3.5% in Sept. trading, vs. 2% for Mass. banks.",
        "The U.S.-Japan talks, he/she said, weren't well-run.",
    ],
)
def test_penn_tokens_are_nltk_s(text):
    assert tokenize(text, split_hyphens=False) == NLTKWordTokenizer().tokenize(text)


@pytest.mark.parametrize("token", ["Calif.", "Mfg.", "and/or", "AT&T", r"and\/or"])
def test_penn_keeps_a_lone_token_whole(token):
    assert tokenize(token, split_hyphens=False) == [token]


@pytest.mark.parametrize(
    "marked",
    [
        "“ Go , ” she said , “ now . ”",
        "the “ best ” plan",
        "and then we left . ”",
        "we left , ” he said .",
        "we left , ” he said , “ and ran . ”",
        "He called it “ a disgrace .",
        "he said ‘ dogs ’ and the cats ' bowls",
        "‘ the dogs ' bowls here ’",
    ],
)
def test_straight_quotes_open_and_close(marked):
    tokens = marked.split()
    straight = marked.translate(str.maketrans("“”‘’", "\"\"''")).split()
    expected = {n: token in "“‘" for n, token in enumerate(tokens) if token in "“”‘’"}
    assert quote_directions(straight) == expected


def reading(model, text):
    words = ["The", "the", "THE", "us", "US", "Ann", "I", "i", "n't", "NASA", '"', "“", "”", "<unk:uncased>"]
    quoted = ", ".join("'" + word.replace("'", "''") + "'" for word in words)
    grammar = Grammar.from_text(f":- unknown_words({model}). s --> [{quoted}].", "dcg")
    return " ".join(Conventions(grammar._data).terminals(text.split()))


def test_capitals_are_read_in_their_ordinary_spelling():
    assert reading("spelling", "THE ANN I N'T US THE NASA ZORK") == "The Ann I n't us the NASA <unk:uncased>"
    assert reading("spelling", "the US") == "the US"
    assert reading("spelling", "US") == "US"


def test_grammars_with_the_first_model_read_as_they_always_did():
    assert reading("shape_and_suffix", '" THE US "') == '" THE US "'
    assert reading("spelling", '" THE US "') == "“ The us ”"
