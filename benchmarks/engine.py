"""What the generated engine costs where no peer does the same job.

    python benchmarks/engine.py --grammar gum.pcfg --sentences gum.tsv [--write]

It measures weights on spans beside the plain parse, the memory of a long alignment, and each shipped rule
file's time to compile.
"""

import argparse
import os
import resource
import tempfile
import time

import numpy as np
from page import figure, publish, table
from scaling import alone
from workloads import read_sentences

import deduce
from deduce.core.files import shipped

# A shipped grammar and a sentence for each rule file that does not read productions.
EXAMPLES = {
    "ccg": ("categorial", "Sally saw Alex"),
    "eisner": ("dependencies", "Sally saw Alex"),
    "lcfrs": ("cross_serial", "a b c d"),
    "lexicalised-cky": ("headed", "Sally saw Alex"),
    "tag": ("adjoining", "a b c d"),
}
SHAPES = {
    "chain": {"emit": 2, "move": 2},
    "segments": {"segment": 3, "move": 2},
    "spans": {"span": 3},
    "arcs": {"arc": 2},
    "alignment": {"pair": 2, "drop": 1, "add": 1},
    "ctc": {"score": 2},
}
LOGIC_PROGRAMS = ("edit-distance", "fibonacci", "hmm", "shortest-path")


def span_weights(grammar, sentences, label):
    """Seconds for the plain parses, and for those with a weight for the label on every span."""
    parser = deduce.Parser(grammar, "cky", semiring="inside", backend="native")
    spans = [{(label, i, k): 1.5 for k in range(len(words) + 1) for i in range(k)} for words in sentences]
    seconds = [float("inf")] * 2
    for _ in range(4):
        for n, weights in enumerate(([None] * len(sentences), spans)):
            began = time.perf_counter()
            for words, own in zip(sentences, weights):
                parser.parse(words, span_weights=own).log_value()
            seconds[n] = min(seconds[n], time.perf_counter() - began)
    return seconds


def long_alignment(n):
    random, align = np.random.default_rng(0), deduce.compile("alignment")
    scores = {"pair": random.normal(size=(n, n)), "drop": random.normal(size=n), "add": random.normal(size=n)}
    align(length=2, **scores)
    began = time.perf_counter()
    align(length=n, **scores).value()
    return time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10


def first_answer(name, cache):
    """Seconds for a tiny job's best proof, with an empty cache."""
    os.environ["DEDUCE_CACHE"] = cache
    began = time.perf_counter()
    if name in SHAPES:
        arrays = {own: np.zeros((8, *[3] * axes)) for own, axes in SHAPES[name].items()}
        if name == "ctc":
            arrays["label"] = np.ones((8, 1), int)
        deduce.compile(name, semiring="max-plus")(length=2, **arrays).best(next(iter(arrays)))
    elif name in LOGIC_PROGRAMS:
        list(deduce.run(name, backend="native"))
    else:
        grammar, words = EXAMPLES.get(name, (deduce.Grammar.from_text("s --> [a], s | [a]."), "a a"))
        deduce.Parser(grammar, name, semiring="viterbi", backend="native").parse(words).best()
    return time.perf_counter() - began


def compiling():
    seconds = {}
    for name in shipped("rules"):
        with tempfile.TemporaryDirectory() as cache:
            seconds[name] = alone(first_answer, name, cache)
    return seconds


def main():
    arguments = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    arguments.add_argument("--grammar", required=True)
    arguments.add_argument("--sentences", required=True)
    arguments.add_argument("--label", default="NP^NP", help="the label whose spans get weights")
    arguments.add_argument("--write", action="store_true", help="put the results into docs/performance.md")
    options = arguments.parse_args()
    plain, weighted = span_weights(options.grammar, read_sentences(options.sentences), options.label)
    seconds, megabytes = alone(long_alignment, 5000)
    compiled = compiling()
    slowest = max(compiled, key=compiled.get)
    rows = [
        [
            f"`cky` with a weight for `{options.label}` on every span",
            f"{weighted / plain:.1f} times the plain parse",
        ],
        [
            "`alignment` of 5,000 × 5,000, under `log`",
            f"{figure(seconds)} s and {megabytes} MB, with the scores",
        ],
        ["Compiling `cky`, to the first tree", f"{figure(compiled['cky'])} s"],
        [f"The same for the slowest shipped rule file, `{slowest}`", f"{figure(compiled[slowest])} s"],
    ]
    publish("engine", table(["job", "takes"], rows), options.write)


if __name__ == "__main__":
    main()
