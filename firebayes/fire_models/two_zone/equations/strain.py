"""Signs that a run's steps are too long for a room, by which the runner judges a block of them."""

from functools import partial
from typing import NamedTuple

from firebayes.fire_models.two_zone.equations.layers import Inventory
from firebayes.fire_models.two_zone.equations.pace import StepLimits
from firebayes.fire_models.two_zone.equations.records import Layers, Mixture, Settings
from firebayes.vector_compiler.maths import TINY, maximum, minimum, where
from firebayes.vector_compiler.tables import Scalar, fieldwise

MEAN_DECAY = 0.9  # weight of the past in the running mean of the oscillation


class Signs(NamedTuple):
    """What a room shows after a step."""

    coldest: Scalar = 0.0  # K, of its layers
    hottest: Scalar = 0.0
    oxygen: Scalar = 0.0  # the lesser mass fraction, which burning may have overdrawn
    leap: Scalar = 0.0  # the relative change of its pressure or mean temperature
    swing: Scalar = 0.0  # the peak of `Strain.oscillation`, since the runner last cleared it


class Strain(NamedTuple):
    """The signs, and the last step's changes, against which the next ones are held."""

    signs: Signs = Signs()
    volume_change: Scalar = 0.0
    warming: Scalar = 0.0
    reversal: Scalar = 0.0  # how much of the volume change before it the last one undid
    oscillation: Scalar = 0.0  # a running mean of the changes that only undid the one before


def after_step(
    past: Strain,
    inventory: Inventory,
    mixture: Layers[Mixture],
    limits: StepLimits,
    settings: Settings,
) -> Strain:
    """From a room's new state. Steps past a run's end, taken for others' sake, leave no signs."""

    def undone(now: Scalar, before: Scalar) -> Scalar:
        return where(now * before < -TINY, minimum(abs(now), abs(before)), 0.0)

    enthalpy, uncompressed = inventory.enthalpy, inventory.uncompressed
    compression = sum(enthalpy) / sum(uncompressed)
    per_mass = [1 / layer.mass for layer in mixture]
    mass = sum(layer.mass * held for layer, held in zip(mixture, uncompressed, strict=True))
    warming = 1 - inventory.temperature * mass / sum(enthalpy)

    reversal = undone(inventory.volume_change, past.volume_change)
    repeated = minimum(reversal, past.reversal)  # one turn is physics, and two are the step's doing
    latest = repeated + undone(warming, past.warming)
    oscillation = MEAN_DECAY * past.oscillation + (1 - MEAN_DECAY) * latest
    signs = Signs(
        coldest=where(minimum(*uncompressed) > 0, compression * minimum(*per_mass), 0.0),
        hottest=compression * maximum(*per_mass),
        oxygen=minimum(mixture.upper.gases.o2 * per_mass[0], mixture.lower.gases.o2 * per_mass[1]),
        leap=maximum(abs(1 - 1 / compression), abs(warming)),
        swing=maximum(oscillation, past.signs.swing),
    )
    signs = fieldwise(partial(where, settings.time >= limits.end), past.signs, signs)
    return Strain(signs, inventory.volume_change, warming, reversal, oscillation)
