"""A distribution from four moments: the generalised lambda, or else the generalised beta."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from firebayes.arrays import FloatArray
from firebayes.errors import InputError

# Four moments fix the body of a distribution. Past this probability, distributions that share
# them differ severalfold.
SUPPORTED_TAIL = 0.01

# Integrals over the probability y use the trapezoidal rule in s, where logit(y) = 4 sinh(s).
# The beta-function formulae for the moments lose all precision when the exponents are small.
_STEPS = np.linspace(-5.5, 5.5, 275)
_LOGITS = 4 * np.sinh(_STEPS)
_WEIGHTS = np.cosh(_STEPS) * special.expit(_LOGITS) * special.expit(-_LOGITS)
_WEIGHTS /= _WEIGHTS.sum()

_LOWEST_EXPONENT = -0.24  # the fourth moment is infinite from -1/4
_LARGEST_SUM = 1e4
_PRINCIPAL_EXPONENT = 2.0  # roots with a larger one have a spike at an end of their range


class Moments(NamedTuple):
    """Mean, standard deviation, skewness and kurtosis (3 for a normal distribution)."""

    mean: float
    sd: float
    skewness: float
    kurtosis: float


def weighted_moments(values: FloatArray, weights: FloatArray) -> Moments:
    """The moments given by a quadrature rule. Those that are undefined are NaN."""
    mean = weights @ values
    with np.errstate(divide="ignore", invalid="ignore"):
        sd = np.sqrt(weights @ (values - mean) ** 2)
        scores = (values - mean) / sd
    return Moments(float(mean), float(sd), float(weights @ scores**3), float(weights @ scores**4))


@dataclass(frozen=True)
class GeneralisedLambda:
    """Ramberg and Schmeiser's distribution, with quantiles λ1 + (y^λ3 - (1 - y)^λ4)/λ2.

    It is held as λ3 + λ4 and the share λ3/(λ3 + λ4), which stay well defined where both
    exponents pass through zero. The methods are named as in `scipy.stats`.
    """

    location: float
    scale: float
    exponent_sum: float
    share: float

    @property
    def lambdas(self) -> tuple[float, float, float, float]:
        """λ1 to λ4."""
        total = self.exponent_sum
        return self.location, total / self.scale, total * self.share, total * (1 - self.share)

    def ppf(self, probability: ArrayLike) -> FloatArray:
        """The quantile function."""
        return self._at(special.logit(probability))

    def cdf(self, value: ArrayLike) -> FloatArray:
        """The probability of `value` or less."""
        return special.expit(self._logit_of(value))

    def sf(self, value: ArrayLike) -> FloatArray:
        """The probability of more than `value`."""
        return special.expit(-self._logit_of(value))

    def pdf(self, value: ArrayLike) -> FloatArray:
        """The probability density."""
        logit = self._logit_of(value)
        inside = np.exp(-self._log_slope(np.nan_to_num(logit, posinf=0, neginf=0)))
        return np.where(np.isinf(logit), 0.0, np.where(np.isnan(logit), np.nan, inside))

    def rvs(self, size: int, random_state: int | np.random.Generator | None = None) -> FloatArray:
        """Random draws."""
        return self.ppf(np.random.default_rng(random_state).random(size))

    def _at(self, logit: FloatArray) -> FloatArray:
        return self.location + self.scale * _shape(logit, self.exponent_sum, self.share)

    def _log_slope(self, logit: FloatArray) -> FloatArray:
        _, _, left, right = self.lambdas
        powers = [(left - 1) * special.log_expit(logit), (right - 1) * special.log_expit(-logit)]
        shares = np.reshape([self.share, 1 - self.share], (2,) + (1,) * np.ndim(logit))
        return np.log(self.scale) + special.logsumexp(powers, b=shares, axis=0)

    def _logit_of(self, value: ArrayLike) -> FloatArray:
        value = np.asarray(value, dtype=float)
        low, high = np.full(value.shape, _LOGITS[0]), np.full(value.shape, _LOGITS[-1])
        below, above = value <= self._at(_LOGITS[0]), value >= self._at(_LOGITS[-1])
        for _ in range(60):
            middle = (low + high) / 2
            short = self._at(middle) < value
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.select([below, above, np.isnan(value)], [-np.inf, np.inf, np.nan], low)


# A GeneralisedLambda, or SciPy's frozen beta distribution, which has the same methods
type Fitted = GeneralisedLambda | scipy.stats.distributions.rv_frozen


def fit_moments(
    moments: tuple[float, float, float, float],
    *,
    misfit: Callable[[Fitted], float] | None = None,
) -> Fitted:
    """The distribution with this mean, standard deviation, skewness and (non-excess) kurtosis.

    Several lambda distributions share any four moments, and those with large exponents can be
    far from any plausible truth. The one with the smallest exponents is chosen. If even that has
    an exponent above 2, the generalised beta is preferred where there is one.

    Probabilities under 1% are further out than four moments can support.

    Parameters
    ----------
    moments
        The mean, the standard deviation, the skewness, and the kurtosis (3 for a normal).
    misfit
        A function of a candidate, such as its distance from the runs in hand. The candidate with
        the smallest misfit is then chosen.

    Returns
    -------
    GeneralisedLambda or a frozen SciPy beta distribution
        Either has `cdf`, `sf`, `pdf`, `ppf` and `rvs`.

    References
    ----------
    Upadhyay and Ezekoye (2008), Treatment of design fire uncertainty using quadrature method of
    moments, Fire Safety Journal 43, 127-139.

    Examples
    --------
    >>> import firebayes as fb
    >>> round(float(fb.fit_moments((100, 10, 0, 3)).ppf(0.95)))
    116
    """
    moments = Moments(*moments)
    candidates: list[Fitted] = list(lambda_roots(moments))
    if not candidates or max(candidates[0].lambdas[2:]) > _PRINCIPAL_EXPONENT:
        candidates = _beta_roots(moments) + candidates
    if not candidates:
        raise InputError(
            f"no lambda or beta distribution has skewness {moments.skewness:.4g} "
            f"and kurtosis {moments.kurtosis:.4g}"
        )
    return min(candidates, key=misfit) if misfit else candidates[0]


def cdf_distance(fit: Fitted, sample: FloatArray) -> float:
    """The largest difference between the CDF of a fit and that of a sample, to about 0.001."""
    levels = (np.arange(500) + 0.5) / 500
    return float(np.abs(fit.cdf(np.quantile(sample, levels, method="inverted_cdf")) - levels).max())


def lambda_roots(moments: Moments) -> list[GeneralisedLambda]:
    """The distributions with these moments and exponents of one sign, smallest exponents first."""
    if not np.isfinite(moments).all() or moments.sd <= 0:
        raise InputError("the moments must be finite, and the standard deviation positive")
    if moments.kurtosis <= 1 + moments.skewness**2 + 1e-9:
        raise InputError(
            f"no continuous distribution has skewness {moments.skewness:.4g} and kurtosis "
            f"{moments.kurtosis:.4g}: the kurtosis must exceed 1 + skewness²"
        )
    target = np.array([moments.skewness, np.log(moments.kurtosis)])
    grid, shapes = _search_grid()
    # A root may lie in any cell at whose corners both equations change sign.
    corners = np.lib.stride_tricks.sliding_window_view(shapes - target, (2, 2), axis=(0, 1))
    cells = ((corners.min(axis=(3, 4)) <= 0) & (corners.max(axis=(3, 4)) >= 0)).all(axis=2)
    starts = ((grid[:-1, :-1] + grid[1:, 1:]) / 2)[cells]
    distinct: list[GeneralisedLambda] = []
    # The uniform has several sets of exponents: start from the middle to keep an ordinary one.
    for start in sorted(starts, key=lambda point: (abs(point[1]), point[0])):
        solved = scipy.optimize.root(lambda point: _shape_moments(point) - target, start, tol=1e-12)
        if np.abs(solved.fun).max() < 1e-8:
            root = _scaled(solved.x, moments)
            gaps = (
                other.ppf([0.01, 0.5, 0.99]) - root.ppf([0.01, 0.5, 0.99]) for other in distinct
            )
            if all(np.abs(gap).max() > 1e-5 * moments.sd for gap in gaps):
                distinct.append(root)
    return sorted(distinct, key=lambda root: abs(root.exponent_sum))


def _shape(logit: FloatArray, total: ArrayLike, share: ArrayLike) -> FloatArray:
    """(y^λ3 - (1 - y)^λ4)/(λ3 + λ4), without cancellation when the exponents are small."""
    left = np.multiply(share, special.boxcox(special.expit(logit), np.multiply(total, share)))
    rest = np.subtract(1, share)
    return left - rest * special.boxcox(special.expit(-logit), total * rest)


def _parameters(point: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The sum of the exponents and the share, from the unbounded coordinates of the search."""
    share = special.expit(point[..., 1])
    lowest = _LOWEST_EXPONENT / np.maximum(share, 1 - share)
    return lowest + np.exp(np.minimum(point[..., 0], np.log(_LARGEST_SUM))), share


def _shape_moments(point: FloatArray) -> FloatArray:
    """Skewness and the logarithm of kurtosis, on the last axis."""
    total, share = _parameters(point)
    values = _shape(_LOGITS, total[..., None], share[..., None])
    values -= (values @ _WEIGHTS)[..., None]
    squares = values**2
    variance = squares @ _WEIGHTS
    skewness = (squares * values) @ _WEIGHTS / variance**1.5
    return np.stack([skewness, np.log(squares**2 @ _WEIGHTS / variance**2)], axis=-1)


@cache
def _search_grid() -> tuple[FloatArray, FloatArray]:
    axes = np.linspace(-5, np.log(_LARGEST_SUM), 70), 2 * np.sinh(np.linspace(-2.8, 2.8, 60))
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return grid, _shape_moments(grid)


def _scaled(point: FloatArray, moments: Moments) -> GeneralisedLambda:
    total, share = _parameters(point)
    standard = weighted_moments(_shape(_LOGITS, total, share), _WEIGHTS)
    scale = moments.sd / standard.sd
    return GeneralisedLambda(
        moments.mean - scale * standard.mean, scale, float(total), float(share)
    )


def _beta_roots(moments: Moments) -> list[Fitted]:
    """The one generalised beta with these moments, if there is one (Pearson's type I)."""
    mean, sd, skewness, kurtosis = moments
    if (room := 6 + 3 * skewness**2 - 2 * kurtosis) <= 0:
        return []
    total = 6 * (kurtosis - skewness**2 - 1) / room
    spread = np.sqrt((total + 2) ** 2 * skewness**2 + 16 * (total + 1))
    alpha = total / 2 * (1 - (total + 2) * skewness / spread)
    width = sd * spread / 2
    return [scipy.stats.beta(alpha, total - alpha, mean - width * alpha / total, width)]
