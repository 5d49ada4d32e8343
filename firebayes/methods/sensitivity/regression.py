"""Standardised regression coefficients of values (SRC) or of ranks (SRRC), from any sample."""

import numpy as np
import scipy

from firebayes.arrays import FloatArray, IntArray
from firebayes.errors import InputError
from firebayes.methods.sensitivity.indices import Indices, estimate_indices, with_limits

_GROUPS = 20  # of the jackknife


def regression_indices(inputs: FloatArray, values: FloatArray, *, ranks: bool) -> Indices:
    """Signed coefficients, their squares as `first`, and the R² that says how far to trust them.

    `inputs` has shape (runs, inputs), and its columns must be independent.
    """
    if len(inputs) < (least := max(_GROUPS, 3 * inputs.shape[1])):
        raise InputError(f"regression on these inputs needs {least} runs, not {len(inputs)}")
    groups = np.random.default_rng(0).permutation(len(inputs)) % _GROUPS

    def estimator(columns: FloatArray) -> Indices:
        table, count = np.hstack([inputs, columns]), inputs.shape[1]
        kept = [slice(None), *(groups != group for group in range(_GROUPS))]
        if ranks:
            order = scipy.stats.rankdata(table, "dense", axis=0).astype(np.int64).T
            fits = [_fit(np.array([_ranks(each[rows]) for each in order]), count) for rows in kept]
        else:
            fits = [_fit(table[rows].T, count) for rows in kept]
        whole, *parts = fits
        limits = with_limits(whole, np.sqrt((_GROUPS - 1) * np.var(parts, axis=0)), _GROUPS - 1)
        value, lower, upper = coefficients = limits[:, :count]
        nearest, furthest = np.clip(0, lower, upper), np.maximum(-lower, upper)
        squares = np.array([value, nearest, furthest]) ** 2
        return Indices(squares, coefficient=coefficients, r_squared=np.clip(limits[:, count], 0, 1))

    if ranks:  # an event that never happens still has a rank
        values = scipy.stats.rankdata(values, axis=0, nan_policy="omit")
    return estimate_indices(estimator, values)


def correlated_pair(inputs: FloatArray) -> tuple[int, int, float] | None:
    """The two columns with the strongest rank correlation, if that is neither small nor chance."""
    runs, count = inputs.shape
    if count < 2:
        return None
    correlations = np.triu(np.corrcoef(scipy.stats.rankdata(inputs, axis=0).T), k=1)
    i, j = np.unravel_index(np.argmax(np.abs(correlations)), correlations.shape)
    chance = scipy.stats.norm.isf(0.001 / (count * (count - 1))) / np.sqrt(runs - 1)
    if abs(correlations[i, j]) > max(0.1, chance):
        return int(i), int(j), float(correlations[i, j])
    return None


def _ranks(order: IntArray) -> FloatArray:
    """Mid-ranks of whole numbers, without sorting them again."""
    counts = np.bincount(order)
    return (np.cumsum(counts) - counts / 2)[order]


def _fit(rows: FloatArray, count: int) -> FloatArray:
    """The coefficient of each of the first `count` rows for each of the others, and then R²."""
    # A rare event may be absent from a subsample.
    correlations = np.nan_to_num(np.atleast_2d(np.corrcoef(rows)))
    with_outputs = correlations[:count, count:]
    coefficients = np.linalg.lstsq(correlations[:count, :count], with_outputs)[0]
    return np.vstack([coefficients, np.sum(coefficients * with_outputs, axis=0)])
