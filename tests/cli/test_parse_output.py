import json
import math
import subprocess
import sys

import numpy as np
import pytest

from deduce.cli.main import execute
from deduce.cli.parse_formats import format_value
from deduce.display.marginals_json import marginals_json
from deduce.queries.spans.marginals import Marginals
from tests.conftest import PROJECT

FISH = "fish people fish tanks"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs the command here, with `grammar` in g.dcg. Gives its status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments, grammar=""):
        (tmp_path / "g.dcg").write_text(grammar)
        return execute(list(map(str, arguments))), *capsys.readouterr()

    return command


def records(output):
    return [json.loads(line) for line in output.splitlines()]


def test_text(run):
    status, output, errors = run("parse", "fish", "fish", "fsh", "-s", "boolean,viterbi")
    assert (status, errors) == (1, "")
    assert output.startswith("fish\nboolean: true\nviterbi: 0.02625\n\n s\n")
    assert output.endswith(
        "\n\nfsh\nboolean: false\nviterbi: 0\nno parse: unknown word 'fsh' (did you mean fish?)\n"
    )


@pytest.mark.parametrize(
    ("log10", "text"),
    [(-400, "1e-400"), (-399.5, "3.16228e-400"), (-400.00000001, "1e-400"), (500, "1e+500")],
)
def test_values_out_of_range_are_shown_from_their_logs(log10, text):
    assert format_value(0.0, log10 * math.log(10)) == text


def test_json(run):
    parsed, failed = records(run("parse", "fish", "fish", "with", "--json")[1])
    value = {"value": 0.02625, "log_value": pytest.approx(math.log(0.02625))}
    assert parsed == {
        "tokens": ["fish"],
        "accepted": True,
        **value,
        "trees": [{"tree": "(s (vp (v fish)))", **value}],
    }
    assert failed.pop("reason")
    assert failed == {"tokens": ["with"], "accepted": False, "value": 0, "log_value": None, "trees": []}


def test_inside_has_trees_only_when_asked(run):
    assert records(run("parse", "fish", FISH, "--json", "-s", "inside")[1])[0]["trees"] == []
    assert (
        len(records(run("parse", "fish", FISH, "--json", "-s", "inside", "--trees", "all")[1])[0]["trees"])
        == 4
    )


def test_brackets_keep_one_line_a_sentence(run):
    status, output, errors = run("parse", "fish", "( fish", "", FISH, "-f", "bracket", "--trees", 2)
    lines = output.splitlines()
    assert (status, lines[:2], len(lines)) == (1, ["(s (X -LRB-) (v fish))", "(s)"], 3)
    assert lines[2].count("\t") == 1
    assert errors.count("a flat tree") == 2


def test_a_flat_tree_keeps_the_tags(run):
    assert run("parse", "fish", "a/p b/p", "--tagged", "-f", "bracket")[1] == "(s (p a) (p b))\n"


def test_a_limit_loses_only_its_own_sentence(run):
    status, output, errors = run("parse", "fish", "fish", "fish " * 30, "fish", "--json", "--max-items", 200)
    assert (status, [record["accepted"] for record in records(output)]) == (3, [True, None, True])
    assert "sentence 2" in errors and "limit" in records(output)[1]["error"]


def test_an_infinite_value_needs_no_best_tree(run):
    grammar = "s --> a ; [y].\n2 :: a --> a.\na --> [x]."
    status, output, errors = run("parse", "g.dcg", "x", "y", "--json", grammar=grammar)
    assert (status, [(r["value"], len(r["trees"])) for r in records(output)]) == (0, [("inf", 0), (1, 1)])
    assert "no tree is best" in errors


def test_all_trees_are_refused_with_the_cycle(run):
    status, output, errors = run("parse", "g.dcg", "x", "--trees", "all", grammar="s --> s ; [x].")
    assert (status, output) == (2, "x\ncounting: inf\n")
    assert "because of the cycle" in errors


def test_all_trees_stream(tmp_path):
    (tmp_path / "g.dcg").write_text("s --> s, s ; [x].")
    command = [sys.executable, "-m", "deduce", "parse", tmp_path / "g.dcg", "x " * 30, "--trees", "all"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=PROJECT) as process:
        assert b"tree 3\n" in process.stdout
        process.stdout.close()
        assert process.wait(60) == 141


def test_a_workers_warning_is_shown_once(deduce_command, tmp_path):
    (tmp_path / "r.rules").write_text("goal :- length(N), X is 1 / (N - 2), X > 0.")
    done = deduce_command(
        "parse", "fish", "a b c", *["a b"] * 20, "-r", "r.rules", "-s", "boolean", "--jobs", 2
    )
    assert done.stderr.count("had no value") == 1


def test_the_start_symbols_arguments(run):
    grammar = "e(3) --> [three]."
    assert run("parse", "g.dcg", "three", "--start", "e(V)", grammar=grammar)[1].endswith("\nV = 3\n")
    tree = records(run("parse", "g.dcg", "three", "--start", "e(V)", "--json", grammar=grammar)[1])[0][
        "trees"
    ][0]
    assert (tree["arguments"], tree["bindings"]) == ([3], {"V": 3})


@pytest.mark.parametrize(
    ("name", "start"),
    [("svg", "<svg"), ("latex", "\\begin{forest}"), ("dot", "digraph tree"), ("forest", "digraph forest")],
)
def test_pictures(run, name, start):
    assert run("parse", "fish", FISH, "-f", name)[1].startswith(start)


def test_marginals_and_mbr(run):
    record = records(run("parse", "fish", "fish", "--marginals", "--decode", "mbr", "--json")[1])[0]
    assert record["marginals"][0] == {"label": "s", "start": 0, "end": 1, "probability": 1}
    assert record["trees"] == [{"tree": "(s (vp (v fish)))", "value": None}]


LEFT = "0.4 :: s --> s, [x].\n0.6 :: s --> [y]."


def test_surprisal_and_perplexity(run):
    _, output, errors = run("parse", "g.dcg", "y x", "x", "--surprisal", "--json", grammar=LEFT)
    good, bad = records(output)
    assert [*good["surprisal_bits"], good["end_surprisal_bits"]] == pytest.approx([0, 1.321928, 0.736966])
    assert bad["surprisal_bits"] == ["inf"]
    assert f"perplexity: {0.24 ** (-1 / 3):.6g}" in errors and "1 of 2 sentences" in errors


def test_next(run):
    status, output, _ = run("next", "g.dcg", "y x", "x", "--json", grammar=LEFT)
    good, bad = records(output)
    assert (good["prefix_log_value"], good["next"], good["end"]) == (
        pytest.approx(math.log(0.4)),
        {"x": 0.4},
        0.6,
    )
    assert (status, bad["prefix_log_value"], bad["next"], bad["end"]) == (1, None, {}, 0)
    assert run("next", "g.dcg", "y", grammar="s --> s, [x] ; [y].")[1] == "y\nnext: x (end)\n"


def test_a_lattice(run, tmp_path):
    (tmp_path / "l.txt").write_text("0 1 with\n0 1 fish 1\n1")
    record = records(run("parse", "fish", "--lattice", "l.txt", "--json")[1])[0]
    assert (record["lattice"], record["trees"][0]["tree"]) == ("l.txt", "(s (vp (v fish)))")
    assert record["value"] == pytest.approx(0.02625 / math.e)


@pytest.mark.parametrize(
    "options",
    [
        "--trees x",
        "--trees 2 --sample 2",
        "--seed 1",
        "--format jsn",
        "--json -f bracket",
        "--decode x",
        "-s inside,nope",
        "--lattice l",
    ],
)
def test_bad_usage(run, options):
    status, output, errors = run("parse", "fish", FISH, *options.split())
    assert (status, output) == (2, "") and errors.startswith("error: ")


def test_marginals_in_json_are_those_of_the_api():
    values = np.array([*(10.0 ** -np.linspace(0, 323, 9000)), 1e-4, 9.99999999999999e-6, 1e-5, 1e-290, 0, 1])
    rows = np.arange(len(values))
    marginals = Marginals(["np", 'é"\0\\'], rows % 2, rows // 100, rows // 100 + rows % 100, values)
    written = json.loads(f"[{marginals_json(marginals)}]")
    assert written == [
        {**m._asdict(), "probability": pytest.approx(m.probability, rel=2e-12, abs=0)} for m in marginals
    ]


def test_no_flat_tree_stands_in_for_a_parse_that_was_not_asked_for(deduce_command):
    done = deduce_command("parse", "fish", "fish people", "--trees", 0, "--format", "bracket")
    assert (done.returncode, done.stdout) == (2, "")


@pytest.mark.parametrize(
    ("options", "route"),
    [
        ([], "python, tables (the job is small)"),
        (["--backend", "native"], "native, arrays ("),
        (["--backend", "native", "--rules", "shift-reduce"], "native, tables (arrays cannot serve, as "),
        (["--backend", "native", "--semiring", "exact"], "CPython did the sums under exact)"),
        (["--chaining", "backward"], "python, tables (only forward chaining has native code)"),
    ],
)
def test_stats_name_each_sentences_route(deduce_command, options, route):
    done = deduce_command("parse", "binoculars", *["Sally saw Alex"] * 2, "--stats", "--json", *options)
    lines = done.stderr.splitlines()
    assert [line[:17] for line in lines] == ["note: sentence 1:", "note: sentence 2:"]
    assert all(route in line and line.endswith(" MB") for line in lines)
