import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from deduce import Grammar, InputError, LimitError, Parser, Rules, Tree
from deduce.core.files import shipped
from deduce.display.pictures.dot import forest_dot
from deduce.display.pictures.latex import rules_latex
from tests.display import awkward
from tests.display.test_tree_text import OWL, right_branching

AWKWARD = Tree(awkward.LABEL, [*awkward.WORDS, Tree("empty")])


def svg_texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def graphviz_texts(dot):
    run = subprocess.run([tool("dot"), "-Tsvg"], input=dot, capture_output=True, encoding="utf-8", check=True)
    assert not run.stderr
    return svg_texts(run.stdout)


def test_svg_holds_each_label_and_word_as_text():
    assert svg_texts(AWKWARD.to_svg()) == [awkward.LABEL, "empty", *awkward.WORDS]
    assert svg_texts(Tree("s", ["\x00\ud800"]).to_svg()) == ["s", "\\x00\\ud800"]
    assert OWL._repr_svg_() == OWL.to_svg()


def test_latex_escapes_what_tex_and_forest_would_read():
    assert Tree("n_%", ["[a,b]", "--", "\\x"]).to_latex().splitlines() == [
        r"\begin{forest}",
        r"  [{n\_\%}",
        r"    [{\textit{[a,b]}}, tier=words]",
        r"    [{\textit{-{}-}}, tier=words]",
        r"    [{\textit{\textbackslash{}x}}, tier=words]]",
        r"\end{forest}",
    ]


def test_a_rule_has_its_premises_above_and_its_conditions_beside():
    rules = Rules.from_text("0.5 :: a_b(A, K) :- (A --> ['%']), { c(A) }, position(I), K is I + 1.")
    assert rules_latex(rules._program).splitlines()[1].strip() == (
        r"0.5 :: \frac{A \rightarrow [ \textsf{'\%'} ] \qquad \textsf{position} ( I )}"
        r"{\textsf{a\_b} ( A , K )} \quad \textsf{c} ( A ),\; K = I + 1"
    )


def test_latex_compiles(tmp_path):
    if not subprocess.run([tool("kpsewhich"), "forest.sty"], capture_output=True).stdout:
        pytest.skip("LaTeX's forest package is not installed")
    facts = Rules.from_text("".join(f"p({awkward.quoted(word)}).\n" for word in awkward.WORDS))
    programs = [rules._program for rules in (facts, *map(Rules.load, shipped("rules")))]
    body = "\n\n".join([AWKWARD.to_latex(), *map(rules_latex, programs)])
    head = r"\documentclass{article}\usepackage{amsmath,forest}\begin{document}"
    (tmp_path / "a.tex").write_text(f"{head}\n{body}\n\\end{{document}}\n")
    command = [tool("pdflatex"), "-no-shell-escape", "-halt-on-error", "-interaction=nonstopmode", "a.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-1500:]


def test_dot_escapes_quotes_backslashes_and_entities():
    assert r'[label="\"\\N&amp;amp;"]' in Tree('"\\N&amp;').to_dot()


def test_graphviz_shows_words_as_they_are():
    assert graphviz_texts(AWKWARD.to_dot()) == [awkward.LABEL, *awkward.WORDS, "empty"]
    chart = Parser(Grammar.from_text(awkward.GRAMMAR)).parse(awkward.SENTENCE)._chart
    assert "word('</script>', 1, 2)" in graphviz_texts(forest_dot(chart))


def test_a_forest_packs_the_derivations_of_an_item():
    sentence = "Sally saw Alex with binoculars"
    dot = forest_dot(Parser("binoculars").parse(sentence)._chart)
    assert dot.count("constit(vp, 1, 5)") == 1
    assert dot.count("shape=point") == 2
    assert "constit(s, 0, 3)" not in dot
    assert dot == forest_dot(Parser("binoculars", chaining="backward").parse(sentence)._chart)


def test_a_large_forest_is_refused():
    chart = Parser(Grammar.from_text("s --> s, s | [a].")).parse("a " * 30)._chart
    with pytest.raises(LimitError, match="more than 3,000 inferences"):
        forest_dot(chart)


@pytest.mark.parametrize("method", ["to_svg", "to_latex", "to_dot"])
def test_a_deep_tree_has_every_picture(method):
    assert 3000 * 20 < len(getattr(right_branching(3000), method)()) < 3000 * 300


def test_trees_convert_to_and_from_nltk():
    nltk = pytest.importorskip("nltk")
    assert OWL.to_nltk() == nltk.Tree.fromstring(str(OWL))
    for tree in (OWL, AWKWARD, right_branching(3000)):
        assert Tree.from_nltk(tree.to_nltk()) == tree
    assert str(Tree.from_nltk(nltk.Tree("NP", [("the", "DT"), ("owl", "NN")]))) == "(NP (DT the) (NN owl))"
    category = nltk.grammar.FeatStructNonterminal("N[NUM=sg]")
    assert Tree.from_nltk(nltk.Tree(category, ["owl"])).label == "N[NUM='sg']"
    with pytest.raises(InputError, match="not a str"):
        Tree.from_nltk("(s a)")
