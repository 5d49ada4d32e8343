"""Sequential Monte Carlo on normal scores, for a likelihood that is fastest in large batches.

Particles start at the prior, and the likelihood is brought in by ever higher powers (Del Moral,
Doucet and Jasra 2006, J. R. Statist. Soc. B 68, 411-436), so they spread over every mode that the
prior reaches. Four populations are resampled apart, and are compared as chains are. Each moves by
Crank-Nicolson steps (Cotter et al. 2013, Statistical Science 28, 424-446) within a mixture that is
fitted to the other three, so that no particle shapes its own proposal.
"""

from collections.abc import Callable

import numpy as np
import scipy

from firebayes.arrays import FloatArray, IntArray
from firebayes.errors import InputError
from firebayes.methods.inference.mixtures import Mixture

type LogLikelihood = Callable[[FloatArray], FloatArray]  # at (particles, scores); -inf if none

POPULATIONS = 4
KEPT = 3  # positions of each particle that become draws
KEPT_WEIGHT = 0.5  # the share of the effective sample size that a stage keeps
FORGOTTEN = 0.3  # a correlation with their starting points at which particles have moved enough
MOST_MOVES = 60  # in one stage
MOST_STAGES = 200
REFIT = 4  # moves between fits of the proposal
ACCEPTANCE = 0.3
FURTHEST = 8.0  # score; the normal CDF rounds to 1 soon after


class Particles:
    """Draws from a posterior whose prior is standard normal."""

    def __init__(self, dimension: int, count: int, generator: np.random.Generator) -> None:
        self.shape = POPULATIONS, -(-count // POPULATIONS), dimension
        self.generator = generator
        self.stages = self.moves = 0
        self.scores, self.logs = np.empty(self.shape), np.empty(self.shape[:2])
        self._likelihood: LogLikelihood | None = None
        self._step, self._leaps = 1.0, 0.9

    def approach(self, likelihood: LogLikelihood) -> None:
        """Move to this posterior: from the last one if that is close, and else from the prior."""
        is_first, self._likelihood = self._likelihood is None, likelihood
        if not is_first:
            change = (logs := self._at(self.scores)) - self.logs
            if np.isfinite(logs).any(axis=1).all() and _kept_share(change) > KEPT_WEIGHT / 2:
                self.logs = logs
                self._resample(change)
                self._move(1.0)
                return
        self.scores = self.generator.standard_normal(self.shape)
        self.logs, power, last = self._at(self.scores), 0.0, self.stages + MOST_STAGES
        if not np.isfinite(self.logs).any(axis=1).all():
            raise InputError("next to no draw from the priors gives a value for every observation")
        while power < 1:
            if self.stages == last:
                raise InputError(f"the posterior is not reached in {MOST_STAGES} stages")
            rise = _next_rise(self.logs[np.isfinite(self.logs)], 1 - power)
            power = 1.0 if rise == 1 - power else power + rise
            self._resample(rise * self.logs)
            self._move(power)

    def draws(self, forgotten: float = FORGOTTEN) -> tuple[FloatArray, FloatArray]:
        """Scores and log likelihoods by population. Relatives are neighbours, as in a chain."""
        kept = [(self.scores, self.logs)]
        for _ in range(KEPT - 1):
            self._move(1.0, forgotten)
            kept.append((self.scores, self.logs))
        scores, logs = (np.stack(each, axis=2) for each in zip(*kept, strict=True))
        return scores.reshape(POPULATIONS, -1, self.shape[2]), logs.reshape(POPULATIONS, -1)

    def _at(self, scores: FloatArray) -> FloatArray:
        assert self._likelihood is not None
        logs = self._likelihood(scores.reshape(-1, self.shape[2]).clip(-FURTHEST, FURTHEST))
        return np.where(np.isfinite(logs), logs, -np.inf).reshape(self.shape[:2])

    def _resample(self, log_weights: FloatArray) -> None:
        """Systematically, within each population."""
        totals = np.cumsum(np.exp(log_weights - log_weights.max(axis=1, keepdims=True)), axis=1)
        size = self.shape[1]
        marks = (np.arange(size) + self.generator.random((POPULATIONS, 1))) / size * totals[:, -1:]
        chosen = np.array(
            [np.searchsorted(*x, side="right") for x in zip(totals, marks, strict=True)]
        )
        rows = np.arange(POPULATIONS)[:, None]
        self.scores, self.logs = self.scores[rows, chosen], self.logs[rows, chosen]
        self.stages += 1

    def _move(self, power: float, forgotten: float = FORGOTTEN) -> None:
        start, dimension = self._state(), self.shape[2]
        for move in range(MOST_MOVES):
            if move % REFIT == 0:
                others = (np.delete(self.scores, own, axis=0) for own in range(POPULATIONS))
                fits = (Mixture.fitted(x.reshape(-1, dimension), self.generator) for x in others)
                mixtures = [fit.with_tails() for fit in fits]
            self._step_once(mixtures, power)
            if (start * self._state()).mean(axis=0).max() < forgotten:
                return

    def _state(self) -> FloatArray:
        """Each score and the likelihood's rank, standardised."""
        ranks = np.searchsorted(np.sort(self.logs.ravel()), self.logs.ravel())
        state = np.c_[self.scores.reshape(len(ranks), -1), ranks]
        return (state - state.mean(axis=0)) / (state.std(axis=0) + 1e-300)

    def _step_once(self, mixtures: list[Mixture], power: float) -> None:
        """A leap is a fresh draw from the mixture. Leaps and steps both leave the mixture as it
        is, so either is accepted by the ratio of the posterior to it.
        """
        generator, shape = self.generator, self.shape[:2]
        leaps = generator.random(shape) < self._leaps
        sizes = np.minimum(self._step * 2 ** generator.uniform(-1.5, 1.5, shape), 1)
        sizes[leaps] = 1
        proposed, odds = np.empty(self.shape), np.empty(shape)
        for row, (mixture, scores) in enumerate(zip(mixtures, self.scores, strict=True)):
            before, shares = mixture.explain(scores)
            parts = _chosen(np.where(leaps[row], mixture.weights[:, None], shares), generator)
            noise, size = generator.standard_normal(scores.shape), sizes[row, :, None]
            for part, root in enumerate(mixture.roots):
                noise[parts == part] = noise[parts == part] @ root.T
            centres = mixture.means[parts]
            proposed[row] = centres + np.sqrt(1 - size**2) * (scores - centres) + size * noise
            odds[row] = before - mixture.explain(proposed[row])[0]
        logs = self._at(proposed)
        odds += power * (logs - self.logs) + (self.scores**2 - proposed**2).sum(axis=-1) / 2
        accepted = -generator.exponential(size=shape) < odds
        self.scores = np.where(accepted[..., None], proposed, self.scores)
        self.logs = np.where(accepted, logs, self.logs)
        leapt, stepped = (accepted[x].sum() / np.maximum(x.sum(), 1) for x in (leaps, ~leaps))
        self._step = min(self._step * np.exp(2 * (stepped - ACCEPTANCE)), 2.0)
        self._leaps = np.clip(2 * leapt, 0.1, 0.9)
        self.moves += 1


def _chosen(shares: FloatArray, generator: np.random.Generator) -> IntArray:
    return (generator.random(shares.shape[1]) > np.cumsum(shares, axis=0)[:-1]).sum(axis=0)


def _kept_share(log_weights: FloatArray) -> float:
    weights = np.exp(log_weights - log_weights.max())
    return weights.sum() ** 2 / (weights**2).sum() / weights.size


def _next_rise(logs: FloatArray, most: float) -> float:
    """The rise in the likelihood's power that halves the effective sample size."""
    if _kept_share(most * logs) >= KEPT_WEIGHT:
        return most
    return np.exp(
        scipy.optimize.brentq(
            lambda x: _kept_share(np.exp(x) * logs) - KEPT_WEIGHT, -720, np.log(most)
        )
    )
