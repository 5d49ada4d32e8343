"""Run the scan over a batch, with a bounded amount of work for each run.

Each run keeps its own time. A run that oscillates or leaves the physical range repeats its last
block of steps with shorter ones, and fails if the shortest do not help. Whether it does depends on
that run alone.
"""

import math
from collections import ChainMap

import numpy as np

from firebayes.arrays import BoolArray, FloatArray, IntArray
from firebayes.fire_models.compiled import compiled
from firebayes.fire_models.threads import on_own_cores, own_cores
from firebayes.fire_models.two_zone.equations import graph
from firebayes.fire_models.two_zone.equations.inputs import PARTS, STATE, WIDE_PARTS, Parts, Plans
from firebayes.fire_models.two_zone.equations.strain import Signs
from firebayes.fire_models.two_zone.histories import Histories
from firebayes.fire_models.two_zone.layout import BuildingTables, Tables
from firebayes.vector_compiler.tables import numbered
from firebayes.vector_compiler.vector_code import WIDTH

LANES = 600  # the most runs of one room that are advanced together; see `_lane_count`
BLOCK = 32  # steps
SHORTEST = 2.0**-8  # of the usual step
PATIENCE = 4  # blocks before longer steps are tried again; it doubles each time that they fail

OSCILLATION_LIMIT = 0.005  # of a room's volume or absolute temperature, undone from step to step
OXYGEN_DEBT = 0.005  # mass fraction by which a step's burning may overdraw a layer's oxygen
LEAP = 0.1  # of a room's pressure or temperature in one step, which later ones could not mend
TEMPERATURES = (100.0, 4000.0)  # K

UNPHYSICAL = "the two-zone model left the physical range, even with much shorter steps"
UNSTEADY = "the two-zone model oscillates, even with much shorter steps; lower 'time_step'"

_SETTINGS, _LIMITS = numbered(STATE.settings.form), numbered(Parts.step_limits.form)
_STRAIN = numbered(STATE.strain.form)


def run_all(
    tables: BuildingTables, runs: int, times: FloatArray
) -> tuple[FloatArray, dict[int, str]]:
    """The readings, shape (readings, runs, times), and the reason for each run that failed."""
    usual = tables.state[STATE.settings][0, _SETTINGS.usual_step, 0]
    histories = Histories(runs, times, len(tables.arrays[Plans.readings]) - 1, usual)
    lanes = _lane_count(len(tables.parts[Parts.rooms]), runs)

    def run_from(first: int) -> dict[int, str]:
        batch = _Batch(tables, np.arange(first, min(first + lanes, runs)), histories)
        failed: dict[int, str] = {}
        while batch.is_running.any():
            failed |= batch.advance()
        return failed

    failures = ChainMap(*on_own_cores(run_from, range(0, runs, lanes)))
    return histories.values, dict(sorted(failures.items()))


def _lane_count(rooms: int, runs: int) -> int:
    """Even parts of the runs, at least one for each core, and smaller for more rooms.

    That keeps the tables in the processor's cache. With an odd number of vectors, their fields do
    not all compete for the same place in it.
    """
    cores = own_cores()
    parts = cores * math.ceil(runs * math.sqrt(rooms) / LANES / cores)
    return (math.ceil(runs / max(parts, 1) / WIDTH) | 1) * WIDTH


def _lanes(tables: Tables, lanes: IntArray) -> Tables:
    """A table with a single lane stands for them all."""
    return {
        table: values.repeat(len(lanes), axis=2) if values.shape[2] == 1 else values.take(lanes, 2)
        for table, values in tables.items()
    }


def _padded(lanes: IntArray) -> IntArray:
    """Some lanes, repeated to fill whole vectors."""
    return np.resize(lanes, math.ceil(len(lanes) / WIDTH) * WIDTH)


class _Batch:
    """Runs that are advanced together."""

    def __init__(self, tables: BuildingTables, runs: IntArray, histories: Histories) -> None:
        self.arrays, self.histories = tables.arrays, histories
        self.runs = _padded(runs)
        alike = {x: v for x, v in tables.parts.items() if v.shape[2] == 1 and x not in WIDE_PARTS}
        self.alike, own = _lanes(alike, np.arange(WIDTH)), tables.parts.keys() - alike.keys()
        self.parts = _lanes({table: tables.parts[table] for table in own}, self.runs)
        self.state = _lanes(tables.state, self.runs)
        self.is_running = np.arange(len(self.runs)) < len(runs)
        self.longest = tables.parts[Parts.step_limits][0, _LIMITS.longest, 0]
        self.patience, self.waited = np.ones((2, len(self.runs)), int)

    def advance(self) -> dict[int, str]:
        """Take a block of steps. The answer is the runs that failed in it."""
        self._drop_ended()
        before = self.state
        parts = map((self.parts | self.alike).__getitem__, PARTS)
        arrays = (*before.values(), *parts, *self.arrays.values())
        found, *tables = compiled(graph.build, trusted=True)(
            np.array(BLOCK, np.int64), self.runs, *arrays
        )
        self.state = dict(zip(STATE, tables, strict=True))
        state, end = self.state, self.histories.times[-1]
        clock = np.vstack([before[STATE.settings][0, _SETTINGS.time], found[:, -1]])
        found[:, -1] = clock[:-1]  # a step is read as it starts

        # How far a lane goes past its end depends on the others, so nothing there may count.
        is_past = clock >= end
        is_read = np.isfinite(found.sum(axis=1))
        is_read[1:] |= is_past[:-2]
        signs = Signs._make(state[STATE.strain][:, field] for field in _STRAIN.signs)
        is_physical = _in_range(signs) & is_read.all(axis=0) & (is_past[-1] | _is_finite(state))
        is_good = self.is_running & is_physical & (signs.swing < OSCILLATION_LIMIT).all(axis=0)
        signs.swing[:] = 0
        is_bad = self.is_running & ~is_good
        good = np.flatnonzero(is_good)
        self.is_running[good] = ~self.histories.add(self.runs[good], good, found)
        self._lengthen(is_good)
        if not is_bad.any():
            return {}
        for table, values in state.items():
            values[..., is_bad] = before[table][..., is_bad]
        has_failed = self._shorten(is_bad, _mean_step(clock, is_past))
        self.is_running &= ~has_failed
        reasons = np.where(is_physical, UNSTEADY, UNPHYSICAL)
        return dict(zip(self.runs[has_failed].tolist(), reasons[has_failed].tolist(), strict=True))

    def _drop_ended(self) -> None:
        running = np.flatnonzero(self.is_running)
        if len(lanes := _padded(running)) <= 0.8 * len(self.runs):
            self.state, self.parts = _lanes(self.state, lanes), _lanes(self.parts, lanes)
            self.runs = self.runs[lanes]
            self.patience, self.waited = self.patience[lanes], self.waited[lanes]
            self.is_running = np.arange(len(lanes)) < len(running)

    def _lengthen(self, is_good: BoolArray) -> None:
        self.waited += is_good
        longest = self.parts[Parts.step_limits][0, _LIMITS.longest]
        is_due = is_good & (self.waited >= self.patience)
        longest[is_due], self.waited[is_due] = np.minimum(2 * longest[is_due], self.longest), 0

    def _shorten(self, is_bad: BoolArray, mean_step: FloatArray) -> BoolArray:
        """Halve the steps of these lanes. The answer is those whose steps were the shortest."""
        longest = self.parts[Parts.step_limits][0, _LIMITS.longest]
        tried = np.fmin(mean_step, longest)
        longest[is_bad] = tried[is_bad] / 2
        step = self.state[STATE.settings][0, _SETTINGS.step]
        step[is_bad] = np.minimum(step, longest)[is_bad]
        self.state[STATE.strain][:, _STRAIN.oscillation, is_bad] = 0
        self.patience[is_bad] = np.clip(2 * self.patience[is_bad], PATIENCE, 4 * PATIENCE)
        self.waited[is_bad] = 0
        return is_bad & (tried < 1.5 * SHORTEST * self.histories.usual_step)


def _mean_step(clock: FloatArray, is_past: BoolArray) -> FloatArray:
    """Of each lane, over the steps that began before its end."""
    count = np.maximum((~is_past[:-1]).sum(axis=0), 1)
    return (clock[count, np.arange(len(count))] - clock[0]) / count


def _in_range(signs: Signs) -> BoolArray:
    low, high = TEMPERATURES
    fine = (signs.coldest > low) & (signs.hottest < high)
    return (fine & (signs.oxygen > -OXYGEN_DEBT) & (signs.leap < LEAP)).all(axis=0)


def _is_finite(state: Tables) -> BoolArray:
    return np.isfinite(sum(state[x].sum(axis=(0, 1)) for x in (STATE.mixture, STATE.profiles)))
