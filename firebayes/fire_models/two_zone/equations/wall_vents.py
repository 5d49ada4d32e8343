"""Doors, windows and leaks: Bernoulli flow in three bands, mixing, and flames at the vent."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from firebayes.building.building import Building
from firebayes.building.rooms import Room
from firebayes.building.vents import WallVent
from firebayes.fire_models.two_zone.equations import vents
from firebayes.fire_models.two_zone.equations.combustion import burnt_share, flammable
from firebayes.fire_models.two_zone.equations.records import (
    GRAVITY,
    Gas,
    LayerFlows,
    Layers,
    Openings,
    Settings,
    Surfaces,
)
from firebayes.fire_models.two_zone.equations.vents import LAMINAR_PRESSURE, FlowPath, Side
from firebayes.vector_compiler.maths import (
    TINY,
    cbrt,
    clip,
    maximum,
    minimum,
    positive,
    ramp,
    sqrt,
    square,
    where,
)
from firebayes.vector_compiler.tables import Scalar, fieldwise, scaled

LEAK_SPAN = 0.9  # a leak is a slit along this share of a wall's height or of its mean length
LEAK_COEFFICIENT = 0.7  # as in NIST's verification cases
SPILL_COEFFICIENT = 0.44  # Poreh and others (1998)
FALLING_SHARE = 0.25  # a cool stream falling through smoke entrains this much of a spill plume's
TRICKLE = 0.01  # of a vent's flow one way
IGNITION_RISE = 200.0  # K above ambient, from which fuel-rich smoke burns at a vent
# These only steady the interface in tiny rooms: a vent holds an interface within this reach (m) of
# it, and its flows change about this many times faster with height than their mean per metre.
REACH = 0.1
STIFFNESS_FACTOR = 3.0


class WallOpening(NamedTuple):
    """An opening between two elevations (m)."""

    bottom: Scalar = 0.0
    top: Scalar = 0.0
    width: Scalar = 0.0
    flow_coefficient: Scalar = 0.0


def from_description(building: Building, vent: WallVent) -> WallOpening:
    bottom = building.rooms[vent.first_room].origin[2] + vent.sill
    return WallOpening(bottom, bottom + vent.height, vent.width, vent.flow_coefficient)


def leaks(room: Room) -> Iterator[WallOpening]:
    """An upright slit for the walls' leakage, and a level one at the floor for the floor's."""
    floor, length = room.origin[2], LEAK_SPAN * (room.width + room.depth) / 2
    area = room.wall_leak_area + room.wall_leakage * 2 * (room.width + room.depth) * room.height
    if np.any(area > 0):
        height = LEAK_SPAN * room.height
        bottom = floor + (room.height - height) / 2
        yield WallOpening(bottom, bottom + height, area / height, LEAK_COEFFICIENT)
    area = room.floor_leak_area + room.floor_leakage * room.width * room.depth
    if np.any(area > 0):
        height = np.clip(area / length, 1e-6, room.height)
        yield WallOpening(floor, floor + height, area / height, LEAK_COEFFICIENT)


def _levels(vent: WallOpening, first: Gas, second: Gas) -> tuple[Scalar, Scalar]:
    """Each side's interface, as far as it lies within the opening."""
    one, other = (clip(gas.base + gas.interface, vent.bottom, vent.top) for gas in (first, second))
    return one, other


def see_through(
    vent: WallOpening, opening: Scalar, gases: vents.Pair[Gas], irradiances: vents.Pair[Surfaces]
) -> vents.Pair[Openings]:
    """The hole in each side's walls, which lets in what falls on it from the other side."""
    levels, width = _levels(vent, *gases), opening * vent.width

    def hole(own: Scalar, other: Scalar, beyond: Surfaces) -> Openings:
        upper, lower = width * (vent.top - own), width * (own - vent.bottom)
        contrast = width * (beyond.upper_wall - beyond.lower_wall)
        into_upper = upper * beyond.upper_wall - contrast * positive(other - own)
        into_lower = lower * beyond.lower_wall + contrast * positive(own - other)
        return Openings(
            Surfaces(0.0, upper, lower, 0.0), Surfaces(0.0, into_upper, into_lower, 0.0)
        )

    return hole(levels[0], levels[1], irradiances[1]), hole(levels[1], levels[0], irradiances[0])


def flow_paths(
    vent: WallOpening, opening: Scalar, first: Side, second: Side, settings: Settings
) -> list[FlowPath]:
    """The flows below both interfaces, between them and above both."""
    one, other = _levels(vent, first.gas, second.gas)
    edges = (vent.bottom, minimum(one, other), maximum(one, other), vent.top)
    differences = [
        first.pressure_at(edge - first.gas.base, settings)
        - second.pressure_at(edge - second.gas.base, settings)
        for edge in edges
    ]
    roots = [difference / sqrt(abs(difference) + LAMINAR_PRESSURE) for difference in differences]

    def carrying(gas: Gas, upper_between: Scalar) -> tuple[Scalar, ...]:
        """Enthalpy per m² and per √Pa, for each band of a donor."""
        upper, lower = (
            sqrt(2 * zone.density) * zone.temperature for zone in (gas.upper, gas.lower)
        )
        return lower, where(upper_between, upper, lower), upper

    donors = zip(carrying(first.gas, one < other), carrying(second.gas, other < one), strict=True)
    paths, coefficient = [], settings.factor.vent_flow * vent.flow_coefficient
    for (low, high), ends, (ahead, behind) in zip(
        pairwise(edges), pairwise(roots), donors, strict=True
    ):
        area = coefficient * opening * vent.width * (high - low)
        pushing = sum(square(positive(end)) for end in ends) + TINY
        forward_share = pushing / (sum(map(square, ends)) + 2 * TINY)  # up to the neutral plane
        forward = _band(area * forward_share * ahead, *(positive(end) for end in ends))
        backward = _band(area * (1 - forward_share) * behind, *(positive(-end) for end in ends))
        paths.append(FlowPath(forward[0], backward[0], forward[1], backward[1]))
    return paths


def _band(capacity: Scalar, low: Scalar, high: Scalar) -> tuple[Scalar, Scalar]:
    """The flow and its slope where Δp is linear in height, from √Δp at the two ends."""
    scale = capacity / maximum(low + high, LAMINAR_PRESSURE**0.5)
    return 2 / 3 * scale * (square(low) + low * high + square(high)), vents.DAMPING * scale


def deliver(
    vent: WallOpening,
    opening: Scalar,
    bands: list[FlowPath],
    sides: vents.Pair[Side],
    settings: Settings,
) -> vents.Delivered:
    """Sort the streams by temperature, and add what they entrain and burn on the way."""
    first, second = sides
    forward, backward = [band.forward for band in bands], [band.backward for band in bands]
    opened = vent._replace(width=opening * vent.width)
    onward, into_second = _stream(opened, forward, first, second.gas, settings)
    back, into_first = _stream(opened, backward, second, first.gas, settings)
    reading, weights, plain = vents.delivered(onward, back, first.gas, second.gas)

    below, between, above = (band.forward_slope + band.backward_slope for band in bands)

    def completed(flows: LayerFlows, mixing: LayerFlows, gas: Gas, other: Gas) -> LayerFlows:
        level = gas.base + gas.interface
        near = ramp(minimum(level - vent.bottom, vent.top - level), -REACH, REACH)
        moved = sum(forward) + sum(backward) + mixing.rising + mixing.sinking
        stiffness = near * STIFFNESS_FACTOR * moved / maximum(vent.top - vent.bottom, 3 * REACH)
        in_upper = where(level < other.base + other.interface, between, 0.0)
        conductance = Layers(above + in_upper, below + between - in_upper)
        flows = flows._replace(rising=mixing.rising, sinking=mixing.sinking, burnt=mixing.burnt)
        return flows._replace(interface_stiffness=stiffness, conductance=conductance)

    gases = first.gas, second.gas
    both = completed(plain[0], into_first, *gases), completed(plain[1], into_second, *gases[::-1])
    return reading, weights, both


def _stream(
    vent: WallOpening, bands: list[Scalar], source: Side, receiver: Gas, settings: Settings
) -> tuple[vents.Transfer, LayerFlows]:
    """The flow one way, and the mixing and burning that it causes in the receiver."""
    (below, between, above), donor = bands, source.gas
    own_level, level = _levels(vent, donor, receiver)
    # Between the interfaces, smoke spills up into the receiver, or air falls through its smoke.
    is_spill = own_level < level
    spilling = where(is_spill, between, 0.0)
    drawn = Layers(above + spilling, below + between - spilling)
    to_upper = (vents.floating_share(z.temperature, receiver) for z in (donor.upper, donor.lower))

    hot = where(is_spill, donor.upper.temperature, receiver.upper.temperature)
    cool = where(is_spill, receiver.lower.temperature, donor.lower.temperature)
    rise = where(is_spill, receiver.base + receiver.interface - own_level, own_level - level)
    flow = between / where(is_spill, hot, cool)
    density = donor.lower.density * donor.lower.temperature / cool
    # A plume grows as the cube root of its flow. A trickle must not switch it on and off.
    eased = flow + TRICKLE * sum(bands) / cool + TINY
    mixed = _spill_plume(eased, hot, cool, density * vent.width) * flow / eased * positive(rise)
    mixed *= settings.factor.mixing
    # As with a fire's plume, one that is no warmer than the upper layer carries no air into it.
    contrast = maximum(receiver.upper.temperature - cool, vents.SORTING_MARGIN)
    lifted = where(is_spill, minimum(mixed, flow * positive(hot - cool) / contrast), 0.0)

    fuel = scaled(source.mixture.upper.unburnt, drawn.upper)
    share = burnt_share(fuel, lifted, receiver.lower.oxygen, settings.oxygen_limit)
    share *= flammable(receiver.upper.temperature)
    lit = where(fuel.heat > 0, ramp(hot, settings.interior_temperature + IGNITION_RISE, 10.0), 0.0)
    burnt = fieldwise(lambda each: where(lit > 0, each * (lit * share), 0.0), fuel)
    sinking = where(is_spill, 0.0, FALLING_SHARE * mixed * hot)
    mixing = LayerFlows(rising=lifted * cool, sinking=sinking, burnt=burnt)
    return vents.Transfer(drawn, Layers(*to_upper)), mixing


def _spill_plume(flow: Scalar, hot: Scalar, cool: Scalar, breadth: Scalar) -> Scalar:
    """The mass entrained per metre of rise; `breadth` is the cool density × the vent's width."""
    buoyancy = GRAVITY * flow * positive(hot - cool) / cool
    return SPILL_COEFFICIENT * cbrt(buoyancy * square(breadth * cool / hot))
