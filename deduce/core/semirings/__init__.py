"""Semirings: what "or" and "and" mean for the values of proofs.

`algebra` says what the engine may ask of one. `catalogue` has those that users can name. They build on the
two in `scores`, in which all trees are ranked and all posteriors are summed.
"""

from deduce.core.semirings.algebra import Algebra, Encoding, Semiring, Value
from deduce.core.semirings.catalogue import (
    BOOLEAN,
    COUNTING,
    ENTROPY,
    EXACT,
    LOG,
    MAX_PLUS,
    SEMIRINGS,
    TROPICAL,
    Exact,
    built_in,
)
from deduce.core.semirings.numbers import INF, ROUNDING, TIE, WIDE, log_of, tidy
from deduce.core.semirings.readings import COSTS, FACTORS, LOGS, Reading
from deduce.core.semirings.scores import EVEN_SUM, INSIDE, MARKS, UNRANKED, VITERBI, LogRangeError

__all__ = [
    "BOOLEAN", "COSTS", "COUNTING", "ENTROPY", "EVEN_SUM", "EXACT", "FACTORS", "INF", "INSIDE", "LOG", "LOGS",
    "MARKS", "MAX_PLUS", "ROUNDING", "SEMIRINGS", "TIE", "TROPICAL", "UNRANKED", "VITERBI", "WIDE", "Algebra",
    "Encoding", "Exact", "LogRangeError", "Reading", "Semiring", "Value", "built_in", "log_of", "tidy",
]  # fmt: skip
