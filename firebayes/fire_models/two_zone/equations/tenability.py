"""What a room's gas is made of, and what it does to people (ISO 13571)."""

from functools import partial
from typing import NamedTuple

from firebayes.building.molecules import MOLAR_MASS
from firebayes.fire_models.two_zone.equations.plumes import upper_share
from firebayes.fire_models.two_zone.equations.records import (
    CELSIUS,
    STEFAN_BOLTZMANN,
    Enclosure,
    Gas,
    Layers,
    Mixture,
    Settings,
    Surfaces,
    Zone,
    black_body,
)
from firebayes.vector_compiler.maths import (
    NEVER,
    blend,
    exp,
    first_crossing,
    maximum,
    minimum,
    positive,
    power,
    ramp,
    sqrt,
    where,
)
from firebayes.vector_compiler.tables import Scalar, fieldwise

FURTHEST_SIGHT = 30.0  # m
HEAD_THICKNESS = 0.1  # m over which the interface passes a person's head
HARMLESS_FLUX = 2.5  # kW/m²
HYPOXIC_OXYGEN = 13.0  # % by volume, above which the lack of oxygen is neglected
IRRITANT_HCL = 1e-3  # the mole fraction that makes a room untenable for half of all people
UNBURNT_MOLAR_MASS = 29.0  # unburnt fuel is counted like air


class Air(NamedTuple):
    """A layer's readings. Gases are mole fractions, and `extinction` is in 1/m."""

    temperature: Scalar = 0.0
    mass: Scalar = 0.0
    volume: Scalar = 0.0
    nitrogen: Scalar = 0.0
    oxygen: Scalar = 0.0
    carbon_dioxide: Scalar = 0.0
    water: Scalar = 0.0
    carbon_monoxide: Scalar = 0.0
    hydrogen_cyanide: Scalar = 0.0
    hydrogen_chloride: Scalar = 0.0
    unburnt_fuel: Scalar = 0.0
    soot: Scalar = 0.0  # kg/m³
    trace: Scalar = 0.0  # kg
    extinction: Scalar = 0.0
    smouldering_extinction: Scalar = 0.0  # part of `extinction`


class Dose(NamedTuple):
    """A fractional effective dose and its present rate (1/s)."""

    total: Scalar = 0.0
    rate: Scalar = 0.0


class Criteria(NamedTuple):
    """When a room is untenable, and when it has flashed over."""

    head_height: Scalar = 0.0
    visibility: Scalar = 0.0
    visibility_factor: Scalar = 0.0
    fed: Scalar = 0.0
    fec: Scalar = 0.0
    temperature: Scalar = 0.0
    oxygen: Scalar = 0.0  # mole fraction
    flashover_temperature: Scalar = 0.0


class RoomConditions(NamedTuple):
    """A room's readings that need no composition, in SI units."""

    upper_temperature: Scalar = 0.0
    lower_temperature: Scalar = 0.0
    layer_height: Scalar = 0.0
    layer_depth: Scalar = 0.0
    pressure: Scalar = 0.0
    surfaces: Surfaces[Scalar] = Surfaces(0.0, 0.0, 0.0, 0.0)
    flashover_time: Scalar = NEVER


class Exposure(NamedTuple):
    """A room's readings at head height, in SI units."""

    temperature: Scalar = 0.0
    heat_flux: Scalar = 0.0
    extinction: Scalar = 0.0
    visibility: Scalar = 0.0
    toxic: Dose = Dose()
    thermal: Dose = Dose()
    oxygen: Scalar = 0.0
    irritant_fec: Scalar = 0.0
    untenable_time: Scalar = NEVER


def composition(mixture: Mixture, zone: Zone, settings: Settings) -> Air:
    """One layer's composition."""
    gases = fieldwise(positive, mixture.gases)
    unburnt = positive(mixture.unburnt.mass)
    nitrogen = (mixture.mass - sum(gases) - unburnt) * (1 / MOLAR_MASS["n2"])
    moles = [amount * (1 / MOLAR_MASS[name]) for name, amount in gases._asdict().items()][:-1]
    moles = [nitrogen, *moles, unburnt * (1 / UNBURNT_MOLAR_MASS)]
    per_mole, per_mass = 1 / sum(moles), 1 / mixture.mass
    soot = gases.soot * per_mass * zone.density
    smouldering = minimum(positive(mixture.smouldering_soot) * per_mass * zone.density, soot)
    smouldering_part = settings.smouldering_extinction * smouldering
    fractions = [amount * per_mole for amount in moles]
    trace = positive(mixture.trace) * per_mass * zone.mass
    extinction = settings.flaming_extinction * (soot - smouldering) + smouldering_part
    state = (zone.temperature, zone.mass, zone.mass / zone.density)
    return Air._make((*state, *fractions, soot, trace, extinction, smouldering_part))


def air_at(share: Scalar, gas: Gas, mixture: Layers[Mixture], settings: Settings) -> Air:
    """The air at a place that is by this `share` in the upper layer."""
    layers = map(composition, mixture, (gas.upper, gas.lower), (settings, settings))
    return fieldwise(partial(blend, share), *layers)


def toxic_rate(breathed: Air) -> Scalar:
    """The dose per second from CO and HCN, with faster breathing in CO₂."""
    per_million = 1e6 * exp(100 * breathed.carbon_dioxide / 5)
    monoxide = per_million * breathed.carbon_monoxide / 35_000
    return (monoxide + power(per_million * breathed.hydrogen_cyanide, 2.36) / 1.2e6) / 60


def hypoxic_rate(oxygen: Scalar) -> Scalar:
    """The dose per second from a low mole fraction of oxygen (Purser, SFPE Handbook)."""
    percent = 100 * oxygen
    return (1 - ramp(percent, HYPOXIC_OXYGEN, 0.1)) * exp(0.54 * (20.9 - percent) - 8.13) / 60


def asphyxiant_rate(breathed: Air) -> Scalar:
    """The whole toxic dose per second. Faster breathing does not add to the lack of oxygen."""
    return toxic_rate(breathed) + hypoxic_rate(breathed.oxygen)


def irritant_fec(hydrogen_chloride: Scalar) -> Scalar:
    """The fractional effective concentration of irritants, from the mole fraction of HCl."""
    return hydrogen_chloride / IRRITANT_HCL


def thermal_rate(temperature: Scalar, flux: Scalar) -> Scalar:
    """The dose per second to a clothed person from hot air and from radiation (W/m²)."""
    radiant = ramp(flux / 1000, HARMLESS_FLUX - 0.1, 0.1) * power(flux / 1000, 1.9) / 4.2
    return (power(temperature - CELSIUS, 3.61) / 4.1e8 + radiant) / 60


def accumulated(dose: Dose, rate: Scalar, settings: Settings) -> Dose:
    """The dose by the trapezium rule."""
    total = dose.total + settings.last_step * (dose.rate + rate) / 2
    return Dose(where(settings.time > 0, total, 0.0), rate)


def room_conditions(
    past: RoomConditions,
    room: Enclosure,
    gas: Gas,
    pressure: Scalar,
    surfaces: Surfaces,
    radiosity: Surfaces,
    limits: Criteria,
    settings: Settings,
) -> RoomConditions:
    """A room's layers and surfaces at the start of the step."""
    upper, time, step = gas.upper.temperature, settings.time, settings.last_step
    before, now = (each - limits.flashover_temperature for each in (past.upper_temperature, upper))
    # A surface that takes up no heat is as hot as what it gives back.
    radiant = fieldwise(
        lambda leaving: sqrt(sqrt(positive(leaving) * (1 / STEFAN_BOLTZMANN))), radiosity
    )
    return RoomConditions(
        upper_temperature=upper,
        lower_temperature=gas.lower.temperature,
        layer_height=gas.interface,
        layer_depth=room.height - gas.interface,
        pressure=pressure,
        surfaces=fieldwise(blend, room.conducts, surfaces, radiant),
        flashover_time=first_crossing(past.flashover_time, before, now, time, step),
    )


def layers_air(gas: Gas, mixture: Layers[Mixture], settings: Settings) -> Layers[Air]:
    """What each layer is made of. A shaft is one zone."""
    lower = fieldwise(partial(where, gas.is_shaft > 0), mixture.upper, mixture.lower)
    return Layers(
        composition(mixture.upper, gas.upper, settings), composition(lower, gas.lower, settings)
    )


def at_head_height(
    past: Exposure,
    room: Enclosure,
    gas: Gas,
    mixture: Layers[Mixture],
    radiosity: Surfaces,
    limits: Criteria,
    settings: Settings,
) -> Exposure:
    """What people meet in a room at the start of the step."""
    depth, time, step = room.height - gas.interface, settings.time, settings.last_step
    head_height = minimum(limits.head_height, room.height - HEAD_THICKNESS)
    head = air_at(upper_share(head_height, gas, HEAD_THICKNESS), gas, mixture, settings)
    # What shines down from the layer and the ceiling; 1.8 × depth is the beam length of a slab.
    emission = black_body(gas.upper.temperature)
    flux = blend(exp(-1.8 * depth * gas.upper.absorption), radiosity.ceiling, emission)
    flux = positive(flux - black_body(settings.interior_temperature))
    toxic = accumulated(past.toxic, asphyxiant_rate(head), settings)
    thermal = accumulated(past.thermal, thermal_rate(head.temperature, flux), settings)

    clearest = limits.visibility_factor / FURTHEST_SIGHT
    now = Exposure(
        temperature=head.temperature,
        heat_flux=flux,
        extinction=head.extinction,
        visibility=limits.visibility_factor / maximum(head.extinction, clearest),
        toxic=toxic,
        thermal=thermal,
        oxygen=head.oxygen,
        irritant_fec=irritant_fec(head.hydrogen_chloride),
    )
    untenable = past.untenable_time
    for before, after in zip(_excesses(past, limits), _excesses(now, limits), strict=True):
        untenable = first_crossing(untenable, before, after, time, step)
    return now._replace(untenable_time=untenable)


def _excesses(room: Exposure, limits: Criteria) -> tuple[Scalar, ...]:
    """How far each hazard is beyond its limit."""
    return (
        room.extinction * limits.visibility - limits.visibility_factor,
        room.toxic.total - limits.fed,
        room.thermal.total - limits.fed,
        room.irritant_fec - limits.fec,
        room.temperature - limits.temperature,
        limits.oxygen - room.oxygen,
    )
