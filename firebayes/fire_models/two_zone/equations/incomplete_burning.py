"""The CO and soot that a fire makes when air is short, beyond its well-ventilated yields."""

import math

from firebayes.building.molecules import MOLAR_MASS
from firebayes.fire_models.two_zone.equations.combustion import oxygen_needed
from firebayes.fire_models.two_zone.equations.records import FuelMass, Gases, Mixture
from firebayes.vector_compiler.maths import (
    TINY,
    blend,
    exp,
    maximum,
    minimum,
    positive,
    power,
    ramp,
    signed_arctan,
    where,
)
from firebayes.vector_compiler.tables import Scalar, fieldwise, scaled

# Gottuk's (1992) CO yields, (limit / π)·arctan(10 (φ − middle)) + limit / 2, as (limit, middle)
COOL_LAYER = (0.19, 0.8)
HOT_LAYER = (0.22, 1.25)
COOL_UP_TO, HOT_FROM = 800.0, 900.0  # K
# Their tails never reach zero, so they take over from the given yield within this range of φ.
WELL_VENTILATED = 0.5
TAKEOVER = 0.1
# Tewarson, Jiang and Morikawa (1993), for wood: the soot yield grows by α·exp(−2.5 φ^−ξ)
SOOT_ALPHA = 2.5
SOOT_XI = 1.2
# Heat (J) of burning a kmol of carbon
TO_MONOXIDE = 110.5e6
TO_DIOXIDE = 393.5e6

_O2, _CO, _CO2, _SOOT = (MOLAR_MASS[name] for name in ("o2", "co", "co2", "soot"))


def equivalence_ratio(mixture: Mixture) -> Scalar:
    """The oxygen that all fuel in a gas, burnt or not, needs, over what its air had."""
    gases, used = mixture.gases, mixture.oxygen_used
    owed = gases.co * (_O2 / 2 / _CO) + gases.soot * (_O2 / _SOOT) - mixture.unburnt.products.o2
    return positive(used + owed) / maximum(used + gases.o2, 1e-6 * mixture.mass)


def added_yields(ratio: Scalar, temperature: Scalar, given: Gases) -> tuple[Scalar, Scalar]:
    """How much more CO and soot (kg) a kilogram of fuel gives at an equivalence ratio.

    In a layer of a high `temperature` (K), CO goes on burning until the air is nearly used up.
    """

    def gottuk(limit: float, middle: float) -> Scalar:
        return limit * (signed_arctan(10 * (ratio - middle)) * (1 / math.pi) + 0.5)

    hot = ramp(temperature, COOL_UP_TO, HOT_FROM - COOL_UP_TO)
    co = positive(blend(hot, gottuk(*HOT_LAYER), gottuk(*COOL_LAYER)) - given.co)
    sootier = SOOT_ALPHA * exp(-2.5 * power(maximum(ratio, 0.1), -SOOT_XI))
    co = where(ratio > WELL_VENTILATED, ramp(ratio, WELL_VENTILATED, TAKEOVER) * co, 0.0)
    return co, sootier * given.soot


def burnt(fuel: FuelMass, share: Scalar, co: Scalar, soot: Scalar) -> tuple[FuelMass, FuelMass]:
    """What burns and what is left of a flow of `fuel` that has oxygen for a `share` of it.

    The carbon of the added `co` and `soot` (kg/s) is taken first, and gives little heat. It is at
    most what that oxygen would have made into CO₂. The oxygen that it spares burns more fuel.
    """
    co, soot = co * (1 / _CO), soot * (1 / _SOOT)
    oxygen = maximum(fuel.products.o2 * (-1 / _O2), TINY)
    carbon = minimum(co + soot, share * minimum(fuel.products.co2 * (1 / _CO2), oxygen))
    # A fuel whose heat of combustion is low for its formula has that much less to withhold.
    potency = minimum(fuel.heat / (oxygen * TO_DIOXIDE), 1.0)
    co, soot = scaled((co, soot), carbon / (co + soot + TINY))

    made = Gases(o2=co * (-_O2 / 2), co=co * _CO, soot=soot * _SOOT)
    partly = FuelMass(carbon * _SOOT, co * potency * TO_MONOXIDE, made)
    fully = FuelMass(_SOOT, potency * TO_DIOXIDE, Gases(o2=-_O2, co2=_CO2))
    rest = fieldwise(lambda whole, each: whole - carbon * each, fuel, fully)
    rest_share = minimum((share * oxygen_needed(fuel) + made.o2) / oxygen_needed(rest), 1.0)
    return (
        fieldwise(lambda first, then: first + rest_share * then, partly, rest),
        scaled(rest, 1 - rest_share),
    )
