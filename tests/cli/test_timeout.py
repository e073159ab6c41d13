"""One time limit covers a sentence's parse and all that is shown of it. The clock moves only when told."""

import json

import pytest

from deduce import Parser, Result, Tree
from deduce.cli.main import execute
from deduce.cli.parse_formats import FORMATS
from deduce.core.limits import Budget
from deduce.parsing.compiled_parser import CompiledParser

SENTENCE = "fish people fish tanks"


@pytest.fixture
def takes(monkeypatch):
    """Makes a method take so many seconds."""
    now = [0.0]
    monkeypatch.setattr(Budget, "_now", staticmethod(lambda: now[0]))

    def slow_down(owner, name, seconds):
        method = getattr(owner, name)

        def slow(*args, **options):
            answer = method(*args, **options)
            now[0] += seconds
            return answer

        monkeypatch.setattr(owner, name, slow)

    return slow_down


@pytest.fixture
def parse(capsys):
    def run(*options, sentences=(SENTENCE,)):
        status = execute(["parse", "fish", *sentences, "--timeout", "10", "--jobs", "1", *options])
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize("backend", ["python", "native"])
@pytest.mark.parametrize("output_format", FORMATS)
@pytest.mark.parametrize("query", [(), ("--trees", "all"), ("--sample", "2"), ("--decode", "mbr")])
@pytest.mark.parametrize(("seconds", "status"), [(9, 0), (11, 3)])
def test_the_parse_counts_against_what_follows(takes, parse, backend, output_format, query, seconds, status):
    takes(CompiledParser, "derive", seconds)
    found, _, errors = parse("--format", output_format, "--backend", backend, *query)
    assert found == status
    assert ("limit of 10 s" in errors) == (status == 3)


@pytest.mark.parametrize("option", ["--marginals", "--surprisal", "--semiring=viterbi,inside"])
def test_questions_share_the_time(takes, parse, option):
    takes(CompiledParser, "derive", 6)
    takes(Result, "value", 6)
    status, output, _ = parse("--json", "--trees", "0", option)
    record = json.loads(output)
    assert (status, record["accepted"], record["error"]) == (3, True, "stopped at the limit of 10 s")


@pytest.mark.parametrize("output_format", ["svg", "latex", "dot"])
def test_drawing_counts(takes, parse, output_format):
    takes(Tree, f"to_{output_format}", 11)
    status, output, _ = parse("--format", output_format, "--sample", "3")
    assert status == 3
    assert output.count({"svg": "<svg", "latex": "\\begin", "dot": "digraph"}[output_format]) == 1


def test_each_sentence_has_its_own_time_and_its_own_line(takes, parse):
    takes(CompiledParser, "derive", 6)
    assert parse("--format", "bracket", sentences=[SENTENCE] * 3)[0] == 0
    takes(CompiledParser, "derive", 6)
    status, output, _ = parse("--format", "bracket", sentences=[SENTENCE] * 3)
    assert (status, output.splitlines()) == (3, [str(Parser("fish").flat_tree(SENTENCE))] * 3)


def test_the_search_for_a_reason_gets_only_the_time_that_is_left(takes, parse):
    assert "begins with" in parse(sentences=["with"])[1]
    takes(Result, "value", 11)
    status, output, _ = parse(sentences=["with"])
    assert (status, "no derivation of this sentence was found" in output) == (1, True)


def test_a_program_gets_the_time_afresh_for_each_question(takes):
    takes(Result, "value", 11)
    result = Parser("fish", timeout=10).parse(SENTENCE)
    assert result.value("counting") == len(result.trees())
