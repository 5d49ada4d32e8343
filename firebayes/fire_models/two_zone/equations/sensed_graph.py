"""The part of a time step in which devices and outputs read the rooms."""

from firebayes.fire_models.two_zone.equations import detectors, plumes, sensing, targets, tenability
from firebayes.fire_models.two_zone.equations.inputs import Index, Parts, State
from firebayes.vector_compiler.stage import Gathered, Rows, each
from firebayes.vector_compiler.tables import RecordTable


class SensedRooms:
    """The rooms with the model's error, which is all that devices and outputs are given."""

    def __init__(
        self, state: State, gas: RecordTable, surfaces: RecordTable, radiosity: RecordTable
    ) -> None:
        self.state, self.settings = state, state.settings.shared
        # A room without residuals is sensed as it is.
        computed, room = (gas, state.mixture, surfaces, radiosity), Index.residual_room
        of_room = (table[room] for table in (Parts.rooms, *computed))
        tables = (Parts.room_residuals, *of_room, state.settled, Parts.ambient_air.shared)
        into = (*(Gathered(table, room, None) for table in computed), Rows())
        sensed = each(sensing.sensed_room, *tables, self.settings, into=into)
        self.gas, self.mixture, self.surfaces, self.radiosity, self.settled = sensed

    def conditions(self) -> RecordTable:
        tables = (Parts.rooms, self.gas, self.state.pressure, self.surfaces, self.radiosity)
        of_room = (table[Index.conditions_room] for table in tables)
        shared = Parts.criteria.shared, self.settings
        return each(tenability.room_conditions, self.state.conditions, *of_room, *shared)

    def air(self) -> RecordTable:
        room = Index.air_room
        return each(tenability.layers_air, self.gas[room], self.mixture[room], self.settings)

    def exposures(self) -> RecordTable:
        tables = (Parts.rooms, self.gas, self.mixture, self.radiosity)
        of_room = (table[Index.exposure_room] for table in tables)
        shared = Parts.criteria.shared, self.settings
        return each(tenability.at_head_height, self.state.exposures, *of_room, *shared)

    def local_gas(self, flames: RecordTable) -> RecordTable:
        """Around each device."""
        still = each(plumes.still_gas, Parts.device_heights, self.gas[Index.device_room])
        tables = (Parts.placements, flames[Index.placement_fire], self.gas[Index.placement_room])
        hottest = Gathered(still, Index.placement_device, "maximum")
        moving = each(plumes.moving_gas, *tables, self.settings, into=hottest)
        return each(sensing.sensed_spot, moving, Parts.device_residuals, self.settings)

    def detectors(self, local_gas: RecordTable) -> tuple[RecordTable, RecordTable]:
        """Their new states, and each room's spray."""
        room = Index.detector_room
        tables = (Parts.detectors, self.state.detectors, self.state.spray[room])
        spot = (table[Index.detector_device] for table in (local_gas, Parts.device_residuals))
        around = (*spot, self.gas[room], self.mixture[room], self.settings)
        into = Rows(), Gathered(Parts.rooms.tensor, room, "maximum")
        return each(detectors.sense, *tables, *around, into=into)

    def targets(self, local_gas: RecordTable, flames: RecordTable) -> RecordTable:
        rays = (Parts.rays, self.gas[Index.ray_room], self.radiosity[Index.ray_room])
        flux = each(targets.trace_bundle, *rays, into=Gathered(Index.target_room, Index.ray_target))
        views = (Parts.views, flames[Index.view_fire], self.gas[Index.view_room])
        flux = each(targets.flame_flux, *views, into=Gathered(flux, Index.view_target))
        spot = (table[Index.target_device] for table in (local_gas, Parts.device_residuals))
        tables = (Parts.targets, self.state.targets, flux, *spot)
        return each(targets.heat_target, *tables, self.settings)

    def target_exposures(self, heated: RecordTable) -> RecordTable:
        target, room = Index.exposed_target, Index.exposed_room
        tables = (Parts.targets[target], heated[target], self.gas[room], self.mixture[room])
        return each(targets.at_target, self.state.target_exposures, *tables, self.settings)
