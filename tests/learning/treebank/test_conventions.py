import pytest
from hypothesis import given
from hypothesis import strategies as st

from deduce import Grammar, InputError
from deduce.grammar.conventions import Conventions
from deduce.grammar.words.tokenizer import fitting_tokenizer, tokenize


def conventions(text):
    return Conventions(Grammar.from_text(text, "dcg")._data)


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ("The committee didn't approve it.", "The committee did n't approve it ."),
        ('"I can\'t," she said (twice)!', '" I ca n\'t , " she said ( twice ) !'),
        (
            "Dr. J. Lee’s co-author left the U.S. in Jan. 2020.",
            "Dr. J. Lee ’s co-author left the U.S. in Jan. 2020 .",
        ),
        ("It cost $3,000.50, or 5%, at 10:30.", "It cost $ 3,000.50 , or 5 % , at 10:30 ."),
        ("A well-known fact--or not...", "A well - known fact -- or not ..."),
        (
            "See https://example.org/a-b, or ask a.b@example.org.",
            "See https://example.org/a-b , or ask a.b@example.org .",
        ),
        (
            "We cannot take the dogs' bowls and/or plan B.",
            "We can not take the dogs ' bowls and / or plan B .",
        ),
        ("No.", "No ."),
        ("Isn't it ?", "Is n't it ?"),
        ("GEN. LEE DOESN'T", "GEN. LEE DOES N'T"),
    ],
)
def test_raw_text_is_split_and_split_text_is_left_alone(text, tokens):
    assert tokenize(text) == tokens.split()
    assert tokenize(tokens) == tokens.split()


def test_a_treebank_s_own_tokens_are_kept(shared):
    for line in (shared / "data/gum/dev.txt").read_text().splitlines():
        assert tokenize(line) == line.split()


@given(st.text("ab.A-'’\"(), \n1$@:/én'ts\u0301"))
def test_no_character_is_lost(text):
    tokens = tokenize(text)
    assert "".join(tokens) == "".join(text.split())
    assert all(token.split() == [token] for token in tokens)


def test_the_tokeniser_is_chosen_to_fit_the_treebank():
    assert fitting_tokenizer(["a well - known fact ."]) == "english"
    assert fitting_tokenizer(["a well-known fact ."]) == "penn"
    assert fitting_tokenizer(["l' homme qu' il voit"]) is None
    assert conventions(":- tokenizer(penn). s --> [a].").tokenize("well-known.") == ["well-known", "."]


def test_without_directives_nothing_changes():
    plain = conventions("'@a^b' --> ['-LRB-'] | ['<unk>'].")
    assert not plain.raw_text
    assert plain.terminals(["(", "x"]) == ["(", "x"]
    assert plain.label("@a^b") == "@a^b"


def test_unknown_words_take_the_narrowest_class_that_the_grammar_has():
    known = conventions(
        ":- unknown_words(shape_and_suffix). "
        "s --> [dogs, '-LRB-', 'n\\'t', '<unk>', '<unk:lower>', '<unk:lower:ng>', "
        "'<unk:title>', '<unk:first>']."
    )
    tokens = ["(", "Dogs", "glorping", "glorp", "Dogs", "42", "n’t"]
    expected = ["-LRB-", "dogs", "<unk:lower:ng>", "<unk:lower>", "<unk:title>", "<unk>", "n't"]
    assert known.terminals(tokens) == expected
    assert known.terminals(["Glorp"]) == ["<unk:first>"]


def test_straight_quotes_become_the_treebank_s_opening_and_closing_ones():
    penn = conventions(":- tokenizer(penn). s --> ['``', a, '\\'\\''].")
    assert penn.terminals(['"', "a", '"', "b"]) == ["``", "a", "''", "b"]


def test_labels():
    label = conventions(":- annotation('^', '@'). s --> [a].").label
    assert [label(name) for name in ["NP^S^3", "PRP$", "@NP/DT", "^"]] == ["NP", "PRP$", None, "^"]


@pytest.mark.parametrize("directive", ["tokenizer(klingon)", "unknown_words(a, b)", "annotation('^')"])
def test_a_bad_directive_is_located(directive):
    with pytest.raises(InputError, match=r"(?s)<grammar>:2:.*hint: write"):
        conventions(f"s --> [a].\n:- {directive}.")
