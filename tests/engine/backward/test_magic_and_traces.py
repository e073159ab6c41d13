import pytest

from deduce import Grammar, InputError, LoopError, Parser, Rules
from deduce.api.run import run
from deduce.core.limits import Budget, Limits
from deduce.core.printing import format_program, format_term
from deduce.core.sentence import Sentence
from deduce.engine.backward.magic import magic_program
from deduce.engine.backward.search import Effort


def rewritten(rules):
    return format_program(magic_program(rules._program))


def test_cky_gains_earleys_prediction():
    text = rewritten(Rules.load("cky"))
    assert "demand_constit(C, J) :- demand_constit(A, I), (A --> [B, C]), constit(B, I, J)." in text


@pytest.mark.parametrize("name", ["cky", "earley", "cky-cnf", "left-corner", "shift-reduce"])
def test_the_rewrite_is_a_rule_file(name):
    sentence = "fish people fish tanks"
    result = Parser("fish", Rules.from_text(rewritten(Rules.load(name))), backend="python").parse(sentence)
    expected = Parser("fish", name, backend="python").parse(sentence)
    assert (result.value("inside"), result.trees()) == (expected.value("inside"), expected.trees())


@pytest.mark.parametrize("name", ["fibonacci", "edit-distance", "shortest-path", "hmm"])
def test_a_program_is_rewritten_for_its_own_query(name):
    magic = Rules.from_text(rewritten(Rules.load(name)))
    assert list(run(magic, chaining="forward")) == list(run(name))


def test_demand_takes_no_name_that_is_in_use():
    rules = Rules.from_text("demand_p(2). q(1). q(2). p(X) :- q(X). goal :- p(1), demand_p(_).")
    assert run(rules, chaining="magic")[0].value == 1


def test_rules_in_the_grammar_file_are_rewritten_too():
    grammar = Grammar.from_text("known(W) :- short(W). s --> [a].")
    rules = Rules.from_text("short(W) :- word(W, 0, 1). goal :- known(a).")
    assert Parser(grammar, rules, chaining="magic").parse("a").value() == 1


def test_answers_with_variables_have_no_rewrite():
    with pytest.raises(InputError, match="magic sets cannot run this rule"):
        rewritten(Rules.from_text("p(_). goal :- p(_)."))


def trace(chaining, text, effort):
    parser = Parser(Grammar.from_text("s --> [a]."), Rules.from_text(text), chaining=chaining)
    parser._prepared.engine.derive(Sentence.of(["a"]), Budget(Limits()), effort)
    return [f"{event.depth} {event.port} {format_term(event.goal)}" for event in effort.events]


PROGRAM = "p(W) :- word(W, 0, 1). goal :- p(b). goal :- p(a)."


def test_depth_first_passes_prologs_ports():
    assert trace("depth-first", PROGRAM, Effort(events=[])) == [
        *("0 call goal", "1 call p(b)", "1 fail p(b)", "1 call p(a)", "1 exit p(a)", "0 exit goal"),
        *("0 redo goal", "1 redo p(a)", "1 fail p(a)", "0 fail goal"),
    ]


@pytest.mark.parametrize("rules", [PROGRAM, PROGRAM + " p(f(X, _)) :- X > 0, _ > 1."])
def test_a_table_fails_only_if_it_has_no_answer(rules):
    assert trace("backward", rules, Effort(events=[])) == [
        *("0 call goal", "1 call p(b)", "1 fail p(b)", "1 call p(a)", "1 exit p(a)", "0 exit goal")
    ]


def test_a_trace_outlives_a_loop_and_keeps_to_its_limit():
    effort = Effort(events=[])
    with pytest.raises(LoopError):
        trace("depth-first", "p :- p. goal :- p.", effort)
    assert [event.depth for event in effort.events] == [0, 1, 2]
    assert len(trace("backward", PROGRAM, Effort(events=[], max_events=3))) == 3
