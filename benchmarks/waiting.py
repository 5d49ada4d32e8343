"""How long users wait for the finished report, beside U, the time to import PyMC and its plots.

Usage: FIREBAYES_NIST=FOLDER python benchmarks/waiting.py [jobs] [cores] [million]

Each word selects one table, and the default is "jobs". Times are wall times of the whole command,
with the fire model compiled, so the machine must be quiet. Two of its cores are used.
"""

import json
import os
import statistics
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from figures import publish, table

from firebayes.study.shipped import shipped_studies

REPEATS = 3
LIBRARIES = ["-c", "import pymc, arviz, matplotlib.pyplot"]
# The HRR behind a layer temperature in Steckler's room, whose file has a burner of 62.9 kW
INVERSION = """
inputs.hrr = {{ dist = "LogNormal", mu = 5, sigma = 1, unit = "kW" }}
[model]
kind = "two_zone"
file = '{file}'
set."FIRE.{fire}.HRR_SCALE" = "hrr / 62.9"
[observations.layer]
quantity = "upper_temperature"
reduce = "max"
value = 129
sigma_e = 0.07
"""


class Cost(NamedTuple):
    seconds: float
    memory: float  # GB, the peak of all processes together


def measure(arguments):
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as said:
        process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=said, stderr=said)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                process.wait(0.2)
        seconds = time.perf_counter() - started
        if process.returncode:
            said.seek(0)
            sys.exit(f"{arguments} failed:\n{said.read()}")
    return Cost(seconds, peak / 1e9)


def command(folder, *arguments):
    return ["-m", "firebayes", *arguments, "--out", tempfile.mkdtemp(dir=folder)]


def office(folder, runs, cores=2):
    return command(folder, "run", shipped_studies()["office"], "--draws", runs, "--jobs", cores)


def jobs(folder):
    from firebayes import TwoZone

    nist = Path(os.environ["FIREBAYES_NIST"]).absolute()
    pairs = [nist / "points.csv", "--predicted", "cfast", "--quantity", "upper_temperature_rise"]
    case, study = nist / "validation/Steckler_Compartment/Steckler_010.in", folder / "study.toml"
    study.write_text(INVERSION.format(file=case, fire=next(iter(TwoZone(file=case).fires))))
    wanted = {
        "The office study, 100 runs": (office(folder, 100), 2),
        "The office study, 10,000 runs": (office(folder, 10_000), 4),
        "`calibrate` on NIST's upper layer temperatures": (command(folder, "calibrate", *pairs), 3),
        "`compare` on the same": (command(folder, "compare", *pairs), 8),
        "One HRR from one temperature, by `two_zone`": (
            command(folder, "run", study, "--jobs", 2),
            6,
        ),
    }
    units, costs = [], {name: [] for name in wanted}
    for _ in range(REPEATS):
        for name, (arguments, _) in wanted.items():
            units.append(measure(LIBRARIES).seconds)
            costs[name].append(measure(arguments).seconds)
    unit, rows, is_met = statistics.median(units), [], True
    for name, (_, most) in wanted.items():
        seconds = statistics.median(costs[name])
        rows.append([name, f"{seconds:.1f}", f"{seconds / unit:.1f}", most])
        is_met &= seconds <= most * unit
    rows.append(["U", f"{unit:.1f}", "", ""])
    publish(__file__, "jobs", table(["Job", "Time (s)", "In U", "Target, in U"], rows))
    return is_met


def cores(folder):
    commands = [office(folder, 200_000, count) for count in (1, 2)]
    one, two = map(measure, commands)
    first, second = (json.loads(Path(x[-1], "summary.json").read_text("utf-8")) for x in commands)
    is_same = all(first[key] == second[key] for key in ("outputs", "criteria", "warnings"))
    text = (
        f"200,000 runs of the office take {one.seconds:.0f} s on one core and {two.seconds:.0f} s "
        f"on two,\nwhich is {one.seconds / two.seconds:.2f} times as fast; the target is 1.7. "
        f"The results are {'the same' if is_same else 'NOT the same'}."
    )
    publish(__file__, "cores", text)
    return is_same and one.seconds >= 1.7 * two.seconds


def million(folder):
    seconds, memory = measure(office(folder, 1_000_000))
    text = (
        f"A million runs take {seconds:.0f} s on two cores, and {memory:.2f} GB; the limit is 2 GB."
    )
    publish(__file__, "million", text)
    return memory <= 2


def main(*names):
    # Like the libraries behind U, an installed package has its bytecode. A checkout writes it.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    parts = {part.__name__: part for part in (jobs, cores, million)}
    if not set(names) <= set(parts):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        measure(office(folder, 100))  # compiles, if that is still to be done
        verdicts = [parts[name](Path(folder)) for name in names or ["jobs"]]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
