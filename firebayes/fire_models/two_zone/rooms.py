"""Rooms, linings and ambient air as records of the graph."""

import math
from itertools import accumulate
from operator import add

import numpy as np

from firebayes.building import rooms as described
from firebayes.building.building import Building
from firebayes.building.molecules import MOLAR_MASS
from firebayes.fire_models.building_quantities import water_vapour
from firebayes.fire_models.two_zone.equations.conduction import (
    NODES,
    ConductionGrid,
    Solid,
    SurfaceLining,
    discretise,
)
from firebayes.fire_models.two_zone.equations.heat_capacity import excess_heat
from firebayes.fire_models.two_zone.equations.layers import Inventory, Slice
from firebayes.fire_models.two_zone.equations.radiation import facing_plates
from firebayes.fire_models.two_zone.equations.records import (
    CELSIUS,
    GAS_CONSTANT,
    GRAVITY,
    THINNEST,
    Enclosure,
    Gas,
    Gases,
    Layers,
    Mixture,
    Settings,
    Surfaces,
    Zone,
)
from firebayes.fire_models.two_zone.equations.tenability import Criteria
from firebayes.schema.numbers import Value
from firebayes.vector_compiler.maths import NEVER
from firebayes.vector_compiler.tables import fieldwise

JET_REACH = 4.0  # ceiling heights up to which the ceiling jet's correlations hold
_INERT = SurfaceLining(ConductionGrid((1.0,) * NODES, (1.0,) * (NODES - 1)))  # receives no flux


def building_settings(building: Building, step: float) -> Settings:
    outside = building.exterior_temperature + CELSIUS
    return Settings(
        step=step,
        last_step=step,
        usual_step=step,
        pressure=building.pressure,
        interior_temperature=building.interior_temperature + CELSIUS,
        exterior_temperature=outside,
        exterior_density=building.pressure / (GAS_CONSTANT * outside),
        oxygen_limit=building.lower_oxygen_limit,
        flaming_extinction=building.flaming_extinction,
        smouldering_extinction=building.smouldering_extinction,
    )


def criteria(building: Building) -> Criteria:
    """A limit that is not given is out of reach."""
    given = building.tenability
    return Criteria(**dict(given))._replace(
        fec=given.fed if given.fec is None else given.fec,
        temperature=NEVER if given.temperature is None else given.temperature + CELSIUS,
        oxygen=-NEVER if given.oxygen is None else given.oxygen / 100,
        flashover_temperature=given.flashover_temperature + CELSIUS,
    )


def ambient_air(building: Building, temperature: Value, oxygen: Value) -> Layers:
    """Humid air at a temperature (°C), per unit of enthalpy, in both layers."""
    vapour = water_vapour(building, temperature)
    dry = (1 - vapour) / (oxygen / MOLAR_MASS["o2"] + (1 - oxygen) / MOLAR_MASS["n2"])
    water = vapour * MOLAR_MASS["h2o"] / (vapour * MOLAR_MASS["h2o"] + dry)
    mass = 1 / (temperature + CELSIUS)
    mixture = Mixture(mass, Gases(o2=mass * oxygen * (1 - water), h2o=mass * water))
    excess = excess_heat(mixture, temperature + CELSIUS, np).enthalpy
    mixture = mixture._replace(excess_heat=mass * excess)
    return Layers(mixture, mixture)


def outside_gas(settings: Settings, mixture: Mixture) -> Gas:
    oxygen = mixture.gases.o2 / mixture.mass
    zone = Zone(settings.exterior_temperature, settings.exterior_density, NEVER, oxygen)
    zone = zone._replace(excess_heat=mixture.excess_heat)
    return Gas(0.0, 1e6, zone, zone)


def slices(room: described.Room) -> list[Slice]:
    """The room cut at the heights of its cross-section."""
    rises, volumes = zip(*room.slices, strict=True)
    *starts, whole = accumulate(volumes, initial=0.0)
    return [
        Slice(start / whole, np.maximum(volume / whole, 1e-12), rise)
        for start, volume, rise in zip(starts, volumes, rises, strict=True)
    ]


def equivalent_plan(room: described.Room) -> tuple[Value, Value]:
    """The width and depth of the box with the room's volume, height and proportions in plan.

    Its surfaces are those that exchange heat.
    """
    if not room.cross_section:
        return room.width, room.depth
    scale = np.sqrt(room.volume / (room.width * room.depth * room.height))
    return scale * room.width, scale * room.depth


def _by_surface(room: described.Room) -> Surfaces:
    return Surfaces(room.ceiling, room.walls, room.walls, room.floor)


def room_record(building: Building, room: described.Room) -> Enclosure:
    """An adiabatic surface reflects all radiation, which is the same as re-radiating it."""
    linings = _by_surface(room)
    faces = (building.materials[layers[0].material] if layers else None for layers in linings)
    width, depth = equivalent_plan(room)
    spread = np.minimum(width * depth / room.height**2, math.pi * JET_REACH**2)
    return Enclosure(
        width,
        depth,
        room.height,
        base=room.origin[2],
        volume=room.volume,
        is_shaft=room.type == "shaft",
        floor_to_ceiling=facing_plates(width, depth, room.height, np),
        jet_share=0.27 * spread**0.32,  # Alpert's flux, integrated over the ceiling
        emissivity=Surfaces(*(face.emissivity if face else 0.0 for face in faces)),
        conducts=Surfaces(*map(bool, linings)),
    )


def initial_state(room: Enclosure, settings: Settings) -> tuple[Inventory, Value]:
    """The room's inventory and its pressure, at rest with the rooms above and below it."""
    density = settings.pressure / (GAS_CONSTANT * settings.interior_temperature)
    pressure = (settings.exterior_density - density) * GRAVITY * room.base
    total = (settings.pressure + pressure) * room.volume / GAS_CONSTANT
    upper = 1 - THINNEST if room.is_shaft else THINNEST
    enthalpy = Layers(upper * total, (1 - upper) * total)
    return Inventory(enthalpy, enthalpy), pressure


def solid(building: Building, material: str, thickness: Value) -> Solid:
    given = building.materials[material]
    return Solid(thickness, given.conductivity, 1000 * given.density * given.specific_heat)


def contact(building: Building, shared: described.SharedSurface) -> tuple[Surfaces, Surfaces]:
    """The share of each surface of the two rooms that lies against the other room."""
    first, second = (building.rooms[name] for name in shared.rooms)
    if shared.surface == "floor":
        ratio = math.prod(equivalent_plan(first)) / math.prod(equivalent_plan(second))
    else:
        ratio = sum(equivalent_plan(first)) * first.height
        ratio = ratio / (sum(equivalent_plan(second)) * second.height)
    share = np.minimum(1.0 if shared.fraction is None else shared.fraction, 1 / ratio)
    if shared.surface == "floor":
        return Surfaces(0.0, 0.0, 0.0, share), Surfaces(share * ratio, 0.0, 0.0, 0.0)
    return Surfaces(0.0, share, share, 0.0), Surfaces(0.0, share * ratio, share * ratio, 0.0)


def linings(building: Building, name: str, conduction: Value) -> Surfaces:
    """With the factor `conduction` on each layer's conductivity."""
    covered = Surfaces(0.0, 0.0, 0.0, 0.0)
    for shared in building.shared_surfaces.values():
        if name in shared.rooms:
            covered = fieldwise(add, covered, contact(building, shared)[shared.rooms.index(name)])

    def lining(layers: list[described.Layer], hidden: Value) -> SurfaceLining:
        if not layers:
            return _INERT._replace(takes_heat=hidden > 0)
        solids = [solid(building, layer.material, building.thickness(layer)) for layer in layers]
        solids = [each._replace(conductivity=conduction * each.conductivity) for each in solids]
        emissivity = building.materials[layers[-1].material].emissivity
        return SurfaceLining(discretise(solids)[0], emissivity, np.maximum(1 - hidden, 0))

    return Surfaces(*map(lining, _by_surface(building.rooms[name]), covered))
