"""Every input gives a result or a located error, and every result can be written and read again."""

import random

import pytest

from deduce.core.errors import DeduceError
from deduce.core.printing import format_program
from deduce.notation.decoding import decode
from deduce.notation.grammar_files import format_grammar, read_grammar
from deduce.notation.prolog.rule_files import read_program
from tests.notation.reading import essence, read

RUNS = 600
SEEDS = {
    "rules": ":- grammar(cnf).\n0.5 :: c(A, I) :- (A --> [W | _]), { w('a''b', J) }, (I is -J * 2;b). % c\n",
    "dcg": ":- start(s).\n1/3 :: s --> a, [b].\ns(X) --> a(X)?, (b ; [X, 4])*, { f(X) }.\nf(a).\n",
    "pl": ":- op(300, fy, no), op(600, xfy, or).\ns(no a or b) --> t(a)*, t(_)?, { 1 < 2 ; p }.\ngo :- !.\n",
    "pcfg": "%start S\n#% renamed('A', b).\nS -> A 'b' [0.5]\nA -> \"c\" [1e-3] | ε \\\n | A' # d\n",
    "fcfg": "%start S\nS[+A, B=?x]/?y -> T[C=(1)[D=2], E->(1)] 'a' | U/T\nT[C=V[D='b']] ->\n",
}
PIECES = [
    *"()[]{}|,.;:'\"\\/*+-?!%#_=<>\n 0Aaε→‘”²٣",
    "-->",
    "->",
    "::",
    ":-",
    "/*",
    "1e999",
    "[]",
    "?x",
    "(1)",
    "%# ",
]


def mutate(rng, text):
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        piece = rng.choice([rng.choice(PIECES), rng.choice(PIECES), "", text[other : other + 6]])
        text = text[:at] + piece + text[at + rng.choice([0, 0, 1, 3]) :]
    data = text.encode()
    return data if rng.random() < 0.9 else data[: rng.randrange(len(data))] + rng.randbytes(2)


@pytest.mark.filterwarnings("ignore::deduce.core.errors.DeduceWarning")
@pytest.mark.parametrize("notation", SEEDS)
def test_mutated_files(notation):
    rng, accepted = random.Random(0), 0
    for _ in range(RUNS):
        data = mutate(rng, SEEDS[notation])
        try:
            source = decode(data, f"f.{notation}")
            result = read_program(source) if notation == "rules" else read_grammar(source)
        except DeduceError as error:
            assert str(error).startswith(f"f.{notation}:{error.place.line}:"), data
            continue
        accepted += 1
        if notation == "rules":
            written = format_program(result)
            assert format_program(read_program(decode(written.encode(), "f"))) == written, data
        else:
            assert essence(read(format_grammar(result, "dcg")))[:3] == essence(result)[:3], data
    assert 0 < accepted < RUNS
