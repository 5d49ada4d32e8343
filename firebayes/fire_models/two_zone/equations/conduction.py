"""One-dimensional conduction through linings and targets, by implicit finite volumes."""

from collections.abc import Sequence
from functools import partial
from operator import add, mul
from typing import NamedTuple

import numpy as np

from firebayes.arrays import FloatArray
from firebayes.fire_models.two_zone.equations.layers import Inventory
from firebayes.fire_models.two_zone.equations.radiation import (
    VERTICAL_CONVECTION,
    Flux,
    convective_flux,
    radiative_flux,
)
from firebayes.fire_models.two_zone.equations.records import Settings, Surfaces, black_body
from firebayes.vector_compiler.maths import blend, minimum, positive, where
from firebayes.vector_compiler.tables import Scalar, fieldwise, scaled

NODES = 12
FINEST = 1.5  # √s; cells stay even until heat takes about this² to reach them, and then widen
FORESIGHT = 0.8  # share of a surface's warming that is anticipated; with all of it a foil rings

type Profile = tuple[Scalar, ...]  # temperatures from the front to the back
PROFILE: Profile = (0.0,) * NODES


class ConductionGrid(NamedTuple):
    """A solid per unit of its front area: the nodes' J/(m²·K), and the W/(m²·K) between them."""

    capacity: tuple[Scalar, ...] = (0.0,) * NODES
    conductance: tuple[Scalar, ...] = (0.0,) * (NODES - 1)


class SurfaceLining(NamedTuple):
    """A room's surface. The `exposed` part of its back loses heat to the outside air."""

    grid: ConductionGrid = ConductionGrid()
    back_emissivity: Scalar = 0.0
    exposed: Scalar = 0.0
    takes_heat: Scalar = 1.0


class Solid(NamedTuple):
    """One layer of material, in SI units."""

    thickness: Scalar
    conductivity: Scalar
    heat_capacity: Scalar  # per m³


def discretise(
    layers: Sequence[Solid], cylinder: bool = False
) -> tuple[ConductionGrid, FloatArray]:
    """A grid for layers of floats or arrays (runs,), and the depths of its nodes (m).

    Nodes are spaced by the time that heat takes to reach them, so each layer gets its due, and the
    total capacity and resistance are exact. A `cylinder` has one layer, as thick as its radius.
    """
    delays = [
        layer.thickness * np.sqrt(layer.heat_capacity / layer.conductivity) for layer in layers
    ]
    fractions = np.linspace(0, 1, 2 * NODES - 1)[:, None]  # nodes, and the faces between them
    reached = FINEST * np.expm1(fractions * np.log1p(sum(delays) / FINEST))
    depth, capacity, resistance = np.zeros((3, 1, 1))
    for layer, delay in zip(layers, delays, strict=True):
        within = layer.thickness * np.clip(reached / delay, 0, 1)
        reached = reached - delay
        depth = depth + within
        capacity = capacity + within * layer.heat_capacity
        resistance = resistance + within / layer.conductivity
    conductance = 1 / np.diff(resistance[::2], axis=0)
    if cylinder:
        inward = depth / layers[0].thickness
        capacity, conductance = capacity * (1 - inward / 2), conductance * (1 - inward[1::2])
    faces = capacity[[0, *range(1, 2 * NODES - 1, 2), -1]]
    return ConductionGrid(tuple(np.diff(faces, axis=0)), tuple(conductance)), depth[::2]


def conduct(
    grid: ConductionGrid, profile: Profile, front: Flux, back: Flux, step: Scalar
) -> Profile:
    """One backward Euler step, with the fluxes linear in the surface temperatures."""
    rate = 1 / step
    diagonal = [capacity * rate for capacity in grid.capacity]
    known = [weight * before for weight, before in zip(diagonal, profile, strict=True)]
    for node, flux in ((0, front), (-1, back)):
        diagonal[node] += flux.slope
        known[node] += flux.value + flux.slope * profile[node]
    # Fold each node into the one in front of it. Its diagonal is kept as a fraction, so that no
    # division has to wait for the one before.
    top, bottom = diagonal[-1], 1.0
    inverse, passed = [0.0] * NODES, [0.0] * NODES
    for node in range(NODES - 1, 0, -1):
        link = grid.conductance[node - 1]
        widened = top + link * bottom
        inverse[node] = bottom / widened
        passed[node] = link * inverse[node]
        top, bottom = diagonal[node - 1] * widened + link * top, widened
        known[node - 1] += passed[node] * known[node]
    after = [known[0] * bottom / top]
    for node in range(1, NODES):
        after.append(passed[node] * after[-1] + known[node] * inverse[node])
    return tuple(after)


def anticipated(flux: Flux, warming: Scalar, settings: Settings) -> Flux:
    """The flux for a long step, from the surface's `warming` (K) in the last one.

    A flux falls as its surface warms only if the fire stands still meanwhile. Over a long step
    both go on as before, and to leave that out would hold the surface back by the whole step.
    """
    expected = warming * positive(settings.step - settings.usual_step) / settings.last_step
    return flux._replace(value=flux.value + FORESIGHT * flux.slope * expected)


def surface_temperatures(profiles: Surfaces[Profile]) -> Surfaces:
    """The front of each profile."""
    return Surfaces(*(profile[0] for profile in profiles))


def heat_linings(
    linings: Surfaces[SurfaceLining],
    profiles: Surfaces[Profile],
    fluxes: Surfaces[Flux],
    earlier: Surfaces,
    behind: Surfaces,
    before: Inventory,
    after: Inventory,
    settings: Settings,
) -> Surfaces:
    """The new profiles of a room's surfaces. `behind` is the flux from other rooms' linings.

    `earlier` holds their temperatures a step ago. The strip of wall that the interface passes over
    takes its heat along to the other wall.
    """

    def heated(
        lining: SurfaceLining, profile: Profile, front: Flux, last: Scalar, shared: Scalar
    ) -> Profile:
        front = anticipated(front, profile[0] - last, settings)
        outside = settings.exterior_temperature
        radiated = radiative_flux(lining.back_emissivity, black_body(outside), profile[-1])
        convected = convective_flux(VERTICAL_CONVECTION, outside, profile[-1])
        loss = scaled(fieldwise(add, radiated, convected), lining.exposed)
        back = Flux(shared + loss.value, loss.slope)
        after = conduct(lining.grid, profile, front, back, settings.step)
        return fieldwise(partial(where, lining.takes_heat > 0), after, profile)

    ceiling, upper, lower, floor = map(heated, linings, profiles, fluxes, earlier, behind)
    old, new = (inventory.enthalpy.upper / sum(inventory.enthalpy) for inventory in (before, after))
    into_upper, into_lower = positive(new - old) / new, positive(old - new) / (1 - new)
    return Surfaces(
        ceiling,
        fieldwise(partial(blend, into_upper), lower, upper),
        fieldwise(partial(blend, into_lower), upper, lower),
        floor,
    )


def contact_fluxes(
    shares: tuple[Surfaces[Scalar], ...],
    linings: tuple[Surfaces[SurfaceLining], ...],
    profiles: tuple[Surfaces[Profile], ...],
    settings: Settings,
) -> tuple[Surfaces, Surfaces]:
    """The fluxes into the backs of two rooms' linings, of which these `shares` touch.

    The contact conducts as well as an explicit step allows, far better than any surface film.
    """

    def passing(mine: int, theirs: int) -> Scalar:
        capacity = minimum(linings[0][mine].grid.capacity[-1], linings[1][theirs].grid.capacity[-1])
        return capacity / (2 * settings.step) * (profiles[1][theirs][-1] - profiles[0][mine][-1])

    upward = passing(3, 0)  # from the second room's ceiling to the first room's floor
    fluxes = Surfaces(upward, passing(1, 1), passing(2, 2), upward)
    return fieldwise(mul, shares[0], fluxes), fieldwise(mul, shares[1], scaled(fluxes, -1.0))
