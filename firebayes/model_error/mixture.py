"""The shape that every model error has: a mixture of normals of different widths."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, roots_laguerre

from firebayes.arrays import FloatArray, IntArray

LAPLACE_COMPONENTS = 8  # the widest has a weight of 1e-9, which is six standard normal scores


@dataclass(frozen=True)
class NormalMixture:
    """For each posterior draw, normal distributions that share their mean.

    Unlike Student's t, its exponential has a finite mean, and adding normal errors to it is exact.
    """

    mean: FloatArray  # (draws,)
    sds: FloatArray  # (components, draws)
    weights: FloatArray  # (components, draws)

    @classmethod
    def normal(cls, mean: FloatArray, sd: FloatArray) -> Self:
        return cls(mean, sd[None], np.ones((1, len(sd))))

    @classmethod
    def normal_laplace(cls, mean: FloatArray, sd: FloatArray, share: FloatArray) -> Self:
        """A normal plus a Laplace error, where the latter has this `share` of the variance.

        A Laplace error is a normal one whose variance is exponential, here by Gauss's rule.
        """
        variances, weights = (x[:, None] for x in roots_laguerre(LAPLACE_COMPONENTS))
        sds = sd * np.sqrt(1 - share + share * variances)
        return cls(mean, sds, np.broadcast_to(weights, sds.shape))

    @property
    def sd(self) -> FloatArray:
        return np.sqrt(np.sum(self.weights * self.sds**2, axis=0))

    def take(self, draws: IntArray) -> "NormalMixture":
        return NormalMixture(self.mean[draws], self.sds[:, draws], self.weights[:, draws])

    def widened(self, sd: ArrayLike) -> "NormalMixture":
        """With an independent normal error added."""
        return NormalMixture(self.mean, np.hypot(self.sds, sd), self.weights)

    def cdf(self, errors: FloatArray) -> FloatArray:
        """`errors` has the shape (points,) or (draws, points); the result has the latter."""
        centred = errors - self.mean[:, None]
        return (self.weights[..., None] * ndtr(centred / self.sds[..., None])).sum(axis=0)

    def log_density(self, errors: FloatArray, noise: ArrayLike = 0.0) -> FloatArray:
        """Shaped as `cdf`, after adding normal errors whose sd at each point is `noise`."""
        squares, total = (errors - self.mean[:, None]) ** 2, np.array(-np.inf)
        for sd, weight in zip(self.sds[..., None], self.weights[..., None], strict=True):
            variance = sd**2 + np.square(noise)
            term = np.log(weight) - (squares / variance + np.log(2 * np.pi * variance)) / 2
            total = np.logaddexp(total, term)
        return total

    def quantiles(self, scores: ArrayLike) -> FloatArray:
        """The quantiles at standard normal `scores`, shape (draws, scores)."""
        scores = np.atleast_1d(np.asarray(scores, float))
        # The mixture is symmetric, so solve in the lower tail, where precision is kept. The
        # answer lies between those of the narrowest and the widest component.
        below = -np.abs(scores)
        low, high = self.sds.max(axis=0)[:, None] * below, self.sds.min(axis=0)[:, None] * below
        target = ndtr(below)
        for _ in range(32 if len(self.sds) > 1 else 0):
            middle = (low + high) / 2
            short = self.cdf(self.mean[:, None] + middle) < target
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return self.mean[:, None] - np.sign(scores) * (low + high) / 2

    def at(self, uniform: FloatArray, draw: IntArray) -> FloatArray:
        """Turn numbers that are uniform on (0, 1) into errors, each from its own draw."""
        weights, index = self.weights[:, draw], np.arange(len(draw))
        starts = np.cumsum(weights, axis=0) - weights
        component = (uniform >= starts).sum(axis=0) - 1
        level = (uniform - starts[component, index]) / weights[component, index]
        return self.mean[draw] + self.sds[component, draw] * ndtri(np.clip(level, 1e-15, 1 - 1e-15))

    def pooled_quantile(self, probability: float) -> float:
        """A quantile of the mixture over all draws: the posterior predictive one."""
        reach = 10 * self.sds.max()
        low, high = self.mean.min() - reach, self.mean.max() + reach
        return scipy.optimize.brentq(
            lambda x: self.cdf(np.array([x])).mean() - probability, low, high
        )
