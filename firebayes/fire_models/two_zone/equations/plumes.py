"""Heskestad's plume, and the jet that it makes under the ceiling."""

import math
from typing import NamedTuple

from firebayes.fire_models.two_zone.equations.records import GRAVITY, HEAT_CAPACITY, Gas, Settings
from firebayes.vector_compiler.maths import (
    TINY,
    blend,
    cbrt,
    clip,
    exp,
    log,
    maximum,
    minimum,
    positive,
    power,
    ramp,
    sqrt,
    square,
    where,
)
from firebayes.vector_compiler.tables import Scalar

FLAME_RISE = 900.0  # K; the most that a plume is hotter than its surroundings
LOWEST_FLAME = 0.1  # diameters; a wide, weak fire must also stop entraining as its base is covered
STEEPEST_ENTRAINMENT = 2 / 3  # exponent of the HRR; at 1 a starved plume would have no steady state
STILL_AIR = 0.1  # m/s
INTERFACE_THICKNESS = 0.02  # m; makes readings continuous as the interface passes a device


class Plume(NamedTuple):
    """A fire as its surroundings see it, in W and m."""

    hrr: Scalar = 0.0
    convective: Scalar = 0.0
    base: Scalar = 0.0
    diameter: Scalar = 0.0
    mirrors: Scalar = 0.0  # 2 against a wall and 4 in a corner; otherwise 1
    source_height: Scalar = 0.0  # of the point that radiates


class Placement(NamedTuple):
    """Where a device is relative to a fire in its room."""

    height: Scalar = 0.0
    radius: Scalar = 0.0
    along: Scalar = 0.0  # distance down a corridor; zero in other rooms
    corridor_width: Scalar = 0.0
    ceiling: Scalar = 0.0


class LocalGas(NamedTuple):
    """The gas around a device, in K and m/s."""

    temperature: Scalar = 0.0
    speed: Scalar = 0.0


def heskestad_lengths(hrr: Scalar, diameter: Scalar, heat_density: Scalar) -> tuple[Scalar, Scalar]:
    """The virtual origin and the mean flame height (m). `heat_density` is ρ·cp·T of the air."""
    scale = power(hrr / (heat_density * math.sqrt(GRAVITY)), 0.4)
    return 1.4 * scale - 1.02 * diameter, maximum(3.7 * scale - 1.02 * diameter, 1e-4)


def _mirrored(plume: Plume) -> Plume:
    """A fire at a wall or in a corner, together with its images in the walls."""
    return plume._replace(
        hrr=plume.hrr * plume.mirrors,
        convective=plume.convective * plume.mirrors,
        diameter=plume.diameter * sqrt(plume.mirrors),
    )


def _strength(plume: Plume, heat_density: Scalar) -> Scalar:
    """The cube root of the convective heat over ρ·cp·T·√g, in m^(5/6)."""
    return cbrt(plume.convective / (heat_density * math.sqrt(GRAVITY)))


def entrainment(plume: Plume, density: Scalar, temperature: Scalar, *rises: Scalar) -> list[Scalar]:
    """The air (kg/s) drawn in up to each of the `rises` above the fire's base."""
    heat_density = density * HEAT_CAPACITY * temperature
    plume = _mirrored(plume)
    origin, flame = heskestad_lengths(plume.hrr, plume.diameter, heat_density)
    flame = maximum(flame, LOWEST_FLAME * plume.diameter)
    strength = _strength(plume, heat_density)
    scale = 0.196 * math.sqrt(GRAVITY) * density * strength / plume.mirrors

    def up_to(rise: Scalar) -> Scalar:
        above_origin = positive(maximum(rise, flame) - origin)
        spread = above_origin * square(cbrt(above_origin)) + 2.9 * square(strength)
        return scale * spread * minimum(positive(rise) / flame, 1.0)

    return [up_to(rise) for rise in rises]


def weakening(
    plume: Plume, density: Scalar, temperature: Scalar, rise: Scalar, allowed: Scalar
) -> Scalar:
    """The share of its entrainment that a plume keeps if that air can burn only `allowed` of it.

    A fire that burns a share s entrains sⁿ as much, and so s = `allowed` × sⁿ. The exponent, ⅓
    above the flames and about ⅗ within them, is measured down to a guess at s.
    """
    guess = clip(square(allowed), 1e-3, 0.9)
    weak = plume._replace(hrr=guess * plume.hrr, convective=guess * plume.convective)
    (full,), (less,) = (entrainment(each, density, temperature, rise) for each in (plume, weak))
    exponent = clip(log((less + TINY) / (full + TINY)) / log(guess), 0.0, STEEPEST_ENTRAINMENT)
    return where(allowed < 1, power(allowed, exponent / (1 - exponent)), 1.0)


def upper_share(height: Scalar, gas: Gas, thickness: float = INTERFACE_THICKNESS) -> Scalar:
    """1 in the upper layer and 0 in the lower."""
    return ramp(height, gas.interface - thickness / 2, thickness)


def still_gas(height: Scalar, gas: Gas) -> LocalGas:
    """The layer at a device's height."""
    temperature = blend(upper_share(height, gas), gas.upper.temperature, gas.lower.temperature)
    return LocalGas(temperature, STILL_AIR)


def moving_gas(place: Placement, plume: Plume, gas: Gas, settings: Settings) -> LocalGas:
    """The hotter and the faster of one fire's plume and ceiling jet at a device."""
    layer = still_gas(place.height, gas).temperature
    around = blend(upper_share(plume.base, gas), gas.upper.temperature, gas.lower.temperature)
    heat_density = gas.lower.density * HEAT_CAPACITY * gas.lower.temperature
    plume = _mirrored(plume)
    origin, flame = heskestad_lengths(plume.hrr, plume.diameter, heat_density)
    strength = _strength(plume, heat_density)
    stretch = power(gas.upper.temperature / around, 0.6)

    def axis(height: Scalar) -> tuple[Scalar, Scalar]:
        """The temperature rise on the axis, and the distance from the virtual origin."""
        # In the upper layer the origin moves, so that the rise is continuous at the interface.
        in_upper = positive(height - maximum(gas.interface, plume.base))
        distance = maximum(height - plume.base - origin - in_upper + in_upper / stretch, 0.1)
        rise = 9.1 * around * square(strength / cbrt(distance)) / distance
        return minimum(rise, FLAME_RISE), distance

    rise, distance = axis(place.height)
    above = place.height - plume.base
    width = 0.14 * sqrt(1 + rise / around) * distance
    cone = plume.diameter / 2 * (1 - above / maximum(flame, 0.1))
    off_axis = square(place.radius / width)
    in_plume = ramp(above, -INTERFACE_THICKNESS, INTERFACE_THICKNESS)
    profile = in_plume * maximum(exp(-off_axis), ramp(cone - place.radius, 0.0, 0.01))
    fastest = 2.2 * math.sqrt(GRAVITY) * power(650 / around * square(strength) * strength, 0.2)
    speed = minimum(3.4 * math.sqrt(GRAVITY) * strength / cbrt(distance), fastest)
    upward = in_plume * speed * exp(-off_axis / 1.21)

    excess = around + axis(place.ceiling)[0] - layer
    jet = _ceiling_jet(place, plume, excess, heat_density)
    # No jet is hotter than the plume that feeds it.
    warming = minimum(
        settings.factor.ceiling_jet * jet.temperature, maximum(excess, jet.temperature)
    )
    return LocalGas(
        maximum(around + rise * profile, layer + warming),
        sqrt(square(upward) + square(jet.speed)),
    )


def _ceiling_jet(place: Placement, plume: Plume, excess: Scalar, heat_density: Scalar) -> LocalGas:
    """Alpert's and Heskestad's jet, or Delichatsios's in a corridor: the rise and the speed."""
    height = maximum(place.ceiling - plume.base, 0.01)
    radius = place.radius / height
    thickness = 0.112 * height * (1 - exp(-2.24 * maximum(radius, 0.26)))
    inside = ramp(place.height - place.ceiling + thickness, -0.002, 0.002)
    excess = positive(excess)
    spread = (0.225 + 0.27 * radius) / (0.225 + 0.27 * 0.2)
    rise = excess / maximum(spread * cbrt(spread), 1.0)
    scale = cbrt(plume.hrr * GRAVITY / (heat_density * height))
    speed = scale * minimum(1.06 * power(radius, -0.69), 3.61)

    slender = cbrt(height / place.corridor_width)
    confined = 0.37 * excess * slender * exp(-0.16 * place.along / (height * slender))
    in_corridor = place.along > place.corridor_width / 2
    rise = where(in_corridor, maximum(rise, confined), rise)
    speed = where(in_corridor, maximum(speed, 0.114 * sqrt(height * rise * slender)), speed)
    return LocalGas(inside * rise, inside * speed)
