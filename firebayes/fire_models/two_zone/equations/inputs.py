"""The symbolic inputs of the scan. The graph reads them, and the layout fills them.

A table has a row for each room, vent or the like. An index is an integer vector with an entry for
each row of one table, which names a row of another: `Index.fire_room` holds each fire's room.
"""

from typing import Any, NamedTuple

import pytensor.tensor as pt

from firebayes.arrays import Tensor
from firebayes.building.vents import CeilingVent, Fan, Vent, WallVent
from firebayes.fire_models.two_zone.equations import ceiling_vents, fans, targets, wall_vents
from firebayes.fire_models.two_zone.equations.conduction import PROFILE, Profile, SurfaceLining
from firebayes.fire_models.two_zone.equations.detectors import DetectorState, Sensor
from firebayes.fire_models.two_zone.equations.fires import FireSource, FireState, FuelEnergy, Spray
from firebayes.fire_models.two_zone.equations.layers import Inventory, Slice
from firebayes.fire_models.two_zone.equations.pace import StepLimits, Watched
from firebayes.fire_models.two_zone.equations.plumes import Placement
from firebayes.fire_models.two_zone.equations.records import (
    Enclosure,
    Gas,
    Layers,
    Mixture,
    Settings,
    Surfaces,
)
from firebayes.fire_models.two_zone.equations.sensing import (
    AmbientAir,
    DeviceResidual,
    RoomResidual,
)
from firebayes.fire_models.two_zone.equations.strain import Strain
from firebayes.fire_models.two_zone.equations.targets import TargetExposure, TargetState
from firebayes.fire_models.two_zone.equations.tenability import (
    Air,
    Criteria,
    Exposure,
    RoomConditions,
)
from firebayes.fire_models.two_zone.equations.vents import VentKind
from firebayes.vector_compiler.tables import RecordTable


def _table[R](form: R) -> RecordTable[R]:
    return RecordTable.declare(type(form).__name__, form)


class State(NamedTuple):
    """The tables that change from step to step. The defaults are the scan's inputs."""

    settings: RecordTable[Settings] = _table(Settings())
    start_times: RecordTable[float] = _table(0.0)  # s; of each fire's or vent's clock
    inventory: RecordTable[Inventory] = _table(Inventory())
    # These three have a last row for the outside.
    mixture: RecordTable[Layers[Mixture]] = _table(Layers(Mixture(), Mixture()))
    pressure: RecordTable[float] = _table(0.0)  # Pa at the floor, above that outside
    irradiance: RecordTable[Surfaces] = _table(Surfaces(0.0, 0.0, 0.0, 0.0))  # W/m², a step ago
    profiles: RecordTable[Surfaces[Profile]] = _table(Surfaces(*[PROFILE] * 4))
    surfaces: RecordTable[Surfaces] = _table(Surfaces(0.0, 0.0, 0.0, 0.0))  # K, a step ago
    spray: RecordTable[Spray] = _table(Spray())
    settled: RecordTable[float] = _table(0.0)  # each sensed layer's share, in the recent past
    fuel: RecordTable[FuelEnergy] = _table(FuelEnergy())  # one row, for the whole building
    watched: RecordTable[Watched] = _table(Watched())
    strain: RecordTable[Strain] = _table(Strain())
    # These two have a row only for the rooms in which they are read.
    conditions: RecordTable[RoomConditions] = _table(RoomConditions())
    exposures: RecordTable[Exposure] = _table(Exposure())
    fires: RecordTable[FireState] = _table(FireState())
    detectors: RecordTable[DetectorState] = _table(DetectorState())
    targets: RecordTable[TargetState] = _table(TargetState())
    target_exposures: RecordTable[TargetExposure] = _table(TargetExposure())  # where they are read


class Parts:
    """The tables that describe a building, but for its vents."""

    step_limits = _table(StepLimits())
    criteria = _table(Criteria())
    outside_gas = _table(Gas())
    outside_mixture = _table(Layers(Mixture(), Mixture()))
    outside_pressure = _table(0.0)
    outside_irradiance = _table(Surfaces(0.0, 0.0, 0.0, 0.0))
    rooms = _table(Enclosure())
    room_residuals = _table(RoomResidual())
    ambient_air = _table(AmbientAir())
    slices = _table(Slice())
    linings = _table(Surfaces(*[SurfaceLining()] * 4))
    contacts = _table((Surfaces(0.0, 0.0, 0.0, 0.0),) * 2)  # the shares of two rooms that touch
    fires = _table(FireSource())
    device_heights = _table(0.0)  # m; of targets and detectors alike
    device_residuals = _table(DeviceResidual())
    placements = _table(Placement())
    detectors = _table(Sensor())
    rays = _table(targets.Bundle())
    views = _table(targets.FireView())
    setpoints = _table(targets.Setpoint())
    targets = _table(targets.TargetBody())


class Index:
    """Which row of another table each row belongs to. A clock is a row of `State.start_times`."""

    slice_room, device_room = pt.lvectors(2)
    residual_room, conditions_room, air_room, exposure_room = pt.lvectors(4)
    # All zero, for the building's one row
    room_building, fire_building, opening_building = pt.lvectors(3)
    control_building, setpoint_building = pt.lvectors(2)
    control_detector = pt.lvector()  # each sprinkler, and each detector that starts something
    contact_first, contact_second = pt.lvectors(2)
    link_first, opening_clock = pt.lvectors(2)
    fire_room, fire_clock = pt.lvectors(2)
    placement_device, placement_fire, placement_room = pt.lvectors(3)
    detector_device, detector_room = pt.lvectors(2)
    target_device, target_room = pt.lvectors(2)
    exposed_target, exposed_room = pt.lvectors(2)
    ray_target, ray_room = pt.lvectors(2)
    view_target, view_fire, view_room = pt.lvectors(3)
    setpoint_target, setpoint_clock = pt.lvectors(2)
    alarm_detector, alarm_clock = pt.lvectors(2)


class Plans:
    """The arrays that the kernels need."""

    links = pt.lmatrix()  # the pairs of spaces that vents join
    room_order, room_slots = pt.lvector(), pt.lmatrix()  # of the pressure equations
    zone_order, zone_slots = pt.lvector(), pt.lmatrix()  # of the layers' mixtures
    samples = pt.dvector()  # of all time curves
    fire_curves, opening_curves = pt.ltensor3(), pt.ltensor3()  # their places among the samples
    fire_reaches, opening_reaches = pt.ltensor3(), pt.ltensor3()  # the same, of `pace.reaches`
    readings = pt.lmatrix()  # (table of RECORDED, row, field) of each value to record


VENT_KINDS: dict[type[Vent], VentKind] = {
    WallVent: VentKind(wall_vents, wall_vents.WallOpening()),
    CeilingVent: VentKind(ceiling_vents, ceiling_vents.CeilingOpening()),
    Fan: VentKind(fans, fans.FanDuct()),
}


def _members(namespace: type) -> list[Any]:
    return [value for name, value in vars(namespace).items() if not name.startswith("_")]


STATE = State()
VENT_TABLES = [kind.table for kind in VENT_KINDS.values()]
PARTS: list[RecordTable] = [*_members(Parts), *VENT_TABLES]
# These have a lane for each run. Any other part has a single vector of lanes if all runs agree.
WIDE_PARTS: list[RecordTable] = [
    Parts.step_limits,
    Parts.outside_gas,
    Parts.outside_mixture,
    Parts.outside_pressure,
    Parts.outside_irradiance,
]
INDICES = [*_members(Index), *(index for kind in VENT_KINDS.values() for index in kind.indices)]
PLANS = _members(Plans)
AIR = _table(Layers(Air(), Air()))  # no input, since it keeps nothing from step to step
ROOM_READINGS: dict[RecordTable, Tensor] = {
    STATE.conditions: Index.conditions_room,
    AIR: Index.air_room,
    STATE.exposures: Index.exposure_room,
}
RECORDED: list[RecordTable] = [
    *ROOM_READINGS,
    STATE.fires,
    STATE.detectors,
    STATE.targets,
    STATE.target_exposures,
    STATE.fuel,
    STATE.settings,
    *VENT_TABLES,
]
