"""Where the graph keeps each quantity, and its conversion to the units of a study."""

import math

import numpy as np

from firebayes.arrays import FloatArray
from firebayes.fire_models.contract import Quantity
from firebayes.fire_models.two_zone.equations.detectors import DetectorState
from firebayes.fire_models.two_zone.equations.inputs import AIR, STATE, VENT_TABLES
from firebayes.fire_models.two_zone.equations.records import CELSIUS
from firebayes.fire_models.two_zone.equations.targets import TargetExposure
from firebayes.fire_models.two_zone.equations.tenability import Air, Exposure
from firebayes.fire_models.two_zone.equations.vents import MassFlow
from firebayes.vector_compiler.tables import RecordTable, numbered

# From the graph's SI units. Its 1/m is an extinction coefficient, and a study's an optical density.
_FACTORS = dict.fromkeys(("", "m", "m³", "m/s", "kg", "kg/s", "Pa"), 1.0)
_FACTORS |= {"kW": 1e-3, "kW/m²": 1e-3, "%": 100.0, "ppm": 1e6, "mg/m³": 1e6}
_FACTORS["1/m"] = 1 / math.log(10)


def _with_smoke(fields: Air | Exposure | DetectorState | TargetExposure) -> dict[str, int]:
    return fields._asdict() | {"optical_density": fields.extinction}


def _with_doses(fields: Exposure | TargetExposure) -> dict[str, int]:
    doses = {"toxic_fed": fields.toxic.total, "thermal_fed": fields.thermal.total}
    return _with_smoke(fields) | doses


_ROOM, _DETECTOR = numbered(STATE.conditions.form), numbered(STATE.detectors.form)
# For each recorded table, the field of each quantity. Most have the name of their field.
FIELDS: dict[RecordTable, dict[str, int]] = {
    STATE.conditions: _ROOM._asdict()
    | {f"{name}_temperature": field for name, field in _ROOM.surfaces._asdict().items()},
    AIR: {
        f"{layer}_{name}": field
        for layer, air in numbered(AIR.form)._asdict().items()
        for name, field in _with_smoke(air).items()
    },
    STATE.exposures: _with_doses(numbered(STATE.exposures.form)),
    STATE.fires: numbered(STATE.fires.form)._asdict(),
    STATE.fuel: numbered(STATE.fuel.form)._asdict(),
    STATE.detectors: _with_smoke(_DETECTOR)
    | {"gas_temperature": _DETECTOR.gas.temperature, "gas_velocity": _DETECTOR.gas.speed},
    STATE.targets: numbered(STATE.targets.form)._asdict(),
    STATE.target_exposures: _with_doses(numbered(STATE.target_exposures.form)),
    **dict.fromkeys(VENT_TABLES, numbered(MassFlow())._asdict()),
}


def converted(quantity: Quantity, history: FloatArray, duration: float) -> FloatArray:
    """A history (runs, times) in SI units as the values of its quantity."""
    if quantity.event:
        return np.where(history[:, -1] > duration, np.inf, history[:, -1])
    if quantity.unit == "°C":
        return history - CELSIUS
    return history * _FACTORS[quantity.unit]
