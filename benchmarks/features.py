"""Time deduce beside NLTK's FeatureChartParser on a feature grammar, and check that the counts agree.

    python benchmarks/features.py --grammar alvey.fcfg --sentences alvey.txt

Each parser counts the trees of every sentence once, from a cold start. Loading is timed apart.
"""

from __future__ import annotations

import argparse
import inspect
import sys
import time
from collections.abc import Callable
from pathlib import Path

from nltk.grammar import FeatureGrammar
from nltk.parse import ChartParser, FeatureChartParser

from deduce import Parser

Counter = Callable[[list[str]], int]


def load_deduce(grammar: Path, rules: str) -> Counter:
    parser = Parser(grammar, rules, semiring="counting")
    return lambda words: parser.parse(words).value()


def load_nltk(grammar: Path) -> Counter:
    # Newer versions give up on a sentence after five seconds.
    unlimited = {"max_time": None} if "max_time" in inspect.signature(ChartParser).parameters else {}
    parser = FeatureChartParser(FeatureGrammar.fromstring(grammar.read_text(encoding="utf-8")), **unlimited)

    def count(words: list[str]) -> int:
        try:
            parser.grammar().check_coverage(words)
        except ValueError:
            return 0
        return sum(1 for _ in parser.parse(words))

    return count


def measure(name: str, load: Callable[[], Counter], sentences: list[list[str]]) -> tuple[list[int], float]:
    """The counts, and the processor time that they took."""
    began = time.process_time()
    count = load()
    loaded = time.process_time()
    counts = [count(words) for words in sentences]
    seconds = time.process_time() - loaded
    print(f"{name:8}{loaded - began:8.2f} s to load{seconds / len(sentences):10.4f} s a sentence", flush=True)
    return counts, seconds


def read_sentences(path: Path) -> list[list[str]]:
    """One a line; in a .tsv file, the first column below the header."""
    lines = path.read_text(encoding="utf-8").splitlines()
    texts = [line.split("\t")[0] for line in lines[1:]] if path.suffix == ".tsv" else lines
    return [text.split() for text in texts if text.strip()]


def main() -> int:
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("--grammar", type=Path, required=True, help="an .fcfg file")
    options.add_argument("--sentences", type=Path, required=True, help=read_sentences.__doc__)
    options.add_argument("--rules", default="cky", help="deduce's rule file")
    options.add_argument("--every", type=int, default=1, help="take every Nth sentence")
    args = options.parse_args()
    sentences = read_sentences(args.sentences)[:: args.every]
    if not sentences:
        options.error(f"{args.sentences} has no sentences")

    ours, our_seconds = measure("deduce", lambda: load_deduce(args.grammar, args.rules), sentences)
    theirs, their_seconds = measure("NLTK", lambda: load_nltk(args.grammar), sentences)
    print(f"deduce is {their_seconds / our_seconds:.1f} times as fast, on {len(sentences)} sentences")
    for words, our_count, their_count in zip(sentences, ours, theirs):
        if our_count != their_count:
            print(f"deduce counts {our_count} and NLTK {their_count}: {' '.join(words)}")
    return int(ours != theirs)


if __name__ == "__main__":
    sys.exit(main())
