"""A mixture of normal distributions fitted to draws: a sampler's proposal, and its map of modes."""

import warnings
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
import scipy

from firebayes.arrays import FloatArray, IntArray

MOST_COMPONENTS = 8
ROUNDS = 6  # of expectation and maximisation; a proposal need not be the best one
VALLEY = 0.02  # of the lower peak's density; a dip below this parts two modes


@dataclass(frozen=True)
class Mixture:
    weights: FloatArray
    means: FloatArray
    roots: FloatArray  # the Cholesky factors of the covariances

    @classmethod
    def fitted(cls, points: FloatArray, generator: np.random.Generator) -> Self:
        """With as many components as the points can bear."""
        size, dimension = points.shape
        count = int(np.clip(size // (12 * (dimension + 4)), 1, MOST_COMPONENTS))
        count = min(count, len(np.unique(points[:, 0])))
        scaled = points / (points.std(axis=0) + 1e-12)
        with warnings.catch_warnings(action="ignore"):  # of an empty cluster, which is dropped
            _, labels = scipy.cluster.vq.kmeans2(scaled, count, iter=4, minit="++", rng=generator)
        mixture = cls._of(points, np.eye(count)[:, labels])
        for _ in range(ROUNDS * (count > 1)):
            mixture = cls._of(points, mixture.explain(points)[1])
        return mixture

    @classmethod
    def _of(cls, points: FloatArray, shares: FloatArray) -> Self:
        dimension, shares = points.shape[1], shares[shares.sum(axis=1) > 0.5]
        sizes = shares.sum(axis=1)
        means = shares @ points / sizes[:, None]
        offsets = points - means[:, None]
        scatters = (shares[..., None] * offsets).mT @ offsets
        # A few points' worth of the mean covariance keeps a small component from collapsing.
        pooled = scatters.sum(axis=0) / len(points)
        pooled += np.diag(1e-8 * pooled.diagonal() + 1e-16)
        covariances = (scatters + (dimension + 1) * pooled) / (sizes + dimension + 1)[:, None, None]
        return cls(sizes / sizes.sum(), means, np.linalg.cholesky(covariances))

    def with_tails(self) -> "Mixture":
        """With a wide copy of each component, so that no draw is stranded beyond them."""
        width = 1 + 2 / np.sqrt(self.means.shape[1])
        weights = np.r_[0.85 * self.weights, 0.15 * self.weights]
        return Mixture(
            weights, np.r_[self.means, self.means], np.r_[self.roots, width * self.roots]
        )

    def explain(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The log density but for a constant, and each component's share of it."""
        scores = (points - self.means[:, None]) @ np.linalg.inv(self.roots).mT
        heights = np.log(self.weights) - np.log(self.roots.diagonal(0, 1, 2)).sum(axis=1)
        logs = heights[:, None] - np.einsum("kni,kni->kn", scores, scores) / 2
        parts = np.exp(logs - (most := logs.max(axis=0)))
        return most + np.log(parts.sum(axis=0)), parts / parts.sum(axis=0)

    def modes(self, points: FloatArray) -> IntArray:
        """Each point's mode. The highest way between two components is their ridgeline (Ray and
        Lindsay 2005, Annals of Statistics 33, 2042-2065).
        """
        precisions = np.linalg.inv(self.roots @ self.roots.mT)
        pulls = precisions @ self.means[..., None]
        along = 1 / (1 + np.exp(np.linspace(-14, 14, 281)))[:, None, None]
        joined = np.eye(len(self.weights), dtype=bool)
        for a, b in combinations(range(len(joined)), 2):
            precision, pull = (along * x[a] + (1 - along) * x[b] for x in (precisions, pulls))
            height, _ = self.explain(np.linalg.solve(precision, pull)[..., 0])
            joined[a, b] = height.min() > min(height[0], height[-1]) + np.log(VALLEY)
        _, labels = scipy.sparse.csgraph.connected_components(joined, directed=False)
        return labels[self.explain(points)[1].argmax(0)]
