import json

import pytest

from deduce.api.grammar import Grammar
from deduce.grammar import analysis


def found(text, kind):
    return [finding for finding in Grammar.from_text(text).check() if finding.kind == kind]


def test_a_sound_grammar_has_no_findings():
    assert Grammar.from_text("0.5 :: s --> [a], s. 0.5 :: s --> [b].").check() == []


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("s --> [a],\n  nuon. noun --> [b].", "did you mean noun?"),
        ("s --> [a],\n  np. np(sg) --> [b].", "np//1"),
        ("s --> [the],\n  the.", "write [the]"),
        ("s --> [W],\n  noun(W). noun(owl).", "inside `{ }`"),
    ],
)
def test_an_undefined_symbol_is_located_with_a_likely_fix(text, hint):
    [finding] = found(text, "undefined")
    assert finding.is_problem and hint in finding.hint
    assert (finding.place.line, finding.place.column) == (2, 3)


@pytest.mark.parametrize(
    ("text", "kind", "symbols", "line", "is_problem"),
    [
        ("s --> [a].\nt --> [b].", "unreachable", ("t",), 2, False),
        ("s --> [a] | t.\nt --> [b], t.", "unproductive", ("t",), 2, True),
        ("s --> [a], t.\nt --> [b].\nt --> [].", "nullable", ("t",), 3, False),
        ("e --> [].\ns --> [a].\ns --> e, t.\nt --> s, [b].", "left-recursion", ("s", "t"), 3, False),
        ("s --> [a].\ns --> e, s, e.\ne --> [].", "cycle", ("s",), 2, True),
        ("0.5 :: s --> [a].\n0.5 :: s --> s.", "cycle", ("s",), 2, False),
        ("s --> t(a).\nt(a) --> t(b).\nt(b) --> [x].", "cycle", ("t//1",), 2, False),
        ("s --> t.\n0.5 :: t --> [a].\n0.4 :: t --> [b].", "weight-sum", ("t",), 2, False),
        ("s --> t.\n0.6 :: t --> t, t.\n0.4 :: t --> [a].", "lost-probability", ("t",), 2, True),
        ("s --> t.\n1 :: t --> t, t.\n1 :: t --> [a].", "total-weight", ("t",), 2, False),
        ("t(sg) --> [a].\nt(pl) --> t(dual).", "undefined", ("t(dual)",), 2, True),
        ("s --> [a].\ns --> [W], { nuon(W) }. noun(owl).", "goal", (), 2, True),
        ("s --> [a].\n:- tokenizer(klingon).", "directive", (), 2, True),
    ],
)
def test_each_kind(text, kind, symbols, line, is_problem):
    [finding] = found(text, kind)
    assert (finding.symbols, finding.place.line, finding.is_problem) == (symbols, line, is_problem)


def test_the_probability_that_is_lost():
    assert "0.3333333 is lost" in found("0.6 :: s --> s, s. 0.4 :: s --> [a].", "lost-probability")[0].message
    assert not found("0.5 :: s --> s, s. 0.5 :: s --> [a].", "lost-probability")
    assert not found("0.5 :: s --> missing. 0.5 :: s --> [a].", "lost-probability")


def test_a_cycle_that_no_sentence_uses_is_none():
    assert not found("s --> [a]. t --> t | [b].", "cycle")


def test_a_long_cycle_is_found_without_recursion():
    text = "".join(f"a{n} --> a{(n + 1) % 5000}, [x].\n" for n in range(5000))
    [cycle] = analysis.left_recursion(Grammar.from_text(text)._data)
    assert [production.lhs for production in cycle.productions] == [f"a{n}" for n in range(5000)]


def test_every_duplicate_is_located_in_json(deduce_command, tmp_path):
    (tmp_path / "g.dcg").write_text("s --> [a].\ns --> [b].\ns --> [a].\ns --> [b].\n")
    run = deduce_command("check", "g.dcg", "--json")
    *duplicates, summary = map(json.loads, run.stdout.splitlines())
    assert [(d["kind"], d["line"]) for d in duplicates] == [("duplicate", 3), ("duplicate", 4)]
    assert (run.returncode, run.stderr, summary["notes"]) == (0, "", 2)


def test_duplicates_are_findings_in_python_too():
    with pytest.warns(UserWarning, match="repeats"):
        grammar = Grammar.from_text("s --> [a].\ns --> [a].")
    assert [(finding.kind, finding.place.line) for finding in grammar.check()] == [("duplicate", 2)]
    assert grammar.convert("cnf").check() == []


def test_long_lists_are_shortened(deduce_command, tmp_path):
    (tmp_path / "g.dcg").write_text("".join(f"s --> t{n}.\n" for n in range(30)))
    run = deduce_command("check", "g.dcg")
    assert run.returncode == 1 and "and 20 more of the kind `undefined`" in run.stdout


def test_a_suite_fails_on_a_wrong_count(deduce_command, tmp_path):
    (tmp_path / "g.dcg").write_text("s --> s, s | [a] | [':'].")
    passing = "# comment\n\n2 : a a a\n0: b\nTrue: a\nfalse : b\na : a\n"
    (tmp_path / "suite.txt").write_text(passing)
    run = deduce_command("check", "g.dcg", "--input", "suite.txt")
    assert run.returncode == 0 and "5 of 5 tests passed" in run.stdout
    (tmp_path / "suite.txt").write_text(passing + "4 : a a a a\n")
    run = deduce_command("check", "g.dcg", "--input", "suite.txt")
    assert run.returncode == 1 and "suite.txt:8:1: failed: expected 4 trees, found 5 trees" in run.stdout


@pytest.mark.parametrize(
    "arguments", [["missing.dcg"], ["fish", "--plan"], ["cky", "--start", "s"], ["fish", "--rules", "earley"]]
)
def test_bad_usage(deduce_command, arguments):
    run = deduce_command("check", *arguments)
    assert (run.returncode, run.stdout) == (2, "") and run.stderr.startswith("error:")
