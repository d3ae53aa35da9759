"""Estimates a treatment from stays that include holding.

Many plants keep an early heat at its last refining stage until the caster calls for it. Its logged stay is then the
longer of two times: its treatment, and the time until the call. The call comes a steady *margin* before the casting in
front would end at its usual pace. A heat that left at the call shows only that its treatment took no longer, and one
that left later, so that the caster had to slow down, shows how long it took.

Casting times vary by themselves, so no single heat can be told to be of one kind or the other. The treatment is
therefore fitted as a censored lognormal in a mixture, by expectation-maximisation.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sccs_fast.analysis.fit.holding_signs import variation
from sccs_fast.analysis.fit.times import Floats

_USUAL_SPREAD, _WEIGHT_OF_USUAL = 0.15, 3
"""The spread is drawn toward a usual one, as if so many more treatments had shown that."""
_BETWEEN_GRADES = 0.2
"""A grade's treatment is drawn toward the stage's. This is how much grades are expected to differ."""
_SHORT_STAY = 5
"""With no late heat nothing bounds the treatment from below, so one stay at this percentile counts as a treatment."""
_STEADIEST_CALL = 0.4
_IRREGULAR = 12
"""The least standard deviation, in minutes, of the calls that come at no usual time."""
_ROUNDS, _SETTLED = 400, 1e-4

_Z = np.linspace(-30, 8, 3801)
_LOG_CDF = np.log([math.erfc(-z / math.sqrt(2)) / 2 for z in _Z])


class Stays(NamedTuple):
    """The steps of one stage. Each array has an entry for each."""

    minutes: Floats
    margins: Floats
    """From the step's end to when the casting in front would have ended. NaN if the step is not its heat's last."""
    groups: NDArray[np.intp]
    """The number of its grade. Every number up to the largest occurs."""


class Treatment(NamedTuple):
    minutes: Floats
    """For each group, the mean."""
    spread: float
    held: float
    """The share of the last steps that ended only at the caster's call."""


def _cdf(z: Floats) -> Floats:
    return np.exp(np.interp(z, _Z, _LOG_CDF))


def _pdf(z: Floats) -> Floats:
    return np.exp(-0.5 * np.minimum(z * z, 900)) / math.sqrt(2 * math.pi)


def treatment(stays: Stays) -> Treatment:
    """A heat is held until a usual call, held until an irregular one, or not held. The three shares are fitted too."""
    is_last, logs, size = ~np.isnan(stays.margins), np.log(stays.minutes), int(stays.groups.max()) + 1
    margins, minutes, groups = stays.margins[is_last], stays.minutes[is_last], stays.groups[is_last]
    counts = np.bincount(stays.groups, minlength=size)
    short = np.array([np.percentile(logs[stays.groups == group], _SHORT_STAY) for group in range(size)])
    means, sigma = short, _USUAL_SPREAD
    call = float(np.median(margins))
    noise, shares = max(_STEADIEST_CALL, variation(margins)), np.array([0.8, 0.1, 0.1])
    for _ in range(_ROUNDS):
        z = (logs[is_last] - means[groups]) / sigma
        density, done = _pdf(z) / (sigma * minutes), _cdf(z)
        wide = max(_IRREGULAR, 2 * noise)
        usual, irregular = (margins - call) / noise, (margins - call) / wide
        # A stay ends either with the call, the treatment being done, or with the treatment, the call having come.
        ways = np.array(
            [
                shares[0] * done * _pdf(usual) / noise,
                shares[0] * density * _cdf(-usual),
                shares[1] * done * _pdf(irregular) / wide,
                shares[1] * density * _cdf(-irregular),
                shares[2] * density,
            ]
        )
        ways /= ways.sum(axis=0)
        held = ways[0] + ways[2]
        shares = np.array([ways[:2].sum(), ways[2:4].sum(), ways[4].sum()]) / len(z)

        # The moments of a normal that is known only to lie below z, and of a call that is known only to have come.
        below, above = _pdf(z) / done, _pdf(usual) / _cdf(-usual)
        first = (ways[0] @ usual + ways[1] @ above) / ways[:2].sum()
        second = (ways[0] @ usual**2 + ways[1] @ (1 + usual * above)) / ways[:2].sum()
        call, noise = call + noise * first, max(_STEADIEST_CALL, noise * math.sqrt(max(0, second - first**2)))
        expected, squares = logs.copy(), (logs - means[stays.groups]) ** 2
        expected[is_last] -= held * sigma * (z + below)
        squares[is_last] += held * sigma**2 * (1 - z * below - z**2)

        before, common = means, float(means @ counts / counts.sum())
        pull, anchor = (sigma / _BETWEEN_GRADES) ** 2, counts / counts.sum()
        means = (np.bincount(stays.groups, expected, size) + pull * common + anchor * short) / (counts + pull + anchor)
        sigma = math.sqrt((squares.sum() + _WEIGHT_OF_USUAL * _USUAL_SPREAD**2) / (len(logs) + _WEIGHT_OF_USUAL))
        if np.abs(means - before).max() < _SETTLED:
            break
    return Treatment(np.exp(means + sigma**2 / 2), math.sqrt(math.expm1(sigma**2)), float(held.mean()))
