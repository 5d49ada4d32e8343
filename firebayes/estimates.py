"""Estimates from a sample of runs, with intervals that are valid for the sample's design.

`replicates` is the number of independent, interleaved designs in the sample (see
`evaluation.designs.Design`), or None where the runs themselves are independent.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, chdtri, ndtr, ndtri, stdtrit

from firebayes.arrays import INTERVAL, BoolArray, FloatArray
from firebayes.summaries import Bounds, Maybe, Summary

QUANTILES = (0.05, 0.5, 0.95)
MOMENTS = ("mean", "sd", "skewness", "kurtosis")
_GROUPS = 16  # into which independent runs are split for the jackknife
_FEW = 30  # with fewer failures than this, replicates cannot show that a design beats chance


class Estimate(NamedTuple):
    """An estimate and its central 90% interval."""

    value: float
    lower: float
    upper: float


class Value(Summary):
    """An `Estimate` as it is stored."""

    value: Maybe
    lower: Maybe
    upper: Maybe

    @property
    def estimate(self) -> tuple[Maybe, Maybe, Maybe]:
        return self.value, self.lower, self.upper


class PerStatistic[Figure](Summary):
    mean: Figure
    sd: Figure
    skewness: Figure
    kurtosis: Figure
    quantiles: dict[str, Figure]  # by their level, such as "0.95"


class Statistics(PerStatistic[Maybe]):
    """An output's moments and quantiles, and the interval of each."""

    intervals: PerStatistic[Bounds]

    @classmethod
    def of(
        cls, moments: Any, bounds: FloatArray, quantiles: Mapping[float, Estimate], **more: Any
    ) -> Self:
        """From the four `MOMENTS` with their `bounds`, and a subclass's own fields."""
        spans: dict[str, Bounds] = {str(level): each[1:] for level, each in quantiles.items()}
        return cls(
            **dict(zip(MOMENTS, moments, strict=True)),
            quantiles={str(level): each.value for level, each in quantiles.items()},
            intervals=PerStatistic[Bounds](
                **dict(zip(MOMENTS, bounds.tolist(), strict=True)), quantiles=spans
            ),
            **more,
        )


class SampleStatistics(Statistics):
    censored: int  # runs in which it is infinite, or rests on an event that has not happened
    undecided: int = 0  # those of them in which a longer run could give another value
    never: int | None = None  # those of them in which it stays infinite; not stored by release 1.0
    failed: int


class FurtherUncertainty(Protocol):
    """How far down and up an uncertainty besides the sampling takes a sample's statistics."""

    def moment_reach(self, values: FloatArray) -> FloatArray: ...

    def score_reach(self, event: BoolArray) -> FloatArray: ...


def effective_runs(values: BoolArray | FloatArray, replicates: int | None) -> float:
    """How many independent runs would give a share, or a mean, as precisely as these do.

    This is Korn and Graubard's effective sample size, with its allowance for few replicates.
    """
    runs, low, high = len(values), float(values.min()), float(values.max())
    if replicates is None or replicates < 2 or low == high:
        return runs
    failed = (values - low) / (high - low)
    shares = [failed[index::replicates].mean() for index in range(replicates)]
    variance, by_chance = float(np.var(shares, ddof=1)), failed.var() * replicates / runs
    # With few failures the replicates tell only of a design that is clearly worse than chance.
    is_few = min(_carriers(failed), _carriers(1 - failed)) < _FEW
    if is_few and variance <= by_chance * chdtri(replicates - 1, 0.05) / (replicates - 1):
        return runs
    # Replicates may agree by luck, although each is uncertain by the run at the boundary.
    variance = max(variance, min((replicates / runs) ** 2 / 4, by_chance)) / replicates
    allowance = (ndtri(INTERVAL[1]) / stdtrit(replicates - 1, INTERVAL[1])) ** 2
    return float(failed.var() / variance * allowance)


def _carriers(values: FloatArray) -> float:
    """How many runs carry a sum of values from 0 up; of 0s and 1s, the count of the 1s."""
    return float(values.sum() ** 2 / (values @ values)) if values.any() else 0.0


def share_bounds(
    share: ArrayLike, runs: ArrayLike, levels: tuple[ArrayLike, ArrayLike] = INTERVAL
) -> tuple[Any, Any]:
    """Clopper and Pearson's bounds on a probability, seen as `share` of `runs` independent runs."""
    failures = np.multiply(share, runs)
    passes = np.subtract(runs, failures)
    lower = np.where(failures > 0, betaincinv(failures, passes + 1, levels[0]), 0.0)
    upper = np.where(passes > 0, betaincinv(failures + 1, passes, levels[1]), 1.0)
    return lower[()], upper[()]


def mean_bounds(
    values: FloatArray, replicates: int | None, unseen: float = 0.0
) -> tuple[float, float]:
    """Bounds on the mean of values from 0 up, which hold even if few runs carry it.

    As in Gaffke's bound, the runs get random (Dirichlet) weights together with one further run:
    a 0 for the lower bound, and for the upper the largest value or else `unseen`, if that is more.
    The weighted mean is taken as a beta variable. For 0s and 1s these are Clopper and Pearson's.
    """
    if not (top := max(values.max(), unseen)):
        return 0.0, 0.0
    shares, runs, ends = values / top, effective_runs(values, replicates), []
    centre, spread = shares.mean(), shares.var()
    for added, level in enumerate(INTERVAL):
        mean = centre + (added - centre) / (runs + 1)
        variance = runs / (runs + 1) * (spread + (added - centre) ** 2 / (runs + 1)) / (runs + 2)
        size = mean * (1 - mean) / variance - 1 if variance else 0
        ends.append(betaincinv(mean * size, (1 - mean) * size, level) if size > 0 else mean)
    return top * min(ends[0], centre), top * max(ends[1], centre)


def difference_bounds(
    changes: FloatArray, replicates: int | None, unseen: float = 0.0
) -> tuple[float, float]:
    """Bounds on the mean of paired `changes`, from those of their rises and of their falls.

    The two are joined by Zou and Donner's recovery of variances. `unseen` is the size of a change,
    should no run show one.
    """
    parts: tuple[FloatArray, ...] = np.maximum(changes, 0), np.maximum(-changes, 0)
    size, correlation = abs(changes).max() or unseen, 0.0
    rises, falls = (
        abs(np.array(mean_bounds(part, replicates, 0 if part.any() else size)) - part.mean())
        for part in parts
    )
    if replicates and min(map(_carriers, parts)) >= _FEW:
        parts = tuple(np.array([x[i::replicates].mean() for i in range(replicates)]) for x in parts)
    if np.ptp(parts[0]) and np.ptp(parts[1]):
        correlation = np.corrcoef(parts[0], parts[1])[0, 1]
    squares = rises**2 + falls[::-1] ** 2 - 2 * correlation * rises * falls[::-1]
    down, up = np.sqrt(squares.clip(0))
    return changes.mean() - down, changes.mean() + up


def describe(
    values: FloatArray,
    replicates: int | None,
    span: tuple[FloatArray, FloatArray] | None = None,
    further: FurtherUncertainty | None = None,
) -> SampleStatistics:
    """Moments and quantiles with their intervals, and the counts of runs that have no value.

    Each run's value lies within its `span`. The intervals hold whatever the undecided runs turn
    out to be, and the estimates take those at the middle. Moments leave out failed (NaN) runs, and
    do not exist where a value may be infinite. The quantiles' intervals count them both ways.
    """
    lower, upper = span or (values, values)
    undecided = lower < upper
    with np.errstate(invalid="ignore"):
        values = np.where(undecided & np.isfinite(upper - lower), (lower + upper) / 2, values)
    moments, bounds = _moments_of(values, replicates)
    if undecided.any():
        bounds[0] = _moments_of(lower, replicates)[1][0, 0], _moments_of(upper, replicates)[1][0, 1]
        # An sd is a norm, so it changes by at most the norm of the changes.
        halves = (upper[undecided] - lower[undecided]) / 2
        bounds[1] += np.array([-1, 1]) * np.sqrt(halves @ halves / np.sum(~np.isnan(lower)))
        moments[2:] = bounds[2:] = np.nan
        if np.isinf(lower).any() or np.isinf(upper).any():
            moments[:] = bounds[1] = np.nan
    if further:
        reach = further.moment_reach(values).T
        added = np.hypot(bounds - moments[:, None], reach) * [-1, 1] + moments[:, None]
        bounds = bounds + reach * [-1, 1] if undecided.any() else added
    bounds[1:] = np.maximum(bounds[1:], np.c_[[0, -np.inf, 1]])  # their least possible values

    quantiles = {}
    for level in QUANTILES:
        quantiles[level] = found = _quantile(values, level, replicates, further)
        if undecided.any():
            least, most = (_quantile(end, level, replicates, further) for end in (lower, upper))
            quantiles[level] = Estimate(found.value, least.lower, most.upper)
    counts = {
        "censored": undecided | np.isinf(lower),
        "undecided": undecided,
        "never": lower == np.inf,
        "failed": np.isnan(lower),
    }
    totals = {name: np.count_nonzero(runs) for name, runs in counts.items()}
    return SampleStatistics.of(moments, bounds, quantiles, **totals)


def _moments_of(values: FloatArray, replicates: int | None) -> tuple[FloatArray, FloatArray]:
    if np.isinf(values).any() or np.count_nonzero(~np.isnan(values)) < 2:
        return np.full(4, np.nan), np.full((4, 2), np.nan)
    return jackknife(_moments, values, replicates)


def jackknife(
    statistic: Callable[[FloatArray], FloatArray], values: FloatArray, replicates: int | None
) -> tuple[FloatArray, FloatArray]:
    """A vector of statistics and their intervals, from leaving out one replicate at a time."""
    groups = replicates or min(_GROUPS, len(values))
    membership = np.arange(len(values)) % groups
    estimate = statistic(values)
    without = np.array([statistic(values[membership != group]) for group in range(groups)])
    error = np.sqrt((groups - 1) * without.var(axis=0))
    return estimate, estimate[:, None] + error[:, None] * stdtrit(groups - 1, INTERVAL)


def _moments(values: FloatArray) -> FloatArray:
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return np.full(4, np.nan)
    if np.ptp(values) == 0:
        return np.array([values[0], 0, np.nan, np.nan])
    scores = (values - values.mean()) / values.std()
    squares = scores * scores
    shape = [np.mean(squares * scores), np.mean(squares * squares)]
    return np.array([values.mean(), values.std(ddof=1), *shape])


def _quantile(
    values: FloatArray, level: float, replicates: int | None, further: FurtherUncertainty | None
) -> Estimate:
    """Woodruff's interval: the quantiles at the ends of the interval on the level."""
    ordered = np.sort(values[~np.isnan(values)])
    if not len(ordered):
        return Estimate(np.nan, np.nan, np.nan)
    position = level * (len(ordered) - 1)
    low, high = ordered[int(position)], ordered[int(np.ceil(position))]
    finite = np.isfinite(low) and np.isfinite(high)
    estimate = low + (high - low) * (position % 1) if finite else (low if np.isinf(low) else high)
    lower, upper = share_bounds(level, effective_runs(values <= estimate, replicates))
    if further and (reach := further.score_reach(values <= estimate)).any():
        # Where less lies below a value, the quantile is higher.
        own = ndtri([lower, upper]) - ndtri(level)
        lower, upper = ndtr(ndtri(level) + np.hypot(own, reach[::-1]) * [-1, 1])
    failed = len(values) - len(ordered)
    first, last = int(lower * len(values)) - failed, int(np.ceil(upper * len(values))) - 1
    return Estimate(
        float(estimate),
        float(min(ordered[min(first, len(ordered) - 1)], estimate)) if first >= 0 else -np.inf,
        float(max(ordered[last], estimate)) if last < len(ordered) else np.inf,
    )
