"""Estimates for an expensive model from a few of its runs and many of a cheap one.

Both models are run on the same few inputs. The cheap one, the control, is also run on many other
inputs. The estimates are for the expensive model however poor the control is; a good control only
makes their intervals narrow.
"""

import numpy as np
import scipy

from firebayes.arrays import INTERVAL, BoolArray, FloatArray
from firebayes.estimates import Estimate, share_bounds

FEWEST_PAIRS = 10


def fitted_line(expensive: FloatArray, control: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Intercept and slope of `expensive` on `control`, along the last axis."""
    centre = control.mean(axis=-1, keepdims=True)
    spread = np.square(control - centre).sum(axis=-1)
    varies = np.ptp(control, axis=-1) > 1e-12 * np.abs(centre[..., 0])
    slope = np.where(varies, ((control - centre) * expensive).sum(axis=-1), 0)
    slope = slope / np.where(varies, spread, 1)
    return expensive.mean(axis=-1) - slope * centre[..., 0], slope


def lines_without_each(expensive: FloatArray, control: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The intercepts and slopes of the lines that leave out one pair at a time."""
    lines = [
        fitted_line(np.delete(expensive, pair), np.delete(control, pair))
        for pair in range(len(control))
    ]
    intercepts, slopes = np.array(lines).T
    return intercepts, slopes


def controlled_mean(expensive: FloatArray, control: FloatArray, control_mean: Estimate) -> Estimate:
    """The expensive model's mean: the fitted line, read at the control's well-known mean.

    The variance is the jackknife's, which holds where the models differ by more than a line and
    even scatter. Where the line misses a curve, the residuals are skewed and a t interval is too
    short on that side, so it is lengthened there. The uncertainty of `control_mean` is added.
    """
    pairs = len(expensive)
    intercept, slope = fitted_line(expensive, control)
    intercepts, slopes = lines_without_each(expensive, control)
    without_each = intercepts + slopes * control_mean.value
    influence = without_each.mean() - without_each
    spread = influence.std()
    skewness = np.mean((influence / spread) ** 3) if spread else 0.0
    t = scipy.stats.t.ppf(INTERVAL[1], pairs - 2)
    shift = skewness * (2 * t**2 + 1) / (6 * np.sqrt(pairs))  # the Edgeworth term of a t statistic
    own = (t + np.maximum([-shift, shift], 0)) * spread * np.sqrt(pairs - 1)
    below, above = np.hypot(own, np.sort(slope * _reach(control_mean))).tolist()
    value = float(intercept + slope * control_mean.value)
    return Estimate(value, value - below, value + above)


def controlled_probability(
    expensive: BoolArray, control: BoolArray, control_probability: Estimate
) -> Estimate:
    """The probability of the expensive model's event, by whether the control has it too.

    A few runs in which the models agree do not show that they always do, so each share gets an
    exact binomial interval. The three intervals are combined by adding their reaches in squares.
    """
    with_control = _share(expensive[control], untried=1.0)
    without = _share(expensive[~control], untried=0.0)
    weight = control_probability.value
    value = weight * with_control.value + (1 - weight) * without.value
    reaches = np.array(
        [
            weight * _reach(with_control),
            (1 - weight) * _reach(without),
            np.sort((with_control.value - without.value) * _reach(control_probability)),
        ]
    )
    below, above = np.sqrt(np.square(reaches).sum(axis=0))
    return Estimate(value, max(value - below, 0.0), min(value + above, 1.0))


def _share(events: BoolArray, untried: float) -> Estimate:
    if not len(events):
        return Estimate(untried, 0.0, 1.0)
    return Estimate(float(events.mean()), *share_bounds(events.mean(), len(events)))


def _reach(estimate: Estimate) -> FloatArray:
    return np.array([estimate.lower, estimate.upper]) - estimate.value
