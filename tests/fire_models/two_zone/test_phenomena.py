"""Single equations of the two-zone model against closed forms and published figures."""

import math

import numpy as np
import pandas as pd
import pytensor
import pytest
from scipy import integrate, optimize, special

from firebayes.building.molecules import MOLAR_MASS
from firebayes.fire_models.two_zone.equations import (
    ceiling_vents,
    combustion,
    conduction,
    deposition,
    incomplete_burning,
    plumes,
    radiation,
    targets,
    wall_vents,
)
from firebayes.fire_models.two_zone.equations.fires import FireRelease
from firebayes.fire_models.two_zone.equations.heat_capacity import excess_heat
from firebayes.fire_models.two_zone.equations.records import (
    GRAVITY,
    HEAT_CAPACITY,
    Enclosure,
    Faces,
    FuelMass,
    Gas,
    Gases,
    Layers,
    Mixture,
    Openings,
    Settings,
    Surfaces,
    Zone,
    black_body,
)
from firebayes.fire_models.two_zone.equations.sensing import DeviceResidual
from firebayes.fire_models.two_zone.equations.vents import Side
from firebayes.vector_compiler.stage import each
from firebayes.vector_compiler.tables import RecordTable, fieldwise, filled, packed

STEPS = dict.fromkeys(("step", "last_step", "usual_step"), 1.0)
SETTINGS = Settings(time=1.0, **STEPS, interior_temperature=293.15, exterior_density=1.2)
NO_OPENINGS = Openings()


def prepared(function, *records):
    """The function of records of floats, evaluated by NumPy."""
    tables = [RecordTable.declare("table", fieldwise(lambda _: 0.0, record)) for record in records]
    result = each(function, *tables)
    inputs = [table.tensor for table in tables]
    run = pytensor.function(inputs, result.tensor, mode="FAST_COMPILE")
    return lambda *given: filled(result.form, run(*(packed(r, [r]) for r in given)).ravel())


def evaluate(function, *records):
    return prepared(function, *records)(*records)


def side(gas, floor_pressure):
    return Side(gas, floor_pressure, Layers(Mixture(), Mixture()))


def flow_paths(kind, vent, first, second):
    return evaluate(
        lambda *given: tuple(kind.flow_paths(*given)), vent, 1.0, first, second, SETTINGS
    )


def zone(temperature, absorption=0.0):
    return Zone(temperature, 1.2 * 293.15 / temperature, 100.0, 0.23, absorption)


@pytest.mark.parametrize("rise", [0.5, 8.0])
def test_entrainment_follows_heskestads_dimensional_formulae(rise):
    hrr, convective, diameter = 1000, 700, 1.0
    flame, origin = 0.235 * hrr**0.4 - 1.02, 0.083 * hrr**0.4 - 1.02
    above = max(rise, flame) - origin
    expected = (0.071 * convective ** (1 / 3) * above ** (5 / 3) + 0.0018 * convective) * min(
        rise / flame, 1
    )
    plume = plumes.Plume(1e3 * hrr, 1e3 * convective, 0.0, diameter, 1.0)
    found = evaluate(lambda p, z: plumes.entrainment(p, 1.2, 293.15, z)[0], plume, rise)
    assert found == pytest.approx(expected, rel=0.05)


def test_the_ceiling_jet_follows_the_guides_dimensional_formulae():
    hrr, height, radius = 1000, 8.0, 6.0
    plume = plumes.Plume(1e3 * hrr, 1e3 * hrr, 0.0, 1.0, 1.0)
    place = plumes.Placement(height - 0.05, radius, 0.0, 20.0, height)
    gas = Gas(0.0, height, zone(293.15), zone(293.15))
    found = evaluate(plumes.moving_gas, place, plume, gas, SETTINGS)
    on_axis = 25 * hrr ** (2 / 3) / (height + 1.02 - 0.083 * hrr**0.4) ** (5 / 3)
    expected = 0.182 * on_axis * (0.225 + 0.27 * radius / height) ** (-4 / 3)
    assert found.temperature - 293.15 == pytest.approx(expected, rel=0.03)
    strength = hrr / (1.2 * 1.012 * 293.15 * math.sqrt(GRAVITY) * height**2.5)
    speed = 1.06 * math.sqrt(GRAVITY * height) * strength ** (1 / 3) * (radius / height) ** -0.69
    assert found.speed == pytest.approx(speed, rel=1e-3)


def test_door_flow_is_the_integral_of_bernoullis_law():
    room = Gas(0.0, 0.9, zone(500.0), zone(310.0))
    outside = Gas(0.0, 1e6, zone(293.15), zone(293.15))
    floor_pressure, door = -2.0, wall_vents.WallOpening(0.0, 2.0, 0.8, 0.7)

    def flow(height, sign):
        own = room.upper if height > room.interface else room.lower
        weight = room.lower.density * min(height, 0.9) + room.upper.density * max(height - 0.9, 0)
        difference = sign * (floor_pressure + GRAVITY * (1.2 * height - weight))
        donor = own if sign > 0 else outside.lower
        return 0.7 * 0.8 * math.sqrt(2 * donor.density * max(difference, 0)) * donor.temperature

    paths = flow_paths(wall_vents, door, side(room, floor_pressure), side(outside, 0.0))
    for key, sign in (("forward", 1), ("backward", -1)):
        expected = integrate.quad(flow, 0, 2, args=(sign,), points=[0.9], limit=200)[0]
        assert sum(getattr(band, key) for band in paths) == pytest.approx(expected, rel=1e-3)


def test_a_hole_exchanges_gas_at_coopers_rate_when_the_pressures_match():
    above, below = (
        Gas(0.0, 1e6, zone(293.15), zone(293.15)),
        Gas(0.0, 1.0, zone(400.0), zone(293.15)),
    )
    pressure = -GRAVITY * (1.2 - below.upper.density) * 2
    vent = ceiling_vents.CeilingOpening(0.5, ceiling_vents.FLOODING["square"], 0.0, 3.0)
    paths = flow_paths(ceiling_vents, vent, side(above, 0.0), side(below, pressure))
    contrast = (1.2 - below.upper.density) / ((1.2 + below.upper.density) / 2)
    volume = 0.1 * math.sqrt(GRAVITY * contrast * 0.5**2.5)
    assert sum(part.backward for part in paths) == pytest.approx(volume * 1.2 * 293.15, rel=1e-6)


def test_the_view_factor_between_opposite_faces_of_a_cube():
    assert radiation.facing_plates(1.0, 1.0, 1.0, np) == pytest.approx(0.19982, abs=1e-5)


def exchanged(upper, lower, surfaces, release, openings=NO_OPENINGS):
    view = radiation.facing_plates(4.0, 3.0, 2.5, np)
    room = Enclosure(
        4.0,
        3.0,
        2.5,
        0.0,
        30.0,
        0.0,
        view,
        0.2,
        Surfaces(0.9, 0.5, 0.5, 0.0),
        Surfaces(1.0, 1.0, 1.0, 0.0),
    )
    gas = Gas(0.0, 1.0, zone(upper, 0.7), zone(lower, 0.1))
    return evaluate(radiation.exchange_heat, room, gas, surfaces, release, openings, SETTINGS)


def test_an_enclosure_at_one_temperature_exchanges_nothing():
    holes = Surfaces(1.0, 2.0, 0.5, 3.0)
    openings = Openings(holes, Surfaces(*(area * black_body(600.0) for area in holes)))
    fluxes, heating, *radiant = exchanged(
        600.0, 600.0, Surfaces(*[600.0] * 4), FireRelease(), openings
    )
    np.testing.assert_allclose([*(flux.value for flux in fluxes), *heating.gain], 0, atol=1e-6)
    np.testing.assert_allclose(radiant, black_body(600.0))


@pytest.mark.parametrize("holes", [np.zeros(4), np.array([1.0, 2.0, 0.5, 3.0])])
def test_what_the_surfaces_and_openings_gain_the_gas_and_the_fire_lose(holes):
    release = FireRelease(convective=5e4, absorbed=Layers(3e3, 1e3), incident=Surfaces(*[4e3] * 4))
    openings = Openings(Surfaces(*holes), Surfaces(*(500 * holes)))
    fluxes, heating, _, irradiance = exchanged(
        700.0, 320.0, Surfaces(500.0, 450.0, 330.0, 340.0), release, openings
    )
    gained = np.dot([12, 21, 14, 12] - holes, [flux.value for flux in fluxes])
    escaped = np.dot(holes, np.subtract(irradiance, 500))
    assert gained + escaped + sum(heating.gain) == pytest.approx(2e4)
    assert heating.gain.upper < 0 < heating.gain.lower


def test_each_band_of_a_door_passes_on_what_falls_on_it():
    gases = Gas(0.0, 0.5), Gas(0.0, 1.25)
    irradiances = Surfaces(0.0, 900.0, 70.0, 0.0), Surfaces(0.0, 50.0, 3.0, 0.0)
    door = wall_vents.WallOpening(0.0, 2.0, 0.8, 0.7)
    first, second = evaluate(wall_vents.see_through, door, 0.5, gases, irradiances)
    assert first.area == pytest.approx((0, 0.6, 0.2, 0))
    assert first.entering == pytest.approx((0, 0.3 * 50 + 0.3 * 3, 0.2 * 3, 0))
    assert second.area == pytest.approx((0, 0.3, 0.5, 0))
    assert second.entering == pytest.approx((0, 0.3 * 900, 0.3 * 900 + 0.2 * 70, 0))


# The JANAF tables' enthalpies above 298.15 K (kJ/mol), at 500, 1,000, 1,500 and 2,000 K
@pytest.mark.parametrize(
    ("gas", "table"),
    [
        ("n2", [5.911, 21.463, 38.405, 56.137]),
        ("o2", [6.086, 22.703, 40.599, 59.175]),
        ("co2", [8.305, 33.397, 61.705, 91.439]),
        ("h2o", [6.925, 26.000, 48.151, 72.790]),
    ],
)
def test_enthalpies_are_those_of_the_janaf_tables(gas, table):
    temperature = np.array([500.0, 1000.0, 1500.0, 2000.0])
    pure = Mixture(1.0, Gases() if gas == "n2" else Gases(**{gas: 1.0}))
    found = excess_heat(pure, temperature, np).enthalpy + HEAT_CAPACITY * (temperature - 298.15)
    np.testing.assert_allclose(
        found * MOLAR_MASS[gas] / 1e6, table, rtol=0.011
    )  # the fits' own error


@pytest.mark.parametrize(
    ("ratio", "kelvin", "co", "sootier"),
    [
        (0.3, 500, 0.01, 1.0),
        (0.8, 800, 0.095, 1.095),
        (1.25, 500, 0.1768, 1.369),
        (1.25, 850, 0.1434, 1.369),
        (1.25, 900, 0.11, 1.369),
        (3.0, 1300, 0.216, 2.281),
    ],
)
def test_yields_follow_gottuks_and_tewarsons_curves(ratio, kelvin, co, sootier):
    more = evaluate(incomplete_burning.added_yields, ratio, kelvin, Gases(co=0.01, soot=0.04))
    assert (0.01 + more[0], 1 + more[1] / 0.04) == pytest.approx((co, sootier), rel=1e-3)


def test_incomplete_burning_keeps_atoms_and_heat_and_stays_within_its_oxygen():
    def burn(molecule, heat, share, co, soot):
        fuel = FuelMass(1.0, heat, combustion.yields(molecule, 0.03, 0.01, 0.0))
        return fuel, *incomplete_burning.burnt(fuel, share, co, soot)

    step, rng = prepared(burn, combustion.Molecule(), 0.0, 0.0, 0.0, 0.0), np.random.default_rng(0)
    for _ in range(50):
        atoms = np.array([1, rng.uniform(1, 4), rng.uniform(0, 0.9)])
        molecule = combustion.Molecule(*atoms / (atoms @ [12.011, 1.008, 15.999]))
        oxygen = molecule.carbon + molecule.hydrogen / 4 - molecule.oxygen / 2
        share = min(rng.uniform(0, 1.3), 1.0)
        fuel, burnt, left = step(molecule, 13.1e6 * 32 * oxygen, share, *rng.uniform(0, 0.2, 2))
        made = Gases(*np.add(burnt.products, left.products))  # once the rest has burnt too
        assert sum(burnt.products) == pytest.approx(burnt.mass)
        assert burnt.mass + left.mass == pytest.approx(1)
        carbon = made.co2 / 44.009 + made.co / 28.01 + made.soot / 12.011
        assert (carbon, made.h2o / 9.0075) == pytest.approx(molecule[:2])
        withheld = 10.1e6 * (made.co - 0.01) + 32.76e6 * (made.soot - 0.03)
        assert fuel.heat - burnt.heat - left.heat == pytest.approx(withheld, rel=1e-3)
        assert -burnt.products.o2 <= share * 32 * oxygen
        assert min(*burnt.products[1:], *left.products[1:], left.heat) >= 0


def test_soot_settles_at_the_thermophoretic_velocity():
    air = {"viscosity": 2.30e-5, "conductivity": 0.0338, "density": 0.871}  # at 400 K
    flux, area, held = 2000.0, 50.0, Mixture(gases=Gases(soot=0.1))  # in the zone's 100 kg
    velocity = 0.55 * air["viscosity"] / air["density"] * flux / air["conductivity"] / 400
    settled = deposition.deposited(held, zone(400.0), flux * area, 1.0).soot
    assert settled == pytest.approx(velocity * area * air["density"] * 1e-3, rel=0.03)


@pytest.mark.parametrize("hrr", [3e5, 7e5, 3e6])
def test_a_starved_plume_entrains_as_the_fire_that_its_air_can_feed(hrr):
    def air(heat):
        return plumes.entrainment(plumes.Plume(heat, heat / 2, 0.0, 0.4, 1.0), 1.2, 293.15, 0.45)[0]

    drawn, per_air = prepared(air, 0.0), 9e5  # J/kg
    steady = optimize.brentq(lambda heat: per_air * drawn(heat) - heat, 5e4, hrr)
    plume, allowed = plumes.Plume(hrr, hrr / 2, 0.0, 0.4, 1.0), per_air * drawn(hrr) / hrr
    kept = evaluate(plumes.weakening, plume, 1.2, 293.15, 0.45, allowed)
    assert kept * drawn(hrr) == pytest.approx(drawn(steady), rel=0.1)


def conducted(solids, flux, seconds, cylinder=False):
    grid, depths = conduction.discretise(solids, cylinder)
    profile = (np.zeros(1),) * conduction.NODES
    for _ in range(seconds):
        profile = conduction.conduct(grid, profile, flux(profile[0]), radiation.Flux(), 1.0)
    return np.ravel(profile), depths.ravel(), grid


def test_a_thick_wall_heats_like_a_semi_infinite_solid():
    profile, depths, _ = conducted(
        [conduction.Solid(0.3, 1.5, 2e6)], lambda _: radiation.Flux(1e4), 600
    )
    reach = math.sqrt(1.5 / 2e6 * 600)
    scaled = depths / (2 * reach)
    exact = (
        2e4
        * reach
        / 1.5
        * (np.exp(-(scaled**2)) / math.sqrt(math.pi) - scaled * special.erfc(scaled))
    )
    np.testing.assert_allclose(profile, exact, atol=0.015 * exact[0])


def test_layers_keep_their_whole_capacity_and_resistance():
    solids = [
        conduction.Solid(0.002, 50.0, 4e6),
        conduction.Solid(0.05, 0.04, 5e4),
        conduction.Solid(0.1, 1.5, 2e6),
    ]
    profile, _, grid = conducted(solids, lambda _: radiation.Flux(500.0), 100)
    assert np.dot(np.ravel(grid.capacity), profile) == pytest.approx(5e4)
    assert np.sum(grid.capacity) == pytest.approx(8e3 + 2.5e3 + 2e5)
    assert np.sum(np.reciprocal(grid.conductance)) == pytest.approx(0.002 / 50 + 1.25 + 0.1 / 1.5)


def test_a_cylinder_whose_surface_is_held_hot_follows_the_bessel_series():
    held = lambda surface: radiation.Flux(1e9 * (1 - surface), 1e9)  # noqa: E731
    profile, _, _ = conducted([conduction.Solid(0.0125, 0.15, 2e6)], held, 500, cylinder=True)
    roots, fourier = special.jn_zeros(0, 20), 0.15 / 2e6 * 500 / 0.0125**2
    centre = 1 - np.sum(2 * np.exp(-(roots**2) * fourier) / (roots * special.j1(roots)))
    assert profile[-1] == pytest.approx(centre, abs=0.015)


def test_rays_give_the_view_factor_of_a_ceiling():
    column = lambda *parts: np.array(parts, float)[:, None]  # noqa: E731
    rays = targets.cast_rays(column(2, 2, 0), column(0, 0, 1), column(4, 4, 2))
    corner = 2 * math.sqrt(0.5) * math.atan(math.sqrt(0.5)) / (2 * math.pi)  # of one quarter
    seen = sum(ray.weight.front * ray.to_ceiling for ray in rays)
    assert seen == pytest.approx(4 * corner, abs=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_bundles_of_rays_give_the_flux_of_many_single_rays(seed):
    rng = np.random.default_rng(seed)
    size = rng.uniform([2, 2, 2.4], [15, 6, 5])
    position, normal = size * rng.random(3), rng.normal(size=3)
    normal /= np.linalg.norm(normal)
    level, smoke = size[2] * rng.uniform(0.3, 0.7), 10 ** rng.uniform(-1.3, 0.3)
    hot, cool, leaving = (
        black_body(700),
        black_body(320),
        black_body(np.array([600, 550, 400, 380])),
    )
    # An even direction added to the normal gives one that is weighted by its cosine.
    directions = rng.normal(size=(40_000, 3))
    directions = directions / np.linalg.norm(directions, axis=1)[:, None] + normal
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    ahead = (np.where(directions > 0, size, 0) - position) / directions
    length, is_rising = ahead.min(axis=1), directions[:, 2] > 0
    end = position[2] + length * directions[:, 2]
    surface = np.where(
        ahead[:, 2] == length, np.where(is_rising, 0, 3), np.where(end > level, 1, 2)
    )
    share = (np.maximum(end, position[2]) - level) / abs(end - position[2])
    expected = np.mean(hot + (leaving[surface] - hot) * np.exp(-smoke * length * share.clip(0, 1)))

    layers = zone(700)._replace(absorption=smoke), zone(320)._replace(absorption=0.0)
    rest = Gas(0.0, level, *layers), Surfaces(*leaving)
    rays = targets.cast_rays(position[:, None], normal[:, None], size[:, None])
    rays = [fieldwise(lambda x: np.asarray(x, float).item(), ray) for ray in rays]
    trace = prepared(targets.trace_bundle, rays[0], *rest)
    found = sum(trace(ray, *rest).front for ray in rays)
    assert found == pytest.approx(expected, abs=0.03 * (hot - cool))


def heated_target(target, incident, gas_temperature, seconds):
    rest = Faces(incident, incident), plumes.LocalGas(gas_temperature), DeviceResidual(), SETTINGS
    exposure = targets.TargetState(profile=(293.15,) * conduction.NODES)
    step = prepared(targets.heat_target, target, exposure, *rest)
    for _ in range(seconds + 1):
        exposure = step(target, exposure, *rest)
    return exposure


@pytest.mark.parametrize(("column", "cylinder"), [("rod temp", True), ("plate temp", False)])
def test_nists_steel_in_a_furnace(nist, column, cylinder):
    expected = pd.read_csv(nist / "verification/Radiation/radiation_2.csv", index_col="Time")
    grid, _ = conduction.discretise(
        [conduction.Solid(0.025 / (1 + cylinder), 54.0, 7833 * 465.0)], cylinder
    )
    target = targets.TargetBody(
        0.0, float(cylinder), 0.0, 0.9, 1.31, 0.0, 293.15, fieldwise(np.squeeze, grid)
    )
    found = heated_target(target, black_body(773.15), 773.15, seconds=180)
    assert found.surface_temperature - 293.15 == pytest.approx(expected[column][180] - 20, rel=0.05)


@pytest.mark.slow
def test_nists_adiabatic_surface_temperature(nist):
    expected = pd.read_csv(nist / "verification/Target/target_1.csv")["AST"].iloc[-1]
    grid = conduction.ConductionGrid((1.0,) * conduction.NODES, (1.0,) * (conduction.NODES - 1))
    target = targets.TargetBody(is_adiabatic=1.0, emissivity=0.95, convection=3.0, grid=grid)
    found = heated_target(target, 1000.0, 293.15, seconds=0)
    assert found.surface_temperature - 273.15 == pytest.approx(expected, abs=0.05)
