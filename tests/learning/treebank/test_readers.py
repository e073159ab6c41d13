import pytest
from hypothesis import given
from hypothesis import strategies as st

from deduce import DeduceWarning, InputError, Tree
from deduce.api.treebank import evaluate, induce, read_treebank
from deduce.core.errors import Source
from deduce.learning.treebank.cleaning import clean
from deduce.notation.evalb_params import STANDARD, Parameters, read_parameters
from deduce.notation.grammar_files import format_grammar, read_grammar
from tests.learning.treebank.samples import PENN, trees


def test_trees_are_read_as_distributed():
    first, second = trees(PENN)
    assert first.label == ""
    assert first.leaves() == ["The", "dog", "tried", "*-1", "to", "bark", "."]
    assert second.children[0].children[0].label == "NP-SBJ=2"


def test_cleaning_drops_traces_and_names_the_root():
    assert str(clean(trees(PENN)[0])) == (
        "(ROOT (S (NP-SBJ-1 (DT The) (NN dog)) (VP (VBD tried) (S (VP (TO to) (VP (VB bark))))) (. .)))"
    )
    assert clean(trees("( (S (-NONE- *)))")[0]) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(S (A a))\n  (S (A a)", "sample.mrg:2:3: this tree is never closed"),
        ("(ROOT (A a)\n(ROOT (A a)))", "sample.mrg:1:1: this tree is never closed"),
        ("(S (A a))\n\n(S (A a)))", "sample.mrg:3:10: this `)` closes nothing"),
        ("(S (A a))\nThe dog barks.", "sample.mrg:2:1: this text is outside any tree"),
        ("<s> a (S (A a)) </s>", "sample.mrg:1:5: this text is outside any tree"),
    ],
)
def test_faults_in_brackets_are_located(text, message):
    with pytest.raises(InputError) as caught:
        trees(text)
    assert str(caught.value).startswith(message)
    assert text.split("\n")[caught.value.place.line - 1] in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    (tmp_path / "a.mrg").write_bytes("(S\r\n\t(N café))\r\n".encode(encoding))
    assert list(read_treebank(tmp_path / "a.mrg")) == [Tree("S", [Tree("N", ["café"])])]


def test_a_folder_gives_its_trees_in_order_and_names_what_it_skips(tmp_path):
    (tmp_path / "01").mkdir()
    files = {
        "02.mrg": "(S c)",
        "01/b.txt": "<DOC>\n(S b)",
        "01/a.mrg": "(S a)",
        "README": "Hi",
        ".x": "(S x)",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.warns(DeduceWarning, match="skipped 1 file.*README"):
        assert [tree.leaves() for tree in read_treebank(tmp_path)] == [["a"], ["b"], ["c"]]


def test_missing_files_and_empty_folders_are_errors(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        list(read_treebank(tmp_path / "absent.mrg"))
    with pytest.raises(InputError, match="no file of bracketed trees"):
        list(read_treebank(tmp_path))


def test_deep_and_wide_trees_meet_no_limit():
    deep, wide = trees("(S (A a) " * 5000 + "(A a)" + ")" * 5000 + "\n(S " + "(A a)" * 5000 + ")")
    assert evaluate([deep, wide], [deep, wide]).labelled == (5001, 5001, 5001)
    assert induce([deep, wide], latent=0).words >= {"a"}


BRACKET_PIECES = [
    "(",
    "(",
    ")",
    ")",
    " ",
    "\n",
    "S",
    "NP-1",
    "-NONE-",
    "a",
    "'",
    "^",
    "@",
    "#",
    "<",
    "é",
    "(A b)",
]


@given(st.lists(st.sampled_from(BRACKET_PIECES), max_size=25), st.booleans())
def test_any_text_gives_trees_or_a_located_error(pieces, balance):
    text = "".join(pieces)
    if balance:
        text = "(" * (text.count(")") + 1) + text + " a" + ")" * (text.count("(") + 1)
    try:
        read = trees(text)
    except InputError as error:
        assert error.place.line <= text.count("\n") + 1
        return
    if any(map(clean, read)):
        grammar = induce(read, latent=0)._data
        assert read_grammar(Source("x.dcg", format_grammar(grammar, "dcg"))).words == grammar.words
        assert evaluate(read, read).f1 in (0, 100)


def parameters(text):
    return read_parameters(Source("x.prm", text))


def test_parameters():
    text = "## comment\nDEBUG 0\n LABELED 0 # no labels\nCUTOFF_LEN\t10\nDELETE_LABEL #\nEQ_WORD a A\n"
    assert parameters(text) == Parameters(10, False, frozenset("#"), equal_words=(("a", "A"),))


def test_an_empty_parameter_file_is_warned_of():
    with pytest.warns(DeduceWarning, match="sets no parameter"):
        assert parameters("# nothing") == Parameters()


def test_the_default_is_the_standard_setting(shared):
    assert parameters((shared / "data/evalb/standard.prm").read_text()) == STANDARD


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nLABELLED 1", r"(?s)x.prm:2:1: evalb has no such parameter.*did you mean LABELED"),
        ("EQ_LABEL ADVP", "x.prm:1:1: EQ_LABEL takes two values"),
        ("DELETE_LABEL , .", "DELETE_LABEL takes one value"),
        ("CUTOFF_LEN forty", "CUTOFF_LEN takes a whole number"),
    ],
)
def test_faults_in_parameters_are_located(text, message):
    with pytest.raises(InputError, match=message):
        parameters(text)


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
@given(
    st.lists(st.sampled_from(["EQ_LABEL ", "CUTOFF_LEN ", "LABELED", " ", "\n", "#", "1", "²", "\x1c", "A"]))
)
def test_any_text_gives_parameters_or_a_located_error(pieces):
    try:
        assert isinstance(parameters("".join(pieces)), Parameters)
    except InputError as error:
        assert error.place is not None
