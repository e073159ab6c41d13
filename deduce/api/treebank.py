"""From treebanks to grammars, and from parses to scores."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, Literal, TypeAlias

from deduce.api.grammar import Grammar
from deduce.core.arguments import (
    check_callable,
    check_flag,
    check_integer,
    check_iterable,
    check_path,
    check_text,
    wrong_argument,
)
from deduce.core.errors import DeduceWarning, InputError
from deduce.core.tree import Tree
from deduce.grammar.words.sentences import sentences_in
from deduce.learning.treebank.alignment import ParsedSentence, line_up, readings
from deduce.learning.treebank.annotation import BEST, Settings
from deduce.learning.treebank.corpus import read_entries
from deduce.learning.treebank.evaluation import Evaluation
from deduce.learning.treebank.induction import induce_productions
from deduce.learning.treebank.scoring import Scorer
from deduce.notation.decoding import read_source
from deduce.notation.evalb_params import STANDARD, read_parameters

PathLike: TypeAlias = str | os.PathLike[str]


def read_treebank(*paths: PathLike) -> Iterator[Tree]:
    """The bracketed trees in files and folders, one at a time and as they are written."""
    names = [check_path("each treebank", path) for path in paths]
    return (entry.tree for name in names for entry in read_entries(name) if entry)


def split_sentences(text: str | Iterable[str]) -> Iterator[str]:
    """The sentences of an English text, or of its lines. A blank line ends a paragraph, and so a sentence.

    >>> list(split_sentences("Dr. Lee left. Did she\\nsay why?"))
    ['Dr. Lee left.', 'Did she say why?']
    """
    lines = (
        text.splitlines() if isinstance(text, str) else check_iterable("text", text, "a string or its lines")
    )
    return sentences_in(check_text("each line", line) for line in lines)


def induce(
    treebank: PathLike | Iterable[Tree | PathLike],
    *,
    plain: bool = False,
    vertical: int | None = None,
    horizontal: int | Literal["all"] | None = None,
    split_tags: bool | None = None,
    function_tags: bool | None = None,
    latent: int | None = None,
    smoothing: bool | None = None,
    unknown_words: bool | None = None,
    seed: int = 0,
    ensemble: int = 1,
    jobs: int | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Grammar:
    """Estimate a probabilistic grammar from trees, which may be NLTK's, or from files and folders of them.

    The options are those of `deduce induce`. Any that is left out has the value that parses best or, with
    `plain`, that of the textbook estimate. `ensemble` grammars are fitted on `jobs` processes, by default one
    for each core, and returned as one. `progress` is told now and then what is being done.
    """
    switches = {
        "split_tags": split_tags,
        "function_tags": function_tags,
        "smoothing": smoothing,
        "unknown_words": unknown_words,
    }
    numbers = {"vertical": vertical, "latent": latent, "seed": seed, "ensemble": ensemble}
    changes: dict[str, Any] = {n: bool(check_flag(n, on)) for n, on in switches.items() if on is not None}
    changes |= {n: check_integer(n, value, minimum=None) for n, value in numbers.items() if value is not None}
    if isinstance(horizontal, str) and horizontal == "all":
        changes["horizontal"] = None
    elif horizontal is not None:
        changes["horizontal"] = check_integer("horizontal", horizontal, minimum=None)
    settings = replace(Settings() if check_flag("plain", plain) else BEST, **changes)
    jobs = check_integer("--jobs", jobs, minimum=1, optional=True)
    return Grammar(induce_productions(_trees(treebank), settings, check_callable("progress", progress), jobs))


def _trees(treebank: Any) -> Iterator[Tree]:
    alone = isinstance(treebank, str | os.PathLike) or _is_tree(treebank)
    for part in [treebank] if alone else check_iterable("treebank", treebank, "a path, or trees or paths"):
        if isinstance(part, str | os.PathLike):
            yield from read_treebank(part)
        else:
            yield _tree("each item of the treebank", part, "a tree or a path")


def _is_tree(value: object) -> bool:
    """NLTK's trees are known by their methods, so that NLTK need not be imported."""
    return isinstance(value, Tree) or (isinstance(value, list) and hasattr(value, "label"))


def _tree(name: str, value: object, wanted: str) -> Tree:
    if not _is_tree(value):
        raise wrong_argument(name, value, wanted)
    return value if isinstance(value, Tree) else Tree.from_nltk(value)


def evaluate(
    gold: PathLike | Iterable[Tree], test: PathLike | Iterable[Tree | None], *, params: PathLike | None = None
) -> Evaluation:
    """Score parses against gold trees as evalb does. `None` stands for no parse.

    `params` is one of evalb's parameter files. Sentences that cannot be scored give a warning.
    """
    if all(isinstance(side, str) and side == "-" for side in (gold, test)):
        raise InputError("only one of the two files can be standard input")
    parameters = STANDARD if params is None else read_parameters(read_source(check_path("params", params)))
    scorer = Scorer(parameters)
    pairs = line_up(_readings("gold", gold), _readings("test", test))
    evaluation = Evaluation(tuple(scorer.score(*pair) for pair in pairs), parameters)
    if evaluation.problems:
        warnings.warn(_left_out(evaluation), stacklevel=2)
    return evaluation


def _readings(name: str, side: Any) -> list[list[ParsedSentence]]:
    if isinstance(side, str | os.PathLike):
        return readings(list(read_entries(check_path(name, side))))
    trees = [side] if _is_tree(side) else check_iterable(name, side, "a path or a list of trees")
    each = f"each item of {name}"
    return [
        [ParsedSentence(() if tree is None else (_tree(each, tree, "a tree or None"),)) for tree in trees]
    ]


def _left_out(evaluation: Evaluation) -> DeduceWarning:
    """One warning for all the sentences that were not scored, grouped by the reason."""
    numbers: dict[str | None, list[str]] = {}
    for number, sentence in evaluation.problems.items():
        numbers.setdefault(sentence.problem, []).append(str(number))
    lines = [f"the scores leave out {len(evaluation.problems)} of {len(evaluation.sentences)} sentences"]
    lines += [f"  sentence {', '.join(group)}: {problem}" for problem, group in numbers.items()]
    return DeduceWarning("\n".join(lines))
