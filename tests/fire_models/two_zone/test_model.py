import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate

from firebayes.building.molecules import MOLAR_MASS
from firebayes.errors import InputError
from firebayes.fire_models.batch import run_batch
from firebayes.fire_models.contract import Probe
from firebayes.fire_models.two_zone import runner
from firebayes.fire_models.two_zone.equations.heat_capacity import excess_heat
from firebayes.fire_models.two_zone.equations.records import (
    GAS_CONSTANT,
    HEAT_CAPACITY,
    Gases,
    Mixture,
    black_body,
)
from firebayes.fire_models.two_zone.model import TwoZone
from firebayes.workflows.simulate import simulate

GYPSUM = {"conductivity": 0.16, "density": 790, "specific_heat": 0.9, "thickness": 0.016}
DOOR = {"rooms": ["a", "outside"], "width": 0.9, "height": 2.0}


def room(lining="gypsum", **keys):
    sizes = {"width": 5, "depth": 4, "height": 3}
    return sizes | dict.fromkeys(("ceiling", "walls", "floor"), lining) | keys


def fire(hrr=300, **keys):
    fuel = {"fuel": {"carbon": 3, "hydrogen": 8}, "heat_of_combustion": 45_000}
    return (
        {"room": "a", "hrr": hrr, "area": 0.3, "soot_yield": 0.02, "co_yield": 0.01} | fuel | keys
    )


def building(**keys):
    parts = {"rooms": {"a": room()}, "wall_vents": {"door": DOOR}, "fires": {"f": fire()}}
    return TwoZone(**{"duration": 300, "materials": {"gypsum": GYPSUM}} | parts | keys)


def run(model, *probes, runs=1, noise=None):
    noise = np.zeros((runs, 0)) if noise is None else noise
    simulated = model.resolved(float).simulate(probes, runs, noise)
    assert not simulated.failures
    return simulated.values


def enthalpy(rooms, layer="upper"):
    """Of a kilogram of a layer that holds only air and the products of complete burning (J)."""
    names = {"n2": "nitrogen", "o2": "oxygen", "co2": "carbon_dioxide", "h2o": "water"}
    masses = {key: MOLAR_MASS[key] * rooms[f"{layer}_{name}"] for key, name in names.items()}
    mixture = Mixture(sum(masses.values()), Gases(masses["o2"], masses["co2"], masses["h2o"]))
    temperature = rooms[f"{layer}_temperature"] + 273.15
    return HEAT_CAPACITY * temperature + excess_heat(mixture, temperature, np).enthalpy


def internal_energy(rooms):
    return sum(
        rooms[f"{k}_mass"]
        * (enthalpy(rooms, k) - GAS_CONSTANT * (rooms[f"{k}_temperature"] + 273.15))
        for k in ("upper", "lower")
    )


@pytest.mark.parametrize("radiative_fraction", [0, 0.5])
def test_a_sealed_adiabatic_building_keeps_all_mass_and_energy(radiative_fraction):
    rooms = {
        name: room("adiabatic", origin=(0, 0, z)) for name, z in (("a", 0), ("b", 0), ("c", 3))
    }
    result = simulate(
        building(
            rooms=rooms,
            wall_vents={"door": DOOR | {"rooms": ["a", "b"]}},
            ceiling_vents={"hatch": {"rooms": ["c", "b"], "area": 1}},
            fans={"fan": {"rooms": ["c", "a"], "flow": 0.2, "heights": [1, 1]}},
            fires={"f": fire(50, radiative_fraction=radiative_fraction)},
            time_step=0.25,
        )
    )
    layers, time = result["rooms"], result["time"].values
    mass = (layers.upper_mass + layers.lower_mass).sum("room").values
    np.testing.assert_allclose(mass - mass[0], 50 / 45_000 * time, atol=1e-9)
    energy = internal_energy(layers).sum("room").values
    supplied = (50e3 + 50 / 45_000 * HEAT_CAPACITY * 293.15) * time[-1]
    assert energy[-1] - energy[0] == pytest.approx(supplied, rel=2e-3)
    content = sum(
        layers[f"{k}_mass"] * (layers[f"{k}_temperature"] + 273.15) for k in ("upper", "lower")
    )
    ideal = GAS_CONSTANT * content.values[:, -1].sum() / 180 - 101_325
    assert layers.pressure[0, -1] == pytest.approx(ideal, rel=2e-3)


def energy_error(time_step):
    """In a sealed steel box wrapped in near-perfect insulation, as a share of the fire's heat."""
    steel = {"conductivity": 400, "density": 8000, "specific_heat": 0.5, "thickness": 0.001}
    wrap = {"conductivity": 0.003, "density": 0.01, "specific_heat": 0.1, "thickness": 1000}
    model = building(
        duration=120,
        time_step=time_step,
        output_interval=120,
        materials={"steel": steel, "wrap": wrap},
        rooms={"a": room(["steel", "wrap"])},
        wall_vents={},
        fires={"f": fire(100)},
    )
    history = simulate(model)["rooms"].isel(room=0)
    end = history.isel(time=-1)
    areas = {
        "ceiling": 20,
        "upper_wall": 18 * end.layer_depth,
        "lower_wall": 18 * end.layer_height,
        "floor": 20,
    }
    in_steel = sum(4000 * area * (end[f"{name}_temperature"] - 20) for name, area in areas.items())
    in_gas = np.diff(internal_energy(history))[0]
    return float((in_steel + in_gas) / (120 * (1e5 + 100 / 45_000 * HEAT_CAPACITY * 293.15)) - 1)


def test_the_energy_in_gas_and_walls_converges_at_first_order():
    errors = np.array([energy_error(step) for step in (2, 1, 0.5)])
    assert abs(errors[0]) < 0.02
    np.testing.assert_allclose(errors[:-1] / errors[1:], 2, rtol=0.15)


@pytest.mark.parametrize("hatch", [0.0, 0.3])
def test_the_heat_of_a_black_furnace_leaves_its_openings_as_gas_and_radiation(hatch):
    model = building(
        duration=600,
        lower_oxygen_limit=0,
        rooms={"a": room("adiabatic", type="shaft")},
        ceiling_vents={"hatch": {"rooms": ["outside", "a"], "area": hatch}},
        fires={"f": fire(1500, radiative_fraction=0, soot_yield=0.1, fixed_yields=True)},
    )
    result = simulate(model)
    end, vents = (result[part].isel(time=-1).to_dataset() for part in ("rooms", "vents"))
    inflow = vents.backward_flow.sel(vent="door") + vents.forward_flow.sel(vent="hatch")
    outflow = vents.forward_flow.sel(vent="door") + vents.backward_flow.sel(vent="hatch")
    assert float(outflow - inflow) == pytest.approx(1500 / 45_000, rel=0.01)
    carried = (inflow + 1500 / 45_000) * (enthalpy(end)[0] - HEAT_CAPACITY * 293.15)
    radiated = (1.8 + hatch) * (black_body(end.upper_temperature[0] + 273.15) - black_body(293.15))
    assert radiated > 5e4
    assert float(carried + radiated) == pytest.approx(1.5e6, rel=0.01)


def test_the_error_halves_with_the_step():
    probes = [Probe("upper_temperature"), Probe("layer_height")]
    growing = {"f": fire({"growth_time": 150})}
    results = [
        np.array(
            run(building(duration=60, output_interval=20, time_step=step, fires=growing), *probes)
        )
        for step in (2, 1, 0.5, 0.25)
    ]
    changes = abs(np.diff(results, axis=0)).max(axis=(2, 3))
    np.testing.assert_allclose(np.log2(changes[:-1] / changes[1:]), 1, atol=0.2)


def test_smoke_filling_follows_the_plume_equation():
    def lower_mass(_, height):  # Heskestad's plume empties the lower layer, and so does expansion
        plume = (
            0.071 * 500 ** (1 / 3) * (height + 1.02 - 0.083 * 500**0.4) ** (5 / 3) + 0.0018 * 500
        )
        return -(plume + 500 / (1.012 * 293.15)) / (1.195 * 600)

    model = building(
        duration=200,
        rooms={"a": room("adiabatic", width=30, depth=20, height=12)},
        wall_vents={"door": DOOR | {"height": 0.5}},
        fires={"f": fire(500, radiative_fraction=0, area=math.pi / 4)},
    )
    expected = integrate.solve_ivp(lower_mass, (0, 200), [12.0], rtol=1e-8).y[0, -1]
    (height,) = run(model, Probe("layer_height"))
    assert 12 - height[0, -1] == pytest.approx(12 - expected, rel=0.02)


def test_a_run_does_not_depend_on_its_batch():
    widths = np.geomspace(0.6, 6, 270)  # the narrow rooms need shorter steps

    def results(width):
        rooms = {"a": room(), "b": room(width=width, depth=1)}
        vents = {"in": DOOR | {"rooms": ["a", "b"]}, "out": DOOR | {"rooms": ["b", "outside"]}}
        model = building(
            rooms=rooms,
            wall_vents=vents,
            fires={"f": fire({"peak": 100 * width, "growth_time": 50})},
        )
        return run(model, Probe("upper_temperature", room="b"), runs=len(width))[0]

    together = results(widths)
    for chosen in ([0], [269, 3, 70]):
        np.testing.assert_array_equal(results(widths[chosen]), together[chosen])


def test_results_are_smooth_enough_for_central_differences():
    vents = {"door": DOOR | {"width": "w", "opening": [[0, 0.2], [1, 1]], "start": "t"}}
    model = building(wall_vents=vents, fires={"f": fire("q")})
    centre = np.array(
        [{"w": 0.9, "t": 100.3, "q": 300}[str(n)] for _, n in model.uncertain_numbers()]
    )

    def slopes(step):
        shifts = step * np.diag(centre)
        numbers = np.vstack([centre + shifts, centre - shifts])
        (history,) = run_batch(model, [Probe("upper_temperature")], numbers, np.zeros((6, 0)))
        return (history[:3, 30] - history[3:, 30]) / (2 * step)

    np.testing.assert_allclose(slopes(1e-4), slopes(1e-2), rtol=0.02)


def test_a_starved_fire_burns_what_the_door_lets_in():
    model = building(
        duration=900, fires={"f": fire(8000, area=4)}, wall_vents={"door": DOOR | {"width": 0.5}}
    )
    hrr, air, fuel = run(model, Probe("hrr"), Probe("backward_flow"), Probe("upper_unburnt_fuel"))
    assert 0.6 < hrr[0, -1] / (13_100 * 0.23 * air[0, -1]) <= 1  # Huggett's constant
    assert air[0, -1] == pytest.approx(0.5 * 0.5 * 2**1.5, rel=0.25)  # Kawagoe's 0.5 A √H
    assert fuel[0, -1] > 5


def test_a_starved_fire_gives_gottuks_co_and_less_heat_unless_its_yields_are_fixed():
    def steady(fixed):
        fires = {"f": fire(4000, area=2, fixed_yields=fixed)}
        model = building(duration=900, fires=fires, wall_vents={"door": DOOR | {"width": 0.5}})
        names = ("hrr", "backward_flow", "upper_carbon_monoxide", "upper_soot", "upper_oxygen")
        return (history[0, -1] for history in run(model, *map(Probe, names)))

    (hrr, air, co, soot, oxygen), (full_hrr, full_air, _, least_soot, _) = map(
        steady, (False, True)
    )
    fuel = 4000 / 45_000
    ratio = fuel * 3.63 / (0.228 * air)  # propane needs 3.63 kg of oxygen
    expected = 0.22 / math.pi * math.atan(10 * (ratio - 1.25)) + 0.11
    assert ratio > 2
    assert co / 1e6 * (air + fuel) / fuel == pytest.approx(expected, rel=0.03)  # as heavy as air
    added = 2.5 * math.exp(-2.5 * ratio**-1.2)  # from all fuel; the given yield is of what burns
    assert soot / least_soot == pytest.approx(1 + ratio * added, rel=0.05)
    assert 0.9 < (hrr / air) / (full_hrr / full_air) < 0.995
    assert oxygen < 1


def test_a_fire_with_air_to_spare_keeps_its_yields():
    probes = [Probe(name) for name in ("hrr", "upper_carbon_monoxide", "upper_soot")]
    rising, fixed = (
        run(building(fires={"f": fire(fixed_yields=f)}), *probes) for f in (False, True)
    )
    np.testing.assert_allclose(rising, fixed, rtol=1e-3)


def test_unburnt_fuel_burns_at_the_door_of_the_next_room():
    hall = room("adiabatic", width=20, depth=20, height=10)
    vents = {"door": DOOR | {"rooms": ["a", "hall"], "width": 0.5}}
    vents["gate"] = {"rooms": ["hall", "outside"], "width": 10, "height": 9}
    model = building(
        duration=900,
        rooms={"a": room(), "hall": hall},
        wall_vents=vents,
        fires={"f": fire(4000, area=2)},
    )
    probes = (Probe("upper_unburnt_fuel", room=name) for name in ("a", "hall"))
    inside, beyond = run(model, *probes)
    assert inside[0, -1] > 1
    assert beyond[0, -1] < 1e-3


@pytest.mark.parametrize(("wall_plume", "at_wall"), [(False, 1), (True, 0.63)])
def test_a_corner_fire_entrains_less_and_a_wall_fire_only_on_request(wall_plume, at_wall):
    x = np.array([2.5, 0.0, 0.0])
    place = {"position": (x, np.array([2, 2, 0.0])), "wall_plume": wall_plume}
    model = building(
        rooms={"a": room(height=30)},
        fires={"f": fire(500, area=0.75, **place)},
    )
    (entrained,) = run(model, Probe("entrainment"), runs=3)
    np.testing.assert_allclose(entrained[:, 0] / entrained[0, 0], [1, at_wall, 0.40], rtol=0.03)


def sprinklered(**keys):
    head = {"type": "sprinkler", "room": "a", "position": [1, 2, 2.97], "rti": 80}
    head |= {"activation_temperature": 68, "spray_density": 0.07}
    return building(detectors={"head": head | keys}, output_interval=1)


def test_a_sprinkler_responds_by_its_rti_and_suppresses_by_evanss_law():
    probes = [Probe(name) for name in ("activation_time", "gas_temperature", "gas_velocity", "hrr")]
    (opened,), (gas,), (speed,), (hrr,) = run(sprinklered(), *probes)
    time = np.arange(301.0)

    def link(now, temperature):
        return np.sqrt(np.interp(now, time, speed)) / 80 * (np.interp(now, time, gas) - temperature)

    solution = integrate.solve_ivp(link, (0, opened), [20.0], max_step=0.5)
    assert solution.y[0, -1] == pytest.approx(68, abs=0.5)
    assert hrr[250] == pytest.approx(300 * math.exp(-(250 - opened) * 0.07**1.8 / 3), rel=1e-3)


def test_a_sprinkler_fails_with_its_probability():
    noise = np.array([[-2.0], [1.2], [1.3]])  # Φ(−1.2816) = 0.1
    (hrr,) = run(sprinklered(failure_probability=0.1), Probe("hrr"), runs=3, noise=noise)
    np.testing.assert_array_equal(hrr[:, -1] > 299.9, [False, False, True])


def test_targets_and_detectors_start_fires_and_open_vents():
    model = building(
        output_interval=1,
        targets={
            "panel": {"room": "a", "position": [1, 2, 0.5], "material": "gypsum", "facing": "f"}
        },
        detectors={"alarm": {"type": "smoke", "room": "a", "position": [4, 3, 2.9]}},
        fires={
            "f": fire({"growth_time": 150, "peak": 600}),
            "hot": fire(10, ignition={"target": "panel", "temperature": 100}),
            "lit": fire(10, ignition={"target": "panel", "heat_flux": 3}),
            "safe": fire(10, ignition={"target": "panel", "temperature": 900}),
        },
        ceiling_vents={
            "hatch": {
                "rooms": ["outside", "a"],
                "area": 1,
                "opening": [[0, 0], [1, 1]],
                "start": {"detector": "alarm"},
            }
        },
        time_step=1,
    )
    result = simulate(model)
    ignition, panel = result["fires"].ignition_time, result["targets"].isel(target=0)
    assert panel.surface_temperature.interp(time=ignition.sel(fire="hot") - 1) == pytest.approx(100)
    assert panel.incident_heat_flux.interp(time=ignition.sel(fire="lit") - 1) == pytest.approx(3)
    assert ignition.sel(fire="safe") == np.inf
    assert not result["fires"].hrr.sel(fire="safe").any()
    alarm = result["detectors"].isel(detector=0)
    obscuration = 1 - 10 ** -alarm.optical_density.interp(time=alarm.activation_time)
    assert obscuration == pytest.approx(0.2393)
    flow = result["vents"].backward_flow.sel(vent="hatch")
    assert 0 < flow.time[flow > 0][0] - alarm.activation_time < 2.5


def test_doses_and_event_times_follow_from_the_histories():
    fuel = {"carbon": 3, "hydrogen": 6, "nitrogen": 1}
    burning = fire({"growth_time": 100, "peak": 2500}, area=2, fuel=fuel, hcn_yield=0.01)
    model = building(
        output_interval=1, time_step=1, fires={"f": burning}, tenability={"head_height": 2.5}
    )
    result = simulate(model)["rooms"].isel(room=0)
    time = result.time.values
    faster = np.exp(result.upper_carbon_dioxide / 5)
    toxic = (
        result.upper_carbon_monoxide * faster / 35_000
        + (result.upper_hydrogen_cyanide * faster) ** 2.36 / 1.2e6
    )
    oxygen = result.upper_oxygen
    toxic += np.where(oxygen < 13, 1 / np.exp(8.13 - 0.54 * (20.9 - oxygen)), 0)
    assert result.toxic_fed[-1] == pytest.approx(np.trapezoid(toxic, time) / 60, rel=1e-3)
    radiant = np.where(result.heat_flux > 2.5, result.heat_flux**1.9 / 4.2, 0)
    thermal = result.temperature**3.61 / 4.1e8 + radiant
    assert result.thermal_fed[-1] == pytest.approx(np.trapezoid(thermal, time) / 60, rel=1e-3)
    assert result.visibility[-1] == pytest.approx(3 / (8700e-6 * result.upper_soot[-1]))
    assert result.upper_temperature.interp(time=result.flashover_time) == pytest.approx(600)
    assert result.untenable_time == pytest.approx(time[result.visibility < 10][0], abs=1)


def test_events_that_do_not_happen_are_infinite():
    times = run(
        building(fires={"f": fire(1, soot_yield=0)}),
        Probe("flashover_time"),
        Probe("untenable_time"),
    )
    assert np.isposinf(times).all()


def test_heat_passes_a_shared_floor_at_its_conductance():
    board = {"conductivity": 0.05, "density": 100, "specific_heat": 1, "thickness": 0.01}
    lining = {"ceiling": "adiabatic", "walls": "adiabatic", "floor": "adiabatic"}
    keys = {
        "duration": 5000,
        "output_interval": 100,
        "materials": {"board": board},
        "rooms": {
            "a": room(**lining | {"ceiling": "board"}),
            "b": room(**lining | {"floor": "board"}, origin=(0, 0, 3), type="shaft"),
        },
        "fans": {"fan": {"rooms": ["outside", "b"], "flow": 0.05, "heights": [1, 1]}},
        "wall_vents": {
            "door": DOOR,
            "gap": {"rooms": ["b", "outside"], "width": 0.5, "height": 0.02},
        },
        "time_step": 0.5,
    }
    shared = {"slab": {"rooms": ["b", "a"], "surface": "floor"}}
    end = simulate(building(**keys, shared_surfaces=shared))["rooms"].isel(time=-1)
    through = 20 * 0.05 / 0.02 * (end.ceiling_temperature[0] - end.floor_temperature[1])
    carried = 0.05 * 1.195 * (enthalpy(end)[1] - HEAT_CAPACITY * 293.15)
    assert float(carried) == pytest.approx(float(through), rel=0.03)
    apart = simulate(building(**keys))["rooms"]
    assert apart.upper_temperature[1, -1] == pytest.approx(20, abs=1e-3)


def test_the_interface_follows_the_cross_section():
    tapered = room(cross_section=[[0, 20], [1, 20], [1.001, 5], [3, 5]])
    result = simulate(
        building(
            rooms={"a": tapered}, fires={"f": fire(20)}, wall_vents={"door": DOOR | {"height": 0.3}}
        )
    )["rooms"]
    height = result.layer_height.values
    assert height.min() < 0.9
    expected = 5 * (3 - height) + 15 * np.maximum(1 - height, 0)
    np.testing.assert_allclose(result.upper_volume, expected, atol=0.1)


def test_a_fan_cannot_pump_a_sealed_room_far_beyond_its_cut_off():
    fan = {"rooms": ["outside", "a"], "flow": 2, "heights": [1, 1]}
    (pressure,) = run(
        building(fans={"fan": fan}, wall_vents={}, fires={}, rooms={"a": room("adiabatic")}),
        Probe("pressure"),
    )
    assert 250 < pressure[0, 4] <= pressure.max() < 350


def test_the_last_time_may_lie_between_two_steps():
    (odd,), (even,) = (
        run(building(duration=end, output_interval=2, time_step=2), Probe("layer_height"))
        for end in (21, 22)
    )
    assert odd[0, -1] == pytest.approx(even[0, -2:].mean())


@pytest.mark.parametrize("duration", [4, 10, 30])
def test_what_would_befall_a_run_after_its_end_does_not_count(duration):
    def heights(sides):
        vents = {"in": DOOR | {"rooms": ["a", "b"]}, "out": DOOR | {"rooms": ["b", "outside"]}}
        rooms = {"a": room(), "b": room(width=sides, depth=sides)}
        model = building(rooms=rooms, wall_vents=vents, time_step=2, duration=duration)
        probes = [Probe("layer_height", room="b")]
        return model.simulate(probes, len(sides), np.zeros((len(sides), 0))).values[0]

    sides = np.geomspace(0.3, 3, 12)  # the smallest take short steps, and keep the others going
    together = heights(sides)
    assert np.isfinite(together).all()
    np.testing.assert_array_equal(together, [heights(side[None])[0] for side in sides])


def test_a_run_that_cannot_be_steadied_is_flagged_and_the_others_are_kept(monkeypatch):
    monkeypatch.setattr(runner, "SHORTEST", 1.0)
    sides = np.array([0.5, 0.7, 9])
    vents = {"in": DOOR | {"rooms": ["a", "b"]}, "out": DOOR | {"rooms": ["b", "outside"]}}
    model = building(
        rooms={"a": room(), "b": room(width=sides, depth=sides)},
        wall_vents=vents,
        time_step=2,
    )
    simulated = model.simulate([Probe("layer_height", room="a")], 3, np.zeros((3, 0)))
    assert simulated.failures == {0: runner.UNPHYSICAL, 1: runner.UNSTEADY}
    assert np.isfinite(simulated.values[0][2]).all()


def test_random_buildings_of_every_troublesome_kind_stay_physical():
    benchmark = runpy.run_path(Path(__file__).parents[3] / "benchmarks/two_zone_robustness.py")
    for seed, kind in enumerate(benchmark["KINDS"]):
        model = benchmark["random_building"](kind, np.random.default_rng(1000 + seed), runs=8)
        assert benchmark["sound_runs"](model, runs=8)[0].all(), kind


@pytest.mark.parametrize(
    ("probe", "message"),
    [
        (Probe("uper_temperature", room="a"), "did you mean 'upper_temperature'"),
        (Probe("layer_height", room="c"), "unknown room 'c'"),
        (Probe("layer_height"), "'room' is missing; choose from a, b"),
        (Probe("activation_time"), "unknown quantity"),
        (Probe("hrr", room="a", fire="f"), "only one of"),
    ],
)
def test_a_wrong_probe_is_refused(probe, message):
    with pytest.raises(InputError, match=message):
        building(rooms={"a": room(), "b": room()}).describe(probe)


def test_each_quantity_starts_at_its_ambient():
    model = building(interior_temperature=31, relative_humidity=80, fires={"f": fire(ignition=50)})
    for name, values in simulate(model)["rooms"].data_vars.items():
        quantity = model.describe(Probe(name))
        if quantity.over_time and not name.endswith(("mass", "volume", "nitrogen")):
            assert values[0, 0] == pytest.approx(quantity.ambient, abs=1e-3), name
