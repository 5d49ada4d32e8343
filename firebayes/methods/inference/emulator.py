"""A stand-in for the runs of a fire model in many tests, with its error taken from real runs.

Each test's residuals are interpolated over the few inputs of that test. The runs start across the
prior, and each round adds some where the posterior lies. Those are first a check on the emulator.
"""

import numpy as np
import scipy

from firebayes.arrays import FloatArray
from firebayes.methods.inference.likelihood import Likelihood, Values

PATTERNS = 4  # of the emulator's error over all readings, each with a normal score of its own
SMOOTHING = 1e-8  # runs may coincide, as they do where an input is discrete


class Emulator:
    """Arrays have the axes (draws, tests, arguments or readings)."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        widths = [each.used.shape[1] for each in likelihood.readings]
        self._ends, tests = np.cumsum(widths), len(likelihood.readings[0].tests)
        self._points = np.empty((0, tests, len(likelihood.arguments)))
        self._results = np.empty((0, tests, sum(widths)))
        self._patterns = np.zeros((PATTERNS, *self._results.shape[1:]))
        self._fits: list[tuple[slice, _Fit]] = []

    def __len__(self) -> int:
        return len(self._points)

    def learn(self, arguments: Values, residuals: Values) -> None:
        """Add real runs. A test is interpolated across those that failed."""
        points = self._points = np.r_[self._points, self._stacked(arguments)]
        results = self._results = np.r_[self._results, self._joined(residuals)]
        works = np.isfinite(results).all(axis=-1)
        if works.all() and (points == points[:, :1]).all():  # one system serves all tests
            self._fits = [(slice(None), _Fit(points[:, 0], results))]
            return
        self._fits = [
            (slice(test, test + 1), _Fit(points[rows, test], results[rows, test, None]))
            for test, rows in enumerate(works.T)
        ]

    def allow_for(self, real: Values, emulated: Values) -> None:
        """From now on, add an error like that which these runs show, with its correlations."""
        errors = np.nan_to_num(self._joined(real) - self._joined(emulated), posinf=0, neginf=0)
        _, sizes, patterns = np.linalg.svd(errors.reshape(len(errors), -1), full_matrices=False)
        kept = sizes[:PATTERNS]
        kept = kept * np.sqrt((sizes**2).sum() / max((kept**2).sum(), 1e-300) / len(errors))
        self._patterns[: len(kept)] = (kept[:, None] * patterns[:PATTERNS]).reshape(
            len(kept), *errors.shape[1:]
        )

    def __call__(self, arguments: Values, scores: FloatArray | None = None) -> Values:
        """The residuals, with the emulator's error at these `scores`."""
        points = self._stacked(arguments)
        found = np.concatenate([fit(points[:, tests][:, 0]) for tests, fit in self._fits], axis=1)
        if scores is not None:
            found += np.tensordot(scores, self._patterns, 1)
        parts = np.split(found, self._ends[:-1], axis=-1)
        return {x.name: part for x, part in zip(self._likelihood.readings, parts, strict=True)}

    def _stacked(self, arguments: Values) -> FloatArray:
        return np.stack([arguments[name] for name in self._likelihood.arguments], axis=-1)

    def _joined(self, residuals: Values) -> FloatArray:
        return np.concatenate([residuals[x.name] for x in self._likelihood.readings], axis=-1)


class _Fit:
    """A cubic spline in the principal axes of the points, or of their logarithms if less skewed."""

    def __init__(self, points: FloatArray, results: FloatArray) -> None:
        varies = np.ptp(points, axis=0) > 0
        self._logs = np.zeros(len(varies), bool)
        for index in np.flatnonzero(varies & (points.min(axis=0) > 0)):
            plain, logged = (
                abs(scipy.stats.skew(x)) for x in (points[:, index], np.log(points[:, index]))
            )
            self._logs[index] = logged < plain
        points = self._on_scale(points)
        self._centre, spread = points.mean(axis=0), np.where(varies, points.std(axis=0), np.inf)
        _, sizes, axes = np.linalg.svd((points - self._centre) / spread, full_matrices=False)
        kept = sizes > 1e-6  # an argument may be a function of the others
        self._axes = (axes[kept] / spread).T / sizes[kept] * np.sqrt(len(points))
        self._mean, self._spline = results.mean(axis=0), None
        points, count = (points - self._centre) @ self._axes, int(kept.sum())
        distinct = len(np.unique(points, axis=0)) if count else 0
        for degree in [2] * (distinct > (count + 1) * (count + 2)) + [1] * (distinct > 1):
            try:
                keys = {"smoothing": SMOOTHING, "kernel": "cubic", "degree": degree}
                self._spline = scipy.interpolate.RBFInterpolator(points, results, **keys)
                return
            except np.linalg.LinAlgError:  # an argument with two values has no square
                continue

    def _on_scale(self, points: FloatArray) -> FloatArray:
        return np.where(self._logs, np.log(np.maximum(points, 1e-300)), points)

    def __call__(self, points: FloatArray) -> FloatArray:
        if self._spline is None:
            return np.tile(self._mean, (len(points), 1, 1))
        return self._spline((self._on_scale(points) - self._centre) @ self._axes)
