"""A resolved building as the tables that the scan graph takes."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from firebayes.arrays import BoolArray, FloatArray, Tensor
from firebayes.building.building import Building
from firebayes.building.curves import Curve, Trigger
from firebayes.building.design_fire import DesignFire
from firebayes.building.devices import Detector, Target
from firebayes.building.rooms import OUTSIDE
from firebayes.building.vents import WallVent
from firebayes.fire_models.contract import Probe
from firebayes.fire_models.two_zone import parts, rooms
from firebayes.fire_models.two_zone.equations import inputs
from firebayes.fire_models.two_zone.equations.conduction import NODES
from firebayes.fire_models.two_zone.equations.detectors import DetectorState
from firebayes.fire_models.two_zone.equations.fires import FireState, Prescribed, Spray
from firebayes.fire_models.two_zone.equations.inputs import STATE, VENT_KINDS, Index, Parts, Plans
from firebayes.fire_models.two_zone.equations.pace import StepLimits, Watched, reaches
from firebayes.fire_models.two_zone.equations.records import Coefficients, black_body
from firebayes.fire_models.two_zone.equations.sensing import (
    AmbientAir,
    DeviceResidual,
    RoomResidual,
)
from firebayes.fire_models.two_zone.equations.strain import Strain
from firebayes.fire_models.two_zone.equations.targets import TargetState
from firebayes.fire_models.two_zone.equations.vents import VentKind
from firebayes.fire_models.two_zone.equations.wall_vents import leaks
from firebayes.fire_models.two_zone.error import CoefficientKeys, Residuals, bounded_lead
from firebayes.fire_models.two_zone.readings import FIELDS
from firebayes.vector_compiler.kernels import elimination_plan
from firebayes.vector_compiler.maths import NEVER
from firebayes.vector_compiler.tables import RecordTable, numbered, packed

TABLE_POINTS = 4  # per step, to find the mean of a curve that has corners

type Tables = dict[RecordTable, FloatArray]  # the values of some of the graph's inputs


@dataclass(frozen=True)
class BuildingTables:
    """The graph's inputs. A table has one lane for each run, or a single one if they all agree."""

    state: Tables
    parts: Tables
    arrays: dict[Tensor, np.ndarray]  # the indices, and then the plans


def lay_out(
    building: Building,
    probes: Sequence[Probe],
    failed: Mapping[str, BoolArray],
    step: float,
    limits: StepLimits,
    coefficients: CoefficientKeys,
    residuals: Residuals,
) -> BuildingTables:
    """The tables, with only those devices that are probed or that control something."""
    draft = _Draft(building, failed, step, limits, Coefficients(**dict(coefficients)), residuals)
    draft.add({Parts.step_limits: limits})
    draft.add_rooms()
    draft.add_fires()
    draft.add_vents()
    for name, detector in building.detectors.items():
        if detector.type == "sprinkler":
            draft.control(name)
    for probe in probes:
        table, row = draft.locate(probe)
        field = FIELDS[table][probe.quantity]
        draft.add({Plans.readings: (inputs.RECORDED.index(table), row, field)})
    clock = numbered(STATE.settings.form).time  # the last reading is the time that a step reaches
    draft.add({Plans.readings: (inputs.RECORDED.index(STATE.settings), 0, clock)})
    return draft.finished()


class _Draft:
    """Collects the rows of each of the graph's inputs."""

    def __init__(
        self,
        building: Building,
        failed: Mapping[str, BoolArray],
        step: float,
        limits: StepLimits,
        coefficients: Coefficients,
        residuals: Residuals,
    ) -> None:
        self.building, self.failed, self.step, self.residuals = building, failed, step, residuals
        settings = rooms.building_settings(building, step)
        self.settings = settings._replace(step=limits.shortest, factor=coefficients)
        self.rows: dict[RecordTable | Tensor, list[Any]] = defaultdict(list)
        self.spaces = {name: row for row, name in enumerate([*building.rooms, OUTSIDE])}
        self.links: dict[tuple[int, int], int] = {}
        self.owners: dict[Probe, tuple[RecordTable, int]] = {}

    def add(self, row: dict[RecordTable | Tensor, Any]) -> int:
        """Append a value to each of some inputs; the answer is its row in the first."""
        for graph_input, value in row.items():
            self.rows[graph_input].append(value)
        return len(self.rows[next(iter(row))]) - 1

    def locate(self, probe: Probe) -> tuple[RecordTable, int]:
        """The table and row of a reading. A room or device gets them when first asked."""
        if probe.room is not None:
            table = next(each for each in inputs.ROOM_READINGS if probe.quantity in FIELDS[each])
            return table, self._once(table, {inputs.ROOM_READINGS[table]: self._sensed(probe.room)})
        if (owner := replace(probe, quantity="")) not in self.owners:
            if owner.device in self.building.targets:
                self._record(owner, STATE.targets, self._target(owner.device))
            else:
                self._record(owner, STATE.detectors, self._detector(str(owner.device)))
        table, row = self.owners[owner]
        if table is STATE.targets and probe.quantity in FIELDS[exposures := STATE.target_exposures]:
            indices = {
                Index.exposed_target: row,
                Index.exposed_room: self.rows[Index.target_room][row],
            }
            return exposures, self._once(exposures, indices)
        return table, row

    def _once(self, table: RecordTable, indices: dict[Tensor, int]) -> int:
        """The row of a table that belongs to the first of the `indices`; it is added if new."""
        index, owner = next(iter(indices.items()))
        if owner not in self.rows[index]:
            self.add({table: table.form, **indices})
        return self.rows[index].index(owner)

    def _record[R](self, owner: Probe, table: RecordTable[R], record: R) -> None:
        self.owners[owner] = table, self.add({table: record})

    def control(self, detector: str) -> int:
        """The row of a detector that acts on the fire, so that the steps must foresee it."""
        _, row = self.locate(Probe("", device=detector))
        self.add({Index.control_detector: row, Index.control_building: 0})
        return row

    def clock(self, trigger: Trigger) -> int:
        given = trigger.latest if trigger.time is None else trigger.time
        clock = self.add({STATE.start_times: NEVER if given is None else given})
        for name in trigger.detector or ():
            self.add({Index.alarm_detector: self.control(name), Index.alarm_clock: clock})
        if trigger.target is not None:
            _, target = self.locate(Probe("", device=trigger.target))
            self.add({Parts.setpoints: parts.setpoint(trigger), Index.setpoint_building: 0})
            self.add({Index.setpoint_target: target, Index.setpoint_clock: clock})
        return clock

    def sample(self, places: Tensor, curve: Curve | DesignFire, factor: float = 1.0) -> FloatArray:
        """Add a curve's first value, and its mean over each step for as long as it changes.

        The answer is those samples, but for the curve's scale.
        """
        if not isinstance(curve, DesignFire):
            curve = DesignFire.model_construct(table=curve)
        end, points = self.building.duration + self.step, 1
        if curve.table is not None:
            end = min(end, np.max(curve.table[-1][0])) if len(curve.table) > 1 else 0.0
            points = TABLE_POINTS
        elif not curve.grows:
            end = 0.0
        steps = math.ceil(end / self.step) + 1 if end else 0
        times = np.append(0, (np.arange(steps * points) + 0.5) * self.step / points)
        values = curve.model_copy(update={"delay": 0.0, "scale": 1.0}).at(times)
        means = values[1:].reshape(steps, points, values.shape[1]).mean(axis=1)
        values = np.concatenate([values[:1], means])
        self._store(places, values * (factor * curve.scale))
        return values

    def _store(self, places: Tensor, values: FloatArray) -> None:
        start = sum(map(len, self.rows[Plans.samples]))
        self.add({places: (start, *values.shape), Plans.samples: values.ravel()})

    def add_rooms(self) -> None:
        building, settings = self.building, self.settings
        inside = rooms.ambient_air(
            building, building.interior_temperature, building.interior_oxygen
        )
        outside = rooms.ambient_air(
            building, building.exterior_temperature, building.exterior_oxygen
        )
        profiles = ((settings.interior_temperature,) * NODES,) * 4
        for row, (name, room) in enumerate(building.rooms.items()):
            enclosure = rooms.room_record(building, room)
            inventory, pressure = rooms.initial_state(enclosure, settings)
            linings = rooms.linings(building, name, settings.factor.conduction)
            self.add({Parts.rooms: enclosure, Parts.linings: linings})
            self.add({STATE.inventory: inventory, STATE.pressure: pressure, STATE.mixture: inside})
            self.add({STATE.profiles: profiles, STATE.spray: Spray(), Index.room_building: 0})
            self.add({STATE.watched: Watched(), STATE.surfaces: next(zip(*profiles, strict=True))})
            self.add({STATE.strain: Strain()})
            self.add({STATE.irradiance: (black_body(settings.interior_temperature),) * 4})
            for part in rooms.slices(room):
                self.add({Parts.slices: part, Index.slice_room: row})
        air = inside.lower
        self.add({Parts.ambient_air: AmbientAir(air.gases.o2 / air.mass, air.gases.h2o / air.mass)})
        self.add({STATE.pressure: 0.0, Parts.outside_pressure: 0.0})
        sky = (black_body(settings.exterior_temperature),) * 4
        self.add({STATE.irradiance: sky, Parts.outside_irradiance: sky})
        self.add({STATE.mixture: outside, Parts.outside_mixture: outside})
        self.add({Parts.outside_gas: rooms.outside_gas(settings, outside.lower)})
        self.add({STATE.settings: settings, Parts.criteria: rooms.criteria(building)})
        for shared in building.shared_surfaces.values():
            first, second = (self.spaces[name] for name in shared.rooms)
            self.add({Parts.contacts: rooms.contact(building, shared)})
            self.add({Index.contact_first: first, Index.contact_second: second})

    def _sensed(self, room: str) -> int:
        """The row of a room that something reads, which only then needs its residuals."""
        row = self.spaces[room]
        if room in self.residuals.rooms and row not in self.rows[Index.residual_room]:
            self.add({Index.residual_room: row, Parts.room_residuals: self._residual(room)})
            self.add({STATE.settled: 0.0})
        return row

    def _residual(self, room: str) -> RoomResidual:
        keys = dict(self.residuals.rooms[room])
        remote = keys.pop("remote_heat")
        keys |= {key: bounded_lead(keys[key]) for key in ("growing_heat", "thin_heat")}
        if all(fire.room != room for fire in self.building.fires.values()):
            keys["heat"] = keys["heat"] * remote
        return RoomResidual(**keys)

    def add_fires(self) -> None:
        self._record(Probe(""), STATE.fuel, STATE.fuel.form)  # the building's own readings
        for name, fire in self.building.fires.items():
            self._record(Probe("", fire=name), STATE.fires, FireState())
            room, clock = self.spaces[fire.room], self.clock(fire.ignition)
            source = parts.fire(self.building, fire)
            self.add({Parts.fires: source, Index.fire_room: room, Index.fire_clock: clock})
            curves = [self.sample(Plans.fire_curves, fire.hrr, factor=1000)]
            curves += [
                self.sample(Plans.fire_curves, fire.curves[x]) for x in Prescribed._fields[1:]
            ]
            self._store(Plans.fire_reaches, reaches(curves, self.step))
            self.add({Index.fire_building: 0})

    def add_vents(self) -> None:
        building = self.building
        always = self._opening([(0.0, 1.0)], Trigger(time=0.0))
        for name, (place, vent) in zip(building.vent_names(), building.vents(), strict=True):
            kind, rows = VENT_KINDS[type(vent)], vent.schedule(self.failed.get(place, False))
            is_open = all(np.all(fraction == 1) for _, fraction in rows)
            opening = always if is_open else self._opening(rows, vent.start)
            self._join(kind, vent.rooms, opening)
            record = kind.equations.from_description(building, vent)
            self._record(Probe("", vent=name), kind.table, record)
        for name, room in building.rooms.items():
            for leak in leaks(room):
                self._join(VENT_KINDS[WallVent], (name, OUTSIDE), always)
                self.add({VENT_KINDS[WallVent].table: leak})

    def _opening(self, curve: Curve, start: Trigger) -> int:
        values = self.sample(Plans.opening_curves, curve)
        self._store(Plans.opening_reaches, reaches([values], self.step))
        return self.add({Index.opening_clock: self.clock(start), Index.opening_building: 0})

    def _join(self, kind: VentKind, spaces: tuple[str, str], opening: int) -> None:
        first, second = (self.spaces[name] for name in spaces)
        link = self.links.setdefault((first, second), len(self.links))
        self.add({kind.first: first, kind.second: second, kind.link: link, kind.opening: opening})

    def _target(self, name: str) -> TargetState:
        building, target = self.building, self.building.targets[name]
        room = self.spaces[target.room]
        row = self.add({Parts.targets: parts.target(building, target)})
        self.add({Index.target_device: self._device(name, target), Index.target_room: room})
        for bundle in parts.rays(building, target):
            self.add({Parts.rays: bundle, Index.ray_target: row, Index.ray_room: room})
        for number, fire in enumerate(building.fires.values()):
            if fire.room == target.room:
                self.add({Parts.views: parts.fire_view(building, target, fire)})
                self.add({Index.view_target: row, Index.view_fire: number, Index.view_room: room})
        ambient = self.settings.interior_temperature
        return TargetState(ambient, ambient, profile=(ambient,) * NODES)

    def _detector(self, name: str) -> DetectorState:
        detector = self.building.detectors[name]
        failed = self.failed.get(f"detectors.{name}", False)
        self.add({Parts.detectors: parts.detector(detector, failed)})
        device, room = self._device(name, detector), self.spaces[detector.room]
        self.add({Index.detector_device: device, Index.detector_room: room})
        ambient = self.settings.interior_temperature
        return DetectorState(activation_time=NEVER, next_temperature=ambient)

    def _device(self, name: str, device: Target | Detector) -> int:
        room = self._sensed(device.room)
        row = self.add({Parts.device_heights: device.position[2], Index.device_room: room})
        self.add(
            {Parts.device_residuals: DeviceResidual(**dict(self.residuals.devices.get(name, ())))}
        )
        for number, fire in enumerate(self.building.fires.values()):
            if fire.room == device.room:
                place = parts.placement(self.building, device, fire)
                self.add({Parts.placements: place, Index.placement_device: row})
                self.add({Index.placement_fire: number, Index.placement_room: room})
        return row

    def finished(self) -> BuildingTables:
        rows = self.rows
        state = {table: packed(table.form, rows[table]) for table in STATE}
        described = {table: packed(table.form, rows[table]) for table in inputs.PARTS}
        links, count = np.array(list(self.links), np.int64).reshape(-1, 2), len(self.building.rooms)
        rows[Index.link_first] = list(links[:, 0])
        plans = {Plans.links: links, Plans.samples: np.concatenate(rows[Plans.samples])}
        plans[Plans.room_order], plans[Plans.room_slots] = elimination_plan(count, links, zones=1)
        plans[Plans.zone_order], plans[Plans.zone_slots] = elimination_plan(count, links, zones=2)
        curves_per_row = {Plans.fire_curves: len(Prescribed._fields), Plans.opening_curves: 1}
        curves_per_row |= {Plans.fire_reaches: 1, Plans.opening_reaches: 1}
        for places, curves in curves_per_row.items():
            plans[places] = np.array(rows[places], np.int64).reshape(-1, curves, 3)
        plans[Plans.readings] = np.array(rows[Plans.readings], np.int64).reshape(-1, 3)
        arrays = {index: np.array(rows[index], np.int64) for index in inputs.INDICES}
        arrays |= {plan: plans[plan] for plan in inputs.PLANS}
        return BuildingTables(state, described, arrays)
