"""Parsing as deduction: a parser is a few inference rules, run under any semiring."""

# This file imports nothing, not even `typing`: until it has run, Ctrl-C in a command gives a traceback.
TYPE_CHECKING = False

if TYPE_CHECKING:
    from typing import Any

    from deduce.api.arrays import ArrayProgram as ArrayProgram
    from deduce.api.arrays import ArrayResult as ArrayResult
    from deduce.api.arrays import compile as compile
    from deduce.api.check_rules import RuleReport as RuleReport
    from deduce.api.check_rules import check_rules as check_rules
    from deduce.api.compare import Comparison as Comparison
    from deduce.api.compare import compare as compare
    from deduce.api.explain import Explanation as Explanation
    from deduce.api.explain import explain as explain
    from deduce.api.grammar import Conversion as Conversion
    from deduce.api.grammar import Grammar as Grammar
    from deduce.api.lattice import Lattice as Lattice
    from deduce.api.parser import Parser as Parser
    from deduce.api.production import Production as Production
    from deduce.api.result import Result as Result
    from deduce.api.rules import Rules as Rules
    from deduce.api.run import Answer as Answer
    from deduce.api.run import Answers as Answers
    from deduce.api.run import run as run
    from deduce.api.suite import Suite as Suite
    from deduce.api.train import Training as Training
    from deduce.api.train import train as train
    from deduce.api.treebank import evaluate as evaluate
    from deduce.api.treebank import induce as induce
    from deduce.api.treebank import read_treebank as read_treebank
    from deduce.api.treebank import split_sentences as split_sentences
    from deduce.core.errors import DeduceError as DeduceError
    from deduce.core.errors import DeduceWarning as DeduceWarning
    from deduce.core.errors import InputError as InputError
    from deduce.core.errors import LimitError as LimitError
    from deduce.core.errors import LoopError as LoopError
    from deduce.core.semirings import Semiring as Semiring
    from deduce.core.tree import Tree as Tree
    from deduce.diagnostics.semiring_laws import check_semiring as check_semiring
    from deduce.grammar.findings import Finding as Finding
    from deduce.learning.training.trainer import Iteration as Iteration
    from deduce.learning.treebank.evaluation import Evaluation as Evaluation
    from deduce.queries.prefixes import Prediction as Prediction
    from deduce.queries.spans.marginals import Marginal as Marginal
    from deduce.queries.spans.marginals import Marginals as Marginals
    from deduce.queries.trees.listing import Parse as Parse

__version__ = "0.1.0"

# Names are imported when first used, so that a command loads only what it needs.
_HOMES = {
    "api.arrays": ["ArrayProgram", "ArrayResult", "compile"],
    "api.check_rules": ["RuleReport", "check_rules"],
    "api.compare": ["Comparison", "compare"],
    "api.explain": ["Explanation", "explain"],
    "api.grammar": ["Conversion", "Grammar"],
    "api.production": ["Production"],
    "api.lattice": ["Lattice"],
    "api.parser": ["Parser"],
    "queries.prefixes": ["Prediction"],
    "api.result": ["Result"],
    "api.rules": ["Rules"],
    "api.run": ["Answer", "Answers", "run"],
    "diagnostics.semiring_laws": ["check_semiring"],
    "api.suite": ["Suite"],
    "learning.training.trainer": ["Iteration"],
    "api.train": ["Training", "train"],
    "api.treebank": ["evaluate", "induce", "read_treebank", "split_sentences"],
    "core.errors": ["DeduceError", "DeduceWarning", "InputError", "LimitError", "LoopError"],
    "queries.trees.listing": ["Parse"],
    "queries.spans.marginals": ["Marginal", "Marginals"],
    "grammar.findings": ["Finding"],
    "core.semirings": ["Semiring"],
    "learning.treebank.evaluation": ["Evaluation"],
    "core.tree": ["Tree"],
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> "Any":
    from importlib import import_module

    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"deduce.{home}"), name)
    raise AttributeError(f"module 'deduce' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
