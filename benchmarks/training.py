"""The cost of an EM iteration, as a multiple of the cost of inside on the same sentences.

python benchmarks/training.py GRAMMAR SENTENCES

SENTENCES has a sentence a line, or is a .tsv file with a heading and the sentences in its first column.
"""

from __future__ import annotations

import argparse
import statistics
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from deduce.api.grammar import Grammar
from deduce.api.parser import Parser
from deduce.api.train import train


def inside_seconds(grammar: Grammar, sentences: list[str], rules: str, passes: int) -> list[float]:
    parser = Parser(grammar, rules, semiring="inside", backend="native")
    marks = []
    for _ in range(passes + 1):
        for sentence in sentences:
            parser.parse(sentence).log_value()
        marks.append(time.process_time())
    return [after - before for before, after in pairwise(marks)]


def iteration_seconds(grammar: Grammar, sentences: list[str], rules: str, passes: int) -> list[float]:
    """Each takes in the new weights, both passes, the update and the checkpoint."""
    marks: list[float] = []
    with tempfile.TemporaryDirectory() as folder:
        training = train(
            grammar,
            sentences,
            rules=rules,
            iterations=passes + 1,
            tolerance=0,
            backend="native",
            jobs=1,
            checkpoint=Path(folder, "checkpoint"),
            on_iteration=lambda _: marks.append(time.process_time()),
        )
    print("log-likelihoods:", *(f"{value:.1f}" for value in training.log_likelihoods))
    return [after - before for before, after in pairwise(marks)]


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("grammar")
    options.add_argument("sentences", type=Path)
    options.add_argument("--rules", default="cky")
    options.add_argument("--passes", type=int, default=3, help="timed passes, after one that warms up")
    given = options.parse_args()
    lines = given.sentences.read_text(encoding="utf-8").splitlines()[given.sentences.suffix == ".tsv" :]
    task = Grammar.load(given.grammar), [line.split("\t")[0] for line in lines], given.rules, given.passes
    inside, iterations = statistics.median(inside_seconds(*task)), iteration_seconds(*task)
    print(f"inside: {inside:.2f} s of CPU")
    for number, seconds in enumerate(iterations, 2):
        print(f"iteration {number}: {seconds:.2f} s, {seconds / inside:.1f} times inside")


if __name__ == "__main__":
    main()
