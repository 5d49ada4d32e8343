"""Sobol' indices and one-at-a-time indices, from runs that share some of their inputs.

A factor is a list of coordinates of the unit cube, which are exchanged together.
"""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy

from firebayes.arrays import FloatArray
from firebayes.methods.sensitivity.indices import IndexDesign, Indices, pair_matrix, ratio_of_means

type Factors = Sequence[Sequence[int]]


def sobol_design(
    factors: Factors, *, draws: int, seed: int, second_order: bool = False
) -> IndexDesign:
    """Saltelli's design: `draws` × (factors + 2) runs, or × (2 factors + 2) for second order.

    The intervals are those of random points. These are quasi-random, so they err on the wide side.
    """
    a, b = np.hsplit(_quasi_random(draws, 2 * sum(map(len, factors)), seed), 2)
    blocks = [a, b, *(_exchanged(a, b, factor) for factor in factors)]
    if second_order:
        blocks += [_exchanged(b, a, factor) for factor in factors]

    def estimator(values: FloatArray) -> Indices:
        runs = values.reshape(len(blocks), draws, -1)
        return _sobol_indices(runs - runs[:2].mean(axis=(0, 1)), len(factors))

    return IndexDesign(np.vstack(blocks), estimator)


def one_at_a_time_design(factors: Factors, *, draws: int, seed: int) -> IndexDesign:
    """Each factor varies alone, with the others at their medians: `draws` × (factors + 1) runs.

    The index is the variance that results, over the variance when all vary. It misses
    interactions, so the indices need not add up to 1.
    """
    joint = _quasi_random(draws, sum(map(len, factors)), seed)
    medians = np.full_like(joint, 0.5)

    def estimator(values: FloatArray) -> Indices:
        runs = values.reshape(len(factors) + 1, draws, -1)
        together, *alone = (runs - runs.mean(axis=1, keepdims=True)) ** 2
        return Indices(np.stack([ratio_of_means(each, together) for each in alone], axis=1))

    return IndexDesign(
        np.vstack([joint, *(_exchanged(medians, joint, f) for f in factors)]), estimator
    )


def _sobol_indices(runs: FloatArray, count: int) -> Indices:
    """Saltelli's estimator of the first order and Jansen's of the total."""
    a, b, ab, ba = runs[0], runs[1], runs[2 : 2 + count], runs[2 + count :]
    variance = (a**2 + b**2) / 2
    first, total = b * (ab - a), (ab - a) ** 2 / 2
    second = None
    if len(ba):
        first, total = (first + a * (ba - b)) / 2, (total + (ba - b) ** 2 / 2) / 2
        # The mean of (ab[i] - a)(ba[j] - b) is the interaction of i and j alone.
        pairs = {
            (i, j): ratio_of_means(
                ((ab[i] - a) * (ba[j] - b) + (ab[j] - a) * (ba[i] - b)) / 2, variance
            )
            for i, j in itertools.combinations(range(count), 2)
        }
        second = pair_matrix(pairs, count, runs.shape[-1])
    first, total = (
        np.stack([ratio_of_means(x, variance) for x in y], axis=1) for y in (first, total)
    )
    return Indices(first, total, second)


def _exchanged(base: FloatArray, donor: FloatArray, factor: Sequence[int]) -> FloatArray:
    mixed = base.copy()
    mixed[:, list(factor)] = donor[:, list(factor)]
    return mixed


def _quasi_random(draws: int, dimension: int, seed: int) -> FloatArray:
    rng = np.random.default_rng(seed)
    if dimension > scipy.stats.qmc.Sobol.MAXDIM:
        return rng.random((draws, dimension))
    # Half a step of the sequence's grid keeps every point off 0, whose quantile may be infinite.
    sequence = scipy.stats.qmc.Sobol(dimension, bits=30, rng=rng)
    return sequence.random_base2((draws - 1).bit_length())[:draws] + 2.0**-31
