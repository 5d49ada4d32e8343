"""First- and second-order indices from any sample, by local linear smoothing.

The index is the share of the variance that the smoother predicts in runs left out of its fit.
That is the quantity of Allard and others' eq 23, but an idle input gets zero and not the variance
of the smoother's noise. Smoothing is on a grid of normal scores, with a Gaussian kernel whose
width is chosen by the same cross-validation.
"""

import itertools
from functools import reduce

import numpy as np
import scipy
from scipy import special

from firebayes.arrays import FloatArray, IntArray
from firebayes.errors import InputError
from firebayes.methods.sensitivity.indices import (
    Indices,
    estimate_indices,
    pair_matrix,
    ratio_of_means,
)

MIN_RUNS = 100
_BINS = {1: 200, 2: 40}  # along each axis, by the number of inputs smoothed over
_WIDTHS = np.geomspace(0.002, 0.5, 12)  # of the kernel, as shares of the grid


def smoothed_indices(
    inputs: FloatArray, values: FloatArray, *, second_order: bool, independent: bool = False
) -> Indices:
    """Indices of the columns of `inputs`. The first order holds for correlated inputs too.

    If the inputs are known to be `independent`, each effect is smoothed with the others taken
    out, which removes the noise of their chance correlation in the sample.
    """
    runs, count = inputs.shape
    if runs < MIN_RUNS:
        raise InputError(f"smoothing needs at least {MIN_RUNS} runs, not {runs}")
    scores = special.ndtri((scipy.stats.rankdata(inputs, axis=0) - 0.5) / runs)
    positions = ((scores - scores.min(axis=0)) / np.ptp(scores, axis=0)).T

    def estimator(columns: FloatArray) -> Indices:
        columns = columns - columns.mean(axis=0)
        effects = [_smooth(position[None], columns)[0] for position in positions]
        gains, variance = [_gain(columns, effect) for effect in effects], columns**2
        if independent or second_order:
            rest = columns - sum(effects)
            for i, position in enumerate(positions):  # one sweep of backfitting
                rest += effects[i]
                effects[i] = _smooth(position[None], rest - rest.mean(axis=0))[0]
                rest -= effects[i]
            rest -= rest.mean(axis=0)
        if independent:
            gains = [_gain(rest + effect, effect) for effect in effects]
            variance = sum(gains) + rest**2
        first, second = np.stack([ratio_of_means(gain, variance) for gain in gains], axis=1), None
        if second_order:  # with the main effects gone, what a pair predicts is its interaction
            pairs = {}
            for i, j in itertools.combinations(range(count), 2):
                pairs[i, j], flattered = (
                    ratio_of_means(_gain(rest, fit), variance)
                    for fit in _smooth(positions[[i, j]], rest)
                )
                # A surface has many degrees of freedom, so leaving runs out understates the index
                # by about as much as keeping them in overstates it.
                pairs[i, j][2] = np.maximum(pairs[i, j][2], flattered[2])
            second = pair_matrix(pairs, count, columns.shape[1])
        return Indices(first, second=second)

    return estimate_indices(estimator, values)


def _gain(values: FloatArray, predicted: FloatArray) -> FloatArray:
    """By how much a prediction lowers each run's squared error."""
    return values**2 - (values - predicted) ** 2


def _smooth(positions: FloatArray, columns: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each run's value as predicted from the other runs and from all, at the best width."""
    shape = (_BINS[len(positions)],) * len(positions)
    cells = np.ravel_multi_index(tuple(np.rint(positions * (shape[0] - 1)).astype(int)), shape)
    counts = _totals(cells, np.ones((len(cells), 1)), shape)
    sums = _totals(cells, columns, shape)
    means = sums / np.maximum(counts, 1)
    within = _totals(cells, (columns - means[cells]) ** 2, shape)
    best = np.sum(columns**2, axis=0)  # the error of predicting nothing
    best_fit, best_own = np.zeros_like(sums), np.zeros_like(sums)
    for width in _WIDTHS[0.5 / shape[0] <= _WIDTHS]:
        fit, own = _local_linear(counts, sums, shape, width)
        errors = np.sum((within + counts * (means - fit) ** 2) / (1 - own) ** 2, axis=0)
        better = errors < best
        best[better], best_fit[:, better], best_own[:, better] = errors[better], fit[:, better], own
    fit, own = best_fit[cells], best_own[cells]
    return (fit - own * columns) / (1 - own), fit


def _totals(cells: IntArray, columns: FloatArray, shape: tuple[int, ...]) -> FloatArray:
    size = int(np.prod(shape))
    return np.column_stack([np.bincount(cells, column, size) for column in columns.T])


def _local_linear(
    counts: FloatArray, sums: FloatArray, shape: tuple[int, ...], width: float
) -> tuple[FloatArray, FloatArray]:
    """The fit at each cell (eq 20), and the weight in it of one run of that same cell."""
    grid = np.linspace(0, 1, shape[0])
    offsets = (grid - grid[:, None]) / width
    # A faint wide skirt gives a lone run in the tail some neighbours.
    kernel = np.exp(-(offsets**2) / 2) + 1e-3 / (1 + offsets**2) ** 3
    kernels = [kernel * offsets**power / kernel[0, 0] for power in range(3)]

    def moment(totals: FloatArray, powers: IntArray) -> FloatArray:
        def along(array: FloatArray, axis: int) -> FloatArray:
            return np.moveaxis(np.tensordot(kernels[powers[axis]], array, (1, axis)), 0, axis)

        return reduce(along, range(len(shape)), totals.reshape(*shape, -1)).reshape(totals.shape)

    terms = np.eye(len(shape) + 1, dtype=np.int64)[:, 1:]  # a constant, and a slope on each axis
    normal = np.array([[moment(counts, p + q)[:, 0] for p in terms] for q in terms]).T
    ridge = np.diag([1e-6] + [0.1] * len(shape))  # steadies the slopes where runs are few
    weights = np.linalg.inv(normal + ridge)[:, 0]
    fit = np.einsum("ct,tcn->cn", weights, np.array([moment(sums, p) for p in terms]))
    return fit, np.where(counts > 0, weights[:, :1], 0)
