"""The two-zone fire model."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from firebayes.arrays import FloatArray
from firebayes.errors import InputError, suggestion
from firebayes.fire_models import starvation
from firebayes.fire_models.building_model import BuildingModel
from firebayes.fire_models.building_quantities import located_probe, offered
from firebayes.fire_models.contract import Probe, Simulated
from firebayes.fire_models.two_zone.equations.pace import StepLimits
from firebayes.fire_models.two_zone.error import CoefficientKeys, Residuals
from firebayes.fire_models.two_zone.layout import lay_out
from firebayes.fire_models.two_zone.readings import converted
from firebayes.fire_models.two_zone.runner import run_all
from firebayes.schema.numbers import Value, require

MAX_STEPS = 1_000_000
STEP_RANGE = 10.0  # an adaptive step is up to this many times shorter or longer than usual
_FUEL = (Probe("supplied"), Probe("unburnt"))  # energies of the whole building


class TwoZone(BuildingModel):
    """The two-zone fire model: a hot and a cool layer in each room of a building.

    The keys are those of a study's ``[model]`` table of the kind "two_zone". Each part is a
    dictionary under its own name; docs/buildings.md lists their keys. Any number but `duration`,
    `output_interval` and `time_step` may be a formula of the study's inputs or a PyMC variable.

    Parameters
    ----------
    duration : float
        How long the fire is followed (s). A `file` gives its own.
    rooms : dict
        Each with `width`, `depth` and `height` (m), and the linings `ceiling`, `walls` and `floor`.
        At most 100. A `file` gives its own.
    materials : dict, optional
        Each with `conductivity` (W/(m·K)), `density` (kg/m³) and `specific_heat` (kJ/(kg·K)).
    wall_vents : dict, optional
        Doors and windows, each with its two `rooms` (one may be "outside"), `width` and
        `height` (m).
    ceiling_vents : dict, optional
        Holes, each with its `rooms`, the upper one first, and `area` (m²).
    fans : dict, optional
        Each with its `rooms`, `flow` (m³/s) and the `heights` of its grilles (m).
    shared_surfaces : dict, optional
        Pairs of `rooms` whose `surface`, "floor" or "walls", conducts from one to the other.
    fires : dict, optional
        Each with its `room`, `hrr` (kW, or a design fire), `fuel`, `heat_of_combustion` (kJ/kg),
        `soot_yield` and `co_yield` (kg/kg), and `area` (m²) or `hrr_per_area` (kW/m²).
        The yields rise when air is short, unless `fixed_yields` is true. `library` lists the
        materials, fuels and design fires that may be named instead.
    targets : dict, optional
        Plates and cylinders, each with its `room`, `position` (m) and `material`.
    detectors : dict, optional
        Each with its `type` ("heat", "smoke" or "sprinkler"), `room` and `position` (m).
    tenability : dict, optional
        `head_height` (1.8 m), `visibility` (10 m), `visibility_factor` (3), `fed` (0.3), `fec`
        (as `fed`), `temperature` (°C; none), `oxygen` (%; none), `flashover_temperature` (600 °C).
    occupants, egress : dict, optional
        Groups of people, and the figures by which they pass doors; see docs/occupants.md.
    output_interval : float, default 5
        The time between recorded values (s).
    time_step : float, default 2
        The usual step (s), at most 60. It is shortened to divide `output_interval`.
    adaptive_step : bool, default True unless `time_step` is given
        Whether steps are up to ten times longer while little changes, and shorter while much does.
    interior_temperature, exterior_temperature : float, default 20
        Of the air at the start (°C). Surfaces start at the interior one.
    pressure : float, default 101325
        The ambient pressure (Pa).
    relative_humidity : float, default 50
        Of the ambient air (%).
    interior_oxygen, exterior_oxygen : float, default 0.23
        Oxygen in the ambient air (kg per kg of dry air).
    lower_oxygen_limit : float, default 0.15
        The mass fraction of oxygen below which nothing burns.
    flaming_extinction, smouldering_extinction : float, default 8700 and 4400
        The light that each kind of smoke takes out (m² per kg of soot).
    coefficients : dict, optional
        Factors on `entrainment`, `convection`, `conduction`, `absorption`, `vent_flow`, `mixing`,
        `ceiling_jet` and `deposition`. In a study, the default model error draws those not given.
    residuals : dict, optional
        Factors on what is sensed in some `rooms` and at some `devices`; see docs/model-error.md.
        The default model error draws those not given.
    file : str or Path, optional
        A CFAST input file that describes the building. Other keys are laid over what it says.
    set : dict, optional
        Numbers of that file to replace, each named GROUP.ID.FIELD.
    remarks : list of str, optional
        Warnings to show with the results. Reading a `file` adds its own.

    References
    ----------
    Peacock, R. D., McGrattan, K. B., Forney, G. P. and Reneke, P. A. CFAST – Consolidated Fire and
    Smoke Transport (Version 7), Volume 1: Technical Reference Guide. NIST Technical Note 1889v1.
    https://doi.org/10.6028/NIST.TN.1889v1. docs/physics.md says where this model differs.

    Examples
    --------
    >>> import firebayes as fb
    >>> linings = dict.fromkeys(("ceiling", "walls", "floor"), "adiabatic")
    >>> fire = {"room": "Store", "hrr": 100, "area": 0.25, "fuel": {"carbon": 1, "hydrogen": 4}}
    >>> fire |= {"heat_of_combustion": 50_000, "soot_yield": 0.01, "co_yield": 0}
    >>> model = fb.TwoZone(
    ...     duration=20,
    ...     rooms={"Store": {"width": 6, "depth": 4, "height": 3, **linings}},
    ...     wall_vents={"door": {"rooms": ["Store", "outside"], "width": 0.9, "height": 2.1}},
    ...     fires={"Bin": fire},
    ... )
    >>> model.times().tolist()
    [0.0, 5.0, 10.0, 15.0, 20.0]
    >>> round(float(fb.simulate(model)["fires"]["hrr"].max()))
    100
    """

    kind: ClassVar[str] = "two_zone"

    time_step: Annotated[float, Field(gt=0, le=60)] = 2.0
    adaptive_step: bool = True
    coefficients: CoefficientKeys = Field(default_factory=CoefficientKeys)
    residuals: Residuals = Field(default_factory=Residuals)

    @model_validator(mode="before")
    @classmethod
    def _given_step_is_kept(cls, keys: Any) -> Any:
        is_given = isinstance(keys, dict) and "time_step" in keys
        return {"adaptive_step": False} | keys if is_given else keys

    @model_validator(mode="after")
    def _residuals_fit(self) -> Self:
        owners = {"rooms": list(self.rooms), "devices": [*self.targets, *self.detectors]}
        for key, known in owners.items():
            for name in getattr(self.residuals, key).keys() - known:
                raise InputError(
                    f"unknown name; {suggestion(name, known)}", f"residuals.{key}.{name}"
                )
        return self

    def check(self) -> None:
        super().check()
        message = f"gives more than {MAX_STEPS:,} steps"
        require(self.duration / self._step() <= MAX_STEPS, message, place="time_step")

    def simulate(self, probes: Sequence[Probe], runs: int, noise: FloatArray) -> Simulated:
        probes = [located_probe(self, probe) for probe in probes]
        watched = self._signs_of_starvation()
        failed, error = self.failed_parts(noise), (self.coefficients, self.residuals)
        tables = lay_out(self, [*probes, *watched], failed, self._step(), self._limits(), *error)
        histories, failures = run_all(tables, runs, self.times())
        histories, signs = histories[: len(probes)], histories[len(probes) :, :, -1]
        self._warn_of_starvation(dict(zip(watched, signs, strict=True)))
        of_owner = cache(partial(offered, self))
        values = [
            converted(of_owner(replace(probe, quantity=""))[probe.quantity], history, self.duration)
            for probe, history in zip(probes, histories, strict=True)
        ]
        return Simulated(values, failures)

    def leeway(self, probe: Probe, room: str) -> Value:
        return self.residuals.leeway(probe, room, self.rooms)

    def _signs_of_starvation(self) -> list[Probe]:
        """What is read in every run, whatever the study asks for."""
        loads = [name for name, fire in self.fires.items() if fire.hrr.fire_load is not None]
        signs = [Probe(key, fire=name) for name in loads for key in ("ignition_time", "lag")]
        return signs if len(loads) == len(self.fires) else [*signs, *_FUEL]

    def _warn_of_starvation(self, at_end: dict[Probe, FloatArray]) -> None:
        if _FUEL[0] in at_end:
            remedy = "A fire that is given by its 'fire_load' burns longer instead."
            starvation.warn_of_lost_fuel(at_end[_FUEL[0]], at_end[_FUEL[1]], remedy)
        for name, fire in self.fires.items():
            if fire.hrr.fire_load is not None:
                age = self.duration - at_end[Probe("ignition_time", fire=name)]
                starvation.warn_if_cut_short(name, fire, age, at_end[Probe("lag", fire=name)])

    def _step(self) -> float:
        """The longest step that fits a whole number of times into the output interval."""
        interval = min(self.output_interval, self.duration)
        return interval / math.ceil(interval / self.time_step - 1e-9)

    def _limits(self) -> StepLimits:
        step, times = self._step(), STEP_RANGE if self.adaptive_step else 1.0
        # How well shared surfaces conduct depends on the step.
        longest = step if self.shared_surfaces else step * times
        return StepLimits(step / times, longest, self.duration)
