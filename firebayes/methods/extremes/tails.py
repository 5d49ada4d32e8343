"""Quantiles beyond the sample: the W-test, Weissman's estimator and Wang's choice of k.

After Hasofer and Wang, as given in chapter 8 of Tat (1999). Their type II transform ln(x - ω)
and type III transform -ln(ω - x) are both ln(1 + θe)/θ up to origin and scale, where e is the
excess over the k-th largest value and ω lies at e = -1/θ. Type I is θ = 0.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from firebayes.arrays import INTERVAL, FloatArray, IntArray
from firebayes.errors import InputError
from firebayes.estimates import Estimate, share_bounds

MIN_SAMPLE = 50
MIN_K = 10
MAX_K = 2000
_NULL_REPLICATES = 20_000
_TAIL_DRAWS = 4000
_MAX_BEND = 25.0  # limit of |ln(1 + θ·largest excess)|, past which ω is a sample value

type Side = Literal["upper", "lower"]


def w_statistic(top: ArrayLike) -> float:
    """W of the k largest values of a sample (eq 8.4)."""
    return float(_w_path(np.sort(np.asarray(top, dtype=float))[::-1])[-1])


def w_limits(k: ArrayLike, significance: float = 0.1) -> tuple[FloatArray, FloatArray]:
    """Simulated lower and upper percentage points of W for a type I tail.

    Each side has half of `significance`. The normal approximation is lopsided even at k = 500.
    """
    k = np.asarray(k)
    if k.min() < 3 or k.max() > MAX_K:
        raise InputError(f"must be from 3 to {MAX_K}", "k")
    if not 0.002 <= significance <= 0.4:
        raise InputError("must be from 0.002 to 0.4", "significance")
    sizes, null = _null_distribution()
    lower, upper = (
        1 / k + np.interp(np.log(k), np.log(sizes), (point - 1 / sizes) * sizes**1.5) / k**1.5
        for point in np.quantile(null, [significance / 2, 1 - significance / 2], axis=1)
    )
    return lower, upper


def weissman(top: ArrayLike, size: int, exceedance: ArrayLike) -> FloatArray:
    """The value exceeded with a given probability, from the k largest of `size` type I values."""
    top = np.asarray(top, dtype=float)
    return top.min() + (top.mean() - top.min()) * np.log(top.size / (size * np.asarray(exceedance)))


@dataclass(frozen=True)
class Tail:
    """One tail of a sample, fitted by `fit_tail`.

    Intervals allow for every type of tail that the `tested_k` most extreme values could have come
    from; the further values that Wang's rule takes in may be biased by less than W can see. They
    also allow for failed runs having fallen on either side.
    """

    side: Side
    domain: Literal["I", "II", "III"]  # exponential, heavy or bounded
    k: int  # how many of the most extreme values the estimates rest on
    tested_k: int  # where the W-test was made
    significance: float
    theta: float
    ordered: FloatArray  # the finite values, most extreme first; negated for a lower tail
    size: int  # runs that did not fail
    infinite: int  # runs at infinity on this side
    failed: int

    @property
    def bound(self) -> float | None:
        """The estimated end of a type III tail. It is no physical limit: runs may pass it."""
        return self._sign * (self._base - 1 / self.theta) if self.domain == "III" else None

    def quantile(self, probability: float) -> Estimate:
        """The value that the output stays below with this probability, as in `np.quantile`."""
        if not 0 < probability < 1:
            raise InputError(f"must be between 0 and 1, not {probability:g}", "probability")
        beyond = probability if self.side == "lower" else 1 - probability
        count = beyond * (self.size + self.failed) - self.infinite
        value = self._value_at(beyond * self.size - self.infinite)
        inner = min(value, self._value_limits(count)[0])
        outer = max(value, self._value_limits(count - self.failed)[1])
        return Estimate(self._sign * value, *sorted((self._sign * inner, self._sign * outer)))

    def probability(self, threshold: float) -> Estimate:
        """The probability of a value beyond `threshold`, on this tail's side."""
        value = self._sign * threshold
        count = float(np.sum(self.ordered > value))
        low, high = np.multiply(share_bounds(count / self.size, self.size), self.size)
        if value > self._base:
            scale = _straighten(self._excesses, self.theta).mean()
            count = float(self.k * np.exp(-_straighten(value - self._base, self.theta) / scale))
        if (excess := value - self.ordered[self.tested_k - 1]) > 0:
            theta, scales, counts = self._plausible_tails
            low, high = np.quantile(counts * np.exp(-_straighten(excess, theta) / scales), INTERVAL)
        runs = self.size + self.failed
        return Estimate(
            (count + self.infinite) / self.size,
            float(min(low, count) + self.infinite) / runs,
            min(1.0, float(max(high, count) + self.infinite + self.failed) / runs),
        )

    def w_paths(self) -> tuple[IntArray, FloatArray, FloatArray]:
        """Values of k, with W of the raw and of the transformed sample: Wang's plot."""
        top = self.ordered[: max(self.k, _largest_k(self.ordered.size))]
        raw, transformed = _w_path(top), _w_path(_straighten(top - self._base, self.theta))
        return np.arange(MIN_K, top.size + 1), raw[MIN_K - 1 :], transformed[MIN_K - 1 :]

    @property
    def _sign(self) -> int:
        return 1 if self.side == "upper" else -1

    @property
    def _base(self) -> float:
        return float(self.ordered[self.k - 1])

    @property
    def _excesses(self) -> FloatArray:
        return self.ordered[: self.k] - self._base

    def _value_at(self, count: float) -> float:
        """The value that `count` of the finite runs are expected to pass."""
        if count <= 0:
            return np.inf
        if count > self.k:
            return self._ranked(count)
        straight = weissman(_straighten(self._excesses, self.theta), self.size, count / self.size)
        return self._base + float(_bend(straight, self.theta))

    def _value_limits(self, count: float) -> tuple[float, float]:
        if count <= 0:
            return np.inf, np.inf
        if count > self.tested_k:
            few, many = scipy.stats.binom.ppf(INTERVAL, self.size, min(1, count / self.size))
            return self._ranked(many + 1), self._ranked(few)
        theta, scales, counts = self._plausible_tails
        excesses = np.quantile(_bend(scales * np.log(counts / count), theta), INTERVAL)
        low, high = self.ordered[self.tested_k - 1] + excesses
        return float(low), float(high)

    def _ranked(self, count: float) -> float:
        ranks = np.arange(1, self.ordered.size + 1)
        return float(np.interp(count, ranks, self.ordered, right=-np.inf))

    @cached_property
    def _plausible_tails(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Posterior draws of θ, the scale, and the expected count beyond the k-th value.

        Given θ, the transformed excesses are exponential, so their scale integrates out. The
        prior is flat in θ for bounded tails and in ln θ for heavy ones, which keeps it proper.
        """
        k = self.tested_k
        excesses = self.ordered[: k - 1] - self.ordered[k - 1]
        bends = np.linspace(-_MAX_BEND, _MAX_BEND, 1001)
        thetas = np.expm1(bends) / excesses[0]
        totals = _straighten(excesses, thetas[:, None]).sum(axis=1)
        log_density = special.log_expit(bends) - thetas * totals - excesses.size * np.log(totals)
        rng = np.random.default_rng(0)
        picks = rng.choice(bends.size, _TAIL_DRAWS, p=special.softmax(log_density))
        scales = totals[picks] / rng.gamma(excesses.size, size=_TAIL_DRAWS)
        counts = self.size * rng.beta(k, self.size - k + 1, _TAIL_DRAWS)
        return thetas[picks], scales, counts


def fit_tail(
    sample: ArrayLike, *, side: Side = "upper", k: int | None = None, significance: float = 0.1
) -> Tail:
    """Fit one tail of independent, equally likely values. NaN marks a failed run.

    The type is decided by one W-test at k = 1.5√n, so that the test has its nominal size. After
    the transform, k grows until W leaves its limits (Wang's rule), and the transform is fitted
    again.

    Parameters
    ----------
    sample
        The values of an output.
    side
        "upper" or "lower".
    k
        How many of the most extreme values serve for both the test and the estimates.
    significance
        The size of the W-test.

    Returns
    -------
    Tail
        Its `quantile` and `probability` give estimates with their 90% intervals.

    References
    ----------
    Tat (1999), chapter 8, after Hasofer and Wang's W-test and Weissman's estimator.

    Examples
    --------
    >>> import firebayes as fb
    >>> import numpy as np
    >>> tail = fb.fit_tail(np.random.default_rng(1).exponential(size=5000))
    >>> found = tail.quantile(0.9999)
    >>> bool(found.lower < np.log(10_000) < found.upper)
    True
    """
    if side not in ("upper", "lower"):
        raise InputError(f"must be 'upper' or 'lower', not {side!r}", "side")
    values = np.asarray(sample, dtype=float).ravel() * (1 if side == "upper" else -1)
    ordered = np.sort(values[np.isfinite(values)])[::-1]
    if ordered.size < MIN_SAMPLE:
        raise InputError(f"a tail needs {MIN_SAMPLE} finite values or more, not {ordered.size}")
    if k is not None and not MIN_K <= k <= min(MAX_K, ordered.size):
        raise InputError(f"must be from {MIN_K} to {min(MAX_K, ordered.size)}, not {k}", "k")
    tested_k = k or min(int(1.5 * np.sqrt(ordered.size)), _largest_k(ordered.size))
    top = ordered[:tested_k]
    if np.unique(top).size < tested_k / 2 or np.sum(top == top[0]) > max(3, tested_k / 10):
        raise InputError(
            f"too many of the {tested_k} most extreme values are equal: "
            "the output is constant, capped or coarsely rounded there"
        )
    w, (lower, upper) = w_statistic(top), w_limits(tested_k, significance)
    theta = 0.0 if lower <= w <= upper else _solve_theta(top)
    if k is None:
        k = _last_k_inside(ordered, tested_k, theta, significance)
        theta = _solve_theta(ordered[:k]) if theta else 0.0
    failed = int(np.isnan(values).sum())
    return Tail(
        side=side,
        domain="I" if theta == 0 else "II" if theta > 0 else "III",
        k=k,
        tested_k=tested_k,
        significance=significance,
        theta=theta,
        ordered=ordered,
        size=values.size - failed,
        infinite=int(np.isposinf(values).sum()),
        failed=failed,
    )


def _largest_k(size: int) -> int:
    return min(size // 5, MAX_K)  # past a fifth of the sample it is no longer a tail


def _last_k_inside(ordered: FloatArray, start: int, theta: float, significance: float) -> int:
    top = ordered[: _largest_k(ordered.size)]
    w = _w_path(_straighten(top - top[start - 1], theta))[start - 1 :]
    lower, upper = w_limits(np.arange(start, top.size + 1), significance)
    inside = np.logical_and.accumulate((lower <= w) & (w <= upper))
    return start + max(int(inside.sum()) - 1, 0)


def _solve_theta(top: FloatArray) -> float:
    """The estimating equation: the θ at which W of the transformed values is 1/k."""
    excesses = (top - top[-1]) / (top[0] - top[-1])

    def miss(bend: float) -> float:
        return _w_path(_straighten(excesses, np.expm1(bend)))[-1] - 1 / top.size

    if miss(-_MAX_BEND) >= 0:  # the values crowd against the largest, which is then the bound
        bend = -_MAX_BEND
    elif miss(_MAX_BEND) <= 0:
        raise InputError("the most extreme values are too far apart to belong to one tail")
    else:
        bend = scipy.optimize.brentq(miss, -_MAX_BEND, _MAX_BEND)
    return float(np.expm1(bend) / (top[0] - top[-1]))


def _straighten(excess: ArrayLike, theta: ArrayLike) -> FloatArray:
    """ln(1 + θe)/θ, which is infinite at and past ω."""
    with np.errstate(divide="ignore", invalid="ignore"):
        bent = np.log1p(np.maximum(np.multiply(theta, excess), -1)) / theta
    return np.where(np.equal(theta, 0), excess, bent)


def _bend(straight: FloatArray, theta: ArrayLike) -> FloatArray:
    return straight * special.exprel(np.multiply(theta, straight))


def _w_path(descending: FloatArray) -> FloatArray:
    """W for k = 1, 2, ...; NaN where it is undefined."""
    k = np.arange(1, descending.size + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        values = descending - descending[0]
        means = np.cumsum(values) / k
        return k * (means - values) ** 2 / ((k - 1) * (np.cumsum(values**2) - k * means**2))


@cache
def _null_distribution() -> tuple[IntArray, FloatArray]:
    """Draws of W at a ladder of k. In a type I tail the k - 1 excesses are exponential."""
    sizes = np.unique(np.geomspace(3, MAX_K, 60).round().astype(np.int64))
    rng = np.random.default_rng(0)
    total, squares = np.zeros((2, _NULL_REPLICATES))
    null = []
    for k, added in zip(sizes, np.diff(sizes, prepend=1), strict=True):
        excesses = rng.standard_exponential((added, _NULL_REPLICATES))
        total += excesses.sum(axis=0)
        squares += np.einsum("ij,ij->j", excesses, excesses)
        null.append(total**2 / ((k - 1) * (k * squares - total**2)))
    return sizes, np.array(null)
