"""Subset Simulation: a small probability as a product of larger conditional ones.

The method is that which Au, Wang and Lo (2007) apply to fire. It works in standard normal
space, where a discrete event is one more coordinate, so a whole event tree takes one run.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from firebayes.arrays import INTERVAL, BoolArray, FloatArray, IntArray
from firebayes.estimates import Estimate, share_bounds

MIN_DRAWS = 100
CHAIN_LENGTH = 10  # so each level keeps a tenth of the one before
MAX_LEVELS = 13  # reaches 1e-12 or so
_TARGET_ACCEPTANCE = 0.44

# From (runs, dimension) to (runs,), or to (runs, columns) for several at once; NaN if failed.
type Response = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True)
class Level:
    """Samples given that the response is above `floor`, which has this `probability`."""

    floor: float
    probability: float
    points: FloatArray
    carried: FloatArray  # every column of the response
    ancestors: IntArray  # the first-level sample that each descends from
    column: int = 0  # the one that `floor` bounds

    @property
    def values(self) -> FloatArray:
        return self.carried[:, self.column]

    @property
    def severity(self) -> FloatArray:
        """The values, with a failed run taken as the worst there could be."""
        return np.where(np.isnan(self.values), np.inf, self.values)


@dataclass(frozen=True)
class SubsetRun:
    """The levels of one run, which give the probability of exceeding any value."""

    levels: list[Level]

    def exceedance(self, threshold: float) -> Estimate:
        """P(response > threshold). Failed runs count as exceeding, except in the lower limit."""
        level = self._level_for(threshold)
        most = level_estimate(level, level.severity > threshold)
        return Estimate(
            most.value, level_estimate(level, level.values > threshold).lower, most.upper
        )

    def variation(self, threshold: float) -> float:
        """The coefficient of variation of `exceedance`; NaN if no sample exceeds."""
        level = self._level_for(threshold)
        beyond = level.severity > threshold
        return _variation(level, beyond)[0] if beyond.any() else np.nan

    def samples_beyond(self, threshold: float) -> FloatArray:
        """Points drawn given that the response exceeds the threshold."""
        level = self._level_for(threshold)
        return level.points[level.values > threshold]

    def curve_thresholds(self) -> FloatArray:
        """Rising values of the response that cover the whole exceedance curve."""
        shares = 1 - np.geomspace(1, 1 / CHAIN_LENGTH, 12)
        values = [np.quantile(level.severity, shares, method="lower") for level in self.levels]
        return np.unique(np.extract(np.isfinite(values), values))

    def _level_for(self, threshold: float) -> Level:
        return [level for level in self.levels if level.floor <= threshold][-1]


def subset_levels(
    response: Response, points: FloatArray, values: FloatArray, threshold: float, *, seed: int
) -> SubsetRun:
    """Add levels to a first one until the threshold is no longer rare in the last.

    `points` are independent standard normal draws and `values` their responses; every level has
    as many. The run also ends at a plateau that no sample gets above, and after `MAX_LEVELS`.
    """
    first = Level(-np.inf, 1.0, points, values[:, None], np.arange(len(points)))
    rng = np.random.default_rng([seed, 1])
    return SubsetRun([first, *further_levels(response, first, threshold, rng)])


def is_common(values: FloatArray, threshold: float) -> bool:
    """Whether another level would no more than halve the probability, and is not worth its runs."""
    return bool(np.mean(~(values <= threshold)) >= 0.5 / CHAIN_LENGTH)


def further_levels(
    response: Response, level: Level, threshold: float, rng: np.random.Generator
) -> Iterator[Level]:
    """The levels after a first one, each made when it is asked for."""
    chains = _Chains(response, rng)
    for _ in range(MAX_LEVELS - 1):
        ordered = np.sort(level.severity)
        floor = float(ordered[-(len(ordered) // CHAIN_LENGTH) - 1])
        if is_common(ordered, threshold) or floor == ordered[-1]:
            return
        yield (level := chains.above(level, floor))


class _Chains:
    """Markov chains that leave the standard normal distribution unchanged in any dimension.

    The proposal is ρu + √(1 - ρ²)·noise for each coordinate, so a move is refused only for
    leaving the level. All chains step together, which makes each step one batch of runs.
    """

    def __init__(self, response: Response, rng: np.random.Generator) -> None:
        self.response, self.rng = response, rng
        self.step = 0.6

    def above(self, level: Level, floor: float) -> Level:
        draws = level.values.size
        beyond = np.flatnonzero(level.severity > floor)
        # Ties leave fewer than a tenth above the floor; those then start several chains each.
        starts = np.resize(self.rng.permutation(beyond), -(-draws // CHAIN_LENGTH))
        points, values = [level.points[starts]], [level.carried[starts]]
        spread = self._spread(level.points[beyond])
        for _ in range(CHAIN_LENGTH - 1):
            width = np.minimum(1, self.step * spread)
            noise = self.rng.standard_normal(points[-1].shape)
            proposed = np.sqrt(1 - width**2) * points[-1] + width * noise
            outcome = self.response(proposed).reshape(len(proposed), -1)
            accepted = ~(outcome[:, level.column] <= floor)
            points.append(np.where(accepted[:, None], proposed, points[-1]))
            values.append(np.where(accepted[:, None], outcome, values[-1]))
            self.step = min(self.step * np.exp(accepted.mean() - _TARGET_ACCEPTANCE), 10)
        return Level(
            floor,
            level.probability * beyond.size / draws,
            np.concatenate(points)[:draws],
            np.concatenate(values)[:draws],
            np.tile(level.ancestors[starts], CHAIN_LENGTH)[:draws],
            level.column,
        )

    @staticmethod
    def _spread(points: FloatArray) -> FloatArray:
        """Shorter steps for the coordinates that the level clearly confines."""
        sd = points.std(axis=0)
        return np.where(sd < 0.7, np.maximum(sd, 0.1), 1.0)


def _variation(level: Level, beyond: BoolArray) -> tuple[float, float]:
    return family_variation(np.bincount(level.ancestors[beyond], minlength=beyond.size))


def family_variation(contributions: FloatArray | IntArray) -> tuple[float, float]:
    """The coefficient of variation, and how many independent families it rests on.

    The estimate is a sum over the independent first-level samples of what their descendants
    contribute. The scatter of those terms includes the correlation along chains and between
    levels; the usual formula leaves out the second and comes out too small.
    """
    shares = contributions / contributions.sum()
    return float(np.sqrt(np.sum((shares - 1 / shares.size) ** 2))), float(1 / np.sum(shares**2))


def level_estimate(level: Level, beyond: BoolArray) -> Estimate:
    """The probability of the part of a level in which these of its samples lie."""
    value = level.probability * float(beyond.mean())
    if level.probability == 1:  # plain Monte Carlo
        return Estimate(value, *share_bounds(value, beyond.size))
    if not beyond.any():  # none in so many chains, each counted as a single trial
        share = 1 - INTERVAL[0] ** (CHAIN_LENGTH / beyond.size)
        return Estimate(0.0, 0.0, share * level_estimate(level, ~beyond).upper)
    return lognormal_estimate(value, *_variation(level, beyond))


def lognormal_estimate(value: float, variation: float, families: float) -> Estimate:
    """With the interval that the figures of `family_variation` give."""
    spread = np.sqrt(np.log1p(variation**2))
    # The estimate is about lognormal with the right mean, so its median is low.
    lower, upper = value * np.exp(spread**2 / 2 + spread * scipy.stats.t.ppf(INTERVAL, families))
    return Estimate(value, float(lower), min(1.0, float(upper)))
