from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from deduce import Tree
from deduce.display.text import cells
from tests.display import awkward

OWL = Tree("s", [Tree("np", [Tree("det", ["the"]), Tree("n", ["owl"])]), Tree("vp", ["slept"])])

names = st.text("ab猫", min_size=1, max_size=6)
subtrees = st.recursive(
    names, lambda inner: st.builds(Tree, names, st.lists(inner, max_size=4)), max_leaves=12
)
trees = st.builds(Tree, names, st.lists(subtrees, max_size=4))


def right_branching(depth):
    tree = Tree("s", ["a"])
    for _ in range(depth):
        tree = Tree("s", ["a", tree])
    return tree


def test_a_tree_is_drawn_over_its_words():
    assert OWL.draw().splitlines() == [
        "       s",
        "   ┌───┴────┐",
        "   np       │",
        " ┌─┴──┐     │",
        "det   n     vp",
        " │    │     │",
        "the  owl  slept",
    ]


def test_a_tree_that_is_too_wide_becomes_an_outline():
    assert OWL.draw(15) == OWL.draw()
    assert OWL.draw(14).splitlines() == ["s", "├─ np", "│  ├─ det ─ the", "│  └─ n ─ owl", "└─ vp ─ slept"]


def test_wide_and_combining_characters_line_up():
    wide = Tree("s", [Tree("名詞", ["猫猫猫"]), Tree("v", ["e\u0301te\u0301"])]).draw()
    plain = Tree("s", [Tree("NNNN", ["cccccc"]), Tree("v", ["ete"])]).draw()
    assert wide.replace("名詞", "NNNN").replace("猫", "cc").replace("\u0301", "") == plain


@given(trees)
def test_every_line_ends_on_a_label(tree):
    rows = [[part for c in line for part in c * cells(c)] for line in tree.draw().splitlines()]
    for row, below in pairwise(rows):
        assert all(below[x] != " " for x, mark in enumerate(row) if mark in "│┌┬┼┐")
    written = [text for line in tree.draw().splitlines()[::2] for text in line.split() if text != "│"]
    assert sorted(written) == sorted(getattr(node, "label", node) for node in tree.walk())


def test_a_deep_tree_takes_bounded_room_for_each_node():
    lines = right_branching(20_000).draw().splitlines()
    assert len(lines) == 40_001
    assert max(map(len, lines)) < 100
    assert lines[-1].endswith("[20000] s ─ a")


def test_words_stay_text_and_controls_are_spelt_out():
    assert Tree("s", awkward.WORDS).draw().splitlines()[-1].split() == awkward.WORDS
    assert Tree("s", ["\x1b[2J\n"]).draw().splitlines()[-1] == "\\x1b[2J\\n"
