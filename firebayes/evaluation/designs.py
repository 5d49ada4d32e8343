"""Monte Carlo, Latin hypercube and scrambled Sobol' points of the unit cube."""

import warnings
from dataclasses import dataclass

import numpy as np
import scipy

from firebayes.arrays import FloatArray

REPLICATES = 16
SMALLEST_HYPERCUBE = 16  # below this, splitting a Latin hypercube loses more than it tells


@dataclass(frozen=True)
class Design:
    """Points, and how to tell their sampling error.

    The points of a hypercube or a Sobol' net are not independent, so the usual s/√n is wrong for
    them. Such a design is made of `replicates` independent ones, interleaved: run i belongs to
    replicate ``i % replicates``. With no replicates the runs are taken as independent, which is
    exact for Monte Carlo and errs on the safe side for a small Latin hypercube.
    """

    points: FloatArray
    replicates: int | None


def with_chain_error(design: Design, column: int, draws: FloatArray) -> Design:
    """Let each replicate see only its own stretch of a Markov chain's `draws`.

    The coordinate `column` picks a draw by its rank. The replicates then differ by the chain's
    error as well, so that the intervals include it.
    """
    replicates = design.replicates or min(REPLICATES, len(design.points))
    ranks = np.argsort(np.argsort(draws, kind="stable"))
    points = design.points.copy()
    for index, stretch in enumerate(np.array_split(ranks, replicates)):
        picks = (points[index::replicates, column] * len(stretch)).astype(int)
        points[index::replicates, column] = (np.sort(stretch)[picks] + 0.5) / len(draws)
    return Design(points, replicates)


def sample_design(method: str, draws: int, dimension: int, seed: int) -> Design:
    """`draws` points by the method "mc", "lhs" or "sobol"."""
    generator = np.random.default_rng(seed)
    if method == "mc" or dimension == 0:
        return Design(generator.random((draws, dimension)), None)
    if method == "lhs" and draws < REPLICATES * SMALLEST_HYPERCUBE:
        return Design(_hypercube(draws, dimension, generator), None)
    replicates = min(REPLICATES, draws)
    points = np.empty((draws, dimension))
    for index, stream in enumerate(generator.spawn(replicates)):
        rows = points[index::replicates]
        if method == "lhs":
            rows[:] = _hypercube(len(rows), dimension, stream)
        else:
            with warnings.catch_warnings():  # any size is unbiased; powers of two are only best
                warnings.filterwarnings("ignore", "The balance properties")
                rows[:] = scipy.stats.qmc.Sobol(dimension, rng=stream, bits=52).random(len(rows))
    return Design(points, replicates)


def _hypercube(draws: int, dimension: int, generator: np.random.Generator) -> FloatArray:
    """The points of SciPy's ``qmc.LatinHypercube``, which takes over half a second to load."""
    (own,) = generator.spawn(1)
    within = own.random((draws, dimension))
    strata = np.transpose([own.permutation(draws) for _ in range(dimension)])
    return (strata + 1 - within) / draws
