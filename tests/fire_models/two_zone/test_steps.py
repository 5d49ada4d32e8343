"""Steps that lengthen and shorten, against even ones that are far shorter."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from firebayes.fire_models.contract import Probe
from firebayes.fire_models.two_zone import runner
from firebayes.fire_models.two_zone.histories import Histories
from firebayes.fire_models.two_zone.model import TwoZone

BOARD = {"conductivity": 0.16, "density": 790, "specific_heat": 0.9, "thickness": 0.016}
FIBRE = BOARD | {"conductivity": 0.08, "density": 128}
DOOR = {"rooms": ["a", "outside"], "width": 0.9, "height": 2.0}
PANEL = {"room": "a", "position": [0.1, 1, 2.2], "material": "board"}
RISE, DEPTH = Probe("upper_temperature"), Probe("layer_depth")
FURNACE = {
    "hrr": {"table": [[0, 0], [60, 1500]]},
    "side": 2.8,
    "materials": {"board": FIBRE},
    "duration": 300,
}


def run(probes, hrr=100, side=4, **keys):
    room = {"width": side, "depth": side, "height": 2.4}
    fire = {"room": "a", "hrr": hrr, "hrr_per_area": 1000, "fuel": {"carbon": 3, "hydrogen": 8}}
    parts = {
        "duration": 1200,
        "materials": {"board": BOARD},
        "rooms": {"a": room | dict.fromkeys(("ceiling", "walls", "floor"), "board")},
        "wall_vents": {"door": DOOR},
        "fires": {"f": fire | {"heat_of_combustion": 46_000, "soot_yield": 0.02, "co_yield": 0}},
    }
    model = TwoZone(**parts | keys).resolved(float)
    return [values[0] for values in model.simulate(probes, 1, np.zeros((1, 0))).values]


@pytest.mark.parametrize(
    ("probe", "keys"),
    [
        (RISE, {}),
        (Probe("surface_temperature", device="p"), {"targets": {"p": PANEL}}),
        (RISE, {"hrr": {"table": [[0, 50], [700, 50], [715, 500], [730, 50]]}}),
        (RISE, {"hrr": 1000, "side": 2.5, "duration": 30, "output_interval": 2}),
        (DEPTH, {"hrr": 1000, "side": 2.5, "duration": 30, "output_interval": 2}),
        (Probe("pressure"), {"wall_vents": {"door": DOOR | {"height": 0.02}}, "duration": 150}),
        (Probe("heat_flux"), FURNACE),
    ],
    ids=["steady", "target", "late flare", "sudden", "sudden depth", "tight", "furnace"],
)
def test_a_history_is_within_three_percent_of_one_with_tiny_steps(probe, keys):
    (found,), (exact,) = run([probe], **keys), run([probe], time_step=0.1, **keys)
    assert_allclose(found, exact, atol=0.03 * np.ptp(exact))


def test_fires_that_run_short_of_air_make_the_co_that_they_do_with_tiny_steps(nist):
    def peak(**keys):
        model = TwoZone(file=nist / "validation/DelCo_Trainers/Test_03.in", duration=600, **keys)
        probe = Probe("upper_carbon_monoxide", room=next(iter(model.fires.values())).room)
        return model.simulate([probe], 1, np.zeros((1, 0))).values[0].max()

    assert peak() == pytest.approx(peak(time_step=0.2), rel=0.03)


@pytest.mark.parametrize("hrr", [500, 2000, 4000])
def test_a_step_that_is_too_long_is_caught_in_its_own_block(hrr, monkeypatch):
    keys = FURNACE | {"hrr": {"table": [[0, 0], [20, hrr]]}, "time_step": 5, "duration": 100}
    (usual,) = run([RISE], **keys)
    monkeypatch.setattr(runner, "BLOCK", 1)  # so every step is the last of its block
    (found,) = run([RISE], **keys)
    assert found[-1] == pytest.approx(usual[-1], rel=0.1)


@pytest.mark.parametrize("hrr", [500, 900, 1700])
def test_a_hot_room_with_a_steady_fire_warms_without_a_stumble(hrr):
    light = BOARD | {"conductivity": 0.1, "density": 200}
    (found,) = run([RISE], hrr=hrr, side=2.8, materials={"board": light}, duration=1800)
    assert found[-1] > 300 and (np.maximum.accumulate(found) - found)[10:].max() < 0.5


@pytest.mark.parametrize("start", [{"target": "p", "temperature": 85}, {"detector": "link"}])
def test_what_a_slow_device_controls_starts_when_it_responds(start):
    link = {"type": "heat", "room": "a", "position": [0.1, 1, 2.2], "rti": 300}
    hatch = {"rooms": ["outside", "a"], "area": 1, "opening": [[0, 0], [1, 1]], "start": start}
    probes = [Probe("backward_flow", vent="hatch"), Probe("activation_time", device="link")]
    flow, responds, surface = run(
        [*probes, Probe("surface_temperature", device="p")],
        targets={"p": PANEL},
        detectors={"link": link | {"activation_temperature": 95}},
        ceiling_vents={"hatch": hatch},
        output_interval=2,
    )
    due = responds if "detector" in start else 2 * np.argmax(surface > 85)
    assert due > 300 and abs(2 * np.argmax(flow > 0.3 * flow.max()) - due) < 6


def test_the_steps_do_not_depend_on_what_is_recorded():
    alone, *_ = run([RISE], targets={"p": PANEL})
    others = [Probe("heat_flux", device="p"), Probe("upper_oxygen"), Probe("toxic_fed")]
    among, *_ = run([RISE, DEPTH, *others], targets={"p": PANEL})
    assert_array_equal(alone, among)


def test_long_steps_are_bridged_by_parabolas_that_stay_between_their_ends():
    clock, times = np.array([0.0, 3, 7, 15, 20, 31, 40]), np.arange(5.0, 41)
    histories = Histories(1, times, readings=2, usual_step=1e-3)
    found, only = np.c_[clock**2, np.minimum(clock, 15), clock][..., None], np.array([0])
    assert not histories.add(only, only, found[:4])
    assert histories.add(only, only, found[4:])
    assert_allclose(histories.values[:, 0], [times**2, np.minimum(times, 15)], rtol=1e-6)
