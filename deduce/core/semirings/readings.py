"""What a weight is taken for. Every reading turns it into a score: a natural log, where more is better."""

from __future__ import annotations

from typing import Any, NamedTuple

from deduce.core.semirings.numbers import INF, log_of


class Reading(NamedTuple):
    """A weight's score is `scale` times the weight if weights add, and times its log if they multiply.

    So logs to the base 2 are `Reading(adds=True, scale=math.log(2))`.
    """

    adds: bool
    scale: float = 1.0

    @property
    def zero(self) -> float:
        """The weight whose score is minus infinity."""
        if self.adds:
            return -INF * self.scale
        return 0.0 if self.scale > 0 else INF

    def score(self, weight: float) -> float:
        return self.scale * (weight if self.adds else log_of(weight))

    def scores(self, weights: Any) -> Any:
        """The same for a NumPy array."""
        import numpy as np

        with np.errstate(divide="ignore", invalid="ignore"):
            return self.scale * (weights if self.adds else np.log(weights))

    def weights(self, scores: Any) -> Any:
        """The reverse of `scores`."""
        if self.adds and abs(self.scale) == 1:
            return scores * self.scale + 0.0
        import numpy as np

        with np.errstate(over="ignore"):
            return scores / self.scale + 0.0 if self.adds else np.exp(scores / self.scale)


FACTORS, LOGS, COSTS = Reading(adds=False), Reading(adds=True), Reading(adds=True, scale=-1.0)
