from collections import Counter

import pytest

from deduce import Grammar, InputError, Parser
from deduce.api.treebank import induce
from deduce.learning.treebank.annotation import Settings, annotate
from deduce.learning.treebank.ensemble import member_settings
from deduce.learning.treebank.survey import Survey
from tests.learning.treebank.samples import PENN, trees

SENTENCE = "The old grey cat saw the dog ."
PARSED = "(ROOT (S (NP (DT The) (JJ old) (JJ grey) (NN cat)) (VP (VBD saw) (NP (DT the) (NN dog))) (. .)))"


@pytest.fixture(scope="module")
def ensemble():
    return induce(trees(PENN) * 30, ensemble=3, latent=2, jobs=1)


def voters(*lefts, scale=1e-30):
    """Members that bracket `a b c` to the left with these probabilities. The first is far the likeliest."""
    lines = [":- annotation('^', '@').", f":- ensemble({[f'@m{n}' for n in range(len(lefts))]})."]
    lines += [f"{scale if n else 1:e} :: s --> '@m{n}'." for n in range(len(lefts))]
    for n, left in enumerate(lefts):
        lines += [f"{left} :: '@m{n}' --> 'l^{n}', [c].", f"'l^{n}' --> [a, b]."]
        lines += [f"{1 - left:.4f} :: '@m{n}' --> [a], 'r^{n}'.", f"'r^{n}' --> [b, c]."]
    return "\n".join(lines)


@pytest.mark.parametrize("backend", ["python", "native"])
def test_members_have_an_equal_say_however_unlikely_they_find_the_sentence(backend):
    result = Parser(Grammar.from_text(voters(0.6, 0.3, 0.3)), backend=backend).parse("a b c")
    assert str(result.best()) == "(s (l a b) c)"
    assert result.marginals()["l", 0, 2] == pytest.approx(0.6)
    assert str(result.mbr_tree()) == "(s a (r b c))"


def test_a_sure_member_outweighs_two_that_doubt():
    result = Parser(Grammar.from_text(voters(0.3, 0.3, 0.89))).parse("a b c")
    assert str(result.mbr_tree()) == "(s (l a b) c)"


def test_a_member_with_no_parse_has_no_say():
    text = voters(0.9).replace("['@m0']", "['@m0', '@other']") + "\ns --> '@other'. '@other' --> [z]."
    assert str(Parser(Grammar.from_text(text)).parse("a b c").mbr_tree(0.8)) == "(s (l a b) c)"


def test_a_parse_may_start_inside_one_member(tmp_path):
    (tmp_path / "g.dcg").write_text(voters(0.6, 0.3))
    parser = Parser(Grammar.load(tmp_path / "g.dcg", start="'l^1'"))
    assert str(parser.parse("a b").mbr_tree()) == "(l a b)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            ":- ensemble([a, b]). :- hidden([a, b]). s --> a | b. a --> x. b --> x. x --> [w].",
            "share the symbol x",
        ),
        (":- ensemble([a]). s --> a. a --> [w].", "must add no node"),
        (":- ensemble(a). s --> [w].", "takes a list"),
        (":- decode(fast). s --> [w].", "decode"),
    ],
)
def test_a_faulty_ensemble_is_located(text, message):
    with pytest.raises(InputError, match=f"(?s)<grammar>:1:.*{message}"):
        Parser(Grammar.from_text(text, "dcg")).parse("w").mbr_tree()


@pytest.mark.filterwarnings("ignore:renamed for NLTK")
@pytest.mark.parametrize("suffix", ["dcg", "pcfg"])
def test_an_ensemble_is_one_proper_grammar_in_one_file(ensemble, tmp_path, suffix):
    ensemble.save(tmp_path / f"g.{suffix}")
    grammar = Grammar.load(tmp_path / f"g.{suffix}")
    sums = Counter()
    for production in grammar._data.productions:
        sums[production.lhs] += production.weights[0]
    assert set(sums.values()) == {1}
    assert ":- ensemble(['@ROOT^a', '@ROOT^b', '@ROOT^c'])." in grammar.to_text()
    assert ":- decode(mbr)." in grammar.to_text()
    result = Parser(grammar).parse(SENTENCE)
    assert str(result.mbr_tree()) == str(result.best()) == PARSED


@pytest.mark.parametrize("rules", ["cky", "earley"])
def test_other_rule_files_and_tagged_words_are_decoded_too(ensemble, rules):
    tagged = "The/DT old/JJ grey cat/NN saw the dog/NN ./."
    assert str(Parser(ensemble, rules).parse(tagged, tagged=True).mbr_tree()) == PARSED


def test_the_number_of_processes_changes_nothing(ensemble):
    assert induce(trees(PENN) * 30, ensemble=3, latent=2, jobs=2).to_text() == ensemble.to_text()


@pytest.mark.parametrize("text", ["(S (A a))\n(NP (A a))", "(S-IMP (S (A a)) b c d)", "(S a)"])
def test_odd_roots(text):
    given = trees(text)
    parser = Parser(induce(given[:1] * 3 + given, ensemble=2, latent=1, jobs=1))
    expected = {"(S (A": "(ROOT (S (A a)))", "(S-IM": "(S (S (A a)) b c d)", "(S a)": "(S a)"}[text[:5]]
    assert str(parser.parse(given[0].leaves()).best()) == expected
    assert parser.parse(given[0].leaves()).mbr_tree().label == expected[1:].split()[0]


def test_members_differ_but_in_what_the_user_has_set():
    survey = Survey(Settings())
    for tree in trees(PENN):
        survey.add(tree)
    members = member_settings(Settings(latent=1, ensemble=4), survey)
    assert len({member.seed for member in members}) == 4
    assert {member.function_tags for member in members} == {False, True}
    members = member_settings(Settings(latent=1, ensemble=4, function_tags=False), survey)
    assert {member.function_tags for member in members} == {False}


def test_right_branching_rules_come_parents_first_and_from_left_to_right():
    (tree,) = trees("(X (A a) (B b) (C c) (D d))")
    _, rules = annotate(tree, Settings(horizontal=1, right_branching=frozenset("X")))
    order = [(rule.lhs.label, *(rule.lhs.siblings or ())) for rule in rules]
    assert list(map("/".join, order)) == ["X", "A", "X/A", "B", "X/B", "C", "D"]


@pytest.mark.parametrize(
    "options", [{"ensemble": 0}, {"ensemble": 27}, {"ensemble": 2, "latent": 0}, {"jobs": 0}]
)
def test_senseless_ensembles_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        induce(trees(PENN), **options)
