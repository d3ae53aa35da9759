"""The size of a spread, and how long a step that is still running will last by it."""

import math
from collections.abc import Sequence
from functools import lru_cache
from statistics import NormalDist, fmean

Spread = float | Sequence[float]

_NORMAL = NormalDist()
_SHARES = 128
_FURTHEST = 7.0
"""Standard deviations beyond which the normal's tail is too thin to compute with."""


def size_of(spread: Spread) -> float:
    """A spread as a standard deviation: the root of the mean square distance of the ratios from 1."""
    return math.sqrt(fmean((ratio - 1) ** 2 for ratio in spread)) if isinstance(spread, Sequence) else spread


def ratios_beyond(spread: Spread, elapsed: float) -> list[float]:
    """Equally likely ratios of real over standard time, in rising order, given that the ratio is above `elapsed`.

    The list is empty if the spread holds that to be impossible. A step that has outlasted every recorded ratio is
    taken to follow a lognormal of the same size.
    """
    if isinstance(spread, Sequence):
        if longer := sorted(ratio for ratio in spread if ratio > elapsed):
            return longer
        spread = size_of(spread)
    if not spread:
        return [1.0] if elapsed < 1 else []
    return list(_lognormal_beyond(spread, elapsed))


@lru_cache(maxsize=64)
def _lognormal_beyond(spread: float, elapsed: float) -> list[float]:
    """A replan asks for each running step twice."""
    sigma = math.sqrt(math.log1p(spread**2))
    passed = math.log(max(elapsed, 1e-9)) / sigma + sigma / 2
    if passed > _FURTHEST:
        return []
    tail = math.erfc(passed / math.sqrt(2)) / 2
    normals = map(_NORMAL.inv_cdf, [tail * (share - 0.5) / _SHARES for share in range(_SHARES, 0, -1)])
    return [math.exp(sigma * (-normal - sigma / 2)) for normal in normals]
