"""FORM and SORM: a small probability from the most likely way to fail.

The work is in standard normal space, where the design point is the point nearest the origin at
which the response reaches its threshold.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy
from scipy import linalg, special

from firebayes.arrays import INTERVAL, FloatArray
from firebayes.errors import InputError
from firebayes.estimates import Estimate
from firebayes.methods.rare_events.subset import Response

MAX_DISTANCE = 7.5  # standard deviations; further out, a probability cannot be told from 1
MAX_SORM_DIMENSION = 30  # the curvatures take a number of runs that grows as its square
_MAX_ITERATIONS = 50
_MAX_DESIGN_POINTS = 4
# Steps of the differences, in standard deviations. The second is for an output that is too rough
# for the first, because it is rounded or an input is a set of posterior draws.
_GRADIENT_STEPS = (0.01, 0.25)
_CURVATURE_STEPS = (0.2, 1.0)


class NoDesignPoint(InputError):
    """The search for a design point failed, so that FORM has no answer."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"FORM found no design point: {cause}; use method 'subset'")


class OutOfReach(NoDesignPoint):
    """The search led further out than any probability that counts."""


@dataclass(frozen=True)
class DesignPoint:
    """A locally most likely point of the limit state."""

    point: FloatArray
    direction: FloatArray  # the unit vector along which the response rises; squared, importance
    curvatures: FloatArray | None  # positive where the rarer side is smaller than a half-space

    @property
    def index(self) -> float:
        """The reliability index β. It is negative if the median inputs already fail."""
        return float(self.direction @ self.point)

    def rare_side(self, *, curved: bool) -> float:
        """The probability of the side away from the origin, by FORM or by SORM.

        SORM is Breitung's formula with Hohenbichler's correction; NaN where that does not hold.
        """
        flat = float(special.ndtr(-abs(self.index)))
        if not curved:
            return flat
        if self.curvatures is None:
            return np.nan
        factors = 1 + scipy.stats.norm.pdf(self.index) / flat * self.curvatures
        return min(1.0, flat / np.sqrt(factors.prod())) if (factors > 0).all() else np.nan


@dataclass(frozen=True)
class Reliability:
    """P(response > threshold) by FORM, by SORM, and by sampling around the design points."""

    design_points: list[DesignPoint]  # nearest first
    form: float
    sorm: float
    sampled: Estimate
    unsolved: int  # known ways to fail that are within reach but have no design point


def reliability(
    response: Response,
    dimension: int,
    threshold: float,
    *,
    draws: int,
    seed: int,
    modes: Sequence[Response] = (),
    curved_up_to: int = MAX_SORM_DIMENSION,
) -> Reliability:
    """Find the design points, and check their approximations with `draws` further runs.

    Separate ways to fail each have a design point; their probabilities are combined as if they
    were exclusive, which errs on the high side. Each of `modes` is positive in a known one.
    """

    def margin(points: FloatArray) -> FloatArray:
        return response(points) - threshold

    rng = np.random.default_rng(seed)
    search = partial(_search, curved=dimension <= curved_up_to)
    found, unsolved = _first_points(margin, modes, dimension, search)
    sign = 1 if found[0].index >= 0 else -1
    for start in _other_starts(margin, found[0], rng):
        if len(found) < _MAX_DESIGN_POINTS + len(modes) and not _explained(start, found):
            try:
                other = search(margin, start)
            except NoDesignPoint:
                continue  # the sampled check still covers that region, by its wide component
            if sign * other.index > 0 and not _explained(1.1 * other.point, found):
                found.append(other)
    found.sort(key=lambda design: abs(design.index))
    form, sorm = (
        float(np.minimum(1, sum(design.rare_side(curved=curved) for design in found)))
        for curved in (False, True)
    )
    sampled = _sample_rare_side(lambda u: sign * margin(u), found, draws, rng)
    if sign > 0:
        return Reliability(found, form, sorm, sampled, unsolved)
    flipped = Estimate(1 - sampled.value, 1 - sampled.upper, 1 - sampled.lower)
    return Reliability(found, 1 - form, 1 - sorm, flipped, unsolved)


def _first_points(
    margin: Response,
    modes: Sequence[Response],
    dimension: int,
    search: Callable[[Response, FloatArray], DesignPoint],
) -> tuple[list[DesignPoint], int]:
    """From the origin: the design points of the whole and of each mode, and how many have none."""
    origin, candidates, refusals = np.zeros(dimension), [], []
    if modes and margin(origin[None])[0] > 0:
        modes = ()  # the rare side is then the safe one, which no mode leads to
    for response in (margin, *modes):
        try:
            design = search(response, origin)
        except NoDesignPoint as refusal:
            refusals.append((response, refusal))
            continue
        if response is margin or margin(1.05 * design.point[None])[0] > 0:
            candidates.append(design)
    if not candidates:
        raise refusals[0][1]
    found: list[DesignPoint] = []
    for design in sorted(candidates, key=lambda design: abs(design.index)):
        if not _explained(1.1 * design.point, found):
            found.append(design)
    unsolved = [x for x, why in refusals if x is not margin and not isinstance(why, OutOfReach)]
    return found, len(unsolved)


def _search(margin: Response, start: FloatArray, curved: bool) -> DesignPoint:
    try:
        return _iterate(margin, start, _GRADIENT_STEPS[0], curved * _CURVATURE_STEPS[0])
    except NoDesignPoint:
        return _iterate(margin, start, _GRADIENT_STEPS[1], curved * _CURVATURE_STEPS[1])


def _iterate(margin: Response, point: FloatArray, near: float, wide: float) -> DesignPoint:
    """The Hasofer-Lind-Rackwitz-Fiessler iteration, with a line search on a merit function."""
    lengths = 0.5 ** np.arange(10)
    for _ in range(_MAX_ITERATIONS):
        value, gradient = _linearise(margin, point, near)
        slope = float(np.linalg.norm(gradient))
        if slope == 0:
            raise NoDesignPoint("the output is flat where the search reached")
        direction = gradient / slope
        target = (direction @ point - value / slope) * direction
        gap, sideways = abs(value) / slope, np.linalg.norm(point - (direction @ point) * direction)
        if gap < 1e-4 and sideways < 1e-2:
            break
        step = target * min(1, MAX_DISTANCE / max(np.linalg.norm(target), 1)) - point
        trials = point + lengths[:, None] * step
        penalty = 2 * max(np.linalg.norm(point), np.linalg.norm(target), 1) / slope
        merits = np.sum(trials**2, axis=1) / 2 + penalty * np.abs(margin(trials))
        if (better := merits < point @ point / 2 + penalty * abs(value)).any():
            point = trials[np.argmin(np.where(better, merits, np.inf))]
        elif gap < 0.02 + near / 5 and sideways < 0.3:  # as near as a slightly rough output allows
            break
        elif np.linalg.norm(target) > MAX_DISTANCE:
            raise OutOfReach(f"the threshold is out of reach within {MAX_DISTANCE} sd")
        else:
            raise NoDesignPoint("the output has a jump or a kink near the threshold")
    else:
        raise NoDesignPoint(f"the search had not settled after {_MAX_ITERATIONS} steps")
    return DesignPoint(target, direction, _curvatures(margin, target, gradient, wide))


def stencil(point: FloatArray, step: float = _GRADIENT_STEPS[0]) -> FloatArray:
    """The points of the central differences. A search starts with those at the origin."""
    steps = step * np.eye(point.size)
    return np.vstack([point, point + steps, point - steps])


def _linearise(margin: Response, point: FloatArray, step: float) -> tuple[float, FloatArray]:
    values = margin(stencil(point, step))
    if not np.isfinite(values).all():
        raise NoDesignPoint("a run on its way failed, or its event never happened")
    ahead, behind = values[1:].reshape(2, -1)
    if (ahead == behind).all():  # on a symmetric ridge, either side will do
        return values[0], (ahead - values[0]) / step
    return values[0], (ahead - behind) / (2 * step)


def _curvatures(
    margin: Response, point: FloatArray, gradient: FloatArray, step: float
) -> FloatArray | None:
    """The principal curvatures of the limit state, from second differences along it."""
    if point.size == 1:
        return np.empty(0)
    if not step:  # they are not wanted
        return None
    tangents = linalg.null_space(gradient[None]).T
    pairs = list(itertools.combinations(range(len(tangents)), 2))
    steps = step * np.vstack([tangents, *(tangents[i] + tangents[j] for i, j in pairs)])
    values = margin(np.vstack([point, point + steps, point - steps]))
    if not np.isfinite(values).all():
        return None
    second = (values[1:].reshape(2, -1).sum(axis=0) - 2 * values[0]) / step**2
    hessian = np.diag(second[: len(tangents)])
    for (i, j), along_both in zip(pairs, second[len(tangents) :], strict=True):
        hessian[i, j] = hessian[j, i] = (along_both - second[i] - second[j]) / 2
    towards_rare = 1 if gradient @ point >= 0 else -1
    return -towards_rare * np.linalg.eigvalsh(hessian) / np.linalg.norm(gradient)


def _other_starts(margin: Response, first: DesignPoint, rng: np.random.Generator) -> FloatArray:
    """Points a little further out than the design point that are on the rare side too."""
    size = first.point.size
    directions = np.vstack([-first.point, np.eye(size), -np.eye(size), rng.normal(size=(16, size))])
    directions = np.unique(directions[directions.any(axis=1)], axis=0)
    radius = min(abs(first.index) + 1, MAX_DISTANCE)
    probes = radius * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    depths = margin(probes) * (1 if first.index >= 0 else -1)
    order = np.argsort(-depths)
    return probes[order[depths[order] > 0]][: 2 * _MAX_DESIGN_POINTS]


def _explained(point: FloatArray, found: list[DesignPoint]) -> bool:
    """Whether a point is in the half-space that a known design point stands for."""
    return any(point @ design.point >= design.point @ design.point for design in found)


def _sample_rare_side(
    margin: Response, found: list[DesignPoint], draws: int, rng: np.random.Generator
) -> Estimate:
    """Importance sampling. A failed run may have been on either side, and widens the interval."""
    size = found[0].point.size
    # One component is wide and centred on the origin, to meet regions that the search missed.
    centres = np.array([*(design.point for design in found), np.zeros(size)])
    widths = np.array([1.0] * len(found) + [np.sqrt(1 + found[0].index ** 2 / size)])
    shares = np.array([0.8 / len(found)] * len(found) + [0.2])
    picks = rng.choice(len(centres), draws, p=shares)
    points = centres[picks] + widths[picks, None] * rng.standard_normal((draws, size))
    distances = np.sum((points[:, None] - centres) ** 2, axis=2) / widths**2
    log_proposal = special.logsumexp(-distances / 2 - size * np.log(widths), b=shares, axis=1)
    weights = np.exp(-np.sum(points**2, axis=1) / 2 - log_proposal)
    values = margin(points)
    least, most = weights * (values > 0), weights * ~(values <= 0)
    reach = special.ndtri(INTERVAL[1]) / np.sqrt(draws)
    limits = [most.mean(), least.mean() - reach * least.std(), most.mean() + reach * most.std()]
    return Estimate(*np.clip(limits, 0, 1).tolist())
