"""The rows of a comparison, and whether they agree."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from deduce.engine.backward.work import Work

Status = Literal["ok", "loop", "limit", "unsupported"]
PYDATALOG = "pydatalog"


@dataclass(frozen=True)
class Trial:
    """One sentence, finished by one strategy. pyDatalog's value is a Boolean, and its work is not counted."""

    sentence: int
    length: int
    provable: bool
    value: Any
    # It tells apart values that are out of a float's range.
    log_value: float | None
    work: Work | None
    seconds: float


@dataclass(frozen=True)
class Row:
    """One strategy on one rule file. Counts and seconds are sums, and None unless every sentence finished."""

    rules: str
    strategy: str
    status: Status
    reason: str | None
    trials: tuple[Trial, ...]

    @property
    def value(self) -> Any:
        """The sentence's value; for several sentences, a list of them."""
        if self.status != "ok":
            return None
        return self.trials[0].value if len(self.trials) == 1 else [trial.value for trial in self.trials]

    @property
    def inferences(self) -> int | None:
        return self._total("inferences")

    @property
    def items(self) -> int | None:
        return self._total("items")

    @property
    def useful_items(self) -> int | None:
        return self._total("useful_items")

    @property
    def subgoals(self) -> int | None:
        return self._total("subgoals")

    @property
    def repeated_subgoals(self) -> int | None:
        return self._total("repeated_subgoals")

    @property
    def seconds(self) -> float | None:
        return sum(trial.seconds for trial in self.trials) if self.status == "ok" else None

    def _total(self, count: str) -> int | None:
        counts: list[Any] = [getattr(trial.work, count, None) for trial in self.trials]
        return sum(counts) if self.status == "ok" and None not in counts else None


def row_names(some: Sequence[Row], every: Sequence[Row]) -> str:
    """As in `cky forward, magic; earley (every strategy)`."""
    names = []
    for rules in dict.fromkeys(row.rules for row in some):
        strategies = [row.strategy for row in some if row.rules == rules]
        is_all = 1 < len(strategies) == sum(row.rules == rules for row in every)
        names.append(f"{rules} {'(every strategy)' if is_all else ', '.join(strategies)}")
    return "; ".join(names)


def disagreements(rows: Sequence[Row]) -> list[str]:
    """For each sentence, each answer that differs from that of the first row that finished it."""
    first: dict[int, tuple[Row, Trial]] = {}
    differing: dict[tuple[int, str], list[Row]] = {}
    for row in sorted(rows, key=lambda row: row.strategy == PYDATALOG):
        for trial in row.trials:
            if not _agree(trial, first.setdefault(trial.sentence, (row, trial))[1]):
                differing.setdefault((trial.sentence, str(trial.value)), []).append(row)
    found = []
    for (sentence, value), some in differing.items():
        other, expected = first[sentence]
        found.append(
            f"sentence {sentence + 1}: {row_names(some, rows)} gives {value}, "
            f"but {other.rules} {other.strategy} gives {expected.value}"
        )
    return found


def _agree(a: Trial, b: Trial) -> bool:
    if a.provable != b.provable or a.work is None:
        return a.provable == b.provable
    if a.log_value is not None and b.log_value is not None:
        return math.isclose(a.log_value, b.log_value, rel_tol=1e-11, abs_tol=1e-9)
    return _same(a.value, b.value)


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, float) and isinstance(b, float):
        return math.isclose(a, b, rel_tol=1e-9)
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(map(_same, a, b))
    return bool(a == b)
