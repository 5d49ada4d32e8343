"""The embedded error laid on one building: from normal scores to the log of each factor."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from firebayes.arrays import FloatArray, IntArray, ranks_of
from firebayes.fire_models.two_zone.model import TwoZone
from firebayes.model_error.calibration.posterior import Calibration
from firebayes.model_error.embedded.posterior import EmbeddedError
from firebayes.model_error.embedded.terms import NAMES, TERMS, open_places
from firebayes.model_error.error_tables import SCORES
from firebayes.model_error.reweighting import DrawnErrors

type Slot = tuple[str, str]  # a term and its place

POSTERIOR = "posterior draw"
MOST_RUNS = 20_000  # from which a direction is found
REWEIGHTED_DRAWS = 250


@dataclass(frozen=True, eq=False)
class BuildingError:
    """A run has one score that picks a posterior draw, and then one for each of the `slots`.

    The mean of a term's scores over its places carries what they share, so that needs no score.
    """

    error: EmbeddedError
    slots: tuple[Slot, ...]

    @classmethod
    def of(cls, error: EmbeddedError, model: TwoZone) -> "BuildingError":
        return cls(error, tuple((x.name, place) for x in TERMS for place in open_places(model, x)))

    @property
    def labels(self) -> list[str]:
        return [", ".join(filter(None, slot)) for slot in self.slots]

    @cached_property
    def terms(self) -> IntArray:
        return np.array([NAMES.index(term) for term, _ in self.slots])

    @cached_property
    def averaging(self) -> FloatArray:
        """The matrix that gives each slot the mean over its term's places."""
        same = self.terms == self.terms[:, None]
        return same / same.sum(axis=1)

    @cached_property
    def tables(self) -> FloatArray:
        """The mean, and the weights of a slot's score and of that average: (3, draws, terms)."""
        error, places = self.error, np.bincount(self.terms, minlength=len(NAMES))
        whole = np.sqrt(error.own**2 + places * error.shared**2)
        return np.array([error.means, error.own, whole - error.own])

    def log_factors(self, scores: FloatArray) -> FloatArray:
        """Shape (runs, slots), from `scores` of shape (runs, 1 + slots)."""
        count, own = self.tables.shape[1], scores[:, 1:]
        draw = np.minimum(ndtr(scores[:, 0]) * count, count - 1).astype(int)
        mean, of_own, of_average = self.tables[:, draw][..., self.terms]
        return mean + of_own * own + of_average * (own @ self.averaging)

    @cached_property
    def pooled_root(self) -> FloatArray:
        """The symmetric root of the covariance of the log factors over all posterior draws."""
        error, terms = self.error, self.terms
        by_term = np.cov(error.means.T) + np.diag(np.mean(error.shared**2, axis=0))
        covariance = by_term[np.ix_(terms, terms)] + np.diag(np.mean(error.own**2, axis=0)[terms])
        values, vectors = np.linalg.eigh(covariance)
        return vectors * np.sqrt(values) @ vectors.T

    @cached_property
    def pooled_table(self) -> FloatArray:
        """The quantiles of each term's log over all posterior draws, shape (terms, `SCORES`)."""
        sds = np.hypot(self.error.shared, self.error.own)
        rows = []
        for mean, sd in zip(self.error.means.T, sds.T, strict=True):
            grid = mean.mean() + np.hypot(mean.std(), sd.mean()) * 3 * SCORES
            shares = ndtr((grid[:, None] - mean) / sd).mean(axis=1).clip(1e-15, 1 - 1e-15)
            rows.append(np.interp(SCORES, ndtri(shares), grid))
        return np.array(rows)

    def along(self, direction: FloatArray) -> tuple[Calibration, FloatArray]:
        """The weighted sum of the log factors that a direction among the pooled scores stands for.

        Gives its distribution under each posterior draw, and the weights.
        """
        error, weights = self.error, np.linalg.solve(self.pooled_root, direction)
        total, squares = (np.bincount(self.terms, x, len(NAMES)) for x in (weights, weights**2))
        variance = error.shared**2 @ total**2 + error.own**2 @ squares
        bias = np.exp(variance / 2 - error.means @ total)
        return Calibration("lognormal", {"bias": bias, "scatter": np.sqrt(variance)}), weights

    def leading_errors(
        self, scores: FloatArray, factors: FloatArray | None, outputs: Sequence[FloatArray]
    ) -> Iterator[DrawnErrors]:
        """The error of each run along the directions in which `outputs` change, at right angles.

        With no `factors`, the `scores` are those of the pooled error.
        """
        found: list[FloatArray] = []
        plain = scores[:, 1:] if factors is None else np.log(factors[:MOST_RUNS])
        if factors is not None:
            plain = np.linalg.solve(self.pooled_root, plain.T).T
        plain = plain[:MOST_RUNS] - plain[:MOST_RUNS].mean(axis=0)
        for values in outputs:
            ranks = ranks_of(np.nan_to_num(values[:MOST_RUNS], nan=np.inf))
            # The ridge keeps a sample that is smaller than the slots from being fitted exactly.
            normal = plain.T @ plain + len(self.slots) * np.eye(len(self.slots))
            whole = np.linalg.solve(normal, plain.T @ (ranks - ranks.mean()))
            rest = whole - sum((whole @ each) * each for each in found)
            if (size := np.linalg.norm(rest)) > 0.1 * np.linalg.norm(whole):
                found.append(rest / size)
                calibration, weights = self.along(found[-1])
                calibration = calibration.thinned(REWEIGHTED_DRAWS)
                if factors is None:
                    yield DrawnErrors.of_scores(calibration, scores[:, 1:] @ found[-1], None)
                else:
                    yield DrawnErrors(calibration, np.log(factors) @ weights, None)
