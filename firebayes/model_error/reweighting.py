"""How a sample's statistics would move if each posterior draw of δ and σ were the truth.

The runs' errors come from all draws together. Reweighting them to one draw takes no further runs,
and works whatever the study does with the error.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from firebayes.arrays import INTERVAL, BoolArray, FloatArray, IntArray
from firebayes.model_error.calibration.posterior import Calibration
from firebayes.model_error.error_tables import SCORES, error_cdf, pooled_quantiles

_BIN_EDGES = np.linspace(-4, 4, 33)  # as normal scores; finer bins would only add noise
LEVELS = (np.arange(400) + 0.5) / 400

type MeanOf = Callable[[IntArray], Any]  # from some runs to the means of anything over them


@dataclass
class DrawnErrors:
    """One calibration, and the error and the bias δ that each run drew from it."""

    calibration: Calibration
    errors: FloatArray
    bias: FloatArray | None  # needed only where it is no part of the error, as in an additive one

    @classmethod
    def of_scores(
        cls, calibration: Calibration, scores: FloatArray, bias: FloatArray | None
    ) -> "DrawnErrors":
        """From the normal scores of the error with all posterior draws merged."""
        errors = np.interp(scores, SCORES, pooled_quantiles(calibration.error_table))
        return cls(calibration, errors, bias)

    @cached_property
    def _bins(self) -> tuple[IntArray, FloatArray]:
        """Each run's bin of the error, and each bin's chance under each draw."""
        quantiles = self.calibration.error_table
        # Rough edges will do, since the chances between them are exact.
        edges = np.interp(_BIN_EDGES, SCORES, pooled_quantiles(quantiles, points=401))
        chances = np.diff(error_cdf(quantiles, edges), prepend=0, append=1, axis=1)
        return np.searchsorted(edges, self.errors), chances

    def given_draws(self, mean_of: MeanOf, runs: IntArray) -> FloatArray:
        """The means over `runs` under each draw, shape (draws, means)."""
        bins, chances = self._bins
        filled = np.unique(bins[runs])
        means = np.array([np.ravel(mean_of(runs[bins[runs] == each])) for each in filled])
        # An empty bin lies between its neighbours.
        shares = [np.interp(np.arange(chances.shape[1]), filled, x) for x in np.eye(len(filled))]
        return chances @ np.transpose(shares) @ means

    def by_bias(self, mean_of: MeanOf, runs: IntArray) -> FloatArray | None:
        """The changes of the means with a δ that is no part of the error, to first order."""
        if self.bias is None or not (high := self.bias[runs] > self.bias[runs].mean()).any():
            return None
        rise = np.ravel(mean_of(runs[high]) - mean_of(runs[~high]))
        slope = rise / (self.bias[runs[high]].mean() - self.bias[runs[~high]].mean())
        return np.outer(self.calibration.bias - self.calibration.bias.mean(), slope)


@dataclass(frozen=True)
class Reweighting:
    """The independent calibrations behind a sample. With none, nothing moves."""

    drawn: Sequence[DrawnErrors] = ()

    def changes(self, mean_of: MeanOf, runs: IntArray) -> Iterator[FloatArray]:
        """For each independent cause, the changes of the means, shape (draws, means)."""
        for each in self.drawn if len(runs) > 1 else ():
            means = each.given_draws(mean_of, runs)
            yield means - means.mean(axis=0)
            if (changes := each.by_bias(mean_of, runs)) is not None:
                yield changes

    def reach(
        self, mean_of: MeanOf, runs: IntArray, statistic: Callable[[FloatArray], FloatArray]
    ) -> FloatArray:
        """How far down and up a `statistic` of the means goes at 90%, shape (2, statistics)."""
        means = np.ravel(mean_of(runs))
        with np.errstate(all="ignore"):
            centre = statistic(means[None])
            squares = [
                np.quantile(statistic(means + changes) - centre, INTERVAL, axis=0) ** 2
                for changes in self.changes(mean_of, runs)
            ]
        return np.sqrt(sum(squares, np.zeros((2, centre.shape[1]))))

    def moment_reach(self, values: FloatArray) -> FloatArray:
        """The `reach` of the mean, sd, skewness and kurtosis of the finite values."""
        runs = np.flatnonzero(np.isfinite(values))
        if not self.drawn or len(runs) < 2 or not (sd := values[runs].std()):
            return np.zeros((2, 4))
        scores = (values - values[runs].mean()) / sd

        def moments(raw: FloatArray) -> FloatArray:
            m1, m2, m3, m4 = raw.T
            variance = np.maximum(m2 - m1**2, 1e-12)
            third = m3 - 3 * m1 * m2 + 2 * m1**3
            fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
            return np.c_[sd * m1, sd * variance**0.5, third / variance**1.5, fourth / variance**2]

        return self.reach(lambda x: np.vander(scores[x], 5, True)[:, 1:].mean(0), runs, moments)

    def score_reach(self, event: BoolArray) -> FloatArray:
        """The `reach` of an event's probability as a normal score, which a shift of the error
        moves alike at every level.
        """
        if not self.drawn or event.all() or not event.any():
            return np.zeros(2)
        runs, edge = np.arange(len(event)), 0.01 / len(event)
        found = self.reach(lambda x: event[x].mean(), runs, lambda p: ndtri(p.clip(edge, 1 - edge)))
        return found[:, 0]
