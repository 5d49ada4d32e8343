"""A few of a sample's runs again, with the whole building recorded."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from firebayes.arrays import FloatArray, IntArray, ranks_of
from firebayes.estimates import share_bounds
from firebayes.fire_models.batch import logging_runs, noise_size, run_batch
from firebayes.fire_models.contract import Probe
from firebayes.methods.contract import Job
from firebayes.methods.scene.drawn_model import DrawnModel
from firebayes.methods.scene.layout import boxes_of, fire_marks, way_out
from firebayes.methods.scene.summary import Race, ShownRun
from firebayes.report.wording import probability

BAD = 0.95  # the share of the runs that are better than the bad one, at least
RACED_RUNS = 200
MOST_TIMES = 121
MOST_SEARCHED = 20_000  # runs among which the typical one, and parts that failed, are looked for
OF_ROOMS = ("layer_height", "upper_temperature", "upper_optical_density", "lower_optical_density")


def chosen_runs(job: Job) -> dict[str, int]:
    """A typical and a bad run of the sample, by their titles."""
    runs = job.sample
    if not len(rows := np.flatnonzero(~runs.failed)):
        return {}
    shown = [name for name in job.problem.outputs if name not in job.findings.hidden]
    some = rows[:MOST_SEARCHED]
    off_middle = np.zeros(len(some))
    for output in shown:
        ranks = ranks_of(np.nan_to_num(runs.output(output)[some]))
        off_middle += (ranks - np.median(ranks)) ** 2  # many runs may share the median
    chosen = {
        "A typical run, whose outputs lie nearest their medians": int(some[off_middle.argmin()])
    }

    fails = {key: each.verdicts(runs)[0][rows] for key, each in job.criteria.items()}
    if name := next((name for name in fails if fails[name].any()), next(iter(fails), None)):
        margin = np.nan_to_num(job.criteria[name].margin(runs.values())[rows], nan=-np.inf)
        order, share = np.lexsort((margin, fails[name])), fails[name].mean()
        title = f"A bad run, which fails {name}" if share else f"The run nearest to failing {name}"
        level = max(BAD, 1 - share / 2)  # the middle one of the failing runs, where they are few
    elif (hrr := runs.conditions.get("peak HRR (kW)")) is not None and np.ptp(hrr[rows]):
        order, level, title = np.argsort(hrr[rows]), BAD, "A bad run, with one of the largest fires"
    else:
        return chosen
    return chosen | {title: int(rows[order[min(int(level * len(rows)), len(rows) - 1)]])}


def _noise(job: Job, drawn: DrawnModel, rows: IntArray) -> Iterator[FloatArray]:
    """The process noise of some rising rows of the sample, batch by batch."""
    if drawn.noise is None:
        yield np.zeros((len(rows), 0))
        return
    for each in job.problem.noise_of(rows, job.sample.count, job.analysis.seed):
        yield each[drawn.noise.name]


def failed_parts(job: Job, drawn: DrawnModel) -> xr.Dataset | None:
    """Which detectors and vents failed in each of the first runs."""
    if not (columns := drawn.model.chance_draws()):
        return None
    rows = np.arange(min(job.sample.count, MOST_SEARCHED))
    noise = np.vstack([each[:, :columns].copy() for each in _noise(job, drawn, rows)])
    failed = drawn.resolved(drawn.numbers(job.sample.inputs, rows)).failed_parts(noise)
    values = (("draw", "part"), np.transpose(list(failed.values())), {"units": "1"})
    return xr.Dataset({"failed": values}, {"part": list(failed)})


def replay(
    job: Job, drawn: DrawnModel, chosen: Mapping[str, int]
) -> tuple[list[ShownRun], xr.Dataset]:
    """The `chosen` runs of the sample, each with its own model error and process noise."""
    rows, values = np.unique(list(chosen.values())), job.sample.values()
    order = np.searchsorted(rows, list(chosen.values()))
    numbers = drawn.numbers(job.sample.inputs, rows)[order]
    noise = np.vstack(list(_noise(job, drawn, rows)))[order]
    heads = [
        {"title": title, "draw": row, "values": _scalars(values, row)}
        for title, row in chosen.items()
    ]
    return _recorded(drawn, heads, numbers, noise)


def at_medians(
    drawn: DrawnModel, inputs: Mapping[str, FloatArray]
) -> tuple[list[ShownRun], xr.Dataset]:
    """For a method with no plain sample. The first row of `inputs` holds the medians."""
    head = {"title": "The run with each input at its median", "draw": None}
    numbers, noise = drawn.numbers(inputs, [0]), np.zeros((1, noise_size(drawn.model)))
    return _recorded(drawn, [head | {"values": _scalars(inputs, 0)}], numbers, noise)


def _scalars(values: Mapping[str, FloatArray], row: int) -> dict[str, float]:
    return {name: column[row] for name, column in values.items() if column.ndim == 1}


def _run(drawn: DrawnModel, probes: list[Probe], *batch: FloatArray) -> dict[Probe, FloatArray]:
    with logging_runs():  # the study has counted these runs, and given their warnings
        return dict(zip(probes, run_batch(drawn.model, probes, *batch[:2]), strict=True))  # type: ignore[arg-type]


def _recorded(
    drawn: DrawnModel, heads: list[dict[str, Any]], numbers: FloatArray, noise: FloatArray
) -> tuple[list[ShownRun], xr.Dataset]:
    model = drawn.model
    of_rooms = {key: [Probe(key, room) for room in model.rooms] for key in OF_ROOMS}
    of_rooms["untenable_time"] = [Probe("untenable_time", room) for room in model.rooms]
    totals = {"hrr": [Probe("hrr", fire=name) for name in model.fires]}
    totals["inside"] = [Probe("inside")] if model.occupants else []
    events = {Probe("activation_time", device=x): f"{x} responds" for x in model.detectors}
    events |= {Probe("untenable_time", room): f"{room} is untenable" for room in model.rooms}
    events |= {Probe("flashover_time", room): f"{room} flashes over" for room in model.rooms}
    events |= {Probe("evacuation_time", group=x): f"all of {x} are out" for x in model.occupants}
    probes = [x for each in (*of_rooms.values(), *totals.values(), events) for x in each]
    read = _run(drawn, list(dict.fromkeys(probes)), numbers, noise)

    times = model.times()
    kept = np.unique(np.linspace(0, len(times) - 1, MOST_TIMES).astype(int))
    data = xr.Dataset(
        coords={"room": list(model.rooms), "time": ("time", times[kept], {"units": "s"})}
    )
    for key, own in (of_rooms | totals).items():
        if own:
            values = np.stack([read[probe] for probe in own], axis=1)
            values = values[..., kept] if values.ndim == 3 else values
            dims = ("run", "room", "time")[: values.ndim] if key in of_rooms else ("run", "time")
            unit = {"units": model.describe(own[0]).unit}
            data[key] = (dims, values if key in of_rooms else values.sum(axis=1), unit)
    runs, heights = [], []
    for run, head in enumerate(heads):
        one = drawn.resolved(numbers[run])
        failed = [x for x, (fails,) in one.failed_parts(noise[run : run + 1]).items() if fails]
        happened = [
            (read[probe][run], text)
            for probe, text in events.items()
            if np.isfinite(read[probe][run]) and f"detectors.{probe.device}" not in failed
        ]
        fires = list(fire_marks(one, boxes_of(one), {}))
        runs.append(ShownRun(**head, fires=fires, events=sorted(happened), failed=failed))
        heights.append([room.height for room in one.rooms.values()])
    data["height"] = (("run", "room"), heights, {"units": "m"})
    return runs, data


def escape(job: Job, drawn: DrawnModel, building: Any) -> list[Race]:
    """ASET and RSET of the worst-placed group, in the first runs. `building` is at its medians."""
    rows = np.flatnonzero(~job.sample.failed[:RACED_RUNS])
    if not building.occupants or not len(rows):
        return []
    ways = {name: way_out(building, group)[:-1] for name, group in building.occupants.items()}
    rooms = {room: Probe("untenable_time", room) for way in ways.values() for room in way}
    groups = [Probe("evacuation_time", group=name) for name in ways]
    batch = drawn.numbers(job.sample.inputs, rows), np.vstack(list(_noise(job, drawn, rows)))
    read = _run(drawn, [*rooms.values(), *groups], *batch)
    available = np.array([np.min([read[rooms[x]] for x in way], axis=0) for way in ways.values()])
    required = np.array([read[probe] for probe in groups])
    late = 10 * building.duration  # for an event that does not come within the run
    worst = (available.clip(max=late) - required.clip(max=late)).argmin(axis=0)
    times = np.array([available, required])[:, worst, np.arange(len(rows))]
    share = np.mean((times[0] < times[1]) | np.isinf(required).any(axis=0))  # or may yet be
    chance = probability(share, *map(float, share_bounds(np.array(share), len(rows))))
    remark = (
        f"In a share of {chance} of the first {len(rows):,} runs, a room on some group's way out "
        "is untenable before that whole group has left the building, or the group has not left "
        "when the run ends. This is cautious, since they may have passed that room by then. It is "
        "no criterion of the study, and its interval holds the sampling error alone."
    )
    return [
        Race(
            title="The group with the least time to spare",
            available="A room on its way is untenable",
            required="The whole group has left the building",
            times=times.T.round(1).tolist(),
            remark=remark,
        )
    ]
