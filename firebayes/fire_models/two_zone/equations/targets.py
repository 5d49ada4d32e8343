"""Plates and cylinders, which the fire heats and which do not affect it."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product
from operator import add
from typing import NamedTuple

import numpy as np

from firebayes.arrays import FloatArray
from firebayes.fire_models.two_zone.equations import pace
from firebayes.fire_models.two_zone.equations.conduction import (
    NODES,
    PROFILE,
    ConductionGrid,
    Profile,
    anticipated,
    conduct,
)
from firebayes.fire_models.two_zone.equations.plumes import FLAME_RISE, LocalGas, Plume, upper_share
from firebayes.fire_models.two_zone.equations.radiation import Flux, convective_flux, radiative_flux
from firebayes.fire_models.two_zone.equations.records import (
    STEFAN_BOLTZMANN,
    Faces,
    Gas,
    Layers,
    Mixture,
    Settings,
    Surfaces,
    black_body,
)
from firebayes.fire_models.two_zone.equations.sensing import DeviceResidual, exposed
from firebayes.fire_models.two_zone.equations.tenability import (
    Dose,
    accumulated,
    air_at,
    asphyxiant_rate,
    irritant_fec,
    thermal_rate,
)
from firebayes.vector_compiler.maths import (
    NEVER,
    TINY,
    blend,
    exp,
    first_crossing,
    maximum,
    minimum,
    positive,
    ramp,
    sqrt,
    square,
    where,
)
from firebayes.vector_compiler.tables import Scalar, fieldwise, scaled

CYLINDER_CONVECTION = 1.32  # h = this × (ΔT / diameter)^¼ in laminar natural convection
RAYS = 128  # on each side of a target
BANDS = 2  # of the walls, both above a target and below it


class Bundle(NamedTuple):
    """The lines of sight from a target at `height` to one part of its room, by their means."""

    height: Scalar = 0.0
    end_height: Scalar = 0.0
    end_span: Scalar = 0.0  # of an even spread of heights like theirs
    length: Scalar = 0.0
    unevenness: Scalar = 0.0  # the lengths' variance over their squared mean
    to_ceiling: Scalar = 0.0
    to_floor: Scalar = 0.0
    weight: Faces = Faces()


class FireView(NamedTuple):
    """How a target sees a fire; `toward` is its normal · the horizontal offset of the fire."""

    height: Scalar = 0.0
    radius: Scalar = 0.0
    toward: Scalar = 0.0
    upward: Scalar = 0.0  # the normal's vertical part


class TargetBody(NamedTuple):
    """A target's constants."""

    height: Scalar = 0.0
    is_cylinder: Scalar = 0.0
    is_adiabatic: Scalar = 0.0
    emissivity: Scalar = 0.0
    convection: Scalar = 0.0  # C of natural convection, or h itself if adiabatic
    laminar: Scalar = 0.0  # h / ΔT^¼ around a cylinder
    gauge_temperature: Scalar = 0.0
    grid: ConductionGrid = ConductionGrid()
    inner_weights: tuple[Scalar, ...] = (0.0,) * NODES
    back_outside: Scalar = 0.0  # 1 for a plate that lies in a wall, the ceiling or the floor


class TargetState(NamedTuple):
    """A target's readings (K, W/m²) at the start of the step, and its profile at the end."""

    gas_temperature: Scalar = 0.0
    surface_temperature: Scalar = 0.0
    inner_temperature: Scalar = 0.0
    incident_heat_flux: Scalar = 0.0  # above the ambient radiation
    net_heat_flux: Scalar = 0.0
    heat_flux: Scalar = 0.0  # to a gauge
    radiative_heat_flux: Scalar = 0.0
    profile: Profile = PROFILE


class TargetExposure(NamedTuple):
    """What a person would meet at a target."""

    extinction: Scalar = 0.0  # 1/m
    toxic: Dose = Dose()
    thermal: Dose = Dose()
    irritant_fec: Scalar = 0.0


class Setpoint(NamedTuple):
    """The temperature and the flux at which a target starts something; one is out of reach."""

    temperature: Scalar = NEVER
    flux: Scalar = NEVER


def cast_rays(position: FloatArray, normal: FloatArray, size: FloatArray) -> list[Bundle]:
    """The bundles of both sides, from arguments of shape (3, runs).

    A spiral that is even on the unit disc, lifted onto the hemisphere, is cosine-weighted.
    """
    count = np.arange(RAYS)[:, None, None]
    sine, turn = np.sqrt((count + 0.5) / RAYS), count * math.pi * (3 - math.sqrt(5))
    helper = np.where(abs(normal[2]) < 0.9, [[0], [0], [1]], [[1], [0], [0]])
    across = np.cross(normal, helper, axis=0)
    across /= np.linalg.norm(across, axis=0)
    sideways = np.cos(turn) * across + np.sin(turn) * np.cross(normal, across, axis=0)
    front = sine * sideways + np.sqrt(1 - sine**2) * normal
    sides = ((front, Faces(1.0, 0.0)), (-front, Faces(0.0, 1.0)))
    return [each for side in sides for each in _bundles(*side, position, size)]


def _bundles(
    directions: FloatArray, face: Faces, position: FloatArray, size: FloatArray
) -> Iterator[Bundle]:
    """Of the rays that end on the ceiling, on the floor and in each band of the walls."""
    ahead = np.where(directions > 0, size - position, position).clip(min=0)
    distances = ahead / np.maximum(abs(directions), TINY)
    lengths, rising = distances.min(axis=1), directions[:, 2]
    ends = position[2] + lengths * rising
    way = np.minimum(lengths / (distances[:, 2] + TINY), 1)  # to the ceiling's or floor's level
    bands = np.where(distances[:, 2] <= lengths, BANDS, (way * BANDS).astype(int))
    for is_rising, band in product((True, False), range(BANDS + 1)):
        members = (bands == band) & ((rising > 0) == is_rising)
        if (count := members.sum(axis=0)).any():
            shares = members / np.maximum(count, 1)
            end, length = (np.sum(shares * x, axis=0) for x in (ends, lengths))
            span = np.sqrt(12 * np.sum(shares * (ends - end) ** 2, axis=0))
            unevenness = np.sum(shares * (lengths - length) ** 2, axis=0) / (length**2 + TINY)
            kind = (band == BANDS and is_rising, band == BANDS and not is_rising)
            weight = scaled(face, count / RAYS)
            yield Bundle(position[2], end, span, length, unevenness, *kind, weight)


def _optical_depths(one: Scalar, other: Scalar, length: Scalar, gas: Gas) -> Layers:
    """Of a straight path between two heights."""
    rise = abs(one - other) + 1e-3
    in_upper = length * ramp(maximum(one, other) - gas.interface, 0.0, rise)
    return Layers(gas.upper.absorption * in_upper, gas.lower.absorption * (length - in_upper))


def trace_bundle(ray: Bundle, gas: Gas, radiosity: Surfaces) -> Faces:
    """A bundle's share of the radiation that reaches the target from surfaces and layers."""
    span = ray.end_span + 0.1
    in_upper = ramp(ray.end_height, gas.interface - span / 2, span)
    wall = blend(in_upper, radiosity.upper_wall, radiosity.lower_wall)
    leaving = blend(ray.to_ceiling, radiosity.ceiling, blend(ray.to_floor, radiosity.floor, wall))
    depths = _optical_depths(ray.height, ray.end_height, ray.length, gas)
    # The shorter rays let more through than the longer ones keep back. This is so to second order.
    depths = scaled(depths, 1 / sqrt(1 + ray.unevenness * sum(depths)))
    upper, lower = exp(-depths.upper), exp(-depths.lower)
    hot, cool = black_body(gas.upper.temperature), black_body(gas.lower.temperature)
    arriving = where(
        ray.end_height > ray.height,
        blend(lower, blend(upper, leaving, hot), cool),
        blend(upper, blend(lower, leaving, cool), hot),
    )
    return scaled(ray.weight, arriving)


def flame_flux(view: FireView, plume: Plume, gas: Gas) -> Faces:
    """The flux from a point source, which close by is limited to that inside a flame."""
    rise = plume.source_height - view.height
    distance = sqrt(square(view.radius) + square(rise) + 1e-6)
    cosine = (view.toward + view.upward * rise) / distance
    flux = (plume.hrr - plume.convective) / (4 * math.pi * square(distance))
    flux = minimum(flux, black_body(gas.lower.temperature + FLAME_RISE))
    flux *= exp(-sum(_optical_depths(view.height, plume.source_height, distance, gas)))
    return Faces(flux * positive(cosine), flux * positive(-cosine))


def heat_target(
    target: TargetBody,
    past: TargetState,
    incident: Faces,
    around: LocalGas,
    residual: DeviceResidual,
    settings: Settings,
) -> TargetState:
    """Read the target, and then heat it for one step."""
    touching, incident = exposed(around.temperature, incident, residual, settings)
    absorbing, convection = (
        residual.heat_transfer * x for x in (target.emissivity, target.convection)
    )

    def flux(radiation: Scalar, surface: Scalar, air: Scalar = touching) -> Flux:
        radiated = radiative_flux(absorbing, radiation, surface)
        turbulent = convective_flux(convection, air, surface)
        transfer = residual.heat_transfer * target.laminar * sqrt(sqrt(abs(air - surface)))
        laminar = transfer * (air - surface)
        stronger = where(abs(laminar) > abs(turbulent.value), laminar, turbulent.value)
        if_round = Flux(stronger, maximum(4 / 3 * transfer, turbulent.slope))
        convected = fieldwise(partial(where, target.laminar > 0), if_round, turbulent)
        return fieldwise(add, radiated, convected)

    profile = past.profile
    front = flux(incident.front, profile[0])
    # A cylinder takes the mean of both sides on its one surface.
    driving = flux(blend(target.is_cylinder / 2, incident.back, incident.front), profile[0])
    driving = anticipated(driving, profile[0] - past.surface_temperature, settings)
    outside = settings.exterior_temperature
    behind = blend(target.back_outside, black_body(outside), incident.back)
    back = flux(behind, profile[-1], blend(target.back_outside, outside, touching))
    back = scaled(back, 1 - target.is_cylinder)
    inner = sum(weight * node for weight, node in zip(target.inner_weights, profile, strict=True))
    adiabatic = _adiabatic_temperature(target, incident.front, touching)
    is_adiabatic = target.is_adiabatic > 0

    above_ambient = residual.heat_transfer * (
        incident.front - black_body(settings.interior_temperature)
    )
    gauge = radiative_flux(absorbing, incident.front, target.gauge_temperature).value
    onto_gauge = convective_flux(convection, touching, target.gauge_temperature)
    return TargetState(
        gas_temperature=around.temperature,
        surface_temperature=where(is_adiabatic, adiabatic, profile[0]),
        inner_temperature=where(is_adiabatic, adiabatic, inner),
        incident_heat_flux=above_ambient,
        net_heat_flux=where(is_adiabatic, 0.0, front.value),
        heat_flux=gauge + where(is_adiabatic, 0.0, onto_gauge.value),
        radiative_heat_flux=gauge,
        profile=conduct(target.grid, profile, driving, back, settings.step),
    )


def at_target(
    past: TargetExposure,
    target: TargetBody,
    now: TargetState,
    gas: Gas,
    mixture: Layers[Mixture],
    settings: Settings,
) -> TargetExposure:
    """The smoke and the doses at the start of the step."""
    breathed = air_at(upper_share(target.height, gas), gas, mixture, settings)
    heating = thermal_rate(now.gas_temperature, now.incident_heat_flux)
    return TargetExposure(
        extinction=breathed.extinction,
        toxic=accumulated(past.toxic, asphyxiant_rate(breathed), settings),
        thermal=accumulated(past.thermal, heating, settings),
        irritant_fec=irritant_fec(breathed.hydrogen_chloride),
    )


def _adiabatic_temperature(target: TargetBody, incident: Scalar, gas: Scalar) -> Scalar:
    """Where radiation and convection cancel. Newton's method falls straight onto it from above."""
    surface = maximum(sqrt(sqrt(positive(incident) / STEFAN_BOLTZMANN)), gas)
    for _ in range(6):
        emitted = target.emissivity * black_body(surface)
        net = target.emissivity * incident - emitted + target.convection * (gas - surface)
        surface = surface + net / (4 * emitted / surface + target.convection + TINY)
    return surface


def setpoint_time(
    setpoint: Setpoint, before: TargetState, now: TargetState, settings: Settings
) -> tuple[Scalar, Scalar]:
    """When what a target controls starts, a step after its setpoint, and the pace that it needs."""

    def excess(reading: TargetState) -> Scalar:
        return maximum(
            reading.surface_temperature - setpoint.temperature,
            reading.incident_heat_flux - setpoint.flux,
        )

    signal, step = (excess(before), excess(now)), settings.last_step
    reached = first_crossing(NEVER, *signal, settings.time, step)
    return reached + settings.usual_step, pace.of_signal(*signal, step, settings)
