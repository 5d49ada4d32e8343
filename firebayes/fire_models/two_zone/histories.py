"""From the readings at each run's own steps to those at the wanted times."""

import numpy as np
import pytensor.tensor as pt

from firebayes.arrays import BoolArray, FloatArray, IntArray, Tensor
from firebayes.fire_models.compiled import compiled
from firebayes.vector_compiler.kernels import Kernel

KEPT = 2  # steps that are remembered from one block to the next


class Histories:
    """`values` has the shape (readings, runs, times), and is NaN where a run has not come."""

    def __init__(self, runs: int, times: FloatArray, readings: int, usual_step: float) -> None:
        self.times, self.usual_step = np.array(times, float), usual_step
        self.values = np.full((readings, runs, len(times)), np.nan)
        self.latest = np.zeros((runs, readings + 1, KEPT))
        self.latest[:, -1] = usual_step * np.arange(-KEPT, 0)

    def add(self, runs: IntArray, lanes: IntArray, found: FloatArray) -> BoolArray:
        """Take the next steps of some `runs` from their `lanes` of `found`.

        That has the shape (steps, readings and then their time, lanes). The answer says which runs
        have passed the last wanted time.
        """
        arguments = self.values, self.latest, found, runs, lanes, self.times
        (filled,) = compiled(build, trusted=True)(*arguments, np.array([self.usual_step]))
        return filled == len(self.times)


def build() -> tuple[list[Tensor], list[Tensor]]:
    """The graph of `_bridge`, through which its machine code is kept with the rest.

    It writes to its first two inputs, so it cannot be part of a larger graph.
    """
    inputs = [*pt.dtensor3s(3), *pt.lvectors(2), *pt.dvectors(2)]
    return inputs, [Kernel(_bridge, ndim=1)(*inputs)]


def _bridge(
    values: FloatArray,
    latest: FloatArray,
    found: FloatArray,
    runs: IntArray,
    lanes: IntArray,
    times: FloatArray,
    usual_step: FloatArray,
) -> FloatArray:
    """Fill each run's `values` as far as its steps reach. The answer is how many times that is.

    A long step is bridged by a parabola. A line would cut corners that move with the inputs,
    which makes slopes rough.
    """
    readings, kept = len(values), latest.shape[2]
    steps, due = kept + len(found), times - 1e-8 * usual_step[0]  # a sum of steps may fall short
    known, filled = np.empty((readings + 1, steps)), np.empty(len(runs))
    for number in range(len(runs)):
        run, lane = runs[number], lanes[number]
        for field in range(readings + 1):
            for taken in range(kept, steps):
                known[field, taken] = found[taken - kept, field, lane]
            for taken in range(kept):
                known[field, taken] = latest[run, field, taken]
                latest[run, field, taken] = known[field, steps - kept + taken]
        wanted, end = np.searchsorted(due, known[readings, kept - 1], side="right"), kept
        while wanted < len(due) and end < steps:
            clock, start = known[readings, end], known[readings, end - 1]
            if clock < due[wanted]:
                end += 1
                continue
            step, before = clock - start, start - known[readings, end - 2]
            left = max(clock - times[wanted], 0.0) / step
            bending = max(1 - (usual_step[0] / step) ** 2, 0.0) * step / (step + before)
            longer = step / before
            for field in range(readings):
                after, middle = known[field, end], known[field, end - 1]
                change, earlier = after - middle, middle - known[field, end - 2]
                # No more than the change itself, so that it stays between its ends.
                bend = bending * (change - earlier * longer)
                short = left * (change + (1 - left) * min(max(bend, -abs(change)), abs(change)))
                is_sudden = abs(change) >= 1e20  # from "never"
                values[field, run, wanted] = after if is_sudden else after - short
            wanted += 1
        filled[number] = wanted
    return filled
