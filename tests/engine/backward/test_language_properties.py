"""Random programs with negation, computed weights, append and between mean the same under every strategy."""

import random
import shutil
import subprocess

import pytest

from deduce import LoopError, Rules, run
from deduce.engine.backward import strategies
from deduce.engine.backward.open_tabling import OpenTabling
from deduce.engine.backward.resolution import ResolutionEngine
from tests.engine.storages import storage_of

SEEDS = range(50)
# A predicate may use those of its own stratum, and may negate those of earlier ones.
STRATA = [["e", "f"], ["p", "q"], ["r"], ["s"]]
ARITIES = {"e": 2, "f": 1, "p": 2, "q": 1, "r": 2, "s": 2}


def random_program(seed, weighted=True):
    """Premises come before the tests on them, so that Prolog can run the text too."""
    rng = random.Random(seed)

    def goal(names, terms):
        name = rng.choice(names)
        return f"{name}({', '.join(rng.choice(terms) for _ in range(ARITIES[name]))})"

    lines = [f"{goal([name], '0123')}." for name in "eeeeeeffpqrs"]
    lines += [f"g([{', '.join(rng.choices('0123', k=3))}])." for _ in "ab"]
    for stratum in [1, 1, 2, 2, 3, 3]:
        earlier = [name for names in STRATA[:stratum] for name in names]
        usable = earlier * 2 + STRATA[stratum]
        body = [goal(usable, "XXYYZ1") for _ in range(rng.randint(1, 2))]
        known = [v for v in "XYZ" if v in "".join(body)] or ["1"]
        a, b = rng.choice(known), rng.choice(known)
        tests = [
            f"\\+ {goal(earlier, [a, b])}",
            f"\\+ {goal(earlier, [a, '_'])}",
            f"\\+ ({goal(earlier, [a, 'U'])}, f(U))",
            f"\\+ (f(U), U > {a})",
            f"\\+ ({goal(earlier, [a])} ; {a} = {b})",
            f"\\+ \\+ {goal(earlier, [b, '_'])}",
            f"g(L), \\+ member({a}, L)",
            f"\\+ (between(1, {a}, D), D * 2 =:= {b})",
            f"between({a}, {b}, V)",
            f"g(L), append(_, [V | _], L), V =\\= {a}",
            f"g(L), append([{a}], L, [_, V | _])",
        ]
        body += rng.sample(tests[:6], rng.randint(0, 1)) + rng.sample(tests[6:], rng.randint(0, 1))
        head = goal(STRATA[stratum], known + ["V"] * 2 * ("V" in "".join(body)))
        weight = rng.choice(["", "0.25 :: ", f"({a} + 1) / 16 :: " * a.isalpha()])
        lines.append(f"{weight * weighted}{head} :- {', '.join(body)}.")
    return "\n".join(lines)


def answers(text, chaining, semiring):
    found = run(Rules.from_text(text), "s(A, B)", chaining=chaining, semiring=semiring, backend="python")
    return {answer.answer: answer.value for answer in found}


@pytest.mark.parametrize("seed", SEEDS)
def test_tabled_and_forward_strategies_agree(seed, monkeypatch):
    text = random_program(seed)
    expected = pytest.approx(answers(text, "forward", "inside"))
    assert answers(text, "backward", "inside") == expected
    assert answers(text, "magic", "inside") == expected
    monkeypatch.setattr(
        strategies, "TabledEngine", lambda program, *_: ResolutionEngine(program, OpenTabling)
    )
    assert answers(text, "backward", "inside") == expected


def test_depth_first_agrees_where_it_ends():
    ended = 0
    for text in map(random_program, SEEDS):
        try:
            found = answers(text, "depth-first", "inside")
        except LoopError:
            continue
        assert found == pytest.approx(answers(text, "forward", "inside")), text
        ended += 1
    assert ended >= 10


@pytest.mark.skipif(not shutil.which("swipl"), reason="SWI-Prolog is not installed")
def test_swi_prolog_finds_the_same_answers(tmp_path):
    texts = [random_program(seed, weighted=False) for seed in SEEDS]
    for seed, text in enumerate(texts):
        header = f":- module(m{seed}, []). :- style_check(-singleton). :- style_check(-discontiguous)."
        (tmp_path / f"m{seed}.pl").write_text(f"{header}\n:- table p/2, q/1, r/2, s/2.\n{text}\n")
    ask = (
        f"forall(between(0, {len(texts) - 1}, N), (atom_concat(m, N, M), use_module(M), "
        "forall(M:s(A, B), format('s(~w, ~w);', [A, B])), nl))"
    )
    done = subprocess.run(
        ["swipl", "-q", "-g", ask, "-t", "halt"], cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    for text, line in zip(texts, done.stdout.splitlines(), strict=True):
        assert set(answers(text, "forward", "boolean")) == set(line.split(";")[:-1]), text


@pytest.mark.parametrize("seed", range(3))
def test_native_code_agrees(seed):
    text = random_program(seed, weighted=False)
    found = run(Rules.from_text(text), "s(A, B)", chaining="forward", semiring="counting", backend="native")
    assert storage_of(found._table.chart) != "python"
    assert {answer.answer: answer.value for answer in found} == answers(text, "forward", "counting")
