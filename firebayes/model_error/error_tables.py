"""A model error as a table: its quantiles at fixed normal scores, for each posterior draw."""

import numpy as np
from scipy.special import ndtr, ndtri

from firebayes.arrays import FloatArray

SCORES = np.linspace(-6, 6, 121)  # standard normal scores at which model errors are tabulated


def error_cdf(quantiles: FloatArray, errors: FloatArray) -> FloatArray:
    """P(error ≤ `errors`) for each posterior draw, from its `quantiles` at `SCORES`."""
    return ndtr(np.array([np.interp(errors, row, SCORES, -np.inf, np.inf) for row in quantiles]))


def pooled_quantiles(quantiles: FloatArray, points: int = 4001) -> FloatArray:
    """The quantiles at `SCORES` of the error over all posterior draws, from some `points`."""
    if len(quantiles) == 1 or np.ptp(quantiles) == 0:
        return quantiles[0]
    grid = np.unique(np.quantile(quantiles, np.linspace(0, 1, points)))
    cdf = np.clip(error_cdf(quantiles, grid).mean(axis=0), 1e-15, 1 - 1e-15)
    return np.interp(SCORES, ndtri(cdf), grid)
