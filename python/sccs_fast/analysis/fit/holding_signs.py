"""Whether a stage's stays include holding. Without a clear sign of it, `fit` takes a stay for the treatment."""

import math

import numpy as np

from sccs_fast.analysis.fit.times import Floats

_FEWEST = 30
"""Holding is looked for only where so many heats went from the stage to a running caster."""
_STEADY, _VERY_STEADY = 0.6, 0.2
"""Where heats are held, the margin varies by less than this share of what the stay does."""
_TAILS = (0.02, 0.05, 0.15)
_SIGNIFICANT = 3.5
"""In standard errors. A long log makes any trifle significant, so an effect must also be of some size."""
_RANKS_APART = 0.1
_MADE_UP = 0.3
"""The least share of a delay before the stage that a shorter stay must make up for."""
_WIDE_SPREAD, _USUAL_SPREAD = 0.25, 0.15
_LONGER_THAN_CASTING = 1.15


def is_held(stays: Floats, margins: Floats, approaches: Floats, casting: float) -> bool:
    """The arrays are of the last steps, and should be free of the differences between grades.

    An approach is the time from the start of the step before to the start of this one. The margin must be steady, but a
    plan that is timed backward from the casters has a steady margin too, so a second sign is needed.
    """
    if len(stays) < _FEWEST:
        return False
    low, high = np.percentile(stays, [25, 75])
    usual = (high - low) / 1.349
    if variation(margins) >= _STEADY * usual:
        return False
    # A stay that is longer than a casting, and varies more than treatments do, is not all treatment.
    widest = _USUAL_SPREAD if variation(margins) < _VERY_STEADY * usual else _WIDE_SPREAD
    is_unlikely = stays.std() > widest * stays.mean() and stays.mean() > _LONGER_THAN_CASTING * casting
    return bool(is_unlikely) or _odd_margins_have_other_stays(stays, margins) or _makes_up_for_delays(stays, approaches)


def variation(values: Floats) -> float:
    """A standard deviation that two thirds of stray values cannot move. It goes by the densest third."""
    ordered, count = np.sort(values), max(1, len(values) // 3)
    return float((ordered[count:] - ordered[:-count]).min()) / 0.861


def _ranks(values: Floats) -> Floats:
    """From -0.5 to 0.5. Equal values share a rank."""
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")) / (2.0 * len(values)) - 0.5


def _odd_margins_have_other_stays(stays: Floats, margins: Floats) -> bool:
    """The heats that left latest, or earliest, were not held. This is a rank-sum test of their stays."""
    ranks = _ranks(stays)
    for side in (margins, -margins):
        for share in _TAILS:
            tail = ranks[side < np.quantile(side, max(share, 3 / len(ranks)))]
            effect = abs(float(tail.mean())) if len(tail) else 0
            if effect > _RANKS_APART and effect * math.sqrt(12 * len(tail) / (1 - share)) > _SIGNIFICANT:
                return True
    return False


def _makes_up_for_delays(stays: Floats, approaches: Floats) -> bool:
    """A slow furnace cannot shorten a treatment, but it does shorten the holding."""
    known = ~np.isnan(approaches)
    stays, approaches = stays[known], approaches[known]
    if len(stays) < _FEWEST or variation(approaches) < 0.1:
        return False
    correlation = 12 * float(np.mean(_ranks(stays) * _ranks(approaches)))
    slope = correlation * variation(stays) / variation(approaches)
    return -correlation * math.sqrt(len(stays)) > _SIGNIFICANT and -slope > _MADE_UP
