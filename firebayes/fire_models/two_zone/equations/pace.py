"""How long each run's next step is.

A *pace* is the number of steps a second that something needs, and a run follows the highest. Each
is a continuous function of that run's own state, so its results are too.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from firebayes.arrays import FloatArray
from firebayes.fire_models.two_zone.equations.fires import FireRelease
from firebayes.fire_models.two_zone.equations.layers import Inventory
from firebayes.fire_models.two_zone.equations.radiation import Flux, surface_areas
from firebayes.fire_models.two_zone.equations.records import Enclosure, Gas, Settings, Surfaces
from firebayes.vector_compiler.maths import TINY, blend, maximum, minimum, positive, ramp, where
from firebayes.vector_compiler.tables import Scalar

# The scheme is of first order, so its error is a part of the relative change in a step.
LONG_CHANGE = 0.01  # the most in a step that is longer than usual
SHORT_CHANGE = 0.08  # beyond this, the usual step is shortened
CURVE_CHANGE = 0.02  # the most of a prescribed curve in a long step
# A change is relative to the figure's own size plus these: K, mass fraction and Pa.
FAINT_RISE, FAINT_OXYGEN, FAINT_PRESSURE = 5.0, 0.1, 50.0
FILLED = 0.3  # of a room's volume; the same for the smoke's, in a long step
STARVED = 0.1  # a fire with this share short of air takes no long step; also that share's size
# Radiation ties hot gas to its linings, and over long steps each would overshoot the other in turn.
HOT, HOT_SPAN = 520.0, 150.0  # K; long steps shrink above the first, and end that much higher

GROWTH = 1.3  # of a step over the one before
APPROACH = 1 / 3  # of the time left before something sudden, that one step may take
LEAD = 3  # usual steps before that; even steps take a curve's sudden change exactly


class StepLimits(NamedTuple):
    """The range (s) of a run's steps, and the time at which it ends."""

    shortest: Scalar = 0.0
    longest: Scalar = 0.0
    end: Scalar = 0.0


class Watched(NamedTuple):
    """What shows how fast a room changes."""

    rise: Scalar = 0.0  # K, of its mean temperature
    oxygen: Scalar = 0.0
    pressure: Scalar = 0.0  # Pa
    starved: Scalar = 0.0  # near the oxygen limit, a fire would go out and flare up by turns


def of_room(
    past: Watched,
    gas: Gas,
    inventory: Inventory,
    pressure: Scalar,
    release: FireRelease,
    settings: Settings,
) -> tuple[Watched, Scalar]:
    """For a room's gas. A thin layer may change at once, so only the room's means are watched."""
    upper, lower = gas.upper, gas.lower
    oxygen = (upper.mass * upper.oxygen + lower.mass * lower.oxygen) / (upper.mass + lower.mass)
    rise = inventory.temperature - settings.interior_temperature
    now = Watched(rise, oxygen, pressure, release.starved)
    sizes = (abs(rise) + FAINT_RISE, FAINT_OXYGEN, abs(pressure) + FAINT_PRESSURE, STARVED)
    relative = (abs(new - old) / size for new, old, size in zip(now, past, sizes, strict=True))
    rate = where(settings.time > 0, reduce(maximum, relative) / settings.last_step, 0.0)
    filling, usual = abs(inventory.volume_change) / settings.step, 1 / settings.usual_step
    fierce = maximum(release.starved / STARVED, ramp(upper.temperature, HOT, HOT_SPAN))
    slow = maximum(maximum(rate, filling / FILLED) / LONG_CHANGE, fierce * usual)
    return now, maximum(minimum(slow, usual), maximum(rate, filling) / SHORT_CHANGE)


def of_surfaces(
    room: Enclosure,
    gas: Gas,
    temperatures: tuple[Surfaces, Surfaces],
    fluxes: Surfaces[Flux],
    release: FireRelease,
    settings: Settings,
) -> Scalar:
    """For a room's linings, whose warming in a step alters the heat that they take from the gas.

    `temperatures` are those of a step ago and of now.
    """
    altered, heat = 0.0, release.supplied + TINY
    for area, flux, old, new in zip(surface_areas(room, gas), fluxes, *temperatures, strict=True):
        altered += area * flux.slope * abs(new - old)
        heat += area * (abs(flux.value) + 4 * FAINT_RISE * flux.slope)
    pace = altered / (LONG_CHANGE * heat * settings.last_step)
    # An error in the heat is one in the rise, and up to four times that in a hot room's radiation.
    radiant = 4 * (1 - settings.interior_temperature / gas.upper.temperature)
    return pace * blend(ramp(gas.upper.temperature, HOT, HOT_SPAN), radiant, 1.0)


def of_curve(reach: Scalar, start: Scalar, settings: Settings) -> Scalar:
    """For a curve that begins at `start`, and allows a step of `reach` where it now is."""
    left = start - settings.time - settings.step - LEAD * settings.usual_step
    return 1 / (reach + APPROACH * positive(left))


def of_signal(before: Scalar, now: Scalar, step: Scalar, settings: Settings) -> Scalar:
    """For a signal that starts something as it passes zero, and took a `step` to change so."""
    rate = abs(now - before) / step
    return rate / (rate * settings.usual_step + APPROACH * abs(now) + TINY)


def next_step(settings: Settings, pace: Scalar, limits: StepLimits) -> Settings:
    """The settings a step later. Past its end a run's clock stands, whatever its state does."""
    step = settings.step
    time = where(settings.time >= limits.end, settings.time, settings.time + step)
    wanted = maximum(minimum(1 / (pace + TINY), GROWTH * step), limits.shortest)
    return settings._replace(time=time, step=minimum(wanted, limits.longest), last_step=step)


def reaches(curves: list[FloatArray], usual: float) -> FloatArray:
    """The longest step (s) at each sample of some curves, each of shape (times, 1 or runs).

    It is the usual one at their start and where one changes quickly, and shortens on the way there.
    """
    count, width = (max(each.shape[axis] for each in curves) for axis in (0, 1))
    change = np.zeros((count + 1, width))
    change[0] = CURVE_CHANGE
    for each in curves:
        size = each[1:] + CURVE_CHANGE * each.max(axis=0) + TINY
        np.maximum(own := change[1 : len(each)], abs(np.diff(each, axis=0)) / size, out=own)
    ahead = APPROACH * np.arange(count + 1)[:, None]
    steps = np.minimum(CURVE_CHANGE / (change + TINY), 1e3)
    steps = np.minimum.accumulate((steps + ahead)[::-1])[::-1] - ahead
    steps = np.minimum(steps, np.pad(steps, ((0, LEAD), (0, 0)), "edge")[LEAD:])
    return usual * np.maximum(steps, 1)
