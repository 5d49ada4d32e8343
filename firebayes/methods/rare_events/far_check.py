"""A look far out in every direction, for a way to fail that the levels did not lead to.

It needs no graph, so it sees into fire models, and behind rare discrete inputs.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special

from firebayes.arrays import INTERVAL, BoolArray, FloatArray
from firebayes.estimates import Estimate

DISCRETE_WEIGHT = 5.0  # nothing leads the levels towards a rare value of a discrete input
DOUBT = 0.002  # that chance alone gives as many failures
TOLERANCE = 1.5  # an upper limit is a little too low in one run of twenty, with nothing hidden
WIDEST = 3.0  # upper limit over estimate, of levels that have no warning of few samples


@dataclass(frozen=True)
class FarSample:
    """Standard normal `points` with the `weights` of importance sampling."""

    points: FloatArray
    weights: FloatArray

    def missed(self, found: Estimate, fails: BoolArray) -> Estimate | None:
        """The probability by this sample, if it shows that `found` is too low."""
        weights = np.sort(self.weights[fails])[::-1]
        # The count of failures with a weight of w or more is Poisson's, with a mean below P / w.
        counts = np.arange(1, len(weights) + 1)
        least = np.max(weights * special.gammaincinv(counts, DOUBT), initial=0)
        # Levels that met a hidden way once, by luck, give an interval too wide to be refuted.
        if least <= TOLERANCE * min(found.upper, WIDEST * found.value or np.inf):
            return None
        value, worth = weights.sum(), weights.sum() ** 2 / np.sum(weights**2)
        lower, upper = value * scipy.stats.gamma.ppf(INTERVAL, [worth, worth + 1]) / worth
        return Estimate(float(value), float(min(lower, value)), float(min(upper, 1)))


def far_sample(
    dimension: int, discrete: BoolArray, rarest: float, commonest: float, count: int, seed: int
) -> FarSample:
    """Half of the points have one coordinate in a tail, and half have all of them spread wide.

    `discrete` describes the first coordinates, which are the ones to look along. The tails'
    probabilities are log-uniform from `rarest` to `commonest`.
    """
    rng, axes, half = np.random.default_rng([seed, 2]), len(discrete), count // 2
    shares = np.where(discrete, DISCRETE_WEIGHT, 1.0)
    shares, span = shares / shares.sum(), np.log(commonest / rarest)
    points = rng.standard_normal((2 * half, dimension))
    depths = special.ndtri(rarest * np.exp(span * rng.random(half))) * rng.choice([-1, 1], half)
    points[np.arange(half), rng.choice(axes, half, p=shares)] = depths
    width = np.sqrt(1 + special.ndtri(rarest) ** 2 / axes)
    points[half:, :axes] *= width

    # Each half's density over that of the inputs.
    tails = special.ndtr(-np.abs(points[:, :axes]))
    inside = (rarest <= tails) & (tails <= commonest)
    along = (inside / np.maximum(tails, rarest)) @ shares / (2 * span)
    squares = np.sum(points[:, :axes] ** 2, axis=1)
    wide = np.exp(np.minimum(squares * (1 - width**-2) / 2 - axes * np.log(width), 700))
    return FarSample(points, 1 / (half * (along + wide)))
