"""The scan that advances a batch of runs of any building."""

import pytensor
import pytensor.tensor as pt
from pytensor.scan import until

from firebayes.arrays import Tensor
from firebayes.fire_models.two_zone.equations import (
    conduction,
    detectors,
    fires,
    inputs,
    layers,
    pace,
    radiation,
    strain,
    targets,
)
from firebayes.fire_models.two_zone.equations.inputs import STATE, Index, Parts, Plans, State
from firebayes.fire_models.two_zone.equations.records import curve_position
from firebayes.fire_models.two_zone.equations.sensed_graph import SensedRooms
from firebayes.fire_models.two_zone.equations.vents import Side, VentKind
from firebayes.vector_compiler.kernels import look_up, pick, solve_network
from firebayes.vector_compiler.stage import Gathered, Rows, each
from firebayes.vector_compiler.tables import RecordTable, numbered

PRESSURE_ITERATIONS = 2

type ByKind = dict[RecordTable, RecordTable]  # for each kind of vent's table, one with its rows


def build() -> tuple[list[Tensor], list[Tensor]]:
    """(steps, runs, STATE, PARTS, INDICES, PLANS) -> (readings at the start of each step, state).

    The lanes' steps differ in length. `runs` says which run of the sampled curves each lane is.
    There are fewer `steps` if every lane has been read past its end.
    """
    steps, runs = pt.lscalar("steps"), pt.lvector("runs")

    def advance(*tensors: Tensor) -> tuple[list[Tensor], until]:
        state = State._make(map(RecordTable, tensors, (table.form for table in STATE)))
        readings, after = _Step(state, runs).take()
        time = state.settings.tensor[0, numbered(STATE.settings.form).time]
        end = Parts.step_limits.tensor[0, numbered(Parts.step_limits.form).end]
        return [readings, *(table.tensor for table in after)], until(pt.all(time >= end))

    initial, parts = ([table.tensor for table in tables] for tables in (STATE, inputs.PARTS))
    readings, *history = pytensor.scan(
        advance, outputs_info=[None, *initial], n_steps=steps, return_updates=False
    )
    arguments = [steps, runs, *initial, *parts, *inputs.INDICES, *inputs.PLANS]
    return arguments, [readings, *(table[-1] for table in history)]


def _solved(tables: tuple[RecordTable, ...], order: Tensor, slots: Tensor) -> RecordTable:
    solution = solve_network(*(table.tensor for table in tables), Plans.links, order, slots)
    return RecordTable(solution, tables[-1].form)


def _by_room(index: Tensor) -> Gathered:
    return Gathered(Parts.rooms.tensor, index)


class _Step:
    """One time step: fires and heat exchange, then pressures, then what the flows carry."""

    def __init__(self, state: State, runs: Tensor) -> None:
        self.state, self.runs, self.settings = state, runs, state.settings.shared
        self.gas = self._gas()

    def take(self) -> tuple[Tensor, State]:
        state, gas, settings = self.state, self.gas, self.settings
        fire_states, flames, release, fire_reaches = self._fires()
        surfaces = each(conduction.surface_temperatures, state.profiles)
        openings, opening_reaches = self._openings()
        fluxes, heating, radiosity, irradiance = self._heat(surfaces, release, openings)
        pressure, laws = self._pressures(release, openings)
        vent_flows, between, flows = self._flows(pressure, laws, openings)
        tables = (Parts.rooms, gas, state.inventory, state.mixture, release, heating, flows)
        inventory, within, sources = each(layers.balance, *tables, settings, into=(Rows(),) * 3)
        network = (within, between, sources, Parts.outside_mixture)
        mixture = _solved(network, Plans.zone_order, Plans.zone_slots)
        judged = (state.strain, inventory, mixture, Parts.step_limits.shared, settings)

        sensed = SensedRooms(state, gas, surfaces, radiosity)
        local_gas = sensed.local_gas(flames)
        detector_states, spray = sensed.detectors(local_gas)
        target_states = sensed.targets(local_gas, flames)
        whole = Gathered(state.fuel, Index.room_building)
        watched, needed = self._paces(inventory, pressure, release, surfaces, fluxes)
        start_times, needed = self._start_times(detector_states, target_states, needed)
        needed = self._foreseen(needed, fire_reaches, opening_reaches, detector_states)
        after = State(
            settings=each(pace.next_step, state.settings, needed, Parts.step_limits),
            start_times=start_times,
            watched=watched,
            surfaces=surfaces,
            inventory=inventory,
            mixture=mixture,
            pressure=pressure,
            irradiance=irradiance,
            profiles=self._linings(fluxes, inventory),
            spray=spray,
            settled=sensed.settled,
            fuel=each(fires.fuel_energy, release, flows, settings, into=whole),
            strain=each(strain.after_step, *judged),
            conditions=sensed.conditions(),
            exposures=sensed.exposures(),
            fires=fire_states,
            detectors=detector_states,
            targets=target_states,
            target_exposures=sensed.target_exposures(target_states),
        )
        found: dict = dict(zip(STATE, after, strict=True)) | vent_flows | {inputs.AIR: sensed.air()}
        return pick(Plans.readings, *(found[table].tensor for table in inputs.RECORDED)), after

    def _gas(self) -> RecordTable:
        state, room = self.state, Index.slice_room
        slices = (Parts.slices, state.inventory[room])
        interface = each(layers.slice_height, *slices, into=_by_room(room))
        tables = (Parts.rooms, state.inventory, state.mixture, interface, state.pressure)
        return each(layers.gas_state, *tables, self.settings, into=Rows(tail=Parts.outside_gas))

    def _curves(self, position: RecordTable, places: Tensor, form: object) -> RecordTable:
        return RecordTable(look_up(position.tensor, Plans.samples, places, self.runs), form)

    def _fires(self) -> tuple[RecordTable, ...]:
        state, room = self.state, Index.fire_room
        ignition = state.start_times[Index.fire_clock]
        clocks = (Parts.fires, state.fires, ignition, state.spray[room], self.settings)
        positions = each(fires.fire_curve_positions, *clocks, into=(Rows(), Rows()))
        curves = (self._curves(at, Plans.fire_curves, fires.Prescribed()) for at in positions)
        of_room = (table[room] for table in (state.spray, Parts.rooms, self.gas))
        tables = (Parts.fires, *curves, state.fires, ignition, *of_room, self.settings)
        burning = each(fires.burn, *tables, into=(Rows(), Rows(), _by_room(room)))
        return *burning, self._curves(positions[0], Plans.fire_reaches, 0.0)

    def _openings(self) -> list[RecordTable]:
        start = self.state.start_times[Index.opening_clock]
        position = each(curve_position, start, self.settings)
        places = Plans.opening_curves, Plans.opening_reaches
        return [self._curves(position, own, 0.0) for own in places]

    def _heat(
        self, surfaces: RecordTable, release: RecordTable, openings: RecordTable
    ) -> tuple[RecordTable, ...]:
        """Radiation and convection. What left a room by an opening in the last step arrives now."""
        holes = self.state.pressure.tensor
        for kind in inputs.VENT_KINDS.values():
            if kind.see_through:
                tables = (self.gas, self.state.irradiance)
                both = (tuple(table[end] for end in kind.ends) for table in tables)
                vents: tuple = (kind.table, openings[kind.opening], *both)
                holes = each(kind.see_through, *vents, into=Gathered(holes, kind.ends))
        into = (Rows(), Rows(), Rows(), Rows(tail=Parts.outside_irradiance))
        rooms = (Parts.rooms, self.gas, surfaces, release, holes, self.settings)
        return each(radiation.exchange_heat, *rooms, into=into)

    def _vents(self, kind: VentKind, openings: RecordTable, pressure: RecordTable) -> tuple:
        """What both stages of a kind of vent read."""
        tables = (self.gas, pressure, self.state.mixture)
        sides = (Side._make(table[end] for table in tables) for end in kind.ends)
        return kind.table, openings[kind.opening], tuple(sides), self.settings

    def _pressures(self, release: RecordTable, openings: RecordTable) -> tuple[RecordTable, ByKind]:
        """The new floor pressures, and the linear laws of the vents that they were solved with."""
        pressure, laws = self.state.pressure, {}
        tables = (Parts.rooms, self.state.inventory, pressure, release, self.settings)
        sealed = each(layers.pressure_terms, *tables, into=(Rows(tail=Parts.outside_pressure),) * 2)
        for _ in range(PRESSURE_ITERATIONS):
            (within, sources), between = sealed, Index.link_first
            for kind in inputs.VENT_KINDS.values():
                by_space = (Gathered(within, kind.ends), Gathered(sources, kind.ends))
                into = (Rows(), Gathered(between, kind.link), *by_space)
                vents = self._vents(kind, openings, pressure)
                laws[kind.table], between, within, sources = each(kind.linearise, *vents, into=into)
            network = (within, between, sources, Parts.outside_pressure)
            pressure = _solved(network, Plans.room_order, Plans.room_slots)
        return pressure, laws

    def _flows(
        self, pressure: RecordTable, laws: ByKind, openings: RecordTable
    ) -> tuple[ByKind, RecordTable, RecordTable]:
        """The vents' readings, what each link carries, and the flows of each space's layers."""
        readings, between, flows = {}, Index.link_first, self.state.pressure.tensor
        for kind in inputs.VENT_KINDS.values():
            into = (Rows(), Gathered(between, kind.link), Gathered(flows, kind.ends))
            vents = (laws[kind.table], *self._vents(kind, openings, pressure))
            readings[kind.table], between, flows = each(kind.deliver, *vents, into=into)
        return readings, between, flows

    def _linings(self, fluxes: RecordTable, inventory: RecordTable) -> RecordTable:
        profiles, ends = self.state.profiles, (Index.contact_first, Index.contact_second)
        both = (tuple(table[end] for end in ends) for table in (Parts.linings, profiles))
        contacts: tuple = (Parts.contacts, *both, self.settings)
        behind = each(conduction.contact_fluxes, *contacts, into=_by_room(ends))
        fronts = (fluxes, self.state.surfaces)
        tables = (Parts.linings, profiles, *fronts, behind, self.state.inventory, inventory)
        return each(conduction.heat_linings, *tables, self.settings)

    def _start_times(
        self, detected: RecordTable, heated: RecordTable, needed: RecordTable
    ) -> tuple[RecordTable, RecordTable]:
        into = Gathered(self.state.start_times, Index.alarm_clock, "minimum")
        times = each(detectors.alarm_time, detected[Index.alarm_detector], self.settings, into=into)
        target, into = Index.setpoint_target, Gathered(times, Index.setpoint_clock, "minimum")
        tables = (Parts.setpoints, self.state.targets[target], heated[target])
        both = into, Gathered(needed, Index.setpoint_building, "maximum")
        return each(targets.setpoint_time, *tables, self.settings, into=both)

    def _paces(
        self,
        inventory: RecordTable,
        pressure: RecordTable,
        release: RecordTable,
        surfaces: RecordTable,
        fluxes: RecordTable,
    ) -> tuple[RecordTable, RecordTable]:
        """What is watched in each room, and the highest pace that any of them needs."""
        state, gas, building = self.state, self.gas, Index.room_building
        into = (Rows(), Gathered(state.settings.tensor, building, "maximum"))
        tables = (state.watched, gas, inventory, pressure, release, self.settings)
        watched, needed = each(pace.of_room, *tables, into=into)
        linings: tuple = (
            Parts.rooms,
            gas,
            (state.surfaces, surfaces),
            fluxes,
            release,
            self.settings,
        )
        return watched, each(pace.of_surfaces, *linings, into=Gathered(needed, building, "maximum"))

    def _foreseen(
        self,
        needed: RecordTable,
        of_fires: RecordTable,
        of_vents: RecordTable,
        detected: RecordTable,
    ) -> RecordTable:
        """The pace `needed`, raised to that of what is about to happen."""
        starts = self.state.start_times
        for reaches, clock, building in (
            (of_fires, Index.fire_clock, Index.fire_building),
            (of_vents, Index.opening_clock, Index.opening_building),
        ):
            into = Gathered(needed, building, "maximum")
            needed = each(pace.of_curve, reaches, starts[clock], self.settings, into=into)
        into = Gathered(needed, Index.control_building, "maximum")
        return each(lambda own: own.pace, detected[Index.control_detector], into=into)
