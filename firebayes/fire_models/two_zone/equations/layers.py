"""The two layers of each room: their state, and the balances of mass and energy over one step."""

from functools import partial
from operator import add, mul, sub
from typing import NamedTuple

from firebayes.fire_models.two_zone.equations.absorption import absorption_coefficient
from firebayes.fire_models.two_zone.equations.deposition import deposited
from firebayes.fire_models.two_zone.equations.fires import FireRelease
from firebayes.fire_models.two_zone.equations.heat_capacity import excess_heat
from firebayes.fire_models.two_zone.equations.incomplete_burning import equivalence_ratio
from firebayes.fire_models.two_zone.equations.radiation import Heating
from firebayes.fire_models.two_zone.equations.records import (
    GAMMA,
    GAS_CONSTANT,
    GRAVITY,
    HEAT_CAPACITY,
    THINNEST,
    Enclosure,
    FuelMass,
    Gas,
    LayerFlows,
    Layers,
    Mixture,
    Particles,
    Settings,
    Zone,
)
from firebayes.fire_models.two_zone.equations.vents import opposed_flows
from firebayes.vector_compiler.maths import (
    TINY,
    blend,
    clip,
    maximum,
    positive,
    ramp,
    where,
)
from firebayes.vector_compiler.tables import Scalar, fieldwise, scaled

SHAFT_MIXING = 100.0  # times that a shaft's vestigial lower layer is exchanged in each step
RELAXATION = 0.5  # share of a lagged error that one step makes up; all of it would overshoot


class Slice(NamedTuple):
    """Part of a room's height: it rises by `rise` (m) over a `span` of the room's volume."""

    start: Scalar = 0.0
    span: Scalar = 0.0
    rise: Scalar = 0.0


class Inventory(NamedTuple):
    """The enthalpy of a room's layers (kg·K)."""

    enthalpy: Layers[Scalar] = Layers(0.0, 0.0)
    uncompressed: Layers[Scalar] = Layers(0.0, 0.0)  # what the mixture is counted per
    lagged_heating: Scalar = 0.0  # kg·K/s gained in the last steps from all but fires
    volume_change: Scalar = 0.0  # the last one of the upper layer's share, if not slowed
    temperature: Scalar = 0.0  # K; the room's mean, a step ago


def slice_height(part: Slice, inventory: Inventory) -> Scalar:
    """How much of this slice's height the lower layer fills."""
    lower_share = inventory.enthalpy.lower / sum(inventory.enthalpy)
    return part.rise * ramp(lower_share, part.start, part.span)


def gas_state(
    room: Enclosure,
    inventory: Inventory,
    mixture: Layers[Mixture],
    interface: Scalar,
    pressure: Scalar,
    settings: Settings,
) -> Gas:
    """Temperatures, densities and absorption coefficients."""
    interface = clip(interface, THINNEST / 2 * room.height, (1 - THINNEST / 2) * room.height)
    depths = Layers(room.height - interface, interface)
    area = room.width * room.depth

    def zone(enthalpy: Scalar, uncompressed: Scalar, held: Mixture, depth: Scalar) -> Zone:
        mass = held.mass * uncompressed
        temperature = enthalpy / mass
        density = (settings.pressure + pressure) / (GAS_CONSTANT * temperature)
        fractions = fieldwise(positive, scaled(held.gases, 1 / held.mass))
        beam = 1.8 * area * depth / (area + depth * (room.width + room.depth))  # 3.6 V / A
        absorption = absorption_coefficient(fractions, temperature, density, beam)
        return Zone(
            temperature,
            density,
            mass,
            fractions.o2,
            settings.factor.absorption * absorption,
            held.excess_heat,
            equivalence_ratio(held),
        )

    upper, lower = map(zone, inventory.enthalpy, inventory.uncompressed, mixture, depths)
    mixed = fieldwise(lambda own, other: where(room.is_shaft > 0, other, own), lower, upper)
    return Gas(room.base, interface, upper, mixed._replace(mass=lower.mass), room.is_shaft)


def balance(
    room: Enclosure,
    gas: Gas,
    inventory: Inventory,
    mixture: Layers[Mixture],
    release: FireRelease,
    heating: Heating,
    flows: LayerFlows,
    settings: Settings,
) -> tuple[Inventory, Layers, Layers]:
    """The new enthalpy of each layer, and the weights and sources that give its new mixture.

    Every flow carries its donor's *new* mixture, so no layer can give more than it has, however
    thin it is.
    """
    step, per_step = settings.step, 1 / settings.step
    upper, lower = gas.upper.temperature, gas.lower.temperature
    shaft_mixing = room.is_shaft * SHAFT_MIXING * inventory.enthalpy.lower * per_step
    rising = release.entrained * lower + flows.rising + shaft_mixing
    sinking = flows.sinking + shaft_mixing
    vent_flames = flows.burnt.heat / HEAT_CAPACITY
    inflow = Layers(
        flows.enthalpy_in.upper + rising + release.enthalpy + vent_flames,
        flows.enthalpy_in.lower + sinking,
    )
    mass_inflow = Layers(
        flows.mass_in.upper + rising / lower + release.added.mass,
        flows.mass_in.lower + sinking / upper,
    )
    masses = fieldwise(mul, Layers(mixture.upper.mass, mixture.lower.mass), inventory.uncompressed)
    gross = fieldwise(lambda held, rate: held + step * rate, inventory.enthalpy, inflow)
    gross_mass = fieldwise(lambda held, rate: held + step * rate, masses, mass_inflow)

    held = Layers(*map(scaled, mixture, scaled(inventory.uncompressed, per_step)))
    crossing = Layers(rising * gas.lower.excess_heat, sinking * gas.upper.excess_heat)
    kept = Layers(held.upper.excess_heat, held.lower.excess_heat)
    excess = fieldwise(add, kept, fieldwise(add, flows.excess_heat_in, crossing))
    tables = (gross, gross_mass, excess, mixture, (upper, lower), heating.gain, heating.slope)
    warmed, stored = map(Layers, *map(partial(_heated, step), *tables))
    remaining = Layers(
        warmed.upper - step * (flows.enthalpy_out.upper + sinking),
        warmed.lower - step * (flows.enthalpy_out.lower + rising),
    )
    total, before = sum(remaining), sum(inventory.enthalpy)
    least = where(room.is_shaft > 0, 1 - THINNEST, THINNEST)
    # In a tiny room with wide doors the interface would overshoot its level, ever more wildly.
    # Slowing it there leaves steady states, and all other rooms, as they are.
    stiffness = flows.interface_stiffness + release.interface_stiffness
    overshoot = step * stiffness * room.height / before
    unmoved = inventory.enthalpy.upper / before * total
    # A step longer than usual also meets the layer's weight, which drives gas out of one layer
    # and into the other. By then little changes, so slowing it costs no accuracy.
    through = flows.conductance.upper * flows.conductance.lower / (sum(flows.conductance) + TINY)
    buoyancy = GRAVITY * abs(gas.lower.density - gas.upper.density) * through
    further = positive(step - settings.usual_step) / 2 * buoyancy * room.height / before
    new_upper = blend(1 / (maximum(overshoot, 1.0) + further), remaining.upper, unmoved)
    new_upper = clip(new_upper, least * total, (1 - THINNEST) * total)
    uncompressed = Layers(new_upper, total - new_upper)
    # The limits move gas from the lower layer to the upper, first by stopping the opposite flow.
    shift = (new_upper - remaining.upper) * per_step
    rising, sinking = opposed_flows(rising - positive(-shift), sinking - positive(shift))

    compression = (before + GAMMA * (total - before)) / total
    enthalpy = scaled(uncompressed, compression)
    gained = (sum(warmed) - sum(gross)) * per_step + vent_flames
    lagged_heating = blend(RELAXATION, gained, inventory.lagged_heating)
    volume_change = (clip(remaining.upper, least * total, total) - unmoved) / total
    weights = Layers(
        Layers(uncompressed.upper * per_step + flows.enthalpy_out.upper + sinking, sinking),
        Layers(rising, uncompressed.lower * per_step + flows.enthalpy_out.lower + rising),
    )
    cooling = scaled(heating.convected, settings.factor.deposition)
    settled = map(partial(deposited, step=step), held, (gas.upper, gas.lower), cooling)
    caught = fieldwise(add, flows.filtered, Layers(*settled))
    sources = _sources(held, caught, stored, release, flows.burnt)
    after = Inventory(enthalpy, uncompressed, lagged_heating, volume_change, before / sum(masses))
    return after, weights, sources


def _heated(
    step: Scalar,
    enthalpy: Scalar,
    mass: Scalar,
    excess: Scalar,
    mixture: Mixture,
    before: Scalar,
    gain: Scalar,
    slope: Scalar,
) -> tuple[Scalar, Scalar]:
    """A layer's enthalpy after its exchange of heat, and the heat (W) that goes into its excess.

    `excess` is what it has of that, spread over the step. Both are linear in the new temperature,
    which keeps a thin layer stable.
    """
    due, rate = scaled(excess_heat(mixture, before), mass / step), step / HEAT_CAPACITY
    gain, slope = gain + excess - due.enthalpy, slope + due.capacity
    after = (enthalpy + rate * (gain + slope * before)) / (mass + rate * slope)
    return mass * after, due.enthalpy + due.capacity * (after - before) - excess


def _sources(
    held: Layers[Mixture],
    caught: Layers[Particles],
    stored: Layers,
    release: FireRelease,
    at_vents: FuelMass,
) -> Layers[Mixture]:
    """What the layers hold, spread over the step, with what is made and lost in them (kg/s)."""

    def changed(layer: Mixture, lost: Particles, heat: Scalar) -> Mixture:
        return layer._replace(
            gases=layer.gases._replace(soot=layer.gases.soot - lost.soot),
            smouldering_soot=layer.smouldering_soot - lost.smouldering_soot,
            trace=layer.trace - lost.trace,
            excess_heat=layer.excess_heat + heat,
        )

    upper, lower = map(changed, held, caught, stored)
    upper = fieldwise(add, upper, release.added)
    upper = upper._replace(
        gases=fieldwise(add, upper.gases, at_vents.products),
        unburnt=fieldwise(sub, upper.unburnt, at_vents),
        oxygen_used=upper.oxygen_used - release.added.gases.o2 - at_vents.products.o2,
    )
    return Layers(upper, lower)


def pressure_terms(
    room: Enclosure,
    inventory: Inventory,
    pressure: Scalar,
    release: FireRelease,
    settings: Settings,
) -> tuple[Scalar, Scalar]:
    """The sealed room's implicit pressure equation, as weight × pressure = source.

    The source holds the enthalpy that the last `pressure` does not account for, so whatever earlier
    steps' equations missed is put right.
    """
    per_pascal = room.volume / GAS_CONSTANT
    residual = sum(inventory.enthalpy) - (settings.pressure + pressure) * per_pascal
    excess = pressure * per_pascal + RELAXATION * residual
    rate = 1 / (GAMMA * settings.step)
    return per_pascal * rate, excess * rate + release.enthalpy + inventory.lagged_heating
