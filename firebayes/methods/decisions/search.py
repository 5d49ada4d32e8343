"""Where a probability, which is known only with an interval, passes a target.

The confidence set is the values at which the interval holds the target. The curve is taken as
straight in normal scores between points that are close, measured by the interval's own width.
"""

from collections.abc import Callable, Iterator
from itertools import groupby

import numpy as np
import scipy
from scipy.special import ndtri

from firebayes.arrays import INTERVAL, FloatArray
from firebayes.estimates import Estimate

MAX_STEPS = 12  # after the first points
MAX_PROBES = 4  # of them, for a dip or a peak that might reach the target between two points
CLOSE = 3.0  # half-widths of the interval
_VALUE, _LOWER, _UPPER = range(3)


class Search:
    """`probability_at` a value gives an estimate from `runs` runs."""

    def __init__(
        self,
        probability_at: Callable[[float], Estimate],
        between: tuple[float, float],
        target: float,
        runs: int,
    ) -> None:
        self.curve: dict[float, Estimate] = {}
        self._probability_at, self._between, self._target = probability_at, between, target
        self._edge = min(1 / runs, target, 1 - target) / 3
        error = np.sqrt(target * (1 - target) / runs) / scipy.stats.norm.pdf(ndtri(target))
        self._plain_width = ndtri(INTERVAL[1]) * error  # that of independent runs, as a score

    def run(self, points: int) -> None:
        for value in first_values(self._between, points):
            self._add(value)
        probes, is_stalled = 0, False
        for _ in range(MAX_STEPS):
            if probes < MAX_PROBES and (cell := self._suspect_cell()) is not None:
                probes += 1
                self._add(self._value_at(self._x[cell : cell + 2].mean()))
            elif wide := [x for x in self._crossings() if not self._is_close(*x)]:
                row, cell = max(wide, key=lambda crossing: np.diff(self._x)[crossing[1]])
                is_stalled = self._narrow(row, cell, halve=is_stalled)
            else:
                return

    def solutions(self) -> list[Estimate]:
        """Each value with its interval, of which an end beyond the range is NaN."""
        clear = np.flatnonzero(self.sides)  # the points that are surely off the target
        cells = [cell for row, cell in self._crossings() if row == _VALUE]
        found = []
        for after, group in groupby(cells, lambda cell: int(np.searchsorted(clear, cell, "right"))):
            lower = self._end(clear[after - 1], clear[after - 1]) if after else np.nan
            upper = self._end(clear[after], clear[after] - 1) if after < len(clear) else np.nan
            # An odd number of crossings within one interval is one crossing, and noise.
            each = list(group)
            for cell in [each[len(each) // 2]] if len(each) % 2 else [each[0], each[-1]]:
                value = self._value_at(self._root(_VALUE, cell))
                if self._is_leap(cell):
                    value = list(self.curve)[cell + int(self._z[_VALUE, cell] > 0)]
                found.append(Estimate(value, np.minimum(lower, value), np.maximum(upper, value)))
        return found

    def jumps(self) -> list[tuple[float, float]]:
        """The neighbouring values between which the probability passes the target by a leap."""
        values = sorted(self.curve)
        cells = (cell for row, cell in self._crossings() if row == _VALUE)
        return [(values[cell], values[cell + 1]) for cell in cells if self._is_leap(cell)]

    def _is_leap(self, cell: int) -> bool:
        is_narrow = np.diff(self._x)[cell] < np.ptp(self._x) / 1000
        is_clear = self.sides[cell] * self.sides[cell + 1] < 0
        return bool(is_narrow and is_clear and not self._is_close(_VALUE, cell))

    @property
    def sides(self) -> FloatArray:
        """For each point in order, 1 or -1 if its whole interval is above or below the target."""
        return 1.0 * (self._z[_LOWER] > 0) - (self._z[_UPPER] <= 0)

    def _add(self, value: float) -> None:
        self.curve[value] = self._probability_at(value)
        self.curve = dict(sorted(self.curve.items()))
        values, figures = np.array(list(self.curve)), np.transpose(list(self.curve.values()))
        self._x = np.log(values) if is_logarithmic(self._between) else values
        self._z = ndtri(figures.clip(self._edge, 1 - self._edge)) - ndtri(self._target)
        self._is_blank = (figures[_VALUE] == 0) | (figures[_VALUE] == 1)  # so it shows no slope

    def _value_at(self, x: float) -> float:
        return float(np.exp(x) if is_logarithmic(self._between) else x)

    def _crossings(self) -> Iterator[tuple[int, int]]:
        """Each curve and cell in which the target is passed; cell i ends at the point i + 1."""
        for row in (_LOWER, _UPPER, _VALUE):
            yield from ((row, int(cell)) for cell in np.flatnonzero(np.diff(self._z[row] > 0)))

    def _suspect_cell(self) -> int | None:
        """A cell in which the curve may pass the target and come back."""
        z, widths = self._z, np.diff(self._x)
        gap = abs(z[_VALUE])
        for i in range(1, len(gap) - 1):
            is_one_side = len(set(z[_VALUE, i - 1 : i + 2] > 0)) == 1
            rises = gap[[i - 1, i + 1]] - gap[i]
            is_nearest = rises.min() > 0 or (rises.min() == 0 and not self._is_blank[i])
            if is_one_side and is_nearest and rises.max() > 2 * self._plain_width:
                return i - 1 if widths[i - 1] > widths[i] else i
        return int(widths.argmax()) if self._is_blank.all() and np.ptp(z[_VALUE]) == 0 else None

    def _half_width(self, row: int, cell: int) -> float:
        nearer = cell + int(abs(self._z[row, cell : cell + 2]).argmin())
        if self._is_blank[nearer]:
            return self._plain_width
        widths = abs(self._z[:, nearer] - self._z[_VALUE, nearer])
        own = widths[row] if row else min(widths[_LOWER], widths[_UPPER], self._plain_width)
        return own or self._plain_width

    def _is_close(self, row: int, cell: int) -> bool:
        # Where no run fails the curve is flat, however far the crossing is.
        if self._is_blank[cell : cell + 2].any() and np.diff(self._x)[cell] > np.ptp(self._x) / 30:
            return False
        return bool(abs(self._z[row, cell : cell + 2]).max() <= CLOSE * self._half_width(row, cell))

    def _narrow(self, row: int, cell: int, halve: bool) -> bool:
        """Add a point just past the crossing, towards the far end. Says if that gained little."""
        x, z = self._x, self._z[row]
        ends = z[cell : cell + 2]
        aim = np.sign(ends[abs(ends).argmax()]) * self._half_width(row, cell) / 2
        near = [i for i in range(max(cell - 1, 0), min(cell + 3, len(x))) if not self._is_blank[i]]
        pairs = [sorted(near, key=lambda i: abs(z[i]))[:2], [cell, cell + 1]]
        if halve or self._is_blank[cell : cell + 2].all():
            pairs = []
        guesses = [
            x[i] + (aim - z[i]) * (x[j] - x[i]) / (z[j] - z[i])
            for i, j in (pair for pair in pairs if len(pair) == 2 and z[pair[0]] != z[pair[1]])
        ]
        margin = (x[cell + 1] - x[cell]) / 1000
        inside = (guess for guess in guesses if x[cell] + margin < guess < x[cell + 1] - margin)
        self._add(self._value_at(next(inside, x[cell : cell + 2].mean())))
        new = self._z[row, cell + 1]
        displaced = ends[int((ends[1] > 0) == (new > 0))]
        return bool(abs(new - aim) > abs(displaced - aim) / 2) and not self._is_close_to(row, cell)

    def _is_close_to(self, row: int, cell: int) -> bool:
        """Whether the point that has just split a cell is close to the crossing."""
        return bool(abs(self._z[row, cell + 1]) <= CLOSE * self._half_width(row, cell))

    def _root(self, row: int, cell: int) -> float:
        (left, right), (first, second) = self._x[cell : cell + 2], self._z[row, cell : cell + 2]
        return left + (right - left) * first / (first - second)

    def _end(self, point: int, cell: int) -> float:
        """An end of the interval, in the cell beside a `point` that is surely off the target."""
        row = _LOWER if self.sides[point] > 0 else _UPPER
        if self._is_close(row, cell):
            return self._value_at(self._root(row, cell))
        return list(self.curve)[point]


def is_logarithmic(between: tuple[float, float]) -> bool:
    return 0 < 100 * between[0] <= between[1]


def first_values(between: tuple[float, float], points: int) -> list[float]:
    return (np.geomspace if is_logarithmic(between) else np.linspace)(*between, points).tolist()
